"""Step 1, from a file to channels. Its contents, not its name, say which reader it needs."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import BinaryIO

from spwm.spec.errors import InputError

from .fst import FstSource, is_fst
from .sigrok import SigrokSource
from .source import Source, check_size
from .table import TableSource
from .text import Text
from .vcd import VcdSource

_CLOSED_FORMATS = {
    ".sal": "in Logic 2, choose File, Export Raw Data, CSV.",
    ".logicdata": "in Saleae Logic, export it as CSV or VCD.",
    ".kvdat": "in KingstVIS, export it as CSV.",
    ".dsl": "in DSView, export it as VCD or CSV.",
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
        return SigrokSource(file)
    if is_fst(start):
        return FstSource(path, file)
    text = Text(file)
    first = next(text.blocks(), b"")
    if not first.strip():
        raise _empty()
    return VcdSource(Text(file)) if _VCD_START.search(first[:4096]) else TableSource(Text(file))


def _empty() -> InputError:
    return InputError("it is empty", "save the capture again.")
