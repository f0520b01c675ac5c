"""Streams a text file of any size, gzipped or not, as blocks of whole lines."""

from __future__ import annotations

import codecs
import gzip
import os
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from spwm.spec.errors import InputError
from spwm.spec.files import wide_encoding

from .source import check_size, damaged

BLOCK_BYTES = 1 << 20
_MAX_LINE_BYTES = 1 << 22
# Text that packs this well says next to nothing, and would only keep the reader busy.
_MAX_RATIO = 300
_ANY_RATIO_BYTES = 128 << 20


class Text:
    """Blocks are in an encoding that agrees with ASCII, and lines end in "\\n" alone."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = file.seek(0, os.SEEK_END)
        file.seek(0)
        self.gzipped = file.read(2) == b"\x1f\x8b"
        self.ends_in_mid_line = False  # known once the last block has been given

    @property
    def fraction(self) -> float:
        return self._file.tell() / self._size

    def blocks(self) -> Iterator[bytes]:
        """From the start of the file."""
        rest = b""
        for data in self._decoded():
            if b"\0" in data:
                raise InputError(
                    "it is not a capture in a format that spwm reads, or is damaged",
                    "save it as sigrok .sr, VCD, FST or CSV.",
                )
            rest += data
            # A final "\r" may be half of a line end.
            cut = max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1
            if not cut and len(rest) > _MAX_LINE_BYTES:
                raise InputError(
                    f"it has a line longer than the limit of {_MAX_LINE_BYTES >> 20} MiB",
                    "check that it is a capture: sigrok .sr, VCD, FST or CSV.",
                )
            if cut:
                block, rest = rest[:cut], rest[cut:]
                yield _plain_line_ends(block)
        if rest := rest.rstrip(b"\x1a"):
            self.ends_in_mid_line = not rest.endswith(b"\r")
            yield rest.rstrip(b"\r") + b"\n"

    def _decoded(self) -> Iterator[bytes]:
        decoder = None
        for number, data in enumerate(self._unpacked()):
            if number == 0:
                if encoding := wide_encoding(data[:400]):
                    decoder = codecs.getincrementaldecoder(encoding)("replace")
                else:
                    while data.startswith(codecs.BOM_UTF8):
                        data = data[len(codecs.BOM_UTF8) :]
            yield decoder.decode(data).encode() if decoder else data

    def _unpacked(self) -> Iterator[bytes]:
        self._file.seek(0)
        stream = gzip.GzipFile(fileobj=self._file) if self.gzipped else self._file
        size = 0
        try:
            while data := stream.read(BLOCK_BYTES):
                size += len(data)
                check_size(size)
                if size > max(_ANY_RATIO_BYTES, _MAX_RATIO * self._file.tell()):
                    raise InputError(
                        f"it is too large: it unpacks to over {_MAX_RATIO} times its size",
                        "if it is really a capture, unpack it first.",
                    )
                yield data
        except EOFError as error:
            raise damaged("its gzip data ends early") from error
        except (gzip.BadGzipFile, zlib.error) as error:
            raise damaged("its gzip data is corrupt") from error


def decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def fields(
    data: NDArray[np.uint8], starts: NDArray[np.intp], ends: NDArray[np.intp], most: int
) -> NDArray[np.bytes_]:
    """The text from each start to its end, cut to `most` bytes."""
    lengths = ends - starts
    width = max(min(int(lengths.max(initial=1)), most), 1)
    padded = np.concatenate((data, np.zeros(width, np.uint8)))
    table = np.lib.stride_tricks.sliding_window_view(padded, width)[starts]
    if lengths.min(initial=width) < width:
        table[np.arange(width) >= lengths[:, None]] = 0
    return table.view(f"S{width}").ravel()


def _plain_line_ends(block: bytes) -> bytes:
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
