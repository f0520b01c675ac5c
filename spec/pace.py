"""What follows from a panel's clocks: its refresh, an upload's length, and the frame rate."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

from .boards import Board
from .chip import LineKind
from .clocks import Clocks
from .frame_rates import ethernet_seconds, spi_seconds, uart_seconds
from .microcode import Microcode, assemble, load_beats
from .panel import Panel
from .positions import index_bits
from .resends import Resends, plan_resends
from .schedule import Schedule
from .store import Store, can_wait

DEFAULT_FRAME_RATE_HZ = 60.0
# The most that the sequencer waits for the frame store once it has asked for an upload.
_HANDOVER_CLOCKS = 8


@dataclass(frozen=True, eq=False)
class Pace:
    """The part of a plan that is about time. Counts are in system clocks."""

    panel: Panel
    board: Board | None
    clocks: Clocks
    schedule: Schedule
    store: Store | None = field(default=None, kw_only=True)  # only a network card has this kind

    @cached_property
    def microcode(self) -> Microcode:
        return assemble(self.panel, self.clocks, self.schedule, self.resends)

    @cached_property
    def load_beats(self) -> int:
        return load_beats(self.microcode, self.panel)

    @property
    def load_clocks(self) -> int:
        """What a frame takes to shift out if DCLK never pauses; with no SRAM, a row."""
        handover = _HANDOVER_CLOCKS + (self.store.start_clocks if self.store else 0)
        return self.load_beats * self.clocks.dclk_divider + handover

    @property
    def clock_hz(self) -> int:
        """The system clock. Without a board it is only a unit of counting."""
        return self.clocks.clock_hz

    @property
    def dclk_hz(self) -> float:
        return self.clock_hz / self.clocks.dclk_divider

    @property
    def gclk_hz(self) -> float:
        """The PWM clock, which is DCLK on a chip with no GCLK."""
        return self.clock_hz / self.clocks.gclk_divider

    @property
    def baud(self) -> int | None:
        return self.clocks.baud

    @property
    def gclk_per_line(self) -> int:
        """With the extra pulse, if there is one. DCLKs, on a chip with no GCLK."""
        return self.panel.mode.pulses + (self.panel.chip.line is LineKind.EXTRA_PULSE)

    @property
    def gclk_per_cycle(self) -> int:
        return self.gclk_per_line * self.panel.scan * self.panel.mode.sections

    @property
    def line_clocks(self) -> int:
        return self.schedule.line_clocks

    @property
    def pass_clocks(self) -> int:
        return self.line_clocks * self.panel.scan

    @property
    def cycle_clocks(self) -> int:
        return self.pass_clocks * self.panel.mode.sections

    @property
    def dead_time_ns(self) -> float:
        return self.clocks.nanoseconds(self.schedule.dead_clocks)

    @property
    def refresh_hz(self) -> float:
        """Passes over the rows in a second."""
        return self.clock_hz / self.pass_clocks

    @property
    def sure_refresh_hz(self) -> float:
        """For people to read. It is rounded down, so that `timing.refresh` can be set to it."""
        hz = self.refresh_hz
        return math.floor(hz) if hz >= 10 else math.floor(100 * hz) / 100

    @property
    def frame_rate_hz(self) -> float:
        """The rate asked for."""
        return self.panel.timing.frame_rate_hz or DEFAULT_FRAME_RATE_HZ

    @property
    def cascade_limit(self) -> int:
        """The most chips in a chain whose data DCLK can carry at the frame rate."""
        bits_per_chip = self.panel.frame_dclks // self.panel.chips_per_chain
        return int(self.dclk_hz / (bits_per_chip * self.frame_rate_hz))

    @property
    def scan_limit(self) -> int:
        """The most lines that can each get a whole PWM cycle at the frame rate."""
        mode = self.panel.mode
        return int(self.gclk_hz / (mode.pulses * mode.sections * self.frame_rate_hz))

    @property
    def upload_clocks(self) -> int:
        """From the start of an upload until VSYNC may follow, pauses included; on the safe side."""
        if not self.paced_clocks:
            return self._shifting_clocks
        before_last_latch = self.panel.frame_dclks - self.panel.latch_dclks
        rest = self.load_clocks - before_last_latch * self.clocks.dclk_divider
        return self.paced_clocks + rest + self.schedule.dead_clocks

    @property
    def paced_clocks(self) -> int:
        """How long a network card keeps an upload's last words back, or 0.

        An upload takes this long if the next frame arrives meanwhile. That it always does keeps
        the cards of a wall in step.
        """
        store = self.store
        if store is None or not can_wait(self.panel):
            return 0
        reading = store.start_clocks + store.read_clocks
        return max(self._shifting_clocks, reading) + store.write_clocks

    @property
    def _shifting_clocks(self) -> int:
        panel, schedule = self.panel, self.schedule
        busy = self.load_clocks * (1 if panel.chip.sram else panel.scan)
        held = sum(end - begin for begin, end in schedule.hold if end > schedule.start)
        if panel.timing.gclk_from_dclk:  # a word that begins in time runs on into the hold
            held = min(held, self.line_clocks - panel.latch_dclks * self.clocks.dclk_divider)
        return busy * self.line_clocks // (self.line_clocks - held)

    @property
    def max_frame_rate_hz(self) -> float:
        """What the chips can take: an upload, and the rest of the pass in which it ends."""
        if not self.panel.chip.sram:
            return self.refresh_hz
        return self.refresh_hz / self._passes(self.upload_clocks)

    def _passes(self, clocks: int) -> int:
        return -(-clocks // self.pass_clocks)

    @property
    def frame_rate_limits_hz(self) -> dict[str, float]:
        """What each part of the way allows: "chips", "memory", "ethernet", "uart" and "spi"."""
        panel, store = self.panel, self.store
        limits = {"chips": self.max_frame_rate_hz}
        if store and not panel.chip.sram:  # every pass reads, and writing gets what is left
            free = self.clock_hz - self.refresh_hz * store.read_clocks
            limits["memory"] = free / store.write_clocks
        elif store and not can_wait(panel):
            limits["memory"] = self.clock_hz / (store.read_clocks + store.write_clocks)
        elif store and store.read_clocks > self._shifting_clocks:
            unhindered = self.refresh_hz / self._passes(self._shifting_clocks)
            limits = {"memory": self.max_frame_rate_hz, "chips": unhindered}
        if panel.network:
            limits["ethernet"] = 1 / ethernet_seconds(panel)
        # With one frame store, a frame can't arrive during an upload.
        shut_out = 0 if self.double_buffered else self.upload_clocks / self.clock_hz
        if self.baud:
            limits["uart"] = 1 / (uart_seconds(panel, self.baud) + shut_out)
        if self.board and self.board.spi:
            limits["spi"] = 1 / (spi_seconds(panel) + shut_out)
        return limits

    @property
    def frame_rate_bound(self) -> str:
        """The slowest part of the way. SPI is no part of it unless a host asks for that."""
        limits = self.frame_rate_limits_hz
        return min((part for part in limits if part != "spi"), key=limits.__getitem__)

    @property
    def path_frame_rate_hz(self) -> float:
        """Frames a second from a host to the LEDs."""
        return self.frame_rate_limits_hz[self.frame_rate_bound]

    @property
    def shown_frame_rate_hz(self) -> float:
        """The rate asked for, or the most that the chips take."""
        return min(self.frame_rate_hz, self.max_frame_rate_hz)

    @property
    def depth_at_frame_rate(self) -> int:
        """The bits that are left when each VSYNC restarts the PWM cycle."""
        return self.depth_at(self.shown_frame_rate_hz)

    def depth_at(self, frame_rate_hz: float) -> int:
        passes, mode = max(int(self.refresh_hz / frame_rate_hz), 1), self.panel.mode
        lost = math.ceil(math.log2(mode.sections / passes)) if passes < mode.sections else 0
        return mode.depth - lost

    @property
    def frame_words(self) -> int:
        """The room for one frame in the store: a power of two."""
        return 1 << index_bits(self.panel.width * self.panel.height)

    @property
    def double_buffered(self) -> bool:
        if self.board is None or self.store:
            return True
        return 2 * self.frame_words <= self.board.memory.store_pixels

    @cached_property
    def resends(self) -> Resends:
        return plan_resends(self.panel, self.clocks, self.pass_clocks, self.double_buffered)

    @property
    def resend_cycles(self) -> int:
        return self.resends.cycles

    @property
    def noise_ms(self) -> float | None:
        """The longest that a panel powered with the board shows what its memory woke up with."""
        if not self.panel.chip.sequence.shows_unwritten_memory:
            return None
        clocks = self._passes(self.upload_clocks) * self.pass_clocks + self.line_clocks
        return 1000 * clocks / self.clock_hz
