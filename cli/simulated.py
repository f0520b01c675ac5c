"""What `sim`, `emulate` and `demo` share: the arguments of a simulated board, and its warnings."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from spwm.host.wall_pattern import WALL_PATTERN, draw_wall_pattern
from spwm.spec.link import Pattern
from spwm.spec.panel import Panel

from .common import warn
from .sources import add_image_arguments

if TYPE_CHECKING:
    from spwm.host.pictures import Picture

PATTERNS = {pattern.name.lower().replace("_", "-"): pattern for pattern in Pattern if pattern}


def add_content(
    parser: argparse.ArgumentParser, image_help: str
) -> argparse._MutuallyExclusiveGroup:
    """Adds --pattern, and --image with its options. Returns the group that rules out both."""
    content = parser.add_mutually_exclusive_group()
    content.add_argument(
        "--pattern",
        type=lambda name: name.lower().replace("_", "-"),
        choices=(*PATTERNS, WALL_PATTERN),
        default="bars",
        help="the built-in pattern to show with no picture (default: %(default)s)",
    )
    add_image_arguments(parser, content, image_help)
    return content


def chosen_pattern(args: argparse.Namespace, panel: Panel) -> tuple[Pattern, Picture | None]:
    """The gateware's pattern for --pattern and, for one that the host draws, its picture."""
    if args.pattern == WALL_PATTERN:
        return Pattern.BARS, draw_wall_pattern(panel)
    return PATTERNS[args.pattern], None


def add_faults(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fault",
        metavar="FAULT",
        action="append",
        default=[],
        help="damage the panel: open:X,Y[,COLOUR], short:X,Y[,COLOUR], or break:PIN,CHIPS to cut "
        "a data pin's chain after that many chips; may be repeated",
    )


def add_engine(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        type=str.lower,
        choices=("auto", "cxxrtl", "amaranth"),
        default="auto",
        help="the simulator (default: cxxrtl if there is a C++ compiler)",
    )


@contextmanager
def plain_warnings(show: Callable[[str], None] = warn) -> Iterator[None]:
    """Shows the library's warnings as the command's own, with no file name or line number."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: show(str(message))
        yield
