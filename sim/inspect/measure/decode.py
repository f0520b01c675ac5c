"""Runs the model over a capture, with the hardware that the capture itself suggests."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from spwm.sim.model import DecodedCommand, Frame, Hardware, PanelModel, Recording
from spwm.sim.report.scope import Scope
from spwm.sim.trace import Pins
from spwm.spec.aliases import Progress
from spwm.spec.chip import Action, Chip, LineKind
from spwm.spec.errors import InputError
from spwm.spec.panel import Panel, RowDriver, Rows

from ..pins.capture import Capture
from .chip_fit import ChipFit
from .chip_ranking import GOOD_FIT, Candidate, rank_chips
from .obstacles import Obstacle, Undecoded, find_obstacle
from .sampling import is_tight, lost_gclks
from .scan_lines import measure_lines
from .survey import Survey

_AT_THE_CLOCK = 0.05  # the share of a pin's changes that shows it to move with the clock
_ANY_ROW_CLOCK_NS = 10  # what the panel's row drivers need is not known


@dataclass
class Decoding:
    """What the model made of a capture. `registers` has the last word written on each data pin."""

    capture: Capture
    fit: ChipFit
    candidates: list[Candidate]
    notes: list[str]
    chip_given: bool
    gclk_too_fast: bool  # for the analyser, so that it was left out
    model: PanelModel = field(init=False)
    scope: Scope = field(init=False)
    registers: dict[str, tuple[int, ...]] = field(default_factory=dict)
    frames: list[NDArray[np.uint16]] = field(default_factory=list)  # the whole ones
    fullest: Frame | None = None  # of those that are not
    last_switch: Action | None = None  # of the commands that turn the outputs on or off
    # Commands by their action and register.
    sent: set[tuple[Action, str | None]] = field(default_factory=set)
    obeyed: set[tuple[Action, str | None]] = field(default_factory=set)

    @property
    def chip(self) -> Chip:
        return self.fit.chip

    @property
    def is_poor_guess(self) -> bool:
        return not self.chip_given and self.candidates[0].score < GOOD_FIT

    @property
    def alike(self) -> list[Chip]:
        """The other chips that the capture can't tell from the one that was guessed."""
        best, *others = self.candidates
        return [] if self.chip_given else [c.chip for c in others if c.score == best.score]

    @property
    def places(self) -> list[tuple[int, int]]:
        """The lane and colour of each plane of a frame."""
        if self.model.hardware.colours == 1:
            return self.capture.wiring.places
        return [divmod(plane, 3) for plane in range(3 * len(self.capture.wiring.data))]

    def take_command(self, command: DecodedCommand) -> None:
        self.scope.note(command)
        if command.action is None:
            return
        self.sent.add((command.action, command.register))
        if not command.accepted:
            return
        self.obeyed.add((command.action, command.register))
        if command.action is Action.WRITE and command.register and self.capture.wiring.data:
            self.registers[command.register] = command.words
        elif command.action in (Action.OUTPUTS_ON, Action.OUTPUTS_OFF):
            self.last_switch = command.action

    def take_frame(self, frame: Frame) -> None:
        if not self.capture.wiring.data:
            return
        if not frame.whole:
            if self.fullest is None or frame.latches > self.fullest.latches:
                self.fullest = frame
            return
        if self.frames and self.frames[-1].shape != frame.words.shape:
            self.frames.clear()
            note = "The scan changes in this capture. Only frames of the last one are kept."
            self.notes += [note] * (note not in self.notes)
        repeated = self.frames and np.array_equal(self.frames[-1], frame.words)
        self.frames.append(self.frames[-1] if repeated else frame.words)


def decode(
    capture: Capture,
    chip: Chip | None,
    panel: Panel | None,
    chips_per_chain: int | None,
    scan: int | None,
    read_delay: int | None,
    progress: Progress,
) -> Decoding | Undecoded:
    """Whatever is None is worked out. Of `panel`, the model gets only the physical facts."""
    notes = list(capture.notes)
    if not capture.has_clock_and_latch:
        return Undecoded(capture, Obstacle.NO_PINS, notes)

    def trace(delay: int, what: str) -> Iterator[Pins]:
        rows = 0
        for pins in capture.pins(delay):
            rows += len(pins)
            progress(what, rows / capture.spool.rows)
            yield pins

    def read(delay: int) -> tuple[ChipFit, list[Candidate]]:
        survey = Survey(trace(delay, "Measuring"), capture.resolution)
        lines = measure_lines(survey, capture.wiring.address_mask)
        candidates = rank_chips(survey, lines)
        return ChipFit(chip or candidates[0].chip, survey, lines), candidates

    delay = read_delay or 0
    fit, candidates = read(delay)
    if gclk_too_fast := lost_gclks(fit.survey):
        capture.wiring.leave_out("gclk")
        fit, candidates = read(delay)
    remarks = []
    if read_delay is None and capture.resolution > 1 and (delays := _delays(fit.survey)):
        tried = [(delays[0], *read(delays[0]))]
        if _score(*tried[0][1:]) < 1:
            tried.append((delays[1], *read(delays[1])))
        delay, fit, candidates = max(tried, key=lambda entry: _score(*entry[1:]))
        remarks.append(
            "Data or LE moves in the same sample as the clock, so both are read one sample "
            f"{'after' if delay > 0 else 'before'} it. If the words look shifted by a bit, try "
            f"--read-delay {-delay}."
        )
    obstacle = find_obstacle(capture, ChipFit(candidates[0].chip, fit.survey, fit.lines))
    if is_tight(fit.survey) and obstacle is not Obstacle.SAMPLED_TOO_SLOWLY:
        notes.append(
            "Some pulses are one sample long, and a shorter one would be missed. If a count looks "
            "wrong, sample faster."
        )
    if obstacle:
        return Undecoded(capture, obstacle, notes, fit.survey, fit.lines)
    notes += remarks
    # Both are cached properties, which a hint stands in for.
    if chips_per_chain:
        fit.chips_per_chain = chips_per_chain
    elif fit.chips_per_chain is None:
        notes.append(
            "Nothing shows the chain's length, so it is taken as 1. See --chips-per-chain."
        )
    if scan:
        fit.scan = scan
    elif not fit.scans:
        notes.append(f"Nothing settles the scan, so it is taken as 1/{fit.scan or 1}. See --scan.")

    decoding = Decoding(capture, fit, candidates, notes, chip is not None, gclk_too_fast)
    hardware, recording = _hardware(decoding, panel), _recording(decoding)
    model = decoding.model = PanelModel(
        hardware, recording, on_command=decoding.take_command, on_frame=decoding.take_frame
    )
    names = [capture.name_of(pin) for pin in capture.wiring.data]
    decoding.scope = Scope(model, hardware, names)
    for pins in trace(delay, "Decoding"):
        model.feed(pins)
        decoding.scope.feed(pins)
    model.finish()
    return decoding


def _delays(survey: Survey) -> tuple[int, ...]:
    """The read delays to try, likelier first; none if nothing moves with the clock."""
    if max(survey.share_at_clock("le"), survey.share_at_clock("sdi")) < _AT_THE_CLOCK:
        return ()
    # If LE comes just after the edge, then that edge launches the bits and the next takes them.
    total, early, _, late = survey.phases["le"]
    return (-1, 1) if late > max(early, total / 2) else (1, -1)


def _score(fit: ChipFit, candidates: list[Candidate]) -> float:
    return next(c.score for c in candidates if c.chip.name == fit.chip.name)


def _hardware(decoding: Decoding, panel: Panel | None) -> Hardware:
    fit, chip = decoding.fit, decoding.chip
    chips, data_pins = fit.chips_per_chain or 1, len(decoding.capture.wiring.data) or 1
    if chips > 1024:
        raise InputError(
            f"the latches are {fit.latch_clocks:,} clocks apart, too many for any chain",
            "check the channels of dclk and le, or give --chips-per-chain.",
        )
    if panel:
        hardware = replace(Hardware.of(panel), chip=chip, fitted=None, data_pins=data_pins)
        return replace(hardware, chips_per_chain=chips, scan=fit.scan or 1)

    rows, pulses = fit.lines.rows, fit.lines.row_pulses
    hardware = Hardware(
        chip,
        chips,
        data_pins,
        fit.scan or 1,
        rows=Rows(rows.driver or RowDriver.BINARY, _ANY_ROW_CLOCK_NS, rows.blank),
        lead_in=None if chip.pwm_documented else fit.lead_in,
    )
    if pulses and chip.line is LineKind.ROW_PULSE:
        wide = pulses.wide or hardware.first_row_pulse
        hardware = replace(hardware, row_pulse=pulses.narrow, first_row_pulse=wide)
    return hardware


def _recording(decoding: Decoding) -> Recording:
    capture = decoding.capture
    return Recording(
        gclk="gclk" in capture.wiring.channels,
        address_mask=capture.wiring.address_mask,
        resolution_ps=capture.resolution if capture.timed else None,
        from_power_on=capture.source.writer.startswith("spwm") and capture.spool.start == 0,
        mode=decoding.fit.mode,
    )
