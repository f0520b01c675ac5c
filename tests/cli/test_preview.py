"""`--port preview`, with a view that keeps what it is shown."""

import socket
import sys
import threading
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from spwm.cli.main import main
from spwm.host.bridge.ddp import DdpReceiver
from tests.host.fake_board import Clock, noise
from tests.host.senders import ledfx_ddp

PANEL = 'chip = "MBI5158"\nwidth = 32\nheight = 16\nscan = 8\n'
GAPPED = PANEL + "chain = 2\n[wall]\npanels = [{panel=1, x=0, y=0}, {panel=2, x=40, y=0}]\n"


class Film:
    def __init__(self):
        self.pictures, self.closed, self.stays_open = [], False, lambda: True

    def show(self, picture):
        self.pictures.append(picture)

    def update(self, caption):
        return self.stays_open()

    def close(self):
        self.closed = True


@pytest.fixture(autouse=True)
def panel_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    Path("p.toml").write_text(PANEL)


@pytest.fixture
def film(monkeypatch):
    monkeypatch.setattr("spwm.cli.preview._open_view", lambda *arguments: film)
    film, clock = Film(), Clock()
    for module in ("cli.preview", "host.playback"):
        monkeypatch.setattr(f"spwm.{module}.time", clock)
    return film


def stream(*arguments):
    return main(["stream", "p.toml", "--port", "preview", *arguments])


def save_gif():
    first, *rest = (Image.new("L", (32, 16), level) for level in (10, 20, 30))
    first.save("a.gif", save_all=True, append_images=rest, duration=100)


def test_an_animation_plays(film, capsys):
    save_gif()
    assert stream("a.gif") == 0
    assert [picture[0, 0, 0] for picture in film.pictures] == [0, 10, 20, 30] and film.closed
    assert capsys.readouterr().out.startswith("Sent 3 frames to preview")


def test_closing_the_window_ends_a_loop(film):
    save_gif()
    film.stays_open = lambda: len(film.pictures) < 4
    assert stream("a.gif", "--loop") == 0 and film.closed


def test_gaps_are_dark_and_brightness_is_a_share_of_the_light(film):
    Path("p.toml").write_text(GAPPED)
    assert stream("--outputs", "on", "--brightness", "50%") == 0
    assert film.pictures[-1][0, :, 0].tolist() == [186] * 32 + [0] * 8 + [186] * 32


def test_a_preview_has_the_size_of_the_tiles(film):
    Image.fromarray(picture := noise(1, 32, 32)).save("a.png")
    assert stream("a.png", "--port", "Preview", "--columns", "1") == 0
    assert np.array_equal(film.pictures[-1], picture)


def test_a_bridge_shows_what_it_is_sent(film, monkeypatch, capsys):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        monkeypatch.setattr(DdpReceiver, "default_port", free.getsockname()[1])

    def listening():
        ledfx_ddp(DdpReceiver.default_port, noise(1))
        return nullcontext(threading.Event())

    monkeypatch.setattr("spwm.cli.bridge._stop_signals", listening)
    film.stays_open = lambda: not np.array_equal(film.pictures[-1], noise(1))
    assert main(["bridge", "p.toml", "--port", "preview", "--ddp"]) == 0
    assert "DDP: 1 frame from 2 datagrams" in capsys.readouterr().out


def test_settings_alone_are_nothing_to_preview(capsys):
    assert stream("--brightness", "1") == 2
    assert "name a picture or a pattern" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 can lack a display")
def test_with_no_screen_it_says_so_and_plays(capsys):
    assert stream("--pattern", "grid") == 0
    assert "no terminal" in capsys.readouterr().err
    assert stream("--pattern", "grid", "--view", "window") == 1
