"""Where `identify` shows its probes: on a real board, or on a simulated one."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spwm.host import Link, connect
from spwm.host.identify.designs import Probe
from spwm.host.session import Session
from spwm.sim.model import Cycle, Hardware, PanelModel, Pass
from spwm.sim.shown import arrange
from spwm.sim.virtual.board import VirtualBoard
from spwm.spec import DeviceError, InputError, Panel
from spwm.spec.files import write_whole
from spwm.spec.link import Pattern

from . import common, flash

_CONNECT_ATTEMPTS = 3  # a programmer gives the serial port back a moment after it ends
_CONNECT_PAUSE_SECONDS = 1.0
_VIRTUAL_SILENCE_SECONDS = 600
_IDLE_CLOCKS = 4096
_WATCHED_PASSES = 2
_MOST_LOOKS = 100


class RealBench:
    """Each design is written into `folder`, and given to `spwm flash` with `flash_options`.

    `request` has the person do something, and returns when that is done.
    """

    def __init__(
        self,
        folder: Path,
        flash_options: Sequence[str],
        request: Callable[[str], None],
        port: str | None,
        timeout: float | None,
    ) -> None:
        self._file = folder.absolute() / "design.toml"
        parser = argparse.ArgumentParser(exit_on_error=False)
        flash.add_arguments(parser)
        own = [str(self._file), f"--out={self._file.parent}", "--pattern=all-off"]
        try:
            self._flash_arguments = parser.parse_args([*own, *flash_options])
        except argparse.ArgumentError as error:
            raise InputError(str(error), "`spwm flash --help` describes it.") from error
        self._request, self._port, self._timeout = request, port, timeout
        self._link: Link | None = None

    def load(self, probe: Probe) -> None:
        self.close()
        write_whole(self._file, probe.source)
        self._flash_arguments.board = probe.plan.board  # a board file's, less its SDO returns
        self._request("\nSwitch the panel off: the board's pins float while it is programmed.")
        with redirect_stdout(sys.stderr):
            flash.run(self._flash_arguments)
        self._link = self._connect(probe)
        if self._link.outdated:
            raise DeviceError(
                "the board still runs the design before this one",
                "check the programmer's messages, and add --resume.",
            )
        self._request("Switch the panel on, and off again if it stays bright for over a second.")

    def _connect(self, probe: Probe) -> Link:
        attempt = partial(
            connect, self._file, self._port, board=probe.plan.board, timeout=self._timeout
        )
        for _ in range(_CONNECT_ATTEMPTS - 1):
            with suppress(DeviceError):
                return attempt()
            time.sleep(_CONNECT_PAUSE_SECONDS)
        return attempt()

    def show(self, probe: Probe) -> None:
        assert self._link is not None
        self._link.show(probe.frame)
        self._link.flush()

    def close(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            link.close()


class VirtualBench:
    """The gateware of each design, wired to a model of `panel`.

    `look` gets the light of each probe: the share of the time for which each LED is lit, as
    height x width x RGB.
    """

    def __init__(self, panel: Panel, look: Callable[[NDArray[np.float64]], None]) -> None:
        self._panel, self._look = panel, look
        self._hardware = Hardware.of(panel)
        self._lines_lit = np.zeros(self._hardware.shape)  # in the cycles that have ended
        self._passes = 0
        self._running: tuple[VirtualBoard, Link] | None = None

    def load(self, probe: Probe) -> None:
        model = PanelModel(
            self._hardware, on_pass=self._add_pass, on_cycle=self._add_cycle, max_commands=0
        )
        with common.progress() as progress:
            board = VirtualBoard(probe.plan, model, pattern=Pattern.ALL_OFF, progress=progress)
        session = Session(_Wire(board), _VIRTUAL_SILENCE_SECONDS)
        session.ask()
        self._running = board, Link(probe.plan, session)

    def show(self, probe: Probe) -> None:
        assert self._running is not None
        (board, link), plan = self._running, probe.plan
        link.show(probe.frame)
        link.flush()
        # A board is busy until the frame's upload has begun, which the next VSYNC ends.
        board.run_until(lambda: not board.busy, seconds=10)
        waking = plan.clocks.count(plan.panel.timing.wake_ns)
        board.run(plan.upload_clocks + waking + 2 * plan.pass_clocks)
        # The scan pauses for commands, which on a long chain can outlast several passes.
        for _ in range(_MOST_LOOKS if plan.panel.chip.sram else 1):
            before, passes = self._light_so_far(board), self._passes
            board.run(_WATCHED_PASSES * plan.pass_clocks)
            if self._passes - passes >= _WATCHED_PASSES:
                break
        lines = np.maximum(self._light_so_far(board) - before, 0).round(9)
        light = arrange(self._panel, lines / (_WATCHED_PASSES * plan.panel.scan))
        self._look(np.rot90(light, -1) if probe.turned else light)

    def close(self) -> None:
        self._running = None

    def _add_pass(self, finished: Pass) -> None:
        self._passes += 1

    def _add_cycle(self, cycle: Cycle) -> None:
        self._lines_lit += _in_lines(cycle)

    def _light_so_far(self, board: VirtualBoard) -> NDArray[np.float64]:
        assert board.model is not None
        cycle = board.model.so_far()
        return self._lines_lit + (_in_lines(cycle) if cycle else 0)


def _in_lines(cycle: Cycle) -> NDArray[np.float64]:
    return cycle.lit * max(cycle.passes, 1) / cycle.full_scale


class _Wire:
    """A transport to a simulated board, whose time passes while the host waits."""

    name, virtual = "the simulated board", True

    def __init__(self, board: VirtualBoard) -> None:
        self._board = board

    def write(self, data: bytes, reply_bytes: int = 0) -> None:
        self._board.uart.send(data)

    def read(self, wait: bool) -> bytes:
        if wait:
            self._board.run(self._board.uart.clocks_left + _IDLE_CLOCKS)
        return self._board.uart.receive()

    def close(self) -> None:
        pass
