"""Whether a board has the parts, the memory and the time for a panel. Each check raises if not."""

from __future__ import annotations

from .boards import BOARDS, Board
from .errors import InputError
from .link import fault_bits
from .pace import Pace
from .panel import Panel
from .store import FREE_BITS, MAX_PIXELS


def check_network(panel: Panel, board: Board | None) -> None:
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


def check_picture_fits(panel: Panel, board: Board) -> None:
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


def check_tables_fit(plan: Pace, board: Board, map_bits: int) -> None:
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


def check_row_loads_in_time(plan: Pace) -> None:
    panel = plan.panel
    if panel.chip.sram:
        return
    load = plan.load_clocks
    shown = panel.mode.pulses * plan.clocks.gclk_divider
    if load > shown:
        raise InputError(
            f"driver.steps: a row takes {plan.clocks.nanoseconds(load) / 1000:.0f} us to load, "
            f"over the limit of {plan.clocks.nanoseconds(shown) / 1000:.0f} us for which the row "
            "before it shows",
            "raise driver.steps or timing.dclk, lower timing.gclk, or shorten the chain.",
        )
