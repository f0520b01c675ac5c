"""`stream`, `bridge` and `status` against a fake board."""

import io
import json
import re
import runpy
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, nullcontext
from pathlib import Path
from unittest import mock

import pytest
from PIL import Image

from spwm.cli.linking import live_line
from spwm.cli.main import main
from spwm.host.bridge.artnet import ArtNetReceiver
from spwm.host.bridge.ddp import DdpReceiver
from spwm.host.bridge.e131 import E131Receiver
from spwm.spec import load_panel
from tests.host.bridge.datagrams import art_dmx
from tests.host.fake_board import (
    Clock,
    FakeBoard,
    current_board,
    eventually,
    faults_page,
    noise,
    on_socket,
)
from tests.host.fake_card import FakeCard, on_udp
from tests.host.senders import ledfx_ddp, sacn_e131, send_datagrams, stupid_artnet

PANEL = 'chip = "MBI5158"\nwidth = 32\nheight = 16\nscan = 8\n'
NETWORK = '[network]\nip = "127.0.0.1"\n'
LEVELS = "--brightness", "20%", "--gain", "0.5"
SETTINGS = {2: 51, 5: 0b011011, 6: 0b011011, 7: 0b011011}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text(PANEL)
    return current_board(load_panel("p.toml"))


def run(board, command, *arguments):
    with on_socket(board) as port:
        return main([command, "p.toml", "--port", port, *arguments])


def save_gif(levels):
    first, *rest = (Image.new("L", (32, 16), level) for level in levels)
    first.save("a.gif", save_all=True, append_images=rest, duration=20, loop=0)


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", "spwm.cli", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_still_with_settings(board, capsys):
    Image.fromarray(noise(1)).save("a.png")
    assert run(board, "stream", "--brightness", "20%", "--gain", "0.5", "a.png") == 0
    assert board.shown == [noise(1).tobytes()]
    assert board.settings == {2: 51, 5: 0b011011, 6: 0b011011, 7: 0b011011}
    assert capsys.readouterr().out.startswith("Sent 1 frame to socket://")


def test_a_gif_plays_once(board, capsys):
    save_gif([10, 20, 30])
    assert run(board, "stream", "a.gif") == 0
    assert [frame[0] for frame in board.shown] == [10, 20, 30]
    assert "frames/s" in capsys.readouterr().out


def number(port):
    return int(port.rpartition(":")[2])


def await_line(pipe, words):
    while words not in (line := pipe.readline()):
        assert line, f"it ended before saying {words!r}"


@posix_only
@pytest.mark.parametrize("levels", [[10, 20, 30], [10]], ids=["animation", "still"])
def test_a_loop_outlasts_an_unplugged_board(board, levels):
    save_gif(levels)
    plug, count = on_socket(board), 7 if len(levels) > 1 else 1
    port, wait = plug.__enter__(), ["--wait"] * (count == 1)
    with started("stream", "p.toml", "a.gif", "--loop", *wait, "--port", port, *LEVELS) as stream:
        eventually(lambda: len(board.shown) >= count)
        plug.__exit__(None, None, None)
        assert [frame[0] for frame in board.shown[:count]] == (3 * levels)[:count]
        await_line(stream.stderr, "unplugged")
        board.power_on()
        with on_socket(board, number(port)):
            eventually(lambda: len(board.shown) >= count)
            assert board.settings == SETTINGS
            stream.send_signal(signal.SIGINT)
            _, errors = stream.communicate(timeout=30)
    assert stream.returncode == 130 and "Traceback" not in errors


def test_a_looped_still_is_sent_once_and_the_script_goes_on(board, capsys):
    save_gif([10])
    assert run(board, "stream", "a.gif", "--loop") == 0
    assert len(board.shown) == 1 and "--wait" in capsys.readouterr().err


def test_looped_text_stays_though_it_does_not_scroll(board, monkeypatch):
    def rest(tiling, seconds):
        if seconds > 1000:
            raise KeyboardInterrupt

    monkeypatch.setattr("spwm.host.tiling.Tiling.rest", rest)
    assert run(board, "stream", "--text", "Hi", "--loop") == 130


def test_a_week_of_progress_makes_a_short_log(monkeypatch, capsys):
    monkeypatch.setattr("spwm.cli.linking.time", clock := Clock())
    with live_line() as show:
        for second in range(0, 7 * 86_400, 5):
            show(f"{second} frames")
            clock.sleep(5)
    lines = capsys.readouterr().err.splitlines()
    assert lines[:2] == ["5 frames", "10 frames"] and 7 * 24 < len(lines) < 9 * 24


def test_a_show_outlasts_its_log(monkeypatch):
    log = mock.Mock(isatty=lambda: False, write=mock.Mock(side_effect=BrokenPipeError))
    monkeypatch.setattr("spwm.cli.linking.time", clock := Clock())
    monkeypatch.setattr(sys, "stderr", log)
    with live_line() as show:
        clock.sleep(5)
        show("1 frame")
    assert log.write.called


def test_a_missing_board_is_an_error_unless_it_is_waited_for(board, capsys):
    save_gif([10, 20])
    with on_socket(board) as port:
        pass
    assert main(["stream", "p.toml", "a.gif", "--loop", "--port", port]) == 1
    with started("stream", "p.toml", "a.gif", "--wait", "--port", port) as stream:
        await_line(stream.stderr, "Waiting for")
        with on_socket(board, number(port)):
            assert stream.wait(30) == 0
    assert [frame[0] for frame in board.shown] == [10, 20]


def test_a_single_play_ends_when_its_board_goes(board, capsys, monkeypatch):
    monkeypatch.setattr("spwm.host.connection._VIRTUAL_SILENCE_SECONDS", 0.2)
    save_gif([10, 20, 30])
    board.spoil = lambda opcode: len(board.shown) == 1
    assert run(board, "stream", "a.gif") == 1
    assert capsys.readouterr().err.count("has not answered") == 1


def test_a_picture_is_tiled_over_cards(board, capsys):
    Path("p.toml").write_text(PANEL + NETWORK)
    Image.fromarray(picture := noise(1, 32, 32)).save("a.png")
    top, bottom = FakeCard(board.panel), FakeCard(board.panel, offset=1536)
    with on_udp(top) as first, on_udp(bottom) as second:
        ports = ["--port", first, "--port", second, "--columns", "1"]
        assert main(["stream", "p.toml", "a.png", *ports, *LEVELS]) == 0
        assert main(["stream", "p.toml", "--pattern", "grid", *ports]) == 0
    assert (top.shown, bottom.shown) == ([picture[:16].tobytes()], [picture[16:].tobytes()])
    assert top.settings == bottom.settings == SETTINGS | {3: 5}
    assert f"Sent 1 frame to {first}, {second}." in capsys.readouterr().out


def test_the_status_of_a_card(board, capsys):
    Path("p.toml").write_text(PANEL + NETWORK)
    card = FakeCard(board.panel, offset=30)
    card.counters = [70_000, 0, 3, 4, 5, 6, 7]
    with on_udp(card) as port:
        assert main(["status", "p.toml", "--port", port, "--json"]) == 0
        report = json.loads(capsys.readouterr().out)
        assert main(["status", "p.toml", "--port", port]) == 0
    assert report["packets"].pop("other_packets") >= 2
    names = "pixel_packets", "damaged", "overrun", "foreign", "unsupported", "outside"
    assert report["packets"] == dict(zip(names, [70_000, 3, 4, 5, 6, 7], strict=True))
    assert (report["ddp_offset"], report["chip"], report["diagnostics"]) == (30, "MBI5158", None)
    text = capsys.readouterr().out
    assert re.search(r"pixel_packets +70,000", text) and re.search(r"damaged +3 .*FCS", text)


def test_raw_frames(board, monkeypatch):
    frames = [noise(seed).tobytes() for seed in range(4)]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"".join(frames))))
    assert run(board, "stream", "-") == 0
    assert board.shown == frames


@pytest.mark.parametrize(("arguments", "code"), [("--pattern RAMP", 2), ("--outputs off", 7)])
def test_patterns(board, arguments, code):
    assert run(board, "stream", *arguments.split()) == 0
    assert board.settings == {3: code}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("stream", "nothing to send"),
        ("stream missing.png", "can't read missing.png"),
        ("stream a.gif --pattern bars", "give one"),
        ("stream a.gif --fps 0", "out of range"),
        ("stream a.gif --size 4x4", "raw frames"),
        ("stream --brightness 128", "0% to 100%"),
        ("stream --gain 9", "out of range"),
        ("stream --gain 1,1", "2 gains"),
        ("status --timeout -1", "out of range"),
        ("stream a.gif --port no-such-port", "named twice"),
        ("stream a.gif --port preview", "whole picture"),
        ("stream a.gif --view window", "--port preview"),
        ("bridge --ddp a:b", "HOST:PORT"),
        ("bridge --columns 2", "can't fill"),
        ("bridge --e131 0 --e131-universe 0", "1 to 63999"),
        ("bridge --ddp 0 --multicast", "is for E1.31"),
    ],
)
def test_bad_input_is_refused_before_the_port_is_opened(board, capsys, arguments, words):
    save_gif([1, 2])
    command, *rest = arguments.split()
    assert main([command, "p.toml", "--port", "no-such-port", *rest]) == 2
    assert words in capsys.readouterr().err


def test_status_with_no_return(board, capsys):
    board.frames, board.errors = 7, 2
    assert run(board, "status", "--json") == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["frames"], report["errors"], report["diagnostics"]) == (7, 2, None)
    assert not Path("out").exists()


def test_status_names_and_draws_a_failed_led(board, capsys):
    Path("p.toml").write_text(PANEL + '[pins]\nsdo = "pmod2.1"\n')
    levels = [bit != 32 * 3 + 5 for bit in range(256)]
    board = FakeBoard(load_panel("p.toml"), page=faults_page([(2, 0)], levels))
    assert run(board, "status") == 1
    text = capsys.readouterr().out
    assert "2 chips; the registers read back as written" in text
    assert "red LED at x=5, y=3 is open" in text
    assert Image.open("out/faults.png").format == "PNG"
    assert run(board, "status", "--json") == 1
    assert json.loads(capsys.readouterr().out)["diagnostics"]["failed_leds"] == [
        {"x": 5, "y": 3, "colour": "red", "fault": "open"}
    ]


@posix_only
def test_a_bridge_tiles_three_protocols_over_two_boards(board):
    right = current_board(board.panel)
    options = ["--ddp", "0", "--artnet", "0", "--e131", "0"]
    with on_socket(board) as first, on_socket(right) as second:
        with started("bridge", "p.toml", "--port", first, "--port", second, *options) as bridge:
            lines = [bridge.stdout.readline() for _ in range(4)]
            ports = [int(re.search(r": 127\.0\.0\.1:(\d+)", line)[1]) for line in lines[:3]]
            assert lines[3].startswith("Picture: 64x16")
            for seed, send in enumerate([ledfx_ddp, stupid_artnet, sacn_e131]):
                picture = noise(seed, 64, 16)
                send_datagrams(ports[seed], b"junk")
                send(ports[seed], picture)
                eventually(lambda p=picture: board.shows(p[:, :32]) and right.shows(p[:, 32:]))
            bridge.send_signal(signal.SIGINT)
            report, errors = bridge.communicate(timeout=30)
    assert bridge.returncode == 0, errors
    assert len(re.findall(r"1 frame from \d+ datagrams, 1 malformed", report)) == 3


@posix_only
def test_a_bridge_follows_xlights_and_outlasts_an_unplugged_board(board):
    plug, data = on_socket(board), noise(1).tobytes()
    port = plug.__enter__()
    with started("bridge", "p.toml", "--artnet", "0", "--port", port, *LEVELS) as bridge:
        udp_port = int(re.search(r":(\d+) ", bridge.stdout.readline())[1])
        send_datagrams(udp_port, *(art_dmx(1 + n, data[510 * n :][:510]) for n in range(4)))
        await_line(bridge.stderr, "--artnet-universe 1")
        eventually(lambda: board.shown == [data])
        plug.__exit__(None, None, None)
        await_line(bridge.stderr, "unplugged")
        board.power_on()
        with on_socket(board, number(port)):
            eventually(lambda: board.shown == [data])
            assert board.settings == SETTINGS
            bridge.terminate()
            assert bridge.wait(30) == 0


@pytest.mark.parametrize(
    ("busy", "options", "status"),
    [([2], [], 0), ([0, 2], [], 0), ([0, 1, 2], [], 1), ([2], ["--e131", "--artnet"], 1)],
)
def test_a_busy_port_ends_a_bridge_only_if_it_was_asked_for(
    board, capsys, monkeypatch, busy, options, status
):
    stop = threading.Event()
    stop.set()
    monkeypatch.setattr("spwm.cli.bridge._stop_signals", lambda: nullcontext(stop))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        for index, kind in enumerate([DdpReceiver, ArtNetReceiver, E131Receiver]):
            monkeypatch.setattr(kind, "default_port", taken.getsockname()[1] * (index in busy))
        assert run(board, "bridge", *options) == status
    out, errors = capsys.readouterr()
    assert "Disable Network Bridge Monitoring" in errors
    if not status:
        assert errors.count("Warning") == len(busy) and "Art-Net: 127" in out and "E1.31" not in out


def test_the_example(board):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/stream_plasma.py"))
    with on_socket(board) as port:
        example["main"]("p.toml", port, "3")
    assert len(set(board.shown)) == 3
