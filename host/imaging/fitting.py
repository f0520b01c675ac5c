"""Turns, scales and crops pixels to the panel, so that each LED gives the light of its part."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from spwm.spec.errors import InputError
from spwm.spec.panel import Panel

from .light import DEFAULT_GAMMA, Gamma, Light, gamma_of, response

Picture = NDArray[np.uint8]  # height x width x RGB

Fit = Literal["contain", "cover", "stretch", "none"]
FITS: tuple[Fit, ...] = get_args(Fit)
Scaling = Literal["average", "nearest"]
SCALINGS: tuple[Scaling, ...] = get_args(Scaling)

# No more than this is ever held as floats, whatever the size of the source.
STRIP_PIXELS = 1 << 17


@dataclass(frozen=True)
class Target:
    """What pictures are fitted to, and how."""

    width: int
    height: int
    fit: Fit = "contain"
    scaling: Scaling = "average"
    gamma: Gamma = DEFAULT_GAMMA

    def __post_init__(self) -> None:
        for what, name, names in ("fit", self.fit, FITS), ("scaling", self.scaling, SCALINGS):
            if name not in names:
                raise InputError(f"unknown {what} {name!r}", f"use one of {', '.join(names)}.")
        if self.width < 1 or self.height < 1:
            raise InputError(f"nothing fits {self.width}x{self.height}", "give at least 1x1.")
        if np.ndim(self.gamma):
            object.__setattr__(self, "gamma", tuple(np.asarray(self.gamma).tolist()))
        response(self.gamma)

    @classmethod
    def of(cls, panel: Panel, fit: Fit = "contain", scaling: Scaling = "average") -> Target:
        return cls(panel.width, panel.height, fit, scaling, gamma_of(panel))


class Orientation(NamedTuple):
    """What sets stored pixels upright, in this order."""

    mirror: bool = False  # left for right
    flip: bool = False  # top for bottom
    transpose: bool = False


class Raster(NamedTuple):
    """Pixels as they are stored, to be read a part at a time."""

    width: int
    height: int
    read: Callable[[slice, slice], NDArray[np.uint8]]  # rows and columns, as RGB or RGBA
    orientation: Orientation = Orientation()
    aspect: float = 1.0  # of a pixel: its width over its height
    tone: NDArray[np.uint8] | None = None  # the value to show for each stored one


class _Axis(NamedTuple):
    """Which stored pixels each LED of a row or a column takes, and how much of each."""

    leds: slice  # of the panel
    stored: slice  # all that they take
    taps: NDArray[np.intp]  # LEDs x taps, counted from `stored.start`
    weights: Light  # LEDs x taps; an LED's add up to 1, and those that are 0 come last


def fitted(raster: Raster, target: Target) -> Picture:
    """The raster on the panel, upright and centred, over black."""
    mirror, flip, transpose = raster.orientation
    width, height = target.width, target.height
    if transpose:
        width, height = height, width
    across, down = _scaled_size(raster, width, height, target.fit)
    scaling = target.scaling
    if scaling == "average" and _is_uneven_art(raster, across, down):
        scaling = "nearest"
    columns = _axis(raster.width, across, width, mirror, scaling)
    rows = _axis(raster.height, down, height, flip, scaling)

    leds = response(target.gamma)
    table = leds.light if raster.tone is None else leds.light[raster.tone]
    picture = np.zeros((height, width, 3), np.uint8)
    shown = picture[rows.leds, columns.leds][:: -1 if flip else 1, :: -1 if mirror else 1]
    strip = max(STRIP_PIXELS // (columns.stored.stop - columns.stored.start), 1)

    def light(top: int, bottom: int) -> Light:
        part = slice(rows.stored.start + top, rows.stored.start + bottom)
        pixels = raster.read(part, columns.stored)
        colour = table.take(pixels[..., :3], mode="wrap")  # the quickest mode; nothing wraps
        if pixels.shape[2] == 4:
            colour *= pixels[..., 3:] / np.float32(255)
        return colour

    def mean_row(top: int, weights: Light) -> Light:
        weights = weights[weights > 0]
        total = np.zeros((), np.float32)
        for at in range(0, len(weights), strip):
            some = weights[at : at + strip]
            total = total + np.einsum("r,rxc->xc", some, light(top + at, top + at + len(some)))
        return total

    for first in range(0, len(shown), strip):
        batch = slice(first, first + strip)
        tops = rows.taps[batch, 0].tolist()
        lines = np.stack(list(map(mean_row, tops, rows.weights[batch])), axis=1)
        means = np.einsum("xt,xtyc->xyc", columns.weights, lines[columns.taps])
        shown[batch] = leds.values(means).swapaxes(0, 1)
    return np.ascontiguousarray(picture.swapaxes(0, 1)) if transpose else picture


def _scaled_size(raster: Raster, width: int, height: int, fit: Fit) -> tuple[int, int]:
    if fit == "stretch":
        return width, height
    wide = raster.width * raster.aspect
    factors = width / wide, height / raster.height
    factor = {"contain": min(factors), "cover": max(factors), "none": 1}[fit]
    return max(round(wide * factor), 1), max(round(raster.height * factor), 1)


def _is_uneven_art(raster: Raster, across: int, down: int) -> bool:
    """Whether it is art of `across` x `down` pixels, enlarged by a factor that is not whole.

    Its edges then miss the LEDs' by a part of a pixel, which an average would show as a fringe.
    """
    width, height = raster.width, raster.height
    if width < 2 * across or height < 2 * down or not (width % across or height % down):
        return False
    columns, rows = np.zeros(width - 1, bool), np.zeros(height - 1, bool)
    strip = max(STRIP_PIXELS // width, 1)
    for top in range(0, height - 1, strip):
        pixels = raster.read(slice(top, min(top + strip + 1, height)), slice(0, width))
        columns |= (pixels[:, 1:] != pixels[:, :-1]).any(axis=0).any(axis=1)
        rows[top : top + strip] = (pixels[1:] != pixels[:-1]).any(axis=(1, 2))
        if not (_between_leds(columns, across) and _between_leds(rows, down)):
            return False
    return True


def _between_leds(changes: NDArray[np.bool], leds: int) -> bool:
    """Whether each change from one pixel to the next is at an LED's edge, and alone there."""
    stored, at = len(changes) + 1, np.flatnonzero(changes) + 1
    edges = (2 * at * leds + stored) // (2 * stored)
    return bool((abs(at * leds - edges * stored) < leds).all() and np.diff(edges).all())


@functools.lru_cache(maxsize=8)
def _axis(stored: int, scaled: int, panel: int, reverse: bool, scaling: Scaling) -> _Axis:
    """For `stored` pixels that span `scaled` LEDs, in the middle of `panel` of them."""
    # Margins and crops are whole LEDs, or the edges of pixel art would fall between two.
    margin, count = (panel - scaled) // 2, min(scaled, panel)
    cropped = max(-margin, 0)
    led = np.arange(count)[:, None] + (scaled - count - cropped if reverse else cropped)
    if scaling == "nearest":
        taps, weights = ((2 * led + 1) * stored - reverse) // (2 * scaled), np.ones((count, 1))
    else:
        # In units that make every edge a whole number, an LED is `stored` long, a pixel `scaled`.
        begin, end = led * stored, (led + 1) * stored
        first, last = begin // scaled, (end - 1) // scaled
        taps = first + np.arange((last - first).max() + 1)
        shared = np.minimum((taps + 1) * scaled, end) - np.maximum(taps * scaled, begin)
        taps, weights = np.minimum(taps, last), shared.clip(0) / stored
    start, low = max(margin, 0), int(taps.min())
    return _Axis(
        slice(start, start + count),
        slice(low, int(taps.max()) + 1),
        taps - low,
        weights.astype(np.float32),
    )
