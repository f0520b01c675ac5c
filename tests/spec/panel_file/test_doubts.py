"""Plans that are probably wrong say so, and the file can settle each doubt."""

import pytest

from tests.spec.helpers import panel

TILE = {"chip": "MBI5153", "size": (78, 78, 20)}
WIDE = {"chip": "ICND1065L", "size": (172, 86, 43)}
SHIFT = {"rows": {"driver": "shift"}}


def warnings(size, chip="FM6373", **tables):
    width, height, scan = size
    return panel(chip, width=width, height=height, scan=scan, **tables).warnings


@pytest.mark.parametrize(
    ("settings", "doubt"),
    [
        ({"size": (64, 32, 8)}, "4 lanes of red, green and blue for one panel, but a HUB75"),
        ({"size": (64, 32, 8), "parallel": 3, "chain": 2}, "plans 4 lanes"),
        ({"size": (64, 64, 8), "layout": {"pattern": "stripe"}}, "lanes = [0, 1, 2, 3]"),
        ({"size": (128, 64, 64), **SHIFT}, 'pattern = "split"'),
        ({"size": (64, 32, 32), "parallel": 2}, 'pattern = "split"'),
        ({"size": (104, 52, 26), "chain": 3}, "8 of the 112 outputs"),
        ({"size": (60, 32, 16), "layout": {"skip": [0, 1]}}, "skip = [0, 1, 62, 63]"),
        ({"size": (64, 40, 32)}, "24 of the last lane's 32 lines are left over"),
        (TILE, "dmg1083 has this chip, size and scan, but other wiring: skip = [0, 1]"),
        (WIDE | SHIFT, 'skip = [20, 52, 100, 148] under [layout] and pulse = "500 ns"'),
        (WIDE | {"rows": {"driver": "DP32020A"}}, "[20, 52, 100, 148] under [layout]. If"),
    ],
)
def test_doubts(settings, doubt):
    (warning,) = warnings(**settings)
    assert doubt in warning


@pytest.mark.parametrize(
    "settings",
    [
        {"size": (64, 32, 16), "parallel": 4, "chain": 3, "layout": {"rotate": 90}},
        {"size": (64, 32, 8), "layout": {"pattern": "stripe"}},
        {"size": (64, 32, 8), "layout": {"pattern": "straight"}},
        {"size": (64, 64, 8), "layout": {"pattern": "stripe", "lanes": [0, 1, 2, 3]}},
        {"size": (128, 64, 64), "layout": {"pattern": "split"}, **SHIFT},
        {"size": (64, 32, 32), "layout": {"pattern": "straight"}},
        {"size": (32, 8, 8)},
        {"size": (60, 32, 16), "chain": 2, "layout": {"skip": [60, 61, 62, 63]}},
        {"size": (1, 1, 1), "layout": {"table": [[0, 0, 3, 0, 5]]}},
        TILE | {"layout": {"skip": [0, 1]}},
        WIDE | {"layout": {"skip": [0, 1, 2, 3]}, "rows": {"driver": "ICND2018"}},
    ],
)
def test_no_doubt_is_left(settings):
    assert warnings(**settings) == ()
