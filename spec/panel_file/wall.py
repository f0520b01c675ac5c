"""The `[wall]` table of a panel file: where each panel hangs. See docs/walls.md."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..messages import shown
from ..panel import PixelMap, Place
from .layout import MAX_PIXELS, MAX_SIDE, TURNS
from .table import KEYS, Table

_LIST_KEYS = ("panels", "chains")
_ENTRY_KEYS = ("panel", "port", "x", "y", "rotate")
_ENTRY = "{ panel = 1, x = 0, y = 0 }"
_CORNERS = {
    f"{down}-{across}": (down == "bottom", across == "right")
    for down in ("top", "bottom")
    for across in ("left", "right")
}
_NAMED_IN_A_MESSAGE = 6


def read_wall(
    table: Table, own: PixelMap, chain: int, parallel: int
) -> tuple[tuple[Place, ...], tuple[str, ...]]:
    """The places by port and number, and warnings. `own` is the map of one panel."""
    table.allow(*KEYS["wall"])
    listed = "panels" in table
    if not listed and "columns" not in table:
        raise InputError(
            "[wall] has neither `columns` nor `panels`",
            f"add a line like columns = 2, or list each panel as in panels = [{_ENTRY}].",
        )
    for key in table:
        if (key in _LIST_KEYS) != listed:
            given = "panels" if listed else "columns"
            raise table.error(key, f"has no meaning with `{given}`", "remove one of the two.")
    found = list((_listed if listed else _regular)(table, own, chain, parallel))

    left, top = min(place.x for place in found), min(place.y for place in found)
    places = sorted(
        (replace(place, x=place.x - left, y=place.y - top) for place in found),
        key=lambda place: (place.port, place.panel),
    )
    width, height = max(place.right for place in places), max(place.bottom for place in places)
    if width * height > MAX_PIXELS:
        raise InputError(
            f"the wall spans {width}x{height}, which is {width * height:,} pixels, over the limit "
            f"of {MAX_PIXELS:,}",
            "gaps count too: move the panels closer, or split the wall over several boards.",
        )
    _refuse_overlaps(places, width, height, parallel)
    moved = (
        f"The picture is what the panels span, so its top left is x = {left}, y = {top} of [wall]."
    )
    return tuple(places), (moved,) if left or top else ()


def _hang(own: PixelMap, port: int, panel: int, x: int, y: int, turns: int) -> Place:
    width, height = (own.height, own.width) if turns % 2 else (own.width, own.height)
    return Place(port, panel, x, y, width, height, turns % 4 * 90)


def _name(port: int, panel: int, parallel: int) -> str:
    return f"panel {panel}" + f" of port {port}" * (parallel > 1)


def _listed(table: Table, own: PixelMap, chain: int, parallel: int) -> Iterator[Place]:
    lengths = _chain_lengths(table, chain, parallel)
    seen: set[tuple[int, int]] = set()
    for index, item in enumerate(table.items_of("panels", f"[{_ENTRY}, ...]"), 1):
        try:
            place = _read_entry(item, own)
        except InputError as error:
            raise InputError(f"wall.panels, entry {index}: {error.cause}", error.fix) from error
        name = _name(place.port, place.panel, max(parallel, place.port))
        if place.port > parallel:
            raise InputError(
                f"wall.panels names {name}, but parallel = {parallel}",
                f"set parallel = {place.port} at the top of the file, or check `port`.",
            )
        if place.panel > lengths[place.port - 1]:
            key = "wall.chains" if "chains" in table else "chain"
            raise InputError(
                f"wall.panels names {name}, but `{key}` gives that port {lengths[place.port - 1]}",
                f"raise `{key}`, or check the number: each port counts from 1, at the board.",
            )
        if (place.port, place.panel) in seen:
            raise InputError(
                f"wall.panels names {name} twice",
                "list each panel once. One that is not on port 1 needs its `port`.",
            )
        seen.add((place.port, place.panel))
        yield place
    missing = [
        _name(port, panel, parallel)
        for port, length in enumerate(lengths, 1)
        for panel in range(1, length + 1)
        if (port, panel) not in seen
    ]
    if missing:
        more = len(missing) - _NAMED_IN_A_MESSAGE
        last = dict(sorted(seen))  # each port's highest number
        named = [last.get(port, 0) for port in range(1, parallel + 1)]
        fix = "give every panel a place, or lower `chain`."
        if max(named) == chain and sum(named) == len(seen):
            fix = f"give every panel a place or, if the ports' chains differ, set chains = {named}."
        raise InputError(
            f"wall.panels is missing {', '.join(missing[:_NAMED_IN_A_MESSAGE])}"
            + f" and {more:,} more" * (more > 0),
            fix,
        )


def _read_entry(item: object, own: PixelMap) -> Place:
    if not isinstance(item, Mapping):
        raise InputError(f"{shown(item)} is not a panel's place", f"write it like {_ENTRY}.")
    entry = Table(item, homes={})
    entry.allow(*_ENTRY_KEYS)
    for key in ("panel", "x", "y"):
        if key not in entry:
            raise InputError(f"`{key}` is missing", f"write it like {_ENTRY}.")
    port, panel = (entry.integer(key, 1, MAX_SIDE, 1) for key in ("port", "panel"))
    x, y = (entry.integer(key, 0, MAX_SIDE, 0) for key in "xy")
    return _hang(own, port, panel, x, y, entry.choice("rotate", TURNS, 0))


def _chain_lengths(table: Table, chain: int, parallel: int) -> list[int]:
    if "chains" not in table:
        return [chain] * parallel
    items = table.items_of("chains", "[3, 2], the panels on each port")
    lengths = [table.as_integer("chains", item, 0, MAX_SIDE) for item in items]
    if len(lengths) != parallel or max(lengths) != chain:
        raise table.error(
            "chains",
            f"doesn't agree with chain = {chain} and parallel = {parallel}",
            "give a length for each of the `parallel` ports, and set `chain` to the longest.",
        )
    return lengths


def _regular(table: Table, own: PixelMap, chain: int, parallel: int) -> Iterator[Place]:
    """Each port fills a block of the same shape, and the blocks go like words on a page."""
    ports_across, across = (table.integer(k, 1, MAX_SIDE, 1) for k in ("ports_across", "columns"))
    if parallel % ports_across:
        problem = f"doesn't divide parallel = {parallel} into whole rows"
        fix = "set `parallel` at the top of the file to the number of ports, or list the `panels`."
        raise table.error("ports_across", problem, fix)
    if across > chain * parallel:
        problem = f"is more panels than chain = {chain} and parallel = {parallel} make"
        fix = "set `chain` at the top of the file to the number of panels on each port."
        raise table.error("columns", problem, fix)
    columns, spare = divmod(across, ports_across)
    if spare or chain % columns:
        fits = [str(n * ports_across) for n in range(1, chain + 1) if chain % n == 0]
        raise table.error(
            "columns",
            f"chain = {chain} doesn't fill whole rows of that many"
            + f", with {ports_across} ports across" * (ports_across > 1),
            f"use one of {', '.join(fits)}, "
            + "set `ports_across` if ports stand side by side, " * (parallel > ports_across)
            + "or list the `panels`.",
        )
    rows = chain // columns
    from_bottom, from_right = table.choice("start", _CORNERS, _CORNERS["top-right"])
    by_columns = table.choice("run", {"rows": False, "columns": True}, False)
    snake = bool(table.flag("snake"))
    upside_down = table.flag("upside_down") if "upside_down" in table else snake
    turns = table.choice("rotate", TURNS, 0)
    first = _hang(own, 1, 1, 0, 0, turns)
    gap_x, gap_y = _read_gap(table)

    length = rows if by_columns else columns
    for port in range(parallel):
        block_row, block_column = divmod(port, ports_across)
        for panel in range(chain):
            run, step = divmod(panel, length)
            if snake and run % 2:
                step = length - 1 - step
            row, column = (step, run) if by_columns else (run, step)
            row = block_row * rows + (rows - 1 - row if from_bottom else row)
            column = block_column * columns + (columns - 1 - column if from_right else column)
            x, y = column * (first.width + gap_x), row * (first.height + gap_y)
            yield _hang(own, port + 1, panel + 1, x, y, turns + 2 * bool(upside_down and run % 2))


def _read_gap(table: Table) -> tuple[int, int]:
    value = table.get("gap") if "gap" in table else 0
    items = value if isinstance(value, list | tuple) else [value] * 2
    if len(items) != 2:
        fix = "give one number of pixels, or two as [across, down]."
        raise table.error("gap", f"has {len(items)} values", fix)
    across, down = (table.as_integer("gap", item, 0, MAX_SIDE) for item in items)
    return across, down


def _refuse_overlaps(places: list[Place], width: int, height: int, parallel: int) -> None:
    owners = np.full((height, width), -1)
    for index, place in enumerate(places):
        if (other := int(owners[place.area].max())) >= 0:
            first, second = (_name(p.port, p.panel, parallel) for p in (places[other], place))
            raise InputError(
                f"wall.panels: {first} and {second} overlap",
                f"x and y are a panel's top left as it hangs, in pixels, and {first} is "
                f"{places[other].width} wide and {places[other].height} high.",
            )
        owners[place.area] = index
