"""Text as frames: still if it fits, and else scrolling. See docs/pictures.md."""

from __future__ import annotations

import bisect
import itertools
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import ImageColor

from spwm.spec.errors import InputError

from .frames import MAX_FPS, Frame
from .imaging.file_kinds import FilePath
from .imaging.fonts import MAX_SIZE, Box, Font, default_fonts, find_font
from .imaging.pixel_font import ACCENT_ROWS
from .paces import DEFAULT_SPEED

Colour = str | Sequence[int]

MAX_CHARACTERS = 5_000
_SLOWEST = 0.1
_MAX_DRAWN_PIXELS = 50_000_000
# Scrolling text is no taller than the width over this, so that a word or so is in view.
_WIDTHS_A_SIZE = 4


def text_frames(
    text: str,
    width: int,
    height: int,
    *,
    colour: Colour = "white",
    background: Colour = "black",
    font: FilePath | None = None,
    size: int | None = None,
    scroll: bool = False,
    speed: float = DEFAULT_SPEED,
) -> Iterator[Frame]:
    """Centred lines of text, in which every pixel has one of the two colours.

    Text that fits is one still, as large as it can be or of `size` pixels. Text that is too wide,
    or any with `scroll`, comes in from the right and leaves on the left at `speed` pixels a second.
    `font` is a file or an installed font's name. Characters that it lacks are warned of.
    """
    palette = np.array([parse_colour(background), parse_colour(colour)], np.uint8)
    if not _SLOWEST <= speed <= MAX_FPS:
        raise InputError(
            f"a speed of {speed:g} pixels a second is out of range", f"use {_SLOWEST} to {MAX_FPS}."
        )
    if size is not None and not 4 <= size <= MAX_SIZE:
        raise InputError(f"a font size of {size} is out of range", f"use 4 to {MAX_SIZE} pixels.")
    lines = _lines(text)
    face = _font_for(set("".join(lines)), font)
    ink = _draw(lines, face, size or _best_size(lines, face, width, height, scroll), height)
    if ink.shape[1] <= width and not scroll:
        spare = width - ink.shape[1]
        still = np.pad(ink, ((0, 0), (spare // 2, spare - spare // 2)))
        return iter([Frame(palette[still])])
    band = np.pad(ink, ((0, 0), (width - 1, width)))
    steps = range(ink.shape[1] + width)
    return (Frame(palette[band[:, x : x + width]], 1 / speed) for x in steps)


def parse_colour(colour: Colour) -> tuple[int, ...]:
    """Red, green and blue from a CSS colour, bare hex digits, "255,128,0" or three numbers."""
    try:
        if not isinstance(colour, str):
            levels = tuple(map(int, colour))
        elif re.fullmatch(r"[\d\s]+(,[\d\s]+){2}", colour):
            levels = tuple(map(int, colour.split(",")))
        else:
            levels = ImageColor.getrgb(
                re.sub(r"^(?:0x)?(?=[\da-f]{6}$|[\da-f]{3}$)", "#", "".join(colour.lower().split()))
            )
    except (ValueError, TypeError):
        levels = ()
    if len(levels) != 3 or not all(0 <= level <= 255 for level in levels):
        raise InputError(
            f"{colour!r} is not a colour", "give a name such as orange, or ff8000, or 255,128,0."
        )
    return levels


def _lines(text: str) -> list[str]:
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"the text has {len(text):,} characters, and the limit is {MAX_CHARACTERS:,}",
            "shorten it.",
        )
    # A byte-order mark, an emoji's variation selector and control codes have nothing to draw.
    text = re.sub("[\0-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufe00-\ufe0f\ufeff]", "", text)
    text = re.sub("[\ud800-\udfff]", "\ufffd", text)  # bytes of an argument that were not UTF-8
    text = unicodedata.normalize("NFC", text).replace("\t", " ")
    return text.strip("\r\n").splitlines() or [""]


def _font_for(characters: set[str], name: FilePath | None) -> Font:
    tried = []
    for font in default_fonts() if name is None else [find_font(str(name))]:
        lacking = sorted(itertools.filterfalse(font.has, characters))
        if not lacking:
            return font
        tried.append((lacking, font))
    lacking, font = min(tried, key=lambda trial: len(trial[0]))
    some = ", ".join(f"{each} (U+{ord(each):04X})" for each in lacking[:3])
    more = f" and {len(lacking) - 3:,} more" if len(lacking) > 3 else ""
    warnings.warn(f"The font lacks {some}{more}. Choose another font to see them.", stacklevel=3)
    return font


def _layout(lines: list[str], font: Font, size: int, height: int) -> tuple[list[Box], int, int]:
    """Each line's box on the whole, and the width and height of that."""
    boxes = [font.box(line, size) for line in lines]
    gap, width = max(size // 8, 1), max(box.right - box.left for box in boxes)
    capital = -font.box("H", size).top if len(lines) > 1 else 0
    for tight in (False, True):  # where room is short, the tails of letters hang into the gap
        placed, y = [], 0
        for box in boxes:
            across, down = box.right - box.left, box.bottom - box.top
            y += max(capital + box.top, 0) if capital else 0  # small letters take no less room
            left = (width - across) // 2
            placed.append(Box(left, y, left + across, y + down))
            y += down + (0 if tight and box.bottom >= gap else gap)
        if placed[-1].bottom <= height:
            break
    return placed, width, placed[-1].bottom


def _best_size(lines: list[str], font: Font, width: int, height: int, scroll: bool) -> int:
    def largest(sizes: Sequence[int], room: float) -> int | None:
        def too_large(size: int) -> bool:
            _, across, down = _layout(lines, font, size, height)
            return across > room or down > height

        fitting = bisect.bisect_left(sizes, True, key=too_large)
        return sizes[fitting - 1] if fitting else None

    sizes = [size for size in font.sizes if size <= 1.5 * height]
    if not scroll and (still := largest(sizes, width)):
        return still
    moving = [size for size in sizes if size <= width / _WIDTHS_A_SIZE]
    return largest(moving, np.inf) or font.sizes[0]


def _draw(lines: list[str], font: Font, size: int, height: int) -> NDArray[np.uint8]:
    """The text, as wide as it is and centred in `height`: 1 where it is lit."""
    boxes, across, down = _layout(lines, font, size, height)
    if len(lines) > 1 and down > height:
        raise InputError(
            f"{len(lines):,} lines of size {size} are {down:,} pixels high, and there are {height}",
            "use fewer lines, or a smaller font.",
        )
    if across * max(down, height) > _MAX_DRAWN_PIXELS:
        raise InputError(
            f"the text would take more than the limit of {_MAX_DRAWN_PIXELS:,} pixels",
            "shorten it, or use a smaller font.",
        )
    ink = np.zeros((max(down, height), max(across, 1)), np.uint8)
    middle = ink[(len(ink) - down) // 2 :]
    for line, box in zip(lines, boxes, strict=True):
        middle[box.top : box.bottom, box.left : box.right] = font.draw(line, size) != 0
    excess = len(ink) - height  # if it is little, accents are better lost than the letters' feet
    return ink[excess if excess <= ACCENT_ROWS else excess // 2 :][:height]
