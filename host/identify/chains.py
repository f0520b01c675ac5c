"""Finds the route of each lane's chain: among the named patterns, or by walking a lit pixel."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .designs import Spot
from .lanes import Strip
from .questions import (
    GREEN,
    RED,
    Ask,
    Cell,
    Drawing,
    Objection,
    Option,
    Other,
    ask_number,
    ask_place,
    choose,
    described,
    gone_dark,
    spans,
)
from .routes import OUTPUTS, Route, continued, named_routes, with_unused
from .rows import ALL, Rows, check_lines, enlarged

_MOST_OPTIONS = 8
_LONGEST_GAP = 3 * OUTPUTS

Seen = Mapping[int, Cell | None]  # what single outputs have lit


class Chains:
    """`find` gives each lane's route. It may correct `rows` on the way."""

    def __init__(self, ask: Ask, rows: Rows, strips: Mapping[int, Strip]) -> None:
        self.rows = rows
        self._ask, self._strips = ask, strips
        strip = next(iter(strips.values()))
        self._width, self._bands = len(strip.columns), len(strip.rows)
        self._leds = self._width * self._bands
        self._named = named_routes(self._width, self._bands, rows.scan.upwards)

    def find(self) -> dict[int, Route]:
        # The highest lane is whole, unless the panel is upside down.
        lanes = sorted(self._strips, key=lambda lane: self._strips[lane].rows)
        first, *others = reversed(lanes) if self.rows.scan.upwards else lanes
        self._lengthen(self._leds)
        # Outputs that are left over lie at one end of the chain or the other, as a rule.
        unused = self._count_unused(first, 0) if self._leds % OUTPUTS else 0
        route = self._pick_named(first, unused)
        if not (route or self._leds % OUTPUTS) and (unused := self._count_unused(first, 0)):
            route = self._pick_named(first, unused)
        if route and self._looks_right(dict.fromkeys(lanes, route)):
            return dict.fromkeys(lanes, route)

        before, self.rows = self.rows, check_lines(self._ask, self.rows)
        worth_a_look = others or self.rows.scan != before.scan
        if not (route and worth_a_look and self._looks_right({first: route})):
            route = self._walk(first, route, unused)
        routes = dict.fromkeys(lanes, route)
        if others and not self._looks_right(dict.fromkeys(others, route)):
            for lane in others:
                if len(others) == 1 or not self._looks_right({lane: route}):
                    routes[lane] = self._walk(lane, route, 0)
        return routes

    def outputs(self, routes: Mapping[int, Route]) -> Iterator[tuple[int, int, int, Cell]]:
        """The lane, line, output and pixel of each LED."""
        for lane, route in routes.items():
            strip = self._strips[lane]
            for output, cell in enumerate(route):
                if cell is None:
                    continue
                for line, offset in enumerate(self.rows.scan.offsets):
                    y = strip.rows[cell[1]] + offset
                    if 0 <= y < self.rows.markings.height:
                        yield lane, line, output, (strip.columns[cell[0]], y)

    def _lengthen(self, slots: int) -> None:
        design = enlarged(self.rows.design, slots, self.rows.scan.lines)
        self.rows = replace(self.rows, design=design)

    def _blank(self) -> Drawing:
        return np.zeros((self.rows.markings.height, self.rows.markings.width), np.uint8)

    def _count_unused(self, lane: int, start: int) -> int:
        """How many outputs in a row from `start` have no LED, up to a chip's worth."""
        self._lengthen(start + OUTPUTS)
        length = OUTPUTS
        while length:
            probe = self.rows.design.probe([(lane, 0, slice(start, start + length), ALL)])
            text = (
                f"Some outputs may have no LED. Now on: {spans(range(start, start + length))}.\n"
                "How many pixels are lit?"
            )
            lit = ask_number(self._ask, "count", text, probe, length)
            if lit is Other.NOTHING:
                break
            length = 0 if lit is Other.NONE else length - lit
        return length

    def _pick_named(self, lane: int, unused: int) -> Route | None:
        """Lights the outputs nearest the input, as many as best tell the patterns apart."""
        self._lengthen(unused + self._leds)
        routes = list(self._named)
        while len(routes) > 1:
            lengths = [n for n in range(1, self._leds) if self._leds % n == 0]
            trials = [(n, n + more) for n in lengths for more in (0, n, n // 2)]
            groupings = {trial: _grouped(routes, *trial) for trial in trials}
            red, end = min(groupings, key=lambda trial: self._doubt(groupings[trial]))
            groups = groupings[red, end]
            if len(groups) == 1:
                break
            strip, options = self._strips[lane], []
            for group in groups:
                drawing = self._blank()
                for output, cell in enumerate(group[0][:end]):
                    assert cell is not None
                    colour = RED if output < red else GREEN
                    drawing[strip.rows[cell[1]], strip.columns[cell[0]]] = colour
                options.append(described(drawing))
            pins = [self.rows.order.index(colour) for colour in range(2)]
            probe = self.rows.design.probe(
                (lane, 0, slice(unused + start, unused + stop), pin)
                for start, stop, pin in zip((0, red), (red, end), pins, strict=True)
            )
            answer = choose(self._ask, "pattern", "Which do you see, exactly?", probe, options)
            if isinstance(answer, Other):
                return None
            routes = groups[answer]
        return (None,) * unused + routes[0] if routes else None

    def _doubt(self, groups: Sequence[Sequence[Route]]) -> tuple[bool, int, int]:
        left = sum(sum(self._named[route] for route in group) * len(group) for group in groups)
        return len(groups) == 1, max(len(groups), _MOST_OPTIONS), left

    def _looks_right(self, routes: Mapping[int, Route]) -> bool:
        """Draws diagonals through the routes. The eye is quick to see a step or a gap in those."""
        self._lengthen(max(map(len, routes.values())))
        drawing, lines = self._blank(), self.rows.scan.lines
        spots: list[Spot] = []
        for lane, line, output, (x, y) in self.outputs(routes):
            diagonal, rest = divmod(x - y, lines)
            if not rest:
                drawing[y, x] = 1 << diagonal % 3
                spots.append((lane, line, output, self.rows.order.index(diagonal % 3)))
        caption = "unbroken diagonals, red, green and blue in turn"
        if len(routes) < len(self._strips):
            rows = np.flatnonzero(drawing.any(axis=1)).tolist()
            caption += f", in part of the panel only (rows {spans(rows)})"
        text = "Do you see this, with no step, gap or stray pixel?"
        probe = self.rows.design.probe(spots)
        answer = choose(self._ask, "diagonals", text, probe, [Option(caption, drawing)])
        if answer is Other.NOTHING:
            raise gone_dark()
        return answer is not Other.NONE

    def _walk(self, lane: int, nearly: Route | None, unused: int) -> Route:
        """Asks where single outputs are, and leaps over those that a guess foretells.

        `nearly` is a route that looked wrong, and the first `unused` outputs have no LED.
        A leap can pass over a mistake. If that comes out, the walk starts again with none.
        """
        self._lengthen(min(self._leds * 4 // 3, 1 << self._leds.bit_length()))
        seen: dict[int, Cell | None] = dict.fromkeys(range(unused))
        refused = {nearly} if nearly else set()
        if (pattern := tuple(cell for cell in nearly or () if cell)) in self._named:
            self._named = {pattern: self._named[pattern], **self._named}
        for leaps in (True, False):
            if route := self._walk_once(lane, seen, refused, unused, leaps):
                return route
        raise Objection(
            "your answers contradict each other: the pixels that you named would give that picture",
            "look again, or go back. If both are right, the lines of this panel are not all wired "
            "alike, and it needs a table by hand: see docs/panel-file.md.",
        )

    def _walk_once(
        self, lane: int, seen: dict[int, Cell | None], refused: set[Route], unused: int, leaps: bool
    ) -> Route | None:
        settled: Route = ()
        stride, counted, news = 0, unused % OUTPUTS, False
        while True:
            while len(settled) in seen:
                settled += (seen[len(settled)],)
            leds = [cell for cell in settled if cell]
            if len(set(leds)) < len(leds):
                return None
            guess, rivals = self._guess(settled, seen, refused)
            wrong = _first_wrong(guess, seen)
            whole = len(guess) - guess.count(None) == self._leds
            ripe = len(leds) == self._leds or (news and not rivals and leds and settled[-1])
            if whole and ripe and wrong is None and guess not in refused:
                if self._looks_right({lane: guess}):
                    return guess
                refused.add(guess)
                news = False
                continue
            if len(leds) == self._leds:
                return None

            output = len(settled)
            if settled[-2:] == (None, None) and counted < output:
                if not any(settled[-_LONGEST_GAP:]) and output >= _LONGEST_GAP:
                    if leaps and leds:
                        return None
                    raise gone_dark()
                unused = self._count_unused(lane, output)
                seen |= {at: None for at in range(output, output + unused) if at not in seen}
                counted = output + unused % OUTPUTS
                continue
            if leaps and leds and settled[-1] and output < len(guess):
                is_named = tuple(cell for cell in guess if cell) in self._named
                if wrong is None and (rivals or not is_named):
                    output = min(output + stride, len(guess) - 1)
                else:
                    output = _halfway(output, len(guess) if wrong is None else wrong, seen)
                while output in seen or (output > len(settled) and guess[output] is None):
                    output -= 1
            seen[output], news = self._where(lane, output, seen), True
            if output < len(guess) and seen[output] == guess[output]:
                settled, stride = guess[: output + 1], 2 * stride + 1
            else:
                stride = 0

    def _guess(self, settled: Route, seen: Seen, refused: set[Route]) -> tuple[Route, bool]:
        """The route that holds the longest, and whether several patterns still fit."""
        leds = tuple(cell for cell in settled if cell)
        fitting = [route for route in self._named if route[: len(leds)] == leds]
        guesses = [
            guess
            for route in fitting or [continued(leds, self._width, self._bands)]
            for guess in with_unused(settled, route)
        ]

        def merit(guess: Route) -> tuple[bool, int, bool]:
            wrong = _first_wrong(guess, seen)
            return wrong is None, wrong or 0, guess not in refused

        return max(guesses, key=merit), len(fitting) > 1

    def _where(self, lane: int, output: int, seen: Seen) -> Cell | None:
        self._lengthen(output + 1)
        markings, strip = self.rows.markings, self._strips[lane]
        text = (
            f"Output {output + 1} of the chain is on. Where is the lit pixel? Give its column and "
            "row.\nThe top left is 1 1, and the top right -1 1. If it has no LED, nothing is lit."
        )
        probe = self.rows.design.probe([(lane, 0, output, ALL)])
        place = ask_place(self._ask, text, probe, markings.width, markings.height)
        if place is Other.NOTHING:
            return None
        if place is Other.NONE:
            raise Objection(
                "an output lights one pixel at most, unless the chain is longer than the size says",
                "unplug any further panel, or go back and check the size.",
            )
        if place[0] not in strip.columns or place[1] not in strip.rows:
            raise Objection(
                "that contradicts your earlier answers, by which it is in row "
                f"{spans(strip.rows).replace(', ', ' or ')}, columns {spans(strip.columns)}",
                "count again, with the column first. Or go back.",
            )
        cell = strip.columns.index(place[0]), strip.rows.index(place[1])
        for other in seen:
            if seen[other] == cell:
                raise Objection(
                    f"that contradicts your answer for output {other + 1}: it is the same pixel",
                    "count again, or go back.",
                )
        return cell


def _grouped(routes: Sequence[Route], red: int, end: int) -> list[list[Route]]:
    """Those that look alike with the first `red` outputs red, and the rest up to `end` green."""
    groups: dict[object, list[Route]] = {}
    for route in routes:
        groups.setdefault((frozenset(route[:red]), frozenset(route[red:end])), []).append(route)
    return list(groups.values())


def _first_wrong(guess: Route, seen: Seen) -> int | None:
    """The first output that is not as guessed; the guess's length if an LED lies beyond it."""
    wrong = [at for at, cell in seen.items() if cell != (guess[at] if at < len(guess) else None)]
    return min(*wrong, len(guess)) if wrong else None


def _halfway(start: int, wrong: int, seen: Seen) -> int:
    """Where to look for the first mistake, which is from `start` to `wrong`."""
    if seen.get(wrong, True) is None:
        return wrong - 1
    # Chips that have an unused output tend to have the same one.
    gaps = {at % OUTPUTS for at, cell in seen.items() if cell is None and at < start}
    likely = [at for at in range(start, wrong) if at % OUTPUTS in gaps and at not in seen]
    return likely[(len(likely) - 1) // 2] if likely else (start + wrong - 1) // 2
