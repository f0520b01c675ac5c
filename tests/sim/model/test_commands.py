"""Registers, read-back, fault detection and the command log."""

import numpy as np
import pytest

from spwm.sim.model import BrokenChain, Hardware, OpenLed, PanelModel, ShortedLed
from spwm.spec import CHIPS, InputError
from spwm.spec.chip import Action
from tests.sim.model.wave import RowPulsed, Wave, mbi5153, mbi5353, showing

# Chip, LE lengths of the write and the read, and the power-on word.
REGISTERS = [
    ("MBI5050", 4, 5, 0x032B),
    ("MBI5042", 11, 5, 0x02B0),
    ("MBI5153", 4, 5, 0x032B),
    ("MBI5153", 8, 9, 0x1010),
    ("MBI5153", 16, 17, 0x0000),
    ("MBI5250", 4, 5, 0x033F),
    ("MBI5250", 8, 9, 0x0000),
    ("MBI5250", 13, 21, 0x011F),
    ("MBI5158", 4, 5, 0x033F),
    ("MBI5158", 8, 9, 0x0000),
    ("MBI5158", 16, 17, 0x7FFF),
    ("MBI5158", 18, 19, 0x7FFF),
    ("MBI5158", 13, 21, 0x001F),
    *(("ICN2053", write, write + 1, 0) for write in (4, 6, 8, 10)),
]


@pytest.mark.parametrize(("chip", "write", "read", "reset"), REGISTERS)
def test_each_chip_reads_back_its_own_register(chip, write, read, reset):
    wave = Wave(chip, chips=3, pins=2)
    assert wave.command(read).read_words() == [[reset] * 3] * 2
    words = [[0x8001, 0x1234, 0x0F0F], [0x4002, 0xCAFE, 0x00FF]]
    wave.write(write, words, pre_active=15 if chip == "MBI5042" else 14)
    assert wave.command(read).read_words() == words
    assert wave.model.violations == []


def test_the_mbi5050s_first_bit_comes_with_the_completing_clock():
    wave = Wave("MBI5050").write(4, 0x8001)
    wave.completes = False
    assert wave.command(5).read_sdo(17)[0].tolist() == [0, 1, *[0] * 14, 1]


def test_a_write_with_no_pre_active_is_ignored():
    model = Wave("MBI5158").word(0x1234, 4).play()
    assert model.registers["reg1"].tolist() == [[0x033F]]
    assert str(model.commands[0]) == "write reg1 (ignored)"


def test_register_6_is_gated_by_register_5():
    wave = Wave("MBI5158")
    assert wave.write(15, 0x1234).command(22).read_words() == [[0]]
    assert wave.write(13, 0x801F).write(15, 0x1234).command(22).read_words() == [[0x1234]]


@pytest.mark.parametrize(("le", "word"), [(10, 0x1FAB), (30, 0x033F)])
def test_only_the_hard_reset_clears_the_registers(le, word):
    assert Wave("MBI5158").write(4, 0x1FAB).command(le).command(5).read_words() == [[word]]


def test_the_mbi5353_takes_the_register_from_the_top_of_each_word():
    wave = Wave("MBI5353", chips=2)
    resets = [0x0060_0E00_0000, 0x43FF_0000_0000, 0x83FF_0000_0000, 0xC3FF_0000_0000]
    assert [wave.command(le).read_words()[0][0] for le in (5, 6, 7, 8)] == resets
    wave.write(4, [[0x4204_1111_2222, 0xC208_3333_4444]])
    assert wave.command(6).read_words() == [[0x4204_1111_2222, resets[1]]]
    assert wave.command(8).read_words() == [[resets[3], 0xC208_3333_4444]]


def test_addressed_registers_are_kept_even_if_unlisted():
    registers = RowPulsed(scan=32).register(0xF100).play().registers
    words = {name: words.item() for name, words in registers.items()}
    assert words == {"reg02": 0x021F, "reg03": 0x0301, "regf1": 0xF100}


@pytest.mark.parametrize(("chip", "chips", "delay"), [("MBI5050", 5, 80), ("MBI5353", 2, 96)])
def test_a_bit_walks_the_whole_chain(chip, chips, delay):
    levels = Wave(chip, chips, pins=2).shift([0b10]).read_sdo(200)
    assert np.argwhere(levels).tolist() == [[1, delay - 1]]


def test_a_broken_chain_passes_nothing_on():
    wave, cut = Wave("MBI5158", chips=3, pins=2), {"faults": [BrokenChain(pin=0, chips=1)]}
    assert wave.command(5).read_words(**cut) == [[0x033F, 0x033F, 0], [0x033F] * 3]
    assert wave.shift([3] * 48).read_words(**cut) == [[0] * 3, [0xFFFF] * 3]
    registers = wave.write(4, 0x01AB).play(**cut).registers
    assert registers["reg1"].tolist() == [[0, 0, 0x01AB], [0x01AB] * 3]


@pytest.mark.parametrize("chips", [0, 1])
def test_chips_beyond_a_break_are_dark_and_the_rest_are_not_disturbed(chips):
    wave = showing(mbi5153(chips=2, pins=2)).passes(32, 128)
    model = wave.play(faults=[BrokenChain(0, chips)])
    expected = wave.picture(13) >> 3
    expected[0, :, : 32 - 16 * chips] = 0
    assert model.violations == []
    assert np.array_equal(model.last_cycle.lit, expected)


def test_failed_leds_give_no_light():
    wave = showing(mbi5153(pins=2)).passes(32, 128)
    lit = wave.play(faults=[OpenLed(1, 0, 2), ShortedLed(0, 1, 7)]).last_cycle.lit
    assert np.argwhere(lit != wave.picture(13) >> 3).tolist() == [[0, 1, 7], [1, 0, 2]]
    assert lit[1, 0, 2] == lit[0, 1, 7] == 0


def detect(wave, le, row, faults):
    wave.wait(100).set("addr", wave.t, row).command(le).wait(100_000).command(1)
    failed = np.argwhere(wave.read_sdo(wave.chips * wave.word_bits, faults=faults) == 0)
    assert wave.model.violations == []
    return failed.tolist()


@pytest.mark.parametrize("chip", ["MBI5153", "MBI5158", "MBI5250", "MBI5052"])
def test_open_detection_gives_a_zero_for_each_open_led_of_the_row(chip):
    wave = Wave(chip, chips=2, pins=3)
    faults = [OpenLed(2, 1, 0), OpenLed(0, 1, 19), ShortedLed(1, 1, 4)]
    assert detect(wave, 7, 0, faults) == []
    assert detect(wave, 7, 1, faults) == [[0, 19], [2, 0]]


def test_the_mbi5353_interleaves_the_colours_of_its_results():
    wave = mbi5353(chips=2, pins=2)
    faults = [OpenLed(4, 1, 0), ShortedLed(2, 1, 17)]
    assert detect(wave, 9, 1, faults) == [[1, 1]]  # G15 of the far chip
    assert detect(wave, 13, 1, faults) == [[0, 48 + 5]]  # B14 of the near one


def test_an_output_with_no_led_is_open():
    fitted = np.ones((1, 2, 16), bool)
    fitted[..., :2] = False
    assert detect(Wave("MBI5153", fitted=fitted), 7, 0, []) == [[0, 0], [0, 1]]


def test_the_log_names_each_command():
    model = showing(Wave("MBI5153", pins=3).write(4, [[0x01EB], [0x41EB], [0x41EB]])).play()
    texts = [str(command) for command in model.commands]
    assert texts[:3] == ["pre active", "write reg1 01EB/41EB", "latch line 0 OUT15"]
    assert texts[-2:] == ["latch line 1 OUT0", "vsync"]
    assert model.command_counts == {1: 32, 2: 1, 4: 1, 14: 1}
    write = model.commands[1]
    assert (write.start, write.end, write.le, write.clocks) == (3_700_000, 4_100_000, 4, 16)
    assert write.action is Action.WRITE


def test_a_callback_gets_the_commands_that_the_log_has_no_room_for():
    commands = []
    model = Wave("MBI5050").command(14).command(7).play(on_command=commands.append, max_commands=1)
    assert [str(command) for command in commands] == ["pre active", "unknown LE 7"]
    assert model.commands == commands[:1]


def test_surplus_clocks_fall_off_the_far_end():
    model = Wave("MBI5153").command(14).shift([1] * 7).word(0x1234, 4).play()
    assert (model.registers["reg1"].item(), model.violations) == (0x1234, [])


@pytest.mark.parametrize(
    ("facts", "faults", "message"),
    [
        ((0, 1, 1), [], "0 chips in a chain"),
        ((1, 385, 1), [], "385 data pins"),
        ((1, 1, 65), [], "65 rows"),
        ((1, 1, 1, 12.0), [], "no limits for 12 V"),
        ((1, 1, 2), [OpenLed(0, 2, 0)], "row = 2"),
        ((1, 1, 2), [ShortedLed(0, 0, -1)], "slot = -1"),
        ((2, 1, 2), [BrokenChain(0, 2)], "chips = 2"),
    ],
)
def test_an_impossible_panel_or_fault_is_refused(facts, faults, message):
    with pytest.raises(InputError, match=message):
        PanelModel(Hardware(CHIPS["MBI5050"], *facts), faults=faults)
