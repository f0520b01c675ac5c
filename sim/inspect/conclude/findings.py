"""Says in plain words why the panel would be dark or show the wrong picture, and what to do."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spwm.sim.model import Severity
from spwm.sim.report.units import frequency
from spwm.spec.aliases import Json
from spwm.spec.chip import Action, Command, LineKind

from ..measure.chip_ranking import GOOD_FIT
from ..measure.decode import Decoding
from ..measure.obstacles import Obstacle, Undecoded
from ..measure.sampling import may_have_lost_dclks
from ..pins.capture import Capture
from ..signal_sizes import OUTPUTS
from .rule_advice import Effect, advise

_HEADINGS = {"dark": "Dark: ", "wrong": "Wrong picture: ", "doubt": "Worth a look: ", "none": ""}
_SAID_OTHERWISE = ("unknown_command", "scan_mismatch")
# Rules under which the chips ignore a command. They do no harm if it is obeyed another time.
_IGNORING = ("pre_active", "locked_write", "early_vsync")


@dataclass(frozen=True)
class Finding:
    """`effect` is what a person would see: a dark panel, a wrong picture, or perhaps nothing."""

    effect: Effect
    cause: str
    fix: str

    @property
    def statement(self) -> str:
        return _HEADINGS[self.effect] + self.cause

    @property
    def text(self) -> str:
        """With what to do, where something is amiss."""
        return self.cause if self.effect == "none" else f"{self.cause} {self.fix}"

    def __str__(self) -> str:
        return _HEADINGS[self.effect] + self.text

    def to_json(self) -> Json:
        return {"effect": self.effect, "text": self.text, "fix": self.fix}


_ALL_CLEAR = Finding(
    "none",
    "Nothing that was recorded would keep the panel dark.",
    "If it is dark, check the power, the logic levels and the cable: see docs/troubleshooting.md.",
)


def explain(undecoded: Undecoded) -> Finding:
    """The one cause that explains all else."""
    capture, survey = undecoded.capture, undecoded.survey
    match undecoded.obstacle:
        case Obstacle.NO_PINS | Obstacle.NO_PANEL:
            return Finding(
                "doubt",
                "this seems to be no panel's signal: no two channels send commands, or latch "
                "words, as a panel's clock and latch do.",
                "Check that it is the file you meant. If it is, record two frames at four samples "
                "a clock or more, and name CLK and LAT with --pins dclk=NAME,le=NAME.",
            )
        case Obstacle.DCLK_STILL | Obstacle.LE_STILL:
            pin = "dclk" if undecoded.obstacle is Obstacle.DCLK_STILL else "le"
            return Finding(
                "dark",
                f"{pin.upper()} ({capture.name_of(pin)}) never moves, so the chips get no data.",
                "Check that pin and its probe, or record from power-on.",
            )
        case Obstacle.SAMPLED_TOO_SLOWLY:
            return Finding(
                "doubt",
                "the analyser was too slow, and missed clocks: pulses are as short as one sample, "
                "and the count of DCLKs in a word scatters. Such a capture says nothing about the "
                "controller or the chip.",
                _sample_faster(capture),
            )
        case Obstacle.LE_INVERTED:
            assert survey
            return Finding(
                "dark",
                f"LE is high over {np.median(survey.le_lengths):.0f} clocks at a time, and a data "
                "latch is 1. It may be inverted, or the channel may be another pin.",
                "Check the probe. If only the recording is inverted, put ~ before the channel in "
                "--pins.",
            )
        case Obstacle.PLAIN_PANEL:
            return Finding(
                "dark",
                "this is the signal for a plain shift-register panel: LE only latches rows and no "
                "VSYNC follows. S-PWM chips stay dark on it.",
                "If your panel has S-PWM chips, drive it with a controller that is made for them. "
                "If it lights with this one, it is a plain panel, which spwm doesn't drive.",
            )
        case Obstacle.LE_BETWEEN_CLOCKS:
            return Finding(
                "dark",
                "LE pulses between clocks, so the chips see no command.",
                "For a data latch, hold LE high over the word's last rising edge of DCLK.",
            )


def diagnose(decoding: Decoding) -> list[Finding]:
    """Gravest first."""
    findings = [*_chip(decoding), *_frames(decoding), *_scan(decoding), *_lines(decoding)]
    findings += _rules(decoding)
    sampling = list(_sampling(decoding))
    if decoding.is_poor_guess:  # another chip's rules are no ground for it
        findings = [replace(f, effect="doubt") if f.effect == "dark" else f for f in findings]
    if may_have_lost_dclks(decoding.fit.survey):
        findings = [replace(finding, effect="doubt") for finding in findings]
    elif not (decoding.is_poor_guess or sampling or any(f.effect != "doubt" for f in findings)):
        findings.append(_ALL_CLEAR)
    order = ("dark", "wrong", "none", "doubt")
    return sampling + sorted(findings, key=lambda finding: order.index(finding.effect))


def _sample_faster(capture: Capture) -> str:
    rate = f" than {frequency(capture.sample_hz)}" if capture.sample_hz else ""
    return (
        f"Sample faster{rate}: four times the clock, which for most controllers is 50 to 100 MHz. "
        "With fewer channels, many analysers go faster."
    )


def _sampling(decoding: Decoding) -> Iterator[Finding]:
    fix = _sample_faster(decoding.capture)
    if may_have_lost_dclks(decoding.fit.survey):
        yield Finding(
            "doubt",
            "the analyser may have been too slow: some words are a clock short, and pulses are as "
            "short as one sample. Those words, and any finding below, may be wrong.",
            fix,
        )
    if decoding.gclk_too_fast:
        yield Finding(
            "doubt",
            "the analyser seems too slow for GCLK: a pulse takes only a few samples, and their "
            "count in a line scatters. So GCLK was left out, and its rules were not checked.",
            fix,
        )


def _chip(decoding: Decoding) -> Iterator[Finding]:
    chip, best = decoding.chip, decoding.candidates[0]
    own = next(c for c in decoding.candidates if c.chip.name == chip.name)
    if own.score < GOOD_FIT <= best.score:
        yield Finding(
            "dark",
            f"the controller seems to be set for the {best.chip.name}, not the {chip.name}: "
            f"{own.doubts[0]}.",
            "Read the marking on the chips, and set the controller for that.",
        )
    if decoding.is_poor_guess:
        yield Finding(
            "doubt",
            f"no chip that spwm knows fits well. Against the nearest, the {chip.name}: "
            f"{own.doubts[0]}. The other findings hold only if it is that chip.",
            "Read the marking on the chips, and give it with --chip.",
        )
    counts = decoding.model.command_counts
    if unknown := [str(n) for n in counts if n and n not in decoding.fit.by_length]:
        yield Finding(
            "doubt",
            f"LE {', '.join(unknown[:8])} is no known command of the {chip.name}.",
            "Check the chip's marking, and the lengths that the controller gives LE.",
        )


def _frames(decoding: Decoding) -> Iterator[Finding]:
    chip, fit, model = decoding.chip, decoding.fit, decoding.model
    counts = model.command_counts

    def count(action: Action) -> int:
        return sum(counts.get(n, 0) for n, c in fit.by_length.items() if c.action is action)

    latches, vsync = count(Action.LATCH), chip.command(Action.VSYNC)
    assert vsync is not None
    frame = OUTPUTS * (model.hardware.scan if chip.sram else 1)
    if not latches:
        yield Finding(
            "doubt",
            "no data is latched. A still picture may have been sent earlier.",
            "Record while the picture changes, or from power-on.",
        )
    elif not count(Action.VSYNC):
        cause = f"no VSYNC (LE {vsync.le}) comes, and only that shows the data that was latched."
        if counts.keys() == {1} and "gclk" not in decoding.capture.wiring.channels:
            cause += " Without OE in the recording, a plain panel's signal looks the same."
        if latches > frame:
            yield Finding("dark", cause, "Send one after each frame.")
        else:
            yield Finding("doubt", cause, "Record two whole frames, to see whether one follows.")
    elif decoding.frames and not any(words.any() for words in decoding.frames):
        yield Finding(
            "dark" if len({colour for _, colour in decoding.places}) == 3 else "doubt",
            "every frame is black on the data pins that were recorded.",
            "Send a white picture, and check the probes on those pins.",
        )
    if not count(Action.WRITE):
        yield Finding(
            "doubt",
            "no register is written. Unless that was done before the recording began, the chips "
            "don't know the scan or the mode.",
            "Record from power-on to see.",
        )
    enable = chip.command(Action.OUTPUTS_ON)
    if enable and any(isinstance(s, Command) and s == enable for s in chip.sequence.sync):
        how = f"a pre-active, then LE {enable.le}"
        if decoding.last_switch is Action.OUTPUTS_OFF:
            cause = "the outputs were turned off, and not on again."
            yield Finding("dark", cause, f"Turn them on with {how}.")
        elif not decoding.last_switch and count(Action.VSYNC):
            yield Finding(
                "dark" if model.recording.from_power_on else "doubt",
                "the outputs are never turned on.",
                f"Check that the controller sends {how}, if only at power-on.",
            )


def _scan(decoding: Decoding) -> Iterator[Finding]:
    fit = decoding.fit
    if len(set(fit.scans.values())) > 1:
        said = ", ".join(f"{scan} by {source}" for source, scan in fit.scans.items())
        yield Finding(
            "wrong",
            f"the number of scan lines differs: {said}. So the scan is in doubt, and is taken as "
            f"1/{fit.scan}.",
            "Find the panel's scan on its label, such as 32S, and set the controller to it: that "
            "many rows, and 16 latches a frame for each. --scan reads the capture another way.",
        )


def _lines(decoding: Decoding) -> Iterator[Finding]:
    chip, fit, capture = decoding.chip, decoding.fit, decoding.capture
    name = "row pulse" if chip.line is LineKind.ROW_PULSE else "GCLK"
    if "gclk" not in capture.wiring.channels or fit.gclk_from_dclk:
        return
    pulses, mode = fit.gclk_per_line, fit.mode
    if not capture.moves("gclk"):
        # Some controllers scan only once the first frame is in.
        yield Finding(
            "dark" if fit.frame_latches or decoding.frames or not chip.sram else "doubt",
            f"the {name} on OE ({capture.name_of('gclk')}) never moves, so no PWM runs.",
            f"Check that pin and its probe, and that the controller sends a {name} there.",
        )
    elif fit.lines.row_pulses and chip.line is not LineKind.ROW_PULSE:
        yield Finding(
            "dark",
            f"OE gives one pulse a row, but the {chip.name} needs a GCLK on it.",
            "Read the marking on the chips, and set the controller for that.",
        )
    elif chip.line is LineKind.ROW_PULSE and not fit.lines.row_pulses:
        yield Finding(
            "doubt",
            "OE should give one short high pulse a line, and does not.",
            "If it is recorded upside down, put ~ before its channel in --pins.",
        )
    elif pulses and mode and name == "GCLK" and chip.sram and pulses != fit.pulses_in(mode):
        expected = fit.pulses_in(mode)
        hint = " The extra pulse of the dead time is missing." * (pulses == mode.pulses)
        yield Finding(
            "wrong",
            f"a line has {pulses} GCLKs, but with these registers the chips count {expected}, so "
            f"the picture slides against the rows.{hint}",
            f"Send {expected} for each line.",
        )
    if fit.rows_stand_still and (fit.scan or 1) > 1:
        yield Finding(
            "wrong",
            "the address lines never move, so one row takes every line.",
            "Switch off, since that row may overheat. Then check pins A to E and their probes.",
        )


def _rules(decoding: Decoding) -> Iterator[Finding]:
    counts = decoding.model.violation_counts
    first = {v.rule.name: v for v in reversed(decoding.model.violations)}
    for name, violation in sorted(first.items()):
        if name in _SAID_OTHERWISE:
            continue
        effect, cause, fix = advise(violation)
        # Panels with no fault that a person can see still break a rule now and then.
        is_mild = counts[name] <= 2 and len(decoding.frames) > 2 * counts[name]
        is_mild |= violation.rule.severity is Severity.WARNING
        is_mild |= name in _IGNORING and decoding.sent <= decoding.obeyed
        times = "once" if counts[name] == 1 else f"{counts[name]:,} times"
        yield Finding("doubt" if is_mild else effect, f"{cause} ({times}).", fix)
