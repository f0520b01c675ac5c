"""Works out which rules a recording can't show."""

from __future__ import annotations

from spwm.spec.chip import LineKind

from . import rules
from .hardware import Hardware, Recording
from .log import PS_PER_NS, Log
from .rows import Clocked, RowSelector

_OF_GCLK = (
    *(rules.GCLK_WIDTH, rules.GCLK_RATE, rules.MULTIPLIED_RATE, rules.MULTIPLIER_DUTY),
    *(rules.LATCH_IN_DEAD_TIME, rules.CLOCK_RATIO, rules.LATCH_SPACING, rules.GCLKS_BEFORE_VSYNC),
    *(rules.VSYNC_HOLD, rules.VSYNC_SETUP, rules.GCLK_IN_VSYNC, rules.GCLK_LEVEL),
    *(rules.RESET_HOLD, rules.RESET_SETUP, rules.VSYNC_WHILE_LIT, rules.WAKE_TIME),
    *(rules.DEAD_HIGH, rules.DEAD_LOW, rules.FROZEN_OUTPUTS),
)
_OF_ROW_PULSE = (rules.ROW_PULSE_WIDTH, rules.FIRST_ROW_PULSE, rules.LINE_COUNT, rules.LINE_LENGTH)
_OF_ROWS = (rules.ROW_CHANGE_LIT, rules.ROW_CHANGE_EARLY, rules.ROW_ORDER, rules.SEVERAL_ROWS)
_OF_ROW_CLOCK = (rules.ROW_SETUP, rules.ROW_WIDTH, rules.ROW_HOLD)


def mark_blind_spots(hardware: Hardware, recording: Recording, rows: RowSelector, log: Log) -> None:
    """Tell the log which rules to leave out, and which to soften."""
    chip = hardware.chip
    if not recording.gclk:
        own = _OF_ROW_PULSE if chip.line is LineKind.ROW_PULSE else _OF_GCLK
        log.skip("GCLK was not recorded", *own, *_OF_ROWS)
    if not rows.visible:
        clocked = _OF_ROW_CLOCK if isinstance(rows, Clocked) else ()
        log.skip("the address lines were not recorded", *_OF_ROWS, *clocked)
    if not rows.complete:
        log.skip("not all address lines were recorded", rules.ROW_CHANGE_LIT, rules.DETECT_ROW)
    if not recording.from_power_on and chip.latches_before_first_vsync:
        log.skip("the recording does not begin at power-on", rules.EARLY_VSYNC)
    _mark_fine_rules(hardware, recording.resolution_ps, rows, log)

    if not chip.limits_published:
        log.soften(rules.DCLK_RATE, rules.GCLK_RATE, rules.MULTIPLIED_RATE)
        log.soften(rules.SDO_SETUP, rules.DCLK_WIDTH, rules.GCLK_WIDTH)
    if not recording.from_power_on:  # a panel has been photographed lit in spite of pauses
        log.soften(rules.DCLK_STEADY)
    if not chip.pwm_documented:
        log.soften(rules.GCLK_IN_VSYNC)


def _mark_fine_rules(
    hardware: Hardware, resolution: int | None, rows: RowSelector, log: Log
) -> None:
    """A limit is too fine if the shortest span that the samples can show would not break it."""
    chip = hardware.chip
    limits = chip.limits[hardware.supply]
    row_ns = hardware.rows.pulse_ns if isinstance(rows, Clocked) else 0
    has_gclk = chip.line is not LineKind.ROW_PULSE

    def period_ns(hertz: int) -> float:
        return 1e9 / hertz if hertz else 0

    multiplied_ns = period_ns(limits.gclk_multiplied_hz) * any(m.multiplier for m in chip.modes)
    # Each rule's limit in ns, and the shortest span in samples.
    spans = {
        rules.SDI_SETUP: (limits.sdi_setup, 0),
        rules.SDI_HOLD: (limits.sdi_hold, 1),
        rules.SDO_SETUP: (hardware.least_chain_period, 2),
        rules.LE_SETUP: (limits.le_setup, 0),
        rules.LE_HOLD: (limits.le_hold, 1),
        rules.LE_WIDTH: (limits.le_pulse, 1),
        rules.COMMAND_GAP: (limits.command_gap, 1),
        rules.DCLK_WIDTH: (limits.clock_pulse, 1),
        rules.GCLK_WIDTH: (limits.clock_pulse * has_gclk, 1),
        rules.DCLK_RATE: (period_ns(limits.dclk_hz), 2),
        rules.GCLK_RATE: (period_ns(limits.gclk_hz) * has_gclk, 2),
        rules.TIED_RATE: (period_ns(limits.gclk_hz) * bool(chip.field("gclk_from_dclk")), 2),
        rules.MULTIPLIED_RATE: (multiplied_ns, 2),
        rules.READ_SETUP: (limits.read_setup, 0),
        rules.DETECT_TIME: (limits.detect, 1),
        rules.VSYNC_HOLD: (limits.vsync_hold, 0),
        rules.VSYNC_SETUP: (limits.vsync_setup, 1),
        rules.RESET_HOLD: (limits.vsync_hold * bool(limits.dead_low), 0),
        rules.RESET_SETUP: (limits.vsync_setup * bool(limits.dead_low), 1),
        rules.WAKE_TIME: (limits.wake, 1),
        rules.DEAD_HIGH: (limits.dead_high, 1),
        rules.DEAD_LOW: (limits.dead_low, 1),
        rules.ROW_SETUP: (row_ns, 0),
        rules.ROW_WIDTH: (row_ns, 1),
        rules.ROW_HOLD: (row_ns, 0),
    }
    if resolution is None:
        proportions = {
            rules.MULTIPLIER_DUTY: multiplied_ns and chip.pwm_documented,
            rules.CLOCK_RATIO: limits.gclk_per_dclk_percent,
            rules.DCLK_STEADY: chip.steady_dclk,
            rules.FROZEN_OUTPUTS: has_gclk,
        }
        timed = [rule for rule, (limit, _) in spans.items() if limit]
        timed += [rule for rule, applies in proportions.items() if applies]
        log.skip("the recording has no time base", *timed)
        return
    for rule, (limit, samples) in spans.items():
        if 0 < limit * PS_PER_NS < (samples + 1) * resolution:
            log.skip(
                f"{limit:.3g} ns is too fine for samples of {resolution / PS_PER_NS:.3g} ns", rule
            )
