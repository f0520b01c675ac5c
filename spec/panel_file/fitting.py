"""From one panel's wiring back to the `[layout]` table that describes it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .wirings import PATTERNS, Band, Grid, Shape, Wiring

Layout = dict[str, object]

_FIRST_BANDS: tuple[Band, ...] = ("lower", "upper", "alternate")


def fit_layout(
    lane: Grid, line: Grid, slot: Grid, scan: int, slots: int, *, sideways: bool = False
) -> Layout:
    """The `[layout]` that wires a panel so: a named pattern where one fits, or else a table.

    `lane`, `line` and `slot` are indexed [y, x], and give each pixel an output of its own. `slots`
    is the length of the panel's chain, used or not. The panel file's width and height are those
    of the arrays. Only `sideways` allows a `rotate` of 90 or 270, with which they swap.
    """
    used, unused = np.unique(slot), _unused(slot, slots)
    # What is left over in the last chip need not be named.
    skip = {"skip": unused} if used[-1] >= len(used) or len(unused) >= 16 else {}
    wiring = np.stack([lane, line, np.searchsorted(used, slot)])

    for degrees in (0, 180, 90, 270) if sideways else (0, 180):
        for mirror in (False, True):
            upright = np.rot90(wiring[:, :, ::-1] if mirror else wiring, -degrees // 90, (1, 2))
            if layout := _named_layout(upright, scan):
                turn = {"rotate": degrees, "mirror": mirror}
                return layout | skip | {key: value for key, value in turn.items() if value}

    y, x = np.indices(lane.shape)
    entries = np.stack([x, y, *wiring], axis=-1).reshape(-1, 5)
    return {"pattern": "table", **skip, "table": entries.tolist()}


def settle_layout(
    lane: Grid, line: Grid, slot: Grid, scan: int, slots: int, *, sideways: bool = False
) -> Layout:
    """`fit_layout`, with the further lanes and spare outputs that a plan doubts if left unsaid."""
    layout = fit_layout(lane, line, slot, scan, slots, sideways=sideways)
    if layout["pattern"] not in ("straight", "table") and lane.max() > 1:
        layout.setdefault("lanes", list(range(lane.max() + 1)))
    if unused := _unused(slot, slots):
        layout.setdefault("skip", unused)
    return layout


def _unused(slot: Grid, slots: int) -> list[int]:
    return list(np.setdiff1d(np.arange(16 * math.ceil(slots / 16)), slot).tolist())


def _named_layout(wiring: Grid, scan: int) -> Layout | None:
    lane, line, slot = wiring
    height, width = lane.shape
    shape = Shape(width, height, scan)
    if scan > height or not np.array_equal(line, shape.grid()[1] % scan):
        return None
    for layout, (pattern_lane, _, pattern_slot) in _candidates(shape):
        if not np.array_equal(slot, pattern_slot):
            continue
        lanes = np.zeros(pattern_lane.max() + 1, dtype=np.int64)
        lanes[pattern_lane] = lane
        if np.array_equal(lanes[pattern_lane], lane) and len(set(lanes)) == len(lanes):
            in_order = np.array_equal(lanes, np.arange(len(lanes)))
            return layout if in_order else layout | {"lanes": lanes.tolist()}
    return None


def _candidates(shape: Shape) -> Iterator[tuple[Layout, Wiring]]:
    """Each pattern that a panel of this shape may have, those with fewer keys first."""
    for name, pattern in PATTERNS.items():
        has_bands = pattern.bands == 1 or shape.height % (pattern.bands * shape.scan) == 0
        if name != "block" and has_bands and shape.width % pattern.columns == 0:
            yield {"pattern": name}, pattern.wire(shape)
    if shape.height % (2 * shape.scan):
        return
    for block in (size for size in range(1, shape.width + 1) if shape.width % size == 0):
        for band in _FIRST_BANDS:
            blocks = Shape(shape.width, shape.height, shape.scan, block, band)
            layout = {"pattern": "block", "block": block, "first_band": band}
            yield layout, PATTERNS["block"].wire(blocks)
