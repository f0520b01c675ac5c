"""Draws the simulated panels of the README and of the docs into docs/images/."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from PIL import Image

from spwm.cli.demo import PRESET
from spwm.cli.demo_picture import demo_picture
from spwm.host.wall_pattern import draw_wall_pattern
from spwm.sim import Simulation, parse_faults, simulate
from spwm.sim.report.pictures import draw_panel
from spwm.spec import Pattern, load_panel, make_plan, parse_panel

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"

PANEL = {"chip": "MBI5153", "width": 64, "height": 32, "scan": 16}
SHIFT_ROWS = {"rows": {"driver": "shift"}}
STRIPE = {"scan": 8, "layout": {"pattern": "stripe"}}

# The pattern, how the panel file differs from PANEL, and how the real panel does.
SYMPTOMS: dict[str, tuple[Pattern, dict[str, Any], dict[str, Any]]] = {
    "colour-rbg": (Pattern.BARS, {}, {"colour": {"order": "RBG"}}),
    "colour-bgr": (Pattern.BARS, {}, {"colour": {"order": "BGR"}}),
    "scan-too-few": (Pattern.CORNER, {"scan": 8}, {}),
    "scan-too-many": (Pattern.CORNER, {}, STRIPE),
    "rows-shift": (Pattern.CORNER, {}, SHIFT_ROWS),
    "rows-sm5266": (Pattern.CORNER, {}, {"rows": {"driver": "sm5266"}}),
    "rows-binary": (Pattern.CORNER, SHIFT_ROWS, {}),
    "map-lanes": (Pattern.CORNER, {}, {"layout": {"lanes": [1, 0]}}),
    "map-rotate": (Pattern.CORNER, {}, {"layout": {"rotate": 180}}),
    "map-skip": (Pattern.CORNER, {}, {"width": 60, "layout": {"skip": [20, 21, 44, 45]}}),
    "map-band": (Pattern.CORNER, STRIPE, {"scan": 8, "layout": {"pattern": "flipped-stripe"}}),
    "map-block": (Pattern.CORNER, STRIPE, {"scan": 8, "layout": {"pattern": "z-stripe-uneven"}}),
    "chain-longer": (Pattern.CORNER, {}, {"width": 96}),
}


def save(name: str, result: Simulation) -> None:
    image = Image.fromarray(draw_panel(result.shown, 5))
    image.quantize(dither=Image.Dither.NONE).save(IMAGES / f"{name}.png", optimize=True)
    print(f"{name}: {', '.join(result.report['violation_counts']) or 'no rule broken'}")


def draw_walls(board: str) -> None:
    """A snake of four small panels, from the right file and from one that lacks `snake`."""
    panels = PANEL | {"width": 32, "height": 16, "scan": 8, "chain": 4}
    wired = parse_panel(panels | {"wall": {"columns": 2, "snake": True}})
    for name, snake in (("pattern-wall", True), ("symptom-wall", False)):
        plan = make_plan(parse_panel(panels | {"wall": {"columns": 2, "snake": snake}}), board)
        save(name, simulate(plan, picture=draw_wall_pattern(plan.panel), wired=wired))


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    demo = simulate(make_plan(load_panel(PRESET), "icebreaker"), picture=demo_picture())
    assert demo.passed, demo.problems
    Image.fromarray(draw_panel(demo.shown, 12)).save(IMAGES / "panel.png", optimize=True)

    board = "colorlight-5a-75b-v7"  # it has the ports for four lanes
    plan = make_plan(parse_panel(PANEL), board)
    for pattern in (Pattern.BARS, Pattern.CORNER, Pattern.GRID, Pattern.DIAGONAL, Pattern.RAMP):
        result = simulate(plan, pattern=pattern)
        assert result.passed, result.problems
        save(f"pattern-{pattern.name.lower()}", result)
    save("symptom-break", simulate(plan, faults=parse_faults(plan.panel, ["break:1,2"])))
    for name, (pattern, written, real) in SYMPTOMS.items():
        plan = make_plan(parse_panel(PANEL | written), board)
        save(f"symptom-{name}", simulate(plan, pattern=pattern, wired=parse_panel(PANEL | real)))
    draw_walls(board)


if __name__ == "__main__":
    main()
