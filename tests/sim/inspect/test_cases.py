"""Real files that once got a wrong verdict, against what is known of them."""

import os
from pathlib import Path

import numpy as np
import pytest

from spwm.sim.inspect import inspect_capture
from spwm.sim.inspect.pins.capture import open_capture
from spwm.spec import parse_panel
from tests.sim.inspect.controller import write_sr

CAPTURES = Path(os.environ.get("SPWM_CAPTURES", ""))
CASES = CAPTURES.parent / "cases" / "captures"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="no cases beside SPWM_CAPTURES")


def effects(report):
    return {finding["effect"] for finding in report["findings"]}


def test_one_capture_saved_in_two_ways():
    own, export = (inspect_capture(CASES / f"pixel_112_red.{kind}") for kind in ("kvdat", "csv"))
    report = own.report
    assert (report["chip"], report["chips_per_chain"], report["gclk_per_line"]) == ("FM6373", 8, 84)
    assert parse_panel(own.panel_file).mode.depth == 13
    assert report["command_list"] == export.report["command_list"]
    assert report["candidates"] == export.report["candidates"]
    assert np.array_equal(own.picture, export.picture)


def test_a_panel_that_lit_with_half_its_latches():
    inspection = inspect_capture(CASES / "half_frames.kvdat")
    report = inspection.report
    assert (report["chip"], report["scan"]) == ("FM6373", 32)
    assert "dark" not in effects(report)
    assert "256 data latches where the chips expect 512" in " ".join(inspection.findings[:2])


def test_a_plain_panel():
    inspection = inspect_capture(CASES / "plain_panel.sr")
    report = inspection.report
    assert (report["signal"], report["scan"], report["clocks_per_latch"]) == ("plain", 16, 32)
    assert report["chip"] is inspection.panel_file is None


@pytest.mark.parametrize("name", ["not_a_panel.sr", "logic2_with_x.csv", "dsview_demo.dsl"])
def test_no_panel(name):
    inspection = inspect_capture(CASES / name)
    assert inspection.report["signal"] == "none"
    assert inspection.report["chip"] is inspection.panel_file is None


def test_sample_numbers_with_a_point():
    report = inspect_capture(CASES / "sample_with_point.csv").report
    assert (report["sample_hz"], report["registers"]["reg2"]) == (None, ["7C80"])


@pytest.mark.parametrize(("megahertz", "signal"), [(32, "s-pwm"), (24, "unknown"), (16, "unknown")])
def test_a_card_as_a_cheap_analyser_would_record_it(tmp_path, megahertz, signal):
    with open_capture(CAPTURES / "fm6373_128x64.vcd.gz", {}, None, lambda *_: None) as capture:
        time, levels = map(np.concatenate, zip(*capture.spool.stretches(), strict=True))
        names = [channel.name for channel in capture.source.channels]
    samples = levels[time.searchsorted(np.arange(0, time[-1], 1e6 / megahertz), "right") - 1]
    inspection = inspect_capture(write_sr(tmp_path / "a.sr", samples, names, f"{megahertz} MHz"))
    assert inspection.report["signal"] == signal
    assert not effects(inspection.report) & {"dark", "wrong"}
    assert ("Sample faster" in inspection.findings[0]) == (signal == "unknown")
