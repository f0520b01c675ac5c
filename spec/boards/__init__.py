"""The boards that spwm ships, and finding one by name. A board file can describe any other."""

from __future__ import annotations

import difflib
import re

from ..errors import InputError
from ..messages import shown
from .board import Board as Board
from .colorlight import COLORLIGHTS
from .icebreaker import ICEBREAKER
from .ulx3s import ULX3S, ULX3S_V316

BOARDS: dict[str, Board] = {
    board.name: board for board in (ICEBREAKER, *COLORLIGHTS, ULX3S, ULX3S_V316)
}
DEFAULT_BOARD = ICEBREAKER.name

_LEAST_MISSPELT_LETTERS = 6


def find_board(name: str) -> Board:
    """The board called `name`, in any letter case."""
    key = re.sub(r"[\s_-]+", "-", name.strip().lower())
    if key in BOARDS:
        return BOARDS[key]
    guess = "".join(f"did you mean {known}? " for known in BOARDS if _is_misspelling(key, known))
    raise InputError(
        f"unknown board {shown(name)}",
        f"{guess}The boards are {', '.join(BOARDS)}. For one that is not among them, write a "
        "board file: see docs/board-file.md.",
    )


def _is_misspelling(key: str, known: str) -> bool:
    """Only a slip in a long word counts. Another digit, letter or suffix is another board."""
    ours, theirs = key.split("-"), known.split("-")
    return len(ours) == len(theirs) and all(
        typed == word
        or (
            (typed + word).isalpha()
            and len(word) >= _LEAST_MISSPELT_LETTERS
            and abs(len(typed) - len(word)) <= 1
            and difflib.SequenceMatcher(None, typed, word).ratio() >= 0.85
        )
        for typed, word in zip(ours, theirs, strict=True)
    )
