"""Putting a bitstream on a board with iceprog or openFPGALoader."""

from __future__ import annotations

import os
import re
import shlex
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from spwm.spec.boards.board import PROGRAMMERS, Board, Destination, Programming
from spwm.spec.errors import DeviceError, InputError, SpwmError, ToolError
from spwm.spec.tools import running

_ECP5_SIZES = {"21111043": "12F", "41111043": "25F", "41112043": "45F", "41113043": "85F"}
_FAILURE = re.compile(
    r"(?:^|[\s%\]])fail$|^(?:error|failed)\b|verif\w+ failed|failed to (?:program|write|read)",
    re.IGNORECASE,
)
_HOW_TO_INSTALL = {
    "iceprog": "`sudo apt install fpga-icestorm`",
    "openFPGALoader": "`sudo apt install openfpgaloader` or `brew install openfpgaloader`",
}


@dataclass(frozen=True)
class Programmer:
    """A program and its options, for one board. `choose_programmer` makes one."""

    board: Board
    tool: str
    options: tuple[str, ...]
    memory: Destination
    # What the user should agree to first, since it can't be undone.
    warning: str | None = None
    needs_consent: bool = True  # even where nobody is there to ask

    def command(self, bitstream: Path) -> list[str]:
        # In full, a path can't be taken for an option.
        return [self.tool, *self.options, os.path.abspath(bitstream)]

    def locate(self) -> str:
        """The program's path. Raises `ToolError` if it is not installed."""
        if found := shutil.which(self.tool):
            return found
        raise ToolError(
            f"{self.tool}, which programs the board, is not installed or not on PATH",
            f"install it with {_HOW_TO_INSTALL[self.tool]}, or get the OSS CAD Suite.",
        )

    def program(
        self, bitstream: Path, progress: Callable[[str, float | None], None] | None = None
    ) -> None:
        """Raises `DeviceError` if the board is missing or does not start."""
        progress = progress or (lambda what, fraction: None)
        what = (
            f"Writing the board's {'flash' if self.memory == 'flash' else 'SRAM'} with {self.tool}"
        )
        progress(what, None)
        lines = []
        try:
            with running([self.locate(), *self.command(bitstream)[1:]]) as process:
                assert process.stdout is not None
                for line in process.stdout:  # a progress bar's carriage return ends a line too
                    if percent := re.search(r"(\d+(?:\.\d+)?)%", line):
                        progress(what, float(percent[1]) / 100)
                    text = re.sub(r"\x1b\[[\d;]*m", "", line).strip()
                    if text and (not percent or _FAILURE.search(text)):
                        lines.append(text)
                process.wait()
        except KeyboardInterrupt as stop:
            stop.add_note("The board may be half programmed. Keep the panel off, and flash again.")
            raise
        # Both programs exit with 0 after some failures, so their words count too.
        done_levels = [line for line in lines if line.startswith("cdone:")]
        stuck = done_levels[-1:] == ["cdone: low"] or any(map(_FAILURE.search, lines))
        if process.returncode or stuck:
            raise self._explain(lines)

    def _explain(self, lines: list[str]) -> SpwmError:
        output = "\n".join(lines).lower()
        said = f"{self.tool} said:" + "".join(f"\n  {line}" for line in lines[-6:])
        wanted = re.search(r"(?:hardware requires|idcode :) (?:0x)?([0-9a-f]{8})", output)
        if wanted and wanted[1] in _ECP5_SIZES:
            size = _ECP5_SIZES[wanted[1]]
            sizes = [fpga.size for fpga in self.board.fpgas]
            fix = (
                f"add --fpga {size}."
                if len(sizes) > 1 and size in sizes
                else "check --board and --fpga."
            )
            return DeviceError(f"the board's FPGA is a {size}, not the one built for. {said}", fix)
        if re.search(r"block protection is set|can't unlock|--unprotect-flash", output):
            return DeviceError(
                f"the board's flash is write-protected. {said}",
                "add --unprotect to lift the protection, which loses any bootloader that it "
                "guards, or load the SRAM with --to sram.",
            )
        if re.search(r"verif\w+ failed|found difference", output):
            return DeviceError(
                f"the flash does not hold what was written. {said}",
                "keep the panel off and try again, with a shorter cable. If the flash is "
                "write-protected, add --unprotect.",
            )
        if re.search(r"usb_open\(\) failed|permission|access denied|unable to claim usb", output):
            return DeviceError(
                f"the board's USB port can't be opened. {said}",
                "close other programs that use it. On Linux, install the programmer's udev rules "
                "and join the plugdev group; on Windows, give interface 0 the WinUSB driver.",
            )
        if re.search(r"device not found|can't find|no device|no cable|tdo is stuck", output):
            fix = "plug the board in with a USB cable that carries data."
            if "-c" in self.options:
                fix = "power the board, wire a JTAG adapter to it, and name that with --cable."
            return DeviceError(f"no {self.board.name} board was found. {said}", fix)
        return DeviceError(
            f"the board could not be programmed. {said}",
            "check its power and cable, and that --board (and --cable, if given) is the right one.",
        )


def choose_programmer(
    board: Board,
    *,
    memory: Destination | None = None,
    tool: str | None = None,
    cable: str | None = None,
    unprotect: bool = False,
) -> Programmer:
    """How to program `board`, with `tool` or whichever is installed.

    `memory` is by default the board's usual one. `cable` is openFPGALoader's name for a JTAG
    adapter, where the board has none of its own. `unprotect` lifts the flash's write protection.
    """
    way = board.programming
    if way is None:
        raise InputError(
            f"the board file of {board.name} names no programmer",
            'add a line like programmer = "iceprog" or programmer = "openFPGALoader", or run '
            "`spwm build` and load the bitstream with the board's own tool.",
        )
    if tool is not None and tool not in PROGRAMMERS:
        raise InputError(f"unknown programmer {tool!r}", f"use {' or '.join(PROGRAMMERS)}.")
    if tool is not None and tool not in way.tools + way.other_tools:
        raise InputError(
            f"{tool} can't program the {board.fpga().family.value} of {board.name}",
            f"use {' or '.join(way.tools)}.",
        )
    if cable is not None and not way.any_cable:
        raise InputError(f"{board.name} has its own USB programmer", "leave out --cable.")
    memory = memory or way.destinations[0]
    if memory not in way.destinations:
        raise InputError(f"{board.name} is programmed through its flash", "leave out --to sram.")

    if cable and "openFPGALoader" not in way.tools:
        tool = tool or "openFPGALoader"
    tool = tool or next(filter(shutil.which, way.tools), way.tools[-1])
    if tool == "iceprog":
        return Programmer(board, tool, ("-p",) * unprotect, memory)
    adapter = ("-b", way.loader_board) if way.loader_board else ()
    cable = cable or way.cable
    route = (*adapter, *(("-c", cable) if cable else ()))
    if memory == "sram":
        return Programmer(board, tool, (*route, "-m"), memory)
    options = (*route, "-f", "--verify", *["--unprotect-flash"] * (way.protected or unprotect))
    return Programmer(board, tool, options, memory, _loss(way, route), way.needs_consent)


def _loss(way: Programming, route: tuple[str, ...]) -> str | None:
    if way.flash_holds is None:
        return None
    size = str(way.flash_bytes or "BYTES")
    backup = shlex.join(
        ("openFPGALoader", *route, "--dump-flash", "--file-size", size, "factory.bin")
    )
    return f"writing the flash destroys {way.flash_holds}. To save it first:\n  {backup}"
