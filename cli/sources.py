"""Where a command's pictures come from: the sources of `stream`, and everyone's `--image`."""

from __future__ import annotations

import argparse
import functools
import glob
import itertools
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spwm.host.frames import (
    DEFAULT_SECONDS,
    Clip,
    Frame,
    clips_at,
    in_turn,
    is_video,
    natural_order,
    raw_frames,
)
from spwm.host.imaging.fitting import FITS, SCALINGS, Target
from spwm.host.pictures import MAX_PIXELS
from spwm.host.playback import looped
from spwm.host.text import DEFAULT_SPEED, text_frames
from spwm.spec.errors import InputError
from spwm.spec.panel import Panel

from .common import warn

_STANDARD_INPUT = "-"
_LONGEST_HOLD = 86_400
# How often options may come between sources.
_MOST_GAPS = 16
# The keywords of `text_frames`, by their options.
_TEXT_OPTIONS = {
    "colour": "colour",
    "background": "background",
    "font": "font",
    "font-size": "size",
    "scroll": "scroll",
    "speed": "speed",
}


class Source(NamedTuple):
    frames: Iterator[Frame]
    keep_time: bool  # late frames are better skipped than shown


@dataclass(frozen=True)
class _Text:
    """Stands among the paths in `args.sources`, which keeps the order of the command line."""

    words: str


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """What `open_source` reads."""
    kinds = "pictures, animations, folders or videos in turn, or - for raw RGB on standard input"
    add = functools.partial(parser.add_argument, "sources", action="extend")
    add(nargs=1, metavar="[SOURCE ...]", help=kinds).required = False
    # argparse fills a positional argument just once, and with nargs="*" before any option.
    for _ in range(_MOST_GAPS):
        add(nargs="+", help=argparse.SUPPRESS).required = False
    _add_options(parser, parser, "the same as SOURCE")
    parser.add_argument("--loop", action="store_true", help="play until interrupted, not once")


def has_source(args: argparse.Namespace) -> bool:
    """Whether the arguments name something to play. Refuses those that contradict each other."""
    sources = args.sources or []
    raw = _STANDARD_INPUT in sources
    if raw and len(sources) > 1:
        raise InputError("standard input can't be one of several sources", "give - alone.")
    if raw and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped to standard input", "pipe raw RGB frames into spwm.")
    if raw and getattr(args, "loop", False):
        raise InputError("standard input can't be looped", "leave --loop out.")
    if args.size and not raw:
        raise InputError("--size is for raw frames on standard input", "use --fit for a file.")
    if args.hold is not None and not 0 < args.hold <= _LONGEST_HOLD:
        raise InputError(
            f"a hold of {args.hold:g} s is out of range", f"use over 0 and up to {_LONGEST_HOLD}."
        )
    if args.hold is not None and args.fps is not None:
        raise InputError("--fps sets the time of every frame, stills too", "give --fps or --hold.")
    if not any(isinstance(source, _Text) for source in sources):
        for option, keyword in _TEXT_OPTIONS.items():
            if keyword in _text_style(args):
                raise InputError(f"--{option} is for text", "give --text too, or leave it out.")
    return bool(sources)


def open_source(args: argparse.Namespace, panel: Panel) -> Source | None:
    """Reads the first frame now, so that a bad source is refused before the board is touched."""
    if not has_source(args):
        return None
    again = functools.partial(_frames, args, panel, functools.cache(warn))  # each warning once
    frames = _begun(again())
    if args.loop:
        frames = looped(frames, again)
    return Source(frames, any(isinstance(each, str) and is_video(each) for each in args.sources))


def add_image_arguments(
    parser: argparse.ArgumentParser, content: argparse._MutuallyExclusiveGroup, image_help: str
) -> None:
    """What `image_frames` reads. `content` holds the options that rule out --image."""
    _add_options(
        parser, content, f"{image_help}. It takes what `stream` takes, and may be repeated"
    )


def image_frames(args: argparse.Namespace, panel: Panel) -> Iterator[Frame] | None:
    """The frames of --image or --text, of which there is at least one, or None with neither."""
    if not has_source(args):
        return None
    frames = _frames(args, panel, warn)
    if args.sources == [_STANDARD_INPUT]:
        # Nothing here keeps the pace at which they came.
        return (Frame(picture, seconds or DEFAULT_SECONDS) for picture, seconds in _begun(frames))
    if len(args.sources) == 1 and isinstance(args.sources[0], _Text):
        # These loop or show one frame, so scrolling text starts where it has come into view.
        coming = list(itertools.islice(frames, panel.width - 1))
        return itertools.chain(frames, coming)
    return frames


def _add_options(
    parser: argparse.ArgumentParser, content: argparse._ActionsContainer, image_help: str
) -> None:
    content.add_argument("--image", metavar="F", dest="sources", action="append", help=image_help)
    content.add_argument(
        "--text",
        metavar="TEXT",
        dest="sources",
        action="append",
        type=_Text,
        help="words to show, which scroll if they don't fit; may be repeated",
    )
    add = parser.add_argument_group("pictures").add_argument
    add(
        "--fit",
        type=str.lower,
        choices=FITS,
        default=FITS[0],
        help="for another size (default: %(default)s)",
    )
    add(
        "--scaling",
        type=str.lower,
        choices=SCALINGS,
        default=SCALINGS[0],
        help="average keeps the light; nearest mixes no colours (default: %(default)s)",
    )
    add("--fps", type=float, help="frames a second (default: the source's pace)")
    add(
        "--hold",
        metavar="S",
        type=float,
        help=f"seconds for each still among several (default: {DEFAULT_SECONDS})",
    )
    add("--size", metavar="WxH", type=_size, help="of raw frames (default: the panel's)")
    add = parser.add_argument_group("text").add_argument
    add(
        "--colour",
        "--color",
        metavar="C",
        dest="text_colour",
        help="a name such as orange, or ff8000, or 255,128,0 (default: white)",
    )
    add("--background", metavar="C", dest="text_background", help="default: black")
    add(
        "--font",
        metavar="F",
        dest="text_font",
        help="a TTF, OTF, BDF or PCF file, or an installed one's name (default: a pixel font)",
    )
    add(
        "--font-size",
        metavar="N",
        dest="text_size",
        type=int,
        help="in pixels (default: the largest that fits)",
    )
    add("--scroll", dest="text_scroll", action="store_const", const=True, help="even if it fits")
    add(
        "--speed",
        metavar="N",
        dest="text_speed",
        type=float,
        help=f"of scrolling, in pixels a second (default: {DEFAULT_SPEED})",
    )


def _text_style(args: argparse.Namespace) -> dict[str, Any]:
    given = {keyword: getattr(args, f"text_{keyword}") for keyword in _TEXT_OPTIONS.values()}
    return {keyword: value for keyword, value in given.items() if value is not None}


def _frames(args: argparse.Namespace, panel: Panel, say: Callable[[str], None]) -> Iterator[Frame]:
    target = Target.of(panel, args.fit, args.scaling)
    if args.sources == [_STANDARD_INPUT]:
        shape = target.width, target.height, target.fit, args.fps, args.size
        return raw_frames(sys.stdin.buffer, *shape, scaling=target.scaling, gamma=target.gamma)
    clips = []
    for source in args.sources:
        if isinstance(source, _Text):
            clips.append(_text_clip(source.words, target, _text_style(args), say))
            continue
        for path in _matches(source):
            try:
                clips += clips_at(path, target)
            except InputError as error:  # a folder with nothing in it
                clips.append(Clip(functools.partial(_raise, error)))
    hold = args.hold or (DEFAULT_SECONDS if len(clips) > 1 else 0)
    return in_turn(clips, fps=args.fps, hold=hold, skip=lambda error: say(f"Skipped: {error}"))


def _matches(source: str) -> list[str]:
    """Windows' shells, and systemd, leave `*.png` for the program to expand."""
    if os.path.lexists(source) or not re.search(r"[*?]", source):
        return [source]
    return sorted(glob.glob(source), key=lambda name: natural_order(Path(name))) or [source]


def _text_clip(
    words: str, target: Target, style: dict[str, Any], say: Callable[[str], None]
) -> Clip:
    """Draws it now: a wrong colour or font is a wrong argument, and no slide to be skipped."""
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        frames = text_frames(words, target.width, target.height, **style)
    for remark in remarks:
        say(str(remark.message))
    return Clip(lambda: frames)


def _raise(error: InputError) -> Iterator[Frame]:
    raise error


def _begun(frames: Iterator[Frame]) -> Iterator[Frame]:
    if (first := next(frames, None)) is None:
        raise InputError("no frame came from standard input", "check the program that makes them.")
    return itertools.chain([first], frames)


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", text.strip().lower())
    if not match or not 0 < int(match[1]) * int(match[2]) <= MAX_PIXELS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a size such as 128x64, of at most {MAX_PIXELS:,} pixels"
        )
    return int(match[1]), int(match[2])
