"""Make a bitstream."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spwm.platforms import Build, build
from spwm.platforms.pins import assign_pins
from spwm.spec import Plan
from spwm.spec.clocks import megahertz
from spwm.spec.network import PHY_HZ

from . import common
from .simulated import add_content, chosen_pattern
from .sources import image_frames

if TYPE_CHECKING:
    from spwm.host import Frame
    from spwm.host.pictures import Fit, Picture


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_build_arguments(parser)
    common.add_json(parser)


def add_build_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    common.add_board(parser)
    add_content(
        parser, "the picture to show from power-on; where it plays from flash, an animation too"
    )
    parser.add_argument(
        "--fpga", metavar="SIZE", help="of a ULX3S: 12F, 25F, 45F or 85F (default: 12F)"
    )
    parser.add_argument(
        "--seed", metavar="N", type=int, help="for the placer (default: try 1 to 5 in turn)"
    )
    common.add_out(parser)


def run(args: argparse.Namespace) -> int:
    result = build_as_asked(args, common.plan_for_board(args))
    if args.json:
        common.print_json(result.report)
    else:
        print_summary(result)
    return 0


def build_as_asked(args: argparse.Namespace, plan: Plan) -> Build:
    pattern, drawn = chosen_pattern(args, plan.panel)
    with common.progress() as progress:
        return build_for(
            plan,
            args.out,
            image=image_frames(args, plan.panel) if drawn is None else drawn,
            pattern=pattern,
            fpga=args.fpga,
            seed=args.seed,
            progress=progress,
        )


def build_for(
    plan: Plan,
    out: Path,
    *,
    image: Path | str | Picture | Iterator[Frame] | None = None,
    fit: Fit = "contain",
    **options: Any,
) -> Build:
    """`spwm.platforms.build`, with `image` (a file, a picture or frames) as the board takes it."""
    panel, board = plan.panel, plan.require_board()
    for warning in assign_pins(panel, board).warnings:
        common.warn(warning)
    if image is not None:
        from spwm.host import Frame, flash_image, load_frames

        plan.require_a_picture()
        frames: Iterable[Frame]
        if isinstance(image, Path | str):
            frames = load_frames(image, panel.width, panel.height, fit)
        elif isinstance(image, Iterator):
            frames = image
        else:
            frames = [Frame(image, 0)]
        if board.flash_player:
            options["flash_image"] = flash_image(panel, frames)
        else:
            first, *more = itertools.islice(frames, 2)
            options["picture"] = first.picture
            if more:
                common.warn(
                    f"{board.name} holds a still, so it gets the first frame alone. "
                    "`spwm stream` can play the rest."
                )
    return build(plan, out, **options)


def print_summary(result: Build) -> None:
    report = result.report

    def used(name: str) -> str:
        return f"{report[name]:,} of {report['available'][name]:,}"

    def timing(hz: int, fmax_hz: int) -> str:
        return f"{megahertz(hz)}; timing is met, up to {fmax_hz / 1e6:.1f} MHz"

    names = {
        "logic_cells": "logic cells",
        "block_rams": "block RAM",
        "sprams": "SPRAM",
        "dsps": "DSP",
    }
    rows = [(label, used(name)) for name, label in names.items() if name in report["available"]]
    rows.append(("clock", timing(report["clock_hz"], report["fmax_hz"])))
    if report["phy_fmax_hz"]:
        rows.append(("Ethernet clock", timing(PHY_HZ, report["phy_fmax_hz"])))
    if report["flash_image_bytes"]:
        rows.append(("pictures", f"{report['flash_image_bytes']:,} bytes, behind the bitstream"))
    source = ", from the cache" if result.cached else ""
    print(f"Built {result.bitstream} for {report['board']} ({report['fpga']}){source}")
    common.print_table(rows, indent=2)
