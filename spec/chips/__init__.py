"""The column driver chips, and finding one from the marking on its package."""

from __future__ import annotations

import difflib
import re
import unicodedata

from ..chip import Chip
from ..errors import InputError
from .counted import FM6353, FM6363, ICN2053, ICND2153, SM16380SC
from .macroblock import MBI5050, MBI5051, MBI5052, MBI5053, MBI5153, MBI5158, MBI5250
from .mbi5042 import MBI5042
from .mbi5353 import MBI5353
from .row_drivers import row_driver_of
from .row_pulse import DP3264, DP3265S, DP3364S, FM6373, ICND1065, ICND2055, SM16269S, SM16380SH

CHIPS: dict[str, Chip] = {
    chip.name: chip
    for chip in (
        *(MBI5042, MBI5050, MBI5051, MBI5052, MBI5053, MBI5153, MBI5158, MBI5250, MBI5353),
        *(ICN2053, ICND2153, FM6353, FM6363, SM16380SC),
        *(FM6373, ICND2055, ICND1065, DP3264, DP3265S, DP3364S, SM16380SH, SM16269S),
    )
}

# S-PWM chips that are easily taken for one of ours: the lookalike, and what sets them apart.
_NEAR_MISSES = {
    "SM16380": ("SM16380SH", "the SC and other versions do not accept the SH's commands"),
    "MBI5264": ("MBI5153", "its commands differ, and a VSYNC of 3 clocks may write a register"),
    "MBI5252": ("MBI5153", "it is timed alike, but its registers are not published"),
    "MBI5151": ("MBI5153", "we have no document of its registers"),
    "MBI5152": ("MBI5153", "we have no document of its registers"),
    "MBI5043": ("MBI5042", "we have no document of its commands"),
    "ICN2065": ("ICND2055", "the sources disagree even on whether it has a GCLK"),
}

# Shift registers with a latch and an enable pin, which leave all PWM to the controller.
_PLAIN = (
    *("FM6124", "FM6126", "FM6127", "ICN2037", "ICN2038", "ICN2045", "DP3246", "DP5020", "DP5125"),
    *("MBI5020", "MBI5024", "MBI5026", "MBI5124", "JXI5020", "SM16106", "SM16126", "SM16206"),
    *("SM16208", "TC5020"),
)


def find_chip(marking: str) -> Chip:
    """The chip with this marking, in any letter case and with any package suffix."""
    key = _normalised(marking)
    for name, chip in CHIPS.items():
        if _is_marked(key, name):
            return chip

    shown = marking.strip()[:40]
    for name, (lookalike, difference) in _NEAR_MISSES.items():
        if _is_marked(key, name):
            raise InputError(
                f"chip {shown} is not supported: it is near the {lookalike} but not the same, "
                f"for {difference}",
                f'if the package says {lookalike}, write chip = "{lookalike}". Otherwise '
                "`spwm inspect` can tell what a capture of a working controller has in common "
                "with the supported chips.",
            )
    if any(_is_marked(key, name) for name in _PLAIN):
        raise InputError(
            f"chip {shown} is a plain shift-register driver, not an S-PWM chip",
            "use an ordinary HUB75 controller or library for this panel.",
        )
    if row_driver_of(key) is not None:
        raise InputError(
            f"chip {shown} is a row driver, not a column driver",
            "name it as `driver` under [rows]. `chip` is the part of which the panel has most.",
        )
    raise InputError(
        f"unknown chip {shown!r}", f"{_suggestion(key)}The chips are {', '.join(CHIPS)}."
    )


def _normalised(marking: str) -> str:
    key = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", marking)).upper()
    return re.sub(r"^ICND", "ICN", key)  # Chipone prints the same parts both ways


def _is_marked(key: str, name: str) -> bool:
    """Whether `key` is `name` and a suffix. Another digit would make it another part."""
    return re.fullmatch(f"{_normalised(name)}([A-Z].*)?", key) is not None


def _suggestion(key: str) -> str:
    names = {_normalised(name): name for name in CHIPS}
    stem = re.sub(r"(?<=\d{4})[A-Z].*", "", key[:40])
    digits = re.sub(r"\D", "", stem)
    near = [known for known in names if digits == re.sub(r"\D", "", known)]
    # A letter O or I in the number is a misread digit.
    reread = stem[:3] + stem[3:].replace("O", "0").replace("I", "1")
    near = near or difflib.get_close_matches(reread, names, n=1, cutoff=0.7)
    return f"did you mean {names[near[0]]}? " if near else ""
