"""Chips that count a fixed number of GCLK pulses a row: the ICN2053's kind, FM6363 and SM16380SC.

None has a published PWM scheme. No register selects a depth, so a mode's depth only says how many
bits are sent, and its `sections` are the passes that it would take to show them all.
"""

from __future__ import annotations

from dataclasses import replace

from ..chip import (
    RGB,
    Action,
    Chip,
    Command,
    Evidence,
    Field,
    Gain,
    Limits,
    LineKind,
    Mode,
    Sequence,
    Writes,
)
from .common import CAUTIOUS_LIMITS, LATCH, PRE_ACTIVE, VSYNC_3, access, register

_DEPTHS = (16, 15, 14, 13, 12)

_OUTPUTS_ON = Command(Action.OUTPUTS_ON, 12, needs_pre_active=True)
_COMMANDS = (LATCH, VSYNC_3, _OUTPUTS_ON, Command(Action.OUTPUTS_OFF, 13), PRE_ACTIVE)
_HEADER = (_OUTPUTS_ON, VSYNC_3, Writes.ALL)  # as a vendor's card sends it
_SEQUENCE = Sequence(startup=_HEADER, before_data=(), sync=_HEADER)

_REGISTER_2 = (
    Field("blanking_level", "reg2", 10, 5, "level of ghost blanking"),
    Field("high_range", "reg2", 9, 1, "0: a quarter of the current"),
    Field("gain_code", "reg2", 1, 8, "current gain, 64 to 255"),
)
# The guide gives 19 x code / (256 x Rext) in one place and 18.5 in another. The higher is the
# safer guess.
_GAIN = Gain(
    ("gain_code",),
    tuple(code / 255 for code in range(256)),
    volts=19 * 255 / 256,
    lowest_code=64,
    scales={"high_range": (0.25, 1.0)},
)


def _refresh_modes(dark_pulses: int) -> tuple[Mode, ...]:
    """Where in the row the dark pulses lie is not published."""
    return tuple(
        Mode(depth, steps, False, steps + dark_pulses, 2**depth // steps, {"refresh": code})
        for depth in _DEPTHS
        for code, steps in ((3, 128), (2, 256), (1, 512), (0, 1024))
    )


def _icn2053_kind(
    name: str, evidence: tuple[Evidence, ...], reg2: int | RGB, reg3: int, reg4: int
) -> Chip:
    """No datasheet was found. The fields were read off vendor software by others."""
    return Chip(
        name=name,
        evidence=evidence,
        max_scan=32,
        line=LineKind.COUNTED,
        commands=(
            *_COMMANDS,
            *access("reg1", 4, 5),
            *access("reg2", 6, 7),
            *access("reg3", 8, 9),
            *access("reg4", 10, 11),
            *access("debug", 2),
        ),
        sequence=_SEQUENCE,
        registers=(
            register("reg1", None, 0x1F70),
            register("reg2", None, reg2),
            register("reg3", None, reg3),
            register("reg4", None, reg4),
            register("debug", None, 0x0008),
        ),
        fields=(
            Field("open_detection", "reg1", 14, 1, "a setting of open-LED detection"),
            Field("scan", "reg1", 8, 5, "scan lines less one"),
            Field("low_grey", "reg1", 6, 2, "tuning of low greys"),
            Field("refresh", "reg1", 4, 2, "0 to 3: 1024, 512, 256 or 128 steps a line"),
            Field("count_backward", "reg1", 3, 1, "PWM counts down"),
            *_REGISTER_2,  # the FM6363's split of the current bits fits the values in use
            Field("blanking_boost", "reg2", 0, 1, "stronger ghost blanking"),
            Field("white_balance", "reg3", 4, 4, "white balance of low greys"),
            Field("blanking", "reg3", 2, 1, "ghost blanking on"),
            Field("white_balance_on", "reg4", 14, 1, "white balance of low greys on"),
            Field("first_line", "reg4", 4, 3, "tuning of the first line"),
        ),
        # Only 138 pulses have been seen working. The longer rows are a receiving card's figures.
        modes=_refresh_modes(dark_pulses=10),
        limits=CAUTIOUS_LIMITS,
        limits_published=False,
        pwm_documented=False,
        latch_in_dead_time=True,
        gain=replace(_GAIN, volts=None),
    )


_CODE = (Evidence.WORKING_CODE,)
ICN2053 = _icn2053_kind(
    "ICN2053", (Evidence.CAPTURE, *_CODE), (0x7DDB, 0x71DB, 0x5DDB), 0x4047, 0x0E40
)
ICND2153 = _icn2053_kind("ICND2153", _CODE, (0x7DFE, 0x71FE, 0x5DFE), 0x4207, 0x0040)
FM6353 = _icn2053_kind("FM6353", _CODE, 0x6707, 0x40F7, 0x0040)

FM6363 = Chip(
    name="FM6363",
    evidence=(Evidence.APPLICATION_NOTE, Evidence.WORKING_CODE),
    max_scan=64,
    line=LineKind.COUNTED,
    commands=(
        *_COMMANDS,
        *access("reg1", 4),
        *access("reg2", 6),
        *access("reg3", 8),
        *access("reg4", 10),
        *access("reg5", 2),
        Command(Action.OTHER, 15),  # a checksum of the SRAM
    ),
    sequence=_SEQUENCE,
    # Of two working sets, this is the one that goes with left-aligned data.
    registers=(
        register("reg1", None, 0x1FB0),
        register("reg2", None, (0xF39C, 0xE79C, 0xD79C)),
        register("reg3", None, 0x20B6),
        register("reg4", None, 0x1A00),
        register("reg5", None, 0x7E08),
    ),
    fields=(
        Field("open_detection", "reg1", 15, 1, "open-LED detection"),
        Field("long_lines", "reg1", 14, 1, "78 pulses a row after a lead-in of 6"),
        Field("scan", "reg1", 8, 6, "scan lines less one"),
        Field("low_grey", "reg1", 6, 2, "tuning of low greys, 1 or 2"),
        Field("refresh", "reg1", 4, 2, "always 3"),
        Field("coupling_fix", "reg1", 3, 1, "reduces coupling between channels"),
        Field("minimum_grey", "reg1", 0, 3, "forced least grey"),
        Field("any_scan", "reg2", 15, 1, "0: 33 to 64 lines only"),
        *_REGISTER_2,
        Field("pulsed_blanking", "reg2", 0, 1, "ghost blanking in pulses"),
        Field("headroom", "reg3", 12, 3, "voltage headroom of the outputs"),
        Field("delay", "reg3", 10, 2, "output delay"),
        Field("test", "reg3", 8, 2, "test modes"),
        Field("low_grey_trim", "reg3", 4, 4, "trim of low greys"),
        Field("pwm_multiplier", "reg3", 3, 1, "always 0: its pulse count is not published"),
        Field("blanking", "reg3", 2, 1, "ghost blanking on"),
        Field("regulator", "reg3", 0, 2, "internal regulator"),
        Field("wide_blanking", "reg4", 15, 1, "wider ghost blanking"),
        Field("trim_on", "reg4", 14, 1, "trim of low greys on"),
        Field("sdo_delay_off", "reg4", 13, 1, "no delay on SDO"),
        Field("clamp", "reg4", 12, 1, "output clamp"),
        Field("edge_rates", "reg4", 8, 4, "speed of the outputs' edges"),
        Field("store_open_map", "reg4", 7, 1, "keeps the map of open LEDs"),
        Field("clamp_level", "reg4", 4, 3, "setting of the output clamp"),
        Field("force_on", "reg4", 3, 1, "all outputs fully on"),
        Field("power_saving", "reg4", 2, 1, "power saving"),
        Field("bias", "reg4", 1, 1, "bias"),
        Field("halve_grey", "reg4", 0, 1, "halves every grey value"),
    ),
    # Both edges of GCLK count.
    modes=tuple(
        Mode(
            depth,
            128,
            True,
            pulses,
            2**depth // 128,
            {"long_lines": long, "refresh": 3, "pwm_multiplier": 0},
            lead_in,
        )
        for depth in _DEPTHS
        for long, (pulses, lead_in) in enumerate(((74, None), (78, 6)))
    ),
    limits={
        supply: replace(limits, sdi_setup=3, sdi_hold=3, le_setup=7, le_hold=7)
        for supply, limits in CAUTIOUS_LIMITS.items()
    },
    limits_published=False,
    pwm_documented=False,
    latch_in_dead_time=True,
    steady_dclk=True,
    lead_in=4,
    pulses_after_row_change=4,
    gain=_GAIN,
)

# From one working driver and its notes, which quote the datasheet's limits. It never pauses GCLK,
# without which the SRAM is not written, so latches keep out of the dead time.
SM16380SC = Chip(
    name="SM16380SC",
    evidence=_CODE,
    max_scan=64,
    line=LineKind.COUNTED,
    commands=(
        LATCH,
        VSYNC_3,
        PRE_ACTIVE,
        *access("reg1", 4),
        *access("reg2", 8),
        *access("reg3", 16),
        *access("reg4", 12),
        *access("reg5", 6),
        *access("reg6", 15),
        *access("reg7", 11),
    ),
    sequence=Sequence(
        startup=(VSYNC_3, Writes.ALL), before_data=(), sync=(VSYNC_3,), after_sync=(Writes.ALL,)
    ),
    registers=(
        register("reg1", None, 0xE7BF),
        register("reg2", None, 0x0001),
        register("reg3", None, (0x10A3, 0x1463, 0x1063)),
        register("reg4", None, 0x0000),
        register("reg5", None, 0x0000),
        register("reg6", None, (0x0005, 0x0019, 0x002E)),
        register("reg7", None, 0x0000),
    ),
    fields=(
        Field("refresh", "reg1", 13, 2, "0 to 3: 1024, 512, 256 or 128 steps a line"),
        Field("scan", "reg1", 7, 6, "scan lines less one"),
        Field("gain_code", "reg1", 0, 6, "current gain; its curve is not known"),
        Field("dead_pixel_removal", "reg2", 7, 1, "hides the effects of a dead LED"),
        Field("ghost_time", "reg2", 2, 4, "length of ghost removal"),
        Field("low_grey_evenness", "reg2", 0, 2, "evenness of low greys"),
        Field("ghost_level", "reg3", 10, 3, "level of ghost removal"),
        Field("first_line", "reg3", 5, 3, "tuning of the first line"),
        Field("power_saving", "reg3", 0, 2, "power saving"),
        Field("low_grey", "reg4", 13, 2, "compensation of low greys"),
        Field("cross_removal", "reg4", 4, 3, "removal of the cross round an open LED"),
        Field("ghost_boost", "reg6", 11, 1, "stronger ghost removal"),
        Field("coupling", "reg6", 0, 9, "compensation of coupling between channels"),
    ),
    modes=_refresh_modes(dark_pulses=3),
    limits={
        5.0: Limits(30_000_000, 33_000_000, gclk_multiplied_hz=0, current_ma=20),
        3.3: Limits(25_000_000, 25_000_000, gclk_multiplied_hz=0, current_ma=15),
    },
    pwm_documented=False,
)
