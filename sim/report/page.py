"""Fills the page's template from a model that has finished."""

from __future__ import annotations

import base64
import hashlib
import io
import itertools
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray
from PIL import Image

from spwm.sim.model import RULES, Rule, Severity
from spwm.spec.chip import Action
from spwm.spec.files import write_whole

from . import waves
from .scope import CloseUp, Scope
from .units import amount, moment

MAX_COMMAND_ROWS = 400
_PICTURE_WIDTH = 512
_ZOOMS = 2


def write_report(
    path: Path,
    scope: Scope | None,
    *,
    title: str,
    pictures: Mapping[str, NDArray[np.uint8]],
    facts: Mapping[str, str],
    findings: Sequence[str | tuple[str, str]] = (),
    fixes: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
    tables: Mapping[str, Sequence[Sequence[str]]] | None = None,
    listings: Mapping[str, str] | None = None,
    command: str = "sim",
) -> None:
    """Writes the page for the model that `scope` watched. All text is shown as text.

    `pictures` are RGB arrays by caption, and `facts` the rows of the summary. `findings` head the
    page, each alone or with what to do, and `notes` say what was assumed. `tables`, whose first
    rows are their headers, and `listings` are further sections by heading. With no `scope`, the
    page has only these. `fixes` say what to do about a broken rule, by its name.
    `command` marks the page, so that another command keeps it from being overwritten.
    """
    script = _asset("zoom.js")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["moment"] = lambda time: moment(time, bool(scope and _is_timed(scope)))
    environment.filters["amount"] = amount
    page = environment.from_string(_asset("page.html")).render(
        title=title,
        command=command,
        style=Markup(_asset("page.css") + waves.STYLE),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        pictures=[_picture(caption, pixels) for caption, pixels in pictures.items()],
        facts=facts,
        findings=[(each, "") if isinstance(each, str) else each for each in findings],
        fixes=fixes or {},
        notes=notes,
        tables=tables or {},
        listings=listings or {},
        decoded=scope is not None,
        **(_of_the_model(scope) if scope else {}),
    )
    write_whole(path, page.encode(errors="replace"))


def _is_timed(scope: Scope) -> bool:
    return scope.recording.resolution_ps is not None


def _of_the_model(scope: Scope) -> dict[str, Any]:
    model = scope.model
    close_ups = [_figure(close_up, scope, _is_timed(scope)) for close_up in scope.close_ups()]
    return {
        "registers": _registers(scope),
        "margins": sorted(model.margins.values(), key=lambda margin: margin.rule.name),
        "violation_counts": model.violation_counts,
        "sampled": (scope.recording.resolution_ps or 0) > 1,
        "not_checked": _by_reason(model.not_checked),
        "broken": _broken_rules(scope, close_ups),
        "examples": [figure for figure in close_ups if not figure["violation"]],
        "command_counts": sorted(model.command_counts.items()),
        "commands": _command_rows(scope),
    }


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _picture(caption: str, pixels: NDArray[np.uint8]) -> dict[str, Any]:
    png = io.BytesIO()
    Image.fromarray(pixels).save(png, "PNG")
    height, width = pixels.shape[:2]
    return {
        "caption": caption,
        "data": base64.b64encode(png.getvalue()).decode(),
        "width": width * max(_PICTURE_WIDTH // max(width, height), 1),
    }


def _figure(close_up: CloseUp, scope: Scope, timed: bool) -> dict[str, Any]:
    lanes = waves.lanes_of(close_up, scope)
    zooms = _ZOOMS if len(close_up.pins) > 300 else 1
    return {
        "title": close_up.title,
        "time": close_up.time,
        "violation": close_up.violation,
        "names": [lane.name for lane in lanes],
        "svg": Markup(waves.draw(close_up, lanes, timed=timed, zooms=zooms)),
        "zooms": zooms,
    }


def _registers(scope: Scope) -> list[dict[str, Any]]:
    """Each register of the nearest chips, with one row for each different word."""
    chip, rows = scope.hardware.chip, []
    for name, words in scope.model.registers.items():
        pins_by_word: dict[int, list[str]] = {}
        for pin, word in zip(scope.data_names, words[:, -1].tolist(), strict=False):
            if word >= 0:
                pins_by_word.setdefault(word, []).append(pin)
        for word, pins in pins_by_word.items():
            fields = [
                (field.name, word >> field.lsb & (1 << field.width) - 1, field.doc)
                for field in chip.fields
                if field.register == name
            ]
            rows.append(
                {
                    "name": name,
                    "pins": "all" if len(pins_by_word) == 1 and len(pins) > 1 else " ".join(pins),
                    "word": f"{word:0{chip.word_bits // 4}X}",
                    "fields": fields,
                }
            )
    return rows


def _by_reason(not_checked: Mapping[str, str]) -> dict[str, list[Rule]]:
    rules: dict[str, list[Rule]] = {}
    for rule, reason in not_checked.items():
        rules.setdefault(reason, []).append(RULES[rule])
    return rules


def _broken_rules(scope: Scope, figures: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    counts, violations = scope.model.violation_counts, scope.model.violations
    rules = dict.fromkeys(violation.rule for violation in violations)
    return [
        {
            "rule": rule,
            "count": counts[rule.name],
            "violations": [violation for violation in violations if violation.rule == rule],
            "figures": [f for f in figures if f["violation"] and f["violation"].rule == rule],
        }
        for rule in sorted(rules, key=lambda rule: rule.severity is not Severity.ERROR)
    ]


def _command_rows(scope: Scope) -> list[dict[str, Any]]:
    """The first commands, with each run of data latches on one row."""
    rows = []
    for latches, run in itertools.groupby(
        scope.model.commands, key=lambda command: command.action is Action.LATCH
    ):
        commands = list(run)
        if latches and len(commands) > 1:
            first, last = commands[0], commands[-1]
            text = f"{len(commands)} data latches"
            rows.append({"time": first.start, "le": 1, "clocks": last.clocks, "text": text})
        else:
            rows += [
                {"time": c.start, "le": c.le, "clocks": c.clocks, "text": str(c)} for c in commands
            ]
    return rows[:MAX_COMMAND_ROWS]
