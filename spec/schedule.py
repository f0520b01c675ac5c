"""The timetable of one scan line, in system clocks: GCLK, the dead time and the row change."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .chip import Action, LineKind
from .clocks import Clocks, shares_one_clock
from .errors import InputError
from .panel import Panel, RowDriver

Span = tuple[int, int]  # from the first clock up to, but not including, the second

DEFAULT_DEAD_TIME_NS = 2000
MAX_DEAD_TIME_NS = 1_000_000

# Where a datasheet gives no least time. Outputs take up to 85 ns to go dark after GCLK.
_DEAD_PHASE_NS = 100
_ROW_GUARD_NS = 50
# The GCLKs left to a chip for moving a latched word into its SRAM before the dead time.
_GCLKS_AFTER_LATCH = 2
# With GCLK tied to DCLK, VSYNC's clocks must be counts 1019 to 1021 at the latest.
_TIED_VSYNC_FROM_END = 5
# The system clocks between the beat that starts the scanner and the scanner's effect on the pins,
# less the beat's own.
_START_LATENCY = 2


@dataclass(frozen=True)
class Schedule:
    """What the scanner does at each count.

    It stands at count 0 while stopped. Once started it counts through a prologue up to `start`,
    and then from `start` to `end` over and over, once a line.
    """

    start: int
    end: int
    dead_clocks: int
    row_step: int  # the row number changes as this count ends
    grant: int  # a request to stop is granted or put off here
    pulses: tuple[Span, ...] = ()  # GCLK runs
    high: tuple[Span, ...] = ()  # GCLK is held high
    wide: tuple[Span, ...] = ()  # the same, on the first line only
    cut: tuple[Span, ...] = ()  # GCLK is left out, on a line after which the scanner stops
    hold: tuple[Span, ...] = ()  # DCLK pauses or, if it is GCLK too, no command may begin
    row_blank: tuple[Span, ...] = ()
    row_data: tuple[Span, ...] = ()  # one for each clock pulse of a serial row driver
    row_clock: tuple[Span, ...] = ()

    @property
    def line_clocks(self) -> int:
        return self.end - self.start


def make_schedule(panel: Panel, clocks: Clocks) -> Schedule:
    if panel.chip.line is LineKind.ROW_PULSE:
        return _row_pulse_line(panel, clocks)
    if panel.timing.gclk_from_dclk:
        return _tied_line(panel, clocks)
    if panel.chip.line is LineKind.EXTRA_PULSE:
        return _extra_pulse_line(panel, clocks)
    return _counted_line(panel, clocks)


def _pulsed_line(panel: Panel, clocks: Clocks, dead: int) -> Schedule:
    """The display pulses and then `dead` clocks of pause, with the row change still to place."""
    start, lead_in = _prologue(panel, clocks, dead)
    dark = start + panel.mode.pulses * clocks.gclk_divider
    end = dark + dead
    return Schedule(
        start,
        end,
        dead,
        row_step=0,
        # With no SRAM, the global latch goes out while the row changes.
        grant=end - 3 if panel.chip.sram else dark - 1,
        pulses=(*lead_in, (start, dark)),
        hold=_dclk_pauses(panel, clocks, start, dark, end),
    )


def _extra_pulse_line(panel: Panel, clocks: Clocks) -> Schedule:
    dead, high = _dead_phases(panel, clocks)
    line = _pulsed_line(panel, clocks, dead)
    dark, end = line.end - dead, line.end
    line = replace(line, high=((dark, dark + high),))
    return _change_row_amid(line, panel, clocks, (dark + high, end))


def _counted_line(panel: Panel, clocks: Clocks) -> Schedule:
    least = _row_change_clocks(panel, clocks) + 2 * clocks.count(_ROW_GUARD_NS)
    if not panel.chip.sram:
        least = max(least, _global_latch_clocks(panel, clocks))
    line = _pulsed_line(panel, clocks, _dead_clocks(panel, clocks, 0, least))
    dark = line.end - line.dead_clocks
    if early := panel.chip.pulses_after_row_change:
        return _change_row_at(line, panel, clocks, dark - early * clocks.gclk_divider)
    return _change_row_amid(line, panel, clocks, (dark, line.end))


def _tied_line(panel: Panel, clocks: Clocks) -> Schedule:
    """Whole DCLK periods throughout, each low and then high, so the extra pulse is one of them."""
    period = clocks.dclk_divider
    dead, high = _dead_phases(panel, clocks)
    start = _start_in_step(panel, clocks)
    dark = start + panel.mode.pulses * period
    fall = dark + max(period, (period + 1) // 2 + high)
    end = dark + _round_up(max(dead, fall - dark + _least_low(panel, clocks)), period)
    longest_command = (panel.latch_dclks + panel.chip.word_bits + 8) * period
    if longest_command >= dark - start:
        most = (panel.mode.pulses - 9) // panel.chip.word_bits - 1
        raise InputError(
            f"with GCLK tied to DCLK a latch must fit in a line, which limits a chain to {most} "
            f"chips; this one has {panel.chips_per_chain}",
            "shorten the chain, or give GCLK its own wire.",
        )
    vsync = panel.chip.command(Action.VSYNC)
    assert vsync is not None
    vsync_at = dark - _TIED_VSYNC_FROM_END * period
    line = Schedule(
        start,
        end,
        end - dark,
        row_step=0,
        grant=vsync_at - 1,
        pulses=((start, dark + period),),
        high=((dark + period, fall),),
        cut=((vsync_at + vsync.le * period, end),),
        hold=((0, start), (dark - longest_command, end)),
    )
    return _change_row_amid(line, panel, clocks, (fall, end))


def _row_pulse_line(panel: Panel, clocks: Clocks) -> Schedule:
    period, timing = clocks.dclk_divider, panel.timing
    start = _start_in_step(panel, clocks)
    end = start + panel.mode.pulses * period
    # A long shift register moves on its clock's rise, one pulse time into its sequence.
    setup = clocks.count(panel.rows.pulse_ns) if panel.rows.driver is RowDriver.SHIFT else 0
    lead = max(timing.address_lead * period + setup, _row_change_clocks(panel, clocks))
    widest = max(timing.row_pulse, timing.first_row_pulse) * period
    if widest + lead + 2 >= end - start:
        raise InputError(
            f"a line of {panel.mode.pulses} DCLKs can't hold the row pulse and the row change, "
            f"which need {(widest + lead + 2) // period + 1}",
            "lengthen the line, or lower timing.dclk or the row driver's pulse time.",
        )
    line = Schedule(
        start,
        end,
        0,
        row_step=0,
        grant=end - 3,
        high=((start, start + timing.row_pulse * period),),
        wide=((start, start + timing.first_row_pulse * period),),
    )
    return _change_row_at(line, panel, clocks, end - lead)


def _prologue(panel: Panel, clocks: Clocks, pause: int) -> tuple[int, tuple[Span, ...]]:
    """The count at which the first line starts, and the lead-in pulses before it."""
    setup = max(clocks.count(panel.limits.vsync_setup), 1)
    if not panel.timing.lead_in:
        return setup, ()
    lead_in_end = setup + panel.timing.lead_in * clocks.gclk_divider
    return lead_in_end + pause, ((setup, lead_in_end),)


def _start_in_step(panel: Panel, clocks: Clocks) -> int:
    """A prologue of the length that puts the scanner in phase with DCLK."""
    assert shares_one_clock(panel)
    setup = max(clocks.count(panel.limits.vsync_setup), 1)
    return _round_up(setup + _START_LATENCY, clocks.dclk_divider) - _START_LATENCY


def _dead_phases(panel: Panel, clocks: Clocks) -> tuple[int, int]:
    """The whole dead time, and the part of it in which the extra pulse is high."""
    limits = panel.limits
    least_high = clocks.count(limits.dead_high or _DEAD_PHASE_NS)
    least_low = _least_low(panel, clocks)
    dead = _dead_clocks(panel, clocks, limits.dead_high + limits.dead_low, least_high + least_low)
    return dead, max(least_high, min(dead // 4, dead - least_low))


def _least_low(panel: Panel, clocks: Clocks) -> int:
    return max(
        clocks.count(panel.limits.dead_low or _DEAD_PHASE_NS),
        _row_change_clocks(panel, clocks) + 2 * clocks.count(_ROW_GUARD_NS),
    )


def _dead_clocks(panel: Panel, clocks: Clocks, chip_limit_ns: int, least: int) -> int:
    asked = panel.timing.dead_time_ns
    if asked is None or asked == "min":
        # Two GCLK periods keep the dead time apart from the pulses on an analyser.
        wanted = 0 if asked == "min" else clocks.count(DEFAULT_DEAD_TIME_NS)
        return max(wanted, least, 2 * clocks.gclk_divider)
    if asked < chip_limit_ns:
        raise InputError(
            f"timing.dead_time is {asked} ns, under the {panel.chip.name}'s limit of "
            f"{chip_limit_ns} ns",
            f'set dead_time = "{chip_limit_ns} ns" or more, or dead_time = "min".',
        )
    if asked > MAX_DEAD_TIME_NS:
        raise InputError(
            f"timing.dead_time is {asked / 1e6:g} ms, over the limit of 1 ms",
            'a usual value is dead_time = "2 us".',
        )
    return max(clocks.count(asked), least)


def _global_latch_clocks(panel: Panel, clocks: Clocks) -> int:
    """The wait for a DCLK period to begin, the command, and the gap before GCLK restarts."""
    latch = panel.chip.command(Action.VSYNC)
    assert latch is not None
    return (latch.le + 1) * clocks.dclk_divider + max(clocks.count(panel.limits.vsync_setup), 2)


def _dclk_pauses(panel: Panel, clocks: Clocks, start: int, dark: int, end: int) -> tuple[Span, ...]:
    chip = panel.chip
    if chip.latch_in_dead_time or chip.steady_dclk or not chip.sram:
        return ()
    # A latch that has just begun takes its own DCLK and the one that completes it.
    pause = dark - 2 * clocks.dclk_divider - _GCLKS_AFTER_LATCH * clocks.gclk_divider
    if pause - start < 2 * clocks.dclk_divider:
        raise InputError(
            "timing.dclk is so slow that no latch fits between two dead times",
            "raise timing.dclk, or lower timing.gclk.",
        )
    return ((1, start), (pause, end))


def _row_change_clocks(panel: Panel, clocks: Clocks) -> int:
    """Each clock pulse of a serial driver has a setup, a width and a hold of the pulse time."""
    pulse = clocks.count(panel.rows.pulse_ns)
    return {RowDriver.SHIFT: 3 * pulse, RowDriver.SM5266: 26 * pulse}.get(panel.rows.driver, 0)


def _change_row_amid(line: Schedule, panel: Panel, clocks: Clocks, window: Span) -> Schedule:
    middle = (window[0] + window[1] - _row_change_clocks(panel, clocks)) // 2
    return _change_row_at(line, panel, clocks, middle)


def _change_row_at(line: Schedule, panel: Panel, clocks: Clocks, begin: int) -> Schedule:
    line = replace(line, row_step=begin - 1)
    pulse = clocks.count(panel.rows.pulse_ns)
    if panel.rows.driver is RowDriver.SHIFT:
        slots = [begin]
    elif panel.rows.driver is RowDriver.SM5266:
        slots = [begin + pulse + 3 * pulse * bit for bit in range(8)]
    else:
        return line
    return replace(
        line,
        row_blank=((begin, begin + _row_change_clocks(panel, clocks)),),
        row_data=tuple((slot, slot + 3 * pulse) for slot in slots),
        row_clock=tuple((slot + pulse, slot + 2 * pulse) for slot in slots),
    )


def _round_up(clocks: int, period: int) -> int:
    return -(-clocks // period) * period
