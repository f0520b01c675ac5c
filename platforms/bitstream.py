"""From a plan to a bitstream that meets timing."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from spwm.spec.aliases import Json, Progress
from spwm.spec.boards import Board
from spwm.spec.errors import InputError, ToolError
from spwm.spec.files import together, write_whole
from spwm.spec.fingerprint import Memo
from spwm.spec.link import FLASH_IMAGE_END, FLASH_IMAGE_OFFSET, Pattern, check_flash_image
from spwm.spec.plan import Plan
from spwm.spec.staging import check_writable
from spwm.spec.tools import work_folder

from . import cache
from .pins import assign_pins

# What needs Amaranth is imported where it is used, since an unchanged build does without.
if TYPE_CHECKING:
    from .report import ClockTiming
    from .toolchain import Flow

SEEDS = (1, 2, 3, 4, 5)


@dataclass(frozen=True)
class Build:
    """A bitstream on disk. `report` is the content of the report.json beside it."""

    board: Board
    bitstream: Path
    report: Json
    cached: bool


@together()
def build(
    plan: Plan,
    out: str | Path,
    *,
    picture: NDArray[np.uint8] | None = None,
    flash_image: bytes | None = None,
    pattern: Pattern = Pattern.BARS,
    fpga: str | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Build:
    """Writes top.bin or top.bit, report.json and build.log into the folder `out`, all or none.

    A board with a flash player takes its first picture as `flash_image`, and any other as
    `picture`; with neither, `pattern` shows. `fpga` is its size, on a board that is sold with
    several. Without a `seed`, a few placements are tried. Raises `ToolError` if none meets timing.
    If a tool fails, build.log is the one file written.
    """
    out = Path(out)
    board = plan.require_board()
    _check_first_picture(plan, picture, flash_image)
    if seed is not None and not 0 <= seed < 2**31:
        raise InputError(f"the seed {seed} is out of range", f"use 0 to {2**31 - 1}.")
    progress = progress or (lambda what, fraction: None)
    seeds = SEEDS if seed is None else (seed,)
    check_writable(out / "build.log")

    tools = cache.tools()
    memo = Memo(plan, picture, pattern, fpga, seeds, tools)
    products = cache.load(key) if (key := memo.recall()) else None
    cached = True
    if products is None:
        progress("Generating the design", None)
        flow = make_flow(plan, picture=picture, pattern=pattern, fpga=fpga)
        key = cache.key([*flow.identity(), str(seeds), *tools])
        products = cache.load(key)
        if products is None:
            products, cached = _run(flow, plan, seeds, out / "build.log", progress), False
            cache.store(key, products)
        memo.remember(key)

    bitstream = products.bitstream
    if flash_image:
        assert len(bitstream) <= FLASH_IMAGE_OFFSET
        bitstream = bitstream.ljust(FLASH_IMAGE_OFFSET, b"\xff") + flash_image + FLASH_IMAGE_END
    report = {
        "panel": plan.panel.name,
        "board": board.name,
        "fpga": board.fpga(fpga).device,
        "bitstream": products.name,
        "flash_image_bytes": len(flash_image or b""),
        **products.figures,
        "pins": {signal: pin for signal, _, pin in assign_pins(plan.panel, board).rows()},
    }
    write_whole(out / products.name, bitstream)
    write_whole(out / "report.json", json.dumps(report, indent=2) + "\n")
    write_whole(out / "build.log", products.log)
    return Build(board, out / products.name, report, cached)


def make_flow(
    plan: Plan,
    *,
    picture: NDArray[np.uint8] | None = None,
    pattern: Pattern = Pattern.BARS,
    fpga: str | None = None,
) -> Flow:
    """Elaborates the whole design for the plan's board."""
    from spwm.gateware import Card, Controller

    from .families import FAMILIES
    from .toolchain import Flow
    from .top import Top

    board = plan.require_board()
    pins = assign_pins(plan.panel, board)
    part = board.fpga(fpga)
    controller: Card | Controller
    if plan.store:
        controller = Card(plan, picture=picture, pattern=pattern)
    else:
        memory = FAMILIES[part.family].frame_memory
        controller = Controller(plan, picture=picture, pattern=pattern, memory=memory)
    return Flow(Top(controller, plan, pins), part)


def _check_first_picture(
    plan: Plan, picture: NDArray[np.uint8] | None, flash_image: bytes | None
) -> None:
    board = plan.require_board()
    if picture is not None:
        plan.require_a_picture()
        if board.flash_player:
            raise InputError(
                f"the frame store of {board.name} can't be filled by a bitstream",
                "pass flash_image=spwm.host.flash_image(...) in place of the picture.",
            )
    if flash_image:
        check_flash_image(board, flash_image)


def _run(
    flow: Flow, plan: Plan, seeds: tuple[int, ...], log: Path, progress: Progress
) -> cache.Products:
    from .report import cells_by_component, clock_timings, resources_used

    with work_folder() as folder:
        try:
            progress("Synthesising (each tool takes up to a minute more on its first run)", None)
            netlist = flow.synthesise(folder)
            misses = []
            for seed in seeds:
                progress(f"Placing and routing, seed {seed}", None)
                placed = flow.place(folder, seed)
                clocks = clock_timings(netlist, placed, plan.clock_hz)
                worst = min(clocks.values(), key=lambda clock: clock.margin)
                if worst.margin >= 1:
                    break
                misses.append(worst)
            else:
                best = max(misses, key=lambda clock: clock.margin)
                raise _timing_not_met(plan, best, seeds, log)
            progress("Packing the bitstream", None)
            bitstream = flow.pack(folder)
        except ToolError as error:
            if logs := _logs(folder):
                write_whole(log, logs, at_once=True)
                error.fix = error.fix or f"the whole log is in {log}."
            raise
        used = resources_used(flow.family, placed)
        figures = {
            **used,
            "clock_hz": plan.clock_hz,
            "fmax_hz": clocks["system"].fmax_hz,
            "spi_fmax_hz": clocks["spi"].fmax_hz if "spi" in clocks else None,
            "phy_fmax_hz": clocks["Ethernet"].fmax_hz if "Ethernet" in clocks else None,
            "seed": seed,
            "cells_by_component": cells_by_component(netlist, used["logic_cells"]),
        }
        return cache.Products(flow.family.bitstream, bitstream, figures, _logs(folder))


def _timing_not_met(plan: Plan, best: ClockTiming, seeds: tuple[int, ...], log: Path) -> ToolError:
    tried = f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"
    # A card's clocks are fixed.
    slower = "" if plan.panel.network else ", or lower timing.dclk and timing.gclk"
    return ToolError(
        f"timing is not met: the {best.name} clock is {best.wanted_hz / 1e6:g} MHz, but with "
        f"{tried} the design reaches {best.fmax_hz / 1e6:.2f} MHz at best",
        f"try another --seed{slower}. The slowest path is in {log}.",
    )


def _logs(folder: Path) -> bytes:
    paths = (folder / "yosys.log", folder / "nextpnr.log")
    return b"\n".join(path.read_bytes() for path in paths if path.exists())
