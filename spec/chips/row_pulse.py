"""Chips with no GCLK. PWM runs from a DCLK that never stops, and the OE pin pulses once a line.

No datasheet was found for any of them. A register write is an 8-bit address and an 8-bit value.
Each chip's defaults are one whole set from one panel, in which only register 02 follows the scan.
"""

from __future__ import annotations

import math
from dataclasses import replace

from ..chip import (
    RGB,
    Action,
    Chip,
    Command,
    Evidence,
    Field,
    Gain,
    LineKind,
    Mode,
    Register,
    Sequence,
    Writes,
)
from .common import CAUTIOUS_LIMITS, LATCH, PRE_ACTIVE, VSYNC_3

Values = dict[int, RGB]  # by address, in the order of writing

_DEPTHS = (16, 15, 14, 13, 12)
_SECTIONS = 64  # where no register is known to hold them
_USUAL_DCLK_HZ = 8_750_000  # has run a DP3264S and an ICND1065

_WRITE = Command(Action.WRITE, 5, needs_pre_active=True)
_UNLOCK = (0x00AA, 0x01AA)
_LOCK = (0x0055, 0x0155)
_CODE = (Evidence.WORKING_CODE,)

_SCAN = Field("scan", "reg02", 0, 6, "scan lines less one")
_GROUPS = Field("groups", "reg03", 0, 7, "passes over the rows in a PWM cycle, less one")


def addressed_register(address: int, values: RGB = (0, 0, 0)) -> Register:
    red, green, blue = (address << 8 | value for value in values)
    return Register(f"reg{address:02x}", None, (red, green, blue), address << 8, 0xFF00)


def _values(text: str) -> Values:
    """Reads "02:1F 0C:01/08/08": in hex, an address and one value or red's, green's and blue's."""
    values = {}
    for item in text.split():
        red, green, blue = (item[3:].split("/") * 3)[:3]
        values[int(item[:2], 16)] = int(red, 16), int(green, 16), int(blue, 16)
    return values


def _zeros(*addresses: int) -> Values:
    return dict.fromkeys(addresses, (0, 0, 0))


def _registers(values: Values) -> tuple[Register, ...]:
    return tuple(addressed_register(*pair) for pair in values.items())


def _chip(
    name: str,
    depth: int,
    values: Values,
    fields: tuple[Field, ...] = (_SCAN, _GROUPS),
    header: tuple[Command, ...] = (),
    line_dclks: int = 128,
) -> Chip:
    sections = values[0x03][0] + 1 if _GROUPS in fields else _SECTIONS
    return Chip(
        name=name,
        evidence=_CODE,
        max_scan=64,
        line=LineKind.ROW_PULSE,
        commands=(LATCH, VSYNC_3, _WRITE, PRE_ACTIVE, *header),
        sequence=Sequence(
            startup=(), before_data=(), sync=(VSYNC_3, *header), after_sync=(Writes.NEXT,)
        ),
        registers=_registers(values),
        fields=fields,
        # A mode only says how many bits are sent.
        modes=tuple(
            Mode(bits, math.ceil(2**bits / sections), False, line_dclks, sections)
            for bits in sorted(_DEPTHS, key=lambda bits: bits != depth)
        ),
        limits={
            supply: replace(limits, gclk_hz=limits.dclk_hz, gclk_multiplied_hz=0)
            for supply, limits in CAUTIOUS_LIMITS.items()
        },
        limits_published=False,
        usual_dclk_hz=_USUAL_DCLK_HZ,
        pwm_documented=False,
        latch_in_dead_time=True,
        steady_dclk=True,
        align="right",
    )


# The grey levels and the shortest line are worked out from these.
_DP_FIELDS = (
    _SCAN,
    _GROUPS,
    Field("pwm_length", "reg04", 0, 7, "PWM steps in a line, in fours, less one"),
    Field("pause_1", "reg05", 4, 4, "one of a line's two pauses, in pairs of steps, less one"),
    Field("pause_2", "reg05", 0, 4, "the other pause"),
    Field("pll", "reg06", 0, 3, "factor of the PLL, less one"),
    Field("gain_code", "reg08", 0, 8, "current gain"),
    Field("refresh", "reg0c", 6, 2, "0: one PWM cycle for each VSYNC; 2 and 3 run on"),
)
# The top two bits multiply the low six. 7F is the power-on value, and vendors ship BF.
_DP_GAIN = Gain(
    ("gain_code",), tuple((code % 64 + 1) * (code // 64 + 1) / 128 for code in range(256)), None
)

# Ran a 256x128 panel at 1/64. It is also the commonest set in vendors' files for the DP3265S.
_DP3264 = _values(
    "02:3F 03:3F 04:1F 05:05/04/04 06:42 07:00 08:BF 09:60 0A:BE 0B:28/2B/31 0C:8C 0D:08/12/18 "
    "11:00"
)
DP3264 = replace(_chip("DP3264", 13, _DP3264, _DP_FIELDS), gain=_DP_GAIN)
DP3265S = replace(
    DP3264,
    name="DP3265S",
    modes=tuple(mode for mode in DP3264.modes if mode.depth <= 14),
    gain=replace(_DP_GAIN, volts=18, lowest_code=0x0F),
)
# From a vendor's file for 1/8.
DP3356 = replace(DP3264, registers=_registers(_DP3264 | _values("05:04 07:08/09/09 0C:98")))

# From a capture of a vendor's card at 1/64. One driver opens with a command of 15 edges, which
# another reports to blank its panel, so it is not sent. The gain is only known to be linear, so
# it is counted from the card's.
DP3364S = replace(
    _chip(
        "DP3364S",
        13,
        _values(
            "02:3F 03:3F 04:1A 05:04/04/00 06:39 07:00/0C/0C 08:7F 09:68/6B/61 0A:BE/BF/BE "
            "0B:28/2B/31 0C:58 0D:08/12/18 0E:08/0B/01 0F:20 15:00/04/04"
        ),
        _DP_FIELDS,
    ),
    gain=Gain(("gain_code",), tuple((code + 1) / 128 for code in range(256)), None),
)


def _fm6373_kind(name: str, depth: int, values: Values) -> Chip:
    chip = _chip(name, depth, values, header=(Command(Action.OTHER, 11),))
    return replace(chip, write_prefix=_UNLOCK, write_suffix=_LOCK)


# A vendor's card's, for 128x64 at 1/32, in its order.
_FM6373 = _values(
    "00:00 01:00 02:1F 03:3F 04:02 05:08 06:02 07:20 08:20 09:00 0A:00 0B:00 0C:01/08/08 0D:01 "
    "0E:04 0F:01 10:C2 11:21 12:01 13:00 14:00 15:00 16:00 17:F0 18:1F/1F/2F 19:00/50/00 1A:1F "
    "1B:10 1C:C1 1D:0A 1E:42/46/48 1F:04/20/20 20:08/08/10 21:01 22:1C 70:00 71:00 72:00 73:00 "
    "74:00 F0:00 F1:00 F2:00 F3:00 F4:00 F5:00 23:00"
)
# One driver sends 14 bits, and the card 13. A bit too few only dims the picture, where a bit too
# many could wrap round.
FM6373 = replace(
    _fm6373_kind("FM6373", 13, _FM6373),
    evidence=(Evidence.CAPTURE, *_CODE),
    usual_dclk_hz=10_000_000,  # the card's
)

# From a vendor's file for 1/32.
ICND2055 = _fm6373_kind(
    "ICND2055", 13, _FM6373 | _values("00:55 01:55 05:07 06:03 09:08 0A:08 10:82 1C:D0")
)
# The commonest values in vendors' files.
ICND2065 = replace(
    ICND2055,
    registers=_registers(
        {address: values for address, values in _FM6373.items() if address > 0x01}
        | _values("05:0C 09:08 0A:08 0C:01/20/20 1C:D0 1D:0C/0A/0A")
    ),
)

# Ran a 172x86 panel of ICND1065L at 1/43. Vendors all set bit 6 of 02, whose meaning is unknown.
ICND1065 = _fm6373_kind(
    "ICND1065",
    12,
    _values(
        "00:00 02:6A 03:22 04:12 05:00 06:01 07:12 0C:10 0D:02/04/03 0E:84 0F:01/01/11 10:40 11:27 "
        "18:00 19:26/08/0A 1C:60 1D:02 1E:71/92/B5 20:40/60/60 21:01 23:80/05/00 74:A0"
    ),
)


def _sm16380sh_kind(name: str, values: Values, line_dclks: int) -> Chip:
    """Register 03 is zero in working drivers, so it is not taken for the number of groups."""
    fields = _SCAN, Field("gain_code", "reg16", 0, 6, "current gain; its curve is not known")
    chip = _chip(name, 13, values, fields, line_dclks=line_dclks)
    return replace(chip, write_prefix=_UNLOCK, write_suffix=(0xF003, *_LOCK))


# These words, line and lead ran a 128x64 panel of SM16380SA at 1/32.
SM16380SH = replace(
    _sm16380sh_kind(
        "SM16380SH",
        _zeros(*range(0x02, 0x21), 0x22)
        | _values(
            "02:1F 07:2C 0A:02 0B:0C 0C:08/18/30 0E:05 13:08 14:14/22/32 16:30 18:01 19:04/03/03 "
            "1A:03/01/01 1B:14 1C:12/8F/8F 1F:0C"
        ),
        line_dclks=232,
    ),
    address_lead=28,
)

# A vendor's card ran a 128x64 panel at 1/16 on these words, and takes 151 for a line from 07:04.
# That it counts DCLKs, and the depth, are inferred.
SM16269S = _sm16380sh_kind(
    "SM16269S",
    _zeros(*range(0x02, 0x21), 0x22, 0xF0)
    | _values(
        "02:0F 03:3F 07:04 0B:2C 0C:00/01/03 0E:05 11:04/1E/50 14:14/22/32 16:30 18:01 19:02"
    ),
    line_dclks=151,
)
