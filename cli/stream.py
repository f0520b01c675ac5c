"""`spwm stream`: pictures, animations, video and settings, sent to a board."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator

from spwm.host import Frame, Link, play
from spwm.host.link import PATTERN_NAMES
from spwm.host.playback import Tally
from spwm.host.uart import is_virtual
from spwm.spec import InputError, load_panel

from . import common, linking, sources


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    sources.add_source_arguments(parser)
    parser.add_argument("--port", metavar="P", help=linking.PORT_HELP)
    linking.add_link(parser)
    linking.add_levels(parser)
    parser.add_argument(
        "--pattern",
        metavar="NAME",
        type=str.lower,
        choices=PATTERN_NAMES,
        help=f"show a built-in pattern: {', '.join(PATTERN_NAMES)}",
    )
    parser.add_argument(
        "--outputs",
        type=str.lower,
        choices=("on", "off"),
        help="force every LED on or off, until the next picture or pattern",
    )


def run(args: argparse.Namespace) -> int:
    _check_choices(args)
    panel = load_panel(args.panel)
    linking.check_levels(panel, args)
    source = sources.open_source(args, panel)
    with linking.open_link(panel, args.port, args) as link:
        linking.set_levels(link, args)
        if args.pattern:
            link.set_pattern(args.pattern)
        if args.outputs:
            link.set_outputs(args.outputs == "on")
        if source is None:
            print(f"Set the board at {link.port}.")
        else:
            # An emulator is always late, and is there to show every frame.
            _play(link, source.frames, keep_time=source.keep_time and not is_virtual(link.port))
    return 0


def _check_choices(args: argparse.Namespace) -> None:
    contents = [sources.has_source(args) or None, args.pattern, args.outputs]
    if sum(content is not None for content in contents) > 1:
        raise InputError(
            "a source, --image, --pattern and --outputs each replace the picture",
            "give one of them.",
        )
    if all(wish is None for wish in (*contents, args.brightness, args.gain)):
        raise InputError(
            "there is nothing to send",
            "name a picture, or give --pattern, --outputs, --brightness or --gain.",
        )


def _play(link: Link, frames: Iterator[Frame], keep_time: bool) -> None:
    began = time.monotonic()
    with linking.live_line() as show:

        def report(tally: Tally) -> None:
            show(f"{linking.count(tally.sent, 'frame')}, {tally.rate:.1f} frames/s{_late(tally)}")

        tally = play(link, frames, keep_time=keep_time, on_frame=report)
    seconds = max(time.monotonic() - began, 1e-3)
    pace = f" in {seconds:.1f} s, at {(tally.sent - 1) / seconds:.1f} frames/s"
    sent = linking.count(tally.sent, "frame")
    print(f"Sent {sent} to {link.port}{pace * (tally.sent > 1)}{_late(tally)}.")


def _late(tally: Tally) -> str:
    return f"; {tally.skipped:,} skipped to keep time" if tally.skipped else ""
