import numpy as np
import pytest
from PIL import Image

from spwm.host import flash_image, load_picture, read_flash_image
from spwm.host.imaging.fitting import Target
from spwm.host.pictures import fit_picture, for_panel, to_picture
from spwm.spec import InputError, parse_panel
from tests.host.fake_board import noise

CHECKER = (np.indices((160, 320)).sum(0) % 2 * 255).astype(np.uint8)
PANEL = {"chip": "MBI5158", "width": 32, "height": 16, "scan": 8}


def enlarged(picture, down, across=None):
    return picture.repeat(down, 0).repeat(across or down, 1)


@pytest.mark.parametrize(
    ("colour", "half"),
    [({}, 186), ({"gamma": 2.8}, 199), ({"curve": [v * v for v in range(256)]}, 180)],
)
def test_half_the_light_by_the_panels_gamma(colour, half):
    panel = parse_panel(PANEL | {"colour": colour})
    assert (for_panel(CHECKER, panel) == half).all()
    assert (for_panel(np.full((16, 32, 4), (255, 255, 255, 127), np.uint8), panel) == half).all()
    [frame] = read_flash_image(panel, flash_image(panel, [(CHECKER, 0)]))
    assert (frame.picture == half).all()


def test_a_jpeg_keeps_the_light_of_thin_lines(tmp_path):
    lines = np.zeros((1280, 2560), np.uint8)
    lines[::10] = 255
    Image.fromarray(lines).save(tmp_path / "a.jpg", quality=95)
    assert abs(load_picture(tmp_path / "a.jpg", 32, 16).astype(int) - 90).max() <= 1


@pytest.mark.parametrize("size", [(45, 23), (33, 17), (7, 5), (100, 3), (1, 1)])
def test_each_led_gives_the_mean_light_of_its_part(size):
    source = noise(1, *size)
    light = enlarged(source / 255, 16, 32) ** 2.2
    means = light.reshape(16, size[1], 32, size[0], 3).mean((1, 3))
    assert abs(to_picture(source, 32, 16, "stretch") - 255 * means ** (1 / 2.2)).max() < 0.8


def test_a_picture_of_many_strips():
    source = np.zeros((1200, 1000), np.uint8)
    source[:60] = 255
    assert to_picture(source, 1, 2, "stretch")[:, 0, 0].tolist() == [90, 0]
    wide = np.tile(np.uint8([[200], [7]]), (1, 200_000))
    assert to_picture(wide, 2, 4, "stretch")[:, 1, 0].tolist() == [200, 200, 7, 7]


def test_hidden_colours_do_not_bleed():
    source = np.array([[[255, 0, 0, 255], [0, 255, 0, 0]]], np.uint8)
    assert to_picture(source, 1, 1, "stretch").tolist() == [[[186, 0, 0]]]


FLAT_ENDS = (0,) * 8 + tuple(range(100, 24_100, 100)) + (65535,) * 8


@pytest.mark.parametrize("gamma", [0.1, 1, 2.2, 10, FLAT_ENDS], ids=lambda g: str(g)[:4])
@pytest.mark.parametrize("factor", [1, 2, 3, 7, 10, 25])
def test_enlarged_pixel_art_comes_back_exact(factor, gamma):
    art = noise(2)
    art[:8, :, 0] = np.arange(256).reshape(8, 32)
    back = fit_picture(Image.fromarray(enlarged(art, factor)), Target(32, 16, gamma=gamma))
    if gamma is FLAT_ENDS:  # values that give the same light can't be told apart
        back, art = back.clip(0, 248), art.clip(0, 248)
    assert np.array_equal(back, art)


@pytest.mark.parametrize(
    ("size", "fit"),
    [((16, 8), "contain"), ((8, 8), "contain"), ((32, 13), "contain"), ((35, 16), "cover")],
)
def test_enlarged_art_of_another_size_gives_what_the_original_does(size, fit):
    art = noise(3, *size)
    picture = to_picture(enlarged(art, 5), 32, 16, fit)
    assert np.array_equal(picture, to_picture(art, 32, 16, fit))
    colours = {*map(tuple, art.reshape(-1, 3)), (0, 0, 0)}
    assert set(map(tuple, picture.reshape(-1, 3))) <= colours


@pytest.mark.parametrize("size", [(45, 23), (7, 5), (96, 48)])
def test_nearest_takes_the_pixel_at_each_leds_centre(size):
    source = noise(4, *size)
    rows, columns = ((np.arange(n) + 0.5) * m // n for n, m in ((16, size[1]), (32, size[0])))
    expected = source[rows.astype(int)][:, columns.astype(int)]
    assert np.array_equal(fit_picture(source, Target(32, 16, "stretch", "nearest")), expected)


@pytest.mark.parametrize("mode", ["La", "RGBa", "PA", "YCbCr", "HSV", "RGBX", "CMYK", "1"])
def test_every_mode_of_an_image(mode):
    white = Image.new("LA" if mode == "La" else "RGB", (4, 4), "white").convert(mode)
    assert (to_picture(white, 2, 2) == 255).all()


@pytest.mark.parametrize(
    "options", [{"fit": "fill"}, {"scaling": "cubic"}, {"gamma": 0}, {"gamma": [0, 1]}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Target(8, 8, **options)
