import re

import pytest

from spwm.spec import CHIPS, InputError, load_panel, make_plan, parse_panel, preset_names
from spwm.spec.panel_file.starter import starter_text
from tests.spec.helpers import words


def test_each_chip_has_a_preset():
    assert [load_panel(name.lower()).chip.name for name in CHIPS] == list(CHIPS)


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_plans_with_no_warning_but_of_weak_evidence(name):
    panel = load_panel(name)
    assert make_plan(panel, panel.board or "icebreaker").warnings == panel.warnings
    assert ["weak evidence" in text for text in panel.warnings] == [True] * (name == "sm16269s")


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("mbi5050", (32, 16, 8, "binary")),
        ("mbi5158", (64, 64, 32, "binary")),
        ("icnd2153-64x64", (64, 64, 32, "binary")),
        ("fm6353-128x64", (128, 64, 32, "binary")),
        ("fm6363-160x80", (160, 80, 40, "shift")),
        ("fm6363-128x128", (128, 128, 64, "shift")),
        ("fm6373-128x64", (128, 64, 32, "binary")),
        ("icnd1065-172x86", (172, 86, 43, "shift")),
    ],
)
def test_the_reported_panels(name, facts):
    panel = load_panel(name)
    assert (panel.width, panel.height, panel.scan, panel.rows.driver.value) == facts
    assert panel.chip.name.lower() == name.split("-")[0]


@pytest.mark.parametrize("name", ["dmg1083", "dmg1083-colorlight"])
def test_the_dmg1083_has_its_makers_registers_but_for_the_gain(name):
    panel = load_panel(name)
    makers = [(0xB36B, 0xC600, 0xD003), (0xF36B, 0xC600, 0x6003), (0xF36B, 0xC600, 0x4003)]
    for colour, (reg1, reg2, reg3) in enumerate(makers):
        assert words(panel, colour) == {"reg1": reg1 & ~0x3F | 0x0F, "reg2": reg2, "reg3": reg3}
    assert make_plan(panel).gclk_per_line == 129


def test_a_file_comes_before_a_preset_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mbi5050").write_text('chip="MBI5158"\nwidth=16\nheight=1\nscan="static"')
    (tmp_path / "mbi5250").mkdir()
    assert load_panel("mbi5050").chip.name == "MBI5158"
    assert load_panel("mbi5250").name == load_panel("MBI5250GP-T").name == "mbi5250"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("dmg1038", "did you mean dmg1083"),
        ("fm6363c-64x32", "no panel file or preset"),
        ("mbi5050.toml", "does not exist"),
        ("mbi5050-mine", "no panel file or preset"),
        (".", "is a folder"),
        ("FM6126A", "plain shift-register"),
        ("x" * 5000, "no panel file or preset"),
        ("my-mbi5050", "no panel file or preset"),
        ("mbi5254", "preset called .mbi5254.\nFix: `spwm list`"),
        ("LS9929", "real S-PWM chip"),
    ],
    ids=range(10),
)
def test_what_is_neither_file_nor_preset(name, message):
    with pytest.raises(InputError, match=message):
        load_panel(name)


@pytest.mark.parametrize("name", preset_names())
def test_a_starter_is_its_preset_and_each_comment_in_it_works(name):
    text, preset = starter_text(name), load_panel(name)
    started = parse_panel(text)
    assert (started.writes, started.timing, started.rows, started.board) == (
        preset.writes,
        preset.timing,
        preset.rows,
        preset.board,
    )
    assert (started.pixel_map.x == preset.pixel_map.x).all()
    assert max(map(len, text.splitlines())) <= 100

    uncommented, count = re.subn(r"(?m)^# (?=\w+ = )", "", text)
    assert count > 10
    assert make_plan(parse_panel(uncommented)).gclk_per_line == make_plan(preset).gclk_per_line
