"""The checks that look at every edge: setup, hold, pulse widths, rates and duty."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from spwm.spec.chip import Chip, Limits, LineKind

from . import rules
from .edges import CARRIED, LONG_AGO, Bus, Edges, Signal, Times
from .hardware import Hardware
from .log import PS_PER_NS, Log
from .results import Rule

# The documents ask for "50 % duty", "steady" and so on without a tolerance. These are ours.
DUTY_TOLERANCE = 5  # per cent of the period, either way
PAUSE = 1.5  # a DCLK period this many times as long as the one before
FROZEN_NS = 1_000_000  # one PWM step that lasts this long


def _periods(clock: Signal) -> tuple[Times, Times]:
    """The time of each new rise, and the period that it ends."""
    times = clock.rises[CARRIED:]
    return times, times - clock.rises[CARRIED - 1 : -1]


def _before(edges: Times, times: Times) -> Times:
    """The last of `edges` strictly before each of `times`."""
    return edges[edges.searchsorted(times) - 1]


def check_edges(edges: Edges, hardware: Hardware, limits: Limits, log: Log) -> None:
    """Check one stretch against the limits that hold in every mode."""
    if log.resolution is None:
        return
    dclk, le, chip = edges.dclk, edges.le, hardware.chip
    log.spans_at_least(rules.SDO_SETUP, *_periods(dclk), hardware.least_chain_period)
    _check_sampling(edges.sdi, dclk, rules.SDI_SETUP, limits.sdi_setup, log)
    _check_sampling(le, dclk, rules.LE_SETUP, limits.le_setup, log)
    for pin, rule, limit in (
        (edges.sdi, rules.SDI_HOLD, limits.sdi_hold),
        (le, rules.LE_HOLD, limits.le_hold),
    ):
        changes = pin.changes[CARRIED:]
        log.spans_at_least(rule, changes, changes - _before(dclk.rises, changes), limit)

    falls, rises = le.falls[CARRIED:], le.rises[CARRIED:]
    log.spans_at_least(rules.LE_WIDTH, falls, falls - _before(le.rises, falls), limits.le_pulse)
    gaps = rises - _before(le.falls, rises)
    log.spans_at_least(rules.COMMAND_GAP, rises, gaps, limits.command_gap)

    _check_clock(dclk, rules.DCLK_WIDTH, rules.DCLK_RATE, limits.dclk_hz, limits, log)
    if chip.line is not LineKind.ROW_PULSE:
        _check_clock(edges.gclk, rules.GCLK_WIDTH, rules.GCLK_RATE, limits.gclk_hz, limits, log)
    if chip.steady_dclk:
        _check_steady(dclk.rises, log)


def check_last_clock(edges: Edges, chip: Chip, log: Log) -> None:
    """At the end of a trace, check that a DCLK that must be steady did not stop before GCLK."""
    if chip.steady_dclk and log.resolution is not None:
        _check_steady(np.append(edges.dclk.rises[-CARRIED:], edges.gclk.rises[-1]), log)


def _check_steady(rises: Times, log: Log) -> None:
    """Compare each period but the first with the one before."""
    assert log.resolution is not None
    periods = np.diff(rises)
    longest = PAUSE * (periods[:-1] + log.resolution) + log.resolution
    paused = (periods[1:] > longest) & (rises[:-2] > -LONG_AGO)
    measured, limits = periods[1:][paused] / PS_PER_NS, longest[paused] / PS_PER_NS
    log.report_all(rules.DCLK_STEADY, rises[2:][paused], measured, limits)


def _check_sampling(pin: Bus, dclk: Signal, rule: Rule, limit: int, log: Log) -> None:
    """Check the setup time at each rise of DCLK before which the pin has changed."""
    changes = pin.changes[CARRIED - 1 :]  # the carried one may still be waiting for its clock
    clock = dclk.rises.searchsorted(changes)
    last = (clock >= CARRIED) & (clock < len(dclk.rises))
    last[:-1] &= clock[:-1] != clock[1:]
    times = dclk.rises[clock[last]]
    log.spans_at_least(rule, times, times - changes[last], limit)


def _check_clock(
    clock: Signal, width: Rule, rate: Rule, limit_hz: int, limits: Limits, log: Log
) -> None:
    changes = clock.changes[CARRIED:]
    log.spans_at_least(width, changes, np.diff(clock.changes[CARRIED - 1 :]), limits.clock_pulse)
    log.rates_at_most(rate, *_periods(clock), limit_hz)


class LitPeriods:
    """The periods of a clock in one stretch during which the outputs were being driven.

    The scan counter marks them, by the index of the rise that ends each.
    """

    def __init__(self, clock: Signal) -> None:
        self.clock = clock
        self.lit: NDArray[np.bool_] = np.zeros(len(clock.rises), bool)
        self.multiplied: NDArray[np.bool_] = np.zeros(len(clock.rises), bool)

    def mark(self, first: int, stop: int, multiplied: bool) -> None:
        self.lit[first:stop] = True
        if multiplied:
            self.multiplied[first:stop] = True

    def check(self, tied: bool, chip: Chip, limits: Limits, log: Log) -> None:
        if log.resolution is None:
            return
        times, periods = _periods(self.clock)
        lit = self.lit[CARRIED:]
        frozen = lit & (periods > FROZEN_NS * PS_PER_NS)
        log.report_all(rules.FROZEN_OUTPUTS, times[frozen], periods[frozen] / PS_PER_NS, FROZEN_NS)
        if tied:
            log.rates_at_most(rules.TIED_RATE, times[lit], periods[lit], limits.gclk_hz)

        multiplied = self.multiplied[CARRIED:]
        if not multiplied.any():
            return
        times, periods = times[multiplied], periods[multiplied]
        log.rates_at_most(rules.MULTIPLIED_RATE, times, periods, limits.gclk_multiplied_hz)
        if not chip.pwm_documented:
            return
        low = times - _before(self.clock.falls, times)
        duty = 100 * (periods - low) / periods
        off = np.abs(duty - 50)
        limit = np.where(duty < 50, 50 - DUTY_TOLERANCE, 50 + DUTY_TOLERANCE)
        worst = off.argmax()
        slack = DUTY_TOLERANCE - off[worst]
        log.margin(rules.MULTIPLIER_DUTY, times[worst], duty[worst], limit[worst], slack)
        bad = off > DUTY_TOLERANCE + 100 * log.resolution / periods
        log.report_all(rules.MULTIPLIER_DUTY, times[bad], duty[bad], limit[bad])
