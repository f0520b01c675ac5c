"""Finding and running the YoWASP builds of Yosys and its companions."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from .errors import ToolError

_LOG_LINES = 15


def find_tool(name: str) -> Path:
    """The script that was installed with this interpreter. Under pipx it is not on `PATH`."""
    folders = (
        sysconfig.get_path("scripts"),
        str(Path(sys.executable).parent),
        sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")),
    )
    found = shutil.which(name, path=os.pathsep.join(folders)) or shutil.which(name)
    if found is None:
        raise ToolError(f"{name} is missing", "install spwm again, with its dependencies.")
    return Path(found)


def run_tool(name: str, args: Sequence[str], cwd: Path) -> str:
    """Runs a tool in `cwd` and returns what it printed.

    Give it relative paths: a WebAssembly program has a /tmp of its own.
    """
    try:
        done = subprocess.run(
            [find_tool(name), *args],
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise ToolError(
            f"can't run {name}: {error.strerror}", "install spwm again, with its dependencies."
        ) from error
    if done.returncode:
        raise ToolError(f"{name} failed:\n{log_tail(done.stdout)}")
    return done.stdout


def log_tail(log: str) -> str:
    """The end of a log, indented for an error message."""
    return "\n".join(f"  {line}" for line in log.splitlines()[-_LOG_LINES:])
