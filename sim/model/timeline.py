"""Plays one stretch of a trace through the parts of the model, in order of time."""

from __future__ import annotations

from operator import itemgetter

import numpy as np

from spwm.sim.trace import Pins
from spwm.spec.chip import LineKind

from .chain import Chains
from .decoder import Decoder
from .detection import Detection
from .edges import CARRIED
from .gclk_scanner import GclkScanner
from .grey_clock import GreyClock, LeEdge
from .hardware import BrokenChain, OpenLed, ShortedLed
from .results import Cycle
from .row_pulse_scanner import RowPulseScanner
from .scanner import Parts, Scanner
from .timing import LitPeriods, check_edges, check_last_clock
from .unbuffered_scanner import UnbufferedScanner

# Kinds of event, in the order in which those at one time are taken. GCLK's pulses come before all.
ADDRESS, LE_FALL, LE_RISE, ROW_PULSE_RISE, ROW_PULSE_FALL = range(5)

Event = tuple[int, int, int | LeEdge]  # time, kind and detail


class Timeline:
    """Clock pulses are counted in bulk. Only LE edges, row changes and row pulses are events."""

    def __init__(
        self,
        parts: Parts,
        leds: list[OpenLed | ShortedLed],
        breaks: list[BrokenChain],
        max_commands: int,
    ) -> None:
        chip = parts.hardware.chip
        self._parts, self._edges = parts, parts.edges
        self._limits = chip.limits[parts.hardware.supply]
        self._scanner: Scanner
        if chip.line is LineKind.ROW_PULSE:
            self._scanner = RowPulseScanner(parts)
        else:
            self._scanner = GclkScanner(parts) if chip.sram else UnbufferedScanner(parts)
        self._grey_clock = GreyClock(parts, self._scanner)
        self._detection = Detection(parts, leds)
        self.chains = Chains(parts.hardware, breaks)
        self.decoder = Decoder(
            parts, self._scanner, self._grey_clock, self.chains, self._detection, max_commands
        )
        self._now: int | None = None
        self._periods = LitPeriods(parts.edges.gclk)
        self._next_pulse = CARRIED  # an index into the rises of `_periods.clock`

    def play(self, pins: Pins) -> None:
        """Play a stretch of at least one row."""
        pins = self._as_recorded(pins)
        edges = self._edges
        if self._now is None:
            self._now = int(pins.time[0])
            edges.start(pins)
            self._parts.rows.start(edges.addr.level)
            self.decoder.start(self._now)
        edges.take(pins)
        self.chains.take(pins.sdi[edges.dclk.rise_rows])
        check_edges(edges, self._parts.hardware, self._limits, self._parts.log)

        self._periods, self._next_pulse = LitPeriods(self._grey_clock.clock), CARRIED
        for time, kind, detail in self._events(pins):
            self._run_until(time)
            self._handle(time, kind, detail)
        self._run_until(int(pins.time[-1]))
        self._check_periods()

    def finish(self) -> None:
        if self._now is not None:
            check_last_clock(self._edges, self._parts.hardware.chip, self._parts.log)
            self._scanner.finish(self._now)
            self._grey_clock.finish(self._now)
            self.decoder.finish(self._now)

    def so_far(self) -> Cycle | None:
        if self._now is not None:
            self._scanner.catch_up(self._now)
        return self._scanner.cycle(whole=False)

    def forecast(self) -> Cycle | None:
        return self._scanner.forecast()

    def _as_recorded(self, pins: Pins) -> Pins:
        """Whatever stands in for a pin that was not recorded, or is not wired, must not count."""
        recording = self._parts.recording
        return Pins(
            pins.time,
            pins.dclk,
            pins.le,
            pins.gclk if recording.gclk else np.zeros_like(pins.gclk),
            pins.addr & np.uint8(recording.address_mask & 0b11111),
            pins.sdi & (1 << self._parts.hardware.data_pins) - 1,
        )

    def _events(self, pins: Pins) -> list[Event]:
        edges = self._edges
        dclk, gclk = edges.dclk, edges.gclk
        events: list[Event] = []
        if len(edges.addr.rows):
            times, levels = edges.addr.changes[CARRIED:], pins.addr[edges.addr.rows]
            events += zip(times.tolist(), [ADDRESS] * len(times), levels.tolist(), strict=True)
        if len(edges.le.rows):
            times = edges.le.changes[CARRIED:]
            clock = dclk.rises.searchsorted(times)  # a clock at the same time sees the new level
            pulse = gclk.rises.searchsorted(times, "right")
            columns = (
                times,
                dclk.dropped + clock,
                gclk.dropped + pulse,
                gclk.changes[gclk.changes.searchsorted(times, "right") - 1],
                gclk.rises[pulse - 1],
                dclk.rises[clock - 1] - dclk.rises[clock - 2],
            )
            details = map(LeEdge._make, np.stack(columns, axis=1).tolist())
            kinds = LE_FALL + pins.le[edges.le.rows]
            events += zip(times.tolist(), kinds.tolist(), details, strict=True)
        if isinstance(self._scanner, RowPulseScanner):
            times = gclk.changes[CARRIED:]
            clocks = dclk.dropped + dclk.rises.searchsorted(times)
            kinds = ROW_PULSE_FALL - pins.gclk[gclk.rows]
            events += zip(times.tolist(), kinds.tolist(), clocks.tolist(), strict=True)
        events.sort(key=itemgetter(0))
        return events

    def _handle(self, time: int, kind: int, detail: int | LeEdge) -> None:
        if isinstance(detail, LeEdge):
            if kind == LE_RISE:
                self.decoder.le_rises(detail)
                return
            self.decoder.le_falls(detail)
            clock = self._grey_clock.clock
            if clock is not self._periods.clock:
                self._check_periods()
                self._periods, self._next_pulse = LitPeriods(clock), clock.next_rise(time)
        elif kind == ADDRESS:
            self._scanner.address(time, detail)
            if self._detection.action:
                self._detection.rows_changed()
        else:
            assert isinstance(self._scanner, RowPulseScanner)
            self._scanner.edge(time, kind == ROW_PULSE_RISE, detail)

    def _run_until(self, time: int) -> None:
        """Take the clock edges up to and including `time`."""
        if unfinished := self.decoder.unfinished:
            dclk = self._edges.dclk
            index = unfinished.fall.clocks - dclk.dropped
            if index < len(dclk.rises) and (clock := int(dclk.rises[index])) <= time:
                self._count_pulses(clock)
                self.decoder.next_clock(clock)
        self._count_pulses(time)

    def _count_pulses(self, time: int) -> None:
        self._now = time
        clock, first = self._periods.clock, self._next_pulse
        stop = self._next_pulse = clock.next_rise(time)
        if first < stop:
            self._grey_clock.pulse(int(clock.rises[first]))
            self._scanner.pulses(self._periods, first, stop)

    def _check_periods(self) -> None:
        tied = self._periods.clock is self._edges.dclk
        self._periods.check(tied, self._parts.hardware.chip, self._limits, self._parts.log)
