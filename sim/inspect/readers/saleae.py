"""Saleae Logic 2's binary export: a file for each channel, with its edges in seconds.

The layout is the one that Saleae publishes. No real export was at hand to try it on.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spwm.spec.errors import InputError

from . import edge_lists
from .source import Channel, Sink, Source, Ticks, check_size, damaged

MARK = b"<SALEAE>"
_NAME = re.compile(r"digital_([0-9]{1,3})\.bin", re.IGNORECASE)
_START = struct.Struct("<8sii")  # the mark, the version, and 0 for a digital channel
# By version: the first level, begin, end and count of edges; 1 adds the chunks and the rate.
_HEADERS = {0: struct.Struct("<IddQ"), 1: struct.Struct("<QIdddQ")}
_MAX_SECONDS = 1e6


@dataclass(frozen=True)
class _ChannelFile:
    path: Path
    place: int  # of its edges
    rate: float | None
    first_level: int
    begin: float
    end: float
    count: int


class SaleaeSource(Source):
    """`path` is any one of the files. The others are those beside it."""

    format = "Saleae"

    def __init__(self, path: Path) -> None:
        super().__init__()
        if not _NAME.fullmatch(path.name):
            raise InputError(
                "it is a part of a Saleae export, but is not named like digital_0.bin",
                "name one of the export's digital files, or in Logic 2 export the raw data as CSV.",
            )
        try:
            found = ((_NAME.fullmatch(other.name), other) for other in path.parent.iterdir())
            paths = dict(sorted((int(n[1]), other) for n, other in found if n and other.is_file()))
            check_size(sum(other.stat().st_size for other in paths.values()))
            self._files = list(map(_read_header, paths.values()))
        except OSError as error:
            raise InputError(
                f"can't read the files beside it: {error.strerror}", "copy the export again."
            ) from error
        if len({(file.begin, file.end) for file in self._files}) > 1:
            raise InputError(
                "the digital files in its folder cover different times",
                "export each capture to an empty folder.",
            )
        self.channels = [Channel(f"Channel {number}") for number in paths]
        self.tick_ps, self.sample_hz = 1.0, self._files[0].rate

    def read(self, wanted: Sequence[int], sink: Sink) -> None:
        files = [self._files[channel] for channel in wanted]
        span = range(round(files[0].begin * 1e12), round(files[0].end * 1e12))
        edge_lists.merge_edges(list(map(_edges, files)), [f.first_level for f in files], span, sink)


def _read_header(path: Path) -> _ChannelFile:
    with path.open("rb") as file:
        data = file.read(100).ljust(100, b"\0")
    mark, version, kind = _START.unpack_from(data)
    if mark != MARK or kind != 0:
        raise damaged(f"{path.name} is no digital channel")
    rate, chunks = None, 1
    if version == 0:
        level, begin, end, count = _HEADERS[0].unpack_from(data, _START.size)
    else:
        chunks, level, rate, begin, end, count = _HEADERS[1].unpack_from(data, _START.size)
    if version not in _HEADERS or chunks != 1:
        problem = "has gaps" if version == 1 else f"is of version {version}"
        raise InputError(f"{path.name} {problem}", "in Logic 2, export the raw data as CSV.")
    place = _START.size + _HEADERS[version].size
    sound_rate = rate is None or 1 <= rate <= 1e12
    if level > 1 or not sound_rate or not -_MAX_SECONDS < begin <= end < _MAX_SECONDS:
        raise damaged(f"the header of {path.name} makes no sense")
    if place + 8 * count > path.stat().st_size:
        raise damaged(f"{path.name} ends early")
    return _ChannelFile(path, place, rate, level, begin, end, count)


def _edges(channel: _ChannelFile) -> Iterator[Ticks]:
    for first in range(0, channel.count, edge_lists.BLOCK_EDGES):
        count = min(channel.count - first, edge_lists.BLOCK_EDGES)
        seconds = np.fromfile(channel.path, "<f8", count, offset=channel.place + 8 * first)
        if not (np.abs(seconds) < _MAX_SECONDS).all():
            raise damaged(f"{channel.path.name} has a time that makes no sense")
        yield np.rint(seconds * 1e12).astype(np.int64)
