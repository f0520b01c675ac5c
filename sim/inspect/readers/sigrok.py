"""sigrok sessions (.sr): a zip of metadata and raw samples."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator, Sequence

import numpy as np

from spwm.spec.errors import InputError

from .archive import no_logic_channels, read_settings, unzipping
from .source import Channel, Sink, Source, check_size, damaged, gather_bits, parse_rate, printable

_BLOCK_SAMPLES = 1 << 19


class SigrokSource(Source):
    format = "sigrok"

    def __init__(self, archive: zipfile.ZipFile) -> None:
        super().__init__()
        self._zip = archive
        device = read_settings(archive, "metadata")
        if device is None:
            raise no_logic_channels()
        self._unit = int(device["unitsize"]) if device.get("unitsize", "").isdecimal() else 1
        if not 1 <= self._unit <= 8:
            raise InputError(
                f"its samples have {self._unit} bytes, and the limit is 8",
                "save at most 64 channels.",
            )
        probes = {
            int(key[5:]) - 1: name
            for key, name in device.items()
            if re.fullmatch(r"probe\d{1,4}", key) and 1 <= int(key[5:]) <= 8 * self._unit
        }
        self._bits = sorted(probes)
        self.channels = [Channel(printable(probes[bit].replace(r"\s", " "))) for bit in self._bits]
        self.set_rate(parse_rate(device.get("samplerate", "")))

        pattern = re.escape(device["capturefile"]) + r"(?:-(\d{1,9}))?"
        parts = {
            int(found[1] or 1): member
            for member in self._zip.infolist()
            if (found := re.fullmatch(pattern, member.filename))
        }
        self._parts = [parts[number] for number in sorted(parts)]
        self._size = sum(part.file_size for part in self._parts)
        check_size(self._size)
        if parts and max(parts) - min(parts) >= len(parts):
            raise damaged("some of its samples are missing")

    def read(self, wanted: Sequence[int], sink: Sink) -> None:
        bits = [self._bits[channel] for channel in wanted]
        width = 1 << (self._unit - 1).bit_length()
        count, rest = 0, b""
        for data in self._blocks():
            data = rest + data
            whole = len(data) // self._unit
            rest = data[whole * self._unit :]
            if not whole:
                continue
            raw = np.frombuffer(data, np.uint8, whole * self._unit).reshape(whole, self._unit)
            if width != self._unit:
                raw = np.pad(raw, ((0, 0), (0, width - self._unit)))
            samples = raw.view(f"<u{width}").ravel()
            kept = np.ones(whole, bool)  # the last too, since it may end the capture
            np.not_equal(samples[1:-1], samples[:-2], out=kept[1:-1])
            rows = np.flatnonzero(kept)
            done = (count + whole) * self._unit / self._size
            sink(rows + count, gather_bits(samples[rows], bits), done)
            count += whole

    def _blocks(self) -> Iterator[bytes]:
        # zipfile never unpacks more than the size that the directory gave for a member.
        for part in self._parts:
            with unzipping(), self._zip.open(part) as member:
                while data := member.read(_BLOCK_SAMPLES * self._unit):
                    yield data
