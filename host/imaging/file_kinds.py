"""What a file that can't be shown is instead, and whether a video's file is all there."""

from __future__ import annotations

import os
import re
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

from spwm.spec.errors import InputError
from spwm.spec.files import decode_text

FilePath = str | os.PathLike[str]

_HEAD_BYTES = 4096
_MOST_BOXES = 100_000


class Kind(NamedTuple):
    name: str
    fix: str

    def error(self, path: FilePath) -> InputError:
        return InputError(f"{path} is {self.name}", self.fix)


_EXPORT = "export it as PNG or JPEG."
_AGAIN = "save or download it again."

HEIC = Kind(
    "a HEIC photograph, which needs pillow-heif",
    "install spwm with its `heic` extra, or run `pip install pillow-heif` in spwm's environment. "
    "Or export it as JPEG.",
)
_SVG = Kind(
    "an SVG drawing, and spwm reads only pictures made of pixels",
    "export it as PNG, as with `inkscape FILE.svg -o FILE.png` or "
    "`rsvg-convert FILE.svg -o FILE.png`.",
)
_PDF = Kind(
    "a PDF document, not a picture",
    "export its pages as PNG, as with `pdftoppm -png FILE.pdf page`, and name those.",
)
_OFFICE = Kind("a document or a presentation, not a picture", "export its pages as PNG.")
_BROKEN = "picture that is cut off or damaged"

_BY_BYTES = (
    (rb"\Z", Kind("empty, so it is not a picture", _AGAIN)),
    (rb"....ftyp(?:....){0,8}?avif", Kind(f"an AVIF {_BROKEN}, or is too new for Pillow", _EXPORT)),
    (rb"....ftyp(?:hei[cxms]|mif[12])", HEIC),
    (rb"....ftypcrx |FUJIFILMCCD|IIRO|IIU\0", Kind("a camera's raw file", _EXPORT)),
    (rb"\xff\x0a|\0\0\0\x0cJXL ", Kind("a JPEG XL picture, which spwm can't read", _EXPORT)),
    (rb"\x89PNG", Kind(f"a PNG {_BROKEN}", _AGAIN)),
    (rb"\xff\xd8\xff", Kind(f"a JPEG {_BROKEN}", _AGAIN)),
    (rb"GIF8[79]a", Kind(f"a GIF {_BROKEN}", _AGAIN)),
    (rb"RIFF....WEBP", Kind(f"a WebP {_BROKEN}", _AGAIN)),
    (rb"II\*\0|MM\0\*", Kind(f"a TIFF {_BROKEN}, or a camera's raw file", _EXPORT)),
    (rb"\s*%PDF-", _PDF),
    (rb"%!PS|\xc5\xd0\xd3\xc6", Kind("a PostScript drawing, not a picture of pixels", _EXPORT)),
    (rb"gimp xcf", Kind("GIMP's own file", _EXPORT)),
    (rb"....\xe0\xa5..[^\0].[^\0].[\x08\x10\x20]\0", Kind("Aseprite's own file", "export a GIF.")),
    (rb"\xd0\xcf\x11\xe0|PK\x03\x04.*(?:\[Content_Types\]|vnd\.oasis|ppt/|word/)", _OFFICE),
    (
        rb"PK\x03\x04|7z\xbc\xaf|Rar!|\x1f\x8b\x08",
        Kind("an archive, not a picture", "unpack it, and name the folder or the files."),
    ),
)
_PROLOGUE = r"\s*(?:<[?!][^<>]*>\s*|<!DOCTYPE[^<>]*)*"
_BY_TEXT = (
    (rf"{_PROLOGUE}<(?:!DOCTYPE |\w+:)?svg\b", _SVG),
    (
        rf"{_PROLOGUE}<(?:!DOCTYPE )?html\b",
        Kind("a web page, not a picture", "open it in a browser, and save the picture itself."),
    ),
    (
        r"version https://git-lfs",
        Kind("a Git LFS pointer, not the file itself", "run `git lfs pull`."),
    ),
)


def kind_of(path: FilePath) -> Kind | None:
    """For a file that Pillow can't open. None if it may be a video."""
    if not os.path.isfile(path):  # a pipe can't be read twice
        return None
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    if head and Path(path).suffix.lower() == ".svgz":
        return _SVG
    for signature, kind in _BY_BYTES:
        if re.match(signature, head, re.DOTALL):
            return kind
    text = re.sub(r"<!--.*?-->", "", decode_text(head), flags=re.DOTALL)
    for opening, kind in _BY_TEXT:
        if re.match(opening, text, re.IGNORECASE):
            return kind
    return _SVG if Path(path).suffix.lower() == ".svg" else None


def shortfall(path: FilePath) -> str | None:
    """How an MP4, QuickTime, Matroska, WebM or AVI file shows that it is cut off, if it does."""
    with open(path, "rb") as file:
        size, head = os.fstat(file.fileno()).st_size, file.read(_HEAD_BYTES)
        promised, indexed = 0, True
        if head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide"):
            promised, indexed = _boxes(file, size)
        elif head.startswith(b"\x1a\x45\xdf\xa3"):
            promised = _segment_end(head)
        elif head.startswith(b"RIFF") and head[8:12] == b"AVI " and head[4:8] != b"\xff" * 4:
            promised = 8 + int.from_bytes(head[4:8], "little")
    if not indexed:
        return f"it ends after {size:,} bytes, without the index that it takes to play an MP4"
    return f"it has only {size:,} of {promised:,} bytes" if promised > size else None


def _boxes(file: BinaryIO, size: int) -> tuple[int, bool]:
    """Where an MP4's last box of video ends, and whether its index is whole."""
    at, end, indexed = 0, 0, False
    for _ in range(_MOST_BOXES):
        if at + 8 > size:
            break
        file.seek(at)
        length, name, long_length = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\xff"))
        length = long_length if length == 1 else length
        if length < 8:  # 0 is "to the end of the file"
            return end, indexed or name == b"moov"
        at += length
        indexed = indexed or (name == b"moov" and at <= size)
        if name in (b"moov", b"moof", b"mdat"):  # phones append other things, which are no boxes
            end = at
    return end, indexed


def _segment_end(head: bytes) -> int:
    """Of a Matroska file, or 0 if it was recorded live and doesn't say."""
    before, _, rest = head.partition(b"\x18\x53\x80\x67")
    if len(rest) < 8 or not rest[0]:
        return 0
    digits = 9 - rest[0].bit_length()
    unknown = (1 << 7 * digits) - 1
    length = int.from_bytes(rest[:digits]) & unknown
    return 0 if length == unknown else len(before) + 4 + digits + length
