"""A survey read as if the panel had a given chip: chain, scan, registers, and how well it fits."""

from __future__ import annotations

from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spwm.spec.chip import Action, Chip, Command, LineKind, Mode, Register
from spwm.spec.panel import RowDriver
from spwm.spec.registers import modes_of

from ..signal_sizes import OUTPUTS
from ..stats import commonest
from .scan_lines import Lines, lead_in
from .survey import Survey


class ChipFit:
    """Works everything out from the first data pin and the nearest chip."""

    def __init__(self, chip: Chip, survey: Survey, lines: Lines) -> None:
        self.chip, self.survey, self.lines = chip, survey, lines
        self.by_length = {n: c for c in chip.commands for n in (c.le, *c.also)}

    def pulses_of(self, *actions: Action) -> NDArray[np.int64]:
        lengths = [n for n, command in self.by_length.items() if command.action in actions]
        return np.flatnonzero(np.isin(self.survey.le_lengths, lengths))

    @cached_property
    def writes(self) -> list[tuple[int, str | None, int]]:
        """The pulse, register and word of each write. Words round a register have no name."""
        chip, found = self.chip, []
        for pulse in self.survey.shifted:
            command = self.by_length.get(int(self.survey.le_lengths[pulse]))
            if command is None or command.action is not Action.WRITE:
                continue
            if (word := self.survey.word(pulse, chip.word_bits)) is not None:
                found.append((pulse, self._register(command, word), word))
        return found

    def _register(self, command: Command, word: int) -> str | None:
        chip = self.chip
        if command.register or word in chip.write_prefix + chip.write_suffix:
            return command.register
        address = word & chip.registers[0].address_mask
        known = (register.name for register in chip.registers if register.address == address)
        return next(known, f"reg{address >> 8:02x}")

    @cached_property
    def words(self) -> dict[str, int]:
        return {name: word for _, name, word in self.writes if name}

    @cached_property
    def registers(self) -> list[Register]:
        """Those whose usual word can be told from the words round a register."""
        framing = self.chip.write_prefix + self.chip.write_suffix
        return [register for register in self.chip.registers if register.default[0] not in framing]

    @cached_property
    def latch_clocks(self) -> int | None:
        """The DCLKs from one data latch to the next, where it follows without a wait."""
        lengths, ends = self.survey.le_lengths, self.survey.le_falls.dclks
        gaps = np.diff(ends)[(lengths[1:] == 1) & (lengths[:-1] == 1)]
        if not len(gaps):
            return None
        return min(commonest(gaps) or 0, int(np.quantile(gaps, 0.25, method="lower")))

    @cached_property
    def chips_per_chain(self) -> int | None:
        width = self.chip.word_bits
        copies = commonest([self._copies(pulse, word) for pulse, _, word in self.writes if word])
        if self.latch_clocks is None:
            return copies
        chips, surplus = divmod(self.latch_clocks, width)
        # Surplus clocks may be a word or more. They carry no data, and no copy of a register.
        if copies and copies < chips and (surplus > 1 or self.chip.steady_dclk):
            latches = (b for p, b in self.survey.shifted.items() if self.survey.le_lengths[p] == 1)
            if all(len(np.unique(bits[: -copies * width])) < 2 for bits in latches):
                return copies
        return max(chips, 1)

    def _copies(self, pulse: int, word: int) -> int:
        count = 1
        while self.survey.word(pulse, self.chip.word_bits, count) == word:
            count += 1
        return count

    @cached_property
    def frame_latches(self) -> int | None:
        """The usual number of latches between a VSYNC or reset and the next VSYNC."""
        latches = np.cumsum(self.survey.le_lengths == 1)
        bounds = self.pulses_of(Action.VSYNC, Action.RESET, Action.HARD_RESET)
        counts = np.diff(latches[bounds])[np.isin(bounds[1:], self.pulses_of(Action.VSYNC))]
        return commonest(counts[counts > 0])

    @cached_property
    def scans(self) -> dict[str, int]:
        """The number of scan lines by each kind of evidence that gives one, best first."""
        scans = {}
        rows, field = self.lines.rows, self.chip.field("scan")
        if rows.is_scan and rows.period and rows.driver:
            scans["the address lines"] = rows.period
        if self.chip.sram and self.frame_latches and not self.frame_latches % OUTPUTS:
            lines = self.frame_latches // OUTPUTS
            # With address lines missing there may be more rows than they show, but never fewer.
            if rows.driver is RowDriver.BINARY and rows.period and rows.period > lines:
                scans["the address lines"] = rows.period
            scans["the latches in a frame"] = lines
        if field and field.register in self.words:
            scans["the scan register"] = field.read(self.words[field.register]) + 1
        return scans or ({"the address lines": 1} if self.rows_stand_still else {})

    @property
    def rows_stand_still(self) -> bool:
        """Whether the address was recorded and stayed the same over more than two lines."""
        rows, longest = self.lines.rows, max(mode.pulses for mode in self.chip.modes)
        pulses = 1 if self.chip.line is LineKind.ROW_PULSE else self.gclk_per_line or longest
        return rows.is_scan and rows.driver is None and self.survey.gclks > 2 * pulses

    @cached_property
    def scan(self) -> int | None:
        """By a vote. Failing any evidence, the longest run of latches or the address's period."""
        votes = Counter(scan for scan in self.scans.values() if scan <= 64)
        if votes:
            return votes.most_common(1)[0][0]
        latches = np.cumsum(self.survey.le_lengths == 1)
        bounds = np.concatenate(([0], latches[self.pulses_of(Action.VSYNC)], latches[-1:]))
        longest = int(np.diff(bounds).max(initial=0)) if self.chip.sram else 0
        lines = min(-(-longest // OUTPUTS), self.chip.max_scan)
        return max(lines, self.lines.rows.period or 0) or None

    @property
    def gclk_per_line(self) -> int | None:
        """In DCLKs, on a chip with no GCLK."""
        if self.chip.line is LineKind.ROW_PULSE:
            return self.lines.row_pulses.apart if self.lines.row_pulses else None
        if not self.chip.sram and self.lines.pulses is None:
            counts = np.diff(self.survey.le_falls.gclks[self.pulses_of(Action.VSYNC)])
            return commonest(counts[counts > 0])
        return self.lines.pulses

    @property
    def gclk_from_dclk(self) -> bool:
        tie = self.chip.field("gclk_from_dclk")
        return bool(tie and tie.read(self.words.get(tie.register, 0)))

    def pulses_in(self, mode: Mode) -> int:
        return mode.pulses + (self.chip.line is LineKind.EXTRA_PULSE)

    @cached_property
    def selected_modes(self) -> list[Mode]:
        """The modes that the registers allow, as far as they were written."""
        needed = {f.register for f in self.chip.fields if f.name in self.chip.modes[0].fields}
        if needed <= self.words.keys():
            return modes_of(self.chip, self.words)
        fields = {
            f.name: f.read(self.words[f.register])
            for f in self.chip.fields
            if f.register in self.words
        }
        return [
            mode
            for mode in self.chip.modes
            if all(fields.get(name, value) == value for name, value in mode.fields.items())
        ]

    @cached_property
    def mode(self) -> Mode | None:
        """Of those, one that has the pulses that were counted, if any does."""
        modes = self.selected_modes
        fitting = (mode for mode in modes if self.pulses_in(mode) == self.gclk_per_line)
        return next(fitting, modes[0] if modes else None)

    @cached_property
    def lead_in(self) -> int | None:
        if self.lines.pulses is None or self.lines.pause is None or not self.chip.sram:
            return None
        return lead_in(self.survey, self.pulses_of(Action.VSYNC), self.lines.pulses)
