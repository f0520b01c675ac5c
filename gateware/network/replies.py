"""The card's replies, as templates: where each byte of each comes from."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from spwm.spec.link import PROTOCOL_VERSION
from spwm.spec.network import DDP_PORT, REPLY_FIELDS, reply_constants
from spwm.spec.panel import Panel

from .headers import COLORLIGHT_MAC, DDP, ICMP_PROTOCOL, IP, UDP, UDP_PROTOCOL, Kind

SHORTEST = 60

_DISCOVERY_BYTES = 1070
_FIRMWARE = (1, 0)  # under 13, so that a sender that asks need not double its packets
_DDP_REPLY_FLAGS = 0x45
_TIME_TO_LIVE = 64


class Source(IntEnum):
    CONSTANT = 0
    REQUEST = 1  # the request's byte at `value`
    ECHO = 2  # the request's byte at the same position
    LIVE = 3  # byte number `value` of `live_fields`


class Byte(NamedTuple):
    source: Source
    value: int = 0


class Template(NamedTuple):
    """The last byte repeats, up to `length`. A reply with no length is as long as its request."""

    body: list[Byte]
    length: int | None

    @property
    def ip_sum(self) -> int:
        """Of the words of its IP header, as far as they are constant."""
        header = (byte.value * (byte.source is Source.CONSTANT) for byte in self.body[IP:UDP])
        return sum(struct.unpack(">10H", bytes(header)))


def live_fields(panel: Panel) -> dict[str, int]:
    """What a reply can hold that changes, with sizes in bytes."""
    constants = reply_constants(panel)
    status = {name: size for name, size in REPLY_FIELDS if name not in constants}
    return {**status, "ip_checksum": 2, "echo_checksum": 2, "uptime": 4}


def templates(panel: Panel) -> dict[Kind, Template]:
    network, constants = panel.network, reply_constants(panel)
    assert network is not None
    mac, ip = _constant(network.mac), _constant(network.ip.packed)
    places = [name for name, size in live_fields(panel).items() for _ in range(size)]

    def little(name: str) -> list[Byte]:
        return [Byte(Source.LIVE, at) for at, each in enumerate(places) if each == name]

    def big(name: str) -> list[Byte]:
        return little(name)[::-1]

    def datagram(protocol: int, length: list[Byte]) -> list[Byte]:
        return [
            *(*_request(6, 6), *mac, *_constant(b"\x08\x00\x45\x00"), *length),
            *_constant([0, 0, 0x40, 0, _TIME_TO_LIVE, protocol]),  # not to be fragmented
            *(*big("ip_checksum"), *ip, *_request(IP + 12, 4)),
        ]

    def ddp(body: list[Byte], offset: list[Byte]) -> Template:
        size = DDP + 10 + len(body)
        return _padded(
            *datagram(UDP_PROTOCOL, _words(size - IP)),
            *(*_words(DDP_PORT), *_request(UDP, 2), *_words(size - UDP, 0)),  # with no checksum
            *(*_constant([_DDP_REPLY_FLAGS]), *_request(DDP + 1, 1)),
            *(*_constant([0]), *_request(DDP + 3, 1), *offset, *_words(len(body)), *body),
        )

    status = {"man": "spwm", "mod": "spwm card", "ver": str(PROTOCOL_VERSION)}
    link = [
        byte
        for name, size in REPLY_FIELDS
        for byte in little(name) or _constant(constants[name].to_bytes(size, "little"))
    ]
    discovery = _constant(bytes(100))
    for at, content in {
        0: _constant(b"\xff" * 6 + COLORLIGHT_MAC + bytes([8, 5, 4, *_FIRMWARE])),
        34: _words(panel.width & 0xFFFF, panel.height & 0xFFFF),
        51: big("pixel_packets"),
        59: big("uptime"),
        98: _constant([network.number]),
    }.items():
        discovery[at : at + len(content)] = content
    ping = datagram(ICMP_PROTOCOL, _request(IP + 2, 2))
    return {
        Kind.ARP: _padded(
            *(*_request(6, 6), *mac, *_words(0x0806, 1, 0x0800, 0x0604, 2)),
            *(*mac, *ip, *_request(22, 10)),
        ),
        Kind.PING: Template([*ping, *_words(0), *big("echo_checksum"), Byte(Source.ECHO)], None),
        Kind.DISCOVER: Template(discovery, _DISCOVERY_BYTES),
        Kind.LINK: ddp(link, _request(DDP + 4, 4)),
        Kind.STATUS: ddp(_constant(json.dumps({"status": status}).encode()), _words(0, 0)),
        Kind.QUERY: ddp([], _words(0, 0)),
    }


def _constant(values: Iterable[int]) -> list[Byte]:
    return [Byte(Source.CONSTANT, value) for value in values]


def _words(*values: int) -> list[Byte]:
    return _constant(b"".join(value.to_bytes(2) for value in values))


def _request(at: int, size: int) -> list[Byte]:
    return [Byte(Source.REQUEST, at + index) for index in range(size)]


def _padded(*body: Byte) -> Template:
    return Template([*body, Byte(Source.CONSTANT)], max(len(body), SHORTEST))
