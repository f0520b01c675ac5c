"""From the grey words of frames back to pictures."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spwm.spec.panel import Panel

Picture = NDArray[np.uint8]

MAX_ON_SHEET = 64


def recover(
    words: NDArray[np.uint16], places: Sequence[tuple[int, int]], panel: Panel, whole_map: bool
) -> Picture:
    """Puts each plane at its lane and colour, through the panel's map and grey curve.

    Lanes that were not recorded are black with `whole_map`, and cut off without.
    """
    curve = np.array(panel.grey_words())
    levels = np.searchsorted((curve[1:] + curve[:-1]) / 2, words).astype(np.uint8)
    levels[(levels == 0) & (words > 0)] = 1  # what is lit stays lit
    picture = np.zeros((panel.height, panel.width, 3), np.uint8)
    lines, slots = min(words.shape[1], panel.scan), min(words.shape[2], panel.pixel_map.slots)
    for plane, (lane, colour) in zip(levels, places, strict=True):
        if lane < panel.lanes:
            x, y = (axis[lane, :lines, :slots] for axis in (panel.pixel_map.x, panel.pixel_map.y))
            fitted = x >= 0
            picture[y[fitted], x[fitted], panel.order[colour]] = plane[:lines, :slots][fitted]
    lanes = 1 + max(lane for lane, _ in places)
    return picture if whole_map else picture[: lanes * panel.scan]
