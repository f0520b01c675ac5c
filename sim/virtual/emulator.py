"""The real gateware and the model of its panel, behind a port."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from spwm.sim.model import Cycle, Fault, Frame, Hardware, PanelModel
from spwm.sim.shown import shown_picture
from spwm.spec.aliases import Progress
from spwm.spec.link import Pattern
from spwm.spec.plan import Plan

from .board import VirtualBoard
from .datagrams import ddp_packets
from .feeds import Feed, PhyFeed, UartFeed
from .port import Port, UdpPort

_REST_SECONDS = 0.25  # between stretches, while nothing is going on
_LEAST_SECONDS_ON_SHOW = 0.1  # by the wall clock, so that a viewer sees each frame of a tiny panel
_PS_PER_SECOND = 10**12


class Emulator:
    """Call `step` over and over. `on_picture` gets each new picture that the LEDs show.

    After a frame, the next packet waits until the panel has shown that frame for a whole PWM cycle.
    So once a host has had a status behind its last frame, that frame is on show, unless the
    simulation is so slow that the host would give up. A card with `[network]` takes a `UdpPort`.
    """

    def __init__(
        self,
        plan: Plan,
        port: Port | UdpPort,
        on_picture: Callable[[NDArray[np.uint8]], None],
        *,
        picture: NDArray[np.uint8] | None = None,
        pattern: Pattern = Pattern.BARS,
        flash_image: bytes | None = None,
        faults: Sequence[Fault] = (),
        engine: str = "auto",
        progress: Progress | None = None,
    ) -> None:
        card = plan.panel.network
        if card is None:
            plan.require_board().require_uart()
        streamed = bool(card) and not plan.holds_a_picture
        self._plan, self._on_picture = plan, on_picture
        self.model = PanelModel(
            Hardware.of(plan.panel), faults=faults, on_frame=self._frame, on_cycle=self._cycle
        )
        self.board = VirtualBoard(
            plan,
            self.model,
            picture=None if streamed else picture,
            pattern=pattern,
            flash_image=flash_image,
            engine=engine,
            progress=progress,
        )
        self.pictures = 0
        self._picture: NDArray[np.uint8] | None = None
        self._words: dict[int, bytes] = {}  # of the last two frames, by number
        self._shown_words: bytes | None = None
        self._first_current: NDArray[np.float64] | None = None
        self._playing = flash_image is not None
        self._working_seconds = self._shown_at = 0.0

        self._feed: Feed
        if isinstance(port, UdpPort):
            self._feed = PhyFeed(self.board, port)
            if card and streamed and picture is not None:
                for packet in ddp_packets(card, picture):
                    self._feed.queue(packet, (str(card.ip), 0))
        else:
            self._feed = UartFeed(self.board, port)
        self._showing: Iterator[None] | None = None  # runs out once the last frame has been shown
        self._cycle_start = -1  # of the last whole one, in clocks
        self._active_at = 0  # the last clock at which the board was sent anything, or at work

    @property
    def slowdown(self) -> float:
        """Seconds of work for each second of the board's time."""
        return self._working_seconds / self.board.seconds if self.board.clocks else 0.0

    def step(self) -> None:
        """Runs a short stretch, and serves the port."""
        board, feed = self.board, self._feed
        feed.fetch(_REST_SECONDS if self._at_rest else 0)
        began = time.perf_counter()
        if not feed.clocks_left:
            if feed.pass_on(self._showing is not None):
                self._showing = self._show_frame(board.clocks + feed.clocks_left)
            if feed.clocks_left:
                self._active_at = board.clocks
                self._playing &= not feed.spoken
        board.step(feed.clocks_left or None, stop_at_events=True)
        if self._showing is not None and next(self._showing, "shown"):
            self._showing = None
        if board.diagnosing or board.pending:
            self._active_at = board.clocks
        feed.answer()
        self._working_seconds += time.perf_counter() - began

    @property
    def _at_rest(self) -> bool:
        """Whether whatever was last asked for has been shown."""
        if self._playing or self._feed.waiting or self._feed.clocks_left or self._showing:
            return False
        # An upload that was under way, and then the one that was asked for.
        plan = self._plan
        return self._cycle_start > self._active_at + 2 * (plan.upload_clocks + plan.pass_clocks)

    def _show_frame(self, arrival: int) -> Iterator[None]:
        board = self.board
        # A frame that is taken makes the board busy until its upload has begun.
        while not board.busy:
            if board.clocks > arrival + self._feed.latency:
                return
            yield
        while board.busy:
            yield
        vsyncs = board.vsyncs
        while board.vsyncs == vsyncs:
            yield
        synced = board.clocks
        while self._cycle_start < synced - self._plan.line_clocks // 2:
            if board.clocks > synced + 3 * self._plan.cycle_clocks:
                return  # a fault keeps the panel from showing anything
            yield
        while time.monotonic() < self._shown_at + _LEAST_SECONDS_ON_SHOW:
            yield

    def _frame(self, frame: Frame) -> None:
        self._words[frame.number] = frame.words.tobytes()
        self._words.pop(frame.number - 2, None)

    def _cycle(self, cycle: Cycle) -> None:
        # Frames from the flash can't be held back, and may come faster than whole cycles.
        if cycle.frame is None or not (cycle.whole or self._playing):
            return
        if cycle.whole:
            self._cycle_start = cycle.start * self._plan.clock_hz // _PS_PER_SECOND
        words = self._words.get(cycle.frame)
        if not cycle.whole and words == self._shown_words:
            return  # the next frame has cut short a picture that was seen in full
        self._shown_words = words
        if self._first_current is None:
            self._first_current = cycle.current
        picture = shown_picture(
            cycle, self._plan.panel, current=cycle.current / self._first_current
        )
        if self._picture is None or not np.array_equal(picture, self._picture):
            self._picture = picture
            self.pictures += 1
            self._on_picture(picture)
            self._shown_at = time.monotonic()
