"""`spwm stream`: pictures, animations, video and settings, sent to a board."""

from __future__ import annotations

import argparse
import itertools
import re
import sys
import time
from collections.abc import Iterator

from spwm.host import Frame, Link, load_frames, play
from spwm.host.frames import is_video, raw_frames
from spwm.host.link import PATTERN_NAMES
from spwm.host.pictures import FITS, MAX_PIXELS
from spwm.host.playback import Tally, looped
from spwm.host.uart import is_virtual
from spwm.spec import InputError, Panel, load_panel

from . import common, linking

_STANDARD_INPUT = "-"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    source = parser.add_argument(
        "source",
        metavar="[SOURCE]",
        help="a picture, an animation, a folder, a video, or - for raw RGB on standard input",
    )
    # With nargs="?", Python 3.11 would not look for it after an option.
    source.required = False
    parser.add_argument("--image", metavar="F", help="the same as SOURCE")
    parser.add_argument("--port", metavar="P", help=linking.PORT_HELP)
    linking.add_link(parser)
    parser.add_argument(
        "--fit", choices=FITS, default=FITS[0], help="for another size (default: %(default)s)"
    )
    parser.add_argument("--loop", action="store_true", help="play until interrupted, not once")
    parser.add_argument("--fps", type=float, help="frames a second (default: the source's pace)")
    parser.add_argument(
        "--size", metavar="WxH", type=_size, help="of raw frames (default: the panel's)"
    )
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
    source = args.image if args.source is None else args.source
    frames = None if source is None else _frames(source, panel, args)
    with linking.open_link(panel, args.port, args) as link:
        linking.set_levels(link, args)
        if args.pattern:
            link.set_pattern(args.pattern)
        if args.outputs:
            link.set_outputs(args.outputs == "on")
        if frames is None:
            print(f"Set the board at {link.port}.")
        else:
            # An emulator is always late, and is there to show every frame.
            _play(link, frames, keep_time=is_video(source) and not is_virtual(link.port))
    return 0


def _check_choices(args: argparse.Namespace) -> None:
    contents = [args.source, args.image, args.pattern, args.outputs]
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
    raw = _STANDARD_INPUT in (args.source, args.image)
    if raw and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped to standard input", "pipe raw RGB frames into spwm.")
    if raw and args.loop:
        raise InputError("standard input can't be looped", "leave --loop out.")
    if args.size and not raw:
        raise InputError("--size is for raw frames on standard input", "use --fit for a file.")


def _frames(source: str, panel: Panel, args: argparse.Namespace) -> Iterator[Frame]:
    """Reads the first frame now, so that a bad source is refused before the board is touched."""
    shape = panel.width, panel.height, args.fit, args.fps
    if source == _STANDARD_INPUT:
        frames = raw_frames(sys.stdin.buffer, *shape, args.size)
    else:
        frames = load_frames(source, *shape)
    if (first := next(frames, None)) is None:
        raise InputError(f"no frame came from {source}", "check the program that makes them.")
    frames = itertools.chain([first], frames)
    return looped(frames, lambda: load_frames(source, *shape)) if args.loop else frames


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


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", text.strip().lower())
    if not match or not 0 < int(match[1]) * int(match[2]) <= MAX_PIXELS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a size such as 128x64, of at most {MAX_PIXELS:,} pixels"
        )
    return int(match[1]), int(match[2])
