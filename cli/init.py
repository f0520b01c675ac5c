"""`spwm init`: writes a commented panel file to start from."""

from __future__ import annotations

import argparse
import os
import shlex
from pathlib import Path

from spwm.spec.errors import InputError
from spwm.spec.files import write_whole
from spwm.spec.panel_file.starter import DEFAULT_PRESET, starter_text

_DEFAULT_FILE = "panel.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "preset",
        metavar="PRESET",
        nargs="?",
        help=f"a preset, or a chip's marking (default: {DEFAULT_PRESET})",
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        help=f"the file to write, or - for standard output (default: {_DEFAULT_FILE})",
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    preset, file = args.preset, args.file
    if file is None and preset and (preset == "-" or preset.lower().endswith(".toml")):
        preset, file = None, preset
    text = starter_text(preset or DEFAULT_PRESET)
    if file == "-":
        print(text, end="")
        return 0

    path = Path(file or _DEFAULT_FILE)
    if path.is_dir():
        path /= _DEFAULT_FILE
    if os.path.lexists(path) and not args.force:
        raise InputError(f"{path} exists", "name another file, or add --force to replace it.")
    write_whole(path, text)
    name = shlex.quote(str(path))
    print(f"Wrote {path}. Edit it to match your panel, then run:")
    print(f"  spwm plan {name}\n  spwm sim {name}")
    return 0
