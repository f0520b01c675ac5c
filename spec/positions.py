"""The smallest form in which the gateware can hold a pixel map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .panel import Panel, PixelMap, Place

Table = NDArray[np.int64]


def index_bits(count: int) -> int:
    return (count - 1).bit_length()


@dataclass(frozen=True)
class Wires:
    """Each bit of a pixel's number in the picture is one bit of its place on the chips.

    A place is its slot, line and lane side by side, the slot lowest. Entries are (bit of the
    place, whether it is inverted), for each bit of x and of y from the lowest.
    """

    x: tuple[tuple[int, bool], ...]
    y: tuple[tuple[int, bool], ...]


@dataclass(frozen=True, eq=False)
class Term:
    """A table of x and y, indexed by the bits of the place from `first_bit` up."""

    first_bit: int
    x: Table
    y: Table
    present: NDArray[np.bool_]


@dataclass(frozen=True)
class Sum:
    """x and y are the sums of the terms, and there is an LED where all terms say so."""

    terms: tuple[Term, ...]
    bits: int  # of memory


@dataclass(frozen=True)
class Move:
    """From a pixel of an upright panel to the picture.

    Its x and y are swapped if `swap`, each is inverted if it runs back, and `x` and `y` are added.
    """

    x: int
    y: int
    swap: bool
    x_back: bool
    y_back: bool


@dataclass(frozen=True)
class Moved:
    """The positions of one panel, and a move for each panel of a wall.

    `moves` is indexed by the panel's position from the far end of its chain and, above that, its
    port from 0. It holds None where there is no panel.
    """

    own: Wires | Sum
    moves: tuple[Move | None, ...]
    bits: int  # of memory


Positions = Wires | Sum | Moved


def find_positions(panel: Panel) -> Positions:
    """A wall takes a move for each panel, unless it happens to be only wires."""
    whole, own_map = reduce_map(panel.pixel_map), panel.own_map
    if own_map is None or isinstance(whole, Wires):
        return whole
    chain, ports = panel.pixel_map.slots // own_map.slots, -(-panel.lanes // own_map.lanes)
    moves: list[Move | None] = [None] * (ports << index_bits(chain))
    for place in panel.places:
        moves[place.port - 1 << index_bits(chain) | chain - place.panel] = _move(place)
    own = reduce_map(own_map)
    entry_bits = index_bits(panel.width) + index_bits(panel.height) + 4
    return Moved(own, tuple(moves), memory_bits(own) + len(moves) * entry_bits)


def memory_bits(positions: Positions) -> int:
    return 0 if isinstance(positions, Wires) else positions.bits


def _move(place: Place) -> Move:
    # An inverted n is -1 - n, so what runs back starts from just past the far edge.
    x_back, y_back = place.rotate in (90, 180), place.rotate in (180, 270)
    x, y = place.right if x_back else place.x, place.bottom if y_back else place.y
    return Move(x, y, place.rotate in (90, 270), x_back, y_back)


def reduce_map(pixel_map: PixelMap) -> Wires | Sum:
    """Wires if they will do; else a table by slot plus one by lane and line; else a full one."""
    x, y = pixel_map.x.astype(np.int64), pixel_map.y.astype(np.int64)
    present = x >= 0
    _, lines, slots = x.shape
    slot_bits = index_bits(slots)
    lane, line, slot = (np.asarray(axis, np.int64) for axis in np.indices(x.shape))
    place: Table = (lane << index_bits(lines) | line) << slot_bits | slot

    if present.all():
        x_wires = _wires(x, place, index_bits(pixel_map.width))
        y_wires = _wires(y, place, index_bits(pixel_map.height))
        if x_wires is not None and y_wires is not None:
            return Wires(x_wires, y_wires)

    rows_used, slots_used = (np.asarray(present.any(axis=axis)) for axis in (2, (0, 1)))
    first = tuple(np.argwhere(present)[0])
    by_row = [axis[:, :, first[2]] for axis in (x, y)]
    by_slot = [axis[first[:2]] - axis[first] for axis in (x, y)]
    separable = np.array_equal(present, rows_used[:, :, None] & slots_used) and all(
        np.array_equal(axis[present], (row[:, :, None] + column)[present])
        for axis, row, column in zip((x, y), by_row, by_slot, strict=True)
    )
    terms: tuple[Term, ...]
    if separable:
        terms = (
            _term(0, np.arange(slots), by_slot, slots_used),
            _term(slot_bits, place[:, :, 0] >> slot_bits, by_row, rows_used),
        )
    else:
        terms = (_term(0, place, [x, y], present),)
    entry_bits = index_bits(pixel_map.width) + index_bits(pixel_map.height) + 1
    return Sum(terms, sum(len(term.present) for term in terms) * entry_bits)


def _wires(values: Table, place: Table, bits: int) -> tuple[tuple[int, bool], ...] | None:
    wires = []
    for bit in range(bits):
        for source in range(int(place.max()).bit_length()):
            differs = (values >> bit ^ place >> source) & 1
            if differs.min() == differs.max():
                wires.append((source, bool(differs.max())))
                break
        else:
            return None
    return tuple(wires)


def _term(first_bit: int, index: Table, axes: list[Table], present: NDArray[np.bool_]) -> Term:
    size = int(index.max()) + 1
    x, y, here = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.bool_)
    x[index[present]], y[index[present]] = (axis[present] for axis in axes)
    here[index[present]] = True
    return Term(first_bit, x, y, here)
