"""Names the differences between two traces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from spwm.sim.model import RULES
from spwm.sim.report.units import duration, frequency
from spwm.spec.aliases import Json
from spwm.spec.chip import Chip

_TOLERANCE = 0.02  # of a measured time or rate
_COUNTS = {
    "chip": "chip",
    "chips_per_chain": "chips in a chain",
    "clocks_per_latch": "DCLKs a latch",
    "scan": "scan lines",
    "row_driver": "row driver",
    "gclk_per_line": "pulses a line",
    "lead_in": "lead-in pulses",
    "row_pulse": "row pulse",
    "first_row_pulse": "first row pulse",
    "address_lead": "address lead",
}
_MEASURES = {"dclk_hz": "DCLK", "gclk_hz": "GCLK", "dead_time_ns": "dead time"}


class Inspected(Protocol):
    """What is compared of an `Inspection`."""

    chip: Chip | None
    report: Json
    frames: Sequence[NDArray[np.uint16]]
    places: Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Difference:
    what: str
    first: str
    second: str


def compare(first: Inspected, second: Inspected) -> list[Difference]:
    """What the two do differently. What only one of them could show is no difference."""
    ours, theirs = first.report, second.report
    if not (first.chip and second.chip):
        kinds = ours["signal"], theirs["signal"]
        return [Difference("kind of signal, so nothing else was compared", *kinds)]
    found = [
        Difference(what, str(ours[key]), str(theirs[key]))
        for key, what in _COUNTS.items()
        if None not in (ours[key], theirs[key]) and ours[key] != theirs[key]
    ]
    if {ours["chip"], *ours["alike"]} & {theirs["chip"], *theirs["alike"]}:
        found = [difference for difference in found if difference.what != "chip"]
    for key, what in _MEASURES.items():
        values = ours[key], theirs[key]
        if None not in values and max(values) - min(values) > _TOLERANCE * max(values):
            shown = [frequency(v) if key.endswith("hz") else duration(1000 * v) for v in values]
            found.append(Difference(what, *shown))
    found += _commands(ours, theirs)
    found += _registers(first, second)
    found += _words(first, second)
    for rule in sorted(ours["violation_counts"].keys() ^ theirs["violation_counts"].keys()):
        if rule not in ours["not_checked"] and rule not in theirs["not_checked"]:
            kept = ["broken" if rule in r["violation_counts"] else "kept" for r in (ours, theirs)]
            found.append(Difference(f"rule {rule}", *kept))
    return found


def in_words(what: str, first: str, second: str) -> list[str]:
    """A difference as a row of a table, with a rule's statement in place of its name."""
    rule = RULES.get(what.removeprefix("rule ")) if what.startswith("rule ") else None
    return [rule.text if rule else what, first, second]


def _commands(ours: dict[str, Any], theirs: dict[str, Any]) -> Iterator[Difference]:
    for length in sorted(ours["commands"].keys() ^ theirs["commands"].keys(), key=int):
        sent = ["sent" if length in report["commands"] else "not sent" for report in (ours, theirs)]
        yield Difference(f"command LE {length}", *sent)
    between = ours["between_frames"], theirs["between_frames"]
    if None not in between and between[0] != between[1]:
        yield Difference("commands between frames", *(" ".join(map(str, b)) for b in between))


def _shared_planes(first: Inspected, second: Inspected) -> list[tuple[str, int, int]]:
    """The lanes and colours that both recorded, with their planes in each."""
    return [
        (f"{'RGB'[place[1]]}{place[0]}", plane, second.places.index(place))
        for plane, place in enumerate(first.places)
        if place in second.places
    ]


def _registers(first: Inspected, second: Inspected) -> Iterator[Difference]:
    if not (first.places and second.places):
        return
    same_chip = first.chip and second.chip and first.chip.name == second.chip.name
    fields = first.chip.fields if first.chip and same_chip else ()
    ours, theirs = first.report["registers"], second.report["registers"]
    if ours.keys() != theirs.keys():
        alone = [sorted(a.keys() - b.keys()) for a, b in ((ours, theirs), (theirs, ours))]
        lists = (
            " ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
            for names in alone
        )
        yield Difference("registers that one alone writes", *(names or "none" for names in lists))
    for name in (name for name in ours if name in theirs):
        pins_by_words: dict[tuple[str, str], list[str]] = {}
        shared = _shared_planes(first, second)
        for pin, *planes in shared:
            ours_word, theirs_word = (
                words[plane * len(words) // len(inspection.places)]
                for words, plane, inspection in zip(
                    (ours[name], theirs[name]), planes, (first, second), strict=True
                )
            )
            pins_by_words.setdefault((ours_word, theirs_word), []).append(pin)
        for (ours_word, theirs_word), pins in pins_by_words.items():
            if ours_word == theirs_word:
                continue
            where = f" on {' '.join(pins)}" if len(pins) < len(shared) else ""
            yield Difference(f"register {name}{where}", ours_word, theirs_word)
            for field in fields:
                values = field.read(int(ours_word, 16)), field.read(int(theirs_word, 16))
                if field.register == name and values[0] != values[1]:
                    yield Difference(f"field {field.name}{where}", *map(str, values))


def _words(first: Inspected, second: Inspected) -> Iterator[Difference]:
    shared = _shared_planes(first, second)
    if not (first.frames and second.frames and shared):
        return
    names, ours_planes, theirs_planes = zip(*shared, strict=True)
    ours, theirs = first.frames[-1][list(ours_planes)], second.frames[-1][list(theirs_planes)]
    if ours.shape == theirs.shape and len(places := np.argwhere(ours != theirs)):
        plane, line, slot = places[0]
        yield Difference(
            f"grey words ({len(places):,}), first {names[plane]} line {line} slot {slot}",
            *(f"{words[plane, line, slot]:04X}" for words in (ours, theirs)),
        )
