"""Gives each LE pulse its meaning."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from spwm.spec.chip import Action, Command

from . import rules
from .chain import Bits, Chains, from_words, to_words
from .detection import Detection
from .edges import NEVER
from .frames import Frames
from .grey_clock import GreyClock, LeEdge
from .results import DecodedCommand
from .scanner import Parts, Scanner


class Unfinished(NamedTuple):
    """A command whose next DCLK matters."""

    action: Action
    fall: LeEdge
    load: Bits | None = None  # what that clock puts into the shift registers
    needs_gclk: bool = False


class Outcome(NamedTuple):
    """The details of a command for the log."""

    register: str | None = None
    words: tuple[int, ...] = ()
    latch: int | None = None
    accepted: bool = True


class Decoder:
    """Counts the clocks while LE is high, and carries the command out as LE falls."""

    def __init__(
        self,
        parts: Parts,
        scanner: Scanner,
        grey_clock: GreyClock,
        chains: Chains,
        detection: Detection,
        max_commands: int,
    ) -> None:
        chip = self._chip = parts.hardware.chip
        self._parts, self._log, self._registers = parts, parts.log, parts.registers
        self._limits = chip.limits[parts.hardware.supply]
        self._scanner, self._grey_clock = scanner, grey_clock
        self._chains, self._detection = chains, detection
        self.frames = Frames(parts, scanner, grey_clock)
        self._by_length = {n: c for c in chip.commands for n in (c.le, *c.also)}
        self._max_commands = max_commands
        self.commands: list[DecodedCommand] = []
        self.counts: Counter[int] = Counter()
        self.unfinished: Unfinished | None = None

        powered_on = parts.recording.from_power_on
        # None: LE has been high since before a recording began, for who knows how long.
        self._rise = LeEdge(NEVER, 0, 0, NEVER, NEVER, 0) if powered_on else None
        self._clocks = 0  # at the end of the last LE pulse
        self._word_start = 0 if powered_on else None  # DCLKs at the end of the last word
        self._previous: int | None = 0 if powered_on else None  # length of the last LE pulse
        self._pre_active = not powered_on
        self._opening = 0 if powered_on else None  # words of the write prefix seen in a row
        self._vsync: LeEdge | None = None  # since which the chips have not been reset

        # Where "outputs on" is part of every frame it enables the PWM. Elsewhere it is a test.
        self._enables = any(
            isinstance(step, Command) and step.action is Action.OUTPUTS_ON
            for step in chip.sequence.sync
        )
        self._forced = False
        if self._enables and powered_on:
            parts.light.force(False)

    def start(self, time: int) -> None:
        """The trace begins. A chip that was just powered counts an LE pulse from here."""
        if self._rise:
            self._rise = self._rise._replace(time=time)

    def le_rises(self, edge: LeEdge) -> None:
        self._rise = edge

    def le_falls(self, fall: LeEdge) -> None:
        rise = self._rise
        length = fall.clocks - (rise.clocks if rise else 0)
        if rise is None and length:
            return  # its length is unknown
        command = self._by_length.get(length)
        # A pulse whose start was not recorded may have been a pre-active.
        pre_active, self._pre_active = self._pre_active, rise is None
        if command is None or rise is None:
            if rise:
                self._reject(fall.time, length)
            outcome = Outcome(accepted=False)
        elif command.needs_pre_active and not pre_active:
            expected = self._chip.command(Action.PRE_ACTIVE)
            assert expected
            self._log.report(rules.PRE_ACTIVE, fall.time, self._previous or 0, expected.le)
            outcome = Outcome(command.register, accepted=False)
        else:
            if self._chip.completing_clock or command.action is Action.READ:
                self.unfinished = Unfinished(command.action, fall)
            outcome = self._carry_out(command, rise, fall)

        self.counts[length] += 1
        on_command = self._parts.results.on_command
        if on_command or len(self.commands) < self._max_commands:
            start, clocks = rise.time if rise else fall.time, fall.clocks - self._clocks
            action = command.action if command else None
            decoded = DecodedCommand(start, fall.time, length, action, clocks, *outcome)
            if len(self.commands) < self._max_commands:
                self.commands.append(decoded)
            if on_command:
                on_command(decoded)
        self._clocks, self._previous = fall.clocks, length

    def next_clock(self, time: int) -> None:
        """DCLK rises for the first time after the command that is `unfinished`."""
        assert self.unfinished
        (action, fall, load, needs_gclk), self.unfinished = self.unfinished, None
        if action is Action.READ:
            self._log.span_at_least(
                rules.READ_SETUP, time, time - fall.time, self._limits.read_setup
            )
        if not self._chip.completing_clock:
            return
        if self._parts.edges.le.is_high(time):
            self._log.report(rules.COMPLETING_CLOCK, time, 0, 1, f"after {action.name.lower()}")
        else:
            self._check_vsync_completed(action, fall, time)
        if needs_gclk:
            self._grey_clock.dead_time_since(fall.time, time)
        if load is not None:
            self._chains.load(fall.clocks + 1, load)

    def finish(self, time: int) -> None:
        if self.unfinished and self._chip.completing_clock:
            self._check_vsync_completed(self.unfinished.action, self.unfinished.fall, time)
        self.unfinished = None
        self.frames.finish(time)

    def _check_vsync_completed(self, action: Action, fall: LeEdge, time: int) -> None:
        resumed = self._parts.edges.gclk.count(time - 1) > fall.gclks
        if action is Action.VSYNC and resumed and not self._grey_clock.tied:
            self._log.report(rules.COMPLETING_CLOCK, time, 0, 1, "GCLK began before it")

    def _reject(self, time: int, length: int) -> None:
        if length:
            nearest = min(self._by_length, key=lambda known: (abs(known - length), known))
            self._log.report(rules.UNKNOWN_COMMAND, time, length, nearest, "limit: the nearest")
        else:
            self._log.report(rules.EMPTY_COMMAND, time, 0, 1)

    def _carry_out(self, command: Command, rise: LeEdge, fall: LeEdge) -> Outcome:
        match command.action:
            case Action.LATCH | Action.WRITE if self._began_unseen(fall):
                self._pre_active = bool(self._chip.write_prefix)
                return Outcome(command.register, accepted=False)
            case Action.LATCH if self._detection.action:
                self._chains.load(fall.clocks, self._detection.end(rise.time, fall.time))
                self._release(fall.time)
            case Action.LATCH:
                return self._latch(fall)
            case Action.VSYNC:
                self._grey_clock.vsync(rise, fall)
                accepted = self.frames.vsync(fall.time)
                self._vsync = fall if accepted else None
                return Outcome(accepted=accepted)
            case Action.PRE_ACTIVE:
                self._pre_active = True
            case Action.WRITE:
                return self._write(command, fall)
            case Action.READ:
                return self._read(command, fall)
            case Action.RESET | Action.HARD_RESET:
                self._reset(command, rise, fall)
            case Action.OUTPUTS_ON | Action.OUTPUTS_OFF:
                self._switch_outputs(command.action is Action.OUTPUTS_ON, fall)
            case Action.DETECT_OPEN | Action.DETECT_SHORT:
                self._drive(fall.time, False)
                self._forced = True
                self._detection.start(fall.time, command.action)
        return Outcome()

    def _began_unseen(self, fall: LeEdge) -> bool:
        """Whether some of the bits in the chains were shifted in before the recording began."""
        unseen = self._word_start is None and fall.clocks < self._chains.length
        return unseen and not self._detection.action

    def _take_word(self, fall: LeEdge) -> Bits:
        if self._word_start is not None and fall.clocks - self._word_start < self._chains.length:
            clocks = fall.clocks - self._word_start
            self._log.report(rules.SHORT_WORD, fall.time, clocks, self._chains.length)
        self._word_start = fall.clocks
        return self._chains.contents(fall.clocks)

    def _latch(self, fall: LeEdge) -> Outcome:
        self._release(fall.time)
        self._grey_clock.latch(fall)
        self._watch_dead_time()
        return Outcome(latch=self.frames.latch(fall.time, self._take_word(fall)))

    def _watch_dead_time(self) -> None:
        """A command that ended in time may still meet a dead time before its completing clock."""
        if self.unfinished and self._scanner.dead_since is None:
            self.unfinished = self.unfinished._replace(needs_gclk=True)

    def _write(self, command: Command, fall: LeEdge) -> Outcome:
        registers, chip = self._registers, self._chip
        words = to_words(self._take_word(fall), self._parts.hardware.data_pins, chip.word_bits)
        word, nearest = int(words[registers.nearest]), tuple(words[:, -1].tolist())
        if chip.write_prefix:
            self._pre_active = True  # one serves for all the words round a register
            if self._frames_a_write(word):
                return Outcome(words=nearest)
        name = command.register or registers.addressed(word).name
        if self._opening is not None and self._opening < len(chip.write_prefix):
            self._log.report(rules.LOCKED_WRITE, fall.time, self._opening, len(chip.write_prefix))
            return Outcome(name, nearest, accepted=False)

        before = registers.settings
        accepted = registers.write(command.register, words)
        if not accepted:
            self._log.report(rules.GATED_WRITE, fall.time, 0, 1, name)
        self._grey_clock.tied = registers.settings.tied
        vsync = self._vsync
        unstarted = vsync is not None and not self._grey_clock.pulses_between(vsync, fall)
        if vsync and unstarted and chip.sram and registers.settings != before:
            self.frames.restart(vsync.time)
        return Outcome(name, nearest, accepted=accepted)

    def _frames_a_write(self, word: int) -> bool:
        """Follow the words that open and close the registers. False for any other word."""
        prefix, suffix = self._chip.write_prefix, self._chip.write_suffix
        if word in prefix:
            place = prefix.index(word)
            self._opening = place + 1 if self._opening is None or place in (0, self._opening) else 0
        elif word in suffix:
            self._opening = 0
        return word in prefix or word in suffix

    def _read(self, command: Command, fall: LeEdge) -> Outcome:
        assert command.register
        bits = from_words(self._registers.read(command.register), self._chip.word_bits)
        if self._chip.completing_clock:
            self.unfinished = Unfinished(command.action, fall, bits)
        else:
            self._chains.load(fall.clocks, bits)
        return Outcome(command.register)

    def _reset(self, command: Command, rise: LeEdge, fall: LeEdge) -> None:
        self._grey_clock.reset(rise, fall)
        self.frames.reset(fall.time)
        self._release(fall.time)
        self._vsync = self._detection.action = None
        if command.action is Action.HARD_RESET:
            self._registers.reset()
            self._grey_clock.tied = self._registers.settings.tied

    def _switch_outputs(self, on: bool, fall: LeEdge) -> None:
        if self._enables:
            self._drive(fall.time, None if on else False)
            return
        self._grey_clock.needs_gclk(fall)
        self._watch_dead_time()
        self._drive(fall.time, on)
        self._forced = True

    def _release(self, time: int) -> None:
        """End a test of the outputs."""
        if self._forced:
            self._forced = False
            self._drive(time, None)

    def _drive(self, time: int, level: bool | None) -> None:
        self._scanner.catch_up(time)
        self._parts.light.force(level)
