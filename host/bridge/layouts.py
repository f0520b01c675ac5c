"""Where a sender has put the picture, as told by the options or worked out from its traffic.

A layout is adopted only if what is sent covers the picture exactly. Traffic that fits no layout
changes nothing, and earns a warning that names the option.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

_USUAL_SLOTS = 510
# A sender that leaves out unchanged packets still sends each within this time.
_MEMORY_SECONDS = 4.5
_NEW_SENDER_SECONDS = 1.0  # of silence, after which it may have been set up anew
_DOUBT_SECONDS = 1.0  # for which traffic must misfit, since the first frame may be half of one
_MOST_UNIVERSES = 4096  # remembered outside the picture
_MOST_REMARKS = 20


class Remark(NamedTuple):
    text: str
    is_warning: bool


class Layout:
    """Collects remarks. Each is made once."""

    def __init__(self) -> None:
        self._made: set[Remark] = set()
        self._waiting: list[Remark] = []
        self._doubt: tuple[str, float] | None = None
        self._heard_at = -math.inf

    def remarks(self, now: float) -> list[Remark]:
        if self._doubt and now - self._doubt[1] >= _DOUBT_SECONDS:
            self._remark(Remark(self._doubt[0], True))
        waiting, self._waiting = self._waiting, []
        return waiting

    def _remark(self, remark: Remark) -> None:
        if remark not in self._made and len(self._made) < _MOST_REMARKS:
            self._made.add(remark)
            self._waiting.append(remark)

    def _set_doubt(self, text: str | None, now: float) -> None:
        if text != (self._doubt and self._doubt[0]):
            self._doubt = (text, now) if text else None

    def _after_silence(self, now: float) -> bool:
        before, self._heard_at = self._heard_at, now
        return now - before > _NEW_SENDER_SECONDS


class DdpLayout(Layout):
    def __init__(self, offset: int | None) -> None:
        super().__init__()
        self.offset, self._given = offset or 0, offset is not None
        self._fitted = False  # the traffic has covered the picture at this offset
        self._low = self._high = 0  # of all that this sender has sent

    @property
    def may_end(self) -> bool:
        """Whether the picture's last byte may be taken for the end of a frame."""
        return self._given or self._low <= self.offset

    def hear(self, offset: int, length: int, now: float) -> None:
        if self._after_silence(now):
            self._low, self._high = offset, offset
        self._low, self._high = min(self._low, offset), max(self._high, offset + length)

    def review(self, size: int, now: float) -> bool:
        """Call it at the end of a frame of `size` bytes. Returns whether the offset has changed."""
        before, low, high = self.offset, self._low, self._high
        fits = high - low == size
        if not self._given and (fits or (low == 0 and high > size)):
            self.offset = low
        if self.offset != before:
            self._fitted = False
            text = f"the sender starts at offset {low:,}, so the bridge does too"
            self._remark(Remark(f"{text} (--ddp-offset {low}).", False))
        self._fitted |= low <= self.offset and self.offset + size <= high
        inside = self.offset <= low and high <= self.offset + size
        doubt = None
        if low != self.offset and not (self._fitted and (inside or self._given)):
            doubt = (
                f"the sender fills offsets {low:,} to {high - 1:,}, and the picture takes "
                f"{self.offset:,} to {self.offset + size - 1:,}. Pass the picture's start "
                f"channel less one, as in --ddp-offset {low}."
            )
        self._set_doubt(doubt, now)
        return self.offset != before


class _Heard(NamedTuple):
    data: bytes
    at: float


class DmxLayout(Layout):
    """`usual` is the protocol's lowest universe, and `option` sets the first."""

    def __init__(
        self, size: int, first: int | None, slots: int | None, usual: int, option: str
    ) -> None:
        super().__init__()
        self._size, self._usual, self._option = size, usual, option
        self._given_first, self._given_slots = first, slots
        self.slots = slots or _USUAL_SLOTS
        self.universes = self._run(usual if first is None else first, self.slots)
        self._heard: dict[int, _Heard] = {}
        self._fitted = False  # the traffic has covered these universes
        # The first universe, the length, and the last sent, when values came past the last pixel.
        self._filled = -1, 0, 0

    @property
    def may_end(self) -> bool:
        """Whether the last universe may be taken for the end of a frame."""
        if (first := self._heard.get(self.universes[0])) is None:
            return self._given_first is not None
        return bool(self._given_slots) or len(first.data) >= min(self.slots, self._size)

    def hear(self, universe: int, data: bytes, now: float) -> None:
        if self._after_silence(now):
            self._heard.clear()
        if len(self._heard) < _MOST_UNIVERSES or universe in self.universes:
            self._heard[universe] = _Heard(data, now)

    def latest(self) -> Iterator[tuple[int, bytes]]:
        return ((universe, heard.data) for universe, heard in self._heard.items())

    def review(self, now: float) -> bool:
        """Call it at the end of a frame. Returns whether the layout has changed."""
        oldest = now - _MEMORY_SECONDS
        self._heard = {u: heard for u, heard in self._heard.items() if heard.at > oldest}
        if not self._heard:
            return False
        sent = range(min(self._heard), max(self._heard) + 1)
        before = self.universes, self.slots
        first, choices = self._find(sent)
        slots = self._given_slots or (self.slots if self.slots in choices else choices[0])
        self.universes, self.slots = self._run(first, slots), slots

        changed = (self.universes, self.slots) != before
        covered = all(universe in self._heard for universe in self.universes)
        self._fitted = covered or (self._fitted and not changed)
        if changed:
            options = f"{self._option} {first} --slots {slots}"
            text = f"the picture is taken from {_span(self.universes)}, {slots} channels each"
            self._remark(Remark(f"{text}, to suit the sender ({options}).", False))
        self._set_doubt(self._doubt_universes(sent) or self._doubt_slots(choices), now)
        return changed

    def _find(self, sent: range) -> tuple[int, list[int]]:
        """The first universe, and each number of slots that the traffic allows."""
        first = self.universes[0]
        if self._fitted and self._holds(sent):  # unchanged universes may be left out
            choices = self._slot_choices(first, sent)
            if self.slots in choices:
                return first, [n for n in choices if self._run(first, n) == self.universes]
        if self._given_first in (None, sent[0]) and len(sent) == len(self._heard):
            choices = self._slot_choices(sent[0], sent)
            if exact := [n for n in choices if self._run(sent[0], self._given_slots or n) == sent]:
                return sent[0], exact
        if self._given_first is None and sent[0] == self._usual:
            first = self._usual
        # A short universe may be only the start of a longer one.
        choices = [n for n in self._slot_choices(first, sent) if n >= _USUAL_SLOTS]
        return first, choices or [self.slots]

    def _run(self, first: int, slots: int) -> range:
        return range(first, first + math.ceil(self._size / slots))

    def _holds(self, sent: range) -> bool:
        return sent[0] in self.universes and sent[-1] in self.universes

    def _slot_choices(self, first: int, sent: range) -> list[int]:
        """Senders pad universes with zeros, often to 512, so a length may leave two choices."""
        last = min(max(self._run(first, _USUAL_SLOTS)[-1], first + 1), sent[-1])
        whole = [self._heard[u].data for u in range(first, last) if u in self._heard]
        lengths = {len(data) for data in whole}
        if len(lengths) != 1 or (length := lengths.pop()) < 3:
            return [self.slots]
        pixels = length - length % 3
        if self._filled[:2] == (first, length) and sent[-1] <= self._filled[2]:
            return [length]
        if any(any(data[pixels:]) for data in whole):
            self._filled = first, length, sent[-1]
            return [length]
        return sorted({pixels, length})

    def _doubt_universes(self, sent: range) -> str | None:
        ours = self.universes
        if self._fitted and (self._holds(sent) or self._given_first is not None):
            return None
        text = f"the sender uses {_span(sent)}, and the picture takes {_span(ours)}."
        if sent[0] == ours[0] and self._holds(sent):
            return f"{text} Give the sender {self._size:,} channels, or pass its --slots."
        return f"{text} Pass the picture's first universe, as in {self._option} {sent[0]}."

    def _doubt_slots(self, choices: list[int]) -> str | None:
        others = [slots for slots in choices if slots != self.slots]
        if not others or (self._given_slots and self.slots in choices):
            return None
        return (
            f"the sender may fill {others[-1]} channels of each universe, and the bridge takes "
            f"{self.slots}. If the picture is skewed, pass --slots {others[-1]}."
        )


def _span(universes: range) -> str:
    first, last = universes[0], universes[-1]
    return f"universe {first}" if first == last else f"universes {first} to {last}"
