import operator
import sys
import wave
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from spwm.host import load_frames
from spwm.spec import InputError
from tests.host.fake_board import noise
from tests.host.picture_files import fixed, icc_profile


def save_video(path, pictures, milliseconds):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("ffv1", rate=25)
        stream.height, stream.width = pictures[0].shape[:2]
        stream.pix_fmt, stream.codec_context.time_base = "bgr0", Fraction(1, 1000)
        for picture, pts in zip(pictures, milliseconds, strict=True):
            frame = av.VideoFrame.from_ndarray(picture, "rgb24")
            frame.pts, frame.time_base = pts, Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def test_video_is_exact_and_follows_its_time_stamps(tmp_path):
    pictures = [noise(seed) for seed in range(3)]
    save_video(tmp_path / "a: b.mkv", pictures, [0, 40, 200])
    frames = list(load_frames(tmp_path / "a: b.mkv", 32, 16))
    assert np.array_equal([frame.picture for frame in frames], pictures)
    assert [frame.seconds for frame in frames[:2]] == pytest.approx([0.04, 0.16])


def test_a_phones_video_is_turned_upright_and_counted(tmp_path):
    picture = np.zeros((32, 64, 3), np.uint8)
    picture[:, :32] = 255
    with av.open(str(tmp_path / "a.mp4"), "w") as container:
        stream = container.add_stream("mpeg4", rate=25, width=64, height=32)
        stream.set_display_rotation(-90)  # clockwise, which takes the left half to the top
        for _ in range(5):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        container.mux(stream.encode())
    frames = load_frames(tmp_path / "a.mp4", 32, 64)
    assert operator.length_hint(frames) == 5
    upright = next(frames).picture
    assert upright[:28].min() > 240 and upright[36:].max() < 15


def test_a_large_video_is_fitted(tmp_path):
    save_video(tmp_path / "a.mkv", [np.full((240, 240, 3), 200, np.uint8)], [0])
    [(picture, _)] = load_frames(tmp_path / "a.mkv", 32, 16)
    assert abs(picture[:, 8:24].astype(int) - 200).max() <= 2
    assert not picture[:, :8].any() and not picture[:, 24:].any()


@pytest.mark.parametrize("name", ["notes.txt", "a.mp4", "panel.toml"])
def test_neither_picture_nor_video(tmp_path, name):
    (tmp_path / name).write_text("chip = 'MBI5158'\n" * 200)
    with pytest.raises(InputError, match="neither a picture nor a video"):
        next(load_frames(tmp_path / name, 8, 4))


def test_video_without_the_extra(tmp_path, monkeypatch):
    save_video(tmp_path / "a.mkv", [noise(0)], [0])
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match="`video` extra"):
        next(load_frames(tmp_path / "a.mkv", 8, 4))


def encode(path, pictures, codec="ffv1", pix_fmt="bgr0", matrix=None, options=None, **context):
    with av.open(str(path), "w", options=options or {}) as container:
        stream = container.add_stream(codec, rate=25)
        stream.height, stream.width = pictures[0].shape[:2]
        stream.pix_fmt = pix_fmt
        for name, value in context.items():
            setattr(stream.codec_context, name, value)
        if matrix:
            a, b, c, d = (round(65536 * entry) for entry in matrix)
            stream.set_display_matrix([a, b, 0, c, d, 0, 0, 0, 1 << 30])
        for picture in pictures:
            frame = av.VideoFrame.from_ndarray(
                picture, "rgb24" if picture.shape[2] == 3 else "rgba"
            )
            for name in context.keys() & {"color_trc", "color_primaries"}:
                setattr(frame, name, context[name])
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def first(path, *size, **options):
    return next(load_frames(path, *size, **options)).picture


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((1, 0, 0, 1), lambda p: p),
        ((-1, 0, 0, 1), np.fliplr),
        ((1, 0, 0, -1), np.flipud),
        ((-1, 0, 0, -1), lambda p: np.rot90(p, 2)),
        ((0, 1, -1, 0), lambda p: np.rot90(p, -1)),  # as a phone that is held upright writes it
        ((0, -1, 1, 0), np.rot90),
        ((0, 1, 1, 0), lambda p: p.swapaxes(0, 1)),
        ((0, -1, -1, 0), lambda p: np.rot90(p, 2).swapaxes(0, 1)),
        ((-2, 0, 0, 1), lambda p: np.fliplr(p).repeat(2, 1)),
    ],
)
def test_the_whole_display_matrix(tmp_path, matrix, shown):
    path = encode(tmp_path / "a.mov", [noise(1)], "png", "rgb24", matrix)
    expected = shown(noise(1))
    assert np.array_equal(first(path, *expected.shape[1::-1]), expected)


def test_a_matrix_that_turns_by_an_eighth(tmp_path):
    bar = np.full((8, 128, 3), 255, np.uint8)
    bar[:, :64, 1:] = 0
    picture = first(
        encode(tmp_path / "a.mov", [bar], "png", "rgb24", (0.7, 0.7, -0.7, 0.7)), 32, 32
    )
    assert picture[[8, 24, 8], [8, 24, 24]].tolist() == [[255, 0, 0], [255] * 3, [0] * 3]


def test_video_is_scaled_in_linear_light(tmp_path):
    lines = np.zeros((1080, 1920, 3), np.uint8)
    lines[:, ::10] = 255
    path = encode(tmp_path / "a.mkv", [lines])
    assert (first(path, 64, 36) == 90).all()
    assert set(np.unique(first(path, 64, 36, gamma=1))) <= {25, 26}
    assert set(np.unique(first(path, 64, 36, scaling="nearest"))) <= {0, 255}


def test_a_halved_video_keeps_the_light_of_lines_two_pixels_wide(tmp_path):
    lines = np.zeros((1080, 3840, 3), np.uint8)
    lines[:, ::20] = lines[:, 1::20] = 255
    assert abs(first(encode(tmp_path / "a.mkv", [lines]), 64, 18).astype(int) - 90).max() <= 1


def test_a_videos_alpha_is_laid_over_black(tmp_path):
    half = np.full((16, 16, 4), (255, 255, 255, 128), np.uint8)
    assert (first(encode(tmp_path / "a.mkv", [half], pix_fmt="bgra"), 4, 4) == 186).all()


@pytest.mark.parametrize("codec", ["libvpx", "libvpx-vp9"])
def test_a_webms_alpha_is_laid_over_black(tmp_path, codec):
    half = np.full((16, 16, 4), (255, 255, 255, 128), np.uint8)
    path = tmp_path / "a.webm"
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, {"auto-alt-ref": "0"}, width=16, height=16)
        stream.pix_fmt = "yuva420p"
        for pts in (0, 5, 6):
            frame = av.VideoFrame.from_ndarray(half, "rgba")
            frame.pts = pts
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    frames = list(load_frames(path, 4, 4))
    assert abs(np.array([frame.picture for frame in frames], int) - 186).max() <= 3
    assert [frame.seconds for frame in frames] == pytest.approx([0.2, 0.04, 0.04])


@pytest.mark.parametrize("size", [(720, 576), (1280, 720)])
def test_video_that_names_no_matrix_is_read_as_ffmpeg_writes_it(tmp_path, size):
    stored = 112, 72, 58  # Y, Cb and Cr of the green in 75% colour bars, by BT.601
    header = "YUV4MPEG2 W{} H{} F25:1 C444\nFRAME\n".format(*size).encode()
    (tmp_path / "a.y4m").write_bytes(header + np.uint8(stored).repeat(np.prod(size)).tobytes())
    assert first(tmp_path / "a.y4m", 1, 1)[0, 0].tolist() == pytest.approx([0, 191, 0], abs=2)


# PyAV can't hand over the profile of a PNG frame, and crashes if it is asked to.
@pytest.mark.parametrize(
    ("kind", "codec", "pix_fmt", "shown"),
    [("JPEG", "mjpeg", "yuvj420p", [0, 255, 0]), ("PNG", "png", "rgb24", [255, 0, 0])],
)
def test_a_video_with_an_icc_profile(tmp_path, kind, codec, pix_fmt, shown):
    # sRGB's primaries, with red and green changed over.
    primaries = (0.3851, 0.7169, 0.0971), (0.4361, 0.2225, 0.0139), (0.1431, 0.0606, 0.7141)
    tags = {}
    for channel, xyz in zip((b"r", b"g", b"b"), primaries, strict=True):
        tags[channel + b"XYZ"] = b"XYZ \0\0\0\0" + fixed(*xyz)
        tags[channel + b"TRC"] = b"curv\0\0\0\0\0\0\0\1\x02\x33"
    red = Image.new("RGB", (16, 16), "red")
    red.save(tmp_path / "frame", kind, icc_profile=icc_profile(b"RGB ", tags))
    with av.open(str(tmp_path / "a.mov"), "w") as container:
        stream = container.add_stream(codec, 25, width=16, height=16, pix_fmt=pix_fmt)
        packet = av.Packet((tmp_path / "frame").read_bytes())
        packet.stream, packet.pts, packet.dts, packet.duration = stream, 0, 0, 1
        packet.time_base = Fraction(1, 25)
        container.mux(packet)
    assert first(tmp_path / "a.mov", 1, 1)[0, 0].tolist() == pytest.approx(shown, abs=3)


# BT.2408 gives the signal for an 18% grey card, which is 26 of white's 203 cd/m².
@pytest.mark.parametrize(("transfer", "grey", "white"), [(16, 0.38, 0.58), (18, 0.38, 0.75)])
def test_hdr_is_brought_to_ordinary_levels(tmp_path, transfer, grey, white):
    levels = np.rint(255 * np.array([0, grey, white, 1])).astype(np.uint8)
    picture = np.broadcast_to(levels[:, None], (4, 4, 3)).copy()
    path = encode(tmp_path / "a.mkv", [picture], color_trc=transfer, color_primaries=9)
    assert first(path, 4, 4)[0, :, 1].tolist() == pytest.approx([0, 100, 244, 255], abs=2)


def test_wide_primaries_are_brought_to_srgb(tmp_path):
    # BT.2087's matrix takes sRGB's red to this much light of each primary of BT.2020.
    red = np.rint(255 * np.array([0.6274, 0.0691, 0.0164]) ** (1 / 2.2)).astype(np.uint8)
    path = encode(tmp_path / "a.mkv", [np.tile(red, (4, 4, 1))], color_primaries=9)
    assert first(path, 1, 1)[0, 0].tolist() == pytest.approx([255, 0, 0], abs=15)


@pytest.mark.parametrize(
    ("name", "options", "plays"),
    [
        ("a.mp4", {}, False),
        ("a.mov", {}, False),
        ("a.mp4", {"movflags": "faststart"}, True),
        ("a.mkv", {}, True),
        ("a.avi", {}, True),
    ],
)
def test_a_video_that_is_cut_off_says_so(tmp_path, name, options, plays):
    pictures = [noise(seed, 64, 64) for seed in range(20)]
    path = encode(tmp_path / name, pictures, "mpeg4", "yuv420p", options=options)
    whole = path.read_bytes()
    path.write_bytes(whole + b"a phone's trailer, which is no box")
    assert len(list(load_frames(path, 8, 8))) == 20
    for length in (100, len(whole) * 3 // 4):
        path.write_bytes(whole[:length])
        frames = []
        with pytest.raises(InputError, match=rf"(?s){name} is cut off: .*{length:,}.*again"):
            for frame in load_frames(path, 8, 8):
                frames.append(frame)
    assert bool(frames) == plays


def test_a_recording_that_states_no_length_is_whole(tmp_path):
    path = encode(tmp_path / "a.mkv", [noise(0), noise(1)], options={"live": "1"})
    assert len(list(load_frames(path, 8, 8))) == 2


def test_sound_alone(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(1600))
    with pytest.raises(InputError, match="sound but no picture"):
        first(tmp_path / "a.wav", 8, 8)


def test_huge_frames_are_refused(tmp_path):
    (tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 W11000 H11000 F25:1 Cmono\nFRAME\n")
    with pytest.raises(InputError, match="120,000,000 pixels a frame"):
        first(tmp_path / "a.y4m", 8, 8)
