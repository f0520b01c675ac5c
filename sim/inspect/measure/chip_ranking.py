"""Which chips a capture could be meant for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spwm.spec.chip import Action, Chip, Command, LineKind
from spwm.spec.chips import CHIPS

from ..signal_sizes import OUTPUTS
from .chip_fit import ChipFit
from .scan_lines import Lines
from .survey import Survey

# What a doubt takes from the score.
_FATAL, _GRAVE, _SLIGHT = 0.6, 0.25, 0.05
GOOD_FIT = 0.7
_KNOWN_REGISTERS = {register.name for chip in CHIPS.values() for register in chip.registers}
_OPENING_WORDS = {word for chip in CHIPS.values() for word in chip.write_prefix}


@dataclass(frozen=True)
class Candidate:
    """`score` is 1 if nothing speaks against the chip, and `doubts` says what does."""

    chip: Chip
    score: float
    doubts: tuple[str, ...]


def rank_chips(survey: Survey, lines: Lines) -> list[Candidate]:
    """Best first."""
    ranked = []
    for chip in CHIPS.values():
        fit = ChipFit(chip, survey, lines)
        doubts = [*_command_doubts(fit), *_data_doubts(fit), *_line_doubts(fit)]
        score = round(float(np.prod([1 - weight for weight, _ in doubts])), 2)
        texts = tuple(text for _, text in sorted(doubts, key=lambda doubt: -doubt[0]))
        ranked.append((-score, _strangeness(fit), Candidate(chip, score, texts)))
    return [candidate for *_, candidate in sorted(ranked, key=lambda entry: entry[:2])]


def _command_doubts(fit: ChipFit) -> Iterator[tuple[float, str]]:
    chip, lengths = fit.chip, fit.survey.le_lengths
    seen, counts = np.unique(lengths[lengths > 1], return_counts=True)
    for length, count in zip(seen.tolist(), counts.tolist(), strict=True):
        if length not in fit.by_length:
            rare = count < 0.02 * counts.max()
            yield _SLIGHT if rare else _GRAVE, f"it has no command LE {length}"
    if not len(fit.pulses_of(Action.VSYNC)) and len(lengths) > 64 * OUTPUTS + 100:
        yield _GRAVE, "its VSYNC never comes"

    # One pre-active serves all the writes round a register, where there are several.
    openers = fit.pulses_of(Action.PRE_ACTIVE, *[Action.WRITE] * bool(chip.write_prefix))
    guarded = [n for n, command in fit.by_length.items() if command.needs_pre_active]
    needing = np.flatnonzero(np.isin(lengths, guarded))
    needing = needing[needing > 0]
    if len(needing) and np.isin(needing - 1, openers).mean() < 0.75:
        yield _GRAVE, "commands that need its pre-active come without one"
    announced = fit.pulses_of(Action.PRE_ACTIVE) + 1
    announced = lengths[announced[announced < len(lengths)]]
    if len(announced) and np.isin(announced, guarded).mean() < 0.9:
        yield _SLIGHT, "a pre-active comes before a command that needs none"
    if fit.writes and chip.write_prefix and all(name for _, name, _ in fit.writes):
        yield _GRAVE, "the words that open its registers are missing"

    steps = (*chip.sequence.sync, *chip.sequence.after_sync)
    if len(fit.pulses_of(Action.VSYNC)) and fit.writes:
        for step in steps:
            if isinstance(step, Command) and not np.isin(lengths, (step.le, *step.also)).any():
                yield _SLIGHT, f"its LE {step.le} is never sent"
    if chip.completing_clock:
        survey = fit.survey
        follows = survey.le_rises.dclks[1:] == survey.le_falls.dclks[: len(survey.le_rises) - 1]
        if follows.any():
            yield _GRAVE, "commands lack the clock that completes them"


def _data_doubts(fit: ChipFit) -> Iterator[tuple[float, str]]:
    chip, clocks = fit.chip, fit.latch_clocks
    if clocks and (clocks < chip.word_bits or clocks % chip.word_bits >= OUTPUTS):
        yield _GRAVE, f"{clocks} clocks a latch don't suit its {chip.word_bits}-bit words"
    if not chip.sram and fit.frame_latches not in (None, OUTPUTS):
        yield _FATAL, f"it holds one line, not {fit.frame_latches} latches"
    if len(set(fit.scans.values())) > 1 and "the scan register" in fit.scans:
        yield _GRAVE, f"its scan register would say {fit.scans['the scan register']} lines"
    if fit.scan and fit.scan > chip.max_scan:
        yield _FATAL, f"it has at most {chip.max_scan} lines"
    if not fit.selected_modes:
        yield _GRAVE, "the registers would select a reserved mode"
    if chip.word_bits > OUTPUTS and fit.writes:
        if all(word >> OUTPUTS == word & 0xFFFFFFFF for _, _, word in fit.writes):
            yield _GRAVE, "the register words repeat every 16 bits"
    elif fit.writes and (fit.chips_per_chain or 1) > 1:
        uneven = [fit.survey.word(p, OUTPUTS, 1) not in (w, None) for p, _, w in fit.writes]
        if np.mean(uneven) > 0.5:
            yield _GRAVE, "neighbouring chips would get different register words"
    is_addressed = bool(chip.registers[0].address_mask)
    if is_addressed and not chip.write_prefix and _OPENING_WORDS & {w for _, _, w in fit.writes}:
        yield _GRAVE, "it takes no words to open its registers"
    # The lists of registers are those that someone has seen written, so one that a chip lacks is
    # no evidence for another. Words that were misread go to registers that no chip has.
    strangers = fit.words.keys() - _KNOWN_REGISTERS
    if len(strangers) > max(len(fit.words) / 4, 2):
        yield _GRAVE, f"{min(strangers)} and others are no registers that spwm knows"


def _line_doubts(fit: ChipFit) -> Iterator[tuple[float, str]]:
    chip, lines = fit.chip, fit.lines
    if chip.line is LineKind.ROW_PULSE:
        if lines.pulses and lines.pulses > 1:
            yield _FATAL, "it takes a row pulse, not a GCLK"
        return
    if lines.row_pulses:
        yield _FATAL, "it needs a GCLK, not a row pulse"
    elif pulses := fit.gclk_per_line:
        if pulses not in map(fit.pulses_in, chip.modes):
            near = any(abs(fit.pulses_in(mode) - pulses) < 3 for mode in chip.modes)
            yield _GRAVE if near else _FATAL, f"none of its modes has {pulses} GCLKs a line"
        elif fit.mode and fit.pulses_in(fit.mode) != pulses:
            yield _GRAVE, f"the registers would select {fit.pulses_in(fit.mode)} GCLKs"


def _strangeness(fit: ChipFit) -> tuple[bool, int, float]:
    """Orders chips that fit equally well.

    A whole set of words that is exactly a chip's usual one points to it. A few words, or others,
    may be someone's tuning, and then the chip that rests on the most evidence is the safer guess.
    """
    chip, bits = fit.chip, 0
    ignored = [f for f in chip.fields if f.name == "scan" or f.name in chip.modes[0].fields]
    written = [register for register in fit.registers if register.name in fit.words]
    for register in written:
        differences = [fit.words[register.name] ^ usual for usual in register.default]
        for field in (field for field in ignored if field.register == register.name):
            differences = [field.written(difference, 0) for difference in differences]
        bits += min(difference.bit_count() for difference in differences)
    unwritten = 1 - len(written) / len(fit.registers)
    usual = not bits and not unwritten and len(fit.words) <= len(written) + 1
    return not usual, -len(chip.evidence), bits / 16 + unwritten
