"""From settings to register words, and from raw words back to the mode."""

import pytest

from spwm.spec import CHIPS
from tests.spec.helpers import panel, refusal, words


@pytest.mark.parametrize(
    ("chip", "driver", "expected", "pulses"),
    [
        ("MBI5050", {}, {"reg1": 0x072B}, 1024),
        ("MBI5050", {"depth": "14-bit"}, {"reg1": 0x172B}, 1024),
        ("MBI5250", {}, {"reg1": 0x07BF, "reg2": 0, "reg5": 0x011F}, 512),
        ("MBI5250", {"depth": 13, "multiplier": True}, {"reg1": 0x07FF, "reg2": 0x0200}, 256),
        ("MBI5158", {"steps": 256, "multiplier": True}, {"reg1": 0x077F, "reg2": 0x0400}, 128),
        ("MBI5153", {"steps": 256}, {"reg1": 0xC72B, "reg2": 0x4601}, 256),
        ("MBI5353", {}, {"global": 0x00E0_0A00_0000, "red": 0x43FC_0000_0000}, 1024),
        ("MBI5353", {"depth": 15, "steps": 128}, {"global": 0x1CE0_0A00_0000}, 128),
        ("MBI5042", {}, {"reg1": 0x02B0}, 65536),
        ("MBI5042", {"steps": 4096}, {"reg1": 0x02B0}, 4096),
        ("FM6353", {}, {"reg1": 0x0770, "reg2": 0x6707, "reg3": 0x40F7, "debug": 8}, 138),
        ("FM6363", {}, {"reg1": 0x07B0, "reg2": 0xF39C, "reg4": 0x1A00, "reg5": 0x7E08}, 74),
        ("DP3364S", {}, {"reg02": 0x0207, "reg08": 0x087F, "reg0c": 0x0C58}, 128),
        ("SM16380SC", {}, {"reg1": 0xE3BF, "reg2": 1, "reg3": 0x10A3, "reg6": 5}, 131),
        ("SM16380SC", {"steps": 512}, {"reg1": 0xA3BF}, 515),
    ],
)
def test_settings_make_words(chip, driver, expected, pulses):
    made = panel(chip, driver=driver)
    assert expected.items() <= words(made).items()
    assert made.mode.pulses == pulses


@pytest.mark.parametrize("chip", CHIPS.values(), ids=CHIPS)
def test_every_mode_can_be_asked_for(chip):
    for mode in chip.modes:
        driver = {"depth": mode.depth, "steps": mode.steps, "multiplier": mode.multiplier}
        driver["registers"] = dict(mode.fields)
        made = panel(chip.name, driver=driver)
        if chip.name.startswith("DP") and mode.depth > 13:  # a longer PWM may need a longer line
            assert (made.mode.depth, bool(made.warnings)) == (mode.depth, mode.depth > 14)
        else:
            assert (made.mode, made.warnings) == (mode, panel(chip.name).warnings)


@pytest.mark.parametrize(
    ("chip", "name", "value", "register", "word"),
    [
        ("MBI5250", "count_backward", True, "reg1", 0x47BF),
        ("MBI5250", "cross_elimination", 1, "reg1", 0x27BF),
        ("MBI5250", "open_threshold", 5, "reg5", 0x01BF),
        ("MBI5250", "lower_ghost", 2, "reg5", 0x0102),
        ("MBI5158", "low_grey_1", 1, "reg2", 0x0100),
        ("MBI5158", "low_grey_2", 3, "reg2", 0x0060),
        ("MBI5158", "dark_screen_1", 1, "reg3", 0xFFFF),
        ("MBI5158", "dark_screen_2", 0, "reg3", 0x03FF),
        ("MBI5158", "displaying_3", 0, "reg4", 0x7C1F),
        ("MBI5158", "displaying_4", 0, "reg4", 0x7FE0),
        ("MBI5158", "precharge", 1, "reg5", 0x0001),
        ("MBI5158", "reg6_enable", 1, "reg5", 0x801F),
        ("MBI5153", "first_line", 7, "reg2", 0x420F),
        ("MBI5042", "lower_ghost", 1, "reg1", 0x02B1),
        ("MBI5353", "stagger", 2, "global", 0x00E0_0A10_0000),
        ("MBI5353", "rext_short_detection", 0, "global", 0x00E0_0200_0000),
        ("MBI5353", "green3", 0xBEEF, "green", 0x83FC_0000_BEEF),
        ("MBI5353", "blue", 0x0204_1234_5678, "blue", 0xC204_1234_5678),
        ("FM6373", "regF1", 0, "regf1", 0xF100),
        ("FM6373", "reg0C", "0C08", "reg0c", 0x0C08),
    ],
)
def test_fields_and_raw_words_land_on_their_bits(chip, name, value, register, word):
    assert words(panel(chip, driver={"registers": {name: value}}))[register] == word


def test_words_by_colour():
    made = panel(driver={"registers": {"precharge": [1, 2, 3], "reg3": [0xA, "b", "0x000C"]}})
    assert [words(made, colour)["reg5"] for colour in range(3)] == [1, 2, 3]
    assert [words(made, colour)["reg3"] for colour in range(3)] == [0xA, 0xB, 0xC]


def test_a_raw_word_changes_the_mode():
    made = panel("MBI5153", driver={"registers": {"reg2": [0x4601, 0x6600, 0x6600]}})
    assert (made.mode.pulses, made.mode.sections, made.warnings) == (256, 64, ())
    assert panel("MBI5050", driver={"registers": {"reg1": 0x272B}}).timing.gclk_from_dclk
    assert panel("FM6373", driver={"registers": {"reg03": 0x0F}}).mode.sections == 16
    long_lines = panel("FM6363", driver={"depth": 13, "registers": {"reg1": 0x47B0}})
    assert (long_lines.mode.pulses, long_lines.timing.lead_in, long_lines.mode.depth) == (78, 6, 13)


def test_overriding_what_the_file_set_is_a_warning():
    registers = {"reg1": 0x07BF, "reg5": 0, "precharge": 3}
    made = panel(driver={"gain": 0.5, "depth": 14, "registers": registers})
    assert made.mode.depth == 13
    assert made.warnings == (
        "driver.registers.reg1 overrides driver.depth.",
        "driver.registers.reg1 overrides driver.gain.",
        "driver.registers.reg5 overrides driver.registers.precharge.",
    )


def test_register_6_needs_its_switch():
    assert "unless reg6_enable = 1" in panel(driver={"registers": {"reg6": 1}}).warnings[0]
    assert panel(driver={"registers": {"reg6": 1, "reg6_enable": True}}).warnings == ()


def test_a_hard_reset_comes_first():
    assert [c.le for c in panel(driver={"reset": "hard"}).chip.sequence.startup] == [30, 10]
    assert [c.le for c in panel().chip.sequence.startup] == [10]


@pytest.mark.parametrize(
    ("chip", "registers", "message"),
    [
        ("MBI5158", {"reg1": 0x033F}, "driver.registers.reg1: sets 4 scan lines, but scan = 8"),
        ("MBI5158", {"scan": 8}, "sets 9 scan lines"),
        ("MBI5158", {"reg1": [0x073F, 0x073F, 0x0F3F]}, "sets 16 scan lines"),
        ("FM6373", {"reg02": 0x1F}, "sets 32 scan lines"),
        ("MBI5158", {"reg2": [0, 0x0400, 0]}, "disagree about double_refresh"),
        ("MBI5050", {"gclk_from_dclk": [0, 1, 0]}, "disagree about gclk_from_dclk"),
        ("FM6373", {"groups": [1, 2, 3]}, "disagree about groups"),
        ("MBI5250", {"reg1": 0x073F}, "set bits 7:6 of reg1 to 2 or 3"),
        ("MBI5051", {"reg1": 0x272B}, "set bit 13 of reg1 to 0"),
        ("FM6363", {"reg1": 0x0780}, "refresh = 0"),
        ("MBI5353", {"stagger": [1, 2, 3]}, "drives all three colours"),
        ("MBI5353", {"red": 0x83FC_0000_0000}, "address of another register"),
        ("MBI5353", {"red1": 0x4000}, "not a word of 14 bits"),
        ("FM6373", {"reg04": 0x0502}, "address of another register"),
        ("MBI5158", {"reg1": 0x10000}, "not a word of 16 bits"),
        ("MBI5158", {"precharge": 32}, "from 0 to 31"),
        ("MBI5158", {"precharg": 1}, "did you mean precharge"),
        ("MBI5050", {"reg2": 0}, "unknown key"),
    ],
)
def test_refused_registers(chip, registers, message):
    assert message in refusal(chip, driver={"registers": registers})


@pytest.mark.parametrize(
    ("chip", "driver", "message"),
    [
        ("MBI5250", {"depth": 16}, "use 13 or 14"),
        ("MBI5050", {"multiplier": True}, "use false"),
        ("MBI5052", {"depth": 16, "steps": 512}, "no such mode with depth = 16"),
        ("MBI5050", {"align": "right"}, "documented to take left-aligned"),
        ("MBI5050", {"reset": "hard"}, "has no hard reset"),
        ("MBI5050", {"supply": "12 V"}, "outside 3 V to 5.5 V"),
    ],
)
def test_refused_settings(chip, driver, message):
    assert message in refusal(chip, driver=driver)
