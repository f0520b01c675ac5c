"""Pictures as people have them, made into arrays of the panel's size."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from spwm.spec.errors import InputError
from spwm.spec.files import refuse_vendor_file

Picture = NDArray[np.uint8]  # height x width x RGB
PictureLike = Image.Image | NDArray[Any]
FilePath = str | os.PathLike[str]

Fit = Literal["contain", "cover", "stretch", "none"]
FITS: tuple[Fit, ...] = get_args(Fit)

MAX_PIXELS = 120_000_000

# Pillow knows these by their headers, but has no decoder of its own for them.
_NOT_DECODED = {"EPS", "MPEG", "WMF", "BUFR", "GRIB", "HDF5"}
# A photograph is decoded at no less than this many times the size at which it is shown.
_DRAFT_MARGIN = 8


class NotAPictureError(InputError):
    """The file is in no picture format, though it may be a video."""


def load_picture(path: FilePath, width: int, height: int, fit: Fit = "contain") -> Picture:
    """The picture in a file, or an animation's first frame, as uint8 height x width x RGB.

    Transparency is laid over black. A picture of the size asked for keeps every value. Any other
    is scaled to lie within it ("contain"), to fill it ("cover", "stretch"), or only centred
    ("none").
    """
    with open_image(path) as image:
        return decode_still(image, path, width, height, fit)


def decode_still(image: Image.Image, path: FilePath, width: int, height: int, fit: Fit) -> Picture:
    with decoding(path):
        image.draft(None, _draft_size(image, width, height, fit))
        return to_picture(ImageOps.exif_transpose(image), width, height, fit)


def to_picture(source: PictureLike, width: int, height: int, fit: Fit = "contain") -> Picture:
    """As `load_picture`, for a Pillow image or an array of grey, RGB or RGBA pixels.

    Integers run from 0 to 255, except that uint16 runs to 65535. Floats run from 0 to 1.
    """
    if fit not in FITS:
        raise InputError(f"unknown fit {fit!r}", f"use one of {', '.join(FITS)}.")
    if not isinstance(source, Image.Image):
        pixels = _eight_bits(np.asarray(source))
        if pixels.shape == (height, width, 3):
            return pixels
        source = Image.fromarray(pixels)
    if not source.width or not source.height:
        raise InputError("the picture has no pixels", "give one of at least 1x1.")
    return np.array(_fitted(_over_black(source), width, height, fit))


def open_image(path: FilePath) -> Image.Image:
    """Reads the header alone, and refuses a picture that is too large."""
    with decoding(path):
        image = Image.open(path)
    if image.format in _NOT_DECODED:
        image.close()
        raise _not_a_picture(path)
    if image.width * image.height > MAX_PIXELS:
        image.close()
        raise _too_large(path)
    return image


@contextmanager
def decoding(path: FilePath) -> Iterator[None]:
    """Explains what goes wrong while Pillow reads a file."""
    try:
        with warnings.catch_warnings():
            # They are about odd metadata, or about a size that `open_image` checks itself.
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except UnidentifiedImageError:
        refuse_vendor_file(path)
        raise _not_a_picture(path) from None
    except Image.DecompressionBombError:
        raise _too_large(path) from None
    except Exception as error:  # Pillow's decoders raise nearly any kind at a damaged file
        if isinstance(error, OSError) and error.filename:
            raise InputError(
                f"can't read {path}: {error.strerror}", "check the file's name."
            ) from error
        raise InputError(
            f"{path} is damaged: {error}", "save or download the picture again."
        ) from error


def _not_a_picture(path: FilePath) -> InputError:
    return NotAPictureError(
        f"{path} is not a picture in a known format", "save it as PNG, JPEG, GIF, BMP or WebP."
    )


def _too_large(path: FilePath) -> InputError:
    return InputError(
        f"{path} has more than the limit of {MAX_PIXELS:,} pixels", "scale it down first."
    )


def _draft_size(image: Image.Image, width: int, height: int, fit: Fit) -> tuple[int, int]:
    least = _DRAFT_MARGIN * max(width, height)  # either side, since it may yet be turned
    return image.size if fit == "none" else (least, least)


def _eight_bits(pixels: NDArray[Any]) -> Picture:
    if pixels.ndim == 3 and pixels.shape[2] == 1:
        pixels = pixels[..., 0]
    shaped = pixels.ndim == 2 or (pixels.ndim == 3 and pixels.shape[2] in (3, 4))
    if not shaped or not pixels.size or pixels.dtype.kind not in "buif":
        raise InputError(
            f"an array of {pixels.dtype} with the shape {pixels.shape} is not a picture",
            "give numbers with the shape (height, width, 3), or a Pillow image.",
        )
    if pixels.dtype == np.uint8:
        return pixels
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize == 2:
        return (pixels >> 8).astype(np.uint8)
    top = 1 if pixels.dtype.kind in "bf" else 255
    # Half a step of slack lets a float's rounding error through.
    if not -0.5 < float(pixels.min()) * 255 / top <= float(pixels.max()) * 255 / top < 255.5:
        raise InputError(
            f"the picture's values run from {pixels.min():g} to {pixels.max():g}",
            f"keep {pixels.dtype} values within 0 to {top}, or convert them to uint8.",
        )
    return np.rint(pixels * (255 / top)).astype(np.uint8)


def _over_black(image: Image.Image) -> Image.Image:
    if image.mode == "F":
        levels = np.nan_to_num(np.asarray(image))
        scaled = np.rint(levels * 255 if levels.max() <= 1 else levels)
        image = Image.fromarray(scaled.clip(0, 255).astype(np.uint8))
    elif image.mode.startswith("I"):  # Pillow would clip these at 255, not scale them
        levels = np.asarray(image)
        grey = levels.clip(0, 65535) >> 8
        if "transparency" in image.info:
            grey[levels == image.info["transparency"]] = 0
        image = Image.fromarray(grey.astype(np.uint8))
    if not image.has_transparency_data:
        return image if image.mode == "RGB" else image.convert("RGB")
    image = image.convert("RGBA")
    opaque = Image.new("RGB", image.size)
    opaque.paste(image, mask=image)
    return opaque


def _fitted(image: Image.Image, width: int, height: int, fit: Fit) -> Image.Image:
    if image.size == (width, height):
        return image
    across, down = width / image.width, height / image.height
    if fit != "stretch":
        across = down = {"contain": min(across, down), "cover": max(across, down), "none": 1}[fit]
    # Enlarging by a whole factor is for pixel art, whose edges should stay sharp.
    whole = across % 1 == 0 and down % 1 == 0
    method = Image.Resampling.NEAREST if whole else Image.Resampling.LANCZOS
    if fit == "cover":
        image = ImageOps.fit(image, (width, height), method)
    else:
        size = max(round(image.width * across), 1), max(round(image.height * down), 1)
        image = image.resize(size, method, reducing_gap=3)
    panel = Image.new("RGB", (width, height))
    panel.paste(image, ((width - image.width) // 2, (height - image.height) // 2))
    return panel
