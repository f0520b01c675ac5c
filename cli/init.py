"""`spwm init`: writes a commented panel file to start from."""

from __future__ import annotations

import argparse

from spwm.spec.files import refuse_vendor_file
from spwm.spec.panel_file import parse_panel
from spwm.spec.panel_file.starter import DEFAULT_PRESET, starter_text

from .common import warn
from .panel_output import add_output, write_panel_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "preset",
        metavar="PRESET",
        nargs="?",
        help=f"a preset, or a chip's marking (default: {DEFAULT_PRESET})",
    )
    add_output(parser, "FILE")


def run(args: argparse.Namespace) -> int:
    preset, file = args.preset, args.file
    if file is None and preset and (preset == "-" or preset.lower().endswith(".toml")):
        preset, file = None, preset
    if preset:
        refuse_vendor_file(preset)  # whose name often has a marking in it
    text = starter_text(preset or DEFAULT_PRESET)
    for warning in parse_panel(text).warnings:
        warn(warning)
    write_panel_file(text, file, args.force, "Edit it to match your panel")
    return 0
