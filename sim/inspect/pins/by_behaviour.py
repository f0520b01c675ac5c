"""Tells pins by what they do, for channels whose names say nothing.

A channel gets a pin only if it alone behaves like one; what is in doubt is left unwired.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ..readers.source import Ticks
from ..readers.spool import Spool
from ..signal_sizes import LEAST_LATCHES, LEAST_LINE, LONGEST_COMMAND
from ..stats import commonest, settled
from .by_name import ADDRESS, PinChannels

_MAX_EDGES = 1 << 23  # shared out among the channels
_LEAST_CLOCKS = 256  # those of one line of one chip
_BUSY_CLOCKS = 10_000
_LEAST_DATA_EDGES = 12


class _Channel:
    """The first edges of one channel. They are complete up to `until`."""

    def __init__(self, first_level: int, edges: Ticks, until: int) -> None:
        self.first_level, self.edges, self.until = first_level, edges, until
        self.rises, self.falls = edges[first_level::2], edges[1 - first_level :: 2]

    def levels(self, times: Ticks) -> Ticks:
        return (self.edges.searchsorted(times, "right") + self.first_level) & 1

    def pulses(self, until: int) -> tuple[Ticks, Ticks]:
        """The rise and fall of each whole pulse."""
        falls = self.falls[self.first_level :]
        falls = falls[falls <= until]
        return self.rises[: len(falls)], falls


def wire_by_behaviour(wiring: PinChannels, spool: Spool, spooled: Sequence[int]) -> list[str]:
    """Adds what it can to `wiring`, and gives those pins. Bit i of `spool` is `spooled[i]`."""
    wants_data = not wiring.data and not wiring.absent - {"gclk", *ADDRESS}
    wants_address = all(map(wiring.lacks, ADDRESS))
    moving = {index for bit, index in enumerate(spooled) if spool.moved >> bit & 1}
    free = moving - set(wiring.channels.values())
    lacking = any(map(wiring.lacks, ("dclk", "le", "gclk")))
    if not free or not (lacking or wants_data or wants_address):
        return []
    channels = _first_edges(spool, spooled)
    before = set(wiring.channels)

    def unused() -> dict[int, _Channel]:
        return {i: channels[i] for i in sorted(free - set(wiring.channels.values()))}

    if wiring.lacks("dclk") or wiring.lacks("le"):
        clocks = unused() if wiring.lacks("dclk") else [wiring.channels["dclk"]]
        latches = unused() if wiring.lacks("le") else [wiring.channels["le"]]
        fits = sorted(
            (_regularity(channels[latch], channels[clock], not wiring.lacks("le")), clock, latch)
            for clock, latch in itertools.product(clocks, latches)
        )
        # A GCLK of DCLK's rate fits too, but for the pauses in which only one of them runs.
        if not fits or fits[-1][0] <= (fits[-2][0] + 0.005 if len(fits) > 1 else 0):
            return []
        _, wiring.channels["dclk"], wiring.channels["le"] = fits[-1]
    dclk, le = channels[wiring.channels["dclk"]], channels[wiring.channels["le"]]

    if wiring.lacks("gclk"):
        found = [i for i, channel in unused().items() if _is_gclk(channel, dclk)]
        found = found or [i for i, channel in unused().items() if _is_row_pulse(channel, dclk)]
        if len(found) == 1:
            wiring.channels["gclk"] = found[0]
    data = [i for i, channel in unused().items() if _is_data(channel, dclk, le)]
    # Every data pin carries the register words, where the trace has any.
    in_writes = {i: _edges_in_writes(channels[i], dclk, le) for i in data}
    data = [i for i in data if in_writes[i] >= max(in_writes.values()) / 3]
    if wants_address:
        slow = {i: channel for i, channel in unused().items() if i not in data}
        wiring.channels.update(zip(ADDRESS, _counter_bits(slow), strict=False))
    if wants_data:
        wiring.channels.update((f"sdi{number}", index) for number, index in enumerate(data))
    return [pin for pin in wiring.channels if pin not in before]


def has_a_panels_clock(spool: Spool, spooled: Sequence[int]) -> bool:
    """Whether a channel clocks whole words, where most buses clock bytes, or is as busy as one."""
    for channel in _first_edges(spool, spooled).values():
        periods = np.diff(channel.rises)
        if len(periods) >= _LEAST_CLOCKS:
            ratios = periods / np.median(periods)
            # A clock that was sampled too slowly is not steady.
            if np.mean((ratios < 0.6) | (ratios > 1.6)) < 1 / 15 or len(periods) > _BUSY_CLOCKS:
                return True
    return False


def _first_edges(spool: Spool, spooled: Sequence[int]) -> dict[int, _Channel]:
    edges: list[list[Ticks]] = [[np.empty(0, np.int64)] for _ in spooled]
    counts = [0] * len(spooled)
    most = _MAX_EDGES // max(len(spooled), 8)
    first = last = None
    for time, levels in spool.stretches():
        first = int(levels[0]) if first is None else first
        flips = levels ^ np.append(levels[:1] if last is None else last, levels[:-1])
        last = levels[-1:]
        for bit in range(len(spooled)):
            if counts[bit] < most and spool.moved >> bit & 1:
                edges[bit].append(time[flips >> bit & 1 == 1])
                counts[bit] += len(edges[bit][-1])
    channels = {}
    for bit, index in enumerate(spooled):
        times = np.concatenate(edges[bit])
        until = spool.end if counts[bit] < most else int(times[-1])
        channels[index] = _Channel((first or 0) >> bit & 1, times, until)
    return channels


def _regularity(le: _Channel, dclk: _Channel, le_known: bool) -> float:
    """The share of latches that are the usual clocks apart, or 0 if this is no LE and DCLK.

    LE has mostly pulses of one clock, whole words apart, and never one that is too long.
    """
    rises, falls = (dclk.rises.searchsorted(times) for times in le.pulses(dclk.until))
    lengths = falls - rises
    if (lengths == 1).sum() < max(LEAST_LATCHES, 0.5 * len(lengths)):
        # A short capture may be mostly commands, of which a bare one has few clocks but its own.
        apart_each = np.diff(falls)
        in_words = (apart_each % 16 == 0) & (apart_each > 0)
        is_command = (lengths > 0) & (lengths <= LONGEST_COMMAND)
        if le_known and in_words.sum() >= LEAST_LATCHES and is_command.all():
            return float(np.mean(in_words | (apart_each <= lengths[1:] + 1)))
        return 0
    apart = commonest(np.diff(falls), 0.5) or 0
    # A data pin that sends one bit a word would pass but for the commands among the latches.
    if apart < 16 or not (1 if le_known else 3) <= lengths.max() <= LONGEST_COMMAND:
        return 0
    return float(np.mean(np.diff(falls) == apart))


def _is_gclk(channel: _Channel, dclk: _Channel) -> bool:
    """A clock that is steady for long runs, and that DCLK can't have shifted out."""
    periods = np.diff(channel.rises)
    if len(periods) < 8 * LEAST_LINE:
        return False
    ratios = periods / np.median(periods)
    steady = (ratios > 0.6) & (ratios < 1.6)
    rises, falls = channel.pulses(channel.until)
    duty = np.median(falls - rises) / np.median(periods)
    if steady.mean() < 0.9 or not 0.25 <= duty <= 0.75:
        return False
    clocks = np.diff(dclk.rises.searchsorted(channel.edges[channel.edges <= dclk.until]))
    # Row addresses are steady too, but a word or more apart.
    return not len(clocks) or bool(np.median(clocks) < 8 and (clocks == 0).mean() > 0.1)


def _is_row_pulse(channel: _Channel, dclk: _Channel) -> bool:
    """Short pulses a line apart, with a wider one now and then."""
    rises, falls = (dclk.rises.searchsorted(times) for times in channel.pulses(dclk.until))
    apart, width = commonest(np.diff(rises), 0.7), commonest(falls - rises, 0.7)
    if len(rises) < LEAST_LINE or not apart or not width:
        return False
    has_wide = bool((falls - rises > 2 * width).any())
    return apart > 2 * LEAST_LINE and 1 < width < apart / 4 and has_wide


def _is_data(channel: _Channel, dclk: _Channel, le: _Channel) -> bool:
    """It holds each level over a clock, moves only in words, and keeps no rhythm of its own."""
    until = min(dclk.until, le.until)
    clocks = dclk.rises.searchsorted(channel.edges[channel.edges <= until])
    ends = dclk.rises.searchsorted(le.falls[le.falls <= until])
    if len(clocks) < _LEAST_DATA_EDGES or len(ends) < 2 or (np.diff(clocks) > 0).mean() < 0.9:
        return False
    word = commonest(np.diff(ends)) or 1
    # The last level may be dropped just after LE, and the trace may end within a word.
    clocks = clocks[clocks < ends[-1]]
    before_end = ends[ends.searchsorted(clocks)] - clocks
    if len(clocks) < 2 or (before_end <= 2 * word + LONGEST_COMMAND).mean() < 0.8:
        return False
    rhythm = commonest(clocks[2:] - clocks[:-2], 0.7)
    if rhythm and rhythm > 2 * 16 and rhythm % word:
        return False
    within_words = (np.diff(clocks) <= 16).mean() > 0.2
    return bool(within_words or (not rhythm and np.mean(before_end % 16 == 0) > 0.9))


def _edges_in_writes(channel: _Channel, dclk: _Channel, le: _Channel) -> int:
    """Its edges in the last 16 clocks of the commands that are not latches."""
    rises, falls = (dclk.rises.searchsorted(t) for t in le.pulses(min(dclk.until, le.until)))
    ends = falls[(falls - rises > 1) & (np.diff(falls, prepend=0) >= 16)]
    clocks = dclk.rises.searchsorted(channel.edges)
    return int((clocks.searchsorted(ends) - clocks.searchsorted(ends - 15)).sum())


def _counter_bits(channels: dict[int, _Channel]) -> list[int]:
    """The channels that count in binary, lowest bit first."""
    channels = {i: c for i, c in channels.items() if len(c.edges) > 1}
    if not channels:
        return []
    until = min(channel.until for channel in channels.values())
    times = np.unique(np.concatenate([channel.edges for channel in channels.values()]))
    times = times[times <= until]
    times = times[settled(times)]
    if len(times) < 6:
        return []
    levels = {index: channel.levels(times) for index, channel in channels.items()}
    bits: list[int] = []
    carry = np.ones(len(times) - 1, bool)
    while len(bits) < len(ADDRESS) and carry.any():
        # A bit flips whenever those below it overflow, and otherwise only as all go back to zero.
        fits = []
        for index, level in levels.items():
            flips = level[1:] != level[:-1]
            rises = flips & (level[1:] == 1)
            if index not in bits and rises.any() and carry[rises].mean() > 0.9:
                fits.append((flips[carry].mean(), index))
        if not fits or max(fits)[0] < (0.45 if bits else 0.65):
            break
        bits.append(max(fits)[1])
        level = levels[bits[-1]]
        carry &= level[:-1] > level[1:]
    return bits
