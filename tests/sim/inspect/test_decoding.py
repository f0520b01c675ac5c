"""Working with whatever was recorded, and saying what is wrong with it."""

import json

import numpy as np
import pytest
from PIL import Image

from spwm.cli.main import main
from spwm.sim.inspect import compare, inspect_capture
from spwm.sim.inspect.readers import spool
from spwm.sim.model import RULES
from spwm.spec import InputError, load_panel, make_plan, parse_panel
from tests.sim.inspect.controller import (
    DATA,
    LAT,
    NAMES,
    OE,
    Controller,
    icn2053,
    only,
    random_frame,
    write_sr,
)

FRAMES = [random_frame(seed=seed) for seed in range(3)]
SAMPLES = icn2053(FRAMES)
DATA_BITS = 7 << DATA


@pytest.fixture
def inspect(tmp_path):
    def run(samples, names=NAMES, **hints):
        return inspect_capture(write_sr(tmp_path / "a.sr", samples, names), **hints)

    return run


def test_a_sound_signal(inspect):
    inspection = inspect(icn2053(FRAMES, reg2=[0x7DDB, 0x71DB, 0x5DDB]))
    report = inspection.report
    assert np.array_equal(inspection.words, FRAMES)
    assert report["commands"] == {
        "1": 192,
        "3": 3,
        "12": 1,
        "14": 6,
        **dict.fromkeys(("2", "4", "6", "8", "10"), 1),
    }
    assert report["registers"]["reg2"] == ["7DDB", "71DB", "5DDB"]
    assert report["fields"]["blanking_level"] == [31, 28, 23]
    assert report["gclk_hz"] == pytest.approx(12e6, rel=1e-4)
    assert report["dead_time_ns"] == pytest.approx(20 / 0.024, abs=0.2)
    assert report["refresh_hz"] == pytest.approx(24e6 / (4 * (276 + 20)), rel=1e-4)
    assert report["chip"] == "ICN2053"
    fitting = {entry["chip"] for entry in report["candidates"] if entry["score"] == 1}
    assert fitting == {"ICN2053", "ICND2153", "FM6353"}
    assert "too fine" in report["not_checked"]["gclk_rate"]
    assert report["violations"] == []
    assert inspection.findings == ("Nothing that was recorded would keep the panel dark.",)

    plan = make_plan(parse_panel(inspection.panel_file))
    assert (plan.dclk_hz, plan.gclk_hz, plan.gclk_per_line) == (6e6, 12e6, 138)
    assert plan.dead_time_ns == pytest.approx(833)
    assert plan.to_json()["registers"] == report["registers"]


@pytest.mark.parametrize(
    ("kept", "pulses"),
    [
        (("CLK", "LAT", "G1"), None),
        (("CLK", "LAT", "G1", "A", "B"), None),
        (("CLK", "LAT", "G1", "A", "B", "C", "D", "E"), None),
        (("CLK", "LAT", "G1", "OE"), 138),
        (("CLK", "LAT", "G1", "OE", "A"), 138),
        (("CLK", "LAT", "G1", "OE", "B"), 138),
    ],
)
def test_some_of_the_pins(inspect, kept, pulses):
    inspection = inspect(only(SAMPLES, *kept), kept)
    assert np.array_equal(inspection.words, np.array(FRAMES)[:, 1:2])
    assert (inspection.report["scan"], inspection.report["gclk_per_line"]) == (4, pulses)
    assert inspection.report["violations"] == []
    assert inspection.report["findings"][0]["effect"] == "none"
    assert inspection.picture[..., 1].any() and not inspection.picture[..., 0::2].any()


def test_no_data_pin(inspect, tmp_path):
    kept = ("CLK", "LAT", "OE")
    inspection = inspect(only(SAMPLES, *kept), kept)
    inspection.write(tmp_path)
    assert (inspection.report["registers"], inspection.report["scan"]) == ({}, 4)
    assert np.load(tmp_path / "words.npy").shape == (0, 0, 4, 32)


@pytest.mark.parametrize("start", [1500, 4003, 9001])
def test_a_start_in_mid_frame(inspect, start):
    inspection = inspect(SAMPLES[start:], chip="icn2053")
    assert np.array_equal(inspection.words, FRAMES[1:])
    assert inspection.report["violations"] == []


def test_a_last_frame_counts_with_no_vsync(inspect):
    last_latch = np.flatnonzero(SAMPLES & 1 << LAT)[-13]
    assert np.array_equal(inspect(SAMPLES[: last_latch + 3]).words, FRAMES)
    assert np.array_equal(inspect(SAMPLES[: last_latch - 9]).words, FRAMES[:2])


@pytest.mark.parametrize("surplus", [1, 9, 15, 21])
def test_surplus_clocks(inspect, surplus):
    inspection = inspect(icn2053(FRAMES, surplus=surplus))
    assert inspection.report["chips_per_chain"] == 2
    assert np.array_equal(inspection.words, FRAMES)


def delayed(bits, by, jitter=False):
    """Two samples bring a change to the rising clock, and three just past it."""
    moved = np.roll(SAMPLES, by)
    if jitter:
        moved = np.where(np.arange(len(moved)) // 64 % 3, moved, np.roll(SAMPLES, by + 1))
    return SAMPLES & ~np.uint16(bits) | moved & bits


@pytest.mark.parametrize("bits", [DATA_BITS, DATA_BITS | 1 << LAT])
def test_data_that_moves_with_the_clock_or_a_sample_later(inspect, bits, monkeypatch):
    monkeypatch.setattr(spool, "_STRETCH_ROWS", 1001)
    inspection = inspect(delayed(bits, 2, jitter=True))
    assert np.array_equal(inspection.words, FRAMES)
    assert any("one sample after" in note for note in inspection.notes)


def test_data_that_moves_with_the_clock_that_takes_it(inspect):
    """The registers make sense only if the bits are read before the edge."""
    early = delayed(DATA_BITS, -2)
    assert np.array_equal(inspect(early).words, FRAMES)
    assert not np.array_equal(inspect(early, read_delay=0).words, FRAMES)


@pytest.mark.parametrize(
    ("samples", "finding"),
    [
        (icn2053(FRAMES, vsync=None), "Dark: no VSYNC (LE 3)"),
        (icn2053(FRAMES, pre_active=None), "Dark: a command came after LE 12 and not after"),
        (icn2053(FRAMES, enable=13), "Dark: the outputs were turned off"),
        (icn2053([0 * FRAMES[0]] * 2), "Dark: every frame is black"),
        (SAMPLES & ~np.uint16(1 << OE), "Dark: the GCLK on OE (OE) never moves"),
        (SAMPLES & ~np.uint16(1), "Dark: DCLK (CLK) never moves"),
        (icn2053(FRAMES, pulses=128), "Wrong picture: a line has 128 GCLKs, but with these"),
        (icn2053(FRAMES, scan=8), "Wrong picture: the number of scan lines differs"),
        (SAMPLES & ~np.uint16(31 << 3), "Wrong picture: the address lines never move"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_why_the_panel_is_dark(inspect, tmp_path, samples, finding):
    inspection = inspect(samples, chip="ICN2053")
    assert inspection.findings[0].startswith(finding)
    assert tmp_path / "report.html" in inspection.write(tmp_path)


def test_the_wrong_chip(inspect):
    assert "set for the ICN2053, not the MBI5153" in inspect(SAMPLES, chip="MBI5153").findings[0]


def test_a_controller_for_plain_panels(inspect):
    controller = Controller()
    for plane in range(64):
        controller.command(1, FRAMES[0][:, 0, :2])
        controller.scan(1, pulses=1, passes=1)
        controller.row = plane // 4 % 4
    (finding,) = inspect(controller.samples).findings
    assert "plain shift-register panel" in finding


def test_a_setting_that_spwm_refuses_is_left_out_of_the_panel_file(inspect):
    text = inspect(icn2053(FRAMES, scan=8), chip="ICN2053").panel_file
    assert "# Left out driver.registers.reg1:" in text
    registers = make_plan(parse_panel(text)).to_json()["registers"]
    assert (registers["reg1"], registers["reg3"]) == (["0370"] * 3, ["4047"] * 3)


def test_the_picture_goes_back_through_gamma_and_the_map(inspect):
    picture = np.random.default_rng(2).integers(8, 256, (4, 32, 3), np.uint8)
    words = np.round(65535 * (picture / 255) ** 2.2).astype(np.uint16).transpose(2, 0, 1)
    samples = icn2053([words])
    assert np.array_equal(inspect(samples).picture, picture)
    settings = {"chip": "ICN2053", "width": 30, "height": 4, "scan": 4, "layout": {"skip": [0, 9]}}
    mapped = inspect(samples, panel=parse_panel({**settings, "colour": {"order": "BGR"}}))
    assert np.array_equal(mapped.picture, np.delete(picture, [0, 9], axis=1)[..., ::-1])


def test_comparing(inspect):
    first = inspect(SAMPLES, chip="ICN2053")
    assert compare(first, inspect(only(SAMPLES, "CLK", "LAT", "G1"), ("CLK", "LAT", "G1"))) == []
    frame = FRAMES[2].copy()
    frame[1, 2, 5] = 0xBEEF
    other = icn2053([frame], pulses=137, reg2=[0x7DDB, 0x71DB, 0x7DDB], enable=13)
    found = {d.what: (d.first, d.second) for d in compare(first, inspect(other, chip="ICN2053"))}
    assert found["pulses a line"] == ("138", "137")
    assert found["register reg2 on G0"] == ("7DDB", "71DB")
    assert found["field blanking_level on G0"] == ("31", "28")
    assert found["command LE 12"] == ("sent", "not sent")
    assert found["grey words (1), first G0 line 2 slot 5"][1] == "BEEF"


@pytest.mark.parametrize("hint", [{"rate": "fast"}, {"scan": 0}, {"chips_per_chain": 2000}])
def test_bad_hints(inspect, hint):
    with pytest.raises(InputError, match="--"):
        inspect(SAMPLES, **hint)


def test_the_command_writes_its_files_and_succeeds_in_spite_of_violations(tmp_path, capsys):
    path = str(write_sr(tmp_path / "a.sr", icn2053(FRAMES, pulses=120)))
    out = tmp_path / "out"
    assert main(["inspect", path, "--chip", "icn2053", "--out", str(out), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report == json.loads((out / "report.json").read_text())
    assert report["gclk_per_line"] == 120 and report["violations"]
    words = np.load(out / "words.npy")
    assert words.dtype == np.uint16 and np.array_equal(words, FRAMES)
    assert Image.open(out / "recovered.png").size == (32, 4)
    assert make_plan(load_panel(out / "panel.toml")).gclk_per_line == 120

    (out / "panel.toml").write_text("# mine\n")
    other = str(write_sr(tmp_path / "b.sr", SAMPLES))
    assert main(["inspect", path, "--compare", other, "--out", str(out)]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "pulses a line" in said
    for name in report["violation_counts"]:
        assert f"{RULES[name].text} Broken " in said and f"rule {name}" not in said
    assert (out / "panel.toml").read_text() == "# mine\n"
    assert load_panel(out / "captured-panel.toml").scan == 4

    assert main(["inspect", str(out / "recovered.png"), "--out", str(tmp_path / "none")]) == 2
    assert not (tmp_path / "none").exists()
