import gzip
import io
import sys
import zipfile

import pytest
from PIL import Image

from spwm.host import load_frames, load_picture
from spwm.spec import InputError
from tests.host.fake_board import noise

SVG = '<?xml version="1.0"?>\n<!-- a > b -->\n<svg xmlns="http://www.w3.org/2000/svg"/>'


def zipped(name):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(name, "x")
    return data.getvalue()


@pytest.mark.parametrize("has_av", [True, False])
@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.svg", SVG.encode(), "SVG drawing.*as PNG"),
        ("a.png", SVG.encode("utf-8-sig"), "SVG drawing"),
        ("logo", SVG.encode("utf-16"), "SVG drawing"),
        ("a.SVGZ", gzip.compress(SVG.encode(), mtime=0), "SVG drawing"),
        ("a.pdf", b"%PDF-1.7\n", "PDF.*pdftoppm"),
        ("a.jpg", b"<!DOCTYPE html>\n<html><svg/>", "web page"),
        ("a.mp4", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.mp4", b"", "empty"),
        ("a.pptx", zipped("[Content_Types].xml"), "presentation"),
        ("a.zip", zipped("1.png"), "unpack"),
        ("a.jxl", b"\xff\x0a\x00", "JPEG XL"),
        ("a.xcf", b"gimp xcf v011\0", "GIMP"),
        ("a.cr3", b"\0\0\0\x18ftypcrx \0\0\0\1crx isom", "raw file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_is_called_what_it_is(tmp_path, monkeypatch, name, data, words, has_av):
    if not has_av:
        monkeypatch.setitem(sys.modules, "av", None)
    (tmp_path / name).write_bytes(data)
    for load in (load_picture, lambda *args: next(load_frames(*args))):
        with pytest.raises(InputError, match=f"(?s){name} is .*{words}"):
            load(tmp_path / name, 8, 8)


@pytest.mark.parametrize("suffix", ["png", "jpg", "gif", "webp", "tiff", "bmp", "avif"])
@pytest.mark.parametrize("share", [0.02, 0.5])
def test_a_picture_that_is_cut_off(tmp_path, suffix, share):
    path = tmp_path / f"a.{suffix}"
    Image.fromarray(noise(1, 64, 64)).save(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="cut off"):
        next(load_frames(path, 8, 8))


def test_a_url_is_not_fetched():
    with pytest.raises(InputError, match="download it first"):
        next(load_frames("http://127.0.0.1/a.png", 8, 8))
