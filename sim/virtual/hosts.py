"""A host on the UART and one on SPI. Each keeps its own time, out of step with the board's."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spwm.spec.link import SPI_HZ

# Each burst starts this much later within a clock than the last, so that all phases occur.
_PHASE_STEP = (math.sqrt(5) - 1) / 2
_FRAME_BITS = 10


class UartHost:
    """A serial port, 8N1. Bytes go out back to back. `baud` may be changed while it is idle."""

    def __init__(self, clock_hz: int, baud: float) -> None:
        self.baud = baud
        self._clock_hz = clock_hz
        self._phase = 0.0
        self._outgoing = np.empty(0, np.uint8)  # the line's level in each bit time
        self._elapsed = 0.0  # clocks since the first of them began
        self._heard = np.empty(0, np.uint8)  # half clocks, from a start bit on
        self._received = bytearray()

    def send(self, data: bytes) -> None:
        frames = np.ones((len(data), _FRAME_BITS), np.uint8)
        frames[:, 0] = 0
        frames[:, 1:9] = np.unpackbits(np.frombuffer(data, np.uint8)[:, None], 1, bitorder="little")
        self.send_levels(frames.ravel())

    def send_levels(self, levels: ArrayLike) -> None:
        """Holds the line at each level for one bit time: for gaps, breaks and bad framing."""
        if not len(self._outgoing):
            self._phase = (self._phase + _PHASE_STEP) % 1
            self._elapsed = -self._phase
        self._outgoing = np.concatenate([self._outgoing, np.asarray(levels, np.uint8)])

    def receive(self) -> bytes:
        """What has come since the last call."""
        data = bytes(self._received)
        self._received.clear()
        return data

    @property
    def clocks_left(self) -> int:
        """Until all has been sent."""
        if not len(self._outgoing):
            return 0
        return max(math.ceil(len(self._outgoing) * self._bit_clocks - self._elapsed), 1)

    def _levels(self, clocks: int) -> NDArray[np.uint32]:
        """The two samples of the line in each of the next clocks."""
        levels = np.full(clocks, 0b11, np.uint32)
        if busy := min(clocks, self.clocks_left):
            bits = np.floor((self._elapsed + np.arange(2 * busy) / 2) / self._bit_clocks)
            line = np.concatenate([[1], self._outgoing[: max(int(bits[-1]), 0) + 1], [1]])
            samples = line.take(bits.astype(np.intp) + 1, mode="clip")
            levels[:busy] = samples[::2] | samples[1::2] << 1
        return levels

    def _advance(self, tx: NDArray[np.uint8]) -> None:
        """Time passes: a clock for each of the board's pairs of levels in `tx`."""
        if len(self._outgoing):
            self._elapsed += len(tx)
            gone = max(int(self._elapsed / self._bit_clocks), 0)
            self._outgoing = self._outgoing[gone:]
            self._elapsed -= gone * self._bit_clocks
        if len(self._heard) or tx.min() != 0b11:
            self._listen(np.stack([tx & 1, tx >> 1], axis=1).ravel())

    def _listen(self, halves: NDArray[np.uint8]) -> None:
        line = np.concatenate([self._heard, halves])
        middles = ((np.arange(_FRAME_BITS) + 0.5) * 2 * self._bit_clocks).astype(np.intp)
        lows = np.flatnonzero(line == 0)
        position = 0
        while (index := lows.searchsorted(position)) < len(lows):
            start = lows[index]
            position = start + middles[-1]
            if position >= len(line):
                self._heard = line[start:]
                return
            bits = line[start + middles]
            if bits[0] == 0 and bits[-1] == 1:
                self._received += np.packbits(bits[1:9], bitorder="little").tobytes()
        self._heard = line[:0]

    @property
    def _bit_clocks(self) -> float:
        return self._clock_hz / self.baud


class SpiHost:
    """An SPI controller in mode 0, most significant bit first."""

    _SELECT, _SCK, _COPI = 1, 2, 4
    _GAP_SECONDS = 1e-6  # on each side of a change of the select pin

    def __init__(self, clock_hz: int) -> None:
        self._clock_hz = clock_hz
        self._phase = 0.0
        self._now = 0
        self._times = np.empty(0, np.float64)  # of the changes to come, in clocks
        self._pins = np.empty(0, np.uint8)
        self._bits = np.empty(0, np.uint8)

    def send(self, data: bytes, hz: float = SPI_HZ) -> None:
        """Queues one transfer, with the board selected throughout. Each byte brings one back."""
        bits = np.unpackbits(np.frombuffer(data, np.uint8))
        pins = np.full(2 * len(bits) + 4, self._SELECT, np.uint8)
        pins[1:-3] |= np.repeat(bits, 2) * np.uint8(self._COPI)
        pins[2:-3:2] |= self._SCK
        pins[-2:] = 0
        steps = np.full(len(pins), self._clock_hz / hz / 2)
        steps[[1, -2, -1]] = self._GAP_SECONDS * self._clock_hz
        self._phase = (self._phase + _PHASE_STEP) % 1
        start = (self._times[-1] if len(self._times) else self._now) + self._phase
        self._times = np.concatenate([self._times, start + np.cumsum(steps)])
        self._pins = np.concatenate([self._pins, pins])

    def receive(self) -> bytes:
        """What has come since the last call."""
        whole = len(self._bits) // 8 * 8
        data, self._bits = np.packbits(self._bits[:whole]).tobytes(), self._bits[whole:]
        return data

    @property
    def clocks_left(self) -> int:
        """Until all has been sent."""
        return int(self._times[-1]) + 1 - self._now if len(self._times) else 0

    def _changes(self, clocks: int) -> tuple[NDArray[np.uint32], NDArray[np.uint8]]:
        """Those in the next clocks: in which each falls, and the new levels."""
        count = self._times.searchsorted(self._now + clocks)
        return (self._times[:count] - self._now).astype(np.uint32), self._pins[:count]

    def _advance(self, clocks: int, cipo: NDArray[np.uint8]) -> None:
        self._now += clocks
        if made := len(cipo):
            rising = self._pins[:made] & self._SCK != 0
            self._bits = np.concatenate([self._bits, cipo[rising]])
            self._times, self._pins = self._times[made:], self._pins[made:]
