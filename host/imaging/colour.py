"""Brings other colour spaces to sRGB, whose values the panel takes as they are."""

from __future__ import annotations

import functools
import io
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageCms

from .fitting import Picture
from .light import response

# The many profiles called sRGB differ from each other by up to this, through their rounding.
_SRGB_TOLERANCE = 2
_PROFILE_MODES = {b"RGB ": "RGB", b"GRAY": "L", b"CMYK": "CMYK"}

# Video and HEIF name their colours by the numbers of ITU-T H.273. These are the x and y of red,
# green and blue, for those that are much wider than sRGB's.
_SRGB = (0.640, 0.330), (0.300, 0.600), (0.150, 0.060)
_WIDE = {
    9: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),  # BT.2020
    12: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)),  # Display P3
}
_D65 = 0.3127, 0.3290
_PQ, _HLG = 16, 18
_SRGB_GAMMA = 2.2  # near enough
# HDR light up to this share of white is kept, and all above is bent into the rest.
_KNEE = 0.6


@functools.lru_cache(maxsize=8)
def profile_converter(profile: bytes, cmyk: bool) -> Callable[[Image.Image], Picture] | None:
    """What takes a picture with this ICC profile to sRGB, leaving out any alpha.

    None if it is sRGB already. Also None for a profile that is broken or is for other channels
    than the picture has, which a browser ignores too.
    """
    mode = _PROFILE_MODES.get(profile[16:20])
    if mode is None or (mode == "CMYK") != cmyk:
        return None
    try:
        transform = ImageCms.buildTransform(
            ImageCms.ImageCmsProfile(io.BytesIO(profile)),
            ImageCms.createProfile("sRGB"),
            mode,
            "RGB",
            ImageCms.Intent.RELATIVE_COLORIMETRIC,
            # Ink's black becomes the LEDs' black. A grey curve is too coarse in the dark if it is
            # optimised.
            flags=ImageCms.Flags.BLACKPOINTCOMPENSATION
            | (ImageCms.Flags.NOOPTIMIZE if mode == "L" else ImageCms.Flags.NONE),
        )
    except (OSError, ImageCms.PyCMSError):
        return None

    def through_profile(image: Image.Image) -> Picture:
        return np.asarray(transform.apply(image.convert(mode)))

    if cmyk:
        return through_profile
    convert: Callable[[Image.Image], Picture] = through_profile
    ramp = np.arange(256, dtype=np.uint8)
    if mode == "L":  # as a curve, which also serves where Pillow has read grey as RGB
        curve = through_profile(Image.fromarray(ramp[None]))[0, :, 1]

        def convert(image: Image.Image) -> Picture:
            return curve[np.asarray(image.convert("RGB"))]

    # Ramps of each mix of channels, with the others at two levels.
    corners = np.indices((2, 2, 2), np.uint8).reshape(3, 8).T[:, None]
    probe = np.concatenate([np.where(corners, ramp[:, None], np.uint8(rest)) for rest in (64, 128)])
    moved = np.abs(convert(Image.fromarray(probe)).astype(int) - probe).max()
    return convert if moved > _SRGB_TOLERANCE else None


def from_primaries(picture: Picture, primaries: int) -> Picture:
    """The same colours in sRGB, as far as it reaches."""
    if primaries not in _WIDE:
        return picture
    matrix = np.linalg.solve(_to_xyz(_SRGB), _to_xyz(_WIDE[primaries])).astype(np.float32)
    screen = response(_SRGB_GAMMA)
    return screen.values(np.einsum("ij,yxj->yxi", matrix, screen.light[picture]))


def _to_xyz(primaries: tuple[tuple[float, float], ...]) -> NDArray[np.float64]:
    *columns, white = ([x / y, 1, (1 - x - y) / y] for x, y in (*primaries, _D65))
    matrix = np.transpose(columns)
    return matrix * np.linalg.solve(matrix, white)


@functools.cache
def hdr_tone(transfer: int) -> NDArray[np.uint8] | None:
    """An ordinary value for each one of HDR video, or None if this transfer is not HDR.

    The curves are those of ITU-R BT.2100, and white is BT.2408's: 203 cd/m², or 75% of HLG.
    """
    signal = np.linspace(0, 1, 256)
    if transfer == _PQ:
        power = signal ** (1 / 78.84375)
        ratio = (power - 0.8359375).clip(0) / (18.8515625 - 18.6875 * power)
        nits = 10_000 * ratio ** (1 / 0.1593017578125)
    elif transfer == _HLG:
        high = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        nits = 1000 * np.where(signal <= 0.5, signal**2 / 3, high) ** 1.2
    else:
        return None
    light = nits / 203
    bent = _KNEE + (1 - _KNEE) * np.tanh((light - _KNEE) / (1 - _KNEE))
    return response(_SRGB_GAMMA).values(np.where(light < _KNEE, light, bent))
