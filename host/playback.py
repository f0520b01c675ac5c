"""Plays frames at their own pace."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from .frames import Frame
from .link import RESTING_SECONDS
from .pictures import Picture

_RATE_SECONDS = 2.0
_FEWEST_RATE_FRAMES, _MOST_RATE_FRAMES = 5, 256
_LOOP_CACHE_BYTES = 64 << 20
# Lateness up to this is made up for, since it is only the jitter of a sleep or a round trip.
_JITTER_SECONDS = 0.02
# A decoder that can't keep up would otherwise have every frame skipped.
_MOST_LATE_SECONDS = 0.5


class RateMeter:
    """Events a second, over the last few seconds."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_MOST_RATE_FRAMES)

    def tick(self) -> None:
        self._times.append(time.monotonic())

    @property
    def rate(self) -> float:
        now, times = time.monotonic(), list(self._times)
        recent = [moment for moment in times if now - moment <= _RATE_SECONDS]
        if len(recent) < _FEWEST_RATE_FRAMES:  # an emulator takes its few frames in bursts
            recent = times[-_FEWEST_RATE_FRAMES:]
        if len(recent) < 2:
            return 0.0
        span = (now if now - recent[-1] > _RATE_SECONDS else recent[-1]) - recent[0]
        return (len(recent) - 1) / span if span else 0.0


@dataclass
class Tally:
    sent: int = 0
    skipped: int = 0
    rate: float = 0.0  # frames a second, lately


class Display(Protocol):
    """What `play` needs of a `Link`."""

    def show(self, picture: Picture) -> None: ...

    def flush(self) -> None: ...


def play(
    link: Display,
    frames: Iterable[Frame],
    *,
    keep_time: bool = False,
    on_frame: Callable[[Tally], None] | None = None,
    rest: Callable[[float], None] | None = None,
) -> Tally:
    """Shows each frame for its duration, and returns once the board has the last.

    If the link is too slow the frames are played more slowly, or with `keep_time` some are skipped.
    `rest` takes the place of `time.sleep`.
    """
    tally, meter = Tally(), RateMeter()

    def show(frame: Frame) -> None:
        link.show(frame.picture)
        meter.tick()
        tally.sent, tally.rate = tally.sent + 1, meter.rate
        if on_frame:
            on_frame(tally)

    due: float | None = None
    skipped: Frame | None = None
    for frame in frames:
        if due is None:
            due = time.monotonic()
        if due - time.monotonic() >= RESTING_SECONDS:
            link.flush()
        (rest or time.sleep)(max(due - time.monotonic(), 0))
        late = time.monotonic() - due
        if keep_time and frame.seconds < late < _MOST_LATE_SECONDS:
            skipped = frame
            tally.skipped += 1
        else:
            if late > (_MOST_LATE_SECONDS if keep_time else _JITTER_SECONDS):
                due += late
            skipped = None
            show(frame)
        due += frame.seconds
    if skipped:
        tally.skipped -= 1
        show(skipped)
    link.flush()
    return tally


def looped(first: Iterable[Frame], again: Callable[[], Iterable[Frame]]) -> Iterator[Frame]:
    """The frames for ever, though a still only once. Those too many to keep are read `again`."""
    kept: list[Frame] = []
    size = count = 0
    for frame in first:
        size, count = size + frame.picture.nbytes, count + 1
        if size <= _LOOP_CACHE_BYTES:
            kept.append(frame)
        yield frame
    while count > 1:
        yield from kept if len(kept) == count else again()
