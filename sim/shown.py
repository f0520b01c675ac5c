"""From the light of the model's LEDs to pictures."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spwm.spec.panel import Panel

from .model import Cycle

FULL_BRIGHTNESS = 255


def arrange(panel: Panel, by_led: NDArray[Any]) -> NDArray[Any]:
    """Moves the model's (planes, rows, slots) to their places, as height x width x RGB."""
    pixel_map = panel.pixel_map
    fitted = pixel_map.x >= 0
    y, x = pixel_map.y[fitted], pixel_map.x[fitted]
    picture = np.zeros((panel.height, panel.width, 3), by_led.dtype)
    for pin, colour in enumerate(panel.order):
        picture[y, x, colour] = by_led[pin::3][fitted]
    return picture


def dimmed_words(panel: Panel, brightness: int) -> NDArray[np.int64]:
    """For each 8-bit value, the word that the chips get at the link's code `brightness`."""
    words = np.array(panel.grey_words(), np.int64) * (brightness + brightness // 128) >> 8
    spare = 16 - panel.mode.depth if panel.align == "left" else 0
    return words >> spare << spare


def grey_values(panel: Panel, brightness: int = FULL_BRIGHTNESS) -> NDArray[np.int64]:
    """For each 8-bit value, the PWM steps for which it is lit in a whole cycle."""
    words, mode = dimmed_words(panel, brightness), panel.mode
    if not panel.chip.sram:  # a row that lasts longer than its depth needs plays each word again
        return words * mode.steps >> 16
    return words >> (16 - mode.depth if panel.align == "left" else 0)


def shown_picture(
    cycle: Cycle | None,
    panel: Panel,
    wired: Panel | None = None,
    current: NDArray[np.float64] | float = 1.0,
) -> NDArray[np.uint8]:
    """The light of `cycle`, times `current`, back through the gamma curve of `panel`.

    `wired` is the panel that gave the light, if that is another. With no cycle it is dark.
    """
    wired = wired or panel
    if cycle is None:
        return np.zeros((wired.height, wired.width, 3), np.uint8)
    # Both sides as shares of the time for which the LED's row is selected.
    light = cycle.lit * current / cycle.full_scale
    mode = panel.mode
    steps = (
        mode.sections * -(-(1 << mode.depth) // mode.sections) if panel.chip.sram else mode.steps
    )
    # Of the values that share a level the lowest is taken, so that black stays black.
    levels, values = np.unique(grey_values(panel) / steps, return_index=True)
    nearest = ((levels[1:] + levels[:-1]) / 2).searchsorted(arrange(wired, light))
    return values[nearest].astype(np.uint8)
