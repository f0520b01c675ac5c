"""What the protocols share: a buffer that datagrams write into, and when to show it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from spwm.spec.errors import InputError
from spwm.spec.network import QUIET_SECONDS

from .layouts import DmxLayout, Layout, Remark


@dataclass
class Counters:
    datagrams: int = 0
    malformed: int = 0
    ignored: int = 0  # well formed, but not for this picture
    frames: int = 0


class Receiver(ABC):
    """Turns datagrams into frames of `size` RGB bytes, which go to `on_frame`.

    Bytes that a frame does not rewrite keep their values. Times are in seconds, from any origin.
    """

    name: str
    default_port: int

    def __init__(self, size: int, on_frame: Callable[[bytes], None], layout: Layout) -> None:
        self.counters, self._layout = Counters(), layout
        self._size, self._on_frame = size, on_frame
        self._buffer = bytearray(size)
        self._deadline: float | None = None  # set while there are bytes that have not been shown

    def receive(self, datagram: bytes, now: float) -> bool:
        """Returns whether the sender asks for the `answers` to this datagram."""
        self.counters.datagrams += 1
        return self._take(datagram, now)

    def answers(self, query: bytes, address: tuple[str, int]) -> Sequence[bytes]:
        """`address` is the bridge's own, as the asker can reach it."""
        return ()

    def tick(self, now: float) -> None:
        """Shows a frame that its sender has left unfinished."""
        if self._deadline is not None and now >= self._deadline:
            self._show()

    def remarks(self, now: float) -> list[Remark]:
        """What the user has not yet been told of the sender's layout."""
        return self._layout.remarks(now)

    @property
    def layout(self) -> str:
        """What to tell the sender, in words."""
        return f"{self._size:,} channels"

    @property
    def multicast_groups(self) -> list[str]:
        return []

    @abstractmethod
    def _take(self, datagram: bytes, now: float) -> bool: ...

    def _malformed(self) -> bool:
        self.counters.malformed += 1
        return False

    def _ignored(self) -> bool:
        self.counters.ignored += 1
        return False

    def _write(self, offset: int, data: bytes, deadline: float) -> bool:
        """Returns whether any of it lies within the picture."""
        start, end = max(offset, 0), min(offset + len(data), len(self._buffer))
        if start >= end:
            return False
        self._buffer[start:end] = data[start - offset : end - offset]
        self._deadline = deadline
        return True

    def _show(self) -> None:
        if self._deadline is not None:
            self._deadline = None
            self.counters.frames += 1
            self._on_frame(self._pixels())

    def _pixels(self) -> bytes:
        return bytes(self._buffer)


class DmxReceiver(Receiver):
    """The picture lies in a run of universes, of which the first `slots` slots are used.

    What is given as None is worked out from the traffic.
    """

    all_universes: range
    option: str  # that sets the first universe

    def __init__(
        self,
        size: int,
        on_frame: Callable[[bytes], None],
        first_universe: int | None,
        slots: int | None,
    ) -> None:
        if slots is not None and not 1 <= slots <= 512:
            raise InputError(f"a universe can't have {slots} slots", "use 510 or 512.")
        known = self.all_universes
        self._layout: DmxLayout = DmxLayout(size, first_universe, slots, known[0], self.option)
        super().__init__(size, on_frame, self._layout)
        if self.universes[0] not in known or self.universes[-1] not in known:
            raise InputError(
                f"the picture would take {self.name} universes {self._span}",
                f"keep them within {known[0]} to {known[-1]}.",
            )
        self._written: set[int] = set()  # in this frame, whether in the picture or not
        self._quiet_at = 0.0

    @property
    def universes(self) -> range:
        return self._layout.universes

    @property
    def layout(self) -> str:
        return f"universes {self._span}, {self._layout.slots} channels each"

    @property
    def _span(self) -> str:
        return f"{self.universes[0]} to {self.universes[-1]}"

    def tick(self, now: float) -> None:
        if self._written and now >= self._quiet_at:
            self._end_frame(now)
        super().tick(now)

    def _take_universe(self, universe: int, data: bytes, now: float) -> None:
        inside = universe in self.universes
        # A sender that covers part of the picture never reaches the last universe. While the
        # picture is being written, other universes may come at any rate of their own.
        if universe in self._written and (inside or self._deadline is None):
            self._end_frame(now)
        self._layout.hear(universe, data, now)
        self._written.add(universe)
        if self._place(universe, data, now + QUIET_SECONDS) or self._deadline is None:
            self._quiet_at = now + QUIET_SECONDS
        if universe not in self.universes:
            self._ignored()
        elif universe == self.universes[-1] and self._layout.may_end:
            self._end_frame(now)

    def _place(self, universe: int, data: bytes, deadline: float) -> bool:
        slots = self._layout.slots
        return self._write((universe - self.universes[0]) * slots, data[:slots], deadline)

    def _end_frame(self, now: float) -> None:
        if self._written and self._layout.review(now):
            self._buffer = bytearray(self._size)
            for universe, data in self._layout.latest():
                self._place(universe, data, now)
        self._written.clear()
        self._show()
