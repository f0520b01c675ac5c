"""`spwm sim` and `spwm demo`, as a user runs them."""

import json

import numpy as np
import pytest
from PIL import Image

from spwm.cli.demo_picture import demo_picture
from spwm.cli.main import main
from spwm.spec import format_panel
from tests.e2e.helpers import SMALL, as_shown, needs_compiler, plan_of, random_picture, show

FILES = {
    "pins.vcd",
    "pins.gtkw",
    "pins.sucl",
    "shown.png",
    "panel.png",
    "report.json",
    "report.html",
}


def names(folder):
    return {path.name for path in folder.iterdir()}


@needs_compiler
def test_a_picture_goes_in_and_every_file_comes_out(panel_file, tmp_path, capsys):
    picture, out = random_picture(plan_of(SMALL).panel), tmp_path / "out"
    Image.fromarray(picture).save(tmp_path / "in.png")
    image = ["--image", str(tmp_path / "in.png")]
    assert main(["sim", panel_file, *image, "--out", str(out), "--json"]) == 0

    report = json.loads(capsys.readouterr().out)
    assert names(out) == FILES
    assert report == json.loads((out / "report.json").read_text())
    assert (report["passed"], report["violations"], report["mismatches"]) == (True, [], 0)
    assert report["diagnostics"]["ok"]
    np.testing.assert_array_equal(Image.open(out / "shown.png"), as_shown(picture, 13))
    waveform = (out / "pins.vcd").read_text()
    assert "svsync " in waveform
    assert int(waveform.rsplit("#", 1)[1]) == round(report["simulated_seconds"] * 1e12)


@needs_compiler
def test_with_no_image_the_bars_show_and_a_fault_is_reported(panel_file, tmp_path, capsys):
    assert main(["sim", panel_file, "--fault", "Open: 5, 6, G", "--out", str(tmp_path)]) == 0
    assert "The green LED at x=5, y=6 is open." in capsys.readouterr().out
    shown = np.asarray(Image.open(tmp_path / "shown.png")) // 128
    assert ["".join(map(str, bar)) for bar in shown[0, ::4]] == [
        *("111", "110", "011", "010", "101", "100", "001", "000")
    ]
    assert shown[6, 5].tolist() == [1, 0, 0]


@needs_compiler
def test_another_panel_fails_with_the_broken_rule(panel_file, tmp_path, capsys):
    other = tmp_path / "other.toml"
    other.write_text(format_panel({**SMALL, "rows": {"driver": "shift"}}))
    assert main(["sim", panel_file, "--wired", str(other), "--out", str(tmp_path / "out")]) == 1
    assert "Failed:" in capsys.readouterr().out
    assert names(tmp_path / "out") == FILES
    assert json.loads((tmp_path / "out/report.json").read_text())["violations"]


def test_with_no_compiler_it_falls_back_and_says_so(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("CXX", str(tmp_path / "missing"))
    panel = tmp_path / "tiny.toml"
    panel.write_text('chip = "MBI5250"\nwidth = 4\nheight = 1\nscan = 1\n')
    command = ["sim", str(panel), "--sweeps", "1", "--out", str(tmp_path), "--json"]
    assert main(command) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["engine"] == "amaranth"
    assert "Warning: No C++ compiler was found" in printed.err

    waveform = (tmp_path / "pins.vcd").read_bytes()
    assert main([*command, "--engine", "cxxrtl"]) == 1
    assert "Fix: install g++" in capsys.readouterr().err
    assert (tmp_path / "pins.vcd").read_bytes() == waveform
    assert names(tmp_path) == FILES | {"tiny.toml"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sweeps", "0"], "ask for 1 to"),
        (["--image", "missing.png"], "missing.png"),
        (["--fault", "open:32,0"], "from 0 to 31"),
        (["--wired", "mbi5l58"], "mbi5l58"),
    ],
)
def test_bad_input_writes_nothing(arguments, message, panel_file, tmp_path, capsys):
    assert main(["sim", panel_file, *arguments, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@needs_compiler
def test_the_demo_simulates_and_builds(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    assert "spwm flash" in capsys.readouterr().out
    assert names(tmp_path) >= FILES | {"top.bin"}
    np.testing.assert_array_equal(Image.open(tmp_path / "shown.png"), as_shown(demo_picture(), 14))
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["passed"]
    assert report["fmax_hz"] >= report["clock_hz"]
    assert report["logic_cells"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("sweeps", [None, 2])
def test_the_panel_files_brightness_is_expected(sweeps):
    plan = plan_of(SMALL, colour={"brightness": "25%", "gamma": 1})
    picture = np.full((8, 32, 3), 200, np.uint8)
    result = show(plan, picture, sweeps=sweeps)
    assert result.problems == ()
    np.testing.assert_allclose(result.shown, 50, atol=1)
