"""Step 1, from a file to channels. Its contents, not its name, say which reader it needs."""

from __future__ import annotations

import os
import re
import zipfile
from pathlib import Path
from typing import BinaryIO

from spwm.spec.errors import InputError

from . import saleae
from .archive import unzipping
from .dsview import DsViewSource
from .fst import FstSource, is_fst
from .kingst import KingstSource, is_kingst
from .sigrok import SigrokSource
from .source import Source, check_size
from .table import TableSource
from .text import Text
from .vcd import VcdSource

_CLOSED_FORMATS = {
    ".sal": "in Logic 2, choose File, Export Raw Data, CSV.",
    ".logicdata": "in Saleae Logic, export it as CSV or VCD.",
}
_VCD_START = re.compile(rb"(?m)^[ \t]*\$(date|version|timescale|comment|scope|var)\s")


def open_source(path: Path, file: BinaryIO) -> Source:
    """Reads the header of `file`, which must stay open while the source is in use."""
    check_size(file.seek(0, os.SEEK_END))
    file.seek(0)
    start = file.read(32)
    if not start:
        raise _empty()
    if how := _CLOSED_FORMATS.get(path.suffix.lower()):
        raise InputError("it is in its analyser's own format, which spwm doesn't read", how)
    if start.startswith(b"PK"):
        return _open_archive(file)
    if start.startswith(saleae.MARK):
        return saleae.SaleaeSource(path)
    if is_fst(start):
        return FstSource(path, file)
    if is_kingst(file):
        return KingstSource(file)
    text = Text(file)
    first = next(text.blocks(), b"")
    if not first.strip():
        raise _empty()
    return VcdSource(Text(file)) if _VCD_START.search(first[:4096]) else TableSource(Text(file))


def _open_archive(file: BinaryIO) -> Source:
    with unzipping():
        archive = zipfile.ZipFile(file)
    if "metadata" in archive.namelist():
        return SigrokSource(archive)
    if "header" in archive.namelist():
        return DsViewSource(archive)
    raise InputError(
        "it is a zip file, but not a sigrok session or one of DSView",
        "unpack it or, if it is from Saleae Logic, export it as CSV.",
    )


def _empty() -> InputError:
    return InputError("it is empty", "save the capture again.")
