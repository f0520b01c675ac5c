"""Running other programs, such as the YoWASP build of Yosys, so that none outlives spwm."""

from __future__ import annotations

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import ToolError
from .interrupts import pausing_too, stopping_cleanly, uninterrupted
from .staging import naming_failed_writes

OTHER_TEMPORARY_FOLDER = "name another folder in the environment variable TMPDIR"

_REINSTALL = "install spwm again, with its dependencies."
_LOG_LINES = 15
_SECONDS_TO_STOP = 2
_KILLED = -9  # the status after SIGKILL, which Linux sends when memory runs out
# Leads a program's process group, and kills it when the pipe closes, as it does however spwm dies.
_WATCHDOG = ("/bin/sh", "-c", "trap '' HUP TSTP; read line; kill -s KILL 0")
_NO_MEMORY = re.compile(
    r"mmap failed|cannot allocate memory|out of memory|memory exhausted|MemoryError|bad_alloc"
    r"|memory allocation of \d+ bytes failed|failed to map segment|can't start new thread",
    re.IGNORECASE,
)
_NO_ROOM = re.compile(
    r"no space left on device|disk quota exceeded|file too large|file size limit exceeded",
    re.IGNORECASE,
)


def find_tool(name: str) -> Path:
    """The script that was installed with this interpreter. Under pipx it is not on `PATH`."""
    folders = (
        sysconfig.get_path("scripts"),
        str(Path(sys.executable).parent),
        sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")),
    )
    found = shutil.which(name, path=os.pathsep.join(folders)) or shutil.which(name)
    if found is None:
        raise ToolError(f"{name} is missing", _REINSTALL)
    return Path(found)


def run_tool(name: str, args: Sequence[str], cwd: Path, log: str = "") -> str:
    """Runs a tool in `cwd` and returns what it printed.

    Give it relative paths: a WebAssembly program has a /tmp of its own. If it fails without a word,
    the error has the end of its `log` file.
    """
    try:
        status, output = run_program([str(find_tool(name)), *args], cwd)
    except OSError as error:
        is_busy = error.errno in (errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE)
        fix = "close other programs, or lift the limits that `ulimit -a` shows."
        raise ToolError(
            f"can't run {name}: {error.strerror}", fix if is_busy else _REINSTALL
        ) from error
    if status:
        if not output.strip() and (cwd / log).is_file():
            output = (cwd / log).read_text(encoding="utf-8", errors="replace")
        raise shortage(name, status, output) or ToolError(f"{name} failed:\n{log_tail(output)}")
    return output


def run_program(command: Sequence[str], cwd: Path | None = None) -> tuple[int, str]:
    """The exit status of a program, and what it printed.

    All that it starts, such as a compiler's passes, pauses and ends with spwm.
    """
    with _process_group() as group, running(command, cwd, group) as process:
        output, _ = process.communicate()
    return process.returncode, output


@contextmanager
def running(
    command: Sequence[str], cwd: Path | None = None, group: int | None = None
) -> Iterator[subprocess.Popen[str]]:
    """Starts a program, with all that it prints on `stdout`. The block should wait for its end.

    On leaving, it is stopped. Its temporary files go into `cwd`, since it may have no chance to
    remove them. With no process `group` it shares spwm's, so `sudo` can ask for a password.
    """
    with stopping_cleanly(), ExitStack() as stack:
        with uninterrupted():
            process = subprocess.Popen(
                command,
                cwd=cwd,
                env=os.environ | {"TMPDIR": os.path.abspath(cwd)} if cwd else None,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                process_group=group,
            )
            stack.enter_context(process)
            stack.callback(_stop, process, group)
        yield process


def _stop(process: subprocess.Popen[str], group: int | None) -> None:
    with uninterrupted(), suppress(OSError):
        if group:
            os.killpg(group, signal.SIGKILL)
        process.terminate()  # which `sudo` can pass on
        with suppress(subprocess.TimeoutExpired):
            process.wait(_SECONDS_TO_STOP)
        process.kill()


@contextmanager
def _process_group() -> Iterator[int | None]:
    if sys.platform == "win32":
        yield None
        return
    watchdog = subprocess.Popen(_WATCHDOG, stdin=subprocess.PIPE, process_group=0)
    with watchdog, pausing_too(watchdog.pid):
        yield watchdog.pid


@contextmanager
def work_folder() -> Iterator[Path]:
    """A temporary folder for programs to work in."""
    with stopping_cleanly():
        folder = tempfile.TemporaryDirectory(prefix="spwm-", ignore_cleanup_errors=True)
        try:
            with naming_failed_writes(f"in {Path(folder.name).parent}", OTHER_TEMPORARY_FOLDER):
                yield Path(folder.name)
        finally:
            with uninterrupted():
                folder.cleanup()


def shortage(name: str, status: int, output: str) -> ToolError | None:
    """The error for a program that failed for want of memory or of room on a disk, if it did."""
    tail = "\n".join(output.splitlines()[-2 * _LOG_LINES :])
    if found := _NO_ROOM.search(tail):
        return ToolError(
            f"{name} can't write its files: {found[0].lower()}",
            f"make room in {tempfile.gettempdir()} and in your cache folder, and lift any "
            "`ulimit -f`.",
        )
    limit = _address_space_limit()
    if limit and _NO_MEMORY.search(tail):
        return ToolError(
            f"{name} can't get its memory, since the address space is limited to "
            f"{limit / 2**30:.1f} GiB (`ulimit -v {limit // 1024}`)",
            "run spwm in a shell where `ulimit -v` is unlimited. The FPGA tools reserve about "
            "9 GiB of addresses, though they need far less memory.",
        )
    if _NO_MEMORY.search(tail) or status == _KILLED:
        cause = "ran out of memory" if status > 0 else "was killed, most likely for want of memory"
        return ToolError(f"{name} {cause}", "close other programs, or add memory or swap space.")
    return None


def _address_space_limit() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit


def log_tail(log: str) -> str:
    """The end of a log, indented for an error message. Of a traceback, only the error is left."""
    log = re.sub(r"^Traceback \(most recent call last\):\n(?: .*\n)*", "", log, flags=re.MULTILINE)
    return "\n".join(f"  {line}" for line in log.splitlines()[-_LOG_LINES:])
