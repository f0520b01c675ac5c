"""A wall's pattern, and its faults."""

import numpy as np
import pytest

from spwm.host.diagnostics import FailedLed, parse_faults
from spwm.host.fault_map import draw_fault_map
from spwm.host.wall_pattern import draw_wall_pattern
from spwm.sim import parse_faults as plant_faults
from spwm.spec import InputError, parse_panel
from tests.host.fake_board import faults_page
from tests.walls import ELL, SQUARE


def marks(face, colour):
    """What is drawn in the colour, cut to size."""
    lit = ((face > 0) == colour).all(axis=-1) & (face.max(axis=-1) > 128)
    y, x = np.nonzero(lit)
    return lit[y.min() : y.max() + 1, x.min() : x.max() + 1]


def as_text(lit):
    return " ".join("".join(".#"[dot] for dot in row) for row in lit.tolist())


def test_numbers_are_upright_and_arrows_point_to_each_panels_own_top():
    panel = parse_panel(ELL)
    picture = draw_wall_pattern(panel)
    faces = picture[:16, 20:], picture[:32, :16], picture[18:, 20:]
    assert [as_text(marks(face, (1, 1, 1))) for face in faces] == [
        ".#. ##. .#. .#. ###",
        "### ..# ### #.. ###",
        "### ..# .## ..# ###",
    ]
    assert [as_text(marks(face, (0, 1, 0))) for face in faces] == [
        "..#.. .###. #.#.# ..#.. ..#..",
        "..#.. .#... ##### .#... ..#..",
        "..#.. ..#.. #.#.# .###. ..#..",
    ]
    assert not picture[:, 16:20].any()


def test_with_no_wall_each_panel_of_the_strip_has_its_own_label():
    picture = draw_wall_pattern(parse_panel(SQUARE | {"chain": 12, "parallel": 2}))
    faces = [face for row in np.split(picture, 2) for face in np.split(row, 12, axis=1)]
    labels = {(as_text(marks(face, (1, 1, 0))), as_text(marks(face, (1, 1, 1)))) for face in faces}
    assert len(labels) == 24


@pytest.mark.parametrize(("width", "height"), [(1, 1), (16, 1), (3, 9), (16, 8)])
def test_a_tiny_panel_gets_what_fits(width, height):
    panel = parse_panel({"chip": "MBI5158", "width": width, "height": height, "scan": 1})
    assert draw_wall_pattern(panel).shape == (height, width, 3)


def test_a_shorter_chain_is_whole_at_its_own_length():
    entries = [
        {"panel": 1, "x": 32, "y": 0},
        {"panel": 2, "x": 0, "y": 0},
        {"port": 2, "panel": 1, "x": 0, "y": 16, "rotate": 180},
    ]
    wall = {"panels": entries, "chains": [2, 1]}
    panel = parse_panel(ELL | {"chain": 2, "parallel": 2, "wall": wall, "pins": {"sdo6": "1"}})
    levels = np.ones((1, 8, 64), np.uint8)
    levels[0, 2, 5] = 0  # the sixth output to leave, on the third line
    levels[0, :, 32:] = 0  # what follows the chain's own bits
    found = parse_faults(panel, faults_page([(2, 1)], levels.ravel()))
    assert found.chains[0].whole
    assert found.failed_leds == (FailedLed(31 - 5, 31 - 2, "red", "open"),)
    cut = parse_faults(panel, faults_page([(1, 1)], levels.ravel()))
    assert "1 chip, but the panel file makes it 2" in cut.sentences()[0]


def test_a_gap_has_no_led():
    panel = parse_panel(ELL)
    with pytest.raises(InputError, match="in a gap of the wall"):
        plant_faults(panel, ["open:17,3"])
    found = parse_faults(panel, faults_page([(6, 0)], [1] * (8 * 96)))
    drawn, pitch, margin = np.asarray(draw_fault_map(panel, found)), 1024 // 52, 36
    gap = drawn[margin : margin + 34 * pitch, margin + 16 * pitch : margin + 20 * pitch]
    assert (gap == drawn[0, 0]).all()
