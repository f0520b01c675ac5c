"""The questions in order, from the chip's marking to a panel file that has shown `corner`."""

from __future__ import annotations

import math

import numpy as np

from spwm.spec.boards import Board
from spwm.spec.errors import InputError
from spwm.spec.link import Pattern
from spwm.spec.panel_file import parse_panel
from spwm.spec.panel_file.fitting import settle_layout
from spwm.spec.patterns import draw_pattern
from spwm.spec.plan import make_plan

from .chains import Chains
from .designs import Probe, dim_value, without_returns
from .lanes import find_strips
from .markings import read_markings
from .questions import Ask, Objection, Option, Other, choose
from .routes import OUTPUTS, Route
from .row_drivers import find_rows
from .rows import Rows
from .settings import Settings, merged, panel_text

_LEAST_CORNER_LINES = 4  # a static panel would be too dim to judge

_NOTES = {
    "chip": "as marked on the column drivers",
    "width": "of one panel, in pixels; for several, add chain or parallel",
    "scan": "rows that take turns",
    "rows.driver": "the kind of row driver",
    "layout.pattern": "how a chain runs through the panel",
    "layout.block": "pixels before it changes band",
    "layout.skip": "slots that have no LED, from the far end of the chain",
    "layout.lanes": "the lane that each part of the panel is on",
    "layout.rotate": "as the panel was held",
    "layout.mirror": "its chains run from the other side",
    "layout.table": "x, y, lane, line, slot",
    "colour.order": "the colours on a lane's three pins",
}


def identify(ask: Ask, board: Board, given: Settings) -> str:
    """The text of the panel's file. The same answers always lead to the same questions.

    `given` goes into each design. Raises `Objection` to the last answer if that can't be right.
    """
    board = without_returns(board)
    rows = find_rows(ask, read_markings(ask, board), board, given)
    chains = Chains(ask, rows, find_strips(ask, rows))
    routes = chains.find()
    text = _panel_file(chains, routes)
    _show_corner(ask, text, board, rows.design.turned)
    return text


def _panel_file(chains: Chains, routes: dict[int, Route]) -> str:
    rows, markings = chains.rows, chains.rows.markings
    slots = OUTPUTS * math.ceil(max(map(len, routes.values())) / OUTPUTS)
    wiring = np.zeros((3, markings.height, markings.width), np.int64)
    for lane, line, output, (x, y) in chains.outputs(routes):
        wiring[:, y, x] = lane, line, slots - 1 - output
    size = {"width": markings.width, "height": markings.height, "scan": rows.scan.lines}
    settings = merged(
        {"": {"chip": markings.marking.name, **size}},
        rows.design.settings,
        {"colour": {"order": "".join("RGB"[colour] for colour in rows.order)}},
        {"layout": settle_layout(wiring[0], wiring[1], wiring[2], rows.scan.lines, slots)},
    )
    notes = {key: [note] for key, note in _NOTES.items()}
    return panel_text(settings, {"": _heading(rows), **notes})


def _heading(rows: Rows) -> list[str]:
    lines = ["Worked out by `spwm identify`. docs/panel-file.md has the other keys."]
    if rows.design.turned:
        lines.append("It is for the panel as you turned it. `rotate` under [layout] turns it back.")
    lines.append("Probes can't tell the right current: `spwm plan` shows what is set.")
    if not rows.markings.chip.pwm_documented:
        lines.append("The grey depth is a guess. If `ramp` is not smooth, see docs/chips.md.")
    return lines


def _show_corner(ask: Ask, text: str, board: Board, turned: bool) -> None:
    try:
        plan = make_plan(parse_panel(text), board)
    except InputError as error:
        raise Objection(f"by your answers, {error.cause}", f"go back, or {error.fix}") from error
    panel = plan.panel
    lit = draw_pattern(Pattern.CORNER, panel.width, panel.height) > 0
    frame = lit * dim_value(panel, max(panel.scan, _LEAST_CORNER_LINES))
    probe = Probe(text, plan, frame, turned)
    caption = "a red top row, a green left column and blue diagonals 16 apart"
    option = Option(caption, np.packbits(lit, axis=2, bitorder="little")[:, :, 0])
    answer = choose(ask, "corner", "This is the finished design. Do you see this?", probe, [option])
    if isinstance(answer, Other):
        raise Objection(
            "that contradicts your earlier answers, from which this design was made",
            "go back to an answer that you doubt. If there is none, docs/troubleshooting.md has "
            "pictures of what each mistake looks like.",
        )
