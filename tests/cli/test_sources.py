"""What `stream` plays, and that `--image` takes the same."""

import argparse
import io
import itertools
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from spwm.cli import build, emulate, flash, sim, sources, stream
from spwm.cli.main import main
from spwm.host import text_frames
from spwm.spec import InputError, load_panel
from tests.host.fake_board import FakeBoard, on_socket
from tests.host.test_video import save_video

PANEL = 'chip = "MBI5158"\nwidth = 32\nheight = 16\nscan = 8\n'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text(PANEL)
    for folder in ("slides", "empty"):
        Path(folder).mkdir()
    for name, level in [("1.png", 1), ("2.png", 2), ("10.png", 10), ("slides/b.png", 3)]:
        Image.new("L", (32, 16), level).save(name)
    Path("slides/a.jpg").write_bytes(b"\xff\xd8\xff")
    more = [Image.new("L", (32, 16), 5)]
    Image.new("L", (32, 16), 4).save("a.gif", save_all=True, append_images=more, duration=30)
    save_video("a.mkv", [np.full((16, 32, 3), 6, np.uint8)], [0])


def opened(line, command=stream):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    args = parser.parse_args(["p.toml", *shlex.split(line)])
    if command is stream:
        return sources.open_source(args, load_panel("p.toml")).frames
    return sources.image_frames(args, load_panel("p.toml"))


def timeline(frames):
    return [(int(picture[0, 0, 0]), seconds) for picture, seconds in frames]


def test_sources_play_in_the_order_given_with_options_between():
    line = "2.png --hold 5 a.gif a.mkv --text . --background 7,7,7 1.png --image 10.png 2.png"
    expected = [(2, 5), (4, 0.03), (5, 0.03), (6, 0.04), (7, 5), (1, 5), (10, 5), (2, 5)]
    assert timeline(opened(line)) == expected


def test_slides_last_long_enough_to_be_seen_but_a_lone_folder_is_a_film():
    assert timeline(opened("1.png 2.png")) == [(1, 3), (2, 3)]
    assert timeline(opened("?.png")) == [(1, 3), (2, 3)]
    assert timeline(opened("slides")) == [(3, 0.1)]


def test_a_line_break_can_be_typed_in_any_shell():
    [typed], [meant] = opened(r"--text 'A\nB'"), text_frames("A\nB", 32, 16)
    assert np.array_equal(typed.picture, meant.picture)


def test_a_pattern_of_names_that_no_shell_has_expanded():
    assert timeline(opened("*.png --fps 2")) == [(1, 0.5), (2, 0.5), (10, 0.5)]


@pytest.mark.parametrize("cache", [0, 1 << 20])
def test_a_bad_slide_is_skipped_and_warned_of_once(capsys, monkeypatch, cache):
    monkeypatch.setattr("spwm.host.playback._LOOP_CACHE_BYTES", cache)
    frames = itertools.islice(opened("gone.png slides empty 1.png --loop"), 6)
    assert timeline(frames) == [(3, 3), (1, 3)] * 3
    warnings = capsys.readouterr().err
    assert [warnings.count(word) for word in ("gone.png", "a.jpg", "empty holds")] == [1, 1, 1]


def test_stream_shows_slides_and_text(capsys):
    board = FakeBoard(load_panel("p.toml"))
    with on_socket(board) as port:
        words = ["slides", "--text", "100%", "--color", "red", "--fps", "100"]
        assert main(["stream", "p.toml", *words, "--port", port]) == 0
    text = next(text_frames("100%", 32, 16, colour="red")).picture
    assert board.shown == [bytes([3]) * 1536, text.tobytes()]
    assert "Warning: Skipped: slides/a.jpg" in capsys.readouterr().err.replace("\\", "/")


@pytest.mark.parametrize("command", [sim, build, flash, emulate])
@pytest.mark.parametrize("names", ["1.png", "a.gif", "a.mkv", "slides", "a.mkv 1.png", "-"])
def test_every_image_takes_what_stream_takes(monkeypatch, command, names):
    def played(option, command):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(bytes([9]) * 3072)))
        line = " ".join(f"{option} {name}" for name in names.split())
        return timeline(opened(f"{line} --fps 20", command))

    assert played("--image", command) == played("", stream) != []
    assert opened("", command) is None


def test_scrolling_text_for_the_flash_starts_in_view():
    streamed = [frame.picture for frame in opened("--text 'Far too long to fit'")]
    stored = [frame.picture for frame in opened("--text 'Far too long to fit'", flash)]
    assert np.array_equal(stored, np.roll(streamed, -31, axis=0))
    assert stored[0][:, 0].any()


def test_the_panel_files_gamma_and_the_scaling_count():
    Image.fromarray(np.tile(np.uint8([0, 255]), (32, 32))).save("stripes.png")
    Path("p.toml").write_text(f"{PANEL}[colour]\ngamma = 2.8\n")
    assert timeline(opened("stripes.png")) == [(199, 0)]
    assert timeline(opened("--image stripes.png --scaling nearest", sim)) == [(255, 0)]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("gone.png", "can't read gone.png"),
        ("empty", "holds no pictures"),
        ("gone.png empty", "none of the 2"),
        ("- 1.png", "give - alone"),
        ("1.png --hold 0", "out of range"),
        ("1.png --hold 1 --fps 1", "--fps or --hold"),
        ("1.png --font-size 8", "--font-size is for text"),
        ("1.png --text a --colour blurple", "not a colour"),
    ],
)
def test_bad_arguments(line, words):
    with pytest.raises(InputError, match=words):
        opened(line)
