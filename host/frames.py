"""Frames with their durations, from animations, folders, videos and raw pixels."""

from __future__ import annotations

import itertools
import math
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from PIL import Image

from spwm.spec.errors import InputError

from .imaging.file_kinds import FilePath
from .imaging.fitting import Fit, Picture, Scaling, Target
from .imaging.light import DEFAULT_GAMMA, Gamma
from .imaging.opening import NotAPictureError, check_size, decoding, is_animated, open_image
from .paces import DEFAULT_SECONDS
from .pictures import decode, fit_picture
from .video import count_frames, read_video

_TOO_SHORT_MS = 10
MIN_FPS, MAX_FPS = 0.0001, 1000
# `list` makes room for as many frames as are hinted, and a header may claim any number.
_MOST_HINTED = 1_000_000

_SUFFIX = re.compile(
    r"\.(a?png|jpe?g|jfif|gif|bmp|webp|avif|hei[cf]|hif|tiff?|tga|qoi|p[bgpn]m)", re.I
)
# The others are meant as slides too, so they are not left out of a folder in silence.
_SLIDE_SUFFIX = re.compile(rf"{_SUFFIX.pattern}|\.(svgz?|pdf|eps|jxl)", re.I)


class Frame(NamedTuple):
    """A picture, and how long it shows before the next. A still has no duration."""

    picture: Picture
    seconds: float = 0.0


class Clip(NamedTuple):
    """One part of a show."""

    frames: Callable[[], Iterator[Frame]]
    length: Callable[[], int] = lambda: 0  # no more than it has, found without decoding them


def load_frames(
    path: FilePath,
    width: int,
    height: int,
    fit: Fit = "contain",
    fps: float | None = None,
    *,
    scaling: Scaling = "average",
    gamma: Gamma = DEFAULT_GAMMA,
) -> Iterator[Frame]:
    """The frames of a still, an animation, a folder of pictures or a video, decoded one by one.

    Each is fitted as by `load_picture`. `fps` takes the place of the source's own durations. A bad
    file in a folder is skipped with a warning, unless none is good.
    """
    frame_seconds(fps)  # a bad rate is refused first
    clips = clips_at(path, Target(width, height, fit, scaling, gamma))
    return in_turn(clips, fps=fps, hold=DEFAULT_SECONDS if os.path.isdir(path) else 0)


def clips_at(path: FilePath, target: Target) -> list[Clip]:
    """A clip for the file, or for each picture in the folder. No file is opened yet."""
    if not os.path.isdir(path):
        return [Clip(lambda: _file(path, target), lambda: _count(path))]

    def slide(file: Path) -> Clip:
        return Clip(lambda: _image(file, target), lambda: 1)

    return [slide(file) for file in _pictures_in(Path(path))]


def _warn(error: InputError) -> None:
    warnings.warn(f"skipped: {error}", stacklevel=2)


def in_turn(
    clips: Sequence[Clip],
    *,
    fps: float | None = None,
    hold: float = 0.0,
    skip: Callable[[InputError], None] = _warn,
) -> Iterator[Frame]:
    """The frames of each clip. A still lasts for `hold` seconds.

    A bad clip among several goes to `skip`. It is an error if they are all bad.
    """
    seconds = frame_seconds(fps)

    def frames() -> Iterator[Frame]:
        any_good = False
        for clip in clips:
            try:
                for picture, own in clip.frames():
                    any_good = True
                    yield Frame(picture, seconds or own or hold)
            except InputError as error:
                if len(clips) == 1:
                    raise
                skip(error)
        if not any_good:
            raise InputError(
                f"none of the {len(clips):,} files can be shown", "see the warning about each."
            )

    return _Frames(frames(), lambda: sum(clip.length() for clip in clips))


class _Frames(Iterator[Frame]):
    """Its length hint is found without decoding the frames to come."""

    def __init__(self, frames: Iterator[Frame], count: Callable[[], int]) -> None:
        self._frames, self._count = frames, count
        self._taken = 0

    def __next__(self) -> Frame:
        frame = next(self._frames)
        self._taken += 1
        return frame

    def __length_hint__(self) -> int:
        return max(min(self._count(), _MOST_HINTED) - self._taken, 0)


def is_video(path: FilePath) -> bool:
    """Whether the path is a file that only a video decoder could make sense of."""
    if not os.path.isfile(path) or _SUFFIX.fullmatch(Path(path).suffix):
        return False
    try:
        open_image(path).close()
    except NotAPictureError:
        return True
    except InputError:  # it is known for something else, as reading it will say
        pass
    return False


def raw_frames(
    file: BinaryIO,
    width: int,
    height: int,
    fit: Fit = "contain",
    fps: float | None = None,
    size: tuple[int, int] | None = None,
    *,
    scaling: Scaling = "average",
    gamma: Gamma = DEFAULT_GAMMA,
) -> Iterator[Frame]:
    """Frames of bare RGB bytes from a buffered file. They have the panel's size, or `size`."""
    seconds, target = frame_seconds(fps), Target(width, height, fit, scaling, gamma)
    across, down = size or (width, height)
    length = 3 * across * down
    while data := file.read(length):
        if len(data) < length:
            raise InputError(
                f"the input ended {len(data):,} bytes into a frame of {length:,}",
                f"send whole {across}x{down} frames of 3 bytes a pixel, as from "
                f"`ffmpeg -i FILE -s {across}x{down} -f rawvideo -pix_fmt rgb24 -`.",
            )
        pixels = np.frombuffer(data, np.uint8).reshape(down, across, 3)
        yield Frame(fit_picture(pixels, target), seconds)


def frame_seconds(fps: float | None) -> float:
    """The duration of a frame, or zero if no rate is given."""
    if fps is None:
        return 0.0
    if math.isnan(fps) or not MIN_FPS <= fps <= MAX_FPS:
        raise InputError(
            f"a rate of {fps:g} frames a second is out of range", f"use {MIN_FPS:g} to {MAX_FPS}."
        )
    return 1 / fps


def _file(path: FilePath, target: Target) -> Iterator[Frame]:
    if is_video(path):
        return itertools.starmap(Frame, read_video(path, target))
    return _image(path, target)


def _image(path: FilePath, target: Target) -> Iterator[Frame]:
    with open_image(path, whole=target.fit == "none") as image:
        with decoding(path):
            still = None if is_animated(image) else decode(image, target)
        # An animated PNG may begin with a picture that is only for viewers that can't play it.
        index = int(image.info.get("default_image", False))
        while still is None:
            with decoding(path):
                if not _seek(image, index):
                    return
                check_size(image, path)  # a GIF's frame may be larger than its header said
                picture = decode(image, target)
            milliseconds, index = image.info.get("duration", 0), index + 1
            meant = milliseconds > _TOO_SHORT_MS
            yield Frame(picture, milliseconds / 1000 if meant else DEFAULT_SECONDS)
    del image  # a slide may stay up for long, and its file's pixels need not
    yield Frame(still)


def _count(path: FilePath) -> int:
    if not os.path.isfile(path):  # a pipe can't be read twice
        return 0
    if is_video(path):
        return count_frames(path)
    try:
        with open_image(path) as image, decoding(path):
            count = getattr(image, "n_frames", 1) if is_animated(image) else 1
            return count - bool(image.info.get("default_image"))
    except InputError:
        return 0


def _seek(image: Image.Image, index: int) -> bool:
    try:
        image.seek(index)
    except EOFError:
        return False
    return True


def _pictures_in(folder: Path) -> list[Path]:
    try:
        paths = [
            path
            for path in folder.iterdir()
            if _SLIDE_SUFFIX.fullmatch(path.suffix)
            and not path.name.startswith(".")
            and path.is_file()
        ]
    except OSError as error:
        raise InputError(f"can't read {folder}: {error.strerror}", "check its rights.") from error
    if not paths:
        raise InputError(
            f"{folder} holds no pictures",
            "put PNG, JPEG, GIF or BMP files in it, or name its videos.",
        )
    return sorted(paths, key=natural_order)


def natural_order(path: Path) -> tuple[list[int | str], str]:
    """Puts 2.png before 10.png."""
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name
