"""`identify` on the real gateware and the model, with answers from the light alone."""

import io
import sys

import numpy as np
import pytest
from PIL import Image

from scripts.hidden_panels import BOARD, hidden_panel, work_out
from spwm.cli.benches import VirtualBench
from spwm.cli.main import main
from spwm.host.identify.designs import Design
from spwm.sim.engine.compiler import find_compiler
from spwm.spec import parse_panel
from spwm.spec.chips import read_marking

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="needs a C++ compiler")

WHITE_AT_64_LINES = 1 / 64


# Folded with binary rows, straight with a shift register and unused outputs, and with no pattern.
@pytest.mark.parametrize(
    "seed", [4, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (5, 7))]
)
def test_a_hidden_panel_is_recovered_with_dim_probes(seed):
    outcome = work_out(hidden_panel(seed))
    assert outcome.exact, outcome.text
    assert outcome.builds <= 3 and 0 < outcome.onlooker.brightest < 0.51 * WHITE_AT_64_LINES


def test_a_row_that_is_stuck_on_is_not_overdriven():
    """A decoder takes a shift register's pins for row 0, whatever the line."""
    hidden = parse_panel({"chip": "FM6363", "width": 32, "height": 16, "scan": 8})
    design = Design(read_marking("FM6363"), BOARD, 2, 64, 256, {"rows": {"driver": "shift"}})
    probe = design.probe((0, output % 64, output, slice(None)) for output in range(256))
    seen = []
    bench = VirtualBench(hidden, seen.append)
    bench.load(probe)
    bench.show(probe)
    assert seen[0][0].all() and not seen[0][1:].any()
    assert seen[0].max() < 0.51 * WHITE_AT_64_LINES


def test_the_command_draws_the_light(tmp_path, monkeypatch):
    (tmp_path / "p.toml").write_text(
        'chip = "ICN2053"\nwidth = 32\nheight = 16\nscan = 8\n[colour]\norder = "BGR"'
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdin", io.StringIO("ICN2053\n32x16\n\n\n2\n"))
    assert main(["identify", "--virtual", "p.toml"]) == 1
    red, _, blue = np.asarray(Image.open("out/panel.png")).transpose(2, 0, 1)
    rows = np.flatnonzero(((blue > 200) & (red < 100)).any(axis=1))
    assert np.count_nonzero(np.diff(rows) > 1) == 1  # two blue rows
