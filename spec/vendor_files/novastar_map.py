"""The pixel map of a NovaStar file, which lists the outputs of one scan line of one data group."""

from __future__ import annotations

from xml.etree.ElementTree import Element

import numpy as np

from ..errors import InputError
from ..panel_file.pixel_table import MAX_LANES, MAX_SLOTS
from ..panel_file.wirings import Grid, Wiring
from .module import MAX_PIXELS, Note, damaged
from .novastar_xml import bytes_of, number_of, text_of


def read_map(module: Element, scan: int, notes: list[Note]) -> tuple[Wiring, int]:
    """The wiring, and the number of slots in a chain."""
    width = _count(module, "ModulePixelCols", MAX_SLOTS)
    height = _count(module, "ModulePixelRows", MAX_SLOTS)
    if width * height > MAX_PIXELS:
        raise InputError(
            f"its module of {width}x{height} is over the limit of {MAX_PIXELS:,} pixels",
            "ask the seller for the file of one module.",
        )
    groups = _count(module, "DataGroup", MAX_LANES)
    slots = _count(module, "TotalPointInTable", MAX_SLOTS)
    table = bytes_of(module, "PointTableData")
    if len(table) < 2 * slots:
        raise damaged(f"its pixel map has {len(table) // 2} of {slots} points")
    # The first point is shifted first: so a card's capture and a tile's unused outputs show.
    points = np.frombuffer(table, np.uint8, 2 * slots).reshape(slots, 2).astype(np.int64)
    used = np.flatnonzero((points != 0xFF).any(axis=1))

    x, y = points[used].T
    readings = [(x, y, False)]
    if text_of(module, "DataDirectType") == "Vertical":
        readings = [(y, x, True), (x, y, True), *readings]
        notes.append(Note("layout", "The chains run vertically. Which way round is a guess."))
    lanes = _order(module, ("DataGroupSequence",), groups, "data groups", notes)
    lines = _order(module, ("NewScanABCDCode", "ScanABCDCode"), scan, "scan lines", notes)
    for along, across, vertical in readings:
        size = (width, height) if vertical else (height, width)
        outputs = _tile(module, along, across, groups, scan, size)
        if outputs is not None:
            group, line, point = outputs.transpose(0, 2, 1) if vertical else outputs
            if number_of(module, "LineBias"):
                notes.append(Note("layout", "LineBias is left out, so rows may be shifted.", True))
            return (lanes[group], lines[line], used[point]), slots
    raise InputError(
        f"its pixel map of {groups} data groups, {scan} lines and {len(used)} points doesn't "
        f"cover the module's {width}x{height} pixels once each",
        "the file is damaged, or its module is irregular. `spwm identify` can find the wiring.",
    )


def _count(module: Element, name: str, most: int) -> int:
    count = number_of(module, name)
    if count is None:
        raise damaged(f"{name} is missing")
    if not 1 <= count <= most:
        raise damaged(f"{name} = {count} is not from 1 to {most}")
    return count


def _tile(
    module: Element, x: Grid, y: Grid, groups: int, scan: int, size: tuple[int, int]
) -> Grid | None:
    """The group, line and point of each pixel, or None unless each pixel has just one."""
    height, width = size
    if not 0 < len(x) * scan * groups <= 4 * width * height:
        return None
    bands = np.unique(y)
    # Rows that are lit together lie at least a scan apart, so a y that doesn't must count bands.
    y = y * scan if (np.diff(bands) < scan).any() else y - bands[0] % scan
    starts = list(bytes_of(module, "StartPositionOfDataGroup")[:groups])
    if len(starts) < groups:  # the list has room for eight
        starts = [group * scan * len(bands) for group in range(groups)]
    row_counts = bytes_of(module, "RowsCtrlByDataGroup") if len(bands) == 1 else b""

    outputs = np.full((3, height, width), -1, dtype=np.int64)
    placed = 0
    for group, start in enumerate(starts):
        lines = min(scan, row_counts[group] or scan) if group < len(row_counts) else scan
        line, point = np.indices((lines, len(x)))
        rows = start + y[point] + line
        # Groups that start on the same row lie side by side.
        columns = x[point] + starts[:group].count(start) * (x.max() + 1)
        inside = (rows < height) & (columns < width)
        outputs[:, rows[inside], columns[inside]] = np.broadcast_arrays(
            group, line[inside], point[inside]
        )
        placed += int(inside.sum())
    return outputs if placed == width * height and outputs.min() >= 0 else None


def _order(
    module: Element, names: tuple[str, ...], count: int, what: str, notes: list[Note]
) -> Grid:
    """Where each of `count` things really is, by the first of the lists that moves any."""
    usual = list(range(count))
    for name in names:
        listed = list(bytes_of(module, name)[:count])
        order = listed + usual[len(listed) :]
        if order == usual or not any(listed):
            continue
        if sorted(order) == usual:
            text = f"The file reorders the {what}. That {name} gives the place of each is a guess."
            notes.append(Note("layout", text, urgent=True))
            return np.array(order)
        text = f"{name} is no order of the {what}, and is left out. Rows may be misplaced."
        notes.append(Note("layout", text, urgent=True))
    return np.array(usual)
