"""The chip definitions, against figures typed from the datasheets and captures."""

import pytest

from spwm.spec import CHIPS
from spwm.spec.chip import Action, Command, Writes
from spwm.spec.registers import decode_fields, mode_of, modes_of, scan_of

# LE length, and what it does. A star marks a command that needs a pre-active.
COMMANDS = {
    "MBI5050": "1 latch, 3 vsync, 4 write reg1*, 5 read reg1, 10 reset, 11 outputs_on*, "
    "12 outputs_off*, 14 pre_active",
    "MBI5250": "1 latch, 2 vsync, 4 write reg1*, 5 read reg1, 7 detect_open, 8 write reg2*, "
    "9 read reg2, 10 reset, 13 write reg5*, 14 pre_active, 21 read reg5",
    "MBI5158": "1 latch, 2 vsync, 4 write reg1*, 5 read reg1, 7 detect_open, 8 write reg2*, "
    "9 read reg2, 10 reset, 13 write reg5*, 14 pre_active, 15 write reg6*, 16 write reg3*, "
    "17 read reg3, 18 write reg4*, 19 read reg4, 21 read reg5, 22 read reg6, 30 hard_reset",
    "MBI5153": "1 latch, 2 vsync, 4 write reg1*, 5 read reg1, 7 detect_open, 8 write reg2*, "
    "9 read reg2, 10 reset, 14 pre_active, 16 write reg3*, 17 read reg3",
    "MBI5353": "1 latch, 2 vsync, 4 write*, 5 read global, 6 read red, 7 read green, 8 read blue, "
    "9 detect_open, 10 reset, 13 detect_short, 14 pre_active",
    "MBI5052": "1 latch, 3 vsync, 4 write reg1*, 5 read reg1, 7 detect_open, 10 reset, "
    "14 pre_active",
    "MBI5042": "1 latch, 3 vsync, 5 read reg1, 11 write reg1*, 15 pre_active",
    "ICN2053": "1 latch, 2 write debug*, 3 vsync, 4 write reg1*, 5 read reg1, 6 write reg2*, "
    "7 read reg2, 8 write reg3*, 9 read reg3, 10 write reg4*, 11 read reg4, 12 outputs_on*, "
    "13 outputs_off, 14 pre_active",
    "FM6363": "1 latch, 2 write reg5*, 3 vsync, 4 write reg1*, 6 write reg2*, 8 write reg3*, "
    "10 write reg4*, 12 outputs_on*, 13 outputs_off, 14 pre_active, 15 other",
    "FM6373": "1 latch, 3 vsync, 5 write*, 11 other, 14 pre_active",
    "SM16380SC": "1 latch, 3 vsync, 4 write reg1*, 6 write reg5*, 8 write reg2*, 11 write reg7*, "
    "12 write reg4*, 14 pre_active, 15 write reg6*, 16 write reg3*",
    "SM16269S": "1 latch, 3 vsync, 5 write*, 14 pre_active",
    "DP3265S": "1 latch, 3 vsync, 5 write*, 14 pre_active",
    "DP3364S": "1 latch, 3 vsync, 5 write*, 14 pre_active",
}


@pytest.mark.parametrize("name", COMMANDS)
def test_commands(name):
    described = [
        f"{c.le} {c.action.name.lower()} {c.register or ''}".strip() + "*" * c.needs_pre_active
        for c in sorted(CHIPS[name].commands, key=lambda command: command.le)
    ]
    assert ", ".join(described) == COMMANDS[name]


@pytest.mark.parametrize(
    ("name", "resets"),
    [
        ("MBI5050", [0x032B]),
        ("MBI5250", [0x033F, 0x0000, 0x011F]),
        ("MBI5158", [0x033F, 0x0000, 0x7FFF, 0x7FFF, 0x001F, 0x0000]),
        ("MBI5153", [0x032B, 0x1010, 0x0000]),
        ("MBI5042", [0x02B0]),
        ("MBI5353", [0x0060_0E00_0000, 0x43FF_0000_0000, 0x83FF_0000_0000, 0xC3FF_0000_0000]),
    ],
)
def test_power_on_words(name, resets):
    assert [register.reset for register in CHIPS[name].registers] == resets


@pytest.mark.parametrize("chip", CHIPS.values(), ids=CHIPS)
def test_a_definition_is_consistent(chip):
    lengths = [length for c in chip.commands for length in (c.le, *c.also)]
    assert len(set(lengths)) == len(lengths)
    names = [item.name for item in (*chip.fields, *chip.registers, *chip.parts)]
    assert len(set(names)) == len(names)

    taken = {register.name: register.address_mask for register in chip.registers}
    for field in chip.fields:
        mask = field.written(0, 2**field.width - 1)
        assert not taken[field.register] & mask and mask < 2**chip.word_bits, field
        taken[field.register] |= mask
    assert all(chip.command(Action.WRITE, name) for name in taken)

    sequence = chip.sequence
    steps = (*sequence.startup, *sequence.before_data, *sequence.after_data)
    steps += (*sequence.sync, *sequence.after_sync)
    assert all(step in chip.commands for step in steps if isinstance(step, Command))
    assert chip.command(Action.VSYNC) in sequence.sync
    assert any(isinstance(step, Writes) for step in steps)
    if scan := chip.field("scan"):
        assert 2**scan.width == chip.max_scan
    if chip.pwm_documented and chip.sram:
        assert all(mode.steps * mode.sections == 2**mode.depth for mode in chip.modes)


@pytest.mark.parametrize(
    ("name", "words", "scan", "depth", "pulses", "sections"),
    [
        ("MBI5050", {}, 4, 16, 1024, 64),
        ("MBI5050", {"reg1": 0x172B}, 8, 14, 1024, 16),
        ("MBI5250", {"reg1": 0x03FF, "reg2": 0x0600}, 4, 13, 128, 32),
        ("MBI5158", {"reg1": 0x1FBF, "reg2": 0x0400}, 32, 13, 256, 32),
        ("MBI5153", {"reg1": 0xD30F, "reg2": 0x901E}, 20, 14, 512, 32),  # the capture
        ("MBI5153", {"reg1": 0xDF2B, "reg2": 0x4601}, 32, 14, 256, 64),  # the application note
        ("MBI5153", {"reg1": 0xB36B, "reg2": 0xC600}, 20, 14, 128, 64),  # the DMG1083's maker
        ("MBI5051", {"reg1": 0x07AB}, 8, 14, 1024, 16),
        ("MBI5053", {"reg1": 0x1FEB}, 32, 14, 256, 32),
        ("MBI5353", {"global": 0x3C70 << 32}, 4, 13, 64, 64),
        ("ICN2053", {"reg1": 0x0770}, 8, 16, 138, 512),
        ("FM6363", {"reg1": 0x3FB0}, 64, 16, 74, 512),
        ("FM6363", {"reg1": 0x7FB0}, 64, 16, 78, 512),
        ("SM16380SC", {"reg1": 0xE7BF}, 16, 16, 131, 512),
        ("SM16380SC", {"reg1": 0x9FBF}, 64, 16, 1027, 64),
        ("FM6373", {"reg02": 0x021F, "reg03": 0x033F}, 32, 13, 128, 64),
        ("ICND1065", {"reg02": 0x026A, "reg03": 0x0322}, 43, 12, 128, 35),
    ],
)
def test_words_select_the_mode(name, words, scan, depth, pulses, sections):
    mode = mode_of(CHIPS[name], words)
    assert scan_of(CHIPS[name], words) == scan
    assert (mode.depth, mode.pulses, mode.sections) == (depth, pulses, sections)


def test_what_words_do_not_settle():
    assert mode_of(CHIPS["MBI5250"], {}) is None  # it powers up in a reserved mode
    assert scan_of(CHIPS["MBI5042"], {"reg1": 0x02B0}) is None
    assert scan_of(CHIPS["ICN2053"], {}) is None
    assert [m.depth for m in modes_of(CHIPS["ICN2053"], {"reg1": 0x1F70})] == [16, 15, 14, 13, 12]


@pytest.mark.parametrize(
    ("name", "words", "gclks"),
    [
        ("MBI5050", {"reg1": 0x072B}, 524_800),
        ("MBI5050", {"reg1": 0x172B}, 131_200),
        ("MBI5353", {"global": 0x27E0 << 32}, 525_312),
        ("MBI5353", {"global": 0x27F0 << 32}, 263_168),
    ],
)
def test_gclks_in_a_cycle(name, words, gclks):
    mode = mode_of(CHIPS[name], words)
    assert (mode.pulses + 1) * scan_of(CHIPS[name], words) * mode.sections == gclks


def test_only_the_registers_given_are_decoded():
    fields = decode_fields(CHIPS["FM6363"], {"reg2": 0xF39C})
    assert fields == {
        "any_scan": 1,
        "blanking_level": 28,
        "high_range": 1,
        "gain_code": 206,
        "pulsed_blanking": 0,
    }
