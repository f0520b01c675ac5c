"""The plan: a panel's clocks and counts on a board, all checked against the limits of both."""

from __future__ import annotations

import math
import os
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from .boards import BOARDS, Board
from .chip import LineKind
from .clocks import Clocks, choose_clocks, dclk_limit_hz, megahertz
from .current import current_warnings, currents_ma, gains_of, white_amperes
from .errors import InputError
from .frame_rates import ethernet_seconds, spi_seconds, uart_seconds
from .link import fault_bits
from .microcode import Microcode, assemble, load_beats
from .panel import Panel
from .panel_file.board_file import load_board
from .positions import Positions, find_positions, index_bits, memory_bits
from .resends import Resends, plan_resends
from .schedule import Schedule, make_schedule
from .store import FREE_BITS, MAX_PIXELS, Store, can_wait, plan_store

DEFAULT_FRAME_RATE_HZ = 60.0
PARTS = {
    "chips": "the chips",
    "memory": "the card's memory",
    "ethernet": "Ethernet",
    "uart": "the UART",
    "spi": "SPI",
}
_FLICKER_HZ = 100
# The most that the sequencer waits for the frame store once it has asked for an upload.
_HANDOVER_CLOCKS = 8


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that the gateware is generated from. `make_plan` makes one."""

    panel: Panel
    board: Board | None
    clocks: Clocks
    schedule: Schedule
    positions: Positions
    store: Store | None = None  # only a network card has this kind

    def require_board(self) -> Board:
        if self.board is None:
            raise InputError(
                "the plan is for no board, so it has no system clock",
                'give make_plan a board, such as "icebreaker".',
            )
        return self.board

    def require_no_network(self) -> None:
        """Raises `InputError` unless the plan is for a board, and not as a network card."""
        self.require_board()
        if self.store:
            raise InputError(
                "the plan is for a network card",
                "use spwm.gateware.Card, or remove [network] from the panel file.",
            )

    @cached_property
    def microcode(self) -> Microcode:
        return assemble(self.panel, self.clocks, self.schedule, self.resends)

    @cached_property
    def load_clocks(self) -> int:
        """What a frame takes to shift out if DCLK never pauses; with no SRAM, a row."""
        handover = _HANDOVER_CLOCKS + (self.store.start_clocks if self.store else 0)
        return load_beats(self.microcode, self.panel) * self.clocks.dclk_divider + handover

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
    def frame_rate_hz(self) -> float:
        """The rate asked for."""
        return self.panel.timing.frame_rate_hz or DEFAULT_FRAME_RATE_HZ

    @property
    def cascade_limit(self) -> int:
        """The most chips in a chain whose data DCLK can carry at the frame rate."""
        bits_per_chip = 16 * self.panel.chip.word_bits * self.panel.scan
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
        panel, divider = self.panel, self.clocks.dclk_divider
        group = panel.chip.word_bits * panel.chips_per_chain * divider
        all_but_a_group = (16 * panel.scan - 1) * group
        return self.paced_clocks + self.load_clocks - all_but_a_group + self.schedule.dead_clocks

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
        group = panel.chip.word_bits * panel.chips_per_chain
        busy = self.load_clocks * (1 if panel.chip.sram else panel.scan)
        held = sum(end - begin for begin, end in schedule.hold if end > schedule.start)
        if panel.timing.gclk_from_dclk:  # a word that begins in time runs on into the hold
            held = min(held, self.line_clocks - group * self.clocks.dclk_divider)
        return busy * self.line_clocks // (self.line_clocks - held)

    @property
    def max_frame_rate_hz(self) -> float:
        """What the chips can take: an upload, and the rest of the pass in which it ends."""
        if not self.panel.chip.sram:
            return self.refresh_hz
        return self.refresh_hz / -(-self.upload_clocks // self.pass_clocks)

    @property
    def frame_rate_limits_hz(self) -> dict[str, float]:
        """What each part of the way allows: "chips", "memory", "ethernet", "uart" and "spi"."""
        panel, store = self.panel, self.store
        limits = {"chips": self.max_frame_rate_hz}
        if store and self.paced_clocks and store.read_clocks > self._shifting_clocks:
            passes = -(-self._shifting_clocks // self.pass_clocks)
            limits = {"memory": self.max_frame_rate_hz, "chips": self.refresh_hz / passes}
        elif store and not can_wait(panel):  # writing gets the time that reading leaves
            uploads = self.max_frame_rate_hz if not panel.chip.sram else 0
            free = self.clock_hz - uploads * store.read_clocks
            limits["memory"] = free / (store.write_clocks + store.read_clocks * (not uploads))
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
    def depth_at_frame_rate(self) -> int:
        """The bits that are left when each VSYNC restarts the PWM cycle."""
        passes = max(int(self.refresh_hz / min(self.frame_rate_hz, self.max_frame_rate_hz)), 1)
        mode = self.panel.mode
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

    @property
    def holds_a_picture(self) -> bool:
        """Whether the board can show one from power-on."""
        return self.require_board().holds_a_picture and not (self.store and self.store.in_sdram)

    def require_a_picture(self) -> None:
        self.require_board().require_a_picture()
        if not self.holds_a_picture:
            raise InputError(
                "a picture of this size is kept in SDRAM, which a bitstream can't fill",
                "send it with `spwm stream`.",
            )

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
        passes = -(-self.upload_clocks // self.pass_clocks)
        return 1000 * (passes * self.pass_clocks + self.line_clocks) / self.clock_hz

    @property
    def warnings(self) -> tuple[str, ...]:
        found = [*self.panel.warnings, *current_warnings(self.panel)]
        timing = self.panel.timing
        if self.max_frame_rate_hz < self.frame_rate_hz:
            cure = "raise timing.dclk or shorten the chain"
            if self.refresh_hz < self.frame_rate_hz:
                cure = "raise timing.gclk or lower driver.steps"
            elif self.frame_rate_bound == "memory":
                cure = "share the panels out over more cards"
            found.append(
                f"timing.frame_rate of {self.frame_rate_hz:g} Hz can't be met: the panel reaches "
                f"{self.max_frame_rate_hz:.1f} Hz. For more, {cure}."
            )
        elif timing.frame_rate_hz and self.path_frame_rate_hz < timing.frame_rate_hz:
            found.append(
                f"timing.frame_rate of {self.frame_rate_hz:g} Hz can't be met through "
                f"{PARTS[self.frame_rate_bound]}, which carries {self.path_frame_rate_hz:.1f} Hz."
            )
        if self.panel.baud and self.store:
            found.append("link.baud has no effect: with [network] the board has no UART.")
        if self.refresh_hz < _FLICKER_HZ and self.panel.scan > 1:
            found.append(
                f"Rows are refreshed at {self.refresh_hz:.0f} Hz, which flickers. "
                "Raise timing.gclk, or lower driver.steps."
            )
        if timing.dead_time_ns is not None and self.panel.chip.line is LineKind.ROW_PULSE:
            found.append(f"timing.dead_time has no effect: the {self.panel.chip.name} has none.")
        elif isinstance(timing.dead_time_ns, int) and self.dead_time_ns > 1.1 * timing.dead_time_ns:
            found.append(
                f"timing.dead_time grew to {self.dead_time_ns:.0f} ns to fit the row change."
            )
        if self.dclk_hz > (limit := dclk_limit_hz(self.panel)):
            limits = self.panel.limits
            found.append(
                f"timing.dclk is {megahertz(self.dclk_hz)}, but along a chain the "
                f"{self.panel.chip.name} is only sure to work up to {megahertz(limit)}: its SDO "
                f"may take {limits.sdo_delay} ns, and the next chip needs {limits.sdi_setup} ns "
                'more. Set dclk = "max".'
            )
        if self.panel.baud and self.board and self.board.uart:
            found += self.board.uart.doubts(self.panel.baud)
        for key, asked, got in (
            ("dclk", timing.dclk, self.dclk_hz),
            ("gclk", timing.gclk, self.gclk_hz),
        ):
            if isinstance(asked, int) and got < 0.9 * asked:
                found.append(
                    f"timing.{key} is {megahertz(got)}, the nearest to {megahertz(asked)} that "
                    "the board can make for this panel."
                )
        return tuple(found)

    def to_json(self) -> dict[str, Any]:
        panel, mode, network = self.panel, self.panel.mode, self.panel.network
        digits = panel.chip.word_bits // 4
        return {
            "panel": panel.name,
            "chip": panel.chip.name,
            "board": self.board.name if self.board else None,
            "width": panel.width,
            "height": panel.height,
            "scan": panel.scan,
            "lanes": panel.lanes,
            "chips_per_chain": panel.chips_per_chain,
            "wall": [asdict(place) for place in panel.places] if panel.own_map else None,
            "row_driver": panel.rows.driver.value,
            "supply_v": panel.supply,
            "depth": mode.depth,
            "steps": mode.steps,
            "sections": mode.sections,
            "multiplier": mode.multiplier,
            "clock_hz": self.clock_hz if self.board else None,
            "dclk_hz": _plain(self.dclk_hz),
            "gclk_hz": _plain(self.gclk_hz),
            "dead_time_ns": _plain(self.dead_time_ns),
            "gclk_per_line": self.gclk_per_line,
            "gclk_per_cycle": self.gclk_per_cycle,
            "refresh_hz": _plain(self.refresh_hz),
            "cycle_hz": _plain(self.clock_hz / self.cycle_clocks),
            "frame_rate_hz": _plain(self.frame_rate_hz),
            "max_frame_rate_hz": _plain(self.max_frame_rate_hz),
            "path_frame_rate_hz": _plain(self.path_frame_rate_hz),
            "frame_rate_bound": self.frame_rate_bound,
            "frame_rate_limits_hz": {
                part: _plain(hz) for part, hz in self.frame_rate_limits_hz.items()
            },
            "depth_at_frame_rate": self.depth_at_frame_rate,
            "cascade_limit": self.cascade_limit,
            "scan_limit": self.scan_limit,
            "gain": _plain_each(gains_of(panel)),
            "current_ma": _plain_each(currents_ma(panel)),
            "current_limit_ma": panel.limits.current_ma,
            "white_current_a": _plain_or_none(white_amperes(panel)),
            "noise_ms": _plain_or_none(self.noise_ms),
            "baud": self.baud,
            "double_buffered": self.double_buffered,
            "network": network and {"ip": str(network.ip), "mac": network.mac.hex(":")},
            "in_sdram": bool(self.store and self.store.in_sdram),
            "registers": {
                write.register: [f"{word:0{digits}X}" for word in write.words]
                for write in panel.writes
            },
            "warnings": list(self.warnings),
        }


def make_plan(panel: Panel, board: str | os.PathLike[str] | Board | None = None) -> Plan:
    """Plans `panel` on a board, or with its clocks as written. Raises `InputError` if it can't.

    `board` is the name of a shipped board, or the path of a board file.
    """
    if isinstance(board, str | os.PathLike):
        board = load_board(board)
    if panel.network:
        _check_network(panel, board)
    elif board is not None:
        panel = _with_returns_of(board, panel)
    if panel.sdo and panel.timing.gclk_from_dclk:
        raise InputError(
            "pins.sdo can't be used with GCLK tied to DCLK: reading back would move the PWM",
            "remove pins.sdo, or give GCLK its own wire.",
        )
    if board is not None:
        _check_picture_fits(panel, board)
    clocks = choose_clocks(panel, board)
    positions = find_positions(panel)
    store = plan_store(panel, memory_bits(positions)) if board and panel.network else None
    plan = Plan(panel, board, clocks, make_schedule(panel, clocks), positions, store)
    if board is not None:
        _check_tables_fit(plan, board)
    if not panel.chip.sram:
        _check_row_loads_in_time(plan)
    return plan


def _check_network(panel: Panel, board: Board | None) -> None:
    if board is not None and not board.phys:
        cards = ", ".join(name for name, each in BOARDS.items() if each.phys)
        raise InputError(
            f"the panel file has a [network], but {board.name} has no Ethernet",
            f"remove [network], or choose one of {cards}.",
        )
    if panel.sdo:
        raise InputError(
            "pins.sdo can't be used with [network]: diagnostics are read over the UART",
            "remove one of the two.",
        )


def _with_returns_of(board: Board, panel: Panel) -> Panel:
    """A board's own SDO returns serve a panel that names none, if it can use them."""
    if panel.sdo:
        board.require_uart()
        return panel
    sdo = {index: pin for index, pin in board.ports.sdo.items() if index < panel.data_pins}
    usable = board.uart and panel.chip.reads_back and not panel.timing.gclk_from_dclk
    return replace(panel, sdo=sdo) if sdo and usable else panel


def _check_picture_fits(panel: Panel, board: Board) -> None:
    # A chip with no SRAM can't stand in for the second frame store.
    limit = board.memory.store_pixels // (1 if panel.chip.sram else 2)
    if panel.network:
        limit = MAX_PIXELS
    if (pixels := panel.width * panel.height) > limit:
        cure = "lower width, height, chain or parallel"
        if not panel.pixel_map.covered.all():
            cure = "the wall's gaps count too, so move its panels closer or use fewer"
        if board.phys and not panel.network:
            cure = f"add a [network], with which it holds {MAX_PIXELS:,}; or {cure}"
        raise InputError(
            f"the picture is too large for the FPGA: {panel.width}x{panel.height} is {pixels:,} "
            f"pixels, and the limit of the {board.name} is {limit:,}",
            f"{cure}; `spwm bridge` can tile several boards.",
        )


def _check_tables_fit(plan: Plan, board: Board) -> None:
    free = board.memory.table_bits
    if plan.store:
        free = FREE_BITS - plan.store.queue_bits
        if free < 0:
            raise InputError(
                f"a latch takes {plan.store.chunk:,} pixels, more than the card can read ahead",
                "shorten the chain, or use fewer ports.",
            )
    elif not board.memory.separate_store:
        free -= 24 * plan.frame_words * (1 + plan.double_buffered)
    map_bits = memory_bits(plan.positions)
    result_bits = fault_bits(plan.panel) * len(plan.panel.sdo)
    if map_bits + result_bits > free:
        what, fix = "pins.sdo: the fault maps", "name fewer SDO returns, or shorten the chain."
        if map_bits > result_bits:
            what, fix = "layout: the pixel table", "use a regular pattern, or a larger board."
            if plan.panel.own_map is None and len(plan.panel.places) > 1:
                fix = "shorten the chain, or add a [wall], which holds one table for all panels."
        raise InputError(
            f"{what} would take {map_bits + result_bits:,} bits of block RAM, and the limit of the "
            f"{board.name} is {free:,}",
            fix,
        )


def _check_row_loads_in_time(plan: Plan) -> None:
    panel = plan.panel
    load = plan.load_clocks
    shown = panel.mode.pulses * plan.clocks.gclk_divider
    if load > shown:
        raise InputError(
            f"driver.steps: a row takes {plan.clocks.nanoseconds(load) / 1000:.0f} us to load, "
            f"over the limit of {plan.clocks.nanoseconds(shown) / 1000:.0f} us for which the row "
            "before it shows",
            "raise driver.steps or timing.dclk, lower timing.gclk, or shorten the chain.",
        )


def _plain(value: float) -> int | float:
    return int(value) if value == int(value) else round(value, 3)


def _plain_or_none(value: float | None) -> int | float | None:
    return None if value is None else _plain(value)


def _plain_each(values: tuple[float, ...] | None) -> list[int | float] | None:
    return None if values is None else [_plain(value) for value in values]
