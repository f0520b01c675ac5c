"""`spwm sim`: simulates the gateware, and draws what the panel would show."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import common
from .simulated import add_content, add_engine, add_faults, chosen_pattern, plain_warnings
from .sources import image_frames

if TYPE_CHECKING:
    from spwm.host.pictures import Picture
    from spwm.sim import Simulation, VirtualBoard
    from spwm.spec import Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    common.add_board(parser)
    content = add_content(parser, "the picture to show; of an animation, the first frame")
    content.add_argument(
        "--pcap",
        metavar="FILE",
        type=Path,
        help="play these Ethernet frames into a card with [network]; pcap or pcapng",
    )
    parser.add_argument(
        "--sweeps",
        metavar="N",
        type=int,
        help="stop after N passes over the rows (default: one whole PWM cycle)",
    )
    parser.add_argument(
        "--wired",
        metavar="PANEL",
        help="connect this panel instead, to see what a wrong panel file looks like",
    )
    add_faults(parser)
    parser.add_argument(
        "--internals", action="store_true", help="put the gateware's own signals in pins.vcd too"
    )
    add_engine(parser)
    common.add_out(parser)
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from spwm.sim import parse_faults
    from spwm.spec import load_panel

    plan = common.plan_for_board(args)
    panel = plan.panel
    wired = panel if args.wired is None else load_panel(args.wired)
    pattern, picture = chosen_pattern(args, panel)
    if frames := image_frames(args, panel):
        picture = next(frames).picture
    faults = parse_faults(wired, args.fault)
    if faults and not panel.sdo:
        common.warn("The gateware can't look for faults, since the panel file has no pins.sdo.")
    result = simulate_as_built(
        plan,
        args.out,
        picture,
        pcap=args.pcap,
        pattern=pattern,
        sweeps=args.sweeps,
        wired=wired,
        faults=faults,
        engine=args.engine,
        internals=args.internals,
    )
    if args.json:
        common.print_json(result.report)
    else:
        print_summary(result, args.out)
    return 0 if result.passed else 1


def simulate_as_built(plan: Plan, out: Path, picture: Picture | None, **options: Any) -> Simulation:
    """Delivers the picture as `build` does, and reads the diagnostics as `status` does."""
    from spwm.sim import simulate

    board = plan.require_board()
    if picture is not None and board.flash_player:
        from spwm.host import flash_image

        options["flash_image"] = flash_image(plan.panel, [(picture, 0)])
    elif picture is not None and not plan.holds_a_picture:
        common.warn(f"{board.name} can't hold a picture, so this is how it shows when streamed.")
    if plan.panel.sdo:
        options["examine"] = _read_diagnostics
    # Once glibc has been given back so large a block, it keeps smaller ones for reuse. Getting the
    # waveform's arrays afresh from the system each time would take a tenth of the run.
    bytes(1 << 24)
    with common.progress() as progress, plain_warnings():
        return simulate(plan, out, picture=picture, progress=progress, **options)


def print_summary(result: Simulation, out: Path) -> None:
    from spwm.sim.simulation import describe

    common.print_table(describe(result.report).items())
    captured = "pcap" in result.report
    if result.findings:
        print("\nThe capture:" if captured else "\nThe gateware's diagnostics:")
        print(*(f"  {line}" for line in result.findings), sep="\n")
    if result.passed and captured:
        print("\nPassed: no rule of the chip, the SDRAM or the PHY was broken.\n")
    elif result.passed:
        print("\nPassed: every LED is right, and no rule of the chip was broken.\n")
    else:
        print("\nFailed:", *(f"  {line}" for line in result.problems), "", sep="\n")
    common.print_table(
        [
            ("Picture", out / "panel.png"),
            ("Report", out / "report.html"),
            ("Waveform", f"gtkwave {shlex.quote((out / 'pins.gtkw').as_posix())}"),
            *([("Replies", out / "replies.pcap")] if captured else []),
        ]
    )


def _read_diagnostics(board: VirtualBoard) -> tuple[dict[str, Any], list[str]]:
    from spwm.host.diagnostics import parse_faults
    from spwm.host.protocol import status_request
    from spwm.spec.link import Page

    found = parse_faults(board.plan.panel, board.ask(status_request(Page.FAULTS)))
    return found.to_json(), found.sentences()
