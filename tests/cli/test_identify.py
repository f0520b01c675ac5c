"""`identify` as a command: its lines and files, and a real board's path with fakes."""

import io
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from scripts.hidden_panels import is_same
from spwm.cli import benches
from spwm.cli.main import main
from spwm.cli.sketches import sketch
from spwm.host import connect
from spwm.spec import DeviceError, load_panel, make_plan
from spwm.spec.link import design_digests
from tests.host.fake_board import FakeBoard, on_pty, sealed
from tests.host.identify.paper_bench import PaperBench
from tests.platforms.conftest import own_cache, tools  # noqa: F401
from tests.platforms.test_programmer import Terminal, install  # noqa: F401

HIDDEN = 'chip = "MBI5050"\nwidth = 16\nheight = 8\nscan = 4\n[colour]\norder = "GRB"\n'
# Two rows 4 apart; green; then red below it; the upper lane; from the right; and two pictures.
LINES = ["mbi5050gp", "16 x 8", "", "", "2", "green", "1", "1", "1", "y", "yes"]
BOARD_WITH_RETURN = """
fpga = "iCE40UP5K-SG48"
clock = { pin = "35", rate = "12 MHz" }
uart = { rx = "6", tx = "9" }
programmer = { tool = "openFPGALoader" }
[pins]
dclk = "32"
le = "36"
gclk = "42"
a = "43"
b = "44"
c = "45"
sdi = ["4", "2", "47", "3", "48", "46"]
sdo = "38"
"""


@pytest.fixture
def identify(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("spwm.cli.identify.VirtualBench", PaperBench)
    Path("hidden.toml").write_text(HIDDEN)

    def run(lines, *options, virtual=True, stdin=io.StringIO):
        monkeypatch.setattr(sys, "stdin", stdin("".join(f"{line}\r\n" for line in lines)))
        return main(["identify", *["--virtual", "hidden.toml"] * virtual, *options])

    return run


def found(name="panel.toml"):
    return is_same(load_panel(name), load_panel("hidden.toml"))


def test_piped_answers_give_a_commented_file(identify, capsys):
    assert identify(["\ufeff" + LINES[0], *LINES[1:]]) == 0
    out, err = capsys.readouterr()
    assert found() and "# the colours on a lane's three pins" in Path("panel.toml").read_text()
    assert out.startswith("Wrote panel.toml.") and "\x1b" not in err
    assert "  2  2 rows, 4 apart\n" in err and "   2 RRRRRR  BBBBBB  ......  ......\n" in err
    assert list(Path("out/identify").iterdir()) == []


@pytest.mark.parametrize(
    ("ending", "options", "rest"),
    [
        ([], ["--resume"], LINES[6:]),
        (["Q"], [], ["perhaps", "yes", *LINES[6:]]),
        ([], [], ["no", *LINES]),
        ([], ["--restart"], LINES),
    ],
)
def test_an_unfinished_run(identify, capsys, ending, options, rest):
    assert identify([*LINES[:6], *ending]) == 1
    assert "Add --resume" in capsys.readouterr().err and not Path("panel.toml").exists()
    assert identify(rest, *options) == 0 and found()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_answers_that_an_editor_has_saved_again(identify, encoding):
    identify(LINES[:6])
    journal = Path("out/identify/rehearsal.json")
    journal.write_text(journal.read_text(), encoding, newline="\r\n")
    assert identify(["\ufeff yes", *LINES[6:]]) == 0 and found()


def test_resuming_nothing_is_remarked_on(identify, capsys):
    assert identify(LINES, "--resume") == 0 and "starts afresh" in capsys.readouterr().err


def test_ctrl_c_keeps_the_answers(identify):
    class Interrupted(io.StringIO):
        def readline(self, most):
            if line := super().readline(most):
                return line
            raise KeyboardInterrupt

    assert identify(LINES[:7], stdin=Interrupted) == 130
    assert identify(LINES[7:], "--resume") == 0 and found()


def test_no_file_is_replaced_unasked(identify):
    Path("panel.toml").write_text("mine")
    Path("other.toml").write_text("mine too")
    assert identify(LINES) == 1
    assert identify(["no", "other.toml", "n", "third.toml"], "--resume") == 0 and found(
        "third.toml"
    )
    assert [Path(name).read_text() for name in ("panel.toml", "other.toml")] == ["mine", "mine too"]
    assert identify([*LINES, "yes"]) == 0 and found()
    assert identify(LINES, "other.toml", "--force") == 0 and found("other.toml")


@pytest.mark.parametrize("name", ["seller.rcfg", "seller.xml"])
@pytest.mark.parametrize("options", [["--force"], ["--settings"], ["--virtual"]])
def test_a_vendors_file_is_pointed_to_import(identify, capsys, name, options):
    Path(name).write_text("<ScanBoardProperty/>")
    assert identify(LINES, *options, name) == 2
    err = capsys.readouterr().err
    assert f"spwm import {name}" in err and "marking" not in err
    assert Path(name).read_text() == "<ScanBoardProperty/>"


def test_a_vendors_file_is_never_the_one_to_write(identify):
    Path("panel.toml").write_text("mine")
    Path("seller.rcfgx").write_text("theirs")
    assert identify([*LINES, "no", "seller.rcfgx", "new.toml"]) == 0 and found("new.toml")
    assert Path("seller.rcfgx").read_text() == "theirs"


def test_a_file_that_cannot_be_written_loses_no_answer(identify):
    assert identify(LINES, "hidden.toml/panel.toml") == 2
    assert identify([], "--resume") == 0 and found()


class Reflashed(FakeBoard):
    """Runs the design that was last given to the programmer, and lists what each was sent.

    `built` gives that design's panel.
    """

    def __init__(self, record, built):
        super().__init__(None)
        self.record, self.built, self.frames_by_design = record, built, []

    def feed(self, data):
        if self.record.exists():
            self.command = json.loads(self.record.read_text())
            self.record.unlink()
            self.panel = self.built()
            self.page = sealed(b"\xa7" + design_digests(self.panel))
            self.frames_by_design.append([])
            self.shown = self.frames_by_design[-1]
        return super().feed(data)


@pytest.fixture
def built(tools, monkeypatch):  # noqa: F811
    """The panel of each build. All start dark."""
    panels, build = [], benches.flash.build.build

    def spy(plan, out, **options):
        assert options["pattern"].name == "ALL_OFF"
        panels.append(plan.panel)
        return build(plan, out, **options)

    monkeypatch.setattr(benches.flash.build, "build", spy)
    return panels


needs_pty = pytest.mark.skipif(sys.platform != "linux", reason="needs a pty")


@needs_pty
@pytest.mark.parametrize(
    ("board", "memory"), [("icebreaker", "-f"), pytest.param("ulx3s", "-m", marks=pytest.mark.slow)]
)
def test_a_real_board(identify, built, install, monkeypatch, capsys, board, memory):  # noqa: F811
    refusals = [DeviceError("the port is not back yet")]

    def slow_to_return(*arguments, **options):
        if refusals:
            raise refusals.pop()
        return connect(*arguments, **options)

    monkeypatch.setattr(benches, "connect", slow_to_return)
    monkeypatch.setattr(benches, "_CONNECT_PAUSE_SECONDS", 0)
    fake = Reflashed(install("openFPGALoader"), lambda: built[-1])
    # At a terminal, Enter follows switching the panel off, and on again.
    lines = [*LINES[:4], "", "", *LINES[4:-1], "", "", LINES[-1]]
    with on_pty(fake) as port:
        assert identify(lines, "--port", port, "--board", board, virtual=False, stdin=Terminal) == 0

    out, err = capsys.readouterr()
    assert found() and out.endswith(f"spwm flash panel.toml --board={board}\n")
    assert len(built) == 2 and memory in fake.command
    assert err.index("Switch the panel off") < err.index("Built") < err.index("Switch the panel on")
    assert "off again if it stays bright" in err
    probes, (corner,) = fake.frames_by_design
    corner = np.frombuffer(corner, np.uint8).reshape(8, 16, 3)
    assert len(probes) == 6 and corner[0, :, 0].all() and corner[:, 0, 1].all()
    assert corner.max() < 128 and not Path("out/top.bin").exists()


@needs_pty
def test_a_board_that_kept_its_design_is_sent_no_probe(identify, built, install, capsys):  # noqa: F811
    fake = Reflashed(install("openFPGALoader"), lambda: replace(built[-1], order=(2, 1, 0)))
    with on_pty(fake) as port:
        assert identify(LINES, "--port", port, virtual=False) == 1
    err = capsys.readouterr().err
    assert "still runs the design before" in err and "Switch the panel on" not in err
    assert fake.frames_by_design == [[]]


@needs_pty
def test_a_boards_sdo_return_starts_no_test_of_the_leds(identify, built, install):  # noqa: F811
    Path("board.toml").write_text(BOARD_WITH_RETURN)
    with on_pty(Reflashed(install("openFPGALoader"), lambda: built[-1])) as port:
        assert identify(LINES, "--port", port, "--board=board.toml", virtual=False) == 0
    assert make_plan(load_panel("panel.toml"), "board.toml").panel.sdo
    assert [panel.sdo for panel in built] == [{}, {}]


def test_an_unknown_programmer_is_refused_before_any_question(identify, capsys):
    assert identify(LINES, "--programmer=icepog", virtual=False) == 2
    err = capsys.readouterr().err
    assert "icepog" in err and "marking" not in err


def test_a_missing_programmer_loses_no_answer(identify, tools, install, capsys):  # noqa: F811
    assert identify(LINES, virtual=False) == 1
    assert "openFPGALoader" in capsys.readouterr().err
    assert len(json.loads(Path("out/identify/answers.json").read_text())["answers"]) == 4


@pytest.mark.parametrize("room", [40, 80, 200])
def test_drawings_fit_the_terminal(room):
    y, x = np.indices((86, 172))
    diagonals = ((x - y) % 43 == 0).astype(np.uint8)
    for drawings in ({1: diagonals}, {n: ((y == 0) & (x == n)).astype(np.uint8) for n in range(9)}):
        lines = [line.plain for line in sketch(drawings, room)]
        assert max(map(len, lines)) <= room and len(lines) < 40
        assert sum("R" in line for line in lines) >= min(len(drawings), 2)


def test_a_dash_is_not_taken_for_the_name_of_a_file(identify, capsys):
    assert identify(LINES, "-") == 2
    assert "standard output" in capsys.readouterr().err and not Path("-").exists()
