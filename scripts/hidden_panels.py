"""Has `spwm identify` work out seeded panels, with answers from the model's light alone.

Run it with the numbers of some panels, or none for all, to see how each goes.
"""

from __future__ import annotations

import itertools
import random
import statistics
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from spwm.cli.benches import VirtualBench
from spwm.host.identify.interview import Interview
from spwm.host.identify.questions import Question
from spwm.spec import InputError, Panel, make_plan, parse_panel
from spwm.spec.boards import BOARDS

PANELS = 40
BOARD = BOARDS["icebreaker"]
# One of each family. Panels with the same chip share their probe designs.
HIDDEN_CHIPS = ("MBI5153", "MBI5050", "MBI5353", "MBI5042", "ICN2053", "FM6363", "FM6373", "DP3264")
ROW_DRIVERS = ("binary", "shift", "binary", "sm5266", "binary", "shift", "direct")
KINDS = (
    "straight",
    "fold",
    "fold",
    "split",
    "fold",
    "straight",
    "fold",
    "table",
    "fold",
    "straight",
)
FOLDS = (
    *("stripe", "flipped-stripe", "checkered", "z-stripe", "z-stripe-uneven", "block", "spiral"),
    *("zn-mirror-z-stripe", "kaler-2-scan"),
)
MOST_QUESTIONS = 300
FAINTEST = 1 / 2000  # share of the time; less light than this is taken for none


def hidden_panel(seed: int) -> Panel:
    rng = random.Random(seed)
    while True:
        try:
            panel = parse_panel(_settings(rng, seed), f"hidden {seed}")
            make_plan(panel, BOARD)
        except InputError:  # such as a scan that the chip or the row driver can't have
            continue
        return panel


def _settings(rng: random.Random, seed: int) -> dict[str, Any]:
    """Of every ten panels, three are straight, five folded, one split and one has no pattern."""
    kind = KINDS[seed % len(KINDS)]
    pattern = rng.choice(FOLDS) if kind == "fold" else kind
    bands = {"straight": 1, "split": 1, "kaler-2-scan": 4}.get(pattern, 2)
    scan = rng.choice((4, 8, 10, 16, 20, 32) if bands == 1 else (2, 4, 5, 8, 10, 16))
    width = rng.choice((32, 40, 48, 60, 64) if bands < 4 else (16, 32))
    lanes = 2 if pattern == "split" else rng.choice((1, 2, 2, 2, 2))
    height = scan * bands * lanes // (2 if pattern == "split" else 1)
    layout: dict[str, Any] = {"pattern": pattern}
    if pattern == "block":
        layout["block"] = rng.choice((1, 2, 4, 8, 16))
        layout["first_band"] = rng.choice(("lower", "upper", "alternate"))
    if pattern == "table":
        layout["table"] = _snake(width, height, scan, rng.choice((4, 8, width)))
    if lanes == 2 and rng.random() < 0.2:
        layout["lanes"] = [1, 0]
    layout |= rng.choice(({}, {}, {}, {}, {"rotate": 180}, {"mirror": True}))
    leds = width * bands // (2 if pattern == "split" else 1)
    slots = leds // 16 * 16 + 16
    spare = slots - leds
    if seed % 9 in (1, 5):
        layout["skip"] = rng.choice(
            (
                [*range(spare // 2), *range(leds + spare // 2, slots)],  # at both ends
                [*range(spare - 2), *rng.sample(range(spare, slots), 2)],  # two in mid-chain
                [slot for slot in range(-(-leds // 15) * 16) if slot % 16 == 15],  # in each chip
            )
        )
    elif leds % 16 and rng.random() < 0.5:  # or else they are at the input
        layout["skip"] = list(range(spare))
    return {
        "chip": HIDDEN_CHIPS[seed % len(HIDDEN_CHIPS)],
        "width": width,
        "height": height,
        "scan": scan,
        "rows": {"driver": ROW_DRIVERS[seed % len(ROW_DRIVERS)]},
        "layout": layout,
        "colour": {"order": "".join(rng.sample("RGB", 3))},
    }


def _snake(width: int, height: int, scan: int, run: int) -> list[list[int]]:
    """Rightwards along the upper band and back along the lower, which no named pattern does."""
    entries = []
    for y, x in itertools.product(range(height), range(width)):
        within = 2 * run - 1 - x % run if y // scan % 2 else x % run
        entries.append([x, y, y // (2 * scan), y % scan, 2 * run * (x // run) + within])
    return entries


class GaveUp(Exception):
    pass


class Onlooker:
    """Answers as a person would. It knows what is printed on the panel, and sees its light.

    It can't read the row drivers' marking, and never looks at a question's probe.
    """

    def __init__(self, chip: str, width: int, height: int, groups: int = 2) -> None:
        self._printed = {"chip": chip, "size": f"{width}x{height}", "connector": str(groups)}
        self._seen = np.zeros((height, width), np.uint8)
        self.lines: list[str] = []
        self.brightest = 0.0  # share of the time, of any LED under any probe but the last
        self._latest = 0.0

    def look(self, light: np.ndarray) -> None:
        self._seen = (light > FAINTEST) @ np.array([1, 2, 4], np.uint8)
        self.brightest, self._latest = max(self.brightest, self._latest), float(light.max())

    def tell(self, text: str) -> None:
        raise GaveUp(text)

    def answer(self, number: int, question: Question) -> str:
        if len(self.lines) == MOST_QUESTIONS:
            raise GaveUp("too many questions")
        self.lines.append(self._answer(question))
        return self.lines[-1]

    def _answer(self, question: Question) -> str:
        seen, topic = self._seen, question.topic
        if question.form == "words":
            return self._printed.get(topic, "")
        if topic == "dark":
            captions = [option.caption for option in question.options]
            return next(c for c in captions if c.startswith("Try") and "(tried)" not in c)
        if not seen.any():
            return "nothing"
        rows, columns = np.nonzero(seen)
        if topic == "pixel":
            return f"{columns[0] + 1} {rows[0] + 1}" if len(rows) == 1 else "none"
        if topic == "count":
            return str(len(rows))
        if topic == "top row":
            return str(rows[0] + 1)
        if topic == "spacing":
            return str(step) if isinstance(step := _spacing(seen), int) else "none"
        aspect = {"rows": _spacing, "colour": _colours}.get(topic, np.ndarray.tolist)
        for number, option in enumerate(question.options, 1):
            if aspect(option.drawing) == aspect(seen):
                return str(number)
        return "none"


def _colours(picture: np.ndarray) -> set[int]:
    return set(picture[picture > 0].tolist())


def _spacing(picture: np.ndarray) -> int | str:
    """The step between lit rows that cover the panel evenly, or else how they strike the eye."""
    lit = picture > 0
    rows = np.flatnonzero(lit.any(axis=1))
    if not lit[rows].all():
        return "upright" if lit[:, lit.any(axis=0)].all() else "patchy"
    steps = np.diff(rows).tolist() or [len(picture)]
    if len(set(steps)) == 1 and rows[0] < steps[0] >= len(picture) - rows[-1]:
        return steps[0]
    return {1: "side by side", 2: "groups"}.get(min(steps), "uneven")


@dataclass(frozen=True)
class Outcome:
    exact: bool
    questions: int
    builds: int
    onlooker: Onlooker
    text: str  # the panel file, or why there is none


def work_out(hidden: Panel, make_bench: Callable[..., Any] = VirtualBench) -> Outcome:
    onlooker = Onlooker(hidden.chip.name, hidden.width, hidden.height, max(hidden.lanes, 2))
    interview = Interview(BOARD, make_bench(hidden, onlooker.look), onlooker)
    try:
        text = interview.run()
    except GaveUp as reason:
        return Outcome(False, interview.questions, interview.builds, onlooker, str(reason))
    exact = is_same(parse_panel(text), hidden)
    return Outcome(exact, interview.questions, interview.builds, onlooker, text)


def is_same(found: Panel, hidden: Panel) -> bool:
    """The chip, scan, row driver and colours, and the output of every pixel."""
    ours, theirs = ((p.chip.name, p.scan, p.rows.driver, p.order) for p in (found, hidden))
    maps = found.pixel_map, hidden.pixel_map
    return (
        ours == theirs
        and np.array_equal(maps[0].x, maps[1].x)
        and np.array_equal(maps[0].y, maps[1].y)
    )


def identify() -> Iterator[tuple[str, str] | tuple[str, str, str, bool]]:
    """`spwm identify` on seeded hidden panels, answered from the model's light alone."""
    outcomes = [work_out(hidden_panel(seed)) for seed in range(PANELS)]
    yield from rows_of(outcomes)


def rows_of(outcomes: list[Outcome]) -> Iterator[tuple[str, str] | tuple[str, str, str, bool]]:
    exact = sum(outcome.exact for outcome in outcomes)
    yield "Recovered exactly", f"{exact} of {len(outcomes)}", "38 of 40", exact >= 38
    for what, most in (("questions", 15), ("builds", 3)):
        counts = [getattr(outcome, what) for outcome in outcomes]
        median = statistics.median(counts)
        figure = f"median {median:g}, from {min(counts)} to {max(counts)}"
        yield what.capitalize(), figure, f"median {most}", median <= most
    brightest = max(outcome.onlooker.brightest for outcome in outcomes)
    yield "Brightest LED under a probe", f"lit for 1/{1 / brightest:.0f} of the time"


def main() -> None:
    outcomes = []
    for seed in map(int, sys.argv[1:]) if sys.argv[1:] else range(PANELS):
        hidden = hidden_panel(seed)
        outcomes.append(outcome := work_out(hidden))
        print(
            f"{seed}: {hidden.width}x{hidden.height} {hidden.chip.name} at 1/{hidden.scan}, "
            f"{hidden.rows.driver.value} rows: {outcome.questions} questions, {outcome.builds} "
            f"builds, {'exact' if outcome.exact else 'WRONG: ' + outcome.text[:600]}",
            flush=True,
        )
    for what, figure, *_ in rows_of(outcomes):
        print(f"{what}: {figure}")


if __name__ == "__main__":
    main()
