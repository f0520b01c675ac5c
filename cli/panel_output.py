"""Where a command that makes a panel file puts it: a file, a folder or standard output."""

from __future__ import annotations

import argparse
import os
import shlex
from pathlib import Path

from spwm.spec.errors import InputError
from spwm.spec.files import is_vendor_file, write_whole

_DEFAULT_FILE = "panel.toml"


def add_output(parser: argparse.ArgumentParser, metavar: str) -> None:
    """Adds `file` and `force`."""
    parser.add_argument(
        "file",
        metavar=metavar,
        nargs="?",
        help=f"the file to write, or - for standard output (default: {_DEFAULT_FILE})",
    )
    parser.add_argument("--force", action="store_true", help=f"replace {metavar} if it exists")


def write_panel_file(text: str, file: str | None, force: bool, advice: str) -> None:
    """`advice` says what to do before the next commands."""
    if file == "-":
        print(text, end="")
        return

    path = Path(file or _DEFAULT_FILE)
    if path.is_dir():
        path /= _DEFAULT_FILE
    if os.path.lexists(path) and is_vendor_file(path):
        raise InputError(
            f"{path} is a receiving card's file, and would be lost",
            "name another file to write. `spwm import` reads one card's file at a time.",
        )
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists", "name another file, or add --force to replace it.")
    write_whole(path, text)
    name = shlex.quote(str(path))
    print(f"Wrote {path}. {advice}, then run:")
    print(f"  spwm plan {name}\n  spwm sim {name}")
