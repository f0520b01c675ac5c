"""Colorlight's .rcvbp: a header, then records that may be packed with zlib."""

from __future__ import annotations

import struct
import zlib

import numpy as np

from ..chip import RGB
from ..files import COLORLIGHT_PACKED
from ..panel_file.pixel_table import MAX_SLOTS
from ..panel_file.wirings import Wiring
from .module import (
    MAX_BYTES,
    ChipChoice,
    Module,
    Note,
    addressed_registers,
    choose_chip,
    damaged,
    numbered_registers,
    plain_panel,
    too_large,
)

_SETTINGS, _MAP, _REGISTERS = 0x01, 0x03, 0x84  # the ids of records
_LEAST_SETTINGS = 0xEA  # bytes; older files lack the later ones

# A file names a family of chips, and may name a member of it.
_FAMILIES = {
    0x2F: "MBI5153",
    0x85: "ICN2053",
    0xC1: "ICND2055",
    0xC2: "ICND2065",
    0xFD: "SM16380SC",
    0x14C: "SM16169SH",
}
_MEMBERS = {0x58: "DP3264", 0x8A: "SM16169S", 0x92: "ICND1065L", 0x14D: "SM16269S"}


def read_colorlight(data: bytes, marking: str | None) -> Module:
    records = _records(data)
    if len(records.get(_SETTINGS, b"")) < _LEAST_SETTINGS:
        raise damaged("its main record is missing or cut short")
    settings = records[_SETTINGS].ljust(0x206, b"\0")
    choice = _read_chip(settings, marking)
    scan = settings[0x20]
    notes = [Note("timing", "The file's clock rates are left out: their unit is not known.")]
    wiring = _read_map(settings, records.get(_MAP, b""), scan, notes)
    module = Module("Colorlight", choice, scan, wiring, int(wiring[2].max()) + 1, notes)

    addressed = addressed_registers(choice.chip, _addressed_values(records.get(_REGISTERS, b"")))
    module.registers = addressed or numbered_registers(choice.chip, _numbered_words(settings))
    module.depth = settings[0x23]
    module.pulses = struct.unpack_from(">H", settings, 0xCE)[0]
    module.gamma = round(struct.unpack_from("<f", settings, 0x1C)[0], 2)
    if tuple(settings[0x2C:0x2F]) != (2, 1, 0):
        text = "The file swaps colours, which is left out. Set order if they come out wrong."
        notes.append(Note("colour", text, urgent=True))
    return module


def _records(data: bytes) -> dict[int, bytes]:
    stream = _inflate(data[0x20:]) if data.startswith(COLORLIGHT_PACKED) else data[0x14:]
    records: dict[int, bytes] = {}
    at = 0
    while len(stream) - at > 4:  # four bytes may trail the last
        length, _, kind = struct.unpack_from("<HBB", stream, at)
        if not 4 <= length <= len(stream) - at:
            raise damaged("a record is cut short")
        records.setdefault(kind, stream[at + 4 : at + length])
        at += length
    return records


def _inflate(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        stream = inflater.decompress(packed, MAX_BYTES + 1)
    except zlib.error as error:
        raise damaged("it can't be unpacked, unless it is locked with a password") from error
    if len(stream) > MAX_BYTES:
        raise too_large()
    if not inflater.eof:
        raise damaged("it is cut short")
    return stream


def _read_chip(settings: bytes, marking: str | None) -> ChipChoice:
    family = settings[0x36] | settings[0x204] << 8
    member = settings[0xE9] | settings[0x205] << 8
    if family == member == 0:
        raise plain_panel()
    label = f"Colorlight's number 0x{family:X}"
    if member in (0, family):
        return choose_chip(_FAMILIES.get(family), label, marking)
    return choose_chip(_MEMBERS.get(member), f"{label}/0x{member:X}", marking)


def _read_map(settings: bytes, record: bytes, scan: int, notes: list[Note]) -> Wiring:
    count = int.from_bytes(record[:2], "little")
    if not count or len(record) < 2 + 3 * count:
        raise damaged("its pixel map is missing or cut short")
    # The size has a byte for each side, so only the map shows a width of 256 or more.
    height = settings[1] or 256
    width = count // height
    if width * height != count or width % 256 != settings[0]:
        raise damaged(f"its pixel map has {count} pixels, not {settings[0]}x{height}")
    entries = np.frombuffer(record, np.dtype("u1, <u2"), count, 2).reshape(height, width)
    line, slot = entries["f0"].astype(np.int64), entries["f1"].astype(np.int64)
    if line.max() >= scan or slot.max() >= MAX_SLOTS:
        raise damaged(f"its pixel map goes beyond {scan} scan lines or {MAX_SLOTS:,} outputs")
    if len(np.unique(entries)) != count:
        raise damaged("its pixel map gives one output to two pixels")

    # Groups lie side by side on a module whose scan lines are columns.
    axis = int(scan > 1 and bool((line == line[0]).all()))
    cabinet = struct.unpack_from("<HH", settings, 0xC0)
    groups = 1 if cabinet[1 - axis] == line.shape[axis] else 2
    # A module whose scan equals its height has a group for each half.
    splits = groups == 1 and scan == height and cabinet == (2 * width, height)
    if splits:
        axis, groups = 1, 2
    text = (
        f"The file gives one data group of {width}x{height} and a cabinet of {cabinet[0]}x"
        f"{cabinet[1]}. That a module has {groups} of those groups is a guess: check the size."
    )
    fills = cabinet[1 - axis] == groups * line.shape[axis]
    notes.append(Note("width", text, urgent=splits or not fills))
    parts = [np.stack([np.full_like(line, lane), line, slot]) for lane in range(groups)]
    lane, line, slot = np.concatenate(parts, axis=1 + axis)
    return lane, line, slot


def _addressed_values(record: bytes) -> dict[int, RGB]:
    entries = struct.iter_unpack("4B", record[: len(record) // 4 * 4])
    return {address: (r, g, b) for address, r, g, b in entries if address or r or g or b}


def _numbered_words(settings: bytes) -> dict[int, RGB]:
    """Three registers, each for red, green and blue, high byte first and in two pieces."""
    words = struct.iter_unpack(">3H", settings[0x6C:0x7A] + settings[0xE0:0xE4])
    return dict(enumerate(words, 1))
