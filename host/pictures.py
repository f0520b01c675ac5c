"""Pictures as people have them, made into arrays of the panel's size. See docs/pictures.md."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spwm.spec.panel import Panel

from .imaging.colour import from_primaries
from .imaging.file_kinds import FilePath
from .imaging.fitting import FITS as FITS
from .imaging.fitting import Fit as Fit
from .imaging.fitting import Picture as Picture
from .imaging.fitting import Scaling as Scaling
from .imaging.fitting import Target, fitted
from .imaging.light import DEFAULT_GAMMA, Gamma
from .imaging.opening import MAX_PIXELS as MAX_PIXELS
from .imaging.opening import decoding, open_image
from .imaging.rasters import array_raster, eight_bits, exif_orientation, image_raster

PictureLike = Image.Image | NDArray[Any]


def load_picture(
    path: FilePath,
    width: int,
    height: int,
    fit: Fit = "contain",
    *,
    scaling: Scaling = "average",
    gamma: Gamma = DEFAULT_GAMMA,
) -> Picture:
    """The picture in a file, or an animation's first frame, as uint8 height x width x RGB.

    An opaque sRGB picture of the size asked for keeps every value. Any other is scaled to lie
    within it ("contain"), to fill it ("cover", "stretch"), or only centred ("none"). Scaling and
    transparency, which is laid over black, keep the light of a panel with this `gamma` or curve.
    """
    target = Target(width, height, fit, scaling, gamma)
    with open_image(path, whole=fit == "none") as image, decoding(path):
        return decode(image, target)


def decode(image: Image.Image, target: Target) -> Picture:
    """The present frame of an open file, as its metadata says to show it."""
    raster = image_raster(image)
    picture = fitted(raster._replace(orientation=exif_orientation(image)), target)
    if (named := image.info.get("nclx_profile")) and not image.info.get("icc_profile"):  # HEIF
        return from_primaries(picture, named["color_primaries"])
    return picture


def to_picture(source: PictureLike, width: int, height: int, fit: Fit = "contain") -> Picture:
    """As `fit_picture`, at the default gamma."""
    return fit_picture(source, Target(width, height, fit))


def for_panel(
    source: PictureLike, panel: Panel, fit: Fit = "contain", scaling: Scaling = "average"
) -> Picture:
    """As `fit_picture`, for this panel's size and gamma."""
    return fit_picture(source, Target.of(panel, fit, scaling))


def fit_picture(source: PictureLike, target: Target) -> Picture:
    """As `load_picture`, for a Pillow image or an array of grey, RGB or RGBA pixels.

    Integers run from 0 to 255, except that uint16 runs to 65535. Floats run from 0 to 1.
    """
    if isinstance(source, Image.Image):
        return fitted(image_raster(source), target)
    pixels = eight_bits(np.asarray(source))
    if pixels.shape == (target.height, target.width, 3):
        return pixels
    return fitted(array_raster(pixels), target)
