"""Art-Net: ArtDmx, ArtSync and ArtPoll."""

from __future__ import annotations

import itertools
import socket
import struct
from collections.abc import Sequence

from .receiver import DmxReceiver

_ID = b"Art-Net\0"
_POLL, _POLL_REPLY, _DMX, _SYNC = 0x2000, 0x2100, 0x5000, 0x5200
_SHORTEST = 14
_DMX_DATA = 18

_REPLY_BYTES = 239
_PORTS_IN_REPLY = 4
_MOST_REPLIES = 255
_OUTPUT_PORT = 0x80
_UNKNOWN_OEM = 0x00FF
_FIFTEEN_BIT_ADDRESSES = 0x08


class ArtNetReceiver(DmxReceiver):
    name = "Art-Net"
    default_port = 6454
    all_universes = range(1 << 15)
    option = "--artnet-universe"

    def answers(self, query: bytes, address: tuple[str, int]) -> Sequence[bytes]:
        """A reply lists up to four universes, which must differ only in their lowest four bits."""
        groups = itertools.groupby(self.universes, lambda universe: universe // _PORTS_IN_REPLY)
        return [
            _poll_reply(address, index, list(universes))
            for index, (_, universes) in enumerate(itertools.islice(groups, _MOST_REPLIES), 1)
        ]

    def _take(self, datagram: bytes, now: float) -> bool:
        if len(datagram) < _SHORTEST or not datagram.startswith(_ID):
            return self._malformed()
        opcode = int.from_bytes(datagram[8:10], "little")
        if opcode == _POLL:
            return True
        if opcode == _SYNC:
            self._end_frame(now)
            return False
        if opcode != _DMX:
            return self._ignored()
        universe = int.from_bytes(datagram[14:16], "little")
        length = int.from_bytes(datagram[16:18], "big")
        if not 1 <= length <= 512 or len(datagram) < _DMX_DATA + length:
            return self._malformed()
        if universe not in self.all_universes:
            return self._ignored()
        self._take_universe(universe, datagram[_DMX_DATA : _DMX_DATA + length], now)
        return False


def _poll_reply(address: tuple[str, int], bind_index: int, universes: list[int]) -> bytes:
    ip, first = socket.inet_aton(address[0]), universes[0]
    fields = {
        0: _ID + struct.pack("<H4sH", _POLL_REPLY, ip, address[1]),
        18: struct.pack(">BBH", first >> 8, first >> 4 & 15, _UNKNOWN_OEM),
        26: b"spwm",
        44: b"spwm bridge",
        108: b"#0001 [0000] Ready",
        172: struct.pack(">H", len(universes)) + bytes([_OUTPUT_PORT] * len(universes)),
        190: bytes(universe & 15 for universe in universes),
        207: ip + bytes([bind_index, _FIFTEEN_BIT_ADDRESSES]),
    }
    reply = bytearray(_REPLY_BYTES)
    for at, value in fields.items():
        reply[at : at + len(value)] = value
    return bytes(reply)
