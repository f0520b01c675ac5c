"""E1.31, also called streaming ACN."""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import NamedTuple

from .receiver import DmxReceiver

_PREAMBLE = b"\x00\x10\x00\x00ASC-E1.17\0\0\0"
_ROOT_DATA, _ROOT_EXTENDED = 4, 8
_FRAMING_SYNC, _FRAMING_DATA = 1, 2
_ROOT_LAYER, _FRAMING_LAYER, _DMP_LAYER = 16, 38, 115
_DMP_HEADER = b"\x02\xa1\x00\x00\x00\x01"
_SYNC_BYTES = 49
_START_CODE = 125
_PREVIEW, _ENDED = 0x80, 0x40

# From the standard: when a silent source is lost, and how far back a packet counts as late.
_SOURCE_SECONDS = 2.5
_LATE_PACKETS = 20


class _Source(NamedTuple):
    identity: bytes
    priority: int
    sequence: int
    heard: float


class E131Receiver(DmxReceiver):
    """A universe follows the source of the highest priority, or of equals the last to send."""

    name = "E1.31"
    default_port = 5568
    all_universes = range(1, 64_000)
    option = "--e131-universe"

    def __init__(
        self,
        size: int,
        on_frame: Callable[[bytes], None],
        first_universe: int | None,
        slots: int | None,
    ) -> None:
        super().__init__(size, on_frame, first_universe, slots)
        self._sources: dict[int, _Source] = {}
        self._sync_universe = 0

    @property
    def multicast_groups(self) -> list[str]:
        return [f"239.255.{universe >> 8}.{universe & 255}" for universe in self.universes]

    def _take(self, datagram: bytes, now: float) -> bool:
        if len(datagram) < _SYNC_BYTES or not datagram.startswith(_PREAMBLE):
            return self._malformed()
        vectors = struct.unpack_from(">I18xI", datagram, 18)
        if vectors == (_ROOT_DATA, _FRAMING_DATA):
            return self._take_data(datagram, now)
        if vectors[0] != _ROOT_EXTENDED:
            return self._malformed()
        # Another sync universe is for other receivers, and might fall in the middle of a frame.
        if vectors[1] != _FRAMING_SYNC or _number(datagram, 45) != self._sync_universe:
            return self._ignored()
        self._end_frame(now)
        return False

    def _take_data(self, datagram: bytes, now: float) -> bool:
        count = _number(datagram, 123)  # with the start code
        end = _START_CODE + count
        layers = (_ROOT_LAYER, _FRAMING_LAYER, _DMP_LAYER)
        if (
            not 1 <= count <= 513
            or len(datagram) < end
            or datagram[117:123] != _DMP_HEADER
            or any(
                not end <= at + (_number(datagram, at) & 0xFFF) <= len(datagram) for at in layers
            )
        ):
            return self._malformed()
        priority, sync_universe, sequence, options, universe = struct.unpack_from(
            ">BHBBH", datagram, 108
        )
        if universe not in self.all_universes or options & _PREVIEW or datagram[_START_CODE]:
            return self._ignored()
        source = _Source(datagram[22:38], priority, sequence, now)
        if not _may_follow(self._sources.get(universe), source):
            return self._ignored()
        if options & _ENDED:
            self._sources.pop(universe, None)
            return self._ignored()
        if universe in self.universes:
            self._sources[universe], self._sync_universe = source, sync_universe
        self._take_universe(universe, datagram[_START_CODE + 1 : end], now)
        return False


def _may_follow(last: _Source | None, source: _Source) -> bool:
    if last is None or source.heard - last.heard > _SOURCE_SECONDS:
        return True
    if source.identity != last.identity:
        return source.priority >= last.priority
    # A number that repeats is let through, since some senders never count.
    return not 0 < (last.sequence - source.sequence) % 256 < _LATE_PACKETS


def _number(datagram: bytes, at: int) -> int:
    return int.from_bytes(datagram[at : at + 2], "big")
