"""Pictures for people to look at: the panel as round LEDs, and a sheet of frames."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

from spwm.spec.files import replacing

_DRAWN_WIDTH = 1024
_MASK_LEVEL, _UNLIT_LEVEL = 10, 26  # the black plastic, and an LED that is off
_GUTTER = 2
_GUTTER_GREY = 96


def draw_panel(
    picture: NDArray[np.uint8], pitch: int | None = None, covered: NDArray[np.bool_] | None = None
) -> NDArray[np.uint8]:
    """The picture as round LEDs, `pitch` pixels apart, that glow on a black mask.

    With `covered`, only the pixels that it marks have an LED.
    """
    height, width = picture.shape[:2]
    pitch = pitch or min(max(_DRAWN_WIDTH // max(width, height), 4), 24)
    offsets = np.arange(pitch) - (pitch - 1) / 2
    radius = np.hypot(offsets[:, None], offsets)
    dot = np.clip(0.40 * pitch - radius + 0.5, 0, 1).astype(np.float32)[..., None]

    def spread(values: NDArray[Any]) -> NDArray[Any]:
        return np.pad(values, ((1, 1), (1, 1), (0, 0))).repeat(pitch, 1).repeat(pitch, 0)

    covered = np.ones((height, width), np.bool_) if covered is None else covered
    leds = spread(covered[..., None].repeat(3, 2))
    dots = np.tile(dot, (1, width + 2, 3))
    colour = spread(picture)
    glow = np.asarray(Image.fromarray(colour).filter(ImageFilter.GaussianBlur(0.6 * pitch)))
    drawn = np.empty_like(colour)
    for top in range(0, len(drawn), pitch):  # in strips, which stay in the processor's cache
        strip = slice(top, top + pitch)
        cover = leds[strip] * dots
        lens = _UNLIT_LEVEL + colour[strip] * np.float32(1 - _UNLIT_LEVEL / 255)
        mask = _MASK_LEVEL + glow[strip] * np.float32(0.35)
        drawn[strip] = np.rint(cover * lens + (1 - cover) * mask)
    return drawn


def save_picture(path: Path, picture: NDArray[np.uint8]) -> None:
    with replacing(path) as scratch:
        Image.fromarray(picture).save(scratch, "PNG", compress_level=3)


def contact_sheet(pictures: Sequence[NDArray[np.uint8]]) -> NDArray[np.uint8]:
    """Pictures of one size in a grid, left to right and then down."""
    height, width = (side + _GUTTER for side in pictures[0].shape[:2])
    columns = min(math.ceil(math.sqrt(len(pictures) * height / width)), len(pictures))
    rows = math.ceil(len(pictures) / columns)
    sheet = np.full((rows * height, columns * width, 3), _GUTTER_GREY, np.uint8)
    for number, picture in enumerate(pictures):
        row, column = divmod(number, columns)
        sheet[row * height :, column * width :][: len(picture), : picture.shape[1]] = picture
    return sheet[:-_GUTTER, :-_GUTTER]
