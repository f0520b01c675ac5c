import runpy
import string
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageFont

from spwm.host import text_frames
from spwm.host.imaging import fonts
from spwm.spec import InputError

BDF = """STARTFONT 2.1
COMMENT Café
FONT -test-tiny-medium-r-normal--5-50-75-75-c-40-iso10646-1
SIZE 5 75 75
FONTBOUNDINGBOX 4 5 0 0
STARTPROPERTIES 5
PIXEL_SIZE 5
FONT_ASCENT 5
FONT_DESCENT 0
CHARSET_REGISTRY "ISO10646"
CHARSET_ENCODING "1"
ENDPROPERTIES
CHARS 1
STARTCHAR F
ENCODING 70
SWIDTH 800 0
DWIDTH 4 0
BBX 4 5 0 0
BITMAP
F0
80
E0
80
80
ENDCHAR
ENDFONT
"""


def lit(text, width=64, height=32, **options):
    [frame] = text_frames(text, width, height, **options)
    return frame.picture.any(axis=2)


def trimmed(dots):
    rows, columns = np.nonzero(dots)
    return dots[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]


def art(dots):
    return ["".join(".#"[dot] for dot in row) for row in dots.tolist()]


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The computer's one font is the outline font that comes with Pillow."""
    path = tmp_path / "Some_Sans-Regular.TTF"
    path.write_bytes(ImageFont.load_default(10).font_bytes)
    monkeypatch.setattr(fonts, "_FOLDERS", [str(tmp_path)])
    for cache in (caches := (fonts._installed, fonts.find_font)):
        cache.cache_clear()
    yield path
    for cache in caches:
        cache.cache_clear()


def test_short_text_is_a_centred_still_as_large_as_fits():
    small = lit("T", 7, 9)
    assert art(small) == [".......", ".#####.", *["...#..."] * 6, "......."]
    assert np.array_equal(lit("T", 28, 28), small[1:-1].repeat(4, 0).repeat(4, 1))
    assert trimmed(lit("T", size=16)).shape == (14, 10)


def test_long_text_scrolls_through_a_pixel_at_a_time():
    text = "Far too long to fit"
    frames = list(text_frames(text, 32, 16, speed=50))
    assert {frame.seconds for frame in frames} == {0.02}
    dots = np.array([frame.picture.any(axis=2) for frame in frames])
    assert np.array_equal(dots[1:, :, :-1], dots[:-1, :, 1:])
    assert not dots[0, :, :-1].any() and not dots[-1].any()
    assert np.array_equal(trimmed(dots[:, :, -1].T), trimmed(lit(text, 200, 8)))
    assert len(list(text_frames("T", 32, 16, scroll=True))) == 32 + 5


def test_lines_are_stacked_and_centred():
    dots = lit("\ufeffTTT\r\nT\r\n", 17, 15)
    assert art(dots[[0, 7, 8]]) == ["#####.#####.#####", "." * 17, "......#####......"]
    assert len(trimmed(lit("gap\nHill", 32, 16))) == 6 + 1 + 7
    assert len(trimmed(lit("Gap\nHill\ngap\ngap", 32, 32))) == 4 * 8


def test_the_built_in_font_tells_its_characters_apart():
    characters = string.ascii_letters + string.digits + string.punctuation + "äöüÄÖÜéèêñçåøßłžč€£°"
    assert len({lit(f"|{each}|", 16, 12, size=8).tobytes() for each in characters}) == len(
        characters
    )
    assert np.array_equal(lit("e\u0301 \u201cx\u201d\u2026"), lit('é "x"...'))
    assert len({trimmed(lit(f"|{digit}|", size=8)).shape for digit in string.digits}) == 1


@pytest.mark.parametrize("text", ["", " ", "\n"])
def test_no_words_clear_the_panel(text, installed):
    assert not lit(text).any() and not lit(text, font=installed).any()


@pytest.mark.parametrize(
    "colour",
    ["Orange", "#FFA500", "ffa500", "0xFFA500", "255, 165, 0", "rgb(255,165,0)", (255, 165, 0)],
)
def test_colours(colour):
    [(picture, _)] = text_frames("Hi", 32, 16, colour=colour, background="navy")
    assert np.unique(picture.reshape(-1, 3), axis=0).tolist() == [[0, 0, 128], [255, 165, 0]]


def test_an_outline_font_is_crisp_and_found_by_name(installed):
    [(picture, _)] = text_frames("Hello", 64, 32, font=installed)
    assert np.unique(picture).tolist() == [0, 255]
    assert 56 <= trimmed(picture.any(axis=2)).shape[1] <= 64
    assert np.array_equal(lit("Hello", font="some sans"), picture.any(axis=2))
    with pytest.raises(InputError, match=r"(?s)no installed font.*Some_Sans"):
        lit("Hello", font="Comic")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_bitmap_font_grows_by_whole_factors(tmp_path, encoding):
    path = tmp_path / "tiny.bdf"
    path.write_text(BDF.replace("\n", " \n"), encoding, newline="\r\n")
    small = lit("F", 4, 5, font=path)
    assert art(small) == ["####", "#...", "###.", "#...", "#..."]
    assert np.array_equal(trimmed(lit("F", 32, 16, font=path)), small.repeat(3, 0).repeat(3, 1))


def test_a_bitmap_font_with_several_sizes_uses_each(tmp_path, monkeypatch):
    def only_at_12_and_16(data, size):
        if size not in (12, 16):
            raise OSError("invalid pixel size")
        return outline.font_variant(size=size)

    outline = ImageFont.load_default(10)
    monkeypatch.setattr(ImageFont, "truetype", only_at_12_and_16)
    (font := tmp_path / "several.otb").write_bytes(outline.font_bytes)
    drawn = {size: trimmed(lit("H", font=font, size=size)) for size in (8, 12, 15, 16, 24, 32)}
    assert art(drawn[8]) == art(drawn[12]) == art(drawn[15]) != art(drawn[16])
    for size in (12, 16):
        assert np.array_equal(drawn[2 * size], drawn[size].repeat(2, 0).repeat(2, 1))


def test_missing_characters_are_named_or_come_from_another_font(installed, monkeypatch):
    for font in (None, installed):
        with pytest.warns(UserWarning, match=r"lacks 日 \(U\+65E5\)\."):
            assert lit("a日", font=font).any()
    monkeypatch.setattr(fonts, "_FALLBACKS", ["Not here", "Some Sans"])
    assert np.array_equal(lit("©"), lit("©", font=installed))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("a", {"colour": "blurple"}, "not a colour"),
        ("a", {"colour": "256,0,0"}, "not a colour"),
        ("a", {"speed": 0}, "speed"),
        ("a", {"speed": float("nan")}, "speed"),
        ("a", {"size": 10**9}, "font size"),
        ("a", {"font": __file__}, "not a font"),
        ("a\n" * 5, {}, "fewer lines"),
        ("a" * 5001, {}, "5,000"),
        ("a" * 5000, {"size": 512}, "50,000,000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input(text, options, words):
    with pytest.raises(InputError, match=words):
        text_frames(text, 64, 32, **options)


def test_the_clock_example():
    draw = runpy.run_path(str(Path(__file__).parents[2] / "examples/clock.py"))["draw_clock"]
    now = time.strptime("2026-09-30 23:58:07", "%Y-%m-%d %H:%M:%S")
    assert np.array_equal(draw(now, 32, 16).any(axis=2), lit("23:58", 32, 16))
    assert np.array_equal(draw(now, 64, 32)[22:].any(axis=2), lit("Wed 30 Sep", 64, 10))
