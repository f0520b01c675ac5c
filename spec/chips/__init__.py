"""The column driver chips, and finding one from the marking on its package."""

from __future__ import annotations

import re
from dataclasses import replace

from ..chip import Chip
from ..errors import InputError
from ..messages import shown
from .counted import FM6353, FM6363, ICN2053, ICND2153, SM16380SC
from .macroblock import MBI5050, MBI5051, MBI5052, MBI5053, MBI5153, MBI5158, MBI5250
from .markings import Markings, parts_in, run_together
from .mbi5042 import MBI5042
from .mbi5353 import MBI5353
from .other_markings import ALIASES, REFUSALS, Marking, Refusal
from .row_drivers import find_row_chip
from .row_drivers import row_driver_of as row_driver_of
from .row_pulse import DP3264, DP3265S, DP3364S, FM6373, ICND1065, ICND2055, SM16269S, SM16380SH

CHIPS: dict[str, Chip] = {
    chip.name: chip
    for chip in (
        *(MBI5042, MBI5050, MBI5051, MBI5052, MBI5053, MBI5153, MBI5158, MBI5250, MBI5353),
        *(ICN2053, ICND2153, FM6353, FM6363, SM16380SC),
        *(FM6373, ICND2055, ICND1065, DP3264, DP3265S, DP3364S, SM16380SH, SM16269S),
    )
}

_MARKINGS = Markings[Marking | Refusal](
    {
        **{name: Marking(name, chip) for name, chip in CHIPS.items()},
        **{alias.name: alias for alias in ALIASES},
        **REFUSALS,
    }
)


class UnknownChipError(InputError):
    """The text is no marking that we have heard of."""


def find_chip(marking: str) -> Chip:
    """The chip with this marking, in any letter case, with any maker's name or package suffix."""
    return read_marking(marking).chip


def read_marking(text: str) -> Marking:
    """The same, with any doubts. The error says what is known of a part that can't be driven."""
    others = filter(None, map(_MARKINGS.answer, parts_in(text)))
    answer = next(others, None)
    joined = _MARKINGS.answer(run_together(text))
    if isinstance(answer, Refusal) and isinstance(joined, Marking):
        doubt = f"is a guess at what {shown(text)} means: check the letters after the number"
        return replace(joined, doubt=doubt)
    answer = answer or joined
    if isinstance(answer, Marking):
        if any(isinstance(other, Refusal) or other.chip is not answer.chip for other in others):
            doubt = f"is only the first of the chips in {shown(text)}: name the one on your panel"
            return replace(answer, doubt=". It ".join(filter(None, (answer.doubt, doubt))))
        return answer

    name = shown(text.strip())[1:-1]
    if answer:
        raise InputError(f"chip {name} {answer.cause}", answer.fix)
    if row_chip := find_row_chip(text):
        fix = "`chip` is the part of which the panel has most."
        if row_chip.rows is None:
            raise InputError(f"chip {name} is not a column driver: it {row_chip.note}", fix)
        raise InputError(
            f"chip {name} is a row driver ({row_chip.rows.driver.value}), not a column driver",
            f"name it as `driver` under [rows]. {fix}",
        )
    raise UnknownChipError(
        f"unknown chip {name!r}", f"{_suggestion(text)}The chips are {', '.join(CHIPS)}."
    )


def _suggestion(text: str) -> str:
    """Only for the same number: a part that is one digit away is likely real, and different."""
    key = re.sub(r"[\W_]", "", text[:40]).upper()
    # A letter O or I in the number is a misread digit, and the 1 of MB1 a misread letter.
    key = key.replace("MB1", "MBI")
    number = re.search(r"\d{4,}", key[:3] + key[3:].replace("O", "0").replace("I", "1"))
    near = [name for name in CHIPS if number and run_together(name).number == number[0]]
    return f"did you mean {' or '.join(near)}? " if near else ""
