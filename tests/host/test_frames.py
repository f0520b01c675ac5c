import io

import numpy as np
import pytest
from PIL import Image

from spwm.host import load_frames
from spwm.host.frames import raw_frames
from spwm.spec import InputError
from tests.host.fake_board import noise


def save_greys(path, levels, **options):
    first, *rest = (Image.new("RGB", (8, 4), (level,) * 3) for level in levels)
    first.save(path, **({"save_all": True, "append_images": rest} if rest else {}), **options)


def timeline(path, **options):
    return [(int(f.picture[0, 0, 0]), f.seconds) for f in load_frames(path, 8, 4, **options)]


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp"])
def test_an_animation_keeps_its_durations(tmp_path, name):
    save_greys(tmp_path / name, [10, 20, 30], duration=[40, 1500, 20], lossless=True)
    assert timeline(tmp_path / name) == [(10, 0.04), (20, 1.5), (30, 0.02)]
    assert timeline(tmp_path / name, fps=50) == [(10, 0.02), (20, 0.02), (30, 0.02)]


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp"])
def test_tiny_delays_play_as_in_a_browser(tmp_path, name):
    save_greys(tmp_path / name, [10, 20, 30], duration=[0, 10, 20], lossless=True)
    assert timeline(tmp_path / name) == [(10, 0.1), (20, 0.1), (30, 0.02)]


def test_an_animation_is_scaled_in_linear_light(tmp_path):
    stripes = [Image.fromarray(np.tile(np.uint8([0, top]), (8, 8))) for top in (255, 100)]
    stripes[0].save(tmp_path / "a.gif", save_all=True, append_images=stripes[1:], duration=50)
    assert timeline(tmp_path / "a.gif") == [(186, 0.05), (73, 0.05)]


def test_a_bad_slide_is_skipped_with_a_warning(tmp_path):
    (tmp_path / "1.png").write_bytes(b"\x89PNG\r\n")
    (tmp_path / "3.svg").write_text("<svg/>")
    with pytest.warns(UserWarning), pytest.raises(InputError, match="none of the 2 files"):
        timeline(tmp_path)
    save_greys(tmp_path / "2.png", [7])
    with pytest.warns(UserWarning) as caught:
        assert timeline(tmp_path) == [(7, 0.1)]
    assert ["cut off" in str(caught[0].message), "SVG" in str(caught[1].message)] == [True, True]


def test_a_gifs_partial_frames_are_laid_over_the_last(tmp_path):
    pictures = [noise(1, 8, 4), noise(1, 8, 4)]
    pictures[1][2, 3] = 255
    first, second = map(Image.fromarray, pictures)
    first.save(tmp_path / "a.gif", save_all=True, append_images=[second], optimize=True)
    assert np.array_equal([f.picture for f in load_frames(tmp_path / "a.gif", 8, 4)], pictures)


def test_previews_and_pages_are_not_frames(tmp_path):
    save_greys(tmp_path / "a.png", [10, 20, 30], default_image=True, duration=50)
    save_greys(tmp_path / "camera.jpg", [10, 20], format="MPO")
    assert timeline(tmp_path / "a.png") == [(20, 0.05), (30, 0.05)]
    assert timeline(tmp_path / "camera.jpg") == [(10, 0)]


def test_a_folder_plays_in_natural_order(tmp_path):
    for level, name in enumerate(["f1.png", "F2.PNG", "f10.bmp", "f010b.png", "g.png"]):
        save_greys(tmp_path / name, [level])
    save_greys(tmp_path / "h.gif", [8, 9], duration=30)
    for litter in ("notes.txt", "._f1.png", "Thumbs.db"):
        (tmp_path / litter).write_text("x")
    assert timeline(tmp_path) == [*((level, 0.1) for level in range(5)), (8, 0.03), (9, 0.03)]


def test_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="no pictures"):
        timeline(tmp_path)


@pytest.mark.parametrize("fps", [0, -1, 1e9, float("nan")])
def test_a_bad_rate(tmp_path, fps):
    with pytest.raises(InputError, match="out of range"):
        timeline(tmp_path, fps=fps)


def test_raw_frames_and_a_short_last_one():
    frames = raw_frames(io.BytesIO(noise(1).tobytes() + bytes(100)), 32, 16)
    assert np.array_equal(next(frames).picture, noise(1))
    with pytest.raises(InputError, match="100 bytes into a frame of 1,536"):
        next(frames)


def test_raw_frames_of_another_size():
    [frame] = raw_frames(io.BytesIO(bytes([1, 2, 3] * 2)), 32, 16, fps=20, size=(2, 1))
    assert (frame.picture == (1, 2, 3)).all() and frame.seconds == 0.05
