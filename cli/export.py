"""Write the core as Verilog."""

from __future__ import annotations

import argparse

from spwm.platforms import export_verilog, plan_for_clock
from spwm.platforms.export import DEFAULT_MODULE
from spwm.spec import InputError, Plan, load_panel
from spwm.spec.files import write_whole
from spwm.spec.staging import check_writable
from spwm.spec.units import FREQUENCY

from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    common.add_board(parser)
    parser.add_argument(
        "--clock",
        metavar="F",
        help="your design's clock, such as 50MHz (default: the one that `build` gives the board)",
    )
    parser.add_argument(
        "--name", default=DEFAULT_MODULE, help="of the module and its file (default: %(default)s)"
    )
    common.add_out(parser)


def run(args: argparse.Namespace) -> int:
    plan = common.plan_for_board(args) if args.clock is None else _plan_for_clock(args)
    path = args.out / f"{args.name}.v"
    check_writable(path)
    with common.progress() as progress:
        progress("Writing Verilog with Yosys (its first run takes a minute)", None)
        text = export_verilog(plan, args.name)
    write_whole(path, text)
    print(f"Wrote {path}, for a clock of {FREQUENCY.format(plan.clock_hz)}.")
    print("The comment at its top describes the ports.")
    return 0


def _plan_for_clock(args: argparse.Namespace) -> Plan:
    if args.board:
        raise InputError("--board and --clock both choose the clock", "leave one out.")
    clock_hz = FREQUENCY.parse(args.clock)
    if clock_hz is None:
        raise InputError(f"--clock {args.clock!r} is not a frequency", "write it like 50MHz.")
    plan = plan_for_clock(load_panel(args.panel), clock_hz)
    for warning in plan.warnings:
        common.warn(warning)
    return plan
