"""`stream`, `bridge` and `status`, each a process of its own, against the emulated board."""

import json
import math
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from PIL import Image

from spwm.cli import emulate
from spwm.cli.main import main
from spwm.host import connect, flash_image
from spwm.sim.virtual.emulator import Emulator
from spwm.sim.virtual.port import open_port
from spwm.spec import Pattern
from spwm.spec.patterns import draw_pattern
from tests.e2e.helpers import SMALL, as_shown, needs_compiler, plan_of, random_picture
from tests.host.senders import SENDERS
from tests.packets import FRAME, packet

pytestmark = needs_compiler

PATIENCE = 120  # seconds; only a failing test waits so long
SPWM = [sys.executable, "-m", "spwm.cli"]
PLAN = plan_of(SMALL)


@contextmanager
def emulating(plan=PLAN, tcp=False, **options):
    """Yields the port's name and the list of the pictures shown, once there is one."""
    shown, stop = [], threading.Event()
    with closing(open_port(tcp=tcp)) as port:
        emulator = Emulator(plan, port, shown.append, **options)

        def serve():
            while not stop.is_set():
                emulator.step()

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            wait_for(lambda: shown)
            yield port.name, shown
        finally:
            stop.set()
            thread.join()
    assert not emulator.model.violation_counts


@contextmanager
def running(*arguments, stderr=None):
    command = [*SPWM, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def spwm(*arguments):
    command = [*SPWM, *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=PATIENCE)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def distinct_picture(seed, plan=PLAN):
    """One whose every byte can be told from its light."""
    return as_shown(random_picture(plan.panel, seed), plan.panel.mode.depth)


@pytest.mark.parametrize("tcp", [False, True], ids=["pty", "socket"])
def test_a_gif_arrives_frame_for_frame(tcp, panel_file, tmp_path):
    frames = [distinct_picture(seed) for seed in range(8)]
    first, *rest = (Image.fromarray(frame).quantize() for frame in frames)
    first.save(tmp_path / "in.gif", save_all=True, append_images=rest, duration=20)
    with emulating(tcp=tcp) as (port, shown):
        assert spwm("stream", panel_file, tmp_path / "in.gif", "--port", port).returncode == 0
        assert len(shown) == 1 + len(frames)
        with connect(PLAN.panel, port) as link:
            summary = link.status()
    np.testing.assert_array_equal(shown, [draw_pattern(Pattern.BARS, 32, 8), *frames])
    assert (summary.frames, summary.dropped, summary.errors) == (8, 0, 0)


def test_real_senders_arrive_byte_for_byte_through_the_bridge(panel_file):
    addresses = [f"--{protocol}=127.0.0.1:0" for protocol in ("ddp", "artnet", "e131")]
    with (
        emulating() as (port, shown),
        running("bridge", panel_file, "--port", port, *addresses) as bridge,
    ):
        lines = "".join(bridge.stdout.readline() for _ in addresses)
        ports = dict(re.findall(r"(\S+): 127\.0\.0\.1:(\d+)", lines))
        for seed, (send, protocol) in enumerate(SENDERS.items()):
            picture = distinct_picture(seed)
            send(int(ports[protocol]), picture)
            wait_for(lambda: np.array_equal(shown[-1], picture))  # noqa: B023


def test_a_client_that_dies_mid_frame_or_never_waits_spoils_nothing():
    frames = [distinct_picture(seed) for seed in range(4)]
    with emulating() as (port, shown):
        with serial.serial_for_url(port) as client:
            client.write(packet(FRAME, frames[0])[:300])
        with serial.serial_for_url(port) as client:
            client.write(b"".join(packet(FRAME, frame) for frame in frames[1:]))
        wait_for(lambda: len(shown) == 4)
    np.testing.assert_array_equal(shown[1:], frames[1:])


def test_a_frame_is_exact_after_a_part_of_a_cycle():
    picture, shown, sent = distinct_picture(0), [], []
    port = SimpleNamespace(read=lambda *_: sent.pop() if sent else b"", write=None)
    emulator = Emulator(PLAN, port, shown.append)
    while not shown:
        emulator.step()
    sent.append(packet(FRAME, picture))
    began = emulator.board.clocks
    while len(shown) < 2:
        emulator.step()
    np.testing.assert_array_equal(shown[1], picture)
    assert emulator.board.clocks - began < PLAN.cycle_clocks


def test_settings_change_the_light():
    with emulating() as (port, shown), connect(PLAN.panel, port) as link:
        shown.clear()
        link.set_pattern(Pattern.ALL_ON)
        wait_for(lambda: len(shown) == 1)
        link.set_brightness(0.5)
        wait_for(lambda: len(shown) == 2)
        link.set_gain([0.5, 1.0, 1.0])
        wait_for(lambda: len(shown) == 3)
    assert np.unique(shown[0]).tolist() == [255]
    half = 255 * 0.5 ** (1 / 2.2)
    np.testing.assert_allclose(shown[1], half, atol=1)
    np.testing.assert_allclose(shown[2][..., 0] / shown[2][..., 1], half / 255, atol=0.01)


def test_the_flash_plays_even_frames_that_are_shorter_than_a_cycle():
    frames = [np.full((8, 32, 3), level, np.uint8) for level in (100, 160, 220)]
    image = flash_image(PLAN.panel, zip(frames, (0.006, 0.001, 0.006), strict=True))
    with emulating(flash_image=image) as (_, shown):
        wait_for(lambda: len(shown) >= 6)
    np.testing.assert_allclose(shown[:6], frames * 2, atol=1)


def test_a_view_draws_each_picture_however_soon_it_comes(panel_file, tmp_path, monkeypatch):
    calls = []
    view = SimpleNamespace(
        show=lambda picture: calls.append("show"),
        update=lambda caption: calls.append("update") or calls.count("show") < 4,
        close=lambda: calls.append("close"),
    )
    monkeypatch.setattr(emulate, "_open_view", lambda *_: view)
    monkeypatch.setattr(emulate, "_CAPTION_SECONDS", math.inf)
    first, second = (Image.fromarray(distinct_picture(seed)) for seed in range(2))
    first.save(tmp_path / "in.gif", save_all=True, append_images=[second], duration=20)
    assert main(["emulate", panel_file, f"--image={tmp_path}/in.gif", f"--out={tmp_path}"]) == 0
    assert calls == ["show", *["show", "update"] * 3, "close"]


def test_the_command_plays_its_image_and_status_finds_its_open_led(panel_file, tmp_path):
    picture, out = distinct_picture(0), tmp_path / "out"
    Image.fromarray(picture).save(tmp_path / "in.png")
    options = ["--image", tmp_path / "in.png", "--fault", "open:21,6,blue", "--out", out]
    with running("emulate", panel_file, *options, stderr=subprocess.STDOUT) as emulator:
        label, port = emulator.stdout.readline().split()
        assert label == "port:"
        wait_for((out / "shown.png").exists)
        picture[6, 21, 2] = 0
        np.testing.assert_array_equal(Image.open(out / "shown.png"), picture)

        status = spwm("status", panel_file, "--port", port, "--json", "--out", tmp_path)
        assert status.returncode == 1
        assert json.loads(status.stdout)["diagnostics"]["failed_leds"] == [
            {"x": 21, "y": 6, "colour": "blue", "fault": "open"}
        ]
        emulator.terminate()
        assert re.search(r"\d+ times slower than real time", emulator.stdout.read())
        assert emulator.wait() == 0 or os.name != "posix"
    assert [path.name for path in out.iterdir()] == ["shown.png"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"chip": "MBI5042", "width": 16, "height": 2, "scan": 2},
        {"chip": "FM6373", "width": 256, "height": 72, "scan": 36, "rows": {"driver": "shift"}},
    ],
    ids=["no SRAM", "one frame store"],
)
def test_a_board_that_refuses_frames_while_busy_loses_none(settings):
    plan = plan_of(settings)
    frames = [distinct_picture(seed, plan) for seed in range(3)]
    with emulating(plan) as (port, shown), connect(plan.panel, port) as link:
        for frame in frames:
            link.show(frame)
        wait_for(lambda: len(shown) == 4)
    np.testing.assert_array_equal(shown[1:], frames)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"chip": "MBI5353"},
        {"chip": "MBI5050", "timing": {"gclk": "dclk"}},
        {"chip": "ICN2053"},
        {"chip": "DP3264"},
    ],
    ids=["asleep", "tied", "counted", "row pulse"],
)
def test_every_kind_of_chip_shows_frames_that_last_a_pass_or_two(settings):
    plan = plan_of({"width": 16, "height": 8, "scan": 8} | settings)
    frames = [distinct_picture(seed, plan) for seed in range(3)]
    frames[1][:] = 0
    shown = []
    image = flash_image(plan.panel, [(frame, 0.003) for frame in frames])
    emulator = Emulator(plan, SimpleNamespace(read=lambda *_: b""), shown.append, flash_image=image)
    while emulator.board.seconds < 0.03:
        emulator.step()
    first = next(at for at, picture in enumerate(shown) if picture.any())
    np.testing.assert_array_equal(shown[first:][:6], frames * 2)
