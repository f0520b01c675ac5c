"""Pillow's images and NumPy's arrays, whatever their mode or type, read as 8-bit sRGB."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from spwm.spec.errors import InputError

from .colour import profile_converter
from .fitting import STRIP_PIXELS, Orientation, Raster

_EXIF_ORIENTATIONS = {
    2: Orientation(mirror=True),
    3: Orientation(mirror=True, flip=True),
    4: Orientation(flip=True),
    5: Orientation(transpose=True),
    6: Orientation(flip=True, transpose=True),
    7: Orientation(mirror=True, flip=True, transpose=True),
    8: Orientation(mirror=True, transpose=True),
}


def array_raster(pixels: NDArray[np.uint8]) -> Raster:
    """Of RGB or RGBA."""
    return Raster(pixels.shape[1], pixels.shape[0], lambda rows, columns: pixels[rows, columns])


def eight_bits(pixels: NDArray[Any]) -> NDArray[np.uint8]:
    """RGB or RGBA, from any array that holds a picture."""
    given = pixels.shape
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    shaped = pixels.ndim == 3 and pixels.shape[2] in (1, 3, 4)
    if not shaped or not pixels.size or pixels.dtype.kind not in "buif":
        raise InputError(
            f"an array of {pixels.dtype} with the shape {given} is not a picture",
            "give numbers with the shape (height, width, 3), or a Pillow image.",
        )
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize == 2:
        pixels = (pixels >> 8).astype(np.uint8)
    elif pixels.dtype != np.uint8:
        top = 1 if pixels.dtype.kind in "bf" else 255
        # Half a step of slack lets a float's rounding error through.
        if not -0.5 < float(pixels.min()) * 255 / top <= float(pixels.max()) * 255 / top < 255.5:
            raise InputError(
                f"the picture's values run from {pixels.min():g} to {pixels.max():g}",
                f"keep {pixels.dtype} values within 0 to {top}, or convert them to uint8.",
            )
        pixels = np.rint(pixels * (255 / top)).astype(np.uint8)
    return pixels.repeat(3, axis=2) if pixels.shape[2] == 1 else pixels


def image_raster(image: Image.Image) -> Raster:
    """Decodes the image. Only the part that is being read is ever converted, to spare memory."""
    if not image.width or not image.height:
        raise InputError("the picture has no pixels", "give one of at least 1x1.")
    _mend_transparent_colour(image)
    image.load()
    profile = image.info.get("icc_profile")
    convert = None
    if isinstance(profile, bytes):
        convert = profile_converter(profile, image.mode == "CMYK")
    narrowed = _narrower(image)

    def read(rows: slice, columns: slice) -> NDArray[np.uint8]:
        part = narrowed(image.crop((columns.start, rows.start, columns.stop, rows.stop)))
        if not part.has_transparency_data:
            return convert(part) if convert else np.asarray(part.convert("RGB"))
        part = part.convert("RGBA")
        return np.dstack([convert(part), np.asarray(part)[..., 3]]) if convert else np.asarray(part)

    return Raster(image.width, image.height, read)


def exif_orientation(image: Image.Image) -> Orientation:
    """Of a decoded image: a PNG may have it last, and Pillow turns a TIFF as it decodes."""
    try:
        return _EXIF_ORIENTATIONS[image.getexif()[ExifTags.Base.Orientation]]
    except Exception:  # there is none, or broken metadata, which is no reason to lose the picture
        return Orientation()


def _mend_transparent_colour(image: Image.Image) -> None:
    """Pillow brings a PNG's pixels to 8 bits, but not the one colour that is transparent."""
    key, tiles = image.info.get("transparency"), getattr(image, "tile", None)
    if image.format != "PNG" or key is None or not tiles:
        return
    stored = tiles[0][3]
    top = {"1": 1, "L;2": 3, "L;4": 15}.get(stored)
    if top and key <= top:
        image.info["transparency"] = key * 255 // top
    elif stored == "RGB;16B" and not image.tell():
        image.info["transparency"] = tuple(level >> 8 for level in key)


def _narrower(image: Image.Image) -> Callable[[Image.Image], Image.Image]:
    """For the modes that Pillow would clip at 255 and not scale, or can't convert."""
    if image.mode == "F":
        step = max(STRIP_PIXELS // image.width, 1)
        strips = (image.crop((0, y, image.width, y + step)) for y in range(0, image.height, step))
        scale = 1 if any((np.asarray(strip) > 1).any() for strip in strips) else 255
        return lambda part: Image.fromarray(
            np.rint(np.nan_to_num(np.asarray(part)).clip(0, 255 / scale) * scale).astype(np.uint8)
        )
    if image.mode.startswith("I"):
        return _high_bytes
    if image.mode == "La":
        return lambda part: part.convert("LA")
    return lambda part: part


def _high_bytes(part: Image.Image) -> Image.Image:
    levels = np.asarray(part)
    grey = levels.clip(0, 65535) >> 8
    if "transparency" in part.info:
        grey[levels == part.info["transparency"]] = 0
    return Image.fromarray(grey.astype(np.uint8))
