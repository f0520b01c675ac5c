"""Video through PyAV, which the `video` extra installs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, cast

import numpy as np
from PIL import Image

from spwm.spec.errors import InputError

from .imaging.colour import from_primaries, hdr_tone, profile_converter
from .imaging.file_kinds import FilePath, shortfall
from .imaging.fitting import Orientation, Picture, Raster, Target, fitted
from .imaging.opening import MAX_PIXELS
from .imaging.rasters import array_raster, image_raster

if TYPE_CHECKING:
    from av import VideoCodecContext, VideoFrame, VideoStream
    from av.container import InputContainer
    from av.video.reformatter import VideoReformatter

_FALLBACK_FPS = 25
# Frames with more pixels, such as 4K, are halved by FFmpeg first, to keep up. That is not done in
# linear light, so it dims lines of a single pixel.
_MOST_PIXELS_AS_LIGHT = 4_000_000
# FFmpeg's readers of text art would play a stray text file as a film.
_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}
# A display matrix within about a degree of a right angle is taken for one.
_SQUARE = 0.02
# FFmpeg's own decoders leave out a WebM's transparency.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
_CONVERT = "save it as PNG, JPEG, GIF or MP4."


def read_video(path: FilePath, target: Target) -> Iterator[tuple[Picture, float]]:
    """Each frame of the first video stream, upright and fitted, with its duration in seconds.

    A file that is cut off gives what frames it has, and then raises.
    """
    try:
        import av
        from av.video.reformatter import VideoReformatter
    except ImportError:
        raise InputError(
            f"{path} is not a picture, and video needs PyAV",
            "install spwm with its `video` extra, or run `pip install av` in spwm's environment.",
        ) from None

    picture, shown_at, seconds, opened, failure = None, None, 0.0, False, None
    try:
        with _open(path) as container:
            stream, opened = _video_stream(container, path), True
            stream.thread_type = "AUTO"
            seconds = 1 / float(stream.guessed_rate or _FALLBACK_FPS)
            to_rgb = VideoReformatter()
            for frame in _decoded(container, stream):
                _check_size(frame.width, frame.height, path)
                if picture is not None:
                    if frame.time is not None and shown_at is not None and frame.time > shown_at:
                        seconds = frame.time - shown_at
                    yield picture, seconds
                picture, shown_at = _fitted(frame, stream, to_rgb, target), frame.time
    except (av.FFmpegError, OSError) as error:
        failure = error
    if picture is not None:
        yield picture, seconds
    _refuse_if_cut_off(path)
    if isinstance(failure, av.error.DecoderNotFoundError):
        raise InputError(f"{path} has a codec that PyAV can't decode", "save it as H.264 in MP4.")
    if failure and opened:
        raise InputError(
            f"{path} is damaged: {failure.strerror}", "save or download the video again."
        ) from failure
    if failure:
        raise _neither(path) from failure
    if picture is None:
        raise InputError(f"{path} has no frames", _CONVERT)


def count_frames(path: FilePath) -> int:
    """By the header, and on the low side: 0 if that does not say."""
    try:
        import av
    except ImportError:
        return 0
    with suppress(av.FFmpegError, OSError), _open(path) as container:
        for stream in container.streams.video[:1]:
            # A video that was trimmed without being encoded again still counts what was cut.
            seconds = (stream.duration or 0) * (stream.time_base or 0)
            return min(stream.frames, int(seconds * (stream.average_rate or 0)))
    return 0


def _open(path: FilePath) -> InputContainer:
    import av

    # A file may name others, as a playlist does, but never one on the network.
    return av.open(
        f"file:{path}", options={"protocol_whitelist": "file"}, metadata_errors="replace"
    )


def _video_stream(container: InputContainer, path: FilePath) -> VideoStream:
    if not container.streams.video or container.format.name in _TEXT_FORMATS:
        _refuse_if_cut_off(path)
        if container.streams.audio:
            raise InputError(f"{path} has sound but no picture", "name a picture or a video.")
        raise _neither(path)
    stream = container.streams.video[0]
    if stream.codec_context:
        _check_size(stream.width, stream.height, path)
    return stream


def _decoded(container: InputContainer, stream: VideoStream) -> Iterator[VideoFrame]:
    import av

    tags = {name.lower(): value for name, value in stream.metadata.items()}
    name = _ALPHA_DECODERS.get(stream.codec_context.name, "") if stream.codec_context else ""
    if tags.get("alpha_mode") != "1" or name not in av.codecs_available:
        return container.decode(stream)
    decoder = cast("VideoCodecContext", av.CodecContext.create(name, "r"))
    return (frame for packet in container.demux(stream) for frame in decoder.decode(packet))


def _check_size(width: int, height: int, path: FilePath) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(
            f"{path} has more than the limit of {MAX_PIXELS:,} pixels a frame",
            "scale it down first.",
        )


def _refuse_if_cut_off(path: FilePath) -> None:
    with suppress(OSError):  # it may be gone by the time that it has played
        if how := shortfall(path):
            raise InputError(
                f"{path} is cut off: {how}",
                "copy or download the video again, or let the program that writes it finish.",
            )


def _neither(path: FilePath) -> InputError:
    return InputError(f"{path} is neither a picture nor a video in a known format", _CONVERT)


def _side_data(frame: VideoFrame, stream: VideoStream) -> dict[str, bytes]:
    """The frame's display matrix and ICC profile, if it has them."""
    import av.filter

    if stream.codec_context.name in ("png", "apng"):
        # Their profiles have a name, which PyAV frees twice, and so crashes the process.
        graph = av.filter.Graph()
        source = graph.add_buffer(template=stream)
        graph.link_nodes(
            source, graph.add("sidedata", "delete:ICC_PROFILE"), graph.add("buffersink")
        )
        graph.push(frame)
        frame = cast("VideoFrame", graph.pull())
    try:
        found = {name: frame.side_data.get(name) for name in ("DISPLAYMATRIX", "ICC_PROFILE")}
    except ValueError:  # an older PyAV, at a kind of side data that it doesn't know
        return {}
    return {name: bytes(data) for name, data in found.items() if data is not None}


def _fitted(
    frame: VideoFrame, stream: VideoStream, to_rgb: VideoReformatter, target: Target
) -> Picture:
    width, height = frame.width, frame.height
    may_halve = target.fit != "none" and target.scaling == "average"
    while may_halve and width * height > _MOST_PIXELS_AS_LIGHT:
        width, height = -(-width // 2), -(-height // 2)
    clear = frame.format.has_palette or any(part.is_alpha for part in frame.format.components)
    rgb = to_rgb.reformat(frame, width, height, "rgba" if clear else "rgb24", interpolation="AREA")
    raster = array_raster(rgb.to_ndarray().astype(np.uint8, copy=False))
    raster = raster._replace(aspect=float(stream.sample_aspect_ratio or 1))
    notes = _side_data(frame, stream)
    if matrix := notes.get("DISPLAYMATRIX"):
        a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
        raster = _as_displayed(raster, a, b, c, d)
    tone = hdr_tone(stream.codec_context.color_trc)
    picture = fitted(raster._replace(tone=tone), target)
    if not (profile := notes.get("ICC_PROFILE")) or tone is not None:
        return from_primaries(picture, stream.codec_context.color_primaries)
    # After the scaling, to keep up. A screen's profile has much the same curve as the panel.
    convert = profile_converter(profile, cmyk=False)
    return np.array(convert(Image.fromarray(picture))) if convert else picture


def _as_displayed(raster: Raster, a: float, b: float, c: float, d: float) -> Raster:
    """A display matrix takes the pixel at (x, y) to (ax + cy, bx + dy)."""
    if a * d == b * c:
        return raster
    # FFmpeg has put the matrix's own stretch into the aspect of the pixels.
    across, down = math.hypot(a, b), math.hypot(c, d)
    a, b, c, d = a / across, b / across, c / down, d / down
    if max(abs(b), abs(c)) < _SQUARE:
        return raster._replace(orientation=Orientation(a < 0, d < 0))
    if max(abs(a), abs(d)) < _SQUARE:
        return raster._replace(orientation=Orientation(b < 0, c < 0, transpose=True))
    forward = np.array([[a * raster.aspect, c], [b * raster.aspect, d]])
    stored = np.array([raster.width, raster.height])
    forward *= min(2 * stored.max() / (np.abs(forward) @ stored).max(), 1)  # bounds the memory
    size, back = np.ceil(np.abs(forward) @ stored), np.linalg.inv(forward)
    affine = np.column_stack([back, (stored - back @ size) / 2]).ravel().tolist()
    whole = Image.fromarray(raster.read(slice(None), slice(None)))
    return image_raster(whole.transform(size.astype(int).tolist(), Image.Transform.AFFINE, affine))
