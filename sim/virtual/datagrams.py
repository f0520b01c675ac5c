"""What a host on a card's network does: UDP in Ethernet frames, and DDP in UDP."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from ipaddress import IPv4Address

import numpy as np
from numpy.typing import NDArray

from spwm.spec.network import DDP_BYTES, DDP_PORT, LINK_ID
from spwm.spec.panel import Network

Address = tuple[str, int]

DDP = struct.Struct(">BBBBIH")  # flags, sequence, data type, ID, offset, length
DDP_PUSH = 0x01
_DDP_VERSION, _RGB8, _DISPLAY = 0x40, 0x0B, 1
STATUS_REQUEST = DDP.pack(_DDP_VERSION, 0, 0, LINK_ID, 0, 0)

_HOST_MAC = bytes.fromhex("0a0000000001")
_ETHERNET = struct.Struct(">6s6sH")
_IP = struct.Struct(">BxHHHBBH4s4s")
_UDP = struct.Struct(">4H")
_IPV4, _PLAIN_HEADER, _TTL, _PROTOCOL_UDP = 0x0800, 0x45, 64, 17
_FRAGMENT_BYTES, _MORE_FRAGMENTS, _FRAGMENT_OFFSET = 1480, 0x2000, 0x1FFF


@dataclass(frozen=True)
class Datagram:
    mac: bytes  # of its destination
    destination: Address
    payload: bytes


def wrap(card: Network, payload: bytes, sender: Address) -> list[bytes]:
    """The frame that takes `payload` to the card's DDP port, or the fragments of a long one."""
    addresses = IPv4Address(sender[0]).packed, card.ip.packed
    length = _UDP.size + len(payload)
    covered = b"".join(addresses) + struct.pack(">HH", _PROTOCOL_UDP, length)
    checksum = _checksum(covered + _UDP.pack(sender[1], DDP_PORT, length, 0) + payload) or 0xFFFF
    udp = _UDP.pack(sender[1], DDP_PORT, length, checksum) + payload
    frames = []
    for start in range(0, length, _FRAGMENT_BYTES):
        part = udp[start : start + _FRAGMENT_BYTES]
        place = start // 8 | _MORE_FRAGMENTS * (start + len(part) < length)
        fields = (_PLAIN_HEADER, _IP.size + len(part), 0, place, _TTL, _PROTOCOL_UDP)
        header = _IP.pack(*fields, _checksum(_IP.pack(*fields, 0, *addresses)), *addresses)
        frames.append(_ETHERNET.pack(card.mac, _HOST_MAC, _IPV4) + header + part)
    return frames


def unwrap(frame: bytes) -> Datagram | None:
    """None unless the frame begins a UDP datagram, in IPv4 with no options."""
    udp = _ETHERNET.size + _IP.size
    if len(frame) < udp + _UDP.size:
        return None
    mac, _, kind = _ETHERNET.unpack_from(frame)
    header, _, _, place, _, protocol, _, _, ip = _IP.unpack_from(frame, _ETHERNET.size)
    is_udp = (kind, header, protocol) == (_IPV4, _PLAIN_HEADER, _PROTOCOL_UDP)
    if not is_udp or place & _FRAGMENT_OFFSET:
        return None
    _, port, length, _ = _UDP.unpack_from(frame, udp)
    return Datagram(mac, (str(IPv4Address(ip)), port), frame[udp + _UDP.size : udp + length])


def with_ip_checksum(frame: bytes) -> bytes:
    """Fills in a checksum of zero, which a system such as Windows leaves to the network card."""
    start, end = _ETHERNET.size, _ETHERNET.size + _IP.size
    if len(frame) < end or _ETHERNET.unpack_from(frame)[2] != _IPV4:
        return frame
    *fields, checksum, source, destination = _IP.unpack_from(frame, start)
    if checksum or fields[0] != _PLAIN_HEADER:
        return frame
    at = end - len(source + destination)
    return frame[: at - 2] + _checksum(frame[start:end]).to_bytes(2, "big") + frame[at:]


def ddp_packets(card: Network, picture: NDArray[np.uint8]) -> list[bytes]:
    """The last has the push."""
    pixels, packets = picture.tobytes(), []
    for start in range(0, len(pixels), DDP_BYTES):
        part = pixels[start : start + DDP_BYTES]
        flags = _DDP_VERSION | DDP_PUSH * (start + len(part) == len(pixels))
        packets.append(DDP.pack(flags, 0, _RGB8, _DISPLAY, card.offset + start, len(part)) + part)
    return packets


def _checksum(data: bytes) -> int:
    total = int.from_bytes(data + bytes(len(data) % 2), "big") % 0xFFFF
    return 0xFFFF - total if total else 0
