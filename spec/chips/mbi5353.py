"""The MBI5353: 48 outputs, with red, green and blue on one data pin.

The readings at the top of `macroblock.py` hold here too, except that a latch may fall in a dead
time. The datasheet's chain figures count 16 and 32 bits where they mean 48 and 96.
"""

from __future__ import annotations

from dataclasses import replace

from ..chip import (
    Action,
    Chip,
    Command,
    Evidence,
    Field,
    Gain,
    LineKind,
    Register,
)
from .common import LATCH, PRE_ACTIVE, RESET, VSYNC_2, rated, spwm_mode
from .macroblock import LIMITS, sequence

# A write is a 2-bit selector, a 14-bit register 1, register 2 and register 3.
_WORDS = ("global", "red", "green", "blue")
_COLOURS = _WORDS[1:]
_SELECTOR, _REG1, _REG2, _REG3 = 46, 32, 16, 0

_VSYNC = replace(VSYNC_2, also=(3,))  # 2 in the table, "2 or 3" in a figure


def _word(name: str, reset: int, default: int, read_ignores: int = 0) -> Register:
    address = _WORDS.index(name) << _SELECTOR
    word = address | default
    return Register(
        name, address | reset, (word, word, word), address, 3 << _SELECTOR, read_ignores
    )


MBI5353 = Chip(
    name="MBI5353",
    evidence=(Evidence.DATASHEET,),
    max_scan=32,
    line=LineKind.EXTRA_PULSE,
    commands=(
        LATCH,
        _VSYNC,
        Command(Action.WRITE, 4, needs_pre_active=True),
        *(Command(Action.READ, 5 + index, name) for index, name in enumerate(_WORDS)),
        Command(Action.DETECT_OPEN, 9),
        RESET,
        # An output above 2.4 V counts as shorted, which a sound red LED on 5 V leaves it at. The
        # threshold is said to be programmable, but no register bit is given.
        Command(Action.DETECT_SHORT, 13),
        PRE_ACTIVE,
    ),
    sequence=sequence(_VSYNC, guarded=True),
    # Registers that have no table in the datasheet are written as zero.
    registers=(
        # Register 1 is said to power up as both 032B and 0060; the second matches its bit table.
        # "10 mA at 880 ohm by default" is true of coarse gain 01. The power-on value, 11, gives
        # 32 mA there, against a rating of 20 mA, so 01 is written.
        _word("global", 0x0060 << _REG1 | 0x0E00 << _REG2, 0x0060 << _REG1 | 0x0A00 << _REG2),
        # Bits 1:0 power up as 11, and a footnote advises 00. Bits 13:10 are read-only.
        *(_word(name, 0x03FF << _REG1, 0x03FC << _REG1, 0x3C00 << _REG1) for name in _COLOURS),
    ),
    fields=(
        Field("grey_mode", "global", _REG1 + 12, 2, "0 to 3: 16, 15, 14 or 13 bits"),
        Field("spwm_mode", "global", _REG1 + 10, 2, "0 to 3: 1024, 512, 256 or 128 steps a line"),
        Field("scan", "global", _REG1 + 5, 5, "scan lines less one"),
        # A caption says bit 6.
        Field("multiplier", "global", _REG1 + 4, 1, "both GCLK edges count"),
        Field("rext_short_detection", "global", _REG2 + 11, 1, "guards against a shorted Rext"),
        Field("coarse_gain", "global", _REG2 + 9, 2, "1: x 15.875, 3: x 47.625"),
        Field("fine_gain", "global", _REG2 + 6, 3, "x 1 to x 2.008, in steps of 0.144"),
        Field("stagger", "global", _REG2 + 3, 2, "delay between colours, in steps of 25 ns"),
        *(
            Field(f"{name}_gain_code", name, _REG1 + 2, 7, f"gain of the {name} outputs, 1 to 127")
            for name in _COLOURS
        ),
    ),
    parts=tuple(
        Field(f"{name}{number}", name, lsb, width, f"{name} register {number}")
        for name in _WORDS
        for number, lsb, width in ((1, _REG1, 14), (2, _REG2, 16), (3, _REG3, 16))
    ),
    modes=tuple(
        spwm_mode(16 - grey, 1024 >> spwm, grey_mode=grey, spwm_mode=spwm, multiplier=both)
        for grey in range(4)
        for spwm in range(4)
        for both in (0, 1)
    ),
    # At 3.3 V the front page says 10 mA and the table 20 mA. The lower is taken.
    # After an all-zero frame the chip sleeps, and needs over 1 ms to wake.
    limits={
        supply: replace(limits, sdo_delay={5.0: 28, 3.3: 33}[supply])
        for supply, limits in rated(
            LIMITS, 20, 10, least_current_ma=0.5, ground_ma=1100, wake=1_000_000
        ).items()
    },
    word_bits=48,
    latch_in_dead_time=True,
    latches_before_first_vsync=16,
    gain=Gain(
        tuple(f"{name}_gain_code" for name in _COLOURS),
        tuple(code / 127 for code in range(128)),
        volts=0.6,
        lowest_code=1,
        # The datasheet's two tables have their labels, Gain1 and Gain2, swapped.
        scales={
            "coarse_gain": (None, 15.875, None, 47.625),
            "fine_gain": tuple(1 + code / 6.944 for code in range(8)),
        },
    ),
)
