"""Real column drivers that have no definition of their own, and what is known of each.

Most of it comes from one receiving card maker's table of which setting drives which marking.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..chip import Chip
from .counted import ICN2053, ICND2153, SM16380SC
from .row_pulse import DP3265S, DP3356, FM6373, ICND1065, ICND2055, ICND2065, SM16269S, SM16380SH


@dataclass(frozen=True)
class Marking:
    """A marking that loads, the chip that it is driven as, and what is doubtful about that."""

    name: str
    chip: Chip
    doubt: str | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return (f"The {self.name} {self.doubt}.",) if self.doubt else ()


@dataclass(frozen=True)
class Refusal:
    """`cause` follows "chip X", and `fix` says what to try."""

    cause: str
    fix: str


def _untried(name: str, chip: Chip, reason: str = "a card maker gives both one setting") -> Marking:
    return Marking(name, chip, f"is driven as the {chip.name}, which is untried: {reason}")


def _doubtful(name: str, chip: Chip, reason: str) -> Marking:
    return Marking(name, chip, f"is driven as the {chip.name}, which may be wrong: {reason}")


_OWN_WORDS = "a card maker gives it a setting of its own, so its register words may differ"

ALIASES = (
    Marking(
        "SM16269S",
        SM16269S,
        "rests on weak evidence: its commands have lit one panel, and its depth and line length "
        "are guesses",
    ),
    Marking("SM16380SA", SM16380SH),
    _untried("SM16380NH", SM16380SH),
    _untried("SM16380SF", SM16380SC),
    _untried("SM16382", SM16380SC),
    _untried("SM16169SH", SM16269S, "a vendor's card drives both with one setting"),
    _untried("DP3265", DP3265S, "only the version with an S is known to have run"),
    _untried("DP3356", DP3356, "its commands have lit a panel, but with other register words"),
    _untried("ICND2065", ICND2065, "its words are from vendors' files, and no open code runs it"),
    _untried("ICN2058", ICN2053),
    _untried("FM6356", ICND2153),
    _untried("ICN2150S", ICND2153),
    _doubtful(
        "ICND2153S",
        ICND2153,
        "one card maker files it with the ICND2065, which has no GCLK. If the panel stays dark, "
        'try chip = "ICND2065"',
    ),
    _doubtful(
        "ICND1065AP",
        ICND1065,
        "the AP has another register map, and spwm's words are for the L and S",
    ),
    _doubtful("FM6373C", FM6373, _OWN_WORDS),
    _doubtful("FM6373D", FM6373, _OWN_WORDS),
    _doubtful("ICN2055S", ICND2055, _OWN_WORDS),
)

_CAPTURE = "`spwm inspect` tells what a capture of a working controller shares with our chips."


def _unsupported(names: str, known: str, to_try: str = "") -> dict[str, Refusal]:
    fix = f"use the panel's own receiving card. {_CAPTURE}"
    if to_try:
        fix = f'chip = "{to_try}" is worth a try, as a guess. {_CAPTURE}'
    refusal = Refusal(f"is a real S-PWM chip, but is not supported: {known}", fix)
    return dict.fromkeys(names.split(), refusal)


def _which_version(name: str, versions: str, fix: str) -> dict[str, Refusal]:
    return {name: Refusal(f"comes in versions that differ: {versions}", fix)}


def _house_marking(name: str, driven_as: str, to_try: str = "") -> dict[str, Refusal]:
    known = f"it is a house marking, which a card maker drives as the {driven_as}"
    return _unsupported(name, f"{known}, and each suffix as another chip", to_try)


_ROW_PULSE = "a card maker files it with the chips that have no GCLK, under a setting of its own"
_READ_SUFFIX = "give the letters that follow the number on the package."

REFUSALS: dict[str, Refusal] = {
    **_which_version(
        "SM16380",
        "the SM16380SC and SF have a GCLK, the SM16380SH, SA and NH a row pulse, and the SW is "
        "not supported",
        _READ_SUFFIX,
    ),
    **_which_version(
        "SM16169", "the SM16169SH is an untried alias; the S, SD, N and SW have none", _READ_SUFFIX
    ),
    **_which_version("SM16269", "the SM16269S is supported, and the SW is not", _READ_SUFFIX),
    **_which_version(
        "DP3364",
        "only the DP3364S is supported, and a card maker gives the DP3364H, the DP3364Q and the "
        "plain DP3364 other settings",
        f'{_READ_SUFFIX} If there are none, chip = "DP3364S" is worth a try, as a guess.',
    ),
    **_which_version("ICN2150", "only the ICN2150S is known, as an untried alias", _READ_SUFFIX),
    **_unsupported(
        "SM16169S SM16169SD SM16169N",
        "it is no SM16169SH. Vendors' files suggest the MBI5153's kind, but the bits that set its "
        "pulse count are not known",
    ),
    **_unsupported(
        "SM16169SW SM16269SW SM16380SW SM16189 SM16289 SM16386 SM16389 SM16395 SM16510 "
        "DP3368 DP3369 ICND2165 ICND1068 ICND1069",
        f"{_ROW_PULSE}, and its registers are not known",
    ),
    **_unsupported(
        "SM16159 SM16259 SM16359 SM16369 SM16388",
        "it probably has a GCLK, but its commands and registers are not known",
    ),
    **_unsupported("DP3364H", "a card maker's setting for it is not the DP3364S's", "DP3364S"),
    **_unsupported(
        "DP3364Q", "a card maker drives it as the DP3365S, and not as the DP3364S", "DP3264"
    ),
    **_unsupported(
        "DP3365 DP3367", f"{_ROW_PULSE}. One draft gives it the DP3264's commands", "DP3264"
    ),
    **_unsupported(
        "DP3256 DP3269 DP5525",
        "some vendors' files drive it as the DP3264, but a card maker gives it its own setting",
        "DP3264",
    ),
    **_unsupported("ICND2163", "vendors' files give it the FM6363's 74 pulses a line", "FM6363"),
    **_unsupported(
        "FM6565",
        "a card maker drives its versions A, C and D as the ICND2065, and E and S otherwise",
        "ICND2065",
    ),
    **_unsupported(
        "FM6153 FM6253 LYD6268 RUL6053", "a card maker allows its MBI5153 setting for it", "MBI5153"
    ),
    **_unsupported(
        "ICND1063 ICND2263 ICND2152 LS9929 LS9930 LS9935 LS9936 MBI5253 MBI5268",
        "it needs special firmware on a receiving card, and its protocol is undocumented",
    ),
    **_unsupported(
        "CFD555 CFD455", "a card maker has a setting for it, but its protocol is undocumented"
    ),
    **_unsupported(
        "MBI5264",
        "its commands are not the MBI5153's, it has 17 registers and a PLL, and the timing of its "
        "lines is not known",
    ),
    **_unsupported(
        "MBI5252", "it is timed like the MBI5153, but its registers are not published", "MBI5153"
    ),
    **_unsupported("MBI5151 MBI5152", "it is near the MBI5153, but its registers are not known"),
    **_unsupported("MBI5043", "it is near the MBI5042, but its commands are not known"),
    **_house_marking("LYD6168", "MBI5153", "MBI5153"),
    **_house_marking("LYD6168A", "undocumented LS9929"),
    **_house_marking("LYD6168B", "unsupported SM16169S"),
    **_house_marking("LYD6168C", "ICND2153", "ICND2153"),
    **_house_marking("LYD6168D", "ICND2163, which is like the FM6363", "FM6363"),
    **_house_marking("LYD6168E", "ICND2065", "ICND2065"),
    # Shift registers with a latch and an enable pin, which leave all PWM to the controller.
    **dict.fromkeys(
        (
            *("FM6124", "FM6126", "FM6127", "ICN2037", "ICN2038", "ICN2045", "DP3246", "DP5020"),
            *("DP5125", "MBI5020", "MBI5024", "MBI5026", "MBI5124", "JXI5020", "SM16106"),
            *("SM16126", "SM16206", "SM16208", "TC5020", "5020"),
        ),
        Refusal(
            "is a plain shift-register driver, not an S-PWM chip",
            "use an ordinary HUB75 controller or library for this panel.",
        ),
    ),
}
