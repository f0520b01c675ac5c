"""The board's hosts, time base and cache, round a controller that only loops its pins back."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory

from spwm.gateware.controller import Probe
from spwm.gateware.link.player import FlashPins
from spwm.gateware.link.spi import SpiPins
from spwm.gateware.link.uart import UartPins
from spwm.gateware.ports import PanelPins
from spwm.sim import VirtualBoard
from spwm.spec import InputError, ToolError, load_panel, make_plan
from tests.e2e.helpers import needs_compiler, plan_of

PLAN = plan_of({"chip": "MBI5158", "width": 16, "height": 2, "scan": 1}, timing={"gclk": "max"})
ENGINES = ["amaranth", pytest.param("cxxrtl", marks=needs_compiler)]


class Loopback(wiring.Component):
    """It also runs DCLK at the full rate, shows RX on GCLK, and plays a RAM on SDI."""

    def __init__(self, contents):
        self._contents = contents
        ports = {"uart": UartPins, "spi": SpiPins, "flash": FlashPins, "probe": Probe}
        ports["panel"] = PanelPins(PLAN.panel)
        super().__init__({name: wiring.Out(signature) for name, signature in ports.items()})

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = ram = Memory(shape=6, depth=4, init=self._contents)
        read, write, address = ram.read_port(domain="comb"), ram.write_port(), Signal(2)
        m.d.sync += address.eq(address + 1)
        m.d.comb += [
            self.uart.tx.eq(self.uart.rx),
            self.spi.cipo.eq(~self.spi.copi),
            self.panel.dclk.eq(0b10),
            self.panel.gclk.eq(self.uart.rx),
            self.panel.sdi.eq(read.data),
            read.addr.eq(address),
            write.en.eq(self.spi.select),
        ]
        return m


def trace(engine, clocks, contents=(), send=b"", progress=None):
    stretches = []
    board = VirtualBoard(
        PLAN,
        controller=Loopback(contents),
        engine=engine,
        listeners=[stretches.append],
        progress=progress,
    )
    board.uart.send(send)
    board.run(clocks)
    (pins,) = stretches
    return pins


@pytest.mark.parametrize("engine", ENGINES)
def test_bytes_come_back_however_the_run_is_cut(engine):
    board = VirtualBoard(PLAN, controller=Loopback(()), engine=engine)
    data = bytes([0, 0xFF, 0x55, 0xAA, 0x01, 0x80])
    for step in (1, 7, 1000):
        board.uart.send(data)
        board.spi.send(data[:2])
        board.spi.send(data[2:], 2e6)
        while board.uart.clocks_left or board.spi.clocks_left:
            board.run(step)
        board.run(3)
        assert board.uart.receive() == data
        assert board.spi.receive() == bytes(byte ^ 0xFF for byte in data)


def test_times_and_the_baud_rate_are_true():
    assert (PLAN.clock_hz, PLAN.baud) == (33_000_000, 12_000_000)
    pins = trace("amaranth", 1500, send=b"\x55" * 50)
    np.testing.assert_array_equal(pins.time, np.rint(np.arange(3000) * 1e12 / 66e6))
    edges = pins.time[1:][np.diff(pins.gclk) != 0]
    assert len(edges) == 500
    assert np.abs(edges - edges[0] - np.arange(500) * 1e12 / 12e6).max() < 1e12 / 66e6


def test_spi_runs_at_30_mhz():
    board = VirtualBoard(PLAN, controller=Loopback(()), engine="amaranth")
    board.spi.send(bytes(30_000))
    assert board.spi.clocks_left / 33e6 == pytest.approx(8e-3, abs=4e-6)


def test_what_cannot_run_is_refused():
    with pytest.raises(InputError, match="give make_plan a board"):
        VirtualBoard(make_plan(load_panel("mbi5050")))
    with pytest.raises(InputError, match="unknown engine"):
        VirtualBoard(PLAN, engine="verilator")
    with pytest.raises(ToolError, match="didn't respond"):
        VirtualBoard(PLAN, controller=Loopback(()), engine="amaranth").run_until(bool, 1e-6)


def compiles(contents):
    """Whether a run had to compile. It must play its own RAM either way."""
    steps = []
    pins = trace("cxxrtl", 4, contents, progress=lambda what, _: steps.append(what))
    assert pins.sdi[::2].tolist() == contents
    return bool(steps)


@needs_compiler
def test_the_cache_ignores_ram_contents_and_damaged_entries(tmp_path, monkeypatch):
    monkeypatch.setenv("SPWM_CACHE", str(tmp_path))
    assert compiles([1, 2, 3, 4])
    assert not compiles([63, 0, 32, 7])

    (entry,) = (tmp_path / "sim").iterdir()
    sound = entry.read_bytes()
    entry.unlink()  # the process has it mapped, so it must not be written in place
    entry.write_bytes(sound[: len(sound) // 2])
    assert compiles([5, 6, 7, 8])
    assert not compiles([5, 6, 7, 8])


@pytest.mark.slow
@needs_compiler
def test_runs_can_fill_one_cache_at_once_or_do_without(tmp_path, monkeypatch):
    monkeypatch.setenv("SPWM_CACHE", str(tmp_path))
    with ThreadPoolExecutor() as pool:
        assert any(list(pool.map(compiles, ([n, 1, 2, 3] for n in range(3)))))
    assert not compiles([9, 9, 9, 9])

    (tmp_path / "file").touch()
    monkeypatch.setenv("SPWM_CACHE", str(tmp_path / "file"))
    assert compiles([1, 2, 3, 4])


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
def test_a_compiler_that_fails_is_quoted(tmp_path, monkeypatch):
    compiler = tmp_path / "broken c++"
    compiler.write_text('#!/bin/sh\n[ "$1" = --version ] && exit\necho no headers >&2\nexit 1\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    with pytest.raises(ToolError, match=r"(?s)no headers.*--engine amaranth"):
        trace("auto", 1)
