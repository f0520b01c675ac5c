"""What `build` does round the tools, which are fakes here: seeds, the cache, pictures, files."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from spwm.cli.main import main
from spwm.host import read_flash_image
from spwm.platforms import build
from spwm.spec import InputError, Pattern, load_panel, make_plan

RED, BLUE = (np.full((4, 16, 3), colour, np.uint8) for colour in ((255, 0, 0), (0, 0, 255)))


@pytest.fixture
def plan(panel_file):
    return make_plan(load_panel(panel_file), "icebreaker")


@pytest.fixture
def run(tools, panel_file, tmp_path):
    return lambda *options: main(
        ["build", str(panel_file), "--out", str(tmp_path / "out"), *options]
    )


@pytest.fixture
def animation(tmp_path):
    first, second = map(Image.fromarray, (RED, BLUE))
    first.save(tmp_path / "two.gif", save_all=True, append_images=[second], duration=50)
    return str(tmp_path / "two.gif")


def test_seeds_are_tried_until_one_meets_timing(run, tools, tmp_path, capsys):
    tools.fmax_mhz = {1: 29.99, 2: 12.0, 3: 30.5}
    assert run("--json") == 0
    report = json.loads(capsys.readouterr().out)
    assert tools.seeds == [1, 2, 3] and len(tools.designs) == 1
    assert (report["seed"], report["fmax_hz"], report["clock_hz"]) == (3, 30_500_000, 30_000_000)
    assert report == json.loads((tmp_path / "out/report.json").read_text())


def test_missed_timing_fails_and_leaves_no_bitstream(run, tools, tmp_path, capsys):
    tools.fmax_mhz = {1: 20.0, 2: 29.5, 3: 21.0, 4: 22.0, 5: 23.0, 9: 25.0}
    assert run() == 1
    assert "timing is not met: the system clock is 30 MHz, but with seeds 1 to 5 the design " in (
        error := capsys.readouterr().err
    )
    assert "29.50 MHz at best" in error
    assert run("--seed", "9") == 1
    assert tools.seeds == [1, 2, 3, 4, 5, 9]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["build.log"]
    assert "Critical path of seed 9" in (tmp_path / "out/build.log").read_text()


def make_card(panel_file, keys=""):
    keys += '\nboard = "colorlight-5a-75b-v8"\n[network]\nip = "192.0.2.50"\n'
    panel_file.write_text(panel_file.read_text() + keys)


def test_a_card_must_meet_timing_on_both_clocks(run, tools, panel_file, tmp_path, capsys):
    make_card(panel_file)
    tools.fmax_mhz, tools.phy_fmax_mhz = {2: 59.9}, {1: 124.9, 3: 125.5}
    assert run("--seed", "1") == 1
    error = capsys.readouterr().err
    assert "the Ethernet clock is 125 MHz, but with seed 1 the design reaches 124.90 MHz" in error
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["build.log"]

    assert run() == 0
    assert tools.seeds == [1, 1, 2, 3]
    summary = " ".join(capsys.readouterr().out.split())
    assert "Ethernet clock 125 MHz; timing is met, up to 125.5 MHz" in summary


def test_a_picture_for_a_cards_sdram_is_refused_before_it_is_read(run, tools, panel_file, capsys):
    make_card(panel_file, "chain = 16\nparallel = 8")
    assert run("--image", "nowhere.png") == 2
    assert "kept in SDRAM" in capsys.readouterr().err and tools.designs == []


def test_only_an_unchanged_build_comes_from_the_cache(plan, tools, tmp_path):
    first = build(plan, tmp_path / "first")
    again = build(plan, tmp_path / "again")
    assert (first.cached, again.cached, len(tools.designs)) == (False, True, 1)
    assert again.report == first.report and again.bitstream.read_bytes() == tools.bitstream
    assert build(plan, tmp_path, flash_image=b"needs no new netlist").cached
    assert not build(plan, tmp_path, pattern=Pattern.GRID).cached
    assert not build(plan, tmp_path, seed=2).cached


def test_another_process_finds_the_entry(run, panel_file, tmp_path):
    assert run() == 0
    command = [sys.executable, "-m", "spwm.cli", "build", panel_file, "--out", tmp_path]
    env = os.environ | {"PYTHONHASHSEED": "1"}
    assert b"from the cache" in subprocess.run(command, env=env, capture_output=True).stdout


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:100] + bytes([data[100] ^ 1]) + data[101:]],
    ids=["emptied", "flipped"],
)
def test_a_damaged_entry_is_a_miss(plan, tools, own_cache, tmp_path, damage):
    build(plan, tmp_path)
    (entry,) = (own_cache / "builds").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    again = build(plan, tmp_path)
    assert not again.cached and again.bitstream.read_bytes() == tools.bitstream


def test_a_cache_that_cannot_be_written_is_done_without(run, own_cache):
    own_cache.write_text("a file where the folder should be")
    assert run() == 0


def test_an_animation_goes_behind_the_icebreakers_bitstream(run, tools, plan, animation, tmp_path):
    assert run("--image", animation) == 0
    flash = (tmp_path / "out/top.bin").read_bytes()
    assert flash[:104_090] == tools.bitstream and flash.endswith(b"\xff" * 256)
    frames = read_flash_image(plan.panel, flash[0x19700:])
    assert [frame.picture.tolist() for frame in frames] == [RED.tolist(), BLUE.tolist()]


def test_an_ecp5_gets_the_first_frame_in_its_block_ram(run, tools, animation, capsys):
    assert run("--image", animation, "--board", "ulx3s", "--fpga", "85f") == 0
    assert "gets the first frame" in capsys.readouterr().err
    assert tools.designs[0].device == "LFE5U-85F"
    assert f"{0x0000FF:024b}" * 64 in tools.designs[0].files["top.il"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--board", "icebraker"], "did you mean icebreaker"),
        (["--board", "ulx3s", "--fpga", "99F"], "choose from 12F, 25F, 45F, 85F"),
        (["--image", "nowhere.png"], "nowhere.png"),
        (["--pattern", "plaid"], "invalid choice"),
        (["--seed", "-1"], "out of range"),
    ],
)
def test_bad_options_are_refused_before_synthesis(run, tools, options, message, capsys):
    assert run(*options) == 2
    assert message in capsys.readouterr().err and tools.designs == []


def test_an_output_folder_that_cannot_be_written_is_found_first(run, tools, tmp_path, capsys):
    (tmp_path / "out").write_text("a file")
    assert run() == 2
    assert "can't write" in capsys.readouterr().err and tools.designs == []


@pytest.mark.parametrize(
    ("board", "options", "message"),
    [
        (None, {}, "for no board"),
        ("icebreaker", {"picture": RED}, "can't be filled by a bitstream"),
        ("icebreaker", {"flash_image": bytes(16 << 20)}, "the flash has room for 16,672,768"),
        ("ulx3s", {"flash_image": b"x"}, "can't play from flash"),
    ],
)
def test_the_library_refuses_what_the_board_cannot_do(
    panel_file, tmp_path, board, options, message
):
    with pytest.raises(InputError, match=message):
        build(make_plan(load_panel(panel_file), board), tmp_path, **options)
