"""The link's commands and the flash player, from bytes on the wire to words in the chips."""

import functools
import operator

import numpy as np
import pytest

from spwm.gateware import Controller
from spwm.spec import InputError, Pattern
from spwm.spec.patterns import draw_pattern
from tests.e2e.helpers import needs_compiler
from tests.gateware.helpers import Rig, frame, plan_of, random_picture
from tests.packets import BRIGHTNESS, DIAGNOSE, FORMAT, PATTERN, REWIND, STATUS, WAIT, packet

pytestmark = needs_compiler

PICTURES = [random_picture(np.random.default_rng(seed)) for seed in range(3)]
BARS = draw_pattern(Pattern.BARS, 16, 8)


def showing_a_picture(**options):
    rig = Rig(**options)
    rig.send(frame(PICTURES[0]))
    rig.wait_for(PICTURES[0])
    return rig


def test_the_bars_show_when_there_is_nothing_else():
    rig = Rig()
    rig.wait_for(BARS)
    white, yellow, cyan, green = [1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0]
    magenta, red, blue, black = [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]
    lit = rig.shown[0][0, ::2] > 0
    assert lit.tolist() == [white, yellow, cyan, green, magenta, red, blue, black]


@pytest.mark.parametrize("port", ["uart", "spi"])
def test_the_summary_names_the_panel_and_counts_packets(port):
    rig = showing_a_picture()
    rig.send(frame(PICTURES[1])[:-9] + packet(12, 0) + packet(17, 0), port)
    rig.run(1e-3)
    summary = rig.summary(port)
    assert list(summary[:6]) == [0xA5, 1, 0, 1, 3, 0]
    assert summary[10:30] == b"\x10\0\x08\0\x04MBI5250".ljust(20, b"\0")
    assert functools.reduce(operator.xor, summary) == 0


def test_the_uart_can_take_over_from_spi_and_back():
    rig = Rig()
    for picture, port in zip(PICTURES, ("spi", "uart", "spi"), strict=True):
        rig.send(frame(picture), port)
        rig.wait_for(picture)
        assert rig.counters(port)["errors"] == 0


@pytest.mark.parametrize("page", [0, 1])
def test_the_design_page_leaves_the_pages_of_protocol_1_as_they_were(page):
    rig = Rig()
    design = rig.board.ask(packet(STATUS, 2))
    assert (design[0], len(design), np.bitwise_xor.reduce(list(design))) == (0xA7, 26, 0)
    assert len(rig.board.ask(packet(STATUS, page))) == (0 if page else 31)


def test_there_is_no_faults_page_without_an_sdo_return():
    rig = showing_a_picture()
    rig.send(packet(STATUS, 1) + packet(DIAGNOSE, 0))
    rig.run(1e-3)
    assert rig.board.uart.receive() == b""
    assert rig.summary()[2] == 0


@pytest.mark.parametrize(("brightness", "scale"), [(0, 0), (1, 1), (127, 127), (128, 129)])
def test_brightness_scales_the_grey_words(brightness, scale):
    rig = showing_a_picture()
    rig.send(packet(BRIGHTNESS, brightness))
    rig.run(1e-3)
    expected = rig.words_of(PICTURES[0]).astype(int) * scale // 256 & 0xFFFC
    assert np.array_equal(rig.shown[-1], expected)


def test_a_setting_never_changes_within_a_frame():
    rig = Rig()
    white = np.full((8, 16, 3), 255, np.uint8)
    rig.send(frame(white))
    rig.wait_for(white)
    del rig.shown[:]
    for brightness in range(0, 256, 2):
        rig.send(packet(BRIGHTNESS, brightness))
    assert len({int(words[0, 0, 0]) for words in rig.shown}) > 5
    assert all(words.min() == words.max() for words in rig.shown)


def test_each_colour_takes_its_own_gain_code():
    rig = showing_a_picture()
    for opcode, code in zip((5, 6, 7), (0b011011, 0b000001, 0b100000), strict=True):
        rig.send(packet(opcode, code))
    rig.run(1e-3)
    # 14 bits and four lines, above the gain.
    assert rig.model.registers["reg1"][:, 0].tolist() == [0x039B, 0x0381, 0x03A0] * 2


def test_each_pattern_shows_and_the_picture_comes_back():
    rig = showing_a_picture()
    for pattern in list(Pattern)[1:]:
        rig.send(packet(PATTERN, pattern))
        rig.wait_for(draw_pattern(pattern, 16, 8))
    rig.send(packet(PATTERN, 0))
    rig.wait_for(PICTURES[0])
    rig.send(packet(PATTERN, Pattern.GRID) + frame(PICTURES[1]))
    rig.wait_for(PICTURES[1])
    assert rig.model.violations == []


def test_a_store_that_was_never_written_shows_black():
    rig = Rig()
    rig.send(frame(PICTURES[0])[:-20] + packet(PATTERN, 0))
    rig.run(1e-3)
    assert not rig.shown[-1].any()


def test_a_new_frame_does_not_wait_for_the_pwm_cycle_but_a_resend_does():
    rig = showing_a_picture()
    rig.run(200e-6)
    rig.send(frame(PICTURES[1]))
    sent = rig.board.seconds
    rig.wait_for(PICTURES[1])
    assert rig.times[-1] - sent < 300e-6
    first = len(rig.times) - 1
    rig.run(0.03)
    # 64 sections of four lines, each 256 GCLKs at 30 MHz and 2 us of dead time.
    cycles = np.diff(rig.times[first:]) / (64 * 4 * (256 / 30e6 + 2e-6))
    assert len(cycles) >= 2
    assert np.allclose(cycles, np.round(cycles), atol=0.002)


def animation(version=1):
    waits = ([2], [1, 4], [3])
    return (
        packet(FORMAT, version)
        + b"".join(
            frame(picture) + b"".join(packet(WAIT, ms) for ms in each)
            for picture, each in zip(PICTURES, waits, strict=True)
        )
        + packet(REWIND, 0)
    )


def test_the_flash_player_loops_and_keeps_time():
    rig = Rig(flash_image=animation())
    rig.run(0.0215)
    expected = [rig.words_of(picture) for picture in (PICTURES * 3)[:7]]
    assert np.array_equal(rig.shown, expected)
    assert np.allclose(np.diff(rig.times), [2e-3, 5e-3, 3e-3] * 2, atol=0.15e-3)


@pytest.mark.parametrize("port", ["uart", "spi"])
@pytest.mark.parametrize("after", [0.1e-3, 1.5e-3, 2.1e-3])
def test_a_host_stops_the_player_with_its_first_frame(port, after):
    rig = Rig(flash_image=animation())
    rig.run(after)
    mine = random_picture(np.random.default_rng(9))
    rig.send(frame(mine), port)
    rig.run(0.012)
    assert rig.showing(mine)
    assert {**rig.counters(port), "dropped": 0} == {"frames": 1, "errors": 0, "dropped": 0}


def test_a_glitch_on_the_uart_does_not_stop_the_player():
    rig = Rig(flash_image=animation())
    rig.board.uart.send_levels([0] * 40 + [1] * 20 + [0, 1, 1, 0] + [1] * 20)
    rig.run(0.008)
    assert rig.showing(PICTURES[2])


@pytest.mark.parametrize(
    "image", [animation(version=2), animation()[:100] + b"\x55" + animation()[101:], b"\x42" * 99]
)
def test_the_pattern_shows_if_the_flash_image_is_not_usable(image):
    rig = Rig(flash_image=image)
    rig.run(0.004)
    assert np.array_equal(rig.shown, [rig.words_of(BARS)])


def test_the_pattern_shows_in_the_end_if_the_flash_reads_as_zeros():
    rig = Rig(flash_image=bytes(300_000))
    rig.run(0.130)
    assert rig.showing(BARS)


def test_a_plan_with_no_board_is_refused():
    with pytest.raises(InputError, match="no system clock"):
        Controller(plan_of(board=None))


def test_a_picture_of_another_size_is_refused():
    with pytest.raises(InputError, match=r"not uint8 of shape \(8, 16, 3\)"):
        Controller(plan_of(), picture=np.zeros((16, 8, 3), np.uint8))
