"""A wall in plain characters: a box for each panel, and the cables between them. Not to scale."""

from __future__ import annotations

import heapq
import textwrap
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from spwm.spec.panel import PixelMap, Place

_MOST_PANELS, _MOST_COLUMNS = 64, 160
_BOX_HEIGHT, _GUTTER_ROWS, _GUTTER_COLUMNS = 4, 3, 7
# Directions go clockwise from up.
_UP, _RIGHT, _DOWN, _LEFT = range(4)
_STEPS = ((-1, 0), (0, 1), (1, 0), (0, -1))
_ARROWS, _WIRES = "^>v<", "|-|-"
_BEND_COST, _CROSSING_COST, _SHARING_COST = 3, 3, 60
_NEAR_COST, _TOUCHING_COST = 1, 6  # cables keep clear of a box, so that its plugs stand out

Cell = tuple[int, int]  # row and column


class _Plug(NamedTuple):
    cell: Cell  # just outside the box
    facing: int


def draw_wall(places: Sequence[Place], own: PixelMap) -> list[str]:
    """The lines, or none if the wall is too large. `places` are by port and number."""
    if len(places) > _MOST_PANELS:
        return []
    box_width = 4 + max(len("top ^"), *(len(f"{p.port}:{p.panel}") for p in places))
    rows = _spread([(p.y, p.bottom) for p in places], _BOX_HEIGHT, _GUTTER_ROWS)
    columns = _spread([(p.x, p.right) for p in places], box_width, _GUTTER_COLUMNS)
    if max(columns.values()) > _MOST_COLUMNS:
        return []
    sheet = _Sheet(max(rows.values()), max(columns.values()))
    side = _input_side(own)
    plugs = {}
    for place in places:
        top, bottom = rows[place.y], rows[place.bottom] - _GUTTER_ROWS
        left, right = columns[place.x], columns[place.right] - _GUTTER_COLUMNS
        turns = place.rotate // 90
        text = [f"{place.port}:{place.panel}", f"top {_ARROWS[turns]}"]
        sides = sheet.box(top, left, bottom, right, text)
        plugs[place] = sides[(side + turns) % 4], sides[(side + turns + 2) % 4]
        sheet.plugs |= {plug.cell for plug in plugs[place]}

    chains = [list(chain) for _, chain in groupby(places, lambda place: place.port)]
    for chain in chains:
        for nearer, farther in pairwise(chain):
            sheet.cable(plugs[farther][0], plugs[nearer][1])
    for first, *_ in chains:
        sheet.label(sheet.cable(plugs[first][0], None), f"port {first.port}")
    return sheet.lines()


def _spread(spans: list[tuple[int, int]], size: int, gutter: int) -> dict[int, int]:
    """A character's position for each edge, in the same order, with room for a box in each span."""
    positions: dict[int, int] = {}
    last = gutter - 1
    for edge in sorted({edge for span in spans for edge in span}):
        ends = [positions[start] + size + gutter for start, end in spans if end == edge]
        positions[edge] = last = max([last + 1, *ends])
    return positions


def _input_side(own: PixelMap) -> int:
    """The side of an upright panel towards which its slots rise: a guess at where its input is."""
    fitted = own.x >= 0
    slot = np.nonzero(fitted)[2]
    right, down = (np.mean((slot - slot.mean()) * axis[fitted]) for axis in (own.x, own.y))
    if abs(down) > 2 * abs(right) + 1e-6:
        return _DOWN if down > 0 else _UP
    return _LEFT if right < -1e-6 else _RIGHT


class _Sheet:
    def __init__(self, height: int, width: int) -> None:
        self.plugs: set[Cell] = set()
        self._cells = np.full((height, width), " ")
        self._boxed = np.zeros((height, width), np.bool_)
        self._costs = np.ones((height, width), np.int64)
        self._labels: dict[tuple[int, bool], list[str]] = {}  # by row, and whether on the right

    def box(self, top: int, left: int, bottom: int, right: int, text: list[str]) -> list[_Plug]:
        """Draws it, and gives the middle of each side. `bottom` and `right` are just past it."""
        inner, spare = right - left - 2, bottom - top - 2 - len(text)
        body = [""] * (spare // 2) + text + [""] * (spare - spare // 2)
        lines = [
            "#" * (inner + 2),
            *(f"#{line.center(inner)}#" for line in body),
            "#" * (inner + 2),
        ]
        self._cells[top:bottom, left:right] = [list(line) for line in lines]
        self._boxed[top:bottom, left:right] = True
        self._costs[top - 1 : bottom + 1, left - 2 : right + 2] += _NEAR_COST
        self._costs[top:bottom, left - 1 : right + 1] += _TOUCHING_COST
        row, column = (top + bottom - 1) // 2, (left + right) // 2
        cells = (top - 1, column), (row, right), (bottom, column), (row, left - 1)
        return [_Plug(cell, facing) for facing, cell in enumerate(cells)]

    def cable(self, into: _Plug, source: _Plug | None) -> Cell:
        """Draws one from `source`, or from the left or right edge. Gives where it starts."""
        path = self._route(into, source)
        onward = (source.facing + 2) % 4 if source else path[-1].facing
        for (cell, facing), then in zip(path, [*(p.facing for p in path[1:]), onward], strict=True):
            self._cells[cell] = _WIRES[facing] if facing == then else "+"
        self._cells[into.cell] = _ARROWS[(into.facing + 2) % 4]
        return path[-1].cell

    def label(self, at: Cell, text: str) -> None:
        self._labels.setdefault((at[0], at[1] > 0), []).append(text)

    def lines(self) -> list[str]:
        lines = [
            (", ".join(self._labels.get((row, False), [])), "".join(cells), row)
            for row, cells in enumerate(self._cells)
        ]
        margin = max(len(left) for left, _, _ in lines)
        whole = [
            f"{left:>{margin}} {middle} {', '.join(self._labels.get((row, True), []))}".rstrip()
            for left, middle, row in lines
        ]
        return textwrap.dedent("\n".join(whole)).strip("\n").split("\n")

    def _route(self, start: _Plug, goal: _Plug | None) -> list[_Plug]:
        """The cheapest way round the boxes, as each cell with the direction of arrival."""
        height, width = self._boxed.shape
        queue: list[tuple[int, _Plug, _Plug]] = [(0, start, start)]
        before: dict[_Plug, _Plug] = {}
        while True:
            cost, here, last = heapq.heappop(queue)
            if here in before:
                continue
            before[here] = last
            if here.cell == goal.cell if goal else here.cell[1] in (0, width - 1):
                break
            for facing, (down, across) in enumerate(_STEPS):
                row, column = cell = here.cell[0] + down, here.cell[1] + across
                if 0 <= row < height and 0 <= column < width and not self._boxed[cell]:
                    extra = int(self._costs[cell]) + _BEND_COST * (facing != here.facing)
                    if self._cells[cell] == _WIRES[facing - 1]:
                        extra += _CROSSING_COST
                    elif self._cells[cell] != " " or cell in self.plugs:
                        extra += _SHARING_COST * (goal is None or cell != goal.cell)
                    heapq.heappush(queue, (cost + extra, _Plug(cell, facing), here))
        path = [here]
        while path[-1] != start:
            path.append(before[path[-1]])
        return path[::-1]
