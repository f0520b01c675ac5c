"""The `[layout]` table of a panel file: from one panel's wiring to the map of the whole display."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..panel import PixelMap, Place
from .pixel_table import MAX_LANES, MAX_SLOTS, file_entries, wire_table
from .table import KEYS, Table
from .wirings import PATTERNS, Band, Grid, Shape, Wiring

MAX_SIDE = 16_384
MAX_PIXELS = 1 << 20
MAX_OUTPUTS = 1 << 22  # lanes x lines x slots, used or not

_BANDS: dict[str, Band] = {"upper": "upper", "lower": "lower", "alternate": "alternate"}
TURNS = {"0": 0, "90": 1, "180": 2, "270": 3, "-90": 3}


def read_layout(table: Table, shape: Shape, chain: int, parallel: int, folder: Path) -> PixelMap:
    """The map of one panel, turned and mirrored. `folder` is where a table's file is looked up."""
    table.allow(*KEYS["layout"])
    pixels = shape.width * chain * shape.height * parallel
    if pixels > MAX_PIXELS:
        raise InputError(
            f"width x chain x height x parallel is {pixels:,} pixels, over the limit of "
            f"{MAX_PIXELS:,}",
            "split the display over several boards.",
        )
    lane, line, slot = _wire(table, shape, folder)
    lane = _reorder_lanes(table, lane)
    slot, slots = _skip(table, slot, chain)
    lanes = int(lane.max()) + 1
    _check_size(_port_lanes(lanes) * (parallel - 1) + lanes, shape.scan, slots * chain)

    outputs = _orient(table, np.stack([lane, line, slot]))
    _, height, width = outputs.shape
    map_y, map_x = np.full((2, lanes, shape.scan, slots), -1, dtype=np.int32)
    map_y[tuple(outputs)], map_x[tuple(outputs)] = np.indices((height, width))
    return PixelMap(width, height, map_x, map_y)


def strip_places(table: Table, own: PixelMap, chain: int, parallel: int) -> tuple[Place, ...]:
    """With no wall each port is a row, which ends on the left, and `table` turns them as one."""
    port, along = np.indices((parallel, chain))
    size = own.width, own.height
    ports, panels = _orient(table, np.stack([port + 1, chain - along]))
    places = (
        Place(int(port), int(panels[at]), at[1] * own.width, at[0] * own.height, *size)
        for at, port in np.ndenumerate(ports)
    )
    return tuple(sorted(places, key=lambda place: (place.port, place.panel)))


def join_maps(own: PixelMap, places: Sequence[Place], chain: int, parallel: int) -> PixelMap:
    """The map of the whole display, from that of one panel."""
    stride = _port_lanes(own.lanes)
    size = stride * (parallel - 1) + own.lanes, own.x.shape[1], own.slots * chain
    map_y, map_x = np.full((2, *size), -1, dtype=np.int32)
    turned = [(own.x, own.y)]
    for height in (own.height, own.width, own.height):
        x, y = turned[-1]
        turned.append((height - 1 - y, x))
    for place in places:
        # What a shorter chain lacks is its far end, whose words fall off the last chip.
        lane, slot = (place.port - 1) * stride, (chain - place.panel) * own.slots
        part = np.s_[lane : lane + own.lanes, :, slot : slot + own.slots]
        x, y = turned[place.rotate // 90]
        map_x[part], map_y[part] = np.where(own.x >= 0, [x + place.x, y + place.y], -1)
    width, height = max(place.right for place in places), max(place.bottom for place in places)
    return PixelMap(width, height, map_x, map_y)


def fill_port(own: PixelMap, parallel: int) -> PixelMap:
    """The map with the empty lane, if there is one, that lies between its port and the next."""
    spare = _port_lanes(own.lanes) - own.lanes if parallel > 1 else 0
    x, y = (
        np.pad(axis, ((0, spare), (0, 0), (0, 0)), constant_values=-1) for axis in (own.x, own.y)
    )
    return PixelMap(own.width, own.height, x, y)


def _port_lanes(lanes: int) -> int:
    """Each chain starts on a port of its own, and a port has two lanes."""
    return lanes + lanes % 2


def _orient(table: Table, grids: Grid) -> Grid:
    # Turning the wiring anticlockwise under the picture turns the picture clockwise on the panel.
    turned = np.rot90(grids, table.choice("rotate", TURNS, 0), axes=(1, 2))
    return turned[:, :, ::-1] if table.flag("mirror") else turned


def _wire(table: Table, shape: Shape, folder: Path) -> Wiring:
    if isinstance(table.get("pattern"), list | tuple) and "table" not in table:
        return _wire_inline(table, "pattern", shape)
    names = {name: name for name in (*PATTERNS, "table")}
    name = table.choice("pattern", names, "table" if "table" in table else "straight")
    for key, owner in (("block", "block"), ("first_band", "block"), ("table", "table")):
        if key in table and name != owner:
            problem = f'has no meaning with pattern = "{name}"'
            raise table.error(key, problem, f'remove it, or set pattern = "{owner}".')
    if name in ("block", "table") and name not in table:
        example = "block = 8" if name == "block" else 'table = "map.csv"'
        raise table.error("pattern", f"needs the key `{name}`", f"add a line like {example}.")

    if name == "table":
        file = table.get("table")
        if isinstance(file, str):
            if not file.strip() or not file.isprintable() or len(file) > 255:
                raise table.error("table", "is not a file's name", 'write it like "map.csv".')
            path = folder / file.strip().replace("\\", "/")
            return wire_table(file_entries(path), shape, path.name)
        return _wire_inline(table, "table", shape)

    pattern = PATTERNS[name]
    block = table.integer("block", 1, shape.width, pattern.columns)
    if shape.width % block:
        raise table.error(
            "block" if name == "block" else "pattern",
            f"needs a width that is a multiple of {block}, not {shape.width}",
            "check `width`, or give the wiring as a table.",
        )
    if pattern.bands > 1 and shape.height % (pattern.bands * shape.scan):
        raise table.error(
            "pattern",
            f"lights {pattern.bands} rows of a lane at once, so height = {shape.height} must be "
            f"a multiple of {pattern.bands} x scan = {pattern.bands * shape.scan}",
            f"check `scan`: on such panels it is usually 1/{2 * pattern.bands} of the height.",
        )
    first_band = table.choice("first_band", _BANDS, Shape.first_band)
    return pattern.wire(Shape(shape.width, shape.height, shape.scan, block, first_band))


def _wire_inline(table: Table, key: str, shape: Shape) -> Wiring:
    entries = table.items_of(key, '"map.csv" or [[x, y, lane, line, slot], ...]')
    source = table.name(key)
    placed = ((f"{source}, entry {number}", entry) for number, entry in enumerate(entries, 1))
    return wire_table(placed, shape, source)


def _reorder_lanes(table: Table, lane: Grid) -> Grid:
    if "lanes" not in table:
        return lane
    items = table.items_of("lanes", "[1, 0], the lane that each part of the panel is on")
    lanes = [table.as_integer("lanes", item, 0, MAX_LANES - 1) for item in items]
    count = int(lane.max()) + 1
    if len(lanes) != count or len(set(lanes)) != count:
        raise table.error(
            "lanes",
            f"should name a different lane for each of the panel's {count}",
            f"write it like {list(range(count))[::-1][:8]}.",
        )
    return np.array(lanes, dtype=np.int64)[lane]


def _skip(table: Table, slot: Grid, chain: int) -> tuple[Grid, int]:
    """Moves the slots past the unused ones. Also gives one panel's slots, in whole chips."""
    items = table.items_of("skip", "[0, 1]")
    skipped = [table.as_integer("skip", item, 0, MAX_SLOTS - 1) for item in items]
    if len(set(skipped)) != len(skipped):
        raise table.error("skip", "names a slot twice", "list each slot once.")
    lit = int(slot.max()) + 1
    slots = 16 * math.ceil((lit + len(skipped)) / 16)
    fills_panel, fills_chain = ((lit * panels + len(skipped)) % 16 == 0 for panels in (1, chain))
    if skipped and fills_chain and not fills_panel:
        raise table.error(
            "skip",
            "looks like a list for the whole chain, but is repeated for each panel",
            f"list all the unused slots of one panel, so that with its {lit} LEDs they fill whole "
            "chips. If the panels differ, give the chain as one wide panel.",
        )
    if skipped and max(skipped) >= slots:
        raise table.error(
            "skip",
            f"slot {max(skipped)} is beyond the {slots} that the LEDs and this list fill",
            "list every unused slot of one panel, counted from 0. The list repeats along a chain.",
        )
    used = np.delete(np.arange(slots, dtype=np.int64), skipped)
    return used[slot], slots


def _check_size(lanes: int, scan: int, slots: int) -> None:
    if lanes > MAX_LANES:
        raise InputError(
            f"height, scan and parallel make {lanes} lanes, over the limit of {MAX_LANES}",
            "check `scan`: it is usually half the height.",
        )
    if slots > MAX_SLOTS or lanes * scan * slots > MAX_OUTPUTS:
        most = min(MAX_SLOTS, MAX_OUTPUTS // (lanes * scan)) // 16
        raise InputError(
            f"width and chain make chains of {slots // 16} chips, over the limit of {most}",
            "use a shorter chain.",
        )
