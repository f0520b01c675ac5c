"""A drawing of the panel with its failed LEDs marked."""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from spwm.spec.panel import Panel

from .diagnostics import Diagnostics, leds_of

_DRAWN_SIZE = 1024
_MARGIN, _LEGEND_HEIGHT, _LEGEND_WIDTH, _FONT_SIZE = 36, 28, 900, 13
_BACKGROUND, _TEXT = (14, 14, 16), (210, 210, 210)
_UNTESTED, _BROKEN = (38, 38, 42), (170, 116, 20)
_GOOD, _PARTLY_GOOD = (150, 150, 156), (88, 88, 94)
_FAILED = {"red": (255, 40, 40), "green": (40, 230, 60), "blue": (50, 110, 255)}


def draw_fault_map(panel: Panel, diagnostics: Diagnostics) -> Image.Image:
    """A dot for each pixel, with rulers. A failed LED is a square of its colour in a white ring.

    The panels of a wall are outlined, each with its port and number.
    """
    pitch = min(max(_DRAWN_SIZE // max(panel.width, panel.height), 5), 24)
    offsets = np.arange(pitch) - (pitch - 1) / 2
    dot = np.clip(0.3 * pitch - np.hypot(offsets[:, None], offsets) + 0.5, 0, 1)
    cover = np.tile(dot, (panel.height, panel.width))[..., None]
    dots = _states(panel, diagnostics).repeat(pitch, 0).repeat(pitch, 1)
    grid = np.rint(cover * dots + (1 - cover) * _BACKGROUND).astype(np.uint8)

    width = max(grid.shape[1], _LEGEND_WIDTH) + 2 * _MARGIN
    image = Image.new("RGB", (width, grid.shape[0] + 2 * _MARGIN + _LEGEND_HEIGHT), _BACKGROUND)
    image.paste(Image.fromarray(grid), (_MARGIN, _MARGIN))
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(_FONT_SIZE)

    def middle(index: int) -> float:
        return _MARGIN + (index + 0.5) * pitch

    step = 8 if pitch >= 8 else 16
    for x in range(0, panel.width, step):
        draw.text((middle(x), _MARGIN - 8), str(x), _TEXT, font, anchor="ms")
    for y in range(0, panel.height, step):
        draw.text((_MARGIN - 8, middle(y)), str(y), _TEXT, font, anchor="rm")

    for place in panel.places if panel.own_map else ():
        left, top = _MARGIN + place.x * pitch, _MARGIN + place.y * pitch
        right, bottom = left + place.width * pitch - 1, top + place.height * pitch - 1
        draw.rectangle((left, top, right, bottom), outline=_TEXT)
        label = f"{place.port}:{place.panel}"
        draw.text((left + 6, top + 4), label, _TEXT, font, stroke_width=3, stroke_fill=_BACKGROUND)

    failed: dict[tuple[int, int], list[str]] = {}
    for led in diagnostics.failed_leds:
        failed.setdefault((led.x, led.y), []).append(led.colour)
    for x, y in failed:
        draw.circle((middle(x), middle(y)), max(1.1 * pitch, 9), outline="white", width=2)
    for (x, y), colours in failed.items():
        left, top = _MARGIN + x * pitch, _MARGIN + y * pitch
        for index, colour in enumerate(colours):
            start = left + index * pitch // len(colours)
            draw.rectangle((start, top, left + pitch - 1, top + pitch - 1), _FAILED[colour])

    legend = (
        (_FAILED["red"], f"failed, in its colour ({len(diagnostics.failed_leds):,})"),
        (_GOOD, "passed"),
        (_PARTLY_GOOD, "passed in the colours tested"),
        (_BROKEN, "chain broken or of another length"),
        (_UNTESTED, "not tested"),
    )
    at, line = float(_MARGIN), image.height - _MARGIN
    for swatch, label in legend:
        draw.rectangle((at, line - 6, at + 12, line + 6), swatch)
        draw.text((at + 20, line), label, _TEXT, font, anchor="lm")
        at += draw.textlength(label, font) + 48
    return image


def _states(panel: Panel, diagnostics: Diagnostics) -> NDArray[np.uint8]:
    states = np.full((panel.height, panel.width, 3), _UNTESTED, np.uint8)
    states[~panel.pixel_map.covered] = _BACKGROUND
    tested: Counter[int] = Counter()  # colours, by lane
    # A broken chain is drawn over the whole ones of its lane.
    for chain in sorted(diagnostics.chains, key=lambda chain: not chain.whole):
        lane, colours = leds_of(panel, chain.data_pin)
        tested[lane] += len(colours)
        good = _GOOD if tested[lane] == 3 else _PARTLY_GOOD
        x, y = panel.pixel_map.x[lane], panel.pixel_map.y[lane]
        if diagnostics.tests or not chain.whole:
            states[y[x >= 0], x[x >= 0]] = good if chain.whole else _BROKEN
    return states
