"""Whatever comes down the link, only whole good frames are shown, and scanning goes on."""

import numpy as np
import pytest

from tests.e2e.helpers import needs_compiler
from tests.gateware.helpers import Rig, frame, random_picture
from tests.packets import FRAME, packet

pytestmark = needs_compiler


def flipped_bits(rig, rng, port, sent):
    data = bytearray(frame(random_picture(rng)))
    for at in rng.choice(8 * (len(data) - 4), rng.integers(1, 5), replace=False):
        data[3 + at // 8] ^= 1 << at % 8
    rig.send(bytes(data), port)


def lost_bytes(rig, rng, port, sent):
    data = frame(random_picture(rng))
    at = rng.integers(3, len(data) - 2)
    rig.send(data[:at] + data[at + rng.integers(1, 20) :], port)


def surplus_bytes(rig, rng, port, sent):
    data = frame(random_picture(rng))
    at = rng.integers(5, len(data) - 2)
    rig.send(data[:at] + rng.bytes(rng.integers(1, 8)) + data[at:], port)


def garbage(rig, rng, port, sent):
    if port == "uart":  # with broken framing too
        rig.board.uart.send_levels(rng.integers(0, 2, rng.integers(1, 2000)))
    else:
        rig.send(rng.bytes(rng.integers(1, 400)), port)


def host_dies(rig, rng, port, sent):
    data = frame(random_picture(rng))
    rig.send(data[: rng.integers(4, len(data) - 2)], port)
    rig.run(rng.uniform(0, 1e-3))


def another_size(rig, rng, port, sent):
    rig.send(packet(FRAME, rng.bytes(384 + rng.choice([-192, -4, -3, -1, 1, 3, 4, 384]))), port)


def too_fast(rig, rng, port, sent):
    pictures = [random_picture(rng) for _ in range(rng.integers(2, 5))]
    sent += pictures
    rig.send(b"".join(frame(picture)[2:] for picture in pictures), port)


FAULTS = (flipped_bits, lost_bytes, surplus_bytes, garbage, host_dies, another_size, too_fast)


@pytest.mark.parametrize(
    ("store", "port", "faults"),
    [
        ("double", "uart", 300),
        ("double", "spi", 400),
        pytest.param("single", "uart", 100, marks=pytest.mark.slow),
        ("single", "spi", 200),
        pytest.param("no SRAM", "uart", 50, marks=pytest.mark.slow),
        ("no SRAM", "spi", 100),
    ],
)
def test_only_good_frames_show_and_the_next_one_does(store, port, faults):
    rng = np.random.default_rng(faults)
    rig = Rig(store)
    sent = [random_picture(rng)]
    rig.run(1e-3)
    rig.send(frame(sent[0]), port)
    rig.wait_for(sent[0])
    del rig.shown[:-1], rig.pass_ends[:]

    for number in range(faults):
        FAULTS[number % len(FAULTS)](rig, rng, port, sent)
        if store != "double":  # these refuse a frame while they are busy, and say so
            rig.board.drain()
            rig.board.run(20)
            rig.board.run_until(lambda: not rig.board.busy, 0.005)
        sent.append(random_picture(rng))
        rig.send(frame(sent[-1]), port)
        rig.wait_for(sent[-1])

    order = {rig.words_of(picture).tobytes(): at for at, picture in enumerate(sent)}
    shown = [order.get(words.tobytes()) for words in rig.shown]
    assert None not in shown
    assert shown == sorted(shown)
    assert rig.model.violations == []
    # A VSYNC adds a few microseconds to its pass, and nothing else may.
    gaps = np.diff(rig.pass_ends) * 1e-12
    assert gaps.max() < 1 / rig.plan.refresh_hz + 4e-6


def test_a_host_that_dies_in_mid_frame_does_not_stop_the_resends():
    rng = np.random.default_rng(1)
    rig = Rig()
    picture = random_picture(rng)
    rig.send(frame(picture) + frame(random_picture(rng))[:200])
    rig.wait_for(picture)
    before = len(rig.shown)
    rig.run(0.03)
    assert len(rig.shown) >= before + 2
    assert rig.showing(picture)


def test_a_half_overwritten_single_store_is_never_resent():
    rng = np.random.default_rng(2)
    rig = Rig("single")
    picture = random_picture(rng)
    rig.send(frame(picture))
    rig.wait_for(picture)
    rig.send(frame(random_picture(rng))[:200] + packet(2, 100))
    rig.run(0.003)
    assert rig.showing(picture)


@pytest.mark.parametrize(
    "store", ["double", "single", pytest.param("no SRAM", marks=pytest.mark.slow)]
)
def test_a_host_that_never_pauses_still_gets_frames_shown_and_the_rest_counted(store):
    rng = np.random.default_rng(3)
    rig = Rig(store)
    rig.run(1e-3)
    del rig.shown[:]
    pictures = [random_picture(rng) for _ in range(60)]
    rig.send(b"".join(frame(picture) for picture in pictures), "spi")
    rig.run(1e-3)
    seen = {words.tobytes() for words in rig.shown}
    shown = sum(rig.words_of(picture).tobytes() in seen for picture in pictures)
    assert shown >= 20
    assert rig.counters("spi") == {"frames": 60, "errors": 0, "dropped": 60 - shown}
