"""Ethernet frames from pcap and pcapng files, and back to pcap.

The usual small libraries hide a frame's original length, or take every interface for the first.
"""

from __future__ import annotations

import gzip
import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from spwm.spec.errors import InputError
from spwm.spec.files import read_bytes

from .virtual.datagrams import with_ip_checksum
from .virtual.phy import FCS_BYTES, MAX_BYTES, MIN_BYTES, as_sent, with_fcs

MAX_FILE_BYTES = 64 << 20
MAX_FRAMES = 100_000

_ETHERNET = 1
_OTHER_LINKS = {
    **dict.fromkeys((0, 108), "a loopback interface"),
    **dict.fromkeys((12, 14, 101, 228, 229), "an interface with bare IP packets"),
    **dict.fromkeys((105, 119, 127, 192), "Wi-Fi in monitor mode"),
    **dict.fromkeys((113, 276), 'the interface "any"'),
}
_OTHER_PACKERS = {b"\x04\x22\x4d\x18": "LZ4", b"\x28\xb5\x2f\xfd": "Zstandard"}
_LONGEST_FRAME = 1 << 18  # libpcap's limit
_TAG_BYTES = 4
_NS = 10**9
_MICROSECONDS, _NANOSECONDS = 0xA1B2C3D4, 0xA1B23C4D
_SECTION, _BYTE_ORDER = b"\n\r\r\n", 0x1A2B3C4D
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_RESOLUTION, _FCS_LENGTH, _TIME_OFFSET = 9, 13, 14  # an interface's options
_RECORD_AGAIN = "record it again, as with `tcpdump -i eth0 -w FILE` or Wireshark."


@dataclass(frozen=True)
class Capture:
    """Each frame is as it was on the wire, with its FCS. `notes` say what was left out."""

    frames: list[tuple[int, bytes]]  # each with its time in ns, which never falls
    notes: list[str]


@dataclass(frozen=True)
class _Interface:
    link: int
    has_fcs: bool
    ticks: int  # in a second
    offset: int = 0  # in seconds
    snap: int = 0


@dataclass(frozen=True)
class _Record:
    interface: _Interface
    ticks: int
    length: int  # on the wire
    data: bytes


class _CutShortError(Exception):
    """The file ends within a record, as when the recorder was killed."""


def read_capture(path: Path) -> Capture:
    records: list[_Record] = []
    notes = []
    try:
        for record in _records(path, _contents(path)):
            if len(record.data) > _LONGEST_FRAME:
                raise ValueError
            if len(records) == MAX_FRAMES:
                raise _too_large(path, f"{MAX_FRAMES:,} frames")
            records.append(record)
    except _CutShortError:
        notes.append("The capture ends in the middle of a record, which was left out.")
    except InputError:
        raise
    except (struct.error, LookupError, ValueError):
        raise InputError(
            f"{path} is damaged after {len(records):,} frames", _RECORD_AGAIN
        ) from None

    ethernet = [record for record in records if record.interface.link == _ETHERNET]
    _check_playable(path, records, ethernet)
    if others := len(records) - len(ethernet):
        notes.append(
            f"Packets that are not Ethernet were left out: {others:,} of {len(records):,}."
        )
    return Capture(_on_the_wire(ethernet), notes)


def format_capture(frames: Iterable[tuple[int, bytes]]) -> bytes:
    """A pcap file of frames with no FCS, each with its time in ns."""
    parts = [struct.pack("<IHHiIII", _MICROSECONDS, 2, 4, 0, 0, _LONGEST_FRAME, _ETHERNET)]
    for ns, frame in frames:
        seconds, rest = divmod(ns // 1000, 10**6)
        parts += [struct.pack("<IIII", seconds % 2**32, rest, len(frame), len(frame)), frame]
    return b"".join(parts)


def _contents(path: Path) -> bytes:
    too_large = _too_large(path, f"{MAX_FILE_BYTES >> 20} MiB")
    try:
        size = path.stat().st_size
    except (OSError, ValueError):
        size = 0  # reading it gives the reason
    if size > MAX_FILE_BYTES:
        raise too_large
    data = read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path} is a damaged gzip file", "copy it again.") from None
        if len(data) > MAX_FILE_BYTES:
            raise too_large
    return data


def _too_large(path: Path, limit: str) -> InputError:
    return InputError(
        f"{path} has more than {limit}, which is too much to simulate",
        "keep a part of it, as with `editcap -r IN OUT 1-2000`.",
    )


def _records(path: Path, data: bytes) -> Iterator[_Record]:
    if data.startswith(_SECTION):
        return _pcapng_records(data)
    for order in "<>":
        for magic, ticks in ((_MICROSECONDS, 10**6), (_NANOSECONDS, _NS)):
            if data.startswith(struct.pack(f"{order}I", magic)):
                return _pcap_records(data, order, ticks)
    if not data:
        raise InputError(f"{path} is empty", _RECORD_AGAIN)
    if packer := _OTHER_PACKERS.get(data[:4]):
        raise InputError(
            f"{path} is compressed with {packer}", "unpack it, as with `editcap IN OUT.pcapng`."
        )
    raise InputError(
        f"{path} is not a pcap or pcapng file",
        "save the capture as one of those in Wireshark, or record it with `tcpdump -w FILE`. "
        "A logic analyser's recording is for `spwm inspect`.",
    )


def _take(data: bytes, start: int, size: int) -> bytes:
    if start + size > len(data):
        raise _CutShortError
    return data[start : start + size]


def _pcap_records(data: bytes, order: str, ticks: int) -> Iterator[_Record]:
    (link,) = struct.unpack(f"{order}20xI", _take(data, 0, 24))
    # The top four bits count the FCS's 16-bit words, if bit 26 says that they are known.
    interface = _Interface(link & 0xFFFF, bool(link >> 26 & 1 and link >> 28), ticks)
    position = 24
    while position < len(data):
        seconds, rest, size, length = struct.unpack(f"{order}4I", _take(data, position, 16))
        if size > _LONGEST_FRAME:
            raise ValueError
        yield _Record(interface, seconds * ticks + rest, length, _take(data, position + 16, size))
        position += 16 + size


def _pcapng_records(data: bytes) -> Iterator[_Record]:
    interfaces: list[_Interface] = []
    position, order, ticks = 0, "<", 0
    while position < len(data):
        head = _take(data, position, 12)
        if head.startswith(_SECTION):
            order = {struct.pack(f"{each}I", _BYTE_ORDER): each for each in "<>"}[head[8:]]
            interfaces = []
        kind, size = struct.unpack_from(f"{order}II", head)
        if size < 12 or size > MAX_FILE_BYTES or _take(data, position + size - 4, 4) != head[4:8]:
            raise ValueError
        body = data[position + 8 : position + size - 4]
        position += size
        if kind == _INTERFACE:
            interfaces.append(_interface(body, order))
        elif kind in (_PACKET, _OLD_PACKET):
            layout = f"{order}{'I' if kind == _PACKET else 'H2x'}4I"
            index, high, low, kept, length = struct.unpack_from(layout, body)
            ticks = high << 32 | low
            (frame,) = struct.unpack_from(f"{kept}s", body, 20)
            yield _Record(interfaces[index], ticks, length, frame)
        elif kind == _SIMPLE_PACKET:  # it has no time, and so follows the one before
            (length,) = struct.unpack_from(f"{order}I", body)
            kept = min(length, interfaces[0].snap or length)
            yield _Record(interfaces[0], ticks, length, body[4 : 4 + kept])


def _interface(body: bytes, order: str) -> _Interface:
    link, snap = struct.unpack_from(f"{order}H2xI", body)
    options, position = {}, 8
    while position < len(body):
        code, size = struct.unpack_from(f"{order}HH", body, position)
        options[code] = body[position + 4 : position + 4 + size]
        position += 4 + size + -size % 4
    power = options.get(_RESOLUTION, b"\6")[0]
    (offset,) = struct.unpack(f"{order}q", options.get(_TIME_OFFSET, bytes(8)))
    ticks = 2 ** (power & 0x7F) if power & 0x80 else 10**power
    return _Interface(link, any(options.get(_FCS_LENGTH, b"")), ticks, offset, snap)


def _check_playable(path: Path, records: list[_Record], ethernet: list[_Record]) -> None:
    if not records:
        raise InputError(f"{path} has no frames", "record while the sender is sending.")
    if not ethernet:
        link = records[0].interface.link
        source = _OTHER_LINKS.get(link, "another kind of interface")
        raise InputError(
            f"{path} has no Ethernet frames: it was recorded on {source} (link type {link})",
            "record on the Ethernet interface that leads to the card, as with `tcpdump -i eth0`.",
        )
    # Nothing depends on what a giant holds.
    longest = MAX_BYTES + _TAG_BYTES + FCS_BYTES
    if cut := [record for record in ethernet if len(record.data) < record.length <= longest]:
        raise InputError(
            f"{path} has only the first {len(cut[0].data):,} bytes of {len(cut):,} of its "
            f"{len(ethernet):,} frames",
            "record it again with no snap length, as with `tcpdump -s 0`.",
        )


def _on_the_wire(records: list[_Record]) -> list[tuple[int, bytes]]:
    """Few files say that they keep the FCS, and the recorder's own frames never have one.

    So a sender's frames are taken to have theirs if any of them ends with a right one.
    """
    checked = {
        record.data[6:12]
        for record in records
        if len(record.data) >= MIN_BYTES and with_fcs(record.data[:-FCS_BYTES]) == record.data
    }
    frames: list[tuple[int, bytes]] = []
    set_back = 0  # where files were joined, or the recorder's clock was put right
    for record in records:
        interface, frame = record.interface, record.data
        if len(frame) < record.length:
            frame = with_fcs(frame.ljust(MAX_BYTES + _TAG_BYTES + 1, b"\0"))
        elif not (interface.has_fcs or frame[6:12] in checked):
            frame = as_sent(with_ip_checksum(frame))
        time = record.ticks * _NS // interface.ticks + interface.offset * _NS
        if frames:
            set_back = max(set_back, frames[-1][0] - time)
        frames.append((time + set_back, frame))
    return frames
