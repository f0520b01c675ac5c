"""Where a command's pictures come from: the sources of `stream`, and everyone's `--image`.

What reads them is imported only once there is a source, so that a command with none starts sooner.
"""

from __future__ import annotations

import argparse
import functools
import itertools
import re
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from spwm.host.imaging.fitting import FITS, SCALINGS, Target
from spwm.host.paces import DEFAULT_SECONDS, DEFAULT_SPEED, SLIDE_SECONDS
from spwm.spec.errors import InputError
from spwm.spec.panel import Panel

from .common import warn

if TYPE_CHECKING:
    from spwm.host.frames import Frame

    from .playlist import Text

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
    if all(isinstance(source, str) for source in sources):
        for option, keyword in _TEXT_OPTIONS.items():
            if keyword in _text_style(args):
                raise InputError(f"--{option} is for text", "give --text too, or leave it out.")
    return bool(sources)


def open_source(args: argparse.Namespace, panel: Panel) -> Source | None:
    """Reads the first frame now, so that a bad source is refused before the board is touched."""
    if not has_source(args):
        return None
    from spwm.host.playback import looped

    from .playlist import has_video

    again = functools.partial(_frames, args, panel, functools.cache(warn))  # each warning once
    frames = _begun(again())
    if args.loop:
        frames = looped(frames, again)
    return Source(frames, has_video(args.sources))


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
        return (each._replace(seconds=each.seconds or DEFAULT_SECONDS) for each in _begun(frames))
    if len(args.sources) == 1 and not isinstance(args.sources[0], str):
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
        type=_text,
        help=r"words to show, which scroll if they don't fit; \n starts a line; may be repeated",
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
        help=f"seconds for each still among several (default: {SLIDE_SECONDS}, "
        f"but {DEFAULT_SECONDS} in a folder that is the only source)",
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
    from spwm.host.frames import raw_frames

    from .playlist import playlist_frames

    target = Target.of(panel, args.fit, args.scaling)
    if args.sources == [_STANDARD_INPUT]:
        shape = target.width, target.height, target.fit, args.fps, args.size
        return raw_frames(sys.stdin.buffer, *shape, scaling=target.scaling, gamma=target.gamma)
    return playlist_frames(args.sources, target, _text_style(args), args.fps, args.hold, say)


def _begun(frames: Iterator[Frame]) -> Iterator[Frame]:
    if (first := next(frames, None)) is None:
        raise InputError("no frame came from standard input", "check the program that makes them.")
    return itertools.chain([first], frames)


def _text(words: str) -> Text:
    from .playlist import Text

    return Text(words.replace(r"\n", "\n"))


def _size(text: str) -> tuple[int, int]:
    from spwm.host.imaging.opening import MAX_PIXELS

    match = re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", text.strip().lower())
    if not match or not 0 < int(match[1]) * int(match[2]) <= MAX_PIXELS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a size such as 128x64, of at most {MAX_PIXELS:,} pixels"
        )
    return int(match[1]), int(match[2])
