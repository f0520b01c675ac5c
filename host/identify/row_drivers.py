"""Finds a design that lights the panel and moves its rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from spwm.spec.boards import Board
from spwm.spec.errors import InputError

from .dark import ask_remedy
from .designs import Design, most_pixels, power_of_two
from .markings import Markings
from .questions import Ask, Objection
from .rows import FIRST_SLOTS, MOST_LINES, Dark, Rows, Sideways, WrongRows, follow_rows
from .settings import Settings, merged

_SLOTS_PER_COLUMN = 4  # the most that a named pattern has
# Eight lines need only A to C. D and E wait for the scan, as a panel may ground those pins.
_FIRST_LINES = MOST_LINES | {"binary": 8, "sm5266": 8}
_ROW_TABLES: tuple[Mapping[str, object], ...] = (
    {"driver": "binary"},
    {"driver": "shift"},
    {"driver": "sm5266"},
    {"driver": "shift", "pulse": "500 ns", "blank": "low"},
    {"driver": "shift", "pulse": "500 ns"},
    {"driver": "shift", "blank": "high"},
    {"driver": "direct"},
)


def find_rows(ask: Ask, markings: Markings, board: Board, given: Settings) -> Rows:
    """Tries each kind of row driver, the likeliest first, until the rows move as they should."""
    marked = [markings.rows] if markings.rows else []
    untried = marked + [table for table in _ROW_TABLES if table not in marked]
    tried: list[Settings] = []
    settings: Settings = {}
    turned = has_lit = False
    if _first_design(markings, board, merged(given, {"rows": _ROW_TABLES[0]})) is None:
        if given and _first_design(markings, board, {"rows": _ROW_TABLES[0]}):
            _blame(Design(markings.marking, board, markings.lanes, 8, 256, given))
        raise Objection(
            f"a probe design for so large a panel does not fit {board.name}",
            "go back, and check the size and the connector.",
        )
    while untried:
        design = _first_design(markings, board, merged(given, settings, {"rows": untried[0]}))
        if design is None:
            del untried[0]
            continue
        try:
            return follow_rows(ask, markings, replace(design, turned=turned))
        except Sideways:
            markings = replace(markings, width=markings.height, height=markings.width)
            turned = True
        except WrongRows as wrong:
            has_lit, hinted = True, wrong.hint and {"driver": wrong.hint.value}
            untried = sorted(untried[1:], key=lambda table: table != hinted)
        except Dark:
            remedy = None if has_lit else ask_remedy(ask, design, given, settings, tried)
            if remedy is None:
                del untried[0]
            else:
                settings = remedy
                tried.append(remedy)
    raise Objection(
        "every kind of row driver has been tried, and by your answers none moves the rows",
        "go back if an answer may have been wrong, the size and the connector above all, and check "
        "the wires of A to E. `spwm inspect` can read a recording of a controller that works.",
    )


def _first_design(markings: Markings, board: Board, settings: Settings) -> Design | None:
    """One whose chains are longer than any likely panel's."""
    lines = _FIRST_LINES[str(settings["rows"]["driver"])]
    scan = min(lines, markings.chip.max_scan, max(power_of_two(markings.height), 32))
    slots = max(power_of_two(_SLOTS_PER_COLUMN * markings.width), FIRST_SLOTS // (1 + (scan > 8)))
    design = Design(markings.marking, board, markings.lanes, scan, slots, settings)
    # Where the board is short of room, lines that so many lanes can't need make way for slots.
    room = most_pixels(markings.chip, board) // (markings.lanes * scan)
    if room < min(slots, 2 * markings.width) and scan * markings.lanes >= 2 * markings.height:
        scan = max(scan // 2, min(scan, 8))
    return design.resized(scan, markings.width // markings.lanes, slots)


def _blame(design: Design) -> None:
    try:
        _ = design.plan
    except InputError as error:
        raise InputError(f"with the settings that were given, {error.cause}", error.fix) from error
