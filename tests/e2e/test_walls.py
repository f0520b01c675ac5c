"""Walls, from a picture to the light of each LED, and through the commands."""

import json
import random

import numpy as np
import pytest
from PIL import Image

from spwm.cli.main import main
from spwm.host import connect
from spwm.host.wall_pattern import draw_wall_pattern
from spwm.platforms import build
from spwm.sim import VirtualBoard, parse_faults
from spwm.sim.exposure import Exposure
from spwm.sim.inspect import inspect_capture
from spwm.spec import InputError, format_panel
from tests.e2e.helpers import as_shown, grey, needs_compiler, plan_of, random_picture
from tests.e2e.test_emulate import emulating, running, spwm, wait_for
from tests.e2e.test_pictures import PanelSide
from tests.walls import ELL, SQUARE, draw_wall, on_outputs

pytestmark = needs_compiler


@pytest.mark.parametrize(
    "seed", [100, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(101, 110))]
)
def test_each_led_of_any_wall_lights_exactly(seed):
    draw = random.Random(seed)
    while True:
        settings, wiring = draw_wall(draw)
        try:
            chip = draw.choice(["MBI5158", "MBI5353", "MBI5250"])
            plan = plan_of(settings, "colorlight-5a-75b-v7", chip=chip, driver={"depth": 13})
            break
        except InputError as error:
            assert "too large" in error.cause or "block RAM" in error.cause
    picture = random_picture(plan.panel, seed)
    exposure = Exposure(plan, plan.panel, (), None)
    exposure.run(VirtualBoard(plan, exposure.model, controller=PanelSide(plan, picture)))
    assert [str(found) for found in exposure.model.violations] == []
    by_colour = grey(on_outputs(settings, wiring, picture), 13).transpose(0, 3, 1, 2)
    np.testing.assert_array_equal(exposure.cycle.lit, by_colour.reshape(exposure.cycle.lit.shape))


@pytest.mark.slow
def test_sim_and_inspect_speak_in_the_walls_coordinates(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(format_panel(ELL))
    assert main(["sim", "p.toml", "--pattern", "wall", "--fault", "open:21,30,red", "--json"]) == 0
    failed = json.loads(capsys.readouterr().out)["diagnostics"]["failed_leds"]
    assert failed == [{"x": 21, "y": 30, "colour": "red", "fault": "open"}]
    drawn = draw_wall_pattern(plan_of(ELL).panel)
    lit = as_shown(drawn, 13)
    lit[30, 21, 0] = 0
    np.testing.assert_array_equal(Image.open("out/shown.png"), lit)

    seen = inspect_capture(tmp_path / "out/pins.vcd", panel=plan_of(ELL).panel)
    np.testing.assert_array_equal(grey(seen.picture, 13), grey(drawn, 13))


@pytest.mark.slow
def test_an_emulated_wall_takes_the_pattern_and_finds_a_fault():
    plan = plan_of(ELL)
    faults = parse_faults(plan.panel, ["open:3,29,red"])
    wanted = as_shown(draw_wall_pattern(plan.panel), 13)
    wanted[29, 3, 0] = 0
    with emulating(plan, faults=faults) as (port, shown), connect(plan.panel, port) as link:
        link.set_pattern("wall")
        wait_for(lambda: np.array_equal(shown[-1], wanted))
        assert [(led.x, led.y) for led in link.diagnose().failed_leds] == [(3, 29)]


@pytest.mark.parametrize("board", ["icebreaker", pytest.param("ulx3s", marks=pytest.mark.slow)])
def test_emulate_starts_with_the_pattern_and_then_takes_a_picture(board, tmp_path):
    settings, file, shown = ELL | {"pins": {}}, tmp_path / "p.toml", tmp_path / "shown.png"
    file.write_text(format_panel(settings))
    panel = plan_of(settings).panel
    picture = random_picture(panel, 1)
    Image.fromarray(picture).save(tmp_path / "in.png")
    options = "--board", board, "--pattern", "wall", "--socket", "--out", tmp_path
    with running("emulate", file, *options) as emulator:
        _, port = emulator.stdout.readline().split()
        wait_for(shown.exists)
        np.testing.assert_array_equal(Image.open(shown), as_shown(draw_wall_pattern(panel), 13))
        assert spwm("stream", file, tmp_path / "in.png", "--port", port).returncode == 0
        lit = as_shown(picture * panel.pixel_map.covered[..., None], 13)
        wait_for(lambda: np.array_equal(Image.open(shown), lit))


@pytest.mark.slow
@pytest.mark.parametrize("columns", [2, 4])
def test_a_snake_of_two_rows_costs_little_more_than_its_strip(columns, tmp_path):
    strip = SQUARE | {"chain": 2 * columns}
    wall = strip | {"wall": {"columns": columns, "snake": True}}
    cells = [build(plan_of(each), tmp_path).report["logic_cells"] for each in (strip, wall)]
    assert cells[1] - cells[0] <= 150
