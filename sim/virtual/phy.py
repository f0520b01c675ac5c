"""A gigabit PHY on RGMII, with the link up. It keeps its own time, out of step with the board's."""

from __future__ import annotations

import math
import zlib
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .breaches import Breaches

BYTES_PER_SECOND = 125_000_000
MIN_GAP = 12
MIN_BYTES, MAX_BYTES, FCS_BYTES = 60, 1514, 4  # of a frame, with the FCS apart

# The levels of one clock are the byte, and above it the control pin at each edge.
VALID, ERROR = 0x300, 0x100
IDLE = 0x0DD  # the in-band status: link up, 1000 Mb/s, full duplex

_PREAMBLE = b"\x55" * 7 + b"\xd5"
_ONE = 1 << 32  # of the fixed-point numbers that relate the two clocks
_AWAKE_EDGES = 1 << 13
_DOZING_CLOCKS = 16


def with_fcs(frame: bytes) -> bytes:
    return frame + zlib.crc32(frame).to_bytes(FCS_BYTES, "little")


def as_sent(frame: bytes) -> bytes:
    """As a network card puts it on the wire: padded, and with its FCS."""
    return with_fcs(frame.ljust(MIN_BYTES, b"\0"))


@dataclass(frozen=True)
class SentFrame:
    """`data` has no preamble and no FCS. It began `seconds` after power-on."""

    seconds: float
    data: bytes


class Phy:
    """Carries frames to and from the board. The frames that break a rule go to `breaches`.

    Its clock is `ppm` off 125 MHz, and starts at `phase` of a period. To save time it dozes after
    65 us with no frame either way: the board then gets one edge in 16 system clocks, until a frame
    begins in either direction. Set `dozes` to False to have every edge.
    """

    def __init__(
        self, clock_hz: int, breaches: Breaches, *, ppm: float = 73.0, phase: float = 0.37
    ) -> None:
        self.dozes = True
        self._breaches = breaches
        self._hz = BYTES_PER_SECOND * (1 + ppm / 1e6)
        self._step = round(self._hz / clock_hz * _ONE)
        self._phase = int(phase % 1 * _ONE)
        self._clock = 0
        self._queue: deque[tuple[int, NDArray[np.uint16]]] = deque()  # first edge, and levels
        self._end: int | None = None  # the edge after the last that was queued
        self._awake_until = _AWAKE_EDGES
        self._heard = np.empty(0, np.uint16)  # of a frame that has not ended
        self._heard_from = 0
        self._heard_until: int | None = None  # the end of the last frame
        self._received: list[SentFrame] = []

    def send(
        self, frame: bytes, *, gap: int = MIN_GAP, raw: bool = False, error_at: int | None = None
    ) -> None:
        """Queues `frame`, at least `gap` byte times behind the one before.

        As a network card would, it pads the frame and adds the FCS, unless it is `raw`. RX_ER is
        raised for the byte at index `error_at`.
        """
        frame = bytes(frame) if raw else as_sent(bytes(frame))
        levels = np.frombuffer(_PREAMBLE + frame, np.uint8) | np.uint16(VALID)
        if error_at is not None:
            levels[len(_PREAMBLE) :][error_at] ^= VALID ^ ERROR
        self.send_levels(levels, gap=gap)

    def send_levels(self, levels: ArrayLike, *, gap: int = MIN_GAP) -> None:
        """Queues the pins' levels, one a clock: for odd preambles, false carriers and noise."""
        array = np.array(levels, np.uint16)
        start = self._edges_before(self._clock)
        if self._end is not None:
            start = max(start, self._end + gap)
        self._queue.append((start, array))
        self._end = start + len(array)

    def pause_until(self, seconds: float) -> None:
        """The next frame begins no sooner than `seconds` after power-on, if its gap is usual."""
        self._end = max(self._end or 0, math.ceil(seconds * self._hz) - MIN_GAP)

    def receive(self) -> list[SentFrame]:
        """The board's sound frames since the last call."""
        frames, self._received = self._received, []
        return frames

    @property
    def clocks_left(self) -> int:
        """Until all has been sent."""
        if not self._queue:
            return 0
        start, levels = self._queue[-1]
        return max(self._clock_of(start + len(levels)) + 1 - self._clock, 1)

    @property
    def hearing(self) -> bool:
        """Whether the board is in the middle of a frame."""
        return bool(len(self._heard))

    @property
    def _dozing(self) -> bool:
        due = self._queue and self._clock_of(self._queue[0][0]) <= self._clock
        return self.dozes and not due and self._clock > self._clock_of(self._awake_until)

    def _edges_before(self, clock: int) -> int:
        return (clock * self._step + self._phase) // _ONE

    def _clock_of(self, edge: int) -> int:
        """The system clock during which the edge comes."""
        return ((edge + 1) * _ONE - self._phase - 1) // self._step

    def _edges(self, most: int) -> tuple[NDArray[np.uint8], NDArray[np.uint16]]:
        """How many edges come in each of the next clocks, and the levels at each edge.

        There are fewer than `most` clocks if the PHY wakes or dozes off sooner.
        """
        if self._dozing:
            if self._queue:
                most = min(most, self._clock_of(self._queue[0][0]) - self._clock)
            counts = np.zeros(most, np.uint8)
            counts[-self._clock % _DOZING_CLOCKS :: _DOZING_CLOCKS] = 1
            return counts, np.full(np.count_nonzero(counts), IDLE, np.uint16)

        first, last = self._edges_before(self._clock), self._edges_before(self._clock + most)
        levels = np.full(last - first, IDLE, np.uint16)
        until = self._awake_until
        for start, queued in self._queue:
            if start >= last or (
                self.dozes and self._clock_of(start) > max(self._clock_of(until), self._clock)
            ):
                break
            part = queued[max(first - start, 0) : last - start]
            levels[max(start - first, 0) :][: len(part)] = part
            until = max(until, start + len(queued) + _AWAKE_EDGES)
        if self.dozes:
            most = min(most, self._clock_of(until) + 1 - self._clock)
        offset = (self._clock * self._step + self._phase) % _ONE
        edges = (np.arange(most + 1, dtype=np.int64) * self._step + offset) >> 32
        return np.diff(edges).astype(np.uint8), levels[: edges[-1]]

    def _advance(self, clocks: int, sent: NDArray[np.uint16]) -> None:
        """Time passes. `sent` has the board's levels after each edge that was made."""
        self._clock += clocks
        now = self._edges_before(self._clock)
        # A run ends at the edge that wakes a dozing PHY, so the last edges are always in a row.
        self._listen(sent, now - len(sent))
        while self._queue and self._queue[0][0] < now:
            start, levels = self._queue[0]
            self._awake_until = max(self._awake_until, start + len(levels) + _AWAKE_EDGES)
            if start + len(levels) > now:
                break
            self._queue.popleft()

    def _listen(self, sent: NDArray[np.uint16], first: int) -> None:
        active = sent > 0xFF
        if not len(sent) or not (self.hearing or active.any()):
            return
        changes = np.flatnonzero(np.diff(active, prepend=self.hearing)).tolist()
        if self.hearing:
            changes.insert(0, 0)
        for start, end in zip(changes[::2], [*changes[1::2], None], strict=False):
            if not self.hearing:
                self._heard_from = first + start
            # One byte too many is enough to know a giant by.
            room = len(_PREAMBLE) + MAX_BYTES + FCS_BYTES + 1 - len(self._heard)
            part = sent[start:end][:room]
            self._heard = np.concatenate([self._heard, part])
            if room and len(part) == room:
                self._note("frame length", f"the board sent over {MAX_BYTES + FCS_BYTES:,} bytes")
            until = first + (len(sent) if end is None else end)
            self._awake_until = max(self._awake_until, until + _AWAKE_EDGES)
            if end is not None:
                self._judge(self._heard)
                self._heard, self._heard_until = sent[:0], until

    def _judge(self, levels: NDArray[np.uint16]) -> None:
        octets = levels.astype(np.uint8).tobytes()
        frame = octets[len(_PREAMBLE) : -FCS_BYTES]
        if self._heard_until is not None and self._heard_from - self._heard_until < MIN_GAP:
            self._note("frame gap", f"the board left under {MIN_GAP} bytes between two frames")
        elif (levels & VALID != VALID).any():
            self._note("TX_ER", "the board signalled an error to the PHY")
        elif not octets.startswith(_PREAMBLE):
            self._note("preamble", "a frame of the board's had a wrong preamble")
        elif len(frame) < MIN_BYTES:
            self._note("frame length", f"the board sent under {MIN_BYTES + FCS_BYTES} bytes")
        elif len(frame) > MAX_BYTES:
            pass  # noted as it grew, since it might never have ended
        elif not octets.endswith(with_fcs(frame)):
            self._note("FCS", "a frame of the board's had a wrong FCS")
        else:
            self._received.append(SentFrame(self._heard_from / self._hz, frame))

    def _note(self, rule: str, what: str) -> None:
        self._breaches.note(rule, what, self._heard_from / self._hz)
