"""From a panel file, or the name of a preset, to a checked `Panel`. See docs/panel-file.md."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

from ..boards import find_board
from ..chip import Action, Chip
from ..chips import read_marking
from ..errors import InputError
from ..files import read_text, refuse_vendor_file
from ..panel import Panel
from ..presets import find_preset, preset_text
from ..units import BAUD, NUMBER, VOLTAGE
from .board_file import names_a_file
from .doubts import wiring_doubts
from .driver import configure
from .layout import MAX_SIDE, fill_port, join_maps, read_layout, strip_places
from .network import read_network
from .pins import read_pins
from .rows import read_rows
from .scan import read_scan
from .table import KEYS, ORDERS, Table
from .timing import read_timing, row_pulse_room_ns, ties_gclk, timing_warnings
from .toml_text import parse_toml
from .wall import read_wall
from .wirings import Shape

_REQUIRED = {"chip": '"MBI5153"', "width": "64", "height": "32", "scan": "16"}
_TABLES = ("driver", "timing", "rows", "layout", "colour", "pins", "link", "wall", "network")
_ALIGNS: dict[str, Literal["left", "right"]] = {"left": "left", "right": "right"}
_STARTS_DARK = "colour.brightness comes to 0, so the panel is dark until a sender raises it."


def load_panel(source: str | os.PathLike[str]) -> Panel:
    """Reads a panel file or, if there is no such file, the preset of that name."""
    path = Path(source)
    if not os.path.exists(path) or os.path.isdir(path):
        name = find_preset(os.fspath(source), or_file=True)
        return parse_panel(preset_text(name), name=name)
    text = read_text(path)
    try:
        return parse_panel(text, name=path.stem, folder=path.parent)
    except InputError as error:
        refuse_vendor_file(path)
        raise InputError(f"{path}: {error.cause}", error.fix) from error


def parse_panel(
    source: str | Mapping[str, object], name: str = "panel", *, folder: Path = Path()
) -> Panel:
    """Reads the text of a panel file, or the same as a mapping.

    A pixel table's file and a board file are looked for in `folder`.
    """
    top = Table(parse_toml(source) if isinstance(source, str) else source)
    if "fpga" in top:
        raise InputError("this is a board file, not a panel file", "give it as --board.")
    top.allow(*KEYS[""], *_TABLES)
    driver, timing_table, rows_table, layout, colour, pins_table, link, wall, network = map(
        top.table, _TABLES
    )
    driver.allow(*KEYS["driver"])
    colour.allow(*KEYS["colour"])
    link.allow(*KEYS["link"])
    _require_keys(top)

    if (text := top.marking("chip")) is None:
        raise top.error("chip", "is not a marking", 'write it like "MBI5153".')
    marking = read_marking(text)
    chip = _with_reset(marking.chip, driver)
    height = top.integer("height", 1, MAX_SIDE, 0)
    scan = read_scan(top, chip, height)
    shape = Shape(top.integer("width", 1, MAX_SIDE, 0), height, scan)
    counts = top.integer("chain", 1, 1024, 1), top.integer("parallel", 1, 64, 1)
    own_map = read_layout(layout, shape, *counts, folder)
    # An empty [wall] is what `spwm init` writes.
    is_wall = bool(list(wall))
    if is_wall:
        places, wall_warnings = read_wall(wall, own_map, *counts)
    else:
        places, wall_warnings = strip_places(layout, own_map, *counts), ()
    # Between the two tables of limits, the stricter holds.
    volts = driver.quantity("supply", VOLTAGE, 3.0, 5.5)
    supply = 5.0 if volts is None or volts >= 4.5 else 3.3
    order = colour.choice("order", ORDERS, Panel.order)
    configured = configure(
        chip, driver, scan=scan, supply=supply, order=order, tie_gclk=ties_gclk(chip, timing_table)
    )
    timing, mode = read_timing(chip, timing_table, configured, supply)
    rows, row_warnings = read_rows(rows_table, scan, row_pulse_room_ns(chip, timing, mode, supply))
    baud = link.quantity("baud", BAUD, 115_200, 12_000_000)
    panel = Panel(
        name=name,
        chip=chip,
        supply=supply,
        scan=scan,
        mode=mode,
        writes=configured.writes,
        pixel_map=join_maps(own_map, places, *counts),
        timing=timing,
        rows=rows,
        gamma=colour.quantity("gamma", NUMBER, 0.1, 10) or Panel.gamma,
        order=order,
        align=_read_align(driver, chip),
        board=_read_board(top, folder),
        curve=_read_curve(colour),
        rext=configured.rext,
        baud=None if baud is None else round(baud),
        places=places,
        own_map=fill_port(own_map, counts[1]) if is_wall else None,
        network=read_network(network) if "network" in top else None,
        brightness=_read_brightness(colour),
        open_modes=configured.open_modes,
        mode_keys=configured.mode_keys,
    )
    pins, sdo = read_pins(chip, pins_table, panel.data_pins)
    warnings = (
        *marking.warnings,
        *row_warnings,
        *wiring_doubts(panel, shape, own_map, top),
        *wall_warnings,
        *configured.warnings,
        *timing_warnings(panel, configured.shortest_line),
        *([] if panel.brightness else [_STARTS_DARK]),
    )
    return replace(panel, pins=pins, sdo=sdo, warnings=warnings)


def _require_keys(top: Table) -> None:
    missing = [key for key in _REQUIRED if key not in top]
    if missing:
        for name in _TABLES:  # a key below a [table] line belongs to that table
            table = top.table(name)
            table.allow(*(key for key in table if key not in missing))
        lines = ", ".join(f"{key} = {_REQUIRED[key]}" for key in missing)
        raise InputError(
            f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing",
            f"add to the top of the file, like {lines}. `spwm init` writes a file to start from.",
        )


def _with_reset(chip: Chip, driver: Table) -> Chip:
    if driver.flag("repeat_reset") is False:
        chip = replace(chip, sequence=replace(chip.sequence, repeats_startup=False))
    if not driver.choice("reset", {"soft": False, "hard": True}, False):
        return chip
    hard_reset = chip.command(Action.HARD_RESET)
    if hard_reset is None:
        raise driver.error("reset", f"the {chip.name} has no hard reset", "remove it.")
    startup = (hard_reset, *chip.sequence.startup)
    return replace(chip, sequence=replace(chip.sequence, startup=startup))


def _read_align(driver: Table, chip: Chip) -> Literal["left", "right"]:
    align = driver.choice("align", _ALIGNS, chip.align)
    if chip.pwm_documented and align != chip.align:
        problem = f"the {chip.name} is documented to take {chip.align}-aligned data"
        raise driver.error("align", problem, "remove it.")
    return align


def _read_board(top: Table, folder: Path) -> str | None:
    """A shipped board's name, or the whole path of a board file."""
    name = top.get("board")
    if name is None:
        return None
    if not isinstance(name, str) or not name.isprintable() or len(name) > 255:
        fix = 'write it like "icebreaker" or "my-board.toml".'
        raise top.error("board", "is not the name of a board or a file", fix)
    if not names_a_file(name):
        return find_board(name).name
    return os.path.abspath(folder / name.strip().replace("\\", "/"))


def _read_brightness(colour: Table) -> int:
    if "brightness" not in colour:
        return Panel.brightness
    text = colour.word("brightness") or ""
    level = NUMBER.parse(text.removesuffix("%") if text else colour.get("brightness"))
    if level is not None and text.endswith("%"):
        level /= 100
    if level is None or not 0 <= level <= 1:
        fix = 'write it like "40%" or 0.4.'
        raise colour.error("brightness", "is not a level from 0 to 100%", fix)
    return round(255 * level)


def _read_curve(colour: Table) -> tuple[int, ...] | None:
    if "curve" not in colour:
        return None
    if "gamma" in colour:
        raise colour.error("curve", "`gamma` is set too", "keep one of the two.")
    items = colour.items_of("curve", "[0, 46, 92, ...]")
    if len(items) != 256:
        fix = "give one from 0 to 65535 for each of the 256 levels."
        raise colour.error("curve", f"has {len(items)} values", fix)
    curve = tuple(colour.as_integer("curve", item, 0, 65535) for item in items)
    if curve[0] != 0 or list(curve) != sorted(curve):
        raise colour.error("curve", "must start at 0 and never fall", "put the values in order.")
    return curve
