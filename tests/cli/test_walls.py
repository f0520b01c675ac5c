"""What `plan` draws of a wall, and how the commands deliver its pattern."""

import json
import random
from types import SimpleNamespace

import numpy as np
import pytest

from spwm.cli import build
from spwm.cli.main import main
from spwm.cli.wall_drawing import draw_wall as draw_in_text
from spwm.host import read_flash_image
from spwm.host.wall_pattern import draw_wall_pattern
from spwm.spec import format_panel, parse_panel
from tests.host.fake_board import FakeBoard, on_socket
from tests.walls import ELL, SQUARE, draw_wall

SNAKE = SQUARE | {"chain": 4, "wall": {"columns": 2, "snake": True}}
DRAWN = """
     #########       #########
  +--#  1:2  #<------#  1:1  #<------ port 1
  |  # top ^ #       # top ^ #
  |  #########       #########
  |
  |
  |
  |  #########       #########
  +->#  1:3  #------>#  1:4  #
     # top v #       # top v #
     #########       #########
"""


def written(folder, settings):
    (folder / "p.toml").write_text(format_panel(settings))
    return str(folder / "p.toml")


def test_plan_draws_and_lists_the_wall(tmp_path, capsys):
    assert main(["plan", written(tmp_path, SNAKE)]) == 0
    assert DRAWN in capsys.readouterr().out
    assert main(["plan", written(tmp_path, ELL), "--json"]) == 0
    second = {"port": 1, "panel": 2, "x": 0, "y": 0, "width": 16, "height": 32, "rotate": 270}
    assert json.loads(capsys.readouterr().out)["wall"][1] == second


def test_a_wall_too_large_to_draw_is_only_listed(tmp_path, capsys):
    settings = {"chip": "MBI5158", "width": 16, "height": 4, "scan": 2, "chain": 100}
    assert main(["plan", written(tmp_path, settings | {"wall": {"columns": 10}})]) == 0
    assert " ".join(capsys.readouterr().out.split()).endswith("1 100 0 36 0")


@pytest.mark.parametrize("seed", range(20))
def test_any_wall_is_drawn_with_every_panel_and_port(seed):
    panel = parse_panel({"chip": "MBI5158", **draw_wall(random.Random(seed))[0]})
    text = "\n".join(draw_in_text(panel.places, panel.own_map))
    for place in panel.places:
        assert text.count(f" {place.port}:{place.panel} ") == text.count(f"port {place.port}") == 1


def test_stream_sends_the_pattern_as_a_frame(tmp_path):
    board = FakeBoard(parse_panel(ELL))
    with on_socket(board) as port:
        assert main(["stream", written(tmp_path, ELL), "--port", port, "--pattern", "Wall"]) == 0
    assert (board.shown, board.settings) == ([draw_wall_pattern(board.panel).tobytes()], {})


@pytest.mark.parametrize("board", ["icebreaker", "ulx3s"])
def test_build_stores_the_pattern_as_its_picture(board, tmp_path, monkeypatch):
    asked = {}
    monkeypatch.setattr(
        build, "build", lambda *_, **options: asked.update(options) or SimpleNamespace(report={})
    )
    settings = ELL | {"pins": {}, "board": board}
    assert main(["build", written(tmp_path, settings), "--pattern", "wall", "--json"]) == 0
    panel = parse_panel(settings)
    if board == "icebreaker":
        (frame,) = read_flash_image(panel, asked["flash_image"])
        asked["picture"] = frame.picture
    assert np.array_equal(asked["picture"], draw_wall_pattern(panel))
