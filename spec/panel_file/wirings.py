"""The ways in which one panel's pixels are wired to lanes, scan lines and slots."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.int64]
Wiring = tuple[Grid, Grid, Grid]  # the lane, line and slot of each pixel, indexed [y, x]
Band = Literal["upper", "lower", "alternate"]


@dataclass(frozen=True)
class Shape:
    """One panel. `block` and `first_band` matter to the pattern "block" alone."""

    width: int
    height: int
    scan: int
    block: int = 1
    first_band: Band = "lower"

    def grid(self) -> tuple[Grid, Grid]:
        y, x = np.indices((self.height, self.width), dtype=np.int64)
        return x, y


@dataclass(frozen=True)
class NamedWiring:
    """`bands` rows of a lane are lit at once, and the width is a multiple of `columns`."""

    wire: Callable[[Shape], Wiring]
    bands: int = 1
    columns: int = 1


def _straight(shape: Shape) -> Wiring:
    x, y = shape.grid()
    return y // shape.scan, y % shape.scan, x


def _split(shape: Shape) -> Wiring:
    x, y = shape.grid()
    half = shape.width // 2
    return 2 * (y // shape.scan) + x // half, y % shape.scan, x % half


def _two_bands(shape: Shape, slot: Callable[[Grid, Grid], Grid]) -> Wiring:
    """`slot` is given x and the band, which is 0 for the upper of the two rows that are lit."""
    x, y = shape.grid()
    return y // (2 * shape.scan), y % shape.scan, slot(x, y // shape.scan % 2)


def _blocks(shape: Shape, block: int, first_band: Band) -> Wiring:
    def slot(x: Grid, band: Grid) -> Grid:
        first = {"upper": 0, "lower": 1, "alternate": 1 - x // block % 2}[first_band]
        return 2 * block * (x // block) + x % block + block * (band != first)

    return _two_bands(shape, slot)


def _spiral(shape: Shape) -> Wiring:
    quarter = shape.width // 4

    def slot(x: Grid, band: Grid) -> Grid:
        within = np.where(band == 0, quarter - 1 - x % quarter, quarter + x % quarter)
        return 2 * quarter * (x // quarter) + within

    return _two_bands(shape, slot)


def _zn_mirror(shape: Shape) -> Wiring:
    return _two_bands(
        shape, lambda x, band: np.where(band == 0, x + 8 * ((x + 4) // 8), x + 8 * (x // 8) + 4)
    )


def _kaler(shape: Shape) -> Wiring:
    x, y = shape.grid()
    band = y // shape.scan % 4
    within = np.where(band % 2 == 0, 7 - x % 8, 8 + x % 8)
    slot = np.where(band < 2, 2 * shape.width, 0) + 16 * (x // 8) + within
    return y // (4 * shape.scan), y % shape.scan, slot


PATTERNS = {
    "straight": NamedWiring(_straight),
    "split": NamedWiring(_split, columns=2),
    "stripe": NamedWiring(lambda s: _blocks(s, s.width, "lower"), bands=2),
    "flipped-stripe": NamedWiring(lambda s: _blocks(s, s.width, "upper"), bands=2),
    "checkered": NamedWiring(lambda s: _blocks(s, s.width // 2, "lower"), bands=2, columns=2),
    "z-stripe": NamedWiring(lambda s: _blocks(s, 8, "upper"), bands=2, columns=8),
    "z-stripe-uneven": NamedWiring(lambda s: _blocks(s, 8, "lower"), bands=2, columns=8),
    "block": NamedWiring(lambda s: _blocks(s, s.block, s.first_band), bands=2),
    "spiral": NamedWiring(_spiral, bands=2, columns=4),
    "zn-mirror-z-stripe": NamedWiring(_zn_mirror, bands=2, columns=8),
    "kaler-2-scan": NamedWiring(_kaler, bands=4, columns=8),
}
