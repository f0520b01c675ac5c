"""KingstVIS sessions (.kvdat): settings in XML, then each channel's edges as sample numbers."""

from __future__ import annotations

import html
import os
import re
import struct
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from . import edge_lists
from .source import Channel, Sink, Source, Ticks, damaged, printable
from .text import decode

_MAX_SETTINGS_BYTES = 1 << 20
_MARK = b"kvdat\0\0\0"
_HEADER = struct.Struct("<4Q")  # samples, rate, a zero, the analyser's channels
_CHANNEL = struct.Struct("<4sBB2xQ")  # a mark, its index, its first level, the count of numbers
_CHANNEL_MARK = b"##D\0"
_NUMBER_BYTES = 5


class _Record(NamedTuple):
    first_level: int
    place: int  # in the file, of its sample numbers
    numbers: int


def is_kingst(file: BinaryIO) -> bool:
    start = _settings_and_more(file)
    return _MARK in start or (b"<settings>" in start[:200] and b"<chnShow" in start)


class KingstSource(Source):
    format = "Kingst"

    def __init__(self, file: BinaryIO) -> None:
        super().__init__()
        self._file, size = file, file.seek(0, os.SEEK_END)
        settings, mark, _ = _settings_and_more(file).partition(_MARK)
        if not mark:
            raise damaged("it has KingstVIS's settings, but no samples")
        xml = decode(settings)
        names = dict(re.findall(r"<chnShowName([0-9]{1,3})>([^<]*)", xml))
        file.seek(len(settings + mark))
        self._samples, rate, _, _ = self._unpack(_HEADER)
        if not (1 <= rate <= 1e12 and self._samples < 1 << 8 * _NUMBER_BYTES):
            raise damaged("its sample rate or its length makes no sense")
        self.set_rate(float(rate))

        records: dict[int, _Record] = {}
        while file.tell() < size:
            mark, index, level, count = self._unpack(_CHANNEL)
            if mark != _CHANNEL_MARK or level > 1 or index in records:
                raise damaged("a channel's header makes no sense")
            if count * _NUMBER_BYTES > size - file.tell():
                raise damaged("it ends in the middle of a channel")
            records[index] = _Record(level, file.tell(), count)
            file.seek(count * _NUMBER_BYTES, os.SEEK_CUR)
        enabled = re.search(r"<chnEnable>([01,]*)", xml)
        if enabled and (count := enabled[1].count("1")) > len(records):
            self.notes.append(
                f"It has {len(records)} of the {count} channels that were on, as if truncated."
            )
        self._records = list(records.values())
        self.channels = [
            Channel(printable(html.unescape(names.get(str(index), "")[:400]) or f"CH{index}"))
            for index in records
        ]

    def _unpack(self, layout: struct.Struct) -> tuple[Any, ...]:
        data = self._file.read(layout.size)
        if len(data) < layout.size:
            raise damaged("it ends in the middle of a header")
        return layout.unpack(data)

    def read(self, wanted: Sequence[int], sink: Sink) -> None:
        records = [self._records[channel] for channel in wanted]
        edges, levels = list(map(self._edges, records)), [r.first_level for r in records]
        edge_lists.merge_edges(edges, levels, range(self._samples), sink)

    def _edges(self, record: _Record) -> Iterator[Ticks]:
        edges = record.numbers - 1  # the last number is the capture's end
        for first in range(0, edges, edge_lists.BLOCK_EDGES):
            self._file.seek(record.place + first * _NUMBER_BYTES)
            data = self._file.read(min(edges - first, edge_lists.BLOCK_EDGES) * _NUMBER_BYTES)
            octets = np.frombuffer(data, np.uint8).reshape(-1, _NUMBER_BYTES)
            yield np.pad(octets, ((0, 0), (0, 8 - _NUMBER_BYTES))).view("<i8").ravel()


def _settings_and_more(file: BinaryIO) -> bytes:
    file.seek(0)
    return file.read(_MAX_SETTINGS_BYTES)
