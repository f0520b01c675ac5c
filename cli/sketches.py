"""Drawings of what a panel may show, in letters that any terminal or log can hold."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from rich.text import Text

from spwm.host.identify.questions import COLOUR_NAMES, Drawing

_LETTERS = ".RGYBMC#"  # in the order of COLOUR_NAMES
_STYLES = ("bright_black", *(f"bold bright_{name}" for name in COLOUR_NAMES[1:]))
_MARGIN = 5  # for the rows' numbers
_GUTTER = 2
_NARROW = 6  # columns for a drawing that has no fine detail
_MOST_LINES = 34


def sketch(drawings: dict[int, Drawing], room: int) -> list[Text]:
    """The lines of drawings of one size, each under its number, side by side as far as they fit.

    Rows that are dark in all are left out, and what is too wide for `room` is drawn smaller.
    """
    stack = np.stack(list(drawings.values()))
    width = stack.shape[2]
    plain = all(map(_is_plain, stack))
    if plain and width > _NARROW:
        stack = stack[:, :, np.arange(_NARROW) * width // _NARROW]
    across = math.ceil(stack.shape[2] / max(room - _MARGIN, _NARROW))
    # A figure that fills the panel is also squashed, as letters are taller than they are wide.
    down = math.ceil(stack.shape[1] / _MOST_LINES) if len(stack) == 1 and not plain else 1
    stack = _shrunk(_shrunk(stack, across, 2), down, 1)

    labels = [f"({number})" if len(drawings) > 1 else "" for number in drawings]
    pitch = max(stack.shape[2], len(labels[-1])) + _GUTTER
    abreast = max((room - _MARGIN + _GUTTER) // pitch, 1)
    lines = []
    for at in range(0, len(stack), abreast):
        if any(labels):
            heading = "".join(label.ljust(pitch) for label in labels[at : at + abreast])
            lines.append(Text(f"{'':{_MARGIN}}{heading}".rstrip()))
        lines += _abreast(stack[at : at + abreast], pitch, down)
    if across > 1 or down > 1:
        lines.append(Text(f"{'':{_MARGIN}}(a letter is {across} by {down} pixels)"))
    return lines


def _is_plain(drawing: Drawing) -> bool:
    """Whether it has only whole or half rows, or only whole columns from top to bottom."""
    edges = np.flatnonzero((drawing[:, 1:] != drawing[:, :-1]).any(axis=0)) + 1
    upright = len(drawing) > 2 and (drawing == drawing[0]).all()
    return bool(upright or (2 * edges == drawing.shape[1]).all())


def _shrunk(stack: Drawing, factor: int, axis: int) -> Drawing:
    return np.maximum.reduceat(stack, np.arange(0, stack.shape[axis], factor), axis=axis)


def _abreast(stack: Drawing, pitch: int, down: int) -> list[Text]:
    height = stack.shape[1]
    lit = np.flatnonzero(stack.any(axis=(0, 2))).tolist()
    rows = {0, height - 1, *lit}
    rows |= {y + 1 for y in rows if y + 2 in rows}
    shown = sorted(rows)
    lines = []
    for index, y in enumerate(shown[:_MOST_LINES]):
        if index and y > shown[index - 1] + 1:
            lines.append(Text(f"{':':>{_MARGIN - 1}}"))
        label = str(y * down + 1) if height > 1 else ""
        lines.append(_line(label, stack[:, y].tolist(), pitch))
    if len(shown) > _MOST_LINES:
        lines.append(Text(f"{'':{_MARGIN}}and so on, to row {height}"))
    return lines


def _line(label: str, rows: Sequence[Sequence[int]], pitch: int) -> Text:
    line = Text(f"{label:>{_MARGIN - 1}} ")
    for row in rows:
        for colour in row:
            line.append(_LETTERS[colour], _STYLES[colour])
        line.append(" " * (pitch - len(row)))
    line.rstrip()
    return line
