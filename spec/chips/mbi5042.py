"""The MBI5042: no SRAM and no extra pulse, so each row is loaded while the last one shows.

Only an application note was to be had. It gives enable-write and read; the lengths of the latch,
the global latch and the write come from working firmware. It describes counting on both GCLK edges
and a choice of PWM counting mode, but gives neither a bit, so both are left out. Nor does it
give a way to reset the PWM counter, which runs from the chip's own power-on.
"""

from __future__ import annotations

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
from .common import LATCH, TWO_BAND_GAIN, VSYNC_3, access, register

MBI5042 = Chip(
    name="MBI5042",
    evidence=(Evidence.APPLICATION_NOTE, Evidence.WORKING_CODE),
    max_scan=32,  # the chip knows nothing of rows
    line=LineKind.COUNTED,
    commands=(LATCH, VSYNC_3, *access("reg1", 11, 5), Command(Action.PRE_ACTIVE, 15)),
    sequence=Sequence(startup=(), before_data=(Writes.ALL,), sync=(VSYNC_3,)),
    registers=(register("reg1", 0x02B0),),
    fields=(
        Field("gain_code", "reg1", 4, 6, "current gain"),
        Field("lower_ghost", "reg1", 0, 1, "lower-ghost removal, after the global latch"),
    ),
    # A row at full depth lasts a whole PWM cycle. A shorter row shows only some of the 64
    # sections, which is exact for a 10-bit value, since that lights every section alike.
    modes=(
        Mode(16, 65536, False, pulses=65536, sections=1),
        *(Mode(10, 1024 << n, False, pulses=1024 << n, sections=1) for n in range(6)),
    ),
    # The note gives GCLK's limit and works its examples at a DCLK of 25 MHz. The rates at 3.3 V
    # and the ratings are the MBI5050's. Its "265 bits" a row are 256.
    limits={
        5.0: Limits(25_000_000, 33_000_000, 0, current_ma=45, vsync_setup=20),
        3.3: Limits(25_000_000, 20_000_000, 0, current_ma=30, vsync_setup=20),
    },
    limits_published=False,
    sram=False,
    latch_in_dead_time=True,
    # Its second example prints 22 as 01011, but ends with the right code, 110110.
    gain=Gain(("gain_code",), TWO_BAND_GAIN, volts=0.61 * 23),
)
