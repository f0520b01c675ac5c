"""What GCLK and the address pins say about scan lines and the row driver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spwm.spec.panel import RowDriver

from ..signal_sizes import LEAST_LINE
from ..stats import commonest, settled
from .survey import Events, Survey

A, B, C = 1, 2, 4
_MOST_LINES = 64
_Ints = NDArray[np.int64]


@dataclass(frozen=True)
class RowPulses:
    """The OE pin of a chip with no GCLK, in DCLKs. `lines_apart` is that of the wide pulses."""

    apart: int
    narrow: int
    wide: int | None
    lines_apart: int | None
    address_lead: int | None


@dataclass(frozen=True)
class Rows:
    """`period` is the lines after which the address repeats, and `is_scan` whether that is all."""

    driver: RowDriver | None = None
    period: int | None = None
    is_scan: bool = False
    clock_ps: int | None = None  # the width of a serial driver's clock
    blank: Literal["pulse", "low", "high"] = "pulse"


@dataclass(frozen=True)
class Lines:
    """None stands for what the trace does not show. Times are in ps."""

    pulses: int | None  # of GCLK in a line, any extra one included
    pause: float | None  # from a line's last rise of GCLK to the next line's first
    line_time: float | None
    row_pulses: RowPulses | None
    rows: Rows


def measure_lines(survey: Survey, address_mask: int) -> Lines:
    address = survey.address
    rises = survey.gclk_rises
    row_pulses = _row_pulses(survey, address_mask)
    # Pulses measure a line best, since pauses and dark passes add none.
    states = settled(address.gclks if len(rises) > 1 else address.time)
    if len(rises) <= 1 and np.mean(np.diff(address.level) == 1) > 0.6:
        states = np.arange(len(address) - 1)  # rows that plainly count, however long some wait
    rows = _rows(survey, states, address_mask)
    if row_pulses or len(rises) < 2 or survey.gclk_period is None:
        starts = rises.time if row_pulses else address.time[states[1:]]
        known = len(starts) > 1 and (row_pulses is not None or address_mask & A)
        line_time = _typical(np.diff(starts)) if known else None
        return Lines(None, None, line_time, row_pulses, rows)

    periods = np.diff(rises.time)
    pauses = np.flatnonzero(periods > 1.4 * survey.gclk_period + survey.resolution)
    bursts = np.diff(pauses)
    by_pauses = commonest(bursts[bursts >= LEAST_LINE], 0.6)
    starts, ends = address.gclks[states[1:]], address.gclks[states[:-1] + 1]
    by_address = commonest(np.append(np.diff(starts), np.diff(ends)), 0.4)
    if by_address and not address_mask & A:
        lowest = address_mask & -address_mask
        by_address = None if by_pauses or by_address % lowest else by_address // lowest
    pulses = by_address or by_pauses
    if not pulses:
        return Lines(None, None, None, None, rows)

    pause = None
    if len(pauses) * pulses >= 0.5 * len(periods):
        whole_line = pauses.searchsorted(pauses - pulses)
        line_ends = pauses[pauses[np.minimum(whole_line, len(pauses) - 1)] == pauses - pulses]
        pause = _typical(periods[line_ends]) if len(line_ends) else None
    line_time = _typical(np.diff(rises.time[::pulses])) if len(rises) > pulses else None
    return Lines(pulses, pause, line_time, None, rows)


def lead_in(survey: Survey, vsyncs: _Ints, pulses: int) -> int | None:
    """The GCLK pulses between each of these LE pulses and the first line after it."""
    assert survey.gclk_period is not None
    slow = np.diff(survey.gclk_rises.time) > 1.4 * survey.gclk_period + survey.resolution
    burst_ends = np.flatnonzero(slow) + 1
    counts = survey.le_falls.gclks[vsyncs]
    following = burst_ends.searchsorted(counts, "right")
    seen = following < len(burst_ends)
    extra = commonest((burst_ends[following[seen]] - counts[seen]) % pulses, 0.6)
    return extra if extra is not None and extra < LEAST_LINE else None


def _typical(spans: _Ints) -> float:
    """The mean of the spans that lie near the median."""
    median = np.sort(spans)[(len(spans) - 1) // 2]
    return float(spans[np.abs(spans - median) <= median / 8].mean())


def _row_pulses(survey: Survey, address_mask: int) -> RowPulses | None:
    """None unless the pin gives short pulses, many DCLKs apart."""
    rises, falls = survey.gclk_rises, survey.gclk_falls
    apart = commonest(np.diff(rises.dclks), 0.5)
    if not apart or apart < LEAST_LINE or not len(falls):
        return None
    ends = falls.dclks[falls.time > rises.time[0]]
    widths = ends[: len(rises)] - rises.dclks[: len(ends)]
    narrow = commonest(widths)
    # On a static panel every pulse may be the wide one.
    if not narrow or narrow > 0.4 * apart:
        return None
    wide = commonest(widths[widths > 1.5 * narrow])
    lines_apart = commonest(np.diff(np.flatnonzero(widths == wide)))

    address, lead = survey.address, None
    if address_mask & A and len(address) > 2:
        level = address.level
        serial = (level[1:] & A > level[:-1] & A).sum() > 0.75 * address.gclks[-1]
        moves = level[1:] & A > level[:-1] & A if serial else level[1:] & A != level[:-1] & A
        moved = address.dclks[1:][moves]
        following = rises.dclks.searchsorted(moved)
        seen = following < len(rises)
        following, first = np.unique(following[seen], return_index=True)
        lead = commonest(rises.dclks[following] - moved[seen][first], 0.3)
    return RowPulses(apart, narrow, wide, lines_apart, lead)


def _rows(survey: Survey, states: NDArray[np.intp], mask: int) -> Rows:
    address = survey.address
    level = address.level
    if len(states) < 3:
        # The address holds still over many lines on a static panel.
        return Rows(period=1, is_scan=bool(mask & A)) if len(address) <= 2 and mask else Rows()
    values = level[states]
    clocks = np.flatnonzero(level[1:] & A > level[:-1] & A) + 1
    clocks_a_line = commonest(np.diff(clocks.searchsorted(states))) or 0
    if clocks_a_line and commonest(values & A, 0.9) is not None:
        return _serial_rows(survey, states, clocks, mask, clocks_a_line)

    period = _period(values)
    lines = set(values.tolist())
    if period and 2 <= period <= 4 and not ~mask & (1 << period) - 1:
        wired = (1 << period) - 1
        if np.mean(np.bitwise_count(~values & wired) == 1) > 0.9:
            return Rows(RowDriver.DIRECT, period, True)
    recorded = (mask + 1) & ~mask  # the rows that the lines up to the first missing one can tell
    # The rows may step in two ways, such as slowly during an upload and then once a line.
    if (counted := _longest_count(address)) > max(period or 0, len(lines)):
        period, lines = counted, set(range(counted))
    is_scan = period is not None and bool(mask & A) and (max(lines) + 1 < recorded or mask == 31)
    return Rows(RowDriver.BINARY, period, is_scan and period == len(lines))


def _longest_count(address: Events) -> int:
    """The most rows that are lit one after another from row 0, before the count starts again."""
    lit = address.level[:-1][np.diff(address.gclks) > 0]
    lit = lit[np.diff(lit, prepend=-1) != 0]
    breaks = np.flatnonzero(np.diff(lit) != 1) + 1
    starts = np.append(0, breaks)[:-1]
    whole = (lit[starts] == 0) & (lit[breaks] == 0)
    return int((breaks - starts)[whole].max(initial=0))


def _serial_rows(
    survey: Survey, states: NDArray[np.intp], clocks: NDArray[np.intp], mask: int, each: int
) -> Rows:
    level, time = survey.address.level, survey.address.time
    falls = np.flatnonzero(level[1:] & A < level[:-1] & A) + 1
    falls = falls[falls > clocks[0]]
    width = round(_typical(time[falls] - time[clocks[: len(falls)]])) if len(falls) else None
    clocks = clocks[clocks > states[0]]
    at_clock = level[clocks]
    b_share = np.mean(at_clock & B != 0)
    if each >= 4 or 0.1 < b_share < 0.4:
        # A line is known by its bank and by the clock that carried the 1.
        ones = np.append(clocks[at_clock & B != 0], len(level))
        one = ones[np.minimum(ones.searchsorted(states[:-1]), len(ones) - 1)]
        place = np.minimum(clocks.searchsorted(one) - clocks.searchsorted(states[:-1]), 8)
        period = _period(level[states[1:]] | place << 5) if mask & B else None
        return Rows(RowDriver.SM5266, period, period is not None and mask == 31, width)
    period = commonest(np.diff(np.flatnonzero(at_clock & C)), 0.5)
    idle_high = bool(np.mean(level[states] & B != 0) > 0.5)
    blank: Literal["pulse", "low", "high"] = "pulse"
    if mask & B and (idle_high or not (level[states[0] :] & B).any()):
        blank = "high" if idle_high else "low"
    return Rows(RowDriver.SHIFT, period, period is not None, width, blank)


def _period(values: _Ints) -> int | None:
    """The shortest shift at which a sequence agrees with itself about as well as at any."""
    shifts = range(1, min(_MOST_LINES, len(values) - 1) + 1)
    errors = [np.mean(values[shift:] != values[:-shift]) for shift in shifts]
    if not errors or min(errors) > 0.25:
        return None
    return next(s for s, error in zip(shifts, errors, strict=True) if error <= min(errors) + 0.1)
