"""What `stream`, `bridge` and `status` share: the port's arguments, settings and a live line."""

from __future__ import annotations

import argparse
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from spwm.host import Link, connect
from spwm.spec import Panel
from spwm.spec.current import current_warnings, gain_codes

from . import common

PORT_HELP = (
    "a serial port, udp://HOST[:PORT], a socket:// URL, spi, or an ftdi:// URL "
    "(default: the panel file's ip, or the one board on USB)"
)

_TERMINAL_SECONDS = 0.2
_FIRST_LOG_SECONDS, _LAST_LOG_SECONDS = 5.0, 3600.0


def add_link(parser: argparse.ArgumentParser, default_board: str = common.USUAL_BOARD) -> None:
    """Everything but --port."""
    common.add_board(parser, default_board)
    parser.add_argument(
        "--timeout",
        metavar="S",
        type=float,
        help="seconds for which the board may be silent (default: 3, or 60 for an emulator)",
    )


def add_levels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--brightness", metavar="LEVEL", type=_level, help="dim the light, as in 40%% or 0.4"
    )
    parser.add_argument(
        "--gain", metavar="G", type=_gains, help="the chips' current gain: one number, or R,G,B"
    )


def open_link(panel: Panel, port: str | None, args: argparse.Namespace) -> Link:
    link = connect(panel, port, board=args.board, timeout=args.timeout)
    if link.outdated:
        common.warn(
            f"The board at {link.port} runs a design with other {' and '.join(link.outdated)} "
            "than the panel file has now. Run `spwm flash` again for the change to take effect."
        )
    return link


def check_levels(panel: Panel, args: argparse.Namespace) -> None:
    """Refuses or doubts a gain before any board is touched."""
    if args.gain is not None:
        for warning in current_warnings(panel, gain_codes(panel, args.gain)):
            common.warn(warning)


def set_levels(link: Link, args: argparse.Namespace) -> None:
    if args.brightness is not None:
        link.set_brightness(args.brightness)
    if args.gain is not None:
        link.set_gain(args.gain)


def tell(text: str) -> None:
    """A note that may come from any thread, while a live line shows."""
    # A preview in the terminal has replaced the stream, and keeps notes clear of its picture.
    clear = f"\r{' ' * _room()}\r" * (sys.stderr.isatty() and sys.stderr is sys.__stderr__)
    _write(f"{clear}{text}\n")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


@contextmanager
def live_line() -> Iterator[Callable[[str], None]]:
    """A line on standard error that a terminal redraws, and that a log gets ever less often."""
    terminal, began = sys.stderr.isatty(), time.monotonic()
    shown, due = "", began + (0 if terminal else 1)

    def show(text: str) -> None:
        nonlocal shown, due
        if text == shown or (now := time.monotonic()) < due:
            return
        if terminal:
            _write(f"\r{text.ljust(len(shown))[: _room()]}")
            shown, due = text, now + _TERMINAL_SECONDS
        else:
            _write(f"{text}\n")
            pause = min(max((now - began) / 4, _FIRST_LOG_SECONDS), _LAST_LOG_SECONDS)
            shown, due = text, now + pause

    try:
        yield show
    finally:
        if terminal and shown:
            _write(f"\r{' ' * min(len(shown) + len('^C'), _room())}\r")


def _room() -> int:
    return shutil.get_terminal_size().columns - 1


def _write(text: str) -> None:
    with suppress(OSError):  # a show outlasts its log
        print(text, end="", file=sys.stderr, flush=True)


def _level(text: str) -> float:
    try:
        level = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        level = -1
    if not 0 <= level <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a level: use 0% to 100%, or 0 to 1")
    return level


def _gains(text: str) -> float | list[float]:
    try:
        gains = [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a gain: use 0.5 or 1,0.8,0.6") from None
    return gains[0] if len(gains) == 1 else gains
