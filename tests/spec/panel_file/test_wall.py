"""`[wall]`, against what other controllers' layouts do with each pixel."""

import itertools
import random
import re
from pathlib import Path

import numpy as np
import pytest

from spwm.spec import InputError, format_panel, make_plan, parse_panel
from tests.spec.helpers import panel, refusal
from tests.walls import ELL, SQUARE, draw_wall, on_outputs

WIDTH, HEIGHT = 32, 16  # of the helpers' panel


def on_strip(hung):
    """For each [y, x] of the wall, the x and y of its LED if the panels hung as a plain strip."""
    where = hung.pixel_map
    lane, line, slot = np.nonzero(where.x >= 0)
    found = np.full((2, hung.height, hung.width), -1)
    found[:, where.y[lane, line, slot], where.x[lane, line, slot]] = slot, 8 * lane + line
    return found


def places(**settings):
    return [(p.port, p.panel, p.x, p.y, p.rotate) for p in panel(**settings).places]


def listed(*entries, **more):
    keys = ("panel", "x", "y", "rotate", "port")
    return {"panels": [dict(zip(keys, entry, strict=False)) for entry in entries], **more}


@pytest.mark.parametrize("seed", range(200))
def test_any_ports_chains_places_turns_and_map(seed):
    settings, wiring = draw_wall(random.Random(seed))
    hung = parse_panel(format_panel({"chip": "MBI5158", **settings}))
    where = hung.pixel_map
    picture = np.random.default_rng(seed).integers(1, 256, (hung.height, hung.width, 3), np.uint8)
    shown = picture[where.y, where.x] * (where.x >= 0)[..., None]
    assert np.array_equal(shown, on_outputs(settings, wiring, picture))
    assert all(edge.any() for edge in (*where.covered[[0, -1]], *where.covered.T[[0, -1]]))


@pytest.mark.parametrize(("chain", "parallel"), [(2, 1), (4, 1), (6, 2), (8, 3)])
def test_the_u_mapper(chain, parallel):
    hung = panel(chain=chain, parallel=parallel, wall={"columns": chain // 2, "snake": True})
    half = WIDTH * chain // 2
    y, x = np.indices((2 * HEIGHT * parallel, half))
    port, down = np.divmod(y, 2 * HEIGHT)
    upper, lower = (half + x, down), (half - 1 - x, 2 * HEIGHT - 1 - down)
    strip_x, strip_y = np.where(down < HEIGHT, upper, lower)
    assert np.array_equal(on_strip(hung), [strip_x, port * HEIGHT + strip_y])


@pytest.mark.parametrize(
    ("chain", "parallel", "z"), list(itertools.product((3, 4), (1, 3), (0, 1)))
)
def test_the_v_mapper(chain, parallel, z):
    wall = {"columns": parallel, "ports_across": parallel, "start": "bottom-right", "snake": z}
    y, x = np.indices((HEIGHT * chain, WIDTH * parallel))
    (row, down), (port, across) = np.divmod(y, HEIGHT), np.divmod(x, WIDTH)
    flipped = z and row % 2 == chain % 2
    across, down = np.where(flipped, (WIDTH - 1 - across, HEIGHT - 1 - down), (across, down))
    found = on_strip(panel(chain=chain, parallel=parallel, wall=wall))
    assert np.array_equal(found, [row * WIDTH + across, port * HEIGHT + down])


def test_fpps_four_orientations_on_chains_of_two_lengths():
    # Where FPP's N, R, U and L find the pixel at x, y of a panel as it hangs.
    ways = {
        0: lambda x, y: (x, y),
        90: lambda x, y: (y, HEIGHT - 1 - x),
        180: lambda x, y: (WIDTH - 1 - x, HEIGHT - 1 - y),
        270: lambda x, y: (WIDTH - 1 - y, x),
    }
    entries = [(1, 0, 0, 0, 1), (2, 40, 0, 90, 1), (3, 0, 20, 180, 1), (1, 60, 3, 270, 2)]
    found = on_strip(panel(chain=3, parallel=2, wall=listed(*entries, chains=[3, 1])))
    for number, left, top, rotate, port in entries:
        y, x = np.indices((WIDTH, HEIGHT) if rotate % 180 else (HEIGHT, WIDTH))
        across, down = ways[rotate](x, y)
        expected = [(3 - number) * WIDTH + across, (port - 1) * HEIGHT + down]
        assert np.array_equal(found[:, top + y, left + x], expected)
    assert (found[0] >= 0).sum() == 4 * WIDTH * HEIGHT


def test_one_row_is_the_strip():
    strip, row = panel(chain=3, parallel=2), panel(chain=3, parallel=2, wall={"columns": 3})
    assert row.places == strip.places
    assert np.array_equal(on_strip(row), on_strip(strip))
    assert panel(chain=3, wall={}).own_map is None


def test_a_strip_turns_and_mirrors_as_one():
    assert places(chain=2, layout={"mirror": True}) == [(1, 1, 0, 0, 0), (1, 2, 32, 0, 0)]
    assert places(chain=2, layout={"rotate": 90}) == [(1, 1, 0, 0, 0), (1, 2, 0, 32, 0)]


@pytest.mark.parametrize(
    ("wall", "expected"),
    [
        ({}, [(32, 0, 0), (0, 0, 0), (32, 16, 0), (0, 16, 0)]),
        ({"snake": True}, [(32, 0, 0), (0, 0, 0), (0, 16, 180), (32, 16, 180)]),
        (
            {"snake": True, "upside_down": False, "start": "Bottom Left", "gap": [3, 1]},
            [(0, 17, 0), (35, 17, 0), (35, 0, 0), (0, 0, 0)],
        ),
        (
            {"snake": True, "run": "columns", "rotate": 270, "start": "top-left", "gap": 2},
            [(0, 0, 270), (0, 34, 270), (18, 34, 90), (18, 0, 90)],
        ),
    ],
)
def test_the_shorthand(wall, expected):
    assert [place[2:] for place in places(chain=4, wall={"columns": 2, **wall})] == expected


def test_ports_in_a_grid():
    found = places(chain=2, parallel=4, wall={"columns": 4, "ports_across": 2})
    assert [place[2:4] for place in found[1::2]] == [(0, 0), (64, 0), (0, 16), (64, 16)]


def test_a_margin_is_no_part_of_the_picture():
    hung = panel(wall=listed((1, 5, 7)))
    assert (hung.width, hung.height) == (WIDTH, HEIGHT)
    assert "x = 5, y = 7" in hung.warnings[0]
    assert parse_panel(ELL).warnings == ()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wall": listed((1, 0, 0), (2, 31, 15))}, "panel 1 and panel 2 overlap"),
        ({"wall": listed((1, 0, 0, 90), (2, 0, 16))}, "panel 1 is 16 wide and 32 high"),
        ({"wall": listed((1, 0, 0))}, "missing panel 2"),
        ({"wall": listed((2, 0, 0), (2, 32, 0))}, "names panel 2 twice"),
        ({"wall": listed((3, 0, 0))}, "names panel 3, but `chain` gives that port 2"),
        ({"wall": listed((1, 0, 0, 0, 2))}, "panel 1 of port 2, but parallel = 1"),
        ({"wall": listed((1, 0, 0), (2, 32, 0)), "parallel": 2}, "missing panel 1 of port 2, "),
        (
            {"wall": listed((1, 0, 0), (2, 32, 0), (1, 0, 16, 0, 2)), "parallel": 2},
            "set chains = [2, 1]",
        ),
        ({"wall": listed((2, 0, 0), (1, 0, 16, 0, 2)), "parallel": 2}, "or lower `chain`"),
        ({"wall": {"columns": 2}, "chain": 1}, "set `chain` at the top"),
        ({"wall": {"columns": 2, "ports_across": 2}}, "set `parallel` at the top"),
        ({"wall": listed(), "chain": 20}, "panel 6 and 14 more"),
        ({"wall": listed((1, 0, 0), chains=[1])}, "set `chain` to the longest"),
        ({"wall": listed((1, 0, 0), (0, 32, 0))}, "entry 2: panel = 0: is out of range"),
        ({"wall": listed((1, -1, 0))}, "entry 1: x = -1"),
        ({"wall": listed((1, 0, 0, 45))}, "entry 1: rotate = 45"),
        ({"wall": listed((1, 0))}, "entry 1: `y` is missing"),
        ({"wall": {"panels": [[1, 0, 0]]}}, "is not a panel's place"),
        ({"wall": {"panels": [{"panel": 1, "rotation": 0}]}}, "rotate"),
        ({"wall": {"panels": 2}}, "should be a list"),
        ({"wall": listed((1, 0, 0), (2, 16000, 16000))}, "over the limit of 1,048,576"),
        ({"wall": listed((1, 0, 0), snake=True)}, "has no meaning with `panels`"),
        ({"wall": {"columns": 2, "chains": [2]}}, "has no meaning with `columns`"),
        ({"wall": {"snake": True}}, "neither `columns` nor `panels`"),
        ({"wall": {"columns": 3}, "chain": 4}, "use one of 1, 2, 4"),
        ({"wall": {"columns": 4}, "parallel": 2}, "set `ports_across`"),
        ({"wall": {"columns": 1, "ports_across": 2}, "parallel": 2}, "use one of 2, 4"),
        ({"wall": {"columns": 2, "ports_across": 2}, "parallel": 3}, "doesn't divide"),
        ({"wall": {"columns": 2, "gap": [1, 2, 3]}}, "has 3 values"),
        ({"columns": 2}, "move it under [wall]"),
    ],
)
def test_refusals(settings, message):
    assert message in refusal(**{"chain": 2, **settings})


def test_the_examples_open():
    page = (Path(__file__).parents[3] / "docs/walls.md").read_text("utf-8")
    walls = [parse_panel(text) for text in re.findall(r"```toml\n(.*?)```", page, re.S)]
    assert [(w.width, w.height, w.warnings) for w in walls] == [(128, 128, ()), (104, 64, ())]


def test_gaps_count_against_the_frame_store():
    wall = {"columns": 4, "snake": True}
    assert make_plan(parse_panel(SQUARE | {"chain": 8, "wall": wall}), "icebreaker")
    with pytest.raises(InputError, match=r"(?s)259x129.*gaps count too"):
        make_plan(parse_panel(SQUARE | {"chain": 8, "wall": wall | {"gap": 1}}), "icebreaker")
