"""What the commands share: arguments, progress and printing.

Results go to standard output and all else to standard error. Text is printed as it is, never read
as markup, since much of it comes from users' files.
"""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from spwm.spec.aliases import Progress
from spwm.spec.boards import BOARDS, DEFAULT_BOARD

if TYPE_CHECKING:
    from spwm.spec.plan import Plan

USUAL_BOARD = f"the panel file's board, or {DEFAULT_BOARD}"


def add_panel(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("panel", metavar="PANEL", help="a panel file, or the name of a preset")


def add_board(parser: argparse.ArgumentParser, default: str = USUAL_BOARD) -> None:
    """`args.board` is None if the option is left out. `default` is for the help alone."""
    parser.add_argument(
        "--board",
        metavar="B",
        help=f"a board file, or one of {', '.join(BOARDS)} (default: {default})",
    )


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("out"),
        help="the folder to write into (default: %(default)s)",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON alone on standard output")


def plan_for_board(args: argparse.Namespace) -> Plan:
    """Plans PANEL on --board, its own board or the default one, and prints the plan's warnings."""
    from spwm.spec import load_panel
    from spwm.spec.plan import make_plan

    panel = load_panel(args.panel)
    plan = make_plan(panel, args.board or panel.board or DEFAULT_BOARD)
    for warning in plan.warnings:
        warn(warning)
    return plan


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    note(f"Warning: {text}")


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def print_table(rows: Iterable[Sequence[object]], *, indent: int = 0) -> None:
    """Prints rows of equal length in aligned columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print(" " * indent + line.rstrip())


@contextmanager
def progress() -> Iterator[Progress]:
    """Yields a `progress(what, fraction)` callback for the library's long calls.

    A terminal gets a live line that vanishes at the end; a log gets a line whenever `what` changes.
    """
    if not sys.stderr.isatty():
        last = None

        def log(what: str, fraction: float | None) -> None:
            nonlocal last
            if what != last:
                note(f"{what}...")
            last = what

        yield log
        return

    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.SpinnerColumn("line"),
        bars.TextColumn("{task.description}", markup=False),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as display:

        def show(what: str, fraction: float | None) -> None:
            if not display.tasks or display.tasks[0].description != what:
                for task in display.task_ids:
                    display.remove_task(task)
                display.add_task(what, total=None)
            if fraction is not None:
                display.update(display.task_ids[0], total=1.0, completed=fraction)

        yield show
