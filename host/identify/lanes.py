"""Finds the part of the panel that each lane lights."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .questions import WHITE, Ask, Objection, Other, choose, described
from .rows import ALL, Rows


@dataclass(frozen=True)
class Strip:
    """The pixels that one lane lights on line 0. Each of its `rows` is a band."""

    rows: tuple[int, ...]
    columns: range


def find_strips(ask: Ask, rows: Rows) -> dict[int, Strip]:
    """By lane, leaving out those that light nothing. All strips have the same shape."""
    markings, lanes = rows.markings, rows.design.lanes
    divisions = list(_divisions(rows.scan.first, markings.width, lanes))
    found: dict[int, Strip] = {}
    for lane in range(lanes):
        left = [[strip for strip in each if strip not in found.values()] for each in divisions]
        if not all(left):
            break
        strips = list(dict.fromkeys(strip for each in left for strip in each))
        if len(strips) == 1 and lane == lanes - 1:
            found[lane] = strips[0]
            break

        options = []
        for strip in strips:
            drawing = np.zeros((markings.height, markings.width), np.uint8)
            drawing[np.ix_([y for y in strip.rows if y < markings.height], strip.columns)] = WHITE
            options.append(described(drawing))
        text = f"Now only R{lane + 1}, G{lane + 1} and B{lane + 1} carry the probe. What is lit?"
        answer = choose(ask, "lane", text, rows.design.probe([(lane, 0, ALL, ALL)]), options)
        if answer is Other.NONE:
            raise Objection(
                "by your earlier answers it must be one of these, unless the lanes share the "
                "panel in a way that spwm can't work out",
                "look again, or go back. docs/panel-file.md says how to write a table by hand.",
            )
        if answer is not Other.NOTHING:
            found[lane] = strips[answer]
        # Each strip that is still missing needs one of the lanes to come.
        divisions = [
            each
            for each in divisions
            if set(found.values()) <= set(each) and len(each) - len(found) < lanes - lane
        ]
        if not divisions:
            raise Objection(
                "that contradicts your earlier answers: it leaves rows that were lit to no lane",
                "look again, or go back.",
            )
    return found


def _divisions(rows: tuple[int, ...], width: int, lanes: int) -> Iterator[list[Strip]]:
    """The ways in which up to so many lanes can share the rows: stacked, in turn, or in halves."""
    whole, halves = range(width), (range(width // 2), range(width // 2, width))
    for parts in range(lanes, 0, -1):
        size, rest = divmod(len(rows), parts)
        if rest:
            continue
        stacked = [rows[at : at + size] for at in range(0, len(rows), size)]
        yield [Strip(each, whole) for each in stacked]
        if parts > 1 and size > 1:
            yield [Strip(rows[at::parts], whole) for at in range(parts)]
        if 2 * parts <= lanes and width % 2 == 0:
            yield [Strip(each, half) for each in stacked for half in halves]
