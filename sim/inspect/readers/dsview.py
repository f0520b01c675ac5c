"""DSView sessions (.dsl): a zip of a header and, for each channel, blocks of a bit a sample."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from spwm.spec.errors import InputError

from .archive import no_logic_channels, read_settings, unzipping
from .source import Channel, Levels, Sink, Source, Ticks, check_size, damaged, parse_rate, printable

_PIECE_BYTES = 1 << 16  # of each channel


class DsViewSource(Source):
    format = "DSView"

    def __init__(self, archive: zipfile.ZipFile) -> None:
        super().__init__()
        self._zip = archive
        header = read_settings(archive, "header")
        if header is None:
            raise damaged("its header describes no capture")
        blocks: dict[int, dict[int, zipfile.ZipInfo]] = {}
        for member in archive.infolist():
            if found := re.fullmatch(r"L-([0-9]{1,4})/([0-9]{1,9})", member.filename):
                blocks.setdefault(int(found[1]), {})[int(found[2])] = member
        if not blocks and header.get("device mode", "0") != "0":
            raise no_logic_channels()
        if not blocks:
            raise InputError(
                "it has no samples in a form that spwm reads",
                "open it in a recent DSView and save it again, or export it as VCD.",
            )
        numbers = sorted(blocks)
        self._blocks = [[blocks[n][block] for block in sorted(blocks[n])] for n in numbers]
        sizes = [[block.file_size for block in channel] for channel in self._blocks]
        check_size(sum(map(sum, sizes)))
        count = _count(header, "total blocks") or len(sizes[0])
        if any(len(blocks[n]) != count or max(blocks[n]) >= count for n in numbers) or any(
            channel != sizes[0] for channel in sizes
        ):
            raise damaged("some of its samples are missing")
        stored = 8 * sum(sizes[0])  # the last block may be padded
        self._samples = min(_count(header, "total samples") or stored, stored)

        names = {int(k[5:]): name for k, name in header.items() if re.fullmatch(r"probe\d{1,4}", k)}
        if len(names) == len(numbers):  # the header may number only the channels that were on
            names = dict(zip(numbers, (names[key] for key in sorted(names)), strict=True))
        self.channels = [Channel(printable(names.get(n) or str(n))) for n in numbers]
        self.set_rate(parse_rate(header.get("samplerate", "")))

    def read(self, wanted: Sequence[int], sink: Sink) -> None:
        done = 0
        for blocks in zip(*(self._blocks[channel] for channel in wanted), strict=True):
            with ExitStack() as stack:
                with unzipping():
                    members = [stack.enter_context(self._zip.open(block)) for block in blocks]
                while done < self._samples:
                    with unzipping():
                        pieces = [member.read(_PIECE_BYTES) for member in members]
                    if len(set(map(len, pieces))) > 1:
                        raise damaged("some of its samples are missing")
                    if not pieces[0]:
                        break
                    count = min(8 * len(pieces[0]), self._samples - done)
                    rows, levels = _changes(pieces, count)
                    sink(rows + done, levels, (done + count) / self._samples)
                    done += count


def _count(header: dict[str, str], key: str) -> int | None:
    return int(header[key]) if re.fullmatch(r"[0-9]{1,18}", header.get(key, "")) else None


def _changes(pieces: list[bytes], count: int) -> tuple[Ticks, Levels]:
    """Of `count` samples, the first, the last and those that differ from the one before."""
    octets = np.frombuffer(b"".join(pieces), np.uint8).reshape(len(pieces), -1)
    earlier = octets << 1
    earlier[:, 1:] |= octets[:, :-1] >> 7
    differs = np.unpackbits(np.bitwise_or.reduce(octets ^ earlier), count=count, bitorder="little")
    differs[[0, -1]] = 1
    rows = np.flatnonzero(differs)
    levels = np.zeros(len(rows), np.uint64)
    octet, bit = rows >> 3, (rows & 7).astype(np.uint8)
    for place, channel in enumerate(octets):
        levels |= (channel[octet] >> bit & 1).astype(np.uint64) << place
    return rows, levels
