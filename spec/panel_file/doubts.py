"""Warnings for a panel file that can be planned, but probably doesn't describe its panel.

Each is about something that the file leaves open, and says how to settle it.
"""

from __future__ import annotations

import json
from collections.abc import Iterator

import numpy as np

from ..panel import Panel, PixelMap
from ..presets import presets_of
from ..units import TIME
from .table import Table
from .wirings import Shape

_HUB75_LANES = 2
# A smaller panel may well have one lane.
_LEAST_SPLIT_WIDTH, _LEAST_SPLIT_SCAN = 32, 16


def wiring_doubts(panel: Panel, shape: Shape, own: PixelMap, top: Table) -> Iterator[str]:
    """`shape` and `own` are of one panel, and `top` is the whole file."""
    layout = top.table("layout")
    if "table" in layout or not isinstance(layout.get("pattern"), str | None):
        return
    # A preset with a layout is a known panel, which says more than the rules of thumb.
    for name, preset in presets_of(panel.chip.name, shape.width, shape.height, shape.scan):
        if "layout" in preset:
            if missing := list(_left_open(panel, top, preset)):
                yield (
                    f"The preset {name} has this chip, size and scan, but other wiring: "
                    f"{' and '.join(missing)}. If it is your panel, start from `spwm init {name}`."
                )
            return

    lit = own.x >= 0
    lanes = int(lit.any(axis=(1, 2)).sum())
    if "lanes" not in layout and layout.word("pattern") != "straight":
        yield from _lane_doubts(shape, lanes, has_pattern="pattern" in layout)
    unused = np.flatnonzero(~lit.any(axis=(0, 1))).tolist()
    if spare := len(unused) - len(layout.items_of("skip", "")):
        yield (
            f"{spare} of the {own.slots} outputs of a panel's chain are left over, and are "
            "guessed to be the last. Check the width; then name the slots with no LED under "
            f"[layout], as in skip = {unused}."
        )


def _left_open(panel: Panel, top: Table, preset: dict[str, dict[str, object]]) -> Iterator[str]:
    """The preset's wiring keys that the file neither sets nor gets from its row chips' marking."""
    for name in ("layout", "rows"):
        for key, value in preset.get(name, {}).items():
            slow_enough = key == "pulse" and panel.rows.pulse_ns >= (TIME.parse(value) or 0)
            if key not in top.table(name) and not slow_enough:
                yield f"{key} = {json.dumps(value)} under [{name}]"


def _lane_doubts(shape: Shape, lanes: int, has_pattern: bool) -> Iterator[str]:
    if lanes > _HUB75_LANES:
        cure = 'An outdoor panel folds its rows, and needs a pattern under [layout], like "stripe"'
        settle = 'pattern = "straight"'
        if has_pattern:
            cure, settle = "The pattern may be wrong", f"lanes = {list(range(lanes))}"
        yield (
            f"This plans {lanes} lanes of red, green and blue for one panel, but a HUB75 input has "
            f"two (six data pins). {cure}; or the scan is wrong. If the panel does have {lanes} "
            f"lanes, say so with {settle}."
        )
    elif has_pattern:
        return
    elif lanes == 1 and shape.width >= _LEAST_SPLIT_WIDTH and shape.scan >= _LEAST_SPLIT_SCAN:
        yield (
            "This plans one lane, but a HUB75 input has two. A panel whose scan equals its height "
            'usually has its left and right half on one each: set pattern = "split" under '
            "[layout]. Or the scan is half as much. If it does have one lane, say so with "
            'pattern = "straight".'
        )
    elif spare := -shape.height % shape.scan:
        yield (
            f"{spare} of the last lane's {shape.scan} lines are left over. Check height and scan, "
            'which is usually half of it. If both are right, set pattern = "straight" under '
            "[layout]."
        )
