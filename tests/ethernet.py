"""Ethernet frames as senders make them, built by scapy. None goes to an interface."""

import struct

from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

CARD_IP, CARD_MAC = "192.0.2.50", "02:00:c0:00:02:32"
HOST_IP, HOST_MAC, HOST_PORT = "192.0.2.1", "02:11:22:33:44:55", 50123
ALL = "ff:ff:ff:ff:ff:ff"
PUSH, QUERY, REPLY, STORAGE, TIMECODE = 0x01, 0x02, 0x04, 0x08, 0x10


def to_card(mac=CARD_MAC, ip=CARD_IP, **fields):
    return Ether(src=HOST_MAC, dst=mac) / IP(src=HOST_IP, dst=ip, **fields)


def udp(payload, port=4048, **addresses):
    return bytes(to_card(**addresses) / UDP(sport=HOST_PORT, dport=port) / payload)


def ddp(offset=0, data=b"", flags=0, kind=0, target=1, sequence=0, length=None):
    length = len(data) if length is None else length
    header = struct.pack(">BBBBIH", 0x40 | flags, sequence, kind, target, offset, length)
    return header + b"\xaa\xbb\xcc\xdd" * bool(flags & TIMECODE) + data


def ddp_frame(data, size=1440, offset=0, push=True, flags=0, kind=0, **addresses):
    data = bytes(data)
    return [
        udp(
            ddp(offset + at, data[at : at + size], flags | (push and at + size >= len(data)), kind),
            **addresses,
        )
        for at in range(0, len(data), size)
    ]


def lone_push():
    """As xLights sends it."""
    return udp(ddp(flags=PUSH, kind=0x80), mac=ALL, ip="255.255.255.255")


def colorlight(kind, length, fields):
    """`fields` has bytes by their place in the frame."""
    body = bytearray(length)
    body[12] = kind
    for at, content in fields.items():
        body[at : at + len(content)] = content
    header = Ether(dst="11:22:33:44:55:66", src="22:22:33:44:55:66", type=kind << 8 | body[13])
    return bytes(header / bytes(body[14:]))


def row(y, x, pixels):
    """`pixels` are bytes in the order in which they are sent."""
    header = struct.pack(">HHH", y, x, len(pixels) // 3) + b"\x08\x88"
    return colorlight(0x55, 21 + len(pixels), {13: header, 21: pixels})


def rows(picture, most=497):
    """Blue first, as the vendor sends them."""
    return [
        row(y, x, picture[y, x : x + most, ::-1].tobytes())
        for y in range(picture.shape[0])
        for x in range(0, picture.shape[1], most)
    ]


def show(level=255, variant=7):
    return colorlight(0x01, 112, {13: [variant], 35: [level, 5], 38: [level] * 3})


def brightness(level):
    return colorlight(0x0A, 77, {13: [level] * 3 + [0xFF]})


def discover(number):
    return colorlight(0x07, 284, {16: [number]})
