"""Build if need be, then program the board."""

from __future__ import annotations

import argparse
import shlex
import sys

from spwm.platforms.programmer import choose_programmer
from spwm.spec import InputError, ToolError
from spwm.spec.boards.board import DEFAULT_CABLE, PROGRAMMERS

from . import build, common

_FLOATING_PINS = (
    "While the FPGA is programmed its pins float, which can hold a row lit and burn its LEDs. "
    "Switch the panel off, or unplug its ribbon cable with the power off, until that is done."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    build.add_build_arguments(parser)
    group = parser.add_argument_group("programming")
    group.add_argument(
        "--dry-run", action="store_true", help="build, and print the command instead of running it"
    )
    group.add_argument(
        "--to",
        choices=("flash", "sram"),
        help="SRAM lasts until power-off (default: flash, but sram on a Colorlight, and on the "
        "ECP5 of a board file)",
    )
    group.add_argument(
        "--programmer",
        type=lambda name: {tool.lower(): tool for tool in PROGRAMMERS}.get(name.lower(), name),
        choices=PROGRAMMERS,
        help="default: iceprog if it is installed and suits the board",
    )
    group.add_argument(
        "--cable",
        metavar="NAME",
        help=f"a JTAG adapter, as openFPGALoader names it (default: {DEFAULT_CABLE})",
    )
    group.add_argument(
        "--unprotect", action="store_true", help="lift the flash's write protection first"
    )
    group.add_argument(
        "--yes",
        action="store_true",
        help="don't ask before destroying a factory image or a bootloader",
    )


def run(args: argparse.Namespace) -> int:
    plan = common.plan_for_board(args)
    board = plan.require_board()
    programmer = choose_programmer(
        board, memory=args.to, tool=args.programmer, cable=args.cable, unprotect=args.unprotect
    )
    for caution in (_FLOATING_PINS, *board.cautions):
        common.warn(caution)
    if programmer.warning:
        common.warn(programmer.warning)
        if not (args.yes or args.dry_run or _user_agrees(unasked=not programmer.needs_consent)):
            raise InputError(
                "the flash was left as it is",
                "add --yes to write it, or load the SRAM with --to sram.",
            )

    result = build.build_as_asked(args, plan)
    build.print_summary(result)
    if args.dry_run:
        print(f"Would run: {shlex.join(programmer.command(result.bitstream))}")
        try:
            programmer.locate()
        except ToolError as error:
            common.warn(str(error))
        return 0

    with common.progress() as progress:
        programmer.program(result.bitstream, progress)
    if programmer.memory == "sram":
        print("Loaded into SRAM, until the power goes off. `--to flash` makes it last.")
    else:
        print("Written to the board's flash.")
    return 0


def _user_agrees(unasked: bool) -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return unasked
    print("Write the flash? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
