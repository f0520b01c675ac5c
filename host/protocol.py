"""The link protocol as bytes, with no input or output: packets to send, and replies parsed."""

from __future__ import annotations

import functools
import operator
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from cobs import cobs

from spwm.spec import link
from spwm.spec.link import Flag, Opcode, Page

from .pictures import Picture

SUMMARY_BYTES = 2 + sum(size for _, size in link.SUMMARY_FIELDS)
DESIGN_BYTES = 2 + 4 * len(link.DESIGN_PARTS)
COUNTER_MODULUS = 256

# They end whatever a dead host left unfinished, and bring a UART back into step.
_PREAMBLE = bytes(3)
_CRC_BYTES = 4


def packet(opcode: Opcode, payload: bytes | int = 0) -> bytes:
    """A whole packet as it goes on the wire, with the zero bytes round it."""
    body = bytes([opcode]) + (bytes([payload]) if isinstance(payload, int) else payload)
    return _PREAMBLE + cobs.encode(body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")) + b"\0"


def frame_packet(picture: Picture) -> bytes:
    return packet(Opcode.FRAME, picture.tobytes())


def status_request(page: Page = Page.SUMMARY) -> bytes:
    return packet(Opcode.STATUS, page)


def unpack(encoded: bytes) -> tuple[int, bytes] | None:
    """The opcode and payload of what lay between two zero bytes, or None if it is damaged."""
    try:
        data = cobs.decode(encoded)
    except cobs.DecodeError:
        return None
    body, crc = data[:-_CRC_BYTES], int.from_bytes(data[-_CRC_BYTES:], "little")
    return (body[0], body[1:]) if body and zlib.crc32(body) == crc else None


@dataclass(frozen=True)
class Summary:
    """What a board says of itself. The three counters run from power-on, and wrap at 256."""

    chip: str
    width: int
    height: int
    scan: int
    fingerprint: int
    version: int  # of the protocol
    frames: int  # that arrived intact
    errors: int  # packets that did not
    dropped: int  # frames refused, or replaced before they were shown
    busy: bool
    diagnosing: bool

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass
class Health:
    """What a board's replies have shown of a loss of power, in which it forgets its settings.

    Its counters then start again from zero, as they also do when they wrap.
    """

    restarted: bool = False  # for certain
    doubtful: bool = False  # it may have, and has not been sent its brightness and gain since


def parse_summary(reply: bytes) -> Summary | None:
    """None unless `reply` is exactly one intact summary."""
    if not is_intact(reply, link.SUMMARY_MAGIC, SUMMARY_BYTES):
        return None
    return read_summary(split_fields(reply[1:], link.SUMMARY_FIELDS))


def split_fields(data: bytes, layout: Iterable[tuple[str, int]]) -> dict[str, bytes]:
    fields, at = {}, 0
    for name, size in layout:
        fields[name] = data[at : at + size]
        at += size
    return fields


def read_summary(fields: Mapping[str, bytes]) -> Summary | None:
    """None if they name no chip."""
    # Noise passes a checksum of one byte too often, but does not also spell a name.
    chip = fields["chip"].rstrip(b"\0")
    if not chip.replace(b"-", b"").isalnum():
        return None
    names = (name for name, _ in link.SUMMARY_FIELDS if name != "chip")
    numbers = {name: int.from_bytes(fields[name], "little") for name in names}
    flags = numbers.pop("flags")
    return Summary(
        chip=chip.decode(),
        busy=bool(flags & Flag.BUSY),
        diagnosing=bool(flags & Flag.DIAGNOSING),
        **numbers,
    )


def is_intact(reply: bytes, magic: int, length: int) -> bool:
    return len(reply) == length and reply[0] == magic and not functools.reduce(operator.xor, reply)


class ReplyReader:
    """Picks replies out of the bytes from a board, whatever noise lies between them."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._lengths = {link.SUMMARY_MAGIC: SUMMARY_BYTES}

    def expect(self, page: tuple[int, int] | None) -> None:
        """Looks out for a page of that magic byte and length too, or stops doing so."""
        if self._buffer[:1] not in (b"", bytes([link.SUMMARY_MAGIC])):
            self._buffer.clear()  # one that lost a byte would swallow the start of the next
        self._lengths = dict([(link.SUMMARY_MAGIC, SUMMARY_BYTES), *([page] if page else [])])

    def feed(self, data: bytes) -> list[Summary | bytes]:
        """The summaries and other whole pages that `data` completes."""
        buffer = self._buffer
        buffer += data
        replies: list[Summary | bytes] = []
        while buffer and len(buffer) >= (length := self._lengths.get(buffer[0], 1)):
            reply = bytes(buffer[:length])
            if summary := parse_summary(reply):
                replies.append(summary)
            elif (
                length > 1 and reply[0] != link.SUMMARY_MAGIC and is_intact(reply, reply[0], length)
            ):
                replies.append(reply)
            else:
                length = 1
            del buffer[:length]
        return replies
