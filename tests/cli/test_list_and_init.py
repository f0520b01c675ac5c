import json

import pytest

from spwm.cli.main import main
from spwm.spec import load_panel, parse_panel


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_list_says_what_each_chip_rests_on(capsys):
    assert main(["list"]) == 0
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert lines["MBI5158"].endswith("datasheet")
    assert lines["FM6373*"].endswith("capture, others' working code")
    assert {"icebreaker", "ulx3s", "dmg1083"} <= lines.keys()


def test_list_as_json(capsys):
    assert main(["list", "--json"]) == 0
    lists = json.loads(capsys.readouterr().out)
    chips = {chip["name"]: chip for chip in lists["chips"]}
    assert chips["MBI5353"]["diagnostics"] == ["read-back", "open", "short"]
    assert chips["DP3264"]["evidence"] == ["others' working code"]
    assert [board["name"] for board in lists["boards"] if board["default"]] == ["icebreaker"]
    assert {"name": "dmg1083", "width": 78, "scan": 20}.items() <= lists["presets"][0].items()


def test_list_one_kind_or_one_chip(capsys):
    assert main(["list", "boards", "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)) == ["boards"]
    assert main(["list", "mbi5158gp"]) == 0
    assert "precharge reg5 4:0" in " ".join(capsys.readouterr().out.split())
    assert main(["list", "FM6126A"]) == 2
    assert "plain shift-register" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "file", "chip"),
    [
        ([], "panel.toml", "MBI5050"),
        (["fm6363c"], "panel.toml", "FM6363"),
        (["wall.toml"], "wall.toml", "MBI5050"),
        (["dmg1083", "tiles/one.toml"], "tiles/one.toml", "MBI5153"),
        (["dmg1083", "."], "panel.toml", "MBI5153"),
    ],
)
def test_init_writes_a_file_that_opens(arguments, file, chip, capsys):
    assert main(["init", *arguments]) == 0
    assert f"spwm plan {file}" in capsys.readouterr().out
    assert load_panel(file).chip.name == chip


def test_init_overwrites_only_by_force(tmp_path, capsys):
    (tmp_path / "panel.toml").write_text("mine")
    assert main(["init"]) == 2
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "panel.toml").read_text() == "mine"
    assert main(["init", "--force"]) == 0
    assert load_panel("panel.toml").scan == 8


def test_init_to_standard_output(tmp_path, capsys):
    assert main(["init", "mbi5158", "-"]) == 0
    assert 'chip = "MBI5158"' in capsys.readouterr().out
    assert main(["init", "nonesuch"]) == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("marking", "chip", "warned"),
    [
        ("Macroblock MBI5153GP", "MBI5153", False),
        ("6353", "FM6353", False),
        ("P2.5 panel, ICND2053 / ICN2012", "ICN2053", False),
        ("SM16380SA", "SM16380SH", False),
        ("ICND2153S", "ICND2153", True),
        ("DP3356", "DP3264", True),
        ("SM16269S", "SM16269S", True),
    ],
)
def test_init_and_list_read_a_marking_as_a_panel_file_does(marking, chip, warned, tmp_path, capsys):
    assert main(["init", marking]) == 0
    started = load_panel("panel.toml")
    typed = parse_panel(
        {"chip": marking, "width": 64, "height": started.height, "scan": started.scan}
    )
    assert (started.chip.name, bool(started.warnings)) == (chip, warned)
    assert (started.writes, started.warnings) == (typed.writes, typed.warnings)
    assert ("# Warning: " in (tmp_path / "panel.toml").read_text()) == warned

    capsys.readouterr()
    assert main(["list", marking, "--json"]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["name"], json.loads(out)["warnings"]) == (chip, list(typed.warnings))
    assert ("Warning: " in err) == warned


@pytest.mark.parametrize("command", ["init", "list"])
@pytest.mark.parametrize(
    ("marking", "answer"),
    [
        ("LYD6168", 'chip = "MBI5153"'),
        ("DP3364", "versions that differ"),
        ("SM5166PF", "row driver (binary)"),
        ("SN74HC595", "latch clock"),
    ],
)
def test_init_and_list_explain_what_they_cannot_take(command, marking, answer, capsys):
    assert main([command, marking]) == 2
    assert answer in capsys.readouterr().err
