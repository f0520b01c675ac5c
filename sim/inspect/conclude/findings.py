"""Says in plain words why the panel would be dark, or show the wrong picture."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spwm.sim.model import Severity
from spwm.spec.chip import Action, Command, LineKind

from ..measure.chip_fit import OUTPUTS
from ..measure.chip_ranking import GOOD_FIT
from ..measure.decode import Decoding

Effect = Literal["dark", "wrong", "doubt", "none"]
_HEADINGS = {"dark": "Dark: ", "wrong": "Wrong picture: ", "doubt": "Worth a look: ", "none": ""}

# What a user sees when a rule is broken, and what to do. {m} is measured, and {l} the limit.
_EFFECTS: dict[str, tuple[Effect, str]] = {
    "pre_active": (
        "dark",
        "a command came after LE {m} and not after the pre-active, LE {l}, so the chips ignore it. "
        "Send the pre-active straight before each one.",
    ),
    "locked_write": ("dark", "a register was written without the words that open the registers."),
    "unconfigured": ("dark", "a picture was sent before the mode and scan had been written."),
    "reserved_mode": ("dark", "the registers select a reserved mode."),
    "reserved_gain": ("dark", "the current gain has a reserved code."),
    "early_vsync": ("dark", "VSYNC came before {l} latches after power-on, so it was ignored."),
    "completing_clock": ("dark", "this chip acts only on one more DCLK after LE falls."),
    "dclk_steady": ("dark", "DCLK pauses, and this chip needs it to run all the time."),
    "gclks_before_vsync": (
        "wrong",
        "only {m} GCLKs lie between the last latch and VSYNC. The chips need {l} to store it.",
    ),
    "latch_count": (
        "wrong",
        "a frame has {m} data latches where the chips expect {l}, which is 16 for each scan line.",
    ),
    "short_word": (
        "wrong",
        "a word for the chain has {m} clocks, not {l}, so the far chips get stale bits.",
    ),
    "mixed_settings": ("wrong", "not all chips get the same mode and scan."),
    "latch_in_dead_time": (
        "wrong",
        "data is latched in a dead time, when the SRAM has no clock. Pause DCLK there.",
    ),
    "clock_ratio": ("wrong", "GCLK is stopped or too slow during latches, so they may be lost."),
    "row_order": (
        "wrong",
        "line {l} is shown on another row. The chips start at line 0 after each VSYNC, and the "
        "rows must keep in step.",
    ),
    "dead_low": (
        "doubt",
        "the dead time between lines is low for {m} ns, and the chip asks for {l}. The rows have "
        "no time to settle, which shows as ghosts.",
    ),
    "several_rows": ("wrong", "{m} rows are on at once."),
    "row_change_lit": ("wrong", "rows change while outputs are on, which smears them together."),
}


@dataclass(frozen=True)
class Finding:
    """`effect` is what a person would see: a dark panel, a wrong picture, or perhaps nothing."""

    effect: Effect
    text: str

    def __str__(self) -> str:
        return _HEADINGS[self.effect] + self.text


def diagnose(decoding: Decoding) -> list[Finding]:
    """Gravest first. Where one cause explains all that follows, it stands alone."""
    if cause := _root_cause(decoding):
        return [cause]
    findings = [*_chip(decoding), *_frames(decoding), *_lines(decoding), *_rules(decoding)]
    if not any(finding.effect in ("dark", "wrong") for finding in findings):
        findings.append(Finding("none", "Nothing that was recorded would keep the panel dark."))
    order = ("dark", "wrong", "none", "doubt")
    return sorted(findings, key=lambda finding: order.index(finding.effect))


def _root_cause(decoding: Decoding) -> Finding | None:
    capture, survey = decoding.capture, decoding.fit.survey
    for pin in ("dclk", "le"):
        if not capture.moves(pin):
            return Finding(
                "dark",
                f"{pin.upper()} ({capture.name_of(pin)}) never moves, so the chips get no data. "
                "Check that pin and its probe, or record from power-on.",
            )
    lengths = survey.le_lengths
    if len(lengths) > OUTPUTS and np.median(lengths) > 20:
        return Finding(
            "dark",
            f"LE is high over {np.median(lengths):.0f} clocks at a time, and a data latch is 1. It "
            "may be inverted, or the channel may be another pin.",
        )
    if _is_for_plain_panels(decoding):
        return Finding(
            "dark",
            "this is the signal for a plain shift-register panel: LE only latches rows and no "
            "VSYNC follows. S-PWM chips need commands and a controller that is made for them.",
        )
    if len(lengths) > OUTPUTS and np.mean(lengths == 0) > 0.9:
        return Finding(
            "dark",
            "LE pulses between clocks, so the chips see no command. A data latch needs LE high "
            "over the word's last rising edge of DCLK.",
        )
    return None


def _is_for_plain_panels(decoding: Decoding) -> bool:
    """Such a controller latches, and pulses OE, once for each bit plane of each row."""
    fit, survey = decoding.fit, decoding.fit.survey
    latches = len(survey.le_lengths)
    if latches <= 2 * OUTPUTS or fit.frame_latches or decoding.registers:
        return False
    if not survey.gclks:
        return bool(np.mean(survey.le_lengths == 0) > 0.9)
    pulses = survey.le_falls.gclks[-1] - survey.le_falls.gclks[0]
    # A row pulse may come once a latch too, but then each one has a row of its own.
    rows = fit.lines.row_pulses
    if rows and (len(survey.address) > 0.75 * pulses or not decoding.capture.wiring.address_mask):
        return False
    return bool(0.5 <= pulses / latches <= 1.5)


def _chip(decoding: Decoding) -> Iterator[Finding]:
    chip, best = decoding.chip, decoding.candidates[0]
    own = next(c for c in decoding.candidates if c.chip.name == chip.name)
    if own.score < GOOD_FIT <= best.score:
        yield Finding(
            "dark",
            f"the controller seems to be set for the {best.chip.name}, not the {chip.name}: "
            f"{own.doubts[0]}.",
        )
    counts = decoding.model.command_counts
    if unknown := [str(n) for n in counts if n and n not in decoding.fit.by_length]:
        listed = ", ".join(unknown[:8])
        yield Finding("doubt", f"LE {listed} is no command of the {chip.name}, which ignores it.")


def _frames(decoding: Decoding) -> Iterator[Finding]:
    chip, fit, model = decoding.chip, decoding.fit, decoding.model
    counts = model.command_counts

    def count(action: Action) -> int:
        return sum(counts.get(n, 0) for n, c in fit.by_length.items() if c.action is action)

    latches, vsync = count(Action.LATCH), chip.command(Action.VSYNC)
    assert vsync is not None
    frame = OUTPUTS * (model.hardware.scan if chip.sram else 1)
    if not latches:
        yield Finding("doubt", "no data is latched. A still picture may have been sent earlier.")
    elif not count(Action.VSYNC):
        text = f"no VSYNC (LE {vsync.le}) comes, and only that shows the data that was latched."
        yield Finding("dark", text) if latches > frame else Finding("doubt", text)
    elif decoding.frames and not any(words.any() for words in decoding.frames):
        yield Finding("dark", "every frame is black on the data pins that were recorded.")
    if not count(Action.WRITE):
        yield Finding(
            "doubt",
            "no register is written. Unless that was done before the recording began, the chips "
            "don't know the scan or the mode; record from power-on to see.",
        )
    enable = chip.command(Action.OUTPUTS_ON)
    needs_enable = any(isinstance(s, Command) and s == enable for s in chip.sequence.sync)
    if decoding.last_switch is Action.OUTPUTS_OFF and needs_enable:
        yield Finding("dark", "the outputs were turned off, and not on again.")
    elif needs_enable and enable and not decoding.last_switch and count(Action.VSYNC):
        effect: Effect = "dark" if model.recording.from_power_on else "doubt"
        yield Finding(
            effect, f"the outputs are never turned on (a pre-active, then LE {enable.le})."
        )
    if len(set(fit.scans.values())) > 1:
        said = ", ".join(f"{scan} by {source}" for source, scan in fit.scans.items())
        yield Finding("wrong", f"the number of scan lines differs: {said}.")


def _lines(decoding: Decoding) -> Iterator[Finding]:
    chip, fit, capture = decoding.chip, decoding.fit, decoding.capture
    name = "row pulse" if chip.line is LineKind.ROW_PULSE else "GCLK"
    if "gclk" not in capture.wiring.channels or fit.gclk_from_dclk:
        return
    pulses, mode = fit.gclk_per_line, fit.mode
    if not capture.moves("gclk"):
        yield Finding(
            "dark", f"the {name} on OE ({capture.name_of('gclk')}) never moves, so no PWM runs."
        )
    elif fit.lines.row_pulses and chip.line is not LineKind.ROW_PULSE:
        yield Finding("dark", f"OE gives one pulse a row, but the {chip.name} needs a GCLK on it.")
    elif chip.line is LineKind.ROW_PULSE and not fit.lines.row_pulses:
        yield Finding(
            "doubt",
            "OE should give one short high pulse a line, and does not. If it is recorded upside "
            "down, put ~ before its channel in --pins.",
        )
    elif pulses and mode and name == "GCLK" and chip.sram and pulses != fit.pulses_in(mode):
        expected = fit.pulses_in(mode)
        hint = " The extra pulse of the dead time is missing." * (pulses == mode.pulses)
        yield Finding(
            "wrong",
            f"a line has {pulses} GCLKs, but with these registers the chips count {expected}, so "
            f"the picture slides against the rows.{hint}",
        )
    if fit.rows_stand_still and (fit.scan or 1) > 1:
        yield Finding("wrong", "the address lines never move, so one row takes every line.")


def _rules(decoding: Decoding) -> Iterator[Finding]:
    counts = decoding.model.violation_counts
    first = {v.rule.name: v for v in reversed(decoding.model.violations)}
    limits = []
    for name, violation in sorted(first.items()):
        if name in _EFFECTS:
            effect, text = _EFFECTS[name]
            text = text.format(m=f"{violation.measured:g}", l=f"{violation.limit:g}")
            # Panels with no fault that a person can see still break a rule now and then.
            is_rare = counts[name] <= 2 and len(decoding.frames) > 2 * counts[name]
            is_rare |= violation.rule.severity is Severity.WARNING
            times = "once" if counts[name] == 1 else f"{counts[name]:,} times"
            yield Finding("doubt" if is_rare else effect, f"{text} ({name}, {times})")
        elif name not in ("unknown_command", "scan_mismatch"):
            limits.append(name)
    if limits:
        yield Finding(
            "doubt",
            f"the signal breaks {', '.join(limits)}. A panel may work in spite of that, or show "
            "ghosts, flicker or stray pixels.",
        )
