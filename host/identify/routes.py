"""Guesses at the route of a chain through its strip, from the named patterns and from regularity.

A route has an entry for each output, from the input on: its column and band in the strip, or None
if it has no LED.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from spwm.spec.panel_file.wirings import PATTERNS, Band, Shape

from .questions import Cell

Route = tuple[Cell | None, ...]

OUTPUTS = 16  # of a chip

_FIRST_BANDS: tuple[Band, ...] = ("lower", "upper", "alternate")


@cache
def named_routes(width: int, bands: int, upside_down: bool) -> dict[Route, int]:
    """The patterns that suit a strip, in every orientation, weighted by how likely each is."""
    shapes = [(name, Shape(width, bands, 1)) for name in PATTERNS if name not in ("split", "block")]
    blocks = [size for size in range(1, width + 1) if width % size == 0]
    shapes += [
        ("block", Shape(width, bands, 1, b, first)) for b in blocks for first in _FIRST_BANDS
    ]
    routes: dict[Route, int] = {}
    for mirror, flip in ((False, False), (True, False), (False, True), (True, True)):
        for name, shape in shapes:
            pattern = PATTERNS[name]
            if pattern.bands != bands or width % pattern.columns:
                continue
            slots = pattern.wire(shape)[2]
            slots = slots[
                :: -1 if flip != upside_down else 1, :: -1 if mirror != upside_down else 1
            ]
            band, x = np.divmod(np.argsort(-slots, axis=None), width)
            weight = (1 if mirror or flip else 4) * (1 if name == "block" else 2)
            routes.setdefault(tuple(zip(x.tolist(), band.tolist(), strict=True)), weight)
    return routes


def continued(start: Sequence[Cell], width: int, bands: int) -> Route:
    """`start`, and then each time the step that followed the most similar stretch before.

    It stops where every such step would leave the strip or meet itself.
    """
    cells = list(start)
    free = set(itertools.product(range(width), range(bands))) - set(cells)
    steps: list[Cell] = []
    alike: list[int] = []  # for each step, how many before it equal the latest ones

    def note(step: Cell) -> None:
        alike[:] = [0, *(n + 1 if s == step else 0 for n, s in zip(alike, steps, strict=True))]
        steps.append(step)

    for before, after in itertools.pairwise(cells):
        note((after[0] - before[0], after[1] - before[1]))
    while free and cells:
        x, band = cells[-1]
        possible = [at for at, step in enumerate(steps) if (x + step[0], band + step[1]) in free]
        if not possible:
            break
        step = steps[max(possible, key=alike.__getitem__)]
        cells.append((x + step[0], band + step[1]))
        free.remove(cells[-1])
        note(step)
    return tuple(cells)


def with_unused(start: Route, leds: Route) -> Iterator[Route]:
    """`start` and then the rest of `leds`: with no more gaps, or with the last chip's in each.

    The likelier comes first.
    """
    rest = leds[len(start) - start.count(None) :]
    unused = [at for at, cell in enumerate(start) if cell is None]
    # The first chip is a poor example, since it may also have the outputs that are left over.
    since = max(len(start) - OUTPUTS, OUTPUTS) if unused and unused[-1] >= OUTPUTS else 0
    gaps = {at % OUTPUTS for at in unused if at >= since}
    if not 0 < len(gaps) < OUTPUTS:
        yield start + rest
        return
    repeated = list(start)
    for cell in rest:
        while len(repeated) % OUTPUTS in gaps:
            repeated.append(None)
        repeated.append(cell)
    fills_chips = not since and len(leds) % (OUTPUTS - len(gaps)) == 0
    likely = fills_chips or unused[-1] - OUTPUTS in unused
    both = tuple(repeated), start + rest
    yield from both if likely else reversed(both)
