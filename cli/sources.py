"""Where a command's pictures come from: the sources of `stream`, and everyone's `--image`."""

from __future__ import annotations

import argparse
import itertools
import re
import sys
from collections.abc import Iterator
from typing import NamedTuple

from spwm.host.frames import Frame, is_video, load_frames, raw_frames
from spwm.host.pictures import FITS, MAX_PIXELS
from spwm.host.playback import looped
from spwm.spec.errors import InputError
from spwm.spec.panel import Panel

_STANDARD_INPUT = "-"


class Source(NamedTuple):
    frames: Iterator[Frame]
    keep_time: bool  # late frames are better skipped than shown


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """What `open_source` reads."""
    source = parser.add_argument(
        "source",
        metavar="[SOURCE]",
        help="a picture, an animation, a folder, a video, or - for raw RGB on standard input",
    )
    # With nargs="?", Python 3.11 would not look for it after an option.
    source.required = False
    parser.add_argument("--image", metavar="F", help="the same as SOURCE")
    _add_fitting(parser)
    parser.add_argument("--loop", action="store_true", help="play until interrupted, not once")
    parser.add_argument("--fps", type=float, help="frames a second (default: the source's pace)")
    parser.add_argument(
        "--size", metavar="WxH", type=_size, help="of raw frames (default: the panel's)"
    )


def has_source(args: argparse.Namespace) -> bool:
    """Whether the arguments name something to play. Refuses those that contradict each other."""
    if args.source is not None and args.image is not None:
        raise InputError("a source and --image each replace the picture", "give one of them.")
    raw = _STANDARD_INPUT in (args.source, args.image)
    if raw and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped to standard input", "pipe raw RGB frames into spwm.")
    if raw and args.loop:
        raise InputError("standard input can't be looped", "leave --loop out.")
    if args.size and not raw:
        raise InputError("--size is for raw frames on standard input", "use --fit for a file.")
    return args.source is not None or args.image is not None


def open_source(args: argparse.Namespace, panel: Panel) -> Source | None:
    """Reads the first frame now, so that a bad source is refused before the board is touched."""
    if not has_source(args):
        return None
    source = args.image if args.source is None else args.source
    shape = panel.width, panel.height, args.fit, args.fps
    if source == _STANDARD_INPUT:
        frames = raw_frames(sys.stdin.buffer, *shape, args.size)
    else:
        frames = load_frames(source, *shape)
    if (first := next(frames, None)) is None:
        raise InputError(f"no frame came from {source}", "check the program that makes them.")
    frames = itertools.chain([first], frames)
    if args.loop:
        frames = looped(frames, lambda: load_frames(source, *shape))
    return Source(frames, is_video(source))


def add_image_arguments(
    parser: argparse.ArgumentParser, content: argparse._MutuallyExclusiveGroup, image_help: str
) -> None:
    """What `image_frames` reads. `content` holds the options that rule out --image."""
    content.add_argument("--image", metavar="F", help=image_help)
    _add_fitting(parser)


def image_frames(args: argparse.Namespace, panel: Panel) -> Iterator[Frame] | None:
    """The frames of --image, of which there is at least one, or None if it is left out."""
    if args.image is None:
        return None
    return load_frames(args.image, panel.width, panel.height, args.fit)


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fit", choices=FITS, default=FITS[0], help="for another size (default: %(default)s)"
    )


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", text.strip().lower())
    if not match or not 0 < int(match[1]) * int(match[2]) <= MAX_PIXELS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a size such as 128x64, of at most {MAX_PIXELS:,} pixels"
        )
    return int(match[1]), int(match[2])
