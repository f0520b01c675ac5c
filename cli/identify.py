"""`spwm identify`: works out an unknown panel, by showing probes and asking what is lit."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from rich.console import Console

from spwm.host.identify.designs import MOST_DUTY
from spwm.host.identify.interview import Answer, Interview, load_answers, save_answers
from spwm.host.identify.questions import Question
from spwm.host.identify.settings import read_settings
from spwm.host.ports import check_name
from spwm.host.udp import is_udp
from spwm.sim.report.pictures import draw_panel, save_picture
from spwm.spec import InputError, SpwmError, load_panel
from spwm.spec.boards import DEFAULT_BOARD
from spwm.spec.files import is_vendor_file, refuse_vendor_file, write_whole
from spwm.spec.panel_file.board_file import load_board

from . import common, linking
from .benches import RealBench, VirtualBench
from .simulated import plain_warnings
from .sketches import sketch

_DEFAULT_FILE = "panel.toml"
_FLASH_OPTIONS = ("board", "fpga", "programmer", "cable")
_LONGEST_LINE = 4096
_ALWAYS = "0 nothing is lit, n none of these, b go back, q quit"
_PITCH, _RULER, _TICK = 14, 22, 4  # in the picture's pixels, and LEDs between numbers


class _Stopped(SpwmError):
    """The person has quit, or the input has run out."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        type=Path,
        default=Path(_DEFAULT_FILE),
        help="the panel file to write (default: %(default)s)",
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")
    parser.add_argument(
        "--virtual",
        metavar="PANEL",
        help="rehearse on a simulated board, with this panel file or preset plugged in; "
        "panel.png in the --out folder shows its light",
    )
    parser.add_argument(
        "--settings",
        metavar="F",
        type=Path,
        help="a file with tables such as [pins] or [driver], to use throughout",
    )
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="go on with an unfinished run")
    earlier.add_argument("--restart", action="store_true", help="forget an unfinished run")
    linking.add_link(parser, DEFAULT_BOARD)
    parser.add_argument(
        "--port", metavar="P", help="the board's serial port (default: the one board on USB)"
    )
    for name in _FLASH_OPTIONS[1:]:
        parser.add_argument(f"--{name}", metavar="NAME", help="as for `spwm flash`")
    common.add_out(parser)


def run(args: argparse.Namespace) -> int:
    refuse_vendor_file(args.file)
    if args.file == Path("-"):
        raise InputError("identify can't write to standard output", "name a file for it to write.")
    if args.port is not None:
        check_name(args.port)
        if is_udp(args.port):
            raise InputError(
                "identify sends its probes over a serial port, and its designs have no network",
                "wire a serial adapter to the card, as in docs/wiring.md, and name its port.",
            )
    hidden = load_panel(args.virtual) if args.virtual is not None else None
    board = load_board(args.board or (hidden and hidden.board) or DEFAULT_BOARD)
    board.require_uart()
    given = read_settings(args.settings) if args.settings else {}
    terminal, folder = Terminal(), args.out / "identify"
    # A rehearsal's answers must not be taken for those about a real panel.
    journal = folder / ("rehearsal.json" if hidden else "answers.json")
    answers = _earlier_answers(args, journal, terminal)

    options = [f"--{name}={vars(args)[name]}" for name in _FLASH_OPTIONS if vars(args)[name]]
    bench: RealBench | VirtualBench
    if hidden:
        bench = VirtualBench(hidden, partial(_draw_light, args.out / "panel.png"))
        common.note(f"The board is simulated. Look at {args.out / 'panel.png'} for each question.")
    else:
        # The flash keeps what it holds, where the board allows.
        to_sram = board.programming is not None and "sram" in board.programming.destinations
        bench = RealBench(
            folder, options + ["--to=sram"] * to_sram, terminal.request, args.port, args.timeout
        )
        common.note(f"This will program {board.name} several times. Its probes are dim.")
    common.note(f"At any question: {_ALWAYS}. `b 5` goes back to question 5.")
    common.note("In the drawings . is dark, # is white, and a letter stands for its colour.")

    interview = Interview(board, bench, terminal, answers, partial(save_answers, journal), given)
    try:
        with closing(bench), plain_warnings():
            text = interview.run()
        path = _write(text, args.file, args.force, terminal)
        journal.unlink(missing_ok=True)
    except _Stopped as stop:
        common.note(f"\n{stop.cause}")
        return 1
    finally:
        if interview.answers and journal.exists():
            common.note(f"Your answers are kept in {journal}. Add --resume to go on.")
    print(f"Wrote {path}. To put it on the board with a pattern, run:")
    print(f"  {shlex.join(['spwm', 'flash', str(path), *options])}")
    return 0


class Terminal:
    """Questions go to standard error, and each answer is a line of standard input."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, soft_wrap=True)

    def answer(self, number: int, question: Question) -> str:
        common.note(f"\n{number}. {question.text}")
        options = dict(enumerate(question.options, 1))
        if drawings := {n: o.drawing for n, o in options.items() if o.drawing is not None}:
            for line in sketch(drawings, self._console.width):
                self._console.print(line)
        for key, option in options.items():
            common.note(f"  {key if len(options) > 1 else 'y'}  {option.caption}")
        if question.probe:
            common.note(
                f"  {_ALWAYS.replace('none of these', 'no') if len(options) == 1 else _ALWAYS}"
            )
        return self.read()

    def tell(self, text: str) -> None:
        common.note(text)

    def read(self) -> str:
        print("> ", end="", file=sys.stderr, flush=True)
        try:
            line = sys.stdin.readline(_LONGEST_LINE) if sys.stdin else ""
        except UnicodeError as error:
            raise InputError("standard input is not plain text", "save it as UTF-8.") from error
        if not line:
            raise _Stopped("Stopped: there are no more answers on standard input.")
        line = "".join(c for c in " ".join(line.split()) if c.isprintable()).strip()
        if not sys.stdin.isatty():
            common.note(line)
        if line.lower() in ("q", "quit"):
            raise _Stopped("Stopped.")
        return line

    def request(self, action: str) -> None:
        """Piped answers don't wait, so a script has the same lines with any board."""
        if sys.stdin and sys.stdin.isatty():
            common.note(f"{action} Then press Enter.")
            self.read()
        else:
            common.note(action)

    def agrees(self, question: str) -> bool:
        while True:
            common.note(f"{question} Type yes or no.")
            if (line := self.read().lower()) in ("y", "yes", "n", "no"):
                return line[0] == "y"


def _earlier_answers(args: argparse.Namespace, journal: Path, terminal: Terminal) -> list[Answer]:
    if args.restart or not os.path.lexists(journal):
        if args.resume:
            common.warn(f"There are no answers in {journal}, so this run starts afresh.")
        return []
    answers = load_answers(journal)
    if not answers or args.resume:
        return answers
    count = linking.count(len(answers), "answer")
    return answers if terminal.agrees(f"An unfinished run has {count}. Go on with it?") else []


def _write(text: str, path: Path, force: bool, terminal: Terminal) -> Path:
    while True:
        if path.is_dir():
            path /= _DEFAULT_FILE
        if is_vendor_file(path):
            common.note(f"{path} is for a receiving card, and `spwm import` reads such files.")
        elif force or not os.path.lexists(path) or terminal.agrees(f"\n{path} exists. Replace it?"):
            write_whole(path, text)
            return path
        common.note("Which file shall it be instead?")
        path, force = Path(os.path.expanduser(terminal.read() or path)), False


def _draw_light(path: Path, light: NDArray[np.float64]) -> None:
    """As an eye would see it that is used to the dark, with rulers to count by."""
    picture = np.rint(255 * np.minimum(light / MOST_DUTY, 1) ** (1 / 2.2)).astype(np.uint8)
    height, width = picture.shape[:2]
    leds = np.pad(draw_panel(picture, _PITCH), ((_RULER, 0), (_RULER, 0), (0, 0)))
    image = Image.fromarray(leds)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(12)
    for number in (1, *range(_TICK, max(width, height) + 1, _TICK)):
        middle = _RULER + (number + 0.5) * _PITCH
        if number <= width:
            pen.text((middle, _RULER), str(number), "silver", font, "mm")
        if number <= height:
            pen.text((_RULER + _PITCH / 2, middle), str(number), "silver", font, "rm")
    save_picture(path, np.asarray(image))
