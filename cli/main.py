"""Picks the command, and turns expected failures into short messages and exit statuses."""

from __future__ import annotations

import argparse
import atexit
import codecs
import errno
import gc
import importlib
import io
import keyword
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from spwm.spec.errors import InputError, SpwmError, reason_for
from spwm.spec.files import refuse_vendor_file
from spwm.spec.interrupts import Terminated, stopping_cleanly
from spwm.spec.messages import suggestion
from spwm.spec.staging import refuse_file_as_folder

from .examples import format_examples

# Each is a module of this package with `add_arguments(parser)` and `run(args) -> int`. Only the
# one in use is imported, since Amaranth and the like are slow to load.
COMMANDS = {
    "demo": "plan, simulate and build a bundled panel and picture",
    "list": "list the chips, boards and presets",
    "init": "write a commented panel file to start from",
    "import": "write a panel file from a receiving card's file",
    "identify": "work out an unknown panel, by showing probes and asking what is lit",
    "plan": "show a panel's timing, registers, current and limits",
    "sim": "simulate the gateware, and draw what the panel would show",
    "build": "make a bitstream",
    "flash": "build if need be, then program the board",
    "stream": "send pictures, animations or video to a board",
    "bridge": "feed boards from DDP, Art-Net or E1.31",
    "status": "show a board's link counters and diagnostics",
    "emulate": "run a virtual board",
    "inspect": "decode a logic-analyser capture or a simulation's waveform",
    "export": "write the core as Verilog",
}

EXIT_FAILED = 1
_EXIT_SIGNALLED = 128  # plus the number of the signal, as in a shell

# Those of the files that the commands write.
_OUTPUT_SUFFIXES = (".bin", ".bit", ".html", ".json", ".png", ".toml", ".v", ".vcd")

_PLAIN_SPELLINGS = {"µ": "u", "μ": "u", "×": "x", "Ω": "ohm", "–": "-", "…": "..."}


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit status: 0 done, 1 failed, 2 bad input."""
    if argv is None:
        _start_and_end_quickly()
    _tolerate_any_console()
    with stopping_cleanly():
        return _run_and_explain(list(sys.argv[1:] if argv is None else argv))


def _run_and_explain(argv: list[str]) -> int:
    try:
        status = _run(argv)
        sys.stdout.flush()
    except SpwmError as error:
        return _stop(f"Error: {error}", error.exit_status)
    except KeyboardInterrupt as stop:
        number = stop.number if isinstance(stop, Terminated) else signal.SIGINT
        word = "Interrupted." if number == signal.SIGINT else "Terminated."
        return _stop(" ".join([word, *getattr(stop, "__notes__", ())]), _EXIT_SIGNALLED + number)
    except BrokenPipeError:
        # The reader has what it wants, as in `spwm list | head`.
        _abandon_stdout()
        return EXIT_FAILED
    except OSError as error:
        _abandon_stdout()
        return _stop(f"Error: {_explain(error)}", EXIT_FAILED)
    except MemoryError:
        fix = "close other programs, add memory or swap space, or lift any `ulimit -v`."
        return _stop(f"Error: out of memory\nFix: {fix}", EXIT_FAILED)
    return status


class _CommandParser(argparse.ArgumentParser):
    """That of one command, whose help ends with its examples."""

    def format_help(self) -> str:
        return f"{super().format_help()}\n{format_examples(self.prog.split()[-1])}"


def make_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser of what follows `command`, or with None that of a bare `spwm`."""
    if command is None:
        parser = argparse.ArgumentParser(
            prog="spwm",
            description="FPGA controllers for LED panels with S-PWM driver chips.",
            epilog="Start with `spwm demo`. `spwm help COMMAND` gives a command's options, and "
            "examples.",
        )
        parser.add_argument("--version", action="store_true", help="show the version and exit")
        commands = parser.add_subparsers(title="commands", metavar="COMMAND")
        for name, summary in (*COMMANDS.items(), ("help", "show a command's options and examples")):
            commands.add_parser(name, help=summary)
        return parser
    summary = COMMANDS[command]
    # An abbreviation that works today could be made ambiguous by tomorrow's option.
    parser = _CommandParser(
        prog=f"spwm {command}",
        description=f"{summary[0].upper()}{summary[1:]}.",
        allow_abbrev=False,
    )
    _module(command).add_arguments(parser)
    return parser


def _module(command: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.{command}{'_' * keyword.iskeyword(command)}")


def _run(argv: list[str]) -> int:
    if argv[:1] == ["help"]:
        argv = [*(word for word in argv[1:2] if word != "help"), "--help"]
    chosen = argv[0] if argv and not argv[0].startswith("-") else None
    if chosen is not None and chosen not in COMMANDS:
        guess = suggestion(chosen.lower(), [*COMMANDS, "help"])
        raise InputError(f"unknown command {chosen!r}", f"{guess}`spwm help` lists them.")

    parser = make_parser(chosen)
    try:
        args = parser.parse_args(argv[1:] if chosen else argv)
    except SystemExit as stop:  # argparse has printed the help, or what is wrong
        if stop.code:
            _refuse_rpi_flags(argv)
        return int(stop.code or 0)

    if chosen:
        try:
            if getattr(args, "out", None) != parser.get_default("out"):
                _check_out(args.out)
            return _module(chosen).run(args)
        except InputError:
            for word in argv[1:] if chosen != "import" else ():
                refuse_vendor_file(word)
            raise
    if args.version:
        from importlib.metadata import version

        print(f"spwm {version('spwm')}")
    else:
        parser.print_help()
    return 0


def _refuse_rpi_flags(argv: list[str]) -> None:
    if any(word.startswith("--led-") for word in argv):
        from spwm.spec.panel_file.rpi_options import refuse_rpi_options, settings_in

        flags = [each for each in settings_in(" ".join(argv)) if each[0].startswith("--led-")]
        refuse_rpi_options(flags, "the panel is described in a panel file (see `spwm init`)")


def _check_out(folder: Path) -> None:
    refuse_file_as_folder(folder)
    if folder.suffix.lower() in _OUTPUT_SUFFIXES and not os.path.exists(folder):
        print(
            f"Warning: --out names a folder, so the files go into {folder}{os.sep}", file=sys.stderr
        )


def _explain(error: OSError) -> SpwmError:
    reason = reason_for(error)
    if error.filename:
        return SpwmError(f"{error.filename}: {reason}")
    # Each file that spwm opens for writing is named in its own errors.
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) and sys.stdout.seekable():
        return SpwmError(
            f"can't write standard output: {reason}",
            "make room where it goes, or send it elsewhere.",
        )
    return SpwmError(reason)


def _stop(message: str, status: int) -> int:
    # Amaranth would remark on each component of a design that was left half built.
    warnings.filterwarnings("ignore", message=".* created but never used")
    with suppress(OSError):  # after SIGHUP there may be no terminal
        print(message, file=sys.stderr)
    return status


def _abandon_stdout() -> None:
    """Drops output that can't be written, or Python would try again at exit and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _start_and_end_quickly() -> None:
    """For a process that is spwm's alone."""
    # NumPy would start a thread for each core, which only large matrices have a use for.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # At exit, Python would search all that was imported for garbage.
    atexit.register(gc.freeze)


def _tolerate_any_console() -> None:
    codecs.register_error("spwm.plain", _spell_plainly)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # it was closed, as by `>&-`
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="spwm.plain")


def _spell_plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    unknown = error.object[error.start : error.end]
    return "".join(_PLAIN_SPELLINGS.get(character, "?") for character in unknown), error.end
