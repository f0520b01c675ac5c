"""`spwm import`: writes a panel file from a receiving card's file."""

from __future__ import annotations

import argparse
from pathlib import Path

from spwm.spec.vendor_files import import_panel

from .common import warn
from .panel_output import add_output, write_panel_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="FILE",
        type=Path,
        help="a NovaStar .rcfg or .rcfgx, or a Colorlight .rcvbp",
    )
    add_output(parser, "OUT")
    parser.add_argument(
        "--chip", metavar="MARKING", help="the column drivers' marking (default: as the file says)"
    )


def run(args: argparse.Namespace) -> int:
    imported = import_panel(args.source, args.chip)
    panel = imported.panel
    summary = f"{panel.chip.name}, {panel.width}x{panel.height}, 1/{panel.scan} scan"
    advice = f"It has one module: {summary}. Read its comments"
    write_panel_file(imported.text, args.file, args.force, advice)
    for warning in (*imported.warnings, *panel.warnings):
        warn(warning)
    return 0
