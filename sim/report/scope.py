"""Keeps close-ups of a trace as it streams past, like a triggered oscilloscope."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from spwm.sim.model import DecodedCommand, Hardware, PanelModel, Violation
from spwm.sim.trace import Pins
from spwm.spec.chip import Action, LineKind

WRITE, LATCH, VSYNC = "Register write", "Data latch", "VSYNC"
DEAD_TIME, ROW_PULSE = "Dead time", "Row pulse"
_TITLES: dict[Action | None, str] = {Action.WRITE: WRITE, Action.LATCH: LATCH, Action.VSYNC: VSYNC}
_OPENER = Action.PRE_ACTIVE

MAX_ROWS = 3000  # of one close-up
CLOSE_UPS_PER_RULE = 3
_FURTHER_CLOSE_UPS = 30  # of violations, besides the first under each rule
_HISTORY_ROWS = 1 << 16  # the model may report a violation some time after it happened
_CONTEXT_ROWS = 40
_VSYNC_REACH = 30  # lengths of the command, to either side
_LEAST_LINE = 16  # pulses; a shorter burst of GCLK is a lead-in


@dataclass(frozen=True)
class CloseUp:
    """A short stretch of a trace, and the commands in it."""

    title: str
    time: int
    pins: Pins
    commands: tuple[DecodedCommand, ...]
    violation: Violation | None = None


@dataclass(frozen=True)
class _Trigger:
    title: str
    time: int
    start: int
    end: int
    violation: Violation | None = None


class Scope:
    """Takes close-ups of a register write, a latch, a dead time, a VSYNC and the violations.

    Give `feed` each stretch after the model has had it. Memory is bounded whatever their number.
    `data_names` labels the data pins.
    """

    def __init__(
        self,
        model: PanelModel,
        hardware: Hardware,
        data_names: Sequence[str] | None = None,
    ) -> None:
        self.model = model
        self.hardware = hardware
        self.recording = model.recording
        self.data_names = _usual_names(hardware) if data_names is None else tuple(data_names)
        self._stretches: list[Pins] = []
        self._new_rows = 0
        self._commands_seen = 0
        self._late_commands: list[DecodedCommand] = []
        self._violations_seen: Counter[str] = Counter()
        self._further = 0
        self._settled: set[str] = set()  # the titles for which a good example has been found
        self._waiting: list[_Trigger] = []
        self._taken: dict[str | Violation, CloseUp] = {}

    def feed(self, pins: Pins) -> None:
        self._stretches.append(pins)
        self._new_rows += len(pins)
        if self._new_rows >= _HISTORY_ROWS:
            self._look(ended=False)

    def note(self, command: DecodedCommand) -> None:
        """As the model's `on_command`, this labels close-ups beyond the end of the model's log."""
        self._late_commands.append(command)

    def close_ups(self) -> list[CloseUp]:
        """Call once the model has finished. The examples come first, then the violations."""
        self._look(ended=True)
        titles = (WRITE, LATCH, DEAD_TIME, ROW_PULSE, VSYNC)
        examples = [self._taken[title] for title in titles if title in self._taken]
        broken = [close_up for close_up in self._taken.values() if close_up.violation]
        return examples + sorted(broken, key=lambda close_up: close_up.time)

    def _look(self, ended: bool) -> None:
        if not any(map(len, self._stretches)):
            return
        self._trigger_on_violations()
        looking = len(self._settled) < 4
        if looking or self._waiting:
            pins = _joined(self._stretches)
            self._stretches = [pins]
            if looking:
                self._trigger_on_commands(pins)
                self._trigger_on_line_end(pins)
            waiting, self._waiting = self._waiting, []
            for trigger in waiting:
                if ended or trigger.end < pins.time[-min(_CONTEXT_ROWS, len(pins))]:
                    self._take(trigger, pins)
                else:
                    self._waiting.append(trigger)
        while sum(map(len, self._stretches[1:])) >= _HISTORY_ROWS:
            del self._stretches[0]
        self._stretches[0] = _part(self._stretches[0], -_HISTORY_ROWS, None)
        kept_from = self._stretches[0].time[0]
        self._late_commands = [c for c in self._late_commands if c.end >= kept_from]
        self._new_rows = 0

    def _trigger_on_violations(self) -> None:
        numbers: Counter[str] = Counter()
        for violation in self.model.violations:
            name = violation.rule.name
            numbers[name] += 1
            if not self._violations_seen[name] < numbers[name] <= CLOSE_UPS_PER_RULE:
                continue
            self._violations_seen[name] += 1
            self._further += numbers[name] > 1
            if numbers[name] == 1 or self._further <= _FURTHER_CLOSE_UPS:
                time = violation.time
                span = int(1000 * abs(violation.measured)) if violation.rule.unit == "ns" else 0
                self._waiting.append(_Trigger(name, time, time - span, time, violation))

    def _trigger_on_commands(self, pins: Pins) -> None:
        commands = self.model.commands
        clocks, pulses = _rises(pins.time, pins.dclk), _rises(pins.time, pins.gclk)
        for i in range(self._commands_seen, len(commands)):
            command, before = commands[i], commands[max(i - 1, 0)]
            title = _TITLES.get(command.action)
            if title is None or title in self._settled or not len(clocks):
                continue
            if title == VSYNC:
                # The pause of GCLK round the command is the point of this close-up.
                after = int(pulses.searchsorted(command.start))
                reach = _VSYNC_REACH * (command.end - command.start)
                start = max(int(pulses[after - 1]) if after else 0, command.start - reach)
                end = min(int(pulses[after]), command.end + reach) if after < len(pulses) else 0
                self._offer(title, command, start, end, good=0 < after < len(pulses))
                continue
            word = self.hardware.chips_per_chain * self.hardware.chip.word_bits
            first_clock = clocks.searchsorted(command.end) - min(command.clocks, word)
            start = int(clocks[np.clip(first_clock, 0, len(clocks) - 1)])
            if start - before.start < 3 * (command.end - start):
                start = before.start if title == LATCH or before.action is _OPENER else start
            if title == WRITE:
                good = command.accepted and command.register is not None and any(command.words)
            else:
                first, last = pins.time.searchsorted((before.end, command.end))
                data = pins.sdi[first:last]
                good = before.action is Action.LATCH and bool((data != data[:1]).any())
            self._offer(title, command, start, good=good)
        self._commands_seen = len(commands)

    def _offer(
        self, title: str, command: DecodedCommand, start: int, end: int = 0, *, good: bool
    ) -> None:
        """Keeps the first good example or, failing that, the first of any kind."""
        offered = title in self._taken or any(t.title == title for t in self._waiting)
        if title not in self._settled and (good or not offered):
            self._waiting.append(
                _Trigger(title, command.end, min(start, command.start), max(end, command.end))
            )
            if good:
                self._settled.add(title)

    def _trigger_on_line_end(self, pins: Pins) -> None:
        row_pulse = self.hardware.chip.line is LineKind.ROW_PULSE
        title = ROW_PULSE if row_pulse else DEAD_TIME
        if title in self._settled:
            return
        rises = _rises(pins.time, pins.gclk)
        moves = pins.time[1:][pins.addr[1:] != pins.addr[:-1]]
        if len(rises) < (3 if row_pulse else _LEAST_LINE + 2):
            return
        if row_pulse:
            lead = moves[(moves > rises[1]) & (moves <= rises[2])]
            start, end = int(lead[0] if len(lead) else rises[2]), int(rises[2])
        else:
            periods = np.diff(rises)
            pauses = np.flatnonzero(periods > 1.75 * np.median(periods))
            ends = pauses[np.diff(pauses, prepend=0) > _LEAST_LINE]
            changes = rises.searchsorted(moves[(moves > rises[0]) & (moves < rises[-1])]) - 1
            if len(changes):  # if no row changes in a pause, show where one belongs
                earlier, by_then = changes.searchsorted((ends - _LEAST_LINE // 2, ends), "right")
                near = by_then > earlier
                ends = ends[near] if near.any() else changes
            if not len(ends):
                return
            plain = ends[periods[ends] <= np.median(periods[ends])][0]  # not one with a VSYNC
            start, end = int(rises[max(plain - 5, 0)]), int(rises[plain + 1])
        self._waiting.append(_Trigger(title, end, start, end))
        self._settled.add(title)

    def _take(self, trigger: _Trigger, pins: Pins) -> None:
        if trigger.time < pins.time[0]:
            return
        first, at, last = pins.time.searchsorted((trigger.start, trigger.time, trigger.end))
        context = _CONTEXT_ROWS if trigger.violation else _CONTEXT_ROWS // 2
        last = min(last + context, at + MAX_ROWS // 4)
        part = _part(pins, int(max(first - context, last - MAX_ROWS, 0)), int(last))
        part = _without_idle_ends(part, trigger)
        commands = tuple(
            command
            for command in self._late_commands or self.model.commands
            if command.end >= part.time[0] and command.start <= part.time[-1]
        )
        self._taken[trigger.violation or trigger.title] = CloseUp(
            trigger.title, trigger.time, part, commands, trigger.violation
        )


def _usual_names(hardware: Hardware) -> tuple[str, ...]:
    if hardware.colours > 1:
        return tuple(f"SDI{pin}" for pin in range(hardware.data_pins))
    return tuple(f"{'RGB'[pin % 3]}{pin // 3}" for pin in range(hardware.data_pins))


def _rises(time: NDArray[np.int64], levels: NDArray[np.uint8]) -> NDArray[np.int64]:
    return time[1:][levels[1:] > levels[:-1]]


def _part(pins: Pins, start: int, stop: int | None) -> Pins:
    return Pins(*(getattr(pins, field.name)[start:stop].copy() for field in fields(Pins)))


def _joined(stretches: Sequence[Pins]) -> Pins:
    return Pins(
        *(np.concatenate([getattr(s, field.name) for s in stretches]) for field in fields(Pins))
    )


def _without_idle_ends(pins: Pins, trigger: _Trigger) -> Pins:
    """Cuts the context where a long silence would squeeze the subject into a sliver."""
    time = pins.time
    if len(time) < 2:
        return pins
    start, end = max(trigger.start, int(time[0])), min(trigger.end, int(time[-1]))
    reach = max((end - start) // 4, int(2 * _CONTEXT_ROWS * np.median(np.diff(time))))
    first = max(int(time.searchsorted(start - reach, "right")) - 1, 0)
    last = min(int(time.searchsorted(end + reach)), len(time) - 1)
    part = _part(pins, first, last + 1)
    if len(part) > 1 and part.time[-1] > end + reach:
        part.time[-1] = end + reach
        for field in fields(Pins)[1:]:
            levels = getattr(part, field.name)
            levels[-1] = levels[-2]
    part.time[0] = max(part.time[0], start - reach)
    return part
