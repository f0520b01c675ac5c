import numpy as np
import pytest

from spwm.spec.panel_file import parse_panel
from spwm.spec.panel_file.fitting import fit_layout
from spwm.spec.panel_file.wirings import PATTERNS


def map_of(layout, width=64, height=32, scan=4):
    settings = {"chip": "MBI5153", "width": width, "height": height, "scan": scan}
    return parse_panel(settings | {"layout": layout}).pixel_map


def refitted(pixel_map, **options):
    """The layout that is found for a map, having checked that it gives that map."""
    outputs = np.nonzero(pixel_map.x >= 0)
    wiring = np.zeros((3, pixel_map.height, pixel_map.width), dtype=np.int64)
    wiring[:, pixel_map.y[outputs], pixel_map.x[outputs]] = outputs
    scan = pixel_map.x.shape[1]
    layout = fit_layout(*wiring, scan, pixel_map.slots, **options)
    size = (pixel_map.width, pixel_map.height)
    again = map_of(layout, *(size[::-1] if layout.get("rotate") in (90, 270) else size), scan)
    assert np.array_equal(again.x, pixel_map.x)
    assert np.array_equal(again.y, pixel_map.y)
    return layout


@pytest.mark.parametrize(
    "layout",
    [
        *({"pattern": name} for name in PATTERNS if name != "block"),
        {"pattern": "block", "block": 4, "first_band": "alternate"},
        {"pattern": "block", "block": 1, "first_band": "upper"},
        {"pattern": "spiral", "lanes": [1, 0, 5, 2]},
        {"pattern": "straight", "mirror": True},
        {"pattern": "z-stripe", "rotate": 180},
        {"pattern": "split", "rotate": 180, "mirror": True},
        {"pattern": "straight", "skip": list(range(64, 80))},
        {"pattern": "stripe", "skip": list(range(0, 144, 9))},
    ],
    ids=str,
)
def test_a_named_layout_is_found_again(layout):
    assert refitted(map_of(layout)) == layout


def test_outputs_left_over_in_the_last_chip_are_not_named():
    assert refitted(map_of({}, width=60)) == {"pattern": "straight"}


@pytest.mark.parametrize("degrees", [90, 270])
def test_a_quarter_turn_is_a_table_unless_it_is_allowed(degrees):
    layout = {"pattern": "straight", "rotate": degrees}
    assert refitted(map_of(layout))["pattern"] == "table"
    assert refitted(map_of(layout), sideways=True) == layout


@pytest.mark.parametrize("seed", range(5))
def test_any_other_wiring_is_a_table(seed):
    places = np.random.default_rng(seed).permutation(2 * 4 * 48)[:64].reshape(8, 8)
    wiring = np.unravel_index(places, (2, 4, 48))
    layout = fit_layout(*wiring, 4, 48)
    pixel_map = map_of(layout, 8, 8)
    assert layout["pattern"] == "table"
    assert pixel_map.slots == 48
    assert np.array_equal([pixel_map.y[wiring], pixel_map.x[wiring]], np.indices((8, 8)))
