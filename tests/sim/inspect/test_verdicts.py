"""Saying no more than a capture shows, and losing nothing of the user's."""

import json

import numpy as np
import pytest

from spwm.cli.main import main
from spwm.sim.inspect import compare, inspect_capture
from spwm.sim.inspect.conclude.rule_advice import advise
from spwm.sim.model import RULES, Rule, Severity, Violation
from spwm.spec import load_panel, parse_panel
from tests.sim.inspect.controller import (
    NAMES,
    OE,
    RATE,
    Controller,
    changes,
    fm6373,
    icn2053,
    only,
    random_frame,
    resampled,
    write_sr,
)

FRAMES = [random_frame(seed=seed) for seed in range(3)]
SAMPLES = icn2053(FRAMES)
# A vendor's card writes these 47 registers of an FM6373 in turn.
ADDRESSES = [*range(0x23), *range(0x70, 0x75), *range(0xF0, 0xF6), 0x23]
ROTATION = [address << 8 | (3 if address == 2 else 0) for address in ADDRESSES]


@pytest.fixture
def inspect(tmp_path):
    def run(samples, names=NAMES, sampled="24 MHz", **hints):
        return inspect_capture(write_sr(tmp_path / "a.sr", samples, names, sampled), **hints)

    return run


def effects(inspection):
    return {finding["effect"] for finding in inspection.report["findings"]}


def check_undecoded(inspection, folder, signal, finding):
    report = inspection.report
    assert (report["signal"], report["chip"], report["candidates"]) == (signal, None, [])
    assert finding in inspection.findings[0] and not report["violations"]
    written = {path.name for path in inspection.write(folder)}
    assert written == {"report.html", "report.json", "words.npy"}
    assert "What to do" in (folder / "report.html").read_text()


@pytest.mark.parametrize("word", [0x0000, 0x0402, 0x1300, 0x1C60, 0x2400, 0x74A0, 0xF100])
def test_one_register_does_not_choose_between_siblings(inspect, word):
    inspection = inspect(fm6373([word]))
    report = inspection.report
    assert (report["chip"], sorted(report["alike"])) == ("FM6373", ["ICND1065", "ICND2055"])
    assert "ICND1065" in inspection.facts["Chip"]
    comments = " ".join(inspection.panel_file.replace("#", "").split())
    for text in (comments, " ".join(inspection.notes)):
        assert "The FM6373 is a guess" in text and "defaults for the FM6373 stand in" in text


def test_a_chip_that_is_given_is_no_guess(inspect):
    inspection = inspect(fm6373([0x7400]), chip="ICND1065")
    assert inspection.report["alike"] == [] and "guess" not in inspection.panel_file
    assert not any(d.what == "chip" for d in compare(inspection, inspect(fm6373([0x7400]))))


def test_how_much_of_a_rotation_was_recorded(inspect):
    samples = fm6373(ROTATION[5:9])
    inspection = inspect(samples, sampled="1 MHz")
    rotation = inspection.report["rotation"]
    assert (rotation["recorded"], rotation["registers"], rotation["whole"]) == (4, 47, False)
    assert 0 < rotation["seconds"] - 47 * len(samples) / 4 / 1e6 < 0.12
    assert any("4 of about 47" in note for note in inspection.notes)
    assert "at 60 frames a second, for 0.8 s" in " ".join(inspect(fm6373([0x0402])).notes)
    assert inspect(SAMPLES).report["rotation"] is None


@pytest.mark.parametrize("words", [ROTATION, [*ROTATION[2:8], *ROTATION[2:4]]])
def test_a_whole_rotation(inspect, words):
    rotation = inspect(fm6373(words)).report["rotation"]
    assert (rotation["recorded"], rotation["whole"]) == (len(set(words)), True)


def test_a_pause_in_dclk_is_not_called_dark(inspect):
    inspection = inspect(fm6373([0x0203] * 2, pause=40))
    assert "dclk_steady" in inspection.report["violation_counts"]
    assert effects(inspection) == {"none", "doubt"}


@pytest.mark.parametrize("kept", [NAMES, (*NAMES[:5], *NAMES[8:])], ids=["A to E", "A and B"])
def test_latches_for_half_the_rows(inspect, kept):
    inspection = inspect(only(fm6373([0xF400] * 3, latches=32), *kept), kept)
    assert inspection.report["scan"] == 4 and "dark" not in effects(inspection)
    assert "4 by the address lines, 2 by the latches" in inspection.findings[0]
    assert "scan in doubt" in inspection.panel_file


def test_rows_that_reach_further_than_they_usually_do(inspect):
    controller = Controller()
    for _ in range(3):
        controller.command(3)
        for latch in range(64):
            controller.row = latch // 16
            controller.row_pulse(4)
            controller.command(1, np.ones((3, 2)))
        for controller.row in range(8):
            controller.row_pulse(4)
            controller.command(0, np.zeros((3, 2)))
    assert inspect(controller.samples, chip="FM6373").report["scan"] == 8


def test_a_command_that_is_ignored_once_and_obeyed_later_is_not_called_dark(inspect):
    samples = np.concatenate((icn2053(FRAMES[:1], pre_active=None), icn2053(FRAMES[:1])))
    inspection = inspect(samples)
    assert inspection.report["violation_counts"]["pre_active"] == 5
    assert "dark" not in effects(inspection)


def test_one_black_colour_is_not_called_dark(inspect):
    kept = (*NAMES[:8], "G1")
    samples = icn2053([FRAMES[0] * np.array([1, 0, 1], np.uint16)[:, None, None]] * 2)
    assert effects(inspect(only(samples, *kept), kept)) == {"none", "doubt"}


def test_a_chip_that_is_not_known_is_not_judged_by_another(inspect):
    inspection = inspect(icn2053(FRAMES, vsync=19, pre_active=None, pulses=200))
    assert not effects(inspection) & {"dark", "none"}
    assert any("no chip that spwm knows" in finding for finding in inspection.findings)


@pytest.mark.parametrize("step", [2.13, 2.5, 3, 3.3, 4.4, 7.1])
@pytest.mark.parametrize("samples", [SAMPLES, fm6373([0x0203] * 3)], ids=["ICN2053", "FM6373"])
def test_an_analyser_that_is_too_slow(inspect, tmp_path, samples, step):
    inspection = inspect(resampled(samples, step))
    check_undecoded(inspection, tmp_path, "unknown", "Sample faster")
    assert effects(inspection) == {"doubt"}


@pytest.mark.parametrize("step", [1.13, 1.37, 1.7])
def test_an_analyser_that_is_too_slow_for_gclk_alone(inspect, step):
    inspection = inspect(resampled(SAMPLES, step))
    assert np.array_equal(inspection.words, FRAMES)
    assert inspection.report["chip"] == "ICN2053" and effects(inspection) == {"doubt"}
    assert "too slow for GCLK" in inspection.findings[0]


def test_an_analyser_that_is_just_fast_enough_still_finds_a_fault(inspect):
    inspection = inspect(resampled(icn2053(FRAMES, pulses=128).repeat(2), 1.7), chip="ICN2053")
    assert inspection.findings[0].startswith("Wrong picture: a line has 128 GCLKs")


def shift_register(bits, words, rows=1):
    """LE pulses between the clocks, and OE once for each if there are rows."""
    word = [*np.tile([0, 0, 1, 1], bits), 0, 0, 2, 2, 2, 2, 0, 0, *[(rows > 1) << OE] * 9, 0]
    return np.concatenate([np.array(word) | (n // 4 % rows) << 3 for n in range(words)])


def test_a_plain_panel(inspect, tmp_path):
    inspection = inspect(shift_register(32, 100, rows=8))
    check_undecoded(inspection, tmp_path, "plain", "plain shift-register panel")
    assert (inspection.report["clocks_per_latch"], inspection.report["scan"]) == (32, 8)
    assert inspection.report.keys() == inspect(SAMPLES).report.keys()
    assert [(d.first, d.second) for d in compare(inspection, inspect(SAMPLES))] == [
        ("plain", "s-pwm")
    ]


def latched_under_the_clock(le, latches):
    """A plain panel of 64 columns, with four bit planes a row."""
    clocks = ((np.arange(64) >= 64 - le) * 2).repeat(4) | np.tile([0, 0, 1, 1], 64)
    row = np.array([*clocks, 0, 0, *[1 << OE] * 9, 0])
    return np.concatenate([row | n // 4 % 16 << 3 for n in range(latches)])


@pytest.mark.parametrize(
    ("le", "latches", "kept"), [(1, 20, NAMES), (3, 20, NAMES), (3, 99, NAMES[:2])]
)
def test_a_plain_panel_in_a_short_capture_or_with_no_oe(inspect, tmp_path, le, latches, kept):
    inspection = inspect(only(latched_under_the_clock(le, latches), *kept), kept)
    check_undecoded(inspection, tmp_path, "plain", "plain shift-register panel")


def test_latches_alone_may_be_a_plain_panels(inspect):
    inspection = inspect(only(latched_under_the_clock(1, 99), *NAMES[:2]), NAMES[:2])
    assert "plain panel" in " ".join(inspection.findings) and inspection.panel_file is None


NO_PANELS = {
    "SPI in words": (shift_register(32, 100), ("SCLK", "CS", "MOSI")),
    "I2C": (shift_register(27, 100), ("SCL", "SDA")),
    "one byte": (shift_register(8, 1), ("CLK", "LATCH")),
    "many bytes": (shift_register(8, 100), ("CLK", "LATCH")),
    "single words": (shift_register(16, 100), ("CLK", "LOAD")),
    "bytes with no names": (shift_register(8, 100), ("D0", "D1")),
    "bytes with no latch": (shift_register(8, 100), ("SCK", "CS")),
    "noise": (np.random.default_rng(1).integers(0, 2048, 5000).repeat(5), NAMES),
}


@pytest.mark.parametrize("kind", NO_PANELS)
def test_signals_that_are_no_panels(inspect, tmp_path, kind):
    check_undecoded(inspect(*NO_PANELS[kind]), tmp_path, "none", "no panel's signal")


@pytest.mark.parametrize(
    "rule",
    [*RULES.values(), Rule("new_rule", Severity.ERROR, "", "It must.")],
    ids=lambda rule: rule.name,
)
def test_every_rule_is_put_in_words_with_something_to_do(rule):
    _, cause, fix = advise(Violation(rule, 0, 1, 2))
    assert "_" not in cause + fix and "{" not in cause and fix.endswith(".")


def test_a_time_that_is_too_long_is_not_to_be_lengthened():
    assert "lengthen" not in advise(Violation(RULES["frozen_outputs"], 0, 9e6, 1e6)).fix


def test_a_wall_with_96_data_pins(tmp_path):
    lines = ["$version spwm $end $timescale 1 ps $end $scope module panel $end"]
    for width, name in ((1, "dclk"), (1, "le"), (1, "gclk"), (5, "addr"), (96, "sdi")):
        lines.append(f"$var wire {width} {name[0]} {name} $end")
    lines.append("$upscope $end $enddefinitions $end")
    for index in changes(SAMPLES).tolist():
        level = int(SAMPLES[index])
        lines.append(
            f"#{round(index * 1e12 / RATE)} {level & 1}d {level >> 1 & 1}l {level >> 2 & 1}g"
        )
        lines.append(f"b{level >> 3 & 31:b} a b{(level >> 8) * (1 << 93 | 1):b} s")
    (tmp_path / "pins.vcd").write_text("\n".join(lines) + "\n")
    inspection = inspect_capture(tmp_path / "pins.vcd")
    assert inspection.words.shape == (3, 54, 4, 32)
    assert np.array_equal(inspection.words[:, :3], FRAMES)
    assert "Only 54 of its 96 data pins" in inspection.notes[0]
    assert "42 data pins that were not read" in inspection.panel_file
    last = inspect_capture(tmp_path / "pins.vcd", pins="r0=sdi[93],g0=sdi[94],b0=sdi[95]")
    assert np.array_equal(last.words, FRAMES)


@pytest.fixture
def run(tmp_path, capsys):
    def run(samples, *options):
        path = write_sr(tmp_path / "a.sr", samples)
        assert main(["inspect", str(path), "--out", str(tmp_path / "out"), *options]) == 0
        files = {path.name: path.read_text() for path in (tmp_path / "out").glob("*.toml")}
        return files, capsys.readouterr().out

    return run


def test_a_panel_file_is_replaced_only_if_it_was_not_edited(run, tmp_path):
    out, other = tmp_path / "out", icn2053([random_frame(lines=8)])
    run(other)
    files, _ = run(SAMPLES)
    assert files.keys() == {"panel.toml"} and parse_panel(files["panel.toml"]).scan == 4

    edited = {
        "panel.toml": files["panel.toml"].replace("height = 8", "height = 4"),
        "captured-panel.toml": files["panel.toml"] + "# mine\n",
    }
    for name, text in edited.items():
        (out / name).write_text(text)
    for _ in range(2):
        files, said = run(other)
        assert files == {**edited, "captured-panel-2.toml": files["captured-panel-2.toml"]}
        assert "The new one is captured-panel-2.toml" in said
    assert load_panel(out / "captured-panel-2.toml").scan == 8

    files, _ = run(shift_register(8, 9))  # it leaves no panel file of another capture
    assert files == edited


def test_the_panel_file_that_is_given_is_kept(run, tmp_path):
    before, _ = run(SAMPLES)
    other = icn2053(FRAMES, reg2=0x7C80)
    files, said = run(other, "--panel", str(tmp_path / "out/../out/panel.toml"), "--json")
    assert files["panel.toml"] == before["panel.toml"] != files["captured-panel.toml"]
    assert json.loads(said)["registers"]["reg2"] == ["7C80"] * 3
