from pathlib import Path

import pytest

from spwm.cli.main import main
from spwm.host import load_frames, load_picture
from spwm.spec import InputError, load_panel, parse_panel
from tests.spec.vendor_files.cards import rcfg, rcfgx, rcvbp


@pytest.fixture(autouse=True)
def beside_a_cards_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("card.rcfg").write_text(rcfg())


def test_it_writes_panel_toml_and_replaces_it_only_by_force(capsys):
    assert main(["import", "card.rcfg"]) == 0
    assert "MBI5153, 32x16, 1/8 scan" in capsys.readouterr().out
    assert main(["import", "card.rcfg", "--chip", "MBI5158"]) == 2
    assert load_panel("panel.toml").chip.name == "MBI5153"
    assert main(["import", "card.rcfg", "--chip", "MBI5158", "--force"]) == 0
    assert load_panel("panel.toml").chip.name == "MBI5158"


def test_standard_output_holds_the_whole_panel_and_nothing_else(capsys):
    Path("card.rcfg").write_text(rcfg(points=[(x ^ 5, 0) for x in range(32)]))
    assert main(["import", "card.rcfg", "-"]) == 0
    out, err = capsys.readouterr()
    assert parse_panel(out).pixel_map.x[0, 0, :3].tolist() == [5, 4, 7]
    assert err.startswith("Warning: ")
    assert [path.name for path in Path().iterdir()] == ["card.rcfg"]


def test_a_refusal_leaves_the_old_file():
    Path("plain.rcvbp").write_bytes(rcvbp(0))
    Path("panel.toml").write_text("mine")
    assert main(["import", "plain.rcvbp", "--force"]) == 2
    assert Path("panel.toml").read_text() == "mine"


def test_a_cards_file_is_never_written_over():
    assert main(["import", "card.rcfg", "card.rcfg", "--force"]) == 2
    assert Path("card.rcfg").read_text() == rcfg()


def test_text_from_the_file_and_its_name_stays_in_comments():
    name = "P3 室内\nchain = 2.rcfg"
    Path(name).write_text(rcfg(module={"DecType": 'x"\nchain = 3'}))
    assert main(["import", name]) == 0
    assert load_panel("panel.toml").width == 32


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.RCFGX", b"locked"),
        ("a.xml", rcfg().encode("utf-16")),
        ("a.zip", rcfgx(rcfg())),
        ("a.png", rcvbp()),
        ("a", rcvbp(packed=True)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_whatever_is_given_such_a_file_points_to_import(name, content, capsys):
    Path(name).write_bytes(content)
    for command in (["plan"], ["sim"], ["build"], ["init"], ["sim", "mbi5050", "--image"]):
        assert main([*command, name]) == 2
        assert f"spwm import {name}" in capsys.readouterr().err
    for load in (load_picture, lambda *args: list(load_frames(*args))):
        with pytest.raises(InputError, match="spwm import"):
            load(name, 8, 8)


def test_a_panel_file_loads_whatever_its_name():
    Path("mine.rcfg").write_text('chip = "MBI5153"\nwidth = 48\nheight = 16\nscan = 8\n')
    assert load_panel("mine.rcfg").width == 48


@pytest.mark.parametrize("command", ["list", "init"])
def test_a_marking_in_the_files_name_is_not_taken_for_the_file(command, capsys):
    Path("P2 FM6373 32S").write_text(rcfg())
    assert main([command, "P2 FM6373 32S"]) == 2
    assert "spwm import" in capsys.readouterr().err
