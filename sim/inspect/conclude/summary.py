"""A decoding as plain data for report.json, and the same in words."""

from __future__ import annotations

import itertools
from collections import Counter
from typing import Any

import numpy as np

from spwm.sim.report.units import duration, frequency
from spwm.spec.aliases import Json
from spwm.spec.chip import Action, LineKind

from ..measure.decode import Decoding
from ..measure.obstacles import Obstacle, Undecoded
from ..pins.capture import Capture
from ..stats import commonest
from .panel_file import dead_time
from .unknowns import listed, measure_rotation

_MAX_LISTED_COMMANDS = 1000
_SIGNALS = {Obstacle.PLAIN_PANEL: "plain", Obstacle.NO_PINS: "none", Obstacle.NO_PANEL: "none"}
_SINGLE_VALUES = (
    *("chip", "chips_per_chain", "clocks_per_latch", "scan", "row_driver", "gclk_per_line"),
    *("lead_in", "row_pulse", "first_row_pulse", "address_lead", "depth", "dclk_hz", "gclk_hz"),
    *("dead_time_ns", "refresh_hz", "between_frames", "rotation"),
)


def _of_the_file(capture: Capture) -> Json:
    control = ("dclk", "le", "gclk", "a", "b", "c", "d", "e")
    pins = [pin for pin in control if pin in capture.wiring.channels] + capture.wiring.data
    return {
        "format": capture.source.format,
        "sample_hz": capture.sample_hz and float(f"{capture.sample_hz:.6g}"),
        "seconds": (capture.spool.end - capture.spool.start) / 1e12 if capture.timed else None,
        "pins": {pin: capture.name_of(pin) for pin in pins},
    }


def summarise_undecoded(undecoded: Undecoded) -> Json:
    """With every key that `summarise` gives."""
    capture, survey, lines = undecoded.capture, undecoded.survey, undecoded.lines
    report: Json = {
        **_of_the_file(capture),
        "signal": _SIGNALS.get(undecoded.obstacle, "unknown"),
        **dict.fromkeys(_SINGLE_VALUES),
        "frames": 0,
        **{key: [] for key in ("alike", "candidates", "command_list", "violations")},
        **{key: {} for key in ("commands", "registers", "fields")},
        **{key: {} for key in ("violation_counts", "margins", "not_checked")},
    }
    if survey and lines and undecoded.obstacle is not Obstacle.SAMPLED_TOO_SLOWLY:
        counts = sorted(Counter(survey.le_lengths.tolist()).items())
        report["commands"] = {str(le): count for le, count in counts}
        if undecoded.obstacle is Obstacle.PLAIN_PANEL:
            report["clocks_per_latch"] = commonest(np.diff(survey.le_falls.dclks))
            report["scan"] = lines.rows.period if lines.rows.driver else None
            report["row_driver"] = lines.rows.driver and lines.rows.driver.value
            if survey.dclk_period and capture.timed:
                report["dclk_hz"] = float(f"{1e12 / survey.dclk_period:.6g}")
    return report


def summarise(decoding: Decoding) -> Json:
    """None stands for what the capture does not show."""
    capture, fit, model, chip = decoding.capture, decoding.fit, decoding.model, decoding.chip
    survey, lines, timed = fit.survey, fit.lines, capture.timed
    mode = model.mode or fit.mode
    row = lines.row_pulses if chip.line is LineKind.ROW_PULSE else None

    def hertz(period: float | None) -> float | None:
        return float(f"{1e12 / period:.6g}") if period and timed else None

    def when(time: int) -> Json:
        return {"time_ns": time / 1000} if timed else {"sample": time // capture.resolution}

    dead, rotation = dead_time(decoding), measure_rotation(decoding)
    return {
        **_of_the_file(capture),
        "signal": "s-pwm",
        "chip": chip.name,
        "alike": [other.name for other in decoding.alike],
        "candidates": [
            {"chip": c.chip.name, "score": c.score, "doubts": list(c.doubts)}
            for c in decoding.candidates
        ],
        "chips_per_chain": fit.chips_per_chain,
        "clocks_per_latch": fit.latch_clocks,
        "scan": fit.scan,
        "row_driver": lines.rows.driver and lines.rows.driver.value,
        "gclk_per_line": fit.gclk_per_line,
        "lead_in": fit.lead_in,
        "row_pulse": row and row.narrow,
        "first_row_pulse": row and row.wide,
        "address_lead": row and row.address_lead,
        "depth": mode.depth if mode and chip.pwm_documented else None,
        "dclk_hz": hertz(survey.dclk_period),
        "gclk_hz": None if lines.row_pulses else hertz(survey.gclk_period),
        "dead_time_ns": round(dead / 1000, 1) if dead is not None and timed else None,
        "refresh_hz": hertz(lines.line_time and fit.scan and lines.line_time * fit.scan),
        "frames": len(decoding.frames),
        "commands": {str(le): count for le, count in model.command_counts.items()},
        "command_list": [{**when(start), **entry} for start, entry in _command_list(decoding)],
        "between_frames": _between_frames(decoding),
        "registers": {
            name: [f"{word:0{chip.word_bits // 4}X}" for word in words]
            for name, words in decoding.registers.items()
        },
        "rotation": rotation and vars(rotation),
        "fields": {
            field.name: [field.read(word) for word in decoding.registers[field.register]]
            for field in chip.fields
            if field.register in decoding.registers
        },
        "violation_counts": model.violation_counts,
        "violations": [{**found.to_json(), **when(found.time)} for found in model.violations],
        "margins": {name: margin.to_json() for name, margin in model.margins.items()},
        "not_checked": model.not_checked,
    }


def _command_list(decoding: Decoding) -> list[tuple[int, Json]]:
    """The first commands, with a run of data latches as one."""
    entries: list[tuple[int, Json]] = []
    digits = decoding.chip.word_bits // 4
    for command in decoding.model.commands:
        action = command.action.name.lower() if command.action else None
        if command.action is Action.LATCH and entries and entries[-1][1]["action"] == action:
            entries[-1][1]["count"] += 1
            continue
        entry: Json = {"le": command.le, "action": action, "count": 1, "accepted": command.accepted}
        if command.register:
            entry["register"] = command.register
        if command.words and decoding.places:
            entry["words"] = [f"{word:0{digits}X}" for word in command.words]
        entries.append((command.start, entry))
    return entries[:_MAX_LISTED_COMMANDS]


def _between_frames(decoding: Decoding) -> list[int] | None:
    """The usual LE lengths from one frame's latches to the next's, or before the only frame."""
    lengths = decoding.fit.survey.le_lengths[:100_000].tolist()
    runs = [tuple(run) for _, run in itertools.groupby(lengths, key=lambda length: length == 1)]
    others = [run for run in runs[1:-1] if run[0] != 1] or [run for run in runs[:1] if run[0] != 1]
    counts = Counter(_without_repeats(run[:1000]) for run in others)
    return list(min(counts, key=lambda run: (-counts[run], len(run)))[:100]) if counts else None


def _without_repeats(run: tuple[int, ...]) -> tuple[int, ...]:
    """A header that is sent over and over, to write each register in turn, counts once."""
    return next(run[:n] for n in range(1, len(run) + 1) if run[:n] * (len(run) // n) == run)


def describe(report: Json) -> dict[str, str]:
    """The main facts of a report, in words."""

    def joined(*parts: str | None) -> str:
        return ", ".join(filter(None, parts)) or "not known"

    def shown(key: str, pattern: str, spell: Any = str) -> str | None:
        return None if report[key] is None else pattern.format(spell(report[key]))

    renamed = []
    for pin, name in report["pins"].items():
        vector, bracket, _ = name.partition("[")
        if bracket and vector in ("addr", "sdi"):
            renamed += [vector] * (vector not in renamed)
        else:
            renamed.append(pin if pin == name.lower() else f"{pin}={name}")
    unit = "GCLKs" if report["row_pulse"] is None else "DCLKs"
    alike = f"a guess: it may as well be the {listed(report['alike'], 'or')}"
    facts = {
        "Capture": joined(
            report["format"],
            shown("seconds", "{}", lambda seconds: duration(seconds * 1e12)),
            shown("sample_hz", "sampled at {}", frequency),
        ),
        "Pins": " ".join(renamed),
        "Chip": joined(
            report["chip"], shown("depth", "{} bits"), alike if report["alike"] else None
        ),
        "Chain": joined(
            shown("chips_per_chain", "{}", lambda n: f"{n} chip{'s' * (n != 1)}"),
            shown("clocks_per_latch", "{} DCLKs a latch"),
        ),
        "Scan": joined(
            shown("scan", "1/{}"),
            shown("row_driver", "{} rows"),
            shown("refresh_hz", "refreshed at {}", frequency),
        ),
        "Line": joined(
            shown("gclk_per_line", "{} " + unit),
            shown("dead_time_ns", "dead time {}", lambda ns: duration(1000 * ns)),
            shown("lead_in", "lead-in of {}") if report["lead_in"] else None,
            shown("row_pulse", "row pulse {} wide"),
            shown("first_row_pulse", "the first {}"),
        ),
        "Clocks": joined(
            shown("dclk_hz", "DCLK {}", frequency), shown("gclk_hz", "GCLK {}", frequency)
        ),
        "Frames": f"{report['frames']:,} whole",
    }
    if report["chip"]:
        return facts
    kinds = {"plain": "for a plain panel, with no S-PWM chips", "none": "no panel's"}
    shown_rows = ("Capture",) if report["signal"] == "none" else facts.keys() - {"Frames"}
    facts = {row: text for row, text in facts.items() if row in shown_rows and text != "not known"}
    return {**facts, "Signal": kinds.get(report["signal"], "not decoded")}
