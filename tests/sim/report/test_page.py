"""report.html, as a file and in a real browser."""

import os
import shutil

import numpy as np
import pytest

from spwm.sim.inspect import inspect_capture
from spwm.sim.model import RULES, Hardware, PanelModel, Recording
from spwm.sim.report.page import write_report
from spwm.sim.report.scope import Scope
from spwm.sim.trace import Pins
from spwm.spec import find_chip
from tests.sim.inspect.controller import NAMES, icn2053, random_frame, write_sr

MARKUP = '<img src=x onerror="document.title=1"></svg><b>{{7*7}}&amp;'
FRAMES = [random_frame(seed=seed) for seed in range(2)]


def watch(samples, rows):
    """A scope that has seen the samples, `rows` at a time."""
    hardware = Hardware(find_chip("ICN2053"), 2, 3, 4)
    scope = Scope(PanelModel(hardware, Recording(resolution_ps=50_000)), hardware)
    for start in range(0, len(samples), rows):
        part = samples[start : start + rows]
        bits = [(part >> bit & mask).astype(np.uint8) for bit, mask in enumerate((1, 1, 1, 31))]
        time = 50_000 * np.arange(start, start + len(part))
        pins = Pins(time, *bits, (part >> 8).astype(np.uint64))
        scope.model.feed(pins)
        scope.feed(pins)
    scope.model.finish()
    return scope


@pytest.mark.parametrize("rows", [500, 10**6])
def test_close_ups_hold_their_subjects_wherever_the_trace_is_cut(rows):
    sound, broken = icn2053(FRAMES * 5), icn2053(FRAMES, pulses=130)
    close_ups = watch(np.concatenate((sound, broken)), rows).close_ups()
    write, latch, dead_time, vsync, *violations = close_ups
    assert [command.le for command in write.commands if command.end <= write.time][-2:] == [14, 4]
    assert latch.commands[0].le == 1
    assert set(dead_time.pins.addr) == {0, 1} and dead_time.pins.gclk.any()
    assert 3 in [command.le for command in vsync.commands]
    assert "row_change_lit" in {close_up.title for close_up in violations}
    for close_up in violations:
        assert 50_000 * len(sound) < close_up.violation.time
        assert close_up.pins.time[0] <= close_up.violation.time <= close_up.pins.time[-1]


def test_the_page_does_not_grow_with_the_trace(tmp_path):
    sizes = []
    for repeats in (6, 60):
        scope = watch(icn2053(FRAMES * repeats, pulses=130), 50_000)
        write_report(tmp_path / "a.html", scope, title="", pictures={}, facts={})
        sizes.append((tmp_path / "a.html").stat().st_size)
    assert sizes[1] < 1.5 * sizes[0] < 1_000_000


def test_a_model_that_saw_nothing(tmp_path):
    write_report(tmp_path / "a.html", watch([], 1), title="none", pictures={}, facts={})
    assert "no command and no scan line" in (tmp_path / "a.html").read_text()


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    folder = tmp_path_factory.mktemp("page")
    names = (*NAMES[:8], MARKUP, *NAMES[9:])
    path = write_sr(folder / "a&amp;b.sr", icn2053(FRAMES, pulses=130), names)
    inspect_capture(path, chip="ICN2053", pins={"r1": MARKUP}).write(folder)

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in (
        *("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"),
        *("disable-background-networking", "disable-component-update", "window-size=1200,900"),
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
        f"user-data-dir={folder / 'profile'}",
        *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.get((folder / "report.html").as_uri())
        yield browser


def find(page, selector):
    return page.find_elements("css selector", selector)


def test_it_is_whole_and_self_contained(page):
    assert page.get_log("browser") == []
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert find(page, "img")[0].get_property("naturalWidth") == 32
    assert "0370" in find(page, "#registers")[0].text
    assert "scan = 3" in find(page, "#registers")[0].text
    assert "64 data latches" in find(page, "#commands")[0].text
    assert RULES["dclk_rate"].text in find(page, "#margins")[0].text
    captions = [caption.text.split(".")[0] for caption in find(page, "#waveforms figcaption")]
    assert captions == ["Register write", "Data latch", "Dead time", "VSYNC"]
    rules = find(page, "#violations details")
    assert rules and all(find(rule, ".scope .mark") for rule in rules)


def test_findings_and_broken_rules_say_what_to_do_and_no_rule_is_named(page):
    for selector in ("#findings li", "#violations summary", "#margins p:last-child"):
        found = find(page, selector)
        assert found and all("What to do: " in each.text for each in found)
    assert RULES["row_change_lit"].text in find(page, "#violations")[0].text
    text = page.execute_script("return document.querySelector('main').textContent")
    assert not [name for name in RULES if name in text]


def test_names_from_the_file_stay_text(page):
    assert page.title == "a&amp;b.sr - spwm"
    assert MARKUP in find(page, "#summary")[0].text
    assert MARKUP in [name.get_attribute("title") for name in find(page, ".names div")]
    assert not find(page, "img[src=x]")


def test_a_waveform_zooms_and_gets_finer_ticks(page):
    scope = find(page, "#waveforms .scope")[0]
    (wave,), (_, larger, fit) = find(scope, ".wave"), find(scope, "button")
    width = wave.rect["width"]
    assert not find(scope, ".zoom1 text")[0].is_displayed()
    larger.click()
    larger.click()
    assert wave.rect["width"] == pytest.approx(4 * width, abs=4)
    assert find(scope, ".view")[0].get_property("scrollLeft") == pytest.approx(1.5 * width, abs=4)
    assert find(scope, ".zoom1")[0].value_of_css_property("display") != "none"
    fit.click()
    assert wave.rect["width"] == width


def test_it_fits_a_phone(page):
    page.set_window_size(500, 900)
    page_width, window = page.execute_script(
        "const root = document.documentElement; return [root.scrollWidth, root.clientWidth]"
    )
    page.set_window_size(1200, 900)
    assert page_width <= window
