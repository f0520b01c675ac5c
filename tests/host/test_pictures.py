import os
import random
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps

from spwm.host import load_frames, load_picture
from spwm.host.imaging.opening import open_image
from spwm.host.pictures import to_picture
from spwm.spec import InputError
from tests.host.fake_board import noise
from tests.host.picture_files import png_bytes

CASES = Path(os.environ.get("SPWM_CAPTURES", "/nowhere/captures")).parent / "cases" / "pictures"


@pytest.fixture
def through(tmp_path):
    def save_and_load(image, name="a.png", size=None, fit="contain", **options):
        image.save(tmp_path / name, **options)
        return load_picture(tmp_path / name, *(size or image.size), fit)

    return save_and_load


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.tiff", "A.PNG", "é 图.png", "a.ppm"])
@pytest.mark.parametrize("fit", ["contain", "cover", "stretch", "none"])
def test_the_panels_size_passes_exactly(through, name, fit):
    picture = through(Image.fromarray(noise(1)), name, fit=fit)
    assert picture.dtype == np.uint8
    assert np.array_equal(picture, noise(1))


@pytest.mark.parametrize(
    ("mode", "value", "name", "expected"),
    [
        ("1", 1, "a.png", (255, 255, 255)),
        ("L", 77, "a.png", (77, 77, 77)),
        ("LA", (200, 128), "a.png", (146, 146, 146)),
        ("RGBA", (255, 100, 0, 51), "a.png", (123, 48, 0)),
        ("RGBA", (255, 255, 255, 0), "a.png", (0, 0, 0)),
        ("I;16", 0x8080, "a.png", (128, 128, 128)),
        ("I;16", 200, "a.png", (0, 0, 0)),
        ("I;16", 65535, "a.pgm", (255, 255, 255)),
        ("I;16B", 0x4000, "a.tiff", (64, 64, 64)),
        ("F", 0.2, "a.tiff", (51, 51, 51)),
        ("CMYK", (255, 0, 0, 0), "a.jpg", (0, 255, 255)),
    ],
)
def test_modes(through, mode, value, name, expected):
    assert tuple(through(Image.new(mode, (8, 8), value), name)[3, 3]) == expected


@pytest.mark.parametrize("name", ["a.png", "a.gif"])
def test_a_palette_with_a_transparent_entry(through, name):
    image = Image.frombytes("P", (2, 1), b"\0\1")
    image.putpalette([10, 20, 30, 250, 250, 250])
    assert through(image, name, transparency=1).tolist() == [[[10, 20, 30], [0, 0, 0]]]


def test_a_transparent_level_of_16_bit_grey(through):
    image = Image.fromarray(np.array([[0x8000, 0x9000]], np.uint16))
    assert through(image, transparency=0x9000)[0, :, 0].tolist() == [0x80, 0]


@pytest.mark.parametrize(
    ("depth", "row", "key", "expected"),
    [
        (1, [0b10_000000], 1, [0, 0]),
        (1, [0b10_000000], 0, [255, 0]),
        (2, [0b10_01_0000], 2, [0, 85]),
        (4, [0xF8], 15, [0, 136]),
        (4, [0x18], 1, [0, 136]),
        (8, [200, 100], 200, [0, 100]),
    ],
)
def test_a_transparent_level_of_grey(tmp_path, depth, row, key, expected):
    (tmp_path / "a.png").write_bytes(png_bytes(2, 1, depth, 0, bytes(row), struct.pack(">H", key)))
    assert load_picture(tmp_path / "a.png", 2, 1)[0, :, 0].tolist() == expected
    with Image.open(tmp_path / "a.png") as image:
        assert [to_picture(image, 2, 1)[0, :, 0].tolist() for _ in "12"] == [expected] * 2


def test_16_bit_colour_with_a_transparent_one(tmp_path):
    row = struct.pack(">6H", 0xFF10, 0x2000, 0xFF30, 0x1000, 0x0020, 0x3000)
    (tmp_path / "a.png").write_bytes(png_bytes(2, 1, 16, 2, row, row[:6]))
    assert load_picture(tmp_path / "a.png", 2, 1).tolist() == [[[0, 0, 0], [16, 0, 48]]]


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["a.png", "a.tiff", "a.webp"])
def test_exif_orientation(through, tmp_path, orientation, name):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(noise(2)).save(tmp_path / "a.png", exif=exif)
    upright = np.asarray(ImageOps.exif_transpose(Image.open(tmp_path / "a.png")))
    for size, fit in [(upright.shape[1::-1], "contain"), ((21, 19), "none"), ((16, 17), "cover")]:
        picture = through(Image.fromarray(noise(2)), name, size, fit, exif=exif, lossless=True)
        assert abs(picture.astype(int) - to_picture(upright, *size, fit)).max() <= (fit == "cover")


def test_broken_exif_is_ignored(through):
    assert np.array_equal(through(Image.fromarray(noise(2)), exif=b"Exif\0\0junk"), noise(2))


def test_a_large_photograph_is_turned_and_fitted(through):
    photo = Image.new("RGB", (1200, 2400), "blue")
    photo.paste("red", (0, 0, 1200, 1200))
    exif = Image.Exif()
    exif[0x0112] = 6  # its top is on the right
    picture = through(photo, "a.jpg", (32, 16), exif=exif).astype(int)
    assert abs(picture[:, :12] - (0, 0, 255)).max() < 4
    assert abs(picture[:, 20:] - (255, 0, 0)).max() < 4


@pytest.mark.parametrize(
    ("fit", "lit"),
    [("contain", (8, 8)), ("cover", (8, 16)), ("stretch", (8, 16)), ("none", (4, 4))],
)
def test_fits(through, fit, lit):
    picture = through(Image.new("RGB", (4, 4), "white"), size=(16, 8), fit=fit)
    expected = np.zeros((8, 16, 3))
    top, left = (8 - lit[0]) // 2, (16 - lit[1]) // 2
    expected[top : top + lit[0], left : left + lit[1]] = 255
    assert np.array_equal(picture, expected)


def test_cover_crops_the_middle():
    assert np.array_equal(to_picture(noise(3), 16, 16, "cover"), noise(3)[:, 8:24])


def test_pixel_art_stays_sharp():
    assert np.array_equal(to_picture(noise(4), 64, 32), noise(4).repeat(2, 0).repeat(2, 1))


@pytest.mark.parametrize("size", [(70, 35), (250, 125), (1080, 540), (333, 80)])
def test_pixel_art_that_was_enlarged_unevenly_comes_back_exact(through, size):
    saved = Image.fromarray(noise(4)).resize(size, Image.Resampling.NEAREST)
    assert np.array_equal(through(saved, size=(32, 16), fit="stretch"), noise(4))


@pytest.mark.parametrize("line", [np.s_[:, 27], np.s_[27], np.s_[-1], np.s_[:, 0], np.s_[-1, 27]])
def test_a_thin_line_at_an_leds_edge_is_not_taken_for_pixel_art(line):
    drawing = np.zeros((440, 440), np.uint8)
    drawing[line] = 255
    light = (to_picture(drawing, 32, 32) / 255) ** 2.2
    assert light.mean() == pytest.approx((drawing / 255).mean(), rel=0.1)


def test_a_sliver_keeps_a_line():
    assert to_picture(np.ones((1, 5000), bool), 8, 8)[:, 0, 0].tolist().count(255) == 1


@pytest.mark.parametrize(
    "array",
    [
        np.full((2, 2, 3), 0.2),
        np.full((2, 2, 3), 51),
        np.full((2, 2), 51, np.uint8),
        np.full((2, 2, 1), 51 * 257, np.uint16),
        np.full((2, 2, 4), (106, 106, 106, 51), np.uint8),
    ],
)
def test_arrays(array):
    assert to_picture(array, 2, 2).tolist() == [[[51] * 3] * 2] * 2


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.zeros(12), "shape"),
        (np.zeros((3, 8, 8)), "shape"),
        (np.zeros((0, 8, 3)), "shape"),
        ("a.png", "not a picture"),
        (np.full((2, 2, 3), 200.0), "0 to 1"),
        (np.full((2, 2, 3), np.nan), "0 to 1"),
        (np.full((2, 2, 3), -1), "0 to 255"),
    ],
)
def test_bad_arrays(array, words):
    with pytest.raises(InputError, match=words):
        to_picture(array, 2, 2)


def test_bad_files(tmp_path):
    Image.fromarray(noise(5)).save(tmp_path / "whole.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "whole.png").read_bytes()[:500])
    (tmp_path / "empty.png").touch()
    Image.new("RGB", (4, 4)).save(tmp_path / "program.eps")
    for name, words in [
        ("cut.png", "damaged"),
        ("empty.png", "not a picture"),
        ("program.eps", "not a picture"),
        ("missing.png", "can't read"),
        (".", "can't read"),
    ]:
        with pytest.raises(InputError, match=words):
            load_picture(tmp_path / name, 8, 8)


@pytest.mark.parametrize(
    ("size", "words"),
    [
        ((11_000, 11_000), "120,000,000 pixels"),
        ((60_000, 60_000), "120,000,000 pixels"),
        ((1, 100_000_000), "1,000,000 pixels a side"),
    ],
)
def test_a_huge_picture_is_refused_by_its_header(tmp_path, size, words):
    (tmp_path / "a.png").write_bytes(png_bytes(*size, 8, 0, b"\0"))
    with pytest.raises(InputError, match=words):
        load_picture(tmp_path / "a.png", 8, 8)


def test_a_cameras_deep_tiff_is_within_the_limit(tmp_path):
    tags = {256: 9504, 257: 6336, 258: 16, 259: 1, 262: 2, 273: 8, 277: 3, 278: 6336, 279: 1}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    (tmp_path / "a.tif").write_bytes(b"II*\0" + struct.pack("<IH", 8, 9) + entries + bytes(4))
    with open_image(tmp_path / "a.tif") as image:
        assert image.size == (9504, 6336)


def test_an_animation_has_the_same_limit(tmp_path):
    path = tmp_path / "a.gif"
    Image.new("L", (2, 2)).save(path, save_all=True, append_images=[Image.new("L", (2, 2), 9)])
    small = path.read_bytes()
    path.write_bytes(small.replace(b"a\2\0\2\0", b"a" + struct.pack("<HH", 12_000, 10_000)))
    open_image(path).close()
    path.write_bytes(small.replace(b"a\2\0\2\0", b"a" + struct.pack("<HH", 12_000, 10_001)))
    with pytest.raises(InputError, match="120,000,000 pixels"):
        next(load_frames(path, 8, 8))


def test_a_picture_that_exhausts_the_memory_is_named(tmp_path, monkeypatch):
    def exhausted(image):
        raise MemoryError

    Image.new("L", (2, 2)).save(tmp_path / "a.png")
    monkeypatch.setattr("PIL.ImageFile.ImageFile.load", exhausted)
    with pytest.raises(InputError, match=r"too little memory to read .*a\.png"):
        load_picture(tmp_path / "a.png", 8, 8)


@pytest.mark.parametrize(
    ("side", "options", "words"),
    [(16_000, {}, "250,000,000"), (14_000, {"progressive": True, "subsampling": 0}, "progressive")],
)
def test_a_jpeg_has_its_limits_too(tmp_path, side, options, words):
    path = tmp_path / "a.jpg"
    Image.new("RGB", (24, 24)).save(path, **options)
    path.write_bytes(path.read_bytes().replace(b"\0\x18\0\x18", struct.pack(">HH", side, side)))
    with pytest.raises(InputError, match=words):
        load_picture(path, 8, 8)


def test_a_jpeg_of_200_megapixels(tmp_path):
    photo = Image.new("L", (16_320, 12_240), 50)
    photo.paste(200, (0, 0, 8160, 12_240))
    photo.save(tmp_path / "a.jpg")
    picture = load_picture(tmp_path / "a.jpg", 4, 3)
    assert abs(picture[..., 0].astype(int) - [200, 200, 50, 50]).max() <= 1


@pytest.fixture
def heic(tmp_path):
    import pillow_heif

    def save(image, **options):
        pillow_heif.from_pillow(image).save(tmp_path / "a.HEIC", quality=90, **options)
        return tmp_path / "a.HEIC"

    return save


def test_a_tiled_heic_is_read_whole_and_turned_once(heic):
    colours = np.array([[[200, 60, 40], [60, 180, 75]], [[40, 70, 200], [128] * 3]], np.uint8)
    photo = Image.fromarray(colours).resize((256, 256), Image.Resampling.NEAREST)
    exif = Image.Exif()
    exif[0x0112] = 6
    path = heic(photo, tile_size=128, exif=exif.tobytes())
    assert b"grid" in path.read_bytes()
    for source in (path, path.parent):
        [(picture, _)] = load_frames(source, 2, 2)
        assert abs(picture.astype(int) - np.rot90(colours, -1)).max() < 5


def test_a_heic_that_names_display_p3(heic):
    path = heic(Image.new("RGB", (64, 64), (96, 178, 88)), color_primaries=12)
    assert abs(load_picture(path, 1, 1).astype(int) - (60, 180, 75)).max() < 6


def test_a_heic_without_the_extra_is_refused_by_name(heic, monkeypatch):
    photo = heic(Image.new("RGB", (64, 64)))
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    for path in (photo, photo.with_suffix(".bin")):
        path.write_bytes(photo.read_bytes())
        with pytest.raises(InputError, match=r"(?s)is a HEIC.*`heic` extra"):
            next(load_frames(path, 8, 8))


@pytest.mark.skipif(not CASES.is_dir(), reason="needs SPWM_CAPTURES")
def test_the_reported_pictures():
    def first(name, size=(64, 32)):
        return next(load_frames(CASES / name, *size))

    assert (first("checker.png").picture == 186).all()
    assert (first("thin_lines.png").picture == 90).all()
    art = np.asarray(Image.open(CASES / "pixel_art_10x.png"))[::10, ::10]
    assert np.array_equal(first("pixel_art_10x.png").picture, art)
    assert first("grey4_trns.png", (2, 1)).picture[0, :, 0].tolist() == [0, 136]
    assert first("ten.gif").seconds == 0.1
    quarters = [[[200, 60, 40], [60, 180, 75]], [[40, 70, 200], [128] * 3]]
    for name, slack in [("display_p3.png", 1), ("phone_tiled.heic", 1), ("mirrored.mp4", 3)]:
        assert abs(first(name).picture[8::16, 16::32].astype(int) - quarters).max() <= slack


@pytest.mark.parametrize("name", ["a.png", "a.gif", "a.jpg", "a.bmp", "a.webp"])
def test_a_damaged_file_gives_frames_or_a_clear_error(tmp_path, name):
    path, rng = tmp_path / name, random.Random(name)
    more = {"save_all": True, "append_images": [Image.fromarray(noise(7, 8, 8))]}
    Image.fromarray(noise(6, 8, 8)).save(path, **({} if name in ("a.jpg", "a.bmp") else more))
    whole = path.read_bytes()
    for _ in range(30):
        data = bytearray(whole[: rng.choice([len(whole), rng.randrange(1, len(whole))])])
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(4)
        path.write_bytes(data)
        try:
            assert {frame.picture.shape for frame in load_frames(path, 4, 2)} == {(2, 4, 3)}
        except InputError as error:
            assert name in error.cause and error.fix
