"""`spwm demo`: plans, simulates and builds a bundled panel and picture."""

from __future__ import annotations

import argparse
import json
import shlex
from pathlib import Path

from spwm.platforms import Build
from spwm.spec import Plan, ToolError
from spwm.spec.files import as_written, together, write_whole

from . import build, common, sim

PRESET = "mbi5153"
# Amaranth's simulator would take minutes over a whole PWM cycle.
_SWEEPS_WITH_NO_COMPILER = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_board(parser)
    common.add_out(parser)
    common.add_json(parser)
    parser.set_defaults(panel=PRESET)


def run(args: argparse.Namespace) -> int:
    from spwm.sim.engine.compiler import find_compiler
    from spwm.sim.report.pictures import save_picture

    from .demo_picture import demo_picture

    plan = common.plan_for_board(args)
    picture, image = demo_picture(), args.out / "picture.png"
    sweeps = None if find_compiler() else _SWEEPS_WITH_NO_COMPILER
    built, failure = None, None
    with together():
        save_picture(image, picture)
        simulated = sim.simulate_as_built(plan, args.out, picture, sweeps=sweeps)
        report = simulated.report
        if simulated.passed:
            try:
                built = _build(plan, args.out, as_written(image))
            except ToolError as error:  # the simulation is worth having all the same
                failure = error
            else:
                report = report | built.report
                write_whole(args.out / "report.json", json.dumps(report, indent=2) + "\n")

    if not args.json:
        sim.print_summary(simulated, args.out)
        print(flush=True)
    if failure:
        raise failure
    if args.json:
        common.print_json(report)
    elif built:
        build.print_summary(built)
        _print_next_steps(args, shlex.quote(image.as_posix()))
    return 0 if simulated.passed else 1


def _build(plan: Plan, out: Path, image: Path) -> Build:
    with common.progress() as progress:
        return build.build_for(
            plan, out, image=image if plan.holds_a_picture else None, progress=progress
        )


def _print_next_steps(args: argparse.Namespace, image: str) -> None:
    board = f" --board {shlex.quote(args.board)}" if args.board else ""
    print("\nNext:")
    common.print_table(
        [
            ("Try your own picture", f"spwm sim {PRESET} --image photo.jpg"),
            ("Stream to a virtual board", f"spwm emulate {PRESET}"),
            ("Describe your own panel", "spwm list, then spwm init CHIP"),
            ("Program a board", f"spwm flash {PRESET}{board} --image {image}"),
        ],
        indent=2,
    )
    print("\nspwm has not been tried on hardware. Read docs/wiring.md before connecting a panel.")
