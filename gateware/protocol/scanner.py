"""The scan counter: GCLK, the dead time and the row number."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.plan import Plan
from spwm.spec.schedule import Schedule, Span

from ..ports import below, square_wave

RowPhase = data.StructLayout({"blank": 1, "data": 1, "clock": 1, "bit": 3})

Tracks = data.StructLayout(
    {
        "pulses": 1,
        "high": 1,
        "wide": 1,
        "cut": 1,
        "hold": 1,
        "row_step": 1,
        "grant": 1,
        "last": 1,
        "rows": RowPhase,
    }
)


def tracks_at(schedule: Schedule, count: int) -> dict[str, Any]:
    """The level of each track at one count."""

    def within(spans: Iterable[Span]) -> bool:
        return any(begin <= count < end for begin, end in spans)

    return {
        "pulses": within(schedule.pulses),
        "high": within(schedule.high),
        "wide": within(schedule.wide),
        "cut": within(schedule.cut),
        "hold": within(schedule.hold),
        "row_step": count == schedule.row_step,
        "grant": count == schedule.grant,
        "last": count == schedule.end - 2,  # tracks lag, so this is seen at the last count
        "rows": {
            "blank": within(schedule.row_blank),
            "data": within(schedule.row_data),
            "clock": within(schedule.row_clock),
            "bit": sum(i for i, span in enumerate(schedule.row_data) if within([span])),
        },
    }


def track_changes(schedule: Schedule) -> list[int]:
    """The counts at which a track may change."""
    spans = (
        *schedule.pulses,
        *schedule.high,
        *schedule.wide,
        *schedule.cut,
        *schedule.hold,
        *schedule.row_blank,
        *schedule.row_data,
        *schedule.row_clock,
        *((count, count + 1) for count in (schedule.row_step, schedule.grant, schedule.end - 2)),
    )
    edges = {0, schedule.start, *(edge for span in spans for edge in span)}
    return sorted(edge for edge in edges if edge < schedule.end)


class Scanner(wiring.Component):
    """Plays the plan's `Schedule` line after line. Once started it waits for nothing.

    It powers up `parked`, with row 0 selected and GCLK low. The one-cycle inputs are:

    start
        Leave the parked state, at the first section of a PWM cycle.
    stop
        Park after the last row: of this pass if `urgent` is high then, or else of the PWM cycle.
        `granted` rises when that is decided, and `parked` when the dead time is over. For a chip
        with no SRAM the scanner parks after every line unasked, unless `start` comes in time.
    step
        Go through one line with no GCLK and park again, with the next row selected.
    shown
        A picture has just been sent.

    `gclk` is registered. `hold`, `row` and `row_phase` are a cycle ahead of it, so that whatever
    is registered from them lines up with it. `pass_end` pulses in each pass's last line,
    `last_pass` is high in a cycle's last, and `stale` says that the picture has shown long enough
    for a resend to begin.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(
            {
                "start": In(1),
                "stop": In(1),
                "step": In(1),
                "shown": In(1),
                "urgent": In(1),
                "granted": Out(1, init=1),
                "parked": Out(1, init=1),
                "hold": Out(1),
                "pass_end": Out(1),
                "last_pass": Out(1),
                "stale": Out(1),
                "row": Out(range(plan.panel.scan)),
                "row_phase": Out(RowPhase),
                "gclk": Out(2),
            }
        )
        # The state is open to the proofs, whose invariants speak of it.
        self.count = Signal(range(plan.schedule.end))
        self.tracks = Signal(Tracks, init=tracks_at(plan.schedule, 0))
        self.phase = Signal(range(plan.clocks.gclk_divider))
        self.dark, self.stopping = Signal(), Signal()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, schedule = self._plan.panel, self._plan.schedule
        tracks = self.tracks

        with m.If(tracks.last):
            m.d.sync += self.count.eq(Mux(self.granted, 0, schedule.start))
            m.d.sync += self.parked.eq(self.granted)
        with m.Elif(~self.parked):
            m.d.sync += self.count.eq(self.count + 1)
        self._follow_schedule(m)
        m.d.comb += [self.hold.eq(tracks.hold), self.row_phase.eq(tracks.rows)]

        with m.If(tracks.row_step):
            m.d.sync += self.row.eq(Mux(self.row == panel.scan - 1, 0, self.row + 1))
        row_has_stepped = schedule.row_step < schedule.grant
        last_line = self.row == (0 if row_has_stepped else panel.scan - 1)
        m.d.comb += self.pass_end.eq(tracks.grant & last_line)

        section = Signal(range(panel.mode.sections))
        cycles = Signal(range(self._plan.resend_cycles))
        last_section = section == panel.mode.sections - 1
        last_cycle = cycles == self._plan.resend_cycles - 1
        with m.If(self.pass_end):
            m.d.sync += section.eq(Mux(last_section, 0, section + 1))
            with m.If(last_section & ~last_cycle):
                m.d.sync += cycles.eq(cycles + 1)
        m.d.comb += self.last_pass.eq(last_section)
        m.d.comb += self.stale.eq(last_cycle & ~below(section, panel.mode.sections // 2))

        with m.If(self.stop):
            m.d.sync += self.stopping.eq(1)
        with m.If(tracks.grant & (self.dark | (not panel.chip.sram))):
            m.d.sync += self.granted.eq(1)
        with m.If(self.pass_end & self.stopping & (self.urgent | last_section)):
            m.d.sync += self.granted.eq(1)
        with m.If(self.start | self.step):
            m.d.sync += [self.granted.eq(0), self.parked.eq(0), self.dark.eq(self.step)]
        with m.If(self.start):
            m.d.sync += [self.stopping.eq(0), section.eq(0)]
        with m.If(self.shown):
            m.d.sync += cycles.eq(0)

        period = self._plan.clocks.gclk_divider
        restart = ~tracks.pulses | (self.phase == period - 1)
        m.d.sync += self.phase.eq(Mux(restart, 0, self.phase + 1))
        wave = square_wave(self.phase, period, high_first=not panel.timing.gclk_from_dclk)
        wide = tracks.wide & (self.row == 0)
        if panel.timing.first_row_pulse_every == "cycle":
            wide &= section == 0
        with m.If(self.dark | tracks.cut & self.granted):
            m.d.sync += self.gclk.eq(0)
        with m.Elif(tracks.high | wide):
            m.d.sync += self.gclk.eq(0b11)
        with m.Else():
            m.d.sync += self.gclk.eq(Mux(tracks.pulses, wave, 0))
        return m

    def _follow_schedule(self, m: Module) -> None:
        """Makes `tracks` follow `count`, one cycle behind, by comparing only where they change."""
        schedule = self._plan.schedule
        flat = self.tracks.as_value()

        @cache
        def levels(count: int) -> int:
            return int(Tracks.const(tracks_at(schedule, count)).as_bits())

        def level(count: int, bit: int) -> int:
            return levels(count) >> bit & 1

        changes = track_changes(schedule)
        for bit in range(len(flat)):
            rises: list[int] = []
            falls: list[int] = []
            for count in changes:
                before = [count - 1] if count else []
                if count in (0, schedule.start):
                    before.append(schedule.end - 1)
                if any(level(earlier, bit) != level(count, bit) for earlier in before):
                    (rises if level(count, bit) else falls).append(count)
            if not rises:
                m.d.comb += flat[bit].eq(level(0, bit))
            elif len(rises) == 1 and falls == [rises[0] + 1] and rises[0]:
                m.d.sync += flat[bit].eq(self.count == rises[0])
            else:
                stays = flat[bit] & ~self.count.matches(*falls)
                m.d.sync += flat[bit].eq(stays | self.count.matches(*rises))
