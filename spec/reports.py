"""Several commands write report.json and report.html, and none may lose another's.

A report that is in the way is kept under its command's name, as in report.sim.json, until that
command writes a newer one.
"""

from __future__ import annotations

import itertools
import json
import os
import re
import shutil
from pathlib import Path

from .staging import Staging, unwritable

_NAMES = ("report.json", "report.html")
# The keys that tell each command's report.json. The first that fits counts.
_KEYS = {
    "demo": {"passed", "simulated_clocks", "bitstream"},
    "sim": {"passed", "simulated_clocks"},
    "build": {"bitstream", "fmax_hz"},
    "inspect": {"capture", "findings"},
}
_GENERATOR = re.compile(rb'<meta name="generator" content="spwm (sim|inspect)">')
_READ_BYTES = 64 << 20


def keep_other_reports(staging: Staging) -> list[str]:
    """Adds a copy of each report that `staging` would lose, and gives a sentence about each."""
    notices = []
    for path, scratch in list(staging.changes.items()):
        if path.name not in _NAMES or scratch is None or not (new := _command(scratch)):
            continue
        if _command(outdated := _named_for(path, new)) == new:
            staging.remove(outdated)
        if os.path.isfile(path) and (old := _command(path)) != new:
            place = _place_for(path, old)
            try:
                shutil.copyfile(path, staging.add(place))
            except OSError as error:
                raise unwritable(place, error) from error
            whose = f"The {path.name} of `spwm {old}`" if old else f"The earlier {path.name}"
            notices.append(f"{whose} is kept as {place}.")
    return notices


def _place_for(path: Path, command: str | None) -> Path:
    """A name that is free, or that has an older report of the same command."""
    label = command or "old"
    labels = itertools.chain([label], (f"{label}-{number}" for number in itertools.count(2)))
    return next(
        place
        for place in (_named_for(path, each) for each in labels)
        if not os.path.lexists(place) or (command and _command(place) == command)
    )


def _named_for(path: Path, label: str) -> Path:
    return path.with_suffix(f".{label}{path.suffix}")


def _command(path: Path) -> str | None:
    """The command that wrote a report, if there is one and that can be told."""
    if not os.path.isfile(path):
        return None
    try:
        with path.open("rb") as file:
            if path.suffix == ".html":
                found = _GENERATOR.search(file.read(1024))
                return found[1].decode() if found else None
            report = json.loads(file.read(min(path.stat().st_size, _READ_BYTES)))
    except (OSError, ValueError, RecursionError):
        return None
    keys = set(report) if isinstance(report, dict) else set()
    return next((command for command, marks in _KEYS.items() if marks <= keys), None)
