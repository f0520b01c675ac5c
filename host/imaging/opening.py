"""Opens picture files within a bound on memory, and explains those that can't be read."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import Image, UnidentifiedImageError
from PIL.JpegImagePlugin import JpegImageFile

from spwm.spec.errors import InputError
from spwm.spec.files import refuse_vendor_file

from .file_kinds import HEIC, FilePath, kind_of

# These bound the memory. Most decoders hold one copy of the picture, at up to four bytes a pixel.
MAX_PIXELS = 120_000_000
MAX_JPEG_PIXELS = 250_000_000
_MAX_JPEG_BYTES = 1_000_000_000
_MAX_SIDE = 1_000_000
# libjpeg can shrink as it decodes, but averages values and not light, which dims fine detail. So
# it does no more of that than it takes to come down to this.
_JPEG_DECODED_PIXELS = 26_000_000

# Other formats hold several images too, but those are pages, layers or previews.
_ANIMATED_FORMATS = {"GIF", "PNG", "WEBP", "AVIF"}
# Pillow knows these by their headers, but has no decoder of its own for them.
_NOT_DECODED = {"EPS", "MPEG", "WMF", "BUFR", "GRIB", "HDF5"}
_SCALE_DOWN = "scale it down first."


class NotAPictureError(InputError):
    """The file is in no picture format, though it may be a video."""


def open_image(path: FilePath, *, whole: bool = False) -> Image.Image:
    """Reads the header alone, and refuses a picture that is too large.

    A very large JPEG is set to decode at a fraction of its size, unless it is wanted `whole`.
    """
    with decoding(path):
        image = _open(path)
        try:
            check_size(image, path)
            if isinstance(image, JpegImageFile):
                _plan_jpeg(image, path, whole)
        except BaseException:
            image.close()
            raise
    return image


def is_animated(image: Image.Image) -> bool:
    return image.format in _ANIMATED_FORMATS and getattr(image, "is_animated", False)


def check_size(image: Image.Image, path: FilePath) -> None:
    limit = MAX_JPEG_PIXELS if isinstance(image, JpegImageFile) else MAX_PIXELS
    if image.width * image.height > limit:
        raise _too_large(path, f"{limit:,} pixels")
    if max(image.size) > _MAX_SIDE:
        raise _too_large(path, f"{_MAX_SIDE:,} pixels a side")


@contextmanager
def decoding(path: FilePath) -> Iterator[None]:
    """Explains what goes wrong while Pillow reads a file."""
    try:
        with warnings.catch_warnings():
            # They are about odd metadata, or about a size that `check_size` sees to.
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"there is too little memory to read {path}", _SCALE_DOWN) from None
    except Image.DecompressionBombError:
        raise _too_large(path, f"{MAX_PIXELS:,} pixels") from None
    except Exception as error:  # Pillow's decoders raise nearly any kind at a damaged file
        if isinstance(error, OSError) and error.filename:
            fix = "check the file's name."
            if re.match(r"[a-z]{2,}://", os.fspath(path), re.IGNORECASE):
                fix = "download it first: spwm opens only files."
            raise InputError(f"can't read {path}: {error.strerror}", fix) from error
        raise InputError(
            f"{path} is cut off or damaged: {str(error).strip()}",
            "save or download the picture again.",
        ) from error


def _open(path: FilePath) -> Image.Image:
    try:
        image = Image.open(path)
    except Image.DecompressionBombError as error:
        # Pillow's limit is for the whole process, so it is not ours to raise.
        try:
            return JpegImageFile(os.fspath(path))
        except SyntaxError:
            raise error from None
    except UnidentifiedImageError:
        pass
    else:
        if image.format not in _NOT_DECODED:
            return image
        image.close()
    refuse_vendor_file(path)
    kind = kind_of(path)
    if kind is HEIC:
        try:
            from pillow_heif import HeifImageFile
        except ImportError:
            raise kind.error(path) from None
        return HeifImageFile(os.fspath(path))
    if kind:
        raise kind.error(path)
    raise NotAPictureError(
        f"{path} is not a picture in a known format", "save it as PNG, JPEG, GIF, BMP or WebP."
    )


def _plan_jpeg(image: JpegImageFile, path: FilePath, whole: bool) -> None:
    pixels = image.width * image.height
    shrink = 1 if whole else next(n for n in (1, 2, 4) if pixels <= _JPEG_DECODED_PIXELS * n * n)
    if image.info.get("progressive") and pixels > MAX_PIXELS:
        # Its coefficients are all held, at two bytes each, however small it is decoded.
        samples = [across * down for _, across, down, _ in image.layer]
        cost = 2 * sum(samples) / max(samples) + 4 / shrink**2
        if pixels * cost > _MAX_JPEG_BYTES:
            limit = max(int(_MAX_JPEG_BYTES / cost), MAX_PIXELS)
            raise _too_large(path, f"{limit:,} pixels for such a progressive JPEG")
    if shrink > 1:
        image.draft(None, (image.width // shrink, image.height // shrink))


def _too_large(path: FilePath, limit: str) -> InputError:
    return InputError(f"{path} has more than the limit of {limit}", _SCALE_DOWN)
