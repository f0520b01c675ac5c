"""The two simulators agree, and a long run takes no more memory than a short one."""

import subprocess
import sys
import tracemalloc
from dataclasses import fields
from pathlib import Path
from threading import active_count, get_ident

import numpy as np
import pytest

from spwm.sim import Pins, VirtualBoard, simulate
from spwm.sim.engine.compiled import CompiledEngine
from tests.e2e.helpers import (
    SMALL,
    board_with_panel,
    needs_compiler,
    plan_of,
    random_picture,
    show,
    still_image,
)
from tests.packets import FRAME, STATUS, packet

pytestmark = needs_compiler

TINY = {"chip": "MBI5250", "width": 2, "height": 2, "scan": 1, "pins": {"sdo": "PMOD2.4"}}


def changes(stretches):
    """The rows that differ from the one before, however the trace was cut."""
    columns = [
        np.concatenate([getattr(p, field.name) for p in stretches]) for field in fields(Pins)
    ]
    rows = np.stack([column.astype(np.int64) for column in columns], axis=1)
    return rows[np.diff(rows[:, 1:], axis=0, prepend=-1).any(axis=1)]


@pytest.mark.slow
def test_both_give_the_same_pins_and_replies_with_flash_sdo_uart_and_spi_at_work():
    plan = plan_of(TINY)
    pictures = [random_picture(plan.panel, seed) for seed in range(3)]
    runs = {}
    for engine in ("cxxrtl", "amaranth"):
        stretches, frames = [], []
        board = board_with_panel(
            plan, flash_image=still_image(pictures[0]), engine=engine, listeners=[stretches.append]
        )
        assert board.engine == engine
        for host, picture in zip((None, board.uart, board.spi), pictures, strict=True):
            if host:
                host.send(packet(FRAME, picture))
            board.run_until(lambda: board.vsyncs > len(frames), 0.002)  # noqa: B023
            frames.append(board.model.last_frame.words.tobytes())
        board.spi.send(packet(STATUS))
        board.spi.send(bytes(36), 4e6)
        board.drain()
        replies = board.spi.receive().lstrip(b"\0")[:31], board.ask(packet(STATUS))
        runs[engine] = changes(stretches)

        assert len(set(frames)) == 3
        assert replies[0] == replies[1]
        assert replies[0][:4] == bytes([0xA5, 1, 0, 2])
    np.testing.assert_array_equal(runs["cxxrtl"], runs["amaranth"])


@pytest.mark.slow
def test_both_write_the_same_waveform_with_internal_signals(tmp_path):
    plan = plan_of({"chip": "FM6363", "width": 2, "height": 2, "scan": 2}, "ulx3s")
    for engine in ("cxxrtl", "amaranth"):
        options = {"sweeps": 2, "engine": engine, "internals": True}
        assert show(plan, random_picture(plan.panel), tmp_path / engine, **options).passed
    compiled, interpreted = (file.read_text() for file in tmp_path.glob("*/pins.vcd"))
    assert "$scope module scanner $end" in compiled
    assert compiled == interpreted


def test_pins_do_not_depend_on_where_a_run_is_cut():
    runs = []
    for step in (20_000, 125):
        stretches = []
        board = VirtualBoard(plan_of(SMALL), listeners=[stretches.append])
        board.uart.send(packet(FRAME, random_picture(board.plan.panel)))
        while board.clocks < 100_000:
            board.run(step)
        runs.append(changes(stretches))
        assert board.vsyncs
    np.testing.assert_array_equal(*runs)


def test_running_ahead_on_another_core_changes_no_file(tmp_path, monkeypatch):
    plan, threads = plan_of(SMALL), set()
    run = CompiledEngine.run
    monkeypatch.setattr(CompiledEngine, "run", lambda *a: threads.add(get_ident()) or run(*a))
    monkeypatch.chdir(tmp_path)
    files = []
    for _ in range(2):
        assert show(plan, random_picture(plan.panel), "out", sweeps=150).passed
        files.append({path.name: path.read_bytes() for path in Path("out").iterdir()})
        monkeypatch.setattr(VirtualBoard, "_run_ahead", lambda *_: None)
    assert len(threads) > 1 and files[0] == files[1]


def test_a_thread_that_outlives_the_main_one_can_simulate():
    program = f"""
import threading
from spwm.sim import simulate
from spwm.spec import make_plan, parse_panel

def work():
    threading.main_thread().join()
    print(simulate(make_plan(parse_panel({SMALL!r}), "icebreaker"), sweeps=100).passed)

threading.Thread(target=work).start()
"""
    assert subprocess.check_output([sys.executable, "-P", "-c", program]).strip() == b"True"


def test_the_slow_engine_reports_its_progress():
    def progress(what, fraction):
        if what == "Simulating" and fraction:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(plan_of(TINY), sweeps=1, engine="amaranth", progress=progress)


def test_an_interruption_while_running_ahead_leaves_no_thread(tmp_path):
    plan, before = plan_of(SMALL), active_count()

    def progress(*_):
        if active_count() > before:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        show(plan, random_picture(plan.panel), tmp_path, sweeps=100, progress=progress)
    assert active_count() == before and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_memory_does_not_grow_with_simulated_time(tmp_path):
    plan = plan_of(SMALL)
    peaks = []
    for sweeps in (300, 1200):
        tracemalloc.start()
        assert show(plan, random_picture(plan.panel), tmp_path, sweeps=sweeps).passed
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
