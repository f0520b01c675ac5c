"""The files, folders and texts of a command line, played in turn."""

from __future__ import annotations

import functools
import glob
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spwm.host.frames import Clip, Frame, clips_at, in_turn, is_video, natural_order
from spwm.host.imaging.fitting import Target
from spwm.host.paces import DEFAULT_SECONDS, SLIDE_SECONDS
from spwm.host.text import text_frames
from spwm.spec.errors import InputError


@dataclass(frozen=True)
class Text:
    """Stands among the paths, to keep its place in their order."""

    words: str


def playlist_frames(
    sources: Sequence[str | Text],
    target: Target,
    style: dict[str, Any],
    fps: float | None,
    hold: float | None,
    say: Callable[[str], None],
) -> Iterator[Frame]:
    """`style` holds keywords of `text_frames`, and `say` gets the warnings."""
    clips, usual = [], float(SLIDE_SECONDS)
    for source in sources:
        if isinstance(source, Text):
            clips.append(_text_clip(source.words, target, style, say))
            continue
        if len(sources) == 1 and os.path.isdir(source):  # it may hold the frames of a film
            usual = DEFAULT_SECONDS
        for path in _matches(source):
            try:
                clips += clips_at(path, target)
            except InputError as error:  # a folder with nothing in it
                clips.append(Clip(functools.partial(_raise, error)))
    hold = hold or (usual if len(clips) > 1 else 0)
    return in_turn(clips, fps=fps, hold=hold, skip=lambda error: say(f"Skipped: {error}"))


def has_video(sources: Sequence[str | Text]) -> bool:
    return any(
        is_video(path) for each in sources if isinstance(each, str) for path in _matches(each)
    )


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
