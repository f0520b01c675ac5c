"""Fonts that draw a line of text with every pixel fully on or off."""

from __future__ import annotations

import functools
import io
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from spwm.spec.errors import InputError
from spwm.spec.files import decode_text, read_bytes

from . import pixel_font

MAX_SIZE = 512
_SMALLEST_LEGIBLE = 9  # of an outline font
_MAX_FONT_BYTES = 64 << 20
_OPENTYPE = b"\0\1\0\0", b"OTTO", b"true", b"ttcf"
_FOLDERS = (
    "~/.local/share/fonts",
    "~/.fonts",
    "/usr/local/share/fonts",
    "/usr/share/fonts",
    "~/Library/Fonts",
    "/Library/Fonts",
    "/System/Library/Fonts",
    "$LOCALAPPDATA/Microsoft/Windows/Fonts",
    "$WINDIR/Fonts",
)
_SUFFIX = re.compile(r"\.(tt[fc]|ot[fcb]|bdf|pcf(\.gz)?)$", re.IGNORECASE)
# Tried in turn for text that the built-in font can't draw.
_FALLBACKS = ("DejaVu Sans", "Noto Sans", "Noto Sans CJK", "Arial", "Arial Unicode", "msyh")
_NO_CHARACTER = "\U0010ffff"


class Box(NamedTuple):
    """What a line takes up, from the left end of its baseline. Down is positive."""

    left: int
    top: int
    right: int
    bottom: int

    def times(self, factor: int) -> Box:
        return Box(*(factor * edge for edge in self))


class Font(Protocol):
    @property
    def sizes(self) -> Sequence[int]:
        """Those that are chosen from when none is asked for, in pixels and rising."""

    def has(self, character: str) -> bool: ...

    def box(self, line: str, size: int) -> Box: ...

    def draw(self, line: str, size: int) -> NDArray[np.bool]:
        """The pixels of its box."""


class BuiltIn:
    sizes = range(pixel_font.HEIGHT, MAX_SIZE + 1, pixel_font.HEIGHT)

    def has(self, character: str) -> bool:
        return pixel_font.glyph(character) is not None

    def box(self, line: str, size: int) -> Box:
        return self._ink(line)[0].times(_factor(size))

    def draw(self, line: str, size: int) -> NDArray[np.bool]:
        return _enlarged(self._ink(line)[1], _factor(size))

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def _ink(line: str) -> tuple[Box, NDArray[np.bool]]:
        dots = pixel_font.draw(line)
        baseline = len(dots) - 1
        lit = np.flatnonzero(dots.any(axis=1)).tolist() or [baseline - 1]
        top, bottom = lit[0], lit[-1] + 1
        return Box(0, top - baseline, dots.shape[1], bottom - baseline), dots[top:bottom]


class FileFont:
    """Through FreeType. A bitmap font has a few sizes of its own, which grow by whole factors."""

    def __init__(self, path: Path) -> None:
        self._path, self._data = path, read_bytes(path, _MAX_FONT_BYTES)
        self._listed: set[int] | None = None
        if decode_text(self._data[:256]).lstrip().startswith("STARTFONT"):  # BDF, which is text
            lines = decode_text(self._data).strip().split("\n")
            self._data = "".join(f"{line.strip()}\n" for line in lines).encode()
            self._listed = set(map(int, re.findall(rb"(?m)^ENCODING\s+(\d{1,9})", self._data)))
        self._face = functools.lru_cache(maxsize=4)(self._open)
        self._bitmap = not (self._opens(_SMALLEST_LEGIBLE) and self._opens(MAX_SIZE))
        # For each size, the one that it is drawn at: the largest that there is, for its detail.
        self._drawn_at = {
            size: own
            for own in (self._own_sizes() if self._bitmap else ())
            for size in range(own, MAX_SIZE + 1, own)
        }
        self.sizes = sorted(
            self._drawn_at if self._bitmap else range(_SMALLEST_LEGIBLE, MAX_SIZE + 1)
        )
        if not self.sizes:
            raise InputError(
                f"{path} is not a font, or is damaged", "name a TTF, OTF, BDF or PCF file."
            )

    def has(self, character: str) -> bool:
        if self._listed is not None:
            return ord(character) in self._listed
        size = self.sizes[0] if self._bitmap else 32
        unknown = self.draw(_NO_CHARACTER, size)
        return character == " " or not np.array_equal(self.draw(character, size), unknown)

    def box(self, line: str, size: int) -> Box:
        size, factor = self._split(size)
        try:
            return Box(*map(int, self._face(size).getbbox(line, "1", anchor="ls"))).times(factor)
        except OSError as error:
            raise self._damaged(error) from error

    def draw(self, line: str, size: int) -> NDArray[np.bool]:
        size, factor = self._split(size)
        left, top, right, bottom = self.box(line, size)
        image = Image.new("1", (max(right - left, 1), max(bottom - top, 1)))
        try:
            ImageDraw.Draw(image).text((-left, -top), line, 1, self._face(size), "ls")
        except OSError as error:
            raise self._damaged(error) from error
        return _enlarged(np.asarray(image)[: bottom - top, : right - left], factor)

    def _own_sizes(self) -> list[int]:
        opened = filter(self._opens, range(1, MAX_SIZE + 1))
        # Only OpenType holds several, and a large font of another kind is slow to open.
        return list(itertools.islice(opened, None if self._data.startswith(_OPENTYPE) else 1))

    def _split(self, size: int) -> tuple[int, int]:
        """The size to draw at, and the factor to enlarge that by."""
        if not self._bitmap:
            return size, 1
        size = max((each for each in self.sizes if each <= size), default=self.sizes[0])
        return self._drawn_at[size], size // self._drawn_at[size]

    def _open(self, size: int) -> ImageFont.FreeTypeFont:
        return ImageFont.truetype(io.BytesIO(self._data), size)

    def _opens(self, size: int) -> bool:
        try:
            self._open(size)
        except OSError:
            return False
        return True

    def _damaged(self, error: OSError) -> InputError:
        return InputError(f"{self._path} can't draw this text: {error}", "try another font.")


@functools.lru_cache(maxsize=8)
def find_font(name: str) -> Font:
    """By a file's path, or by the name of an installed one in any spelling."""
    path = Path(os.path.expanduser(name))
    if os.path.exists(path):
        return FileFont(path)
    installed = _installed()
    if found := installed.get(_key(name)):
        return FileFont(found)
    some = ", ".join(sorted((_SUFFIX.sub("", p.name) for p in installed.values()), key=len)[:3])
    raise InputError(
        f"there is no font file {name}, and no installed font of that name",
        "give the path of a TTF, OTF, BDF or PCF file"
        + (f", or a name such as {some}." if some else "."),
    )


def default_fonts() -> Iterator[Font]:
    """The built-in one, then any common ones that are installed."""
    yield BuiltIn()
    for name in _FALLBACKS:
        with suppress(InputError):
            yield find_font(name)


@functools.cache
def _installed() -> dict[str, Path]:
    found: dict[str, Path] = {}
    for folder in _FOLDERS:
        for parent, _, names in os.walk(os.path.expanduser(os.path.expandvars(folder))):
            for name in sorted(filter(_SUFFIX.search, names)):
                found.setdefault(_key(name), Path(parent, name))
    return found


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", _SUFFIX.sub("", name).casefold()).removesuffix("regular")


def _factor(size: int) -> int:
    return max(size // pixel_font.HEIGHT, 1)


def _enlarged(dots: NDArray[np.bool], factor: int) -> NDArray[np.bool]:
    return dots.repeat(factor, axis=0).repeat(factor, axis=1)
