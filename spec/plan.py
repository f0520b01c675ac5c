"""The plan: a panel's clocks and counts on a board, all checked against the limits of both."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, replace
from typing import Any

from .boards import Board
from .capacity import check_network, check_picture_fits, check_row_loads_in_time, check_tables_fit
from .clocks import choose_clocks
from .current import currents_ma, gains_of, white_amperes
from .errors import InputError
from .pace import DEFAULT_FRAME_RATE_HZ as DEFAULT_FRAME_RATE_HZ
from .pace import Pace
from .panel import Panel
from .panel_file.board_file import load_board
from .plan_warnings import plan_warnings
from .positions import Positions, find_positions, memory_bits
from .refresh import is_gain, rates_worth_asking, reach_refresh
from .schedule import make_schedule
from .store import plan_store


@dataclass(frozen=True, eq=False)
class Plan(Pace):
    """Everything that the gateware is generated from. `make_plan` makes one."""

    positions: Positions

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

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(plan_warnings(self))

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

    `board` is the name of a shipped board, or the path of a board file. The plan's `panel` has the
    mode and register words that `timing.refresh` picks there.
    """
    if isinstance(board, str | os.PathLike):
        board = load_board(board)
    panel = panel.as_written
    if panel.network:
        check_network(panel, board)
    elif board is not None:
        panel = _with_returns_of(board, panel)
    if panel.sdo and panel.timing.gclk_from_dclk:
        raise InputError(
            "pins.sdo can't be used with GCLK tied to DCLK: reading back would move the PWM",
            "remove pins.sdo, or give GCLK its own wire.",
        )
    if board is not None:
        check_picture_fits(panel, board)
    clocks = choose_clocks(panel, board)
    positions = find_positions(panel)
    store = plan_store(panel, memory_bits(positions)) if board and panel.network else None
    plan = Plan(panel, board, clocks, make_schedule(panel, clocks), positions, store=store)
    if board is not None:
        check_tables_fit(plan, board, memory_bits(positions))
    if panel.timing.refresh_hz:
        best = reach_refresh(plan)
        plan = replace(plan, panel=best.panel, clocks=best.clocks, schedule=best.schedule)
    check_row_loads_in_time(plan)
    return plan


def free_gain(plan: Plan) -> Plan | None:
    """The plan with a `timing.refresh` that gives more refresh or depth at no cost, if one does."""
    panel = plan.panel.as_written
    asked = (
        make_plan(replace(panel, timing=replace(panel.timing, refresh_hz=hz)), plan.board)
        for hz in rates_worth_asking(plan)
    )
    return max(
        (other for other in asked if is_gain(other, plan)),
        key=lambda other: (other.depth_at(plan.shown_frame_rate_hz), other.refresh_hz),
        default=None,
    )


def _with_returns_of(board: Board, panel: Panel) -> Panel:
    """A board's own SDO returns serve a panel that names none, if it can use them."""
    if panel.sdo:
        board.require_uart()
        return panel
    sdo = {index: pin for index, pin in board.ports.sdo.items() if index < panel.data_pins}
    usable = board.uart and panel.chip.reads_back and not panel.timing.gclk_from_dclk
    return replace(panel, sdo=sdo) if sdo and usable else panel


def _plain(value: float) -> int | float:
    return int(value) if value == int(value) else round(value, 3)


def _plain_or_none(value: float | None) -> int | float | None:
    return None if value is None else _plain(value)


def _plain_each(values: tuple[float, ...] | None) -> list[int | float] | None:
    return None if values is None else [_plain(value) for value in values]
