"""The real gateware and the model of its panel, behind a port."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from spwm.sim.model import Cycle, Fault, Frame, Hardware, PanelModel, Pass
from spwm.sim.shown import shown_picture
from spwm.spec.aliases import Progress
from spwm.spec.link import Pattern
from spwm.spec.plan import Plan

from .board import VirtualBoard
from .datagrams import ddp_packets
from .feeds import Feed, PhyFeed, UartFeed
from .port import Port, UdpPort

_REST_SECONDS = 0.25  # between stretches, while nothing is going on
_FRAME_SECONDS = 1 / 30  # at least, by the wall clock, so that a viewer sees each of a tiny panel's
_PS_PER_SECOND = 10**12


class Emulator:
    """Call `step` over and over. `on_picture` gets each new picture that the LEDs show.

    A new picture is the model's forecast from its first pass over the rows. If it stays for a whole
    PWM cycle, the light of that cycle takes its place.

    After a frame, the next packet waits until the panel has shown that frame. So once a host has
    had a status behind its last frame, that frame is on show, unless the simulation is so slow that
    the host would give up. A card with `[network]` takes a `UdpPort`.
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
            Hardware.of(plan.panel),
            faults=faults,
            on_frame=self._frame,
            on_pass=self._pass,
            on_cycle=self._cycle,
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
        self._words: dict[int | None, bytes] = {}  # of the last two frames, by number
        self._shown_content: object = None
        self._first_current: NDArray[np.float64] | None = None
        self._playing = flash_image is not None
        self._working_seconds = self._let_go_at = 0.0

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
        self._seen_start = -1  # of the last that was whole or forecast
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
        # A frame that is on its way to the LEDs is looked for after each pass.
        longest = self._plan.pass_clocks + self._plan.line_clocks if self._showing else None
        board.step(feed.clocks_left or longest, stop_at_events=True)
        if board.diagnosing or board.pending:
            self._active_at = board.clocks
        feed.answer()
        self._working_seconds += time.perf_counter() - began
        if self._showing is not None and next(self._showing, "shown"):
            self._showing = None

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
        while self._seen_start < synced - self._plan.line_clocks // 2:
            if board.clocks > synced + 3 * self._plan.cycle_clocks:
                return  # a fault keeps the panel from showing anything
            yield
        time.sleep(max(self._let_go_at + _FRAME_SECONDS - time.monotonic(), 0))
        self._let_go_at = time.monotonic()

    def _frame(self, frame: Frame) -> None:
        self._words[frame.number] = frame.words.tobytes()
        self._words.pop(frame.number - 2, None)

    def _pass(self, finished: Pass) -> None:
        if finished.frame is None or (cycle := self.model.forecast()) is None:
            return
        self._seen_start = self._clock_at(cycle.start)
        # A picture that is only sent again keeps the light of its last whole cycle.
        if self._content(cycle) != self._shown_content:
            self._show(cycle)

    def _cycle(self, cycle: Cycle) -> None:
        if cycle.whole and cycle.frame is not None:
            self._cycle_start = self._seen_start = self._clock_at(cycle.start)
            self._show(cycle)

    def _clock_at(self, ps: int) -> int:
        return ps * self._plan.clock_hz // _PS_PER_SECOND

    def _content(self, cycle: Cycle) -> object:
        return self._words.get(cycle.frame), cycle.current.tobytes()

    def _show(self, cycle: Cycle) -> None:
        self._shown_content = self._content(cycle)
        if self._first_current is None:
            self._first_current = cycle.current
        picture = shown_picture(
            cycle, self._plan.panel, current=cycle.current / self._first_current
        )
        if self._picture is None or not np.array_equal(picture, self._picture):
            self._picture = picture
            self.pictures += 1
            self._on_picture(picture)
