"""Macroblock's 16-channel chips with frame SRAM.

Readings that hold for all of them, where the documents mislead:

- A line is called 1024 GCLKs in one place and 1025 in another. It is the display pulses and one
  more, whose rise darkens the outputs and starts the dead time. That pulse stays high for tdth and
  low for tdtl, and rows change while it is low. After VSYNC the next rise is display pulse 1.
- Refresh is 1 / (scan x (display pulses / f + dead time)), the dead time running from the extra
  pulse's rise to the next rise.
- Which sections get the low bits is not published. Only the total over a cycle is, and that
  sections differ by one step at most.
- The two tables of limits follow the chip's supply, not the FPGA's.
- The MBI5050 forbids a latch in a dead time, and the MBI5250 wants GCLK running during one. The
  others are treated alike.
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
    Limits,
    LineKind,
    Mode,
    Sequence,
    Writes,
)
from .common import (
    LATCH,
    LINEAR_GAIN,
    PRE_ACTIVE,
    RESET,
    TWO_BAND_GAIN,
    VSYNC_2,
    VSYNC_3,
    access,
    rated,
    register,
    spwm_mode,
)

# The MBI5153, 5158, 5250 and 5353 share these. One table ends tH2 at LE's rise and the other at
# its fall, so a controller meets both.
LIMITS = {
    5.0: Limits(
        dclk_hz=30_000_000,
        gclk_hz=33_000_000,
        gclk_multiplied_hz=16_600_000,
        sdi_setup=5,
        sdi_hold=6,
        sdo_delay=25,
        le_setup=8,
        le_hold=8,
        clock_pulse=12,
        le_pulse=15,
        command_gap=50,
        read_setup=50,
        vsync_hold=300,
        vsync_setup=1200,
        dead_high=300,
        dead_low=1200,
        detect=700,
        gclk_per_dclk_percent=20,
    ),
}
LIMITS[3.3] = replace(
    LIMITS[5.0],
    dclk_hz=25_000_000,
    gclk_hz=20_000_000,
    gclk_multiplied_hz=10_000_000,
    sdi_setup=7,
    sdi_hold=8,
    sdo_delay=30,  # the MBI5153's; the MBI5158 and MBI5250 give only a typical 25
    le_setup=10,
    le_hold=10,
    clock_pulse=13,
    le_pulse=16,
    command_gap=52,
    read_setup=52,
)

_DETECT_OPEN = Command(Action.DETECT_OPEN, 7)
_GAIN_CODE = Field("gain_code", "reg1", 0, 6, "current gain")
_MULTIPLIER = Field("multiplier", "reg1", 6, 1, "both GCLK edges count")
_DOUBLE_REFRESH = Field("double_refresh", "reg2", 10, 1, "twice the sections, each half as long")
_OPEN_THRESHOLD = Field("open_threshold", "reg5", 5, 3, "voltage level of open-LED detection")


def _scan(width: int) -> Field:
    return Field("scan", "reg1", 8, width, "scan lines less one")


def sequence(vsync: Command, *, guarded: bool) -> Sequence:
    """A chip that has just been powered must get its registers before it lights.

    One that is documented as `guarded` ignores VSYNC until it has had 16 latches, so writes behind
    the data reach it in time, and cost no light. Any other gets them between VSYNC and GCLK.
    """
    return Sequence(
        startup=(RESET,),
        before_data=(),
        after_data=(Writes.ALL,) if guarded else (),
        sync=(vsync,) if guarded else (vsync, Writes.ALL),
        repeats_startup=True,
    )


MBI5050 = Chip(
    name="MBI5050",
    evidence=(Evidence.DATASHEET, Evidence.APPLICATION_NOTE),
    max_scan=8,
    line=LineKind.EXTRA_PULSE,
    commands=(
        LATCH,
        VSYNC_3,
        *access("reg1", 4, 5),
        RESET,
        Command(Action.OUTPUTS_ON, 11, needs_pre_active=True),
        Command(Action.OUTPUTS_OFF, 12, needs_pre_active=True),
        PRE_ACTIVE,
    ),
    sequence=sequence(VSYNC_3, guarded=True),
    registers=(register("reg1", 0x032B),),
    fields=(
        Field("gclk_from_dclk", "reg1", 13, 1, "PWM runs from DCLK"),
        Field("grey_mode", "reg1", 12, 1, "0: 16 bits, 1: 14 bits"),
        _scan(3),
        _GAIN_CODE,  # the prose says bits 9:2; the register table is right
    ),
    modes=(spwm_mode(16, 1024, grey_mode=0), spwm_mode(14, 1024, grey_mode=1)),
    limits={
        5.0: Limits(
            dclk_hz=30_000_000,
            gclk_hz=33_000_000,
            gclk_multiplied_hz=0,
            current_ma=45,
            least_current_ma=3,
            ground_ma=720,
            sdo_delay=33,
            sdi_setup=5,
            sdi_hold=6,
            le_setup=8,
            le_hold=8,
            clock_pulse=10,
            vsync_hold=7,
            vsync_setup=7,
            gclk_per_dclk_percent=20,
        ),
        3.3: Limits(
            dclk_hz=25_000_000,
            gclk_hz=20_000_000,
            gclk_multiplied_hz=0,
            current_ma=30,
            least_current_ma=3,
            ground_ma=720,
            sdo_delay=40,
            sdi_setup=7,
            sdi_hold=8,
            le_setup=10,
            le_hold=10,
            clock_pulse=12,
            vsync_hold=10,
            vsync_setup=10,
            gclk_per_dclk_percent=20,
        ),
    },
    completing_clock=True,
    gclks_before_vsync=50,
    gclks_between_latches=3,
    latches_before_first_vsync=16,
    # The text says 20 mA at 700 ohm. Its formula, which is followed, gives 21.8 mA.
    gain=Gain(("gain_code",), TWO_BAND_GAIN, volts=0.61 * 25),
)


def _double_refresh_modes(at_14_bits: int, at_13_bits: int) -> tuple[Mode, ...]:
    # Only the MBI5153's documents give pulse counts: 513, halved by double refresh and again by
    # the multiplier. The MBI5158 and MBI5250 are taken to be the same.
    return tuple(
        spwm_mode(depth, 512 >> double, grey_mode=code, double_refresh=double, multiplier=both)
        for depth, code in ((14, at_14_bits), (13, at_13_bits))
        for double in (0, 1)
        for both in (0, 1)
    )


MBI5250 = Chip(
    name="MBI5250",
    evidence=(Evidence.DATASHEET,),
    max_scan=8,
    line=LineKind.EXTRA_PULSE,
    commands=(
        LATCH,
        VSYNC_2,
        *access("reg1", 4, 5),
        *access("reg2", 8, 9),
        *access("reg5", 13, 21),
        _DETECT_OPEN,
        RESET,
        PRE_ACTIVE,
    ),
    sequence=sequence(VSYNC_2, guarded=True),
    registers=(
        # The power-on word selects a reserved mode, so bits 7:6 are always written as 10 or 11.
        register("reg1", 0x033F, 0x03BF),
        register("reg2", 0x0000),
        register("reg5", 0x011F),
    ),
    fields=(
        Field("count_backward", "reg1", 14, 1, "PWM counts down"),
        Field("cross_elimination", "reg1", 13, 1, "removes the cross that a failed LED draws"),
        _scan(3),
        # The front page says 16 or 14 bits; the register table has only these.
        Field("grey_mode", "reg1", 6, 2, "2: 14 bits, 3: 13 bits"),
        _GAIN_CODE,
        _DOUBLE_REFRESH,
        replace(_MULTIPLIER, register="reg2", lsb=9),  # not in register 1, as on the MBI5158
        _OPEN_THRESHOLD,
        Field("lower_ghost", "reg5", 0, 5, "level of lower-ghost removal"),
    ),
    modes=_double_refresh_modes(0b10, 0b11),
    # 360 mA is half of what 16 outputs are rated for. It may be a misprint, so it only warns.
    limits=rated(LIMITS, 45, 30, least_current_ma=2, ground_ma=360),
    gclks_before_vsync=50,
    latches_before_first_vsync=16,
    gain=Gain(("gain_code",), LINEAR_GAIN, volts=0.61 * 24),
)


def _compensation(name: str, in_register: str, what: str) -> tuple[Field, ...]:
    return (
        Field(f"{name}_1", in_register, 15, 1, f"compensation of {what}: on"),
        *(
            Field(f"{name}_{number}", in_register, lsb, 5, f"compensation of {what}: level, 0 off")
            for number, lsb in ((2, 10), (3, 5), (4, 0))
        ),
    )


MBI5158 = Chip(
    name="MBI5158",
    evidence=(Evidence.DATASHEET,),
    max_scan=32,
    line=LineKind.EXTRA_PULSE,
    commands=(
        LATCH,
        VSYNC_2,
        *access("reg1", 4, 5),
        *access("reg2", 8, 9),
        *access("reg3", 16, 17),
        *access("reg4", 18, 19),
        *access("reg5", 13, 21),
        *access("reg6", 15, 22),
        _DETECT_OPEN,
        RESET,
        Command(Action.HARD_RESET, 30),
        PRE_ACTIVE,  # missing from the command table; 14 on every sibling
    ),
    sequence=sequence(VSYNC_2, guarded=True),
    registers=(
        register("reg1", 0x033F),
        register("reg2", 0x0000),
        register("reg3", 0x7FFF),
        register("reg4", 0x7FFF),
        register("reg5", 0x001F),
        replace(register("reg6", 0x0000), enabled_by="reg6_enable"),
    ),
    fields=(
        _scan(5),
        Field("grey_mode", "reg1", 7, 1, "0: 14 bits, 1: 13 bits"),
        _MULTIPLIER,
        _GAIN_CODE,
        _DOUBLE_REFRESH,
        Field("low_grey_1", "reg2", 8, 1, "compensation of low greys: on"),
        Field("low_grey_2", "reg2", 5, 2, "compensation of low greys: level"),
        *_compensation("dark_screen", "reg3", "dark LEDs"),
        *_compensation("displaying", "reg4", "lit LEDs"),
        Field("reg6_enable", "reg5", 15, 1, "register 6 takes effect"),
        _OPEN_THRESHOLD,
        Field("precharge", "reg5", 0, 5, "precharge level in the dead time, 0 off"),
    ),
    modes=_double_refresh_modes(0, 1),
    # At 3.3 V the front page says 15 mA and the table 10 mA. The lower is taken.
    limits=rated(LIMITS, 20, 10, least_current_ma=1, ground_ma=360),
    gclks_before_vsync=50,
    latches_before_first_vsync=16,
    # The printed formula has the gain twice. It counts once, as on the MBI5250.
    gain=Gain(("gain_code",), LINEAR_GAIN, volts=0.61 * 24),
)

# The datasheet's VSYNC is 2, and working controllers send 3 as well.
_VSYNC_2_OR_3 = replace(VSYNC_2, also=(3,))

MBI5153 = Chip(
    name="MBI5153",
    evidence=(
        Evidence.DATASHEET,
        Evidence.APPLICATION_NOTE,
        Evidence.CAPTURE,
        Evidence.WORKING_CODE,
    ),
    max_scan=32,
    line=LineKind.EXTRA_PULSE,
    commands=(
        LATCH,
        _VSYNC_2_OR_3,
        *access("reg1", 4, 5),
        *access("reg2", 8, 9),
        *access("reg3", 16, 17),  # lengths as on the MBI5158
        _DETECT_OPEN,
        RESET,
        PRE_ACTIVE,
    ),
    sequence=sequence(_VSYNC_2_OR_3, guarded=True),
    # The defaults are the application note's, less double refresh, which belongs to the mode.
    registers=(
        register("reg1", 0x032B, 0xC32B),
        register("reg2", 0x1010, (0x4201, 0x6200, 0x6200)),  # the prose says 032B at power-on
        register("reg3", 0x0000),
    ),
    fields=(
        Field("lower_ghost", "reg1", 15, 1, "lower-ghost removal"),
        Field("reg1_reserved", "reg1", 13, 2, "not explained, but set by Macroblock and by makers"),
        _scan(5),  # the table misprints it as bits 11:8
        Field("grey_mode", "reg1", 7, 1, "0: 14 bits, 1: 13 bits"),
        _MULTIPLIER,
        _GAIN_CODE,
        _DOUBLE_REFRESH,
        Field("first_line", "reg2", 1, 3, "brightens a dim first line, in steps of 5 ns"),
    ),
    modes=_double_refresh_modes(0, 1),
    # Open detection takes 700 ns in the datasheet and 100 us in the application note.
    # The ratings are those of the MBI5158.
    limits=rated(LIMITS, 20, 10, least_current_ma=1, ground_ma=360, detect=100_000),
    gclks_before_vsync=50,
    latches_before_first_vsync=16,
    gain=Gain(("gain_code",), TWO_BAND_GAIN, volts=0.61 * 24),
)


def _mbi505x(name: str, scan_bits: int, steps_at_14_bits: int) -> Chip:
    """The MBI5051, 5052 and 5053, which share an application note.

    The places of the fields, the default word and the length of the reset are those of a published
    firmware for the MBI5052, and agree with the MBI5153 wherever both have a field.
    """
    return Chip(
        name=name,
        evidence=(Evidence.APPLICATION_NOTE,),
        max_scan=2**scan_bits,
        line=LineKind.EXTRA_PULSE,
        commands=(LATCH, VSYNC_3, *access("reg1", 4, 5), _DETECT_OPEN, RESET, PRE_ACTIVE),
        sequence=sequence(VSYNC_3, guarded=False),  # the note doesn't say
        registers=(register("reg1", None, 0xC32B),),
        fields=(
            Field("lower_ghost", "reg1", 15, 1, "lower-ghost removal"),
            Field("upper_ghost", "reg1", 14, 1, "upper-ghost removal"),
            Field("gclk_source", "reg1", 13, 1, "always 0: the timing of PWM from DCLK is unknown"),
            _scan(scan_bits),
            Field("grey_mode", "reg1", 7, 1, "0: 16 bits, 1: 14 bits"),
            _MULTIPLIER,
            _GAIN_CODE,
        ),
        modes=tuple(
            spwm_mode(depth, steps, grey_mode=code, multiplier=both, gclk_source=0)
            for code, (depth, steps) in enumerate(((16, 1024), (14, steps_at_14_bits)))
            for both in (0, 1)
        ),
        # The note has no table of limits and no least dead time. The times are the MBI5153's, and
        # the ratings the MBI5050's.
        limits=rated(LIMITS, 45, 30, least_current_ma=3, dead_high=0, dead_low=0),
        limits_published=False,
        gclks_before_vsync=50,
        latches_before_first_vsync=16,
        gain=Gain(("gain_code",), TWO_BAND_GAIN, volts=0.61 * 23),
    )


MBI5051 = _mbi505x("MBI5051", scan_bits=3, steps_at_14_bits=1024)
MBI5052 = _mbi505x("MBI5052", scan_bits=4, steps_at_14_bits=512)
MBI5053 = _mbi505x("MBI5053", scan_bits=5, steps_at_14_bits=512)
