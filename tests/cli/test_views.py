import io
import sys
from unittest import mock

import numpy as np
import pytest
from PIL import Image

from spwm.cli.views import TerminalView, WindowView
from spwm.spec import ToolError


def drawn(picture, capsys, monkeypatch, **terminal):
    for name, value in {
        "FORCE_COLOR": "1",
        "TERM": "xterm",
        "COLORTERM": "truecolor",
        "COLUMNS": "40",
        "LINES": "20",
        **terminal,
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("NO_COLOR", raising=False)
    view = TerminalView()
    view.show(picture)
    assert view.update("[bold]caption")
    text = capsys.readouterr().err
    view.close()
    return text


def test_a_character_holds_two_pixels(capsys, monkeypatch):
    text = drawn(np.array([[[1, 2, 3]], [[4, 5, 6]], [[7, 8, 9]]], np.uint8), capsys, monkeypatch)
    assert "38;2;1;2;3;48;2;4;5;6m▀" in text
    assert "38;2;7;8;9;48;2;0;0;0m▀" in text
    assert "[bold]caption" in text


@pytest.mark.parametrize(
    ("term", "codes"), [("xterm-256color", "38;5;196;48;5;21m▀"), ("xterm", "31;44m▀")]
)
def test_terminals_with_fewer_colours(capsys, monkeypatch, term, codes):
    picture = np.array([[[255, 0, 0]], [[0, 0, 255]]], np.uint8)
    assert codes in drawn(picture, capsys, monkeypatch, TERM=term, COLORTERM="")


@pytest.mark.parametrize("quick", [False, True])
def test_a_window_draws_no_led_in_a_gap(monkeypatch, quick):
    tk = mock.Mock()
    tk.Tk().winfo_screenwidth.return_value = tk.Tk().winfo_screenheight.return_value = 1000
    monkeypatch.setitem(sys.modules, "tkinter", tk)
    view = WindowView("spwm", np.array([[True, False, True]]), quick=quick)
    view.show(np.array([[[0, 0, 0], [0, 0, 0], [255, 0, 0]]], np.uint8))
    image = np.asarray(Image.open(io.BytesIO(tk.PhotoImage().configure.call_args.kwargs["data"])))
    corner, (dark, gap, lit) = image[0, 0], image[36, 36:96:24]  # LEDs are 24 pixels apart
    assert dark[1] > gap[1] == corner[1] and lit[0] == 255


def test_a_large_picture_shrinks_to_the_terminal(capsys, monkeypatch):
    text = drawn(np.zeros((64, 128, 3), np.uint8), capsys, monkeypatch)
    assert [line.count("▀") for line in text.splitlines() if "▀" in line] == [40] * 10


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 can lack a display")
def test_a_window_with_no_display_is_explained(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(ToolError, match="--view terminal"):
        WindowView("spwm")
