"""ICC profiles, written here from the format's description."""

import itertools
import struct

import numpy as np
import pytest
from PIL import Image, ImageCms

from spwm.host import load_picture
from spwm.host.pictures import to_picture
from tests.host.fake_board import noise
from tests.host.picture_files import fixed, icc_profile

# Red, green and blue as XYZ, adapted to D50.
SRGB = (0.43607, 0.22249, 0.01392), (0.38515, 0.71687, 0.09708), (0.14307, 0.06061, 0.71410)
P3 = (0.51512, 0.24120, -0.00105), (0.29198, 0.69225, 0.04189), (0.15710, 0.06657, 0.78407)


def curve(light):
    levels = np.rint(65535 * light(np.linspace(0, 1, 1024))).astype(">u2")
    return b"curv" + struct.pack(">4xI", len(levels)) + levels.tobytes()


LINEAR = curve(lambda v: v)
SRGB_CURVE = curve(lambda v: np.where(v <= 0.04045, v / 12.92, ((v + 0.055) / 1.055) ** 2.4))


def rgb_profile(primaries, tone):
    tags = {}
    for name, xyz in zip((b"r", b"g", b"b"), primaries, strict=True):
        tags |= {name + b"XYZ": b"XYZ \0\0\0\0" + fixed(*xyz), name + b"TRC": tone}
    return icc_profile(b"RGB ", tags)


def grey_profile(tone):
    return icc_profile(b"GRAY", {b"kTRC": tone})


def through(tmp_path, image, profile, name="a.png"):
    image.save(tmp_path / name, icc_profile=profile, lossless=True)
    return load_picture(tmp_path / name, *image.size).astype(int)


@pytest.mark.parametrize(
    ("mode", "name"),
    [("RGB", "a.png"), ("RGBA", "a.png"), ("P", "a.png"), ("RGB", "a.tiff"), ("RGB", "a.webp")],
)
def test_display_p3(tmp_path, mode, name):
    # CSS Color 4 gives sRGB's red as this, in Display P3.
    image = Image.new("RGB", (4, 4), (234, 51, 35)).convert(mode, palette=Image.Palette.ADAPTIVE)
    assert abs(through(tmp_path, image, rgb_profile(P3, SRGB_CURVE), name) - (255, 0, 0)).max() <= 2


def test_an_open_image_is_converted_too_and_keeps_its_alpha():
    image = Image.new("RGBA", (2, 2), (128, 128, 128, 128))
    image.info["icc_profile"] = rgb_profile(SRGB, LINEAR)
    assert (to_picture(image, 2, 2) == 137).all()  # half the light of 188


@pytest.mark.parametrize(("mode", "value"), [("L", 128), ("LA", (128, 255)), ("I;16", 0x8080)])
def test_a_grey_profile(tmp_path, mode, value):
    assert (through(tmp_path, Image.new(mode, (4, 4), value), grey_profile(LINEAR)) == 188).all()


def test_a_cmyk_profile(tmp_path):
    """In this press any ink prints a grey of L* 50, and black ink prints black."""
    ramp = bytes(range(256))
    grid = b"".join(
        bytes([0 if inks[3] else 128 if any(inks) else 255, 128, 128])
        for inks in itertools.product((0, 1), repeat=4)
    )
    table = b"mft1\0\0\0\0\4\3\2\0" + fixed(*np.eye(3).ravel()) + ramp * 4 + grid + ramp * 3
    profile = icc_profile(b"CMYK", {b"A2B0": table, b"A2B1": table}, b"prtr", b"Lab ")
    for inks, level in [((255, 0, 0, 0), 119), ((0, 0, 0, 0), 255), ((0, 0, 0, 255), 0)]:
        picture = through(tmp_path, Image.new("CMYK", (8, 8), inks), profile, "a.jpg")
        assert abs(picture - level).max() <= 2


@pytest.mark.parametrize(
    "profile",
    [
        ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(),
        rgb_profile(SRGB, SRGB_CURVE),
        rgb_profile(np.round(SRGB, 4), SRGB_CURVE),
        grey_profile(SRGB_CURVE),
        rgb_profile(P3, LINEAR)[:200],
        icc_profile(b"CMYK", {}),
        b"junk",
    ],
    ids=["lcms", "table", "rounded", "grey", "cut", "other channels", "junk"],
)
def test_srgb_and_useless_profiles_keep_every_value(tmp_path, profile):
    assert np.array_equal(through(tmp_path, Image.fromarray(noise(1)), profile), noise(1))
