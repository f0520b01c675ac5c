"""`spwm stream`: pictures, animations, video and settings, sent to a board."""

from __future__ import annotations

import argparse
import math
import time
from contextlib import ExitStack
from dataclasses import replace

from spwm.host import play
from spwm.host.keeper import RECONNECT_SECONDS
from spwm.host.link import PATTERN_NAMES
from spwm.host.playback import Tally
from spwm.spec import InputError, Panel, load_panel

from . import common, linking, screens, sources


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    sources.add_source_arguments(parser)
    screens.add_arguments(parser)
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
    size = screens.picture_size(panel, args)
    pattern = args.pattern or (args.outputs and f"all-{args.outputs}")
    # Sources are fitted to the whole picture, of which this panel is the first tile.
    whole = replace(panel, pixel_map=replace(panel.pixel_map, width=size[0], height=size[1]))
    if source := sources.open_source(args, whole):
        _play(panel, args, source)
    elif screens.is_preview(args):
        from .preview import pattern_frames

        _play(panel, args, sources.Source(pattern_frames(panel, size, pattern), keep_time=False))
    else:
        _set(panel, args, pattern)
    return 0


def _check_choices(args: argparse.Namespace) -> None:
    contents = [sources.has_source(args) or None, args.pattern, args.outputs]
    if sum(content is not None for content in contents) > 1:
        raise InputError(
            "a source, --image, --text, --pattern and --outputs each replace the picture",
            "give one of them.",
        )
    if all(wish is None for wish in (*contents, args.brightness, args.gain)):
        raise InputError(
            "there is nothing to send",
            "name a picture, or give --text, --pattern, --outputs, --brightness or --gain.",
        )


def _set(panel: Panel, args: argparse.Namespace, pattern: str | None) -> None:
    with ExitStack() as stack:
        keepers = screens.open_boards(panel, args, patient=args.wait)
        for keeper in keepers:
            stack.callback(keeper.abandon)
        for keeper in keepers:
            while keeper.link is None:
                time.sleep(RECONNECT_SECONDS)
                keeper.reconnect()
            if pattern:
                keeper.link.set_pattern(pattern)
            print(f"Set the board at {keeper.name}.")


def _play(panel: Panel, args: argparse.Namespace, source: sources.Source) -> None:
    tally, began, ended = Tally(), 0.0, 0.0
    with screens.open_screen(panel, args, patient=args.loop or args.wait) as (screen, show):

        def report(latest: Tally) -> None:
            nonlocal tally, ended
            tally, ended = latest, time.monotonic()
            show(f"{linking.count(tally.sent, 'frame')}, {tally.rate:.1f} frames/s{_late(tally)}")

        began = ended = time.monotonic()
        # An emulator is always late, and is there to show every frame.
        keep_time = source.keep_time and not screen.virtual
        play(screen, source.frames, keep_time=keep_time, on_frame=report, rest=screen.rest)
        ended = time.monotonic()
        screen.finish()
        # Only a lone still ends a loop. Scripts go on after a file's, which the board keeps.
        if args.loop and (args.wait or not all(isinstance(s, str) for s in args.sources or ())):
            linking.tell("Keeping the picture on show. Ctrl-C stops.")
            screen.rest(math.inf)
        elif args.loop:
            linking.tell("A still is sent once. Add --wait to stay and keep it on show.")
    seconds = max(ended - began, 1e-3)
    pace = f" in {seconds:.1f} s, at {(tally.sent - 1) / seconds:.1f} frames/s"
    sent = linking.count(tally.sent, "frame")
    print(f"Sent {sent} to {', '.join(screen.ports)}{pace * (tally.sent > 1)}{_late(tally)}.")


def _late(tally: Tally) -> str:
    return f"; {tally.skipped:,} skipped to keep time" if tally.skipped else ""
