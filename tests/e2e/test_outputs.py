"""The output folder, when commands share it, and when a run is stopped or can't write."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from spwm.cli import demo
from spwm.cli.main import main
from spwm.platforms.toolchain import Flow
from spwm.sim import simulation
from spwm.sim.inspect import inspection
from spwm.spec import ToolError
from tests.e2e.helpers import needs_compiler
from tests.platforms.conftest import FakeTools
from tests.sim.inspect.controller import icn2053, random_frame, write_sr

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and /proc")


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path("out")


@pytest.fixture
def run(out, panel_file, tmp_path, monkeypatch):
    """Runs a command, with stand-ins for synthesis, whose products stay out of the cache."""
    fake = FakeTools()
    monkeypatch.setattr(Flow, "synthesise", lambda flow, folder: fake.synthesise(flow))
    monkeypatch.setattr(Flow, "place", lambda flow, folder, seed: fake.place(flow, folder, seed))
    monkeypatch.setattr(Flow, "pack", lambda flow, folder: fake.bitstream)
    monkeypatch.setattr("spwm.platforms.cache.cache_dir", lambda kind: tmp_path / kind)
    capture = str(write_sr(tmp_path / "a.sr", icn2053([random_frame()])))
    inputs = {"inspect": [capture], "demo": [], "sim": [panel_file, "--sweeps", "1"]}
    return lambda command, *more: main([command, *inputs.get(command, [panel_file]), *more])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def fail_with(error):
    def fail(*_, **__):
        raise error

    return fail


@needs_compiler
def test_no_command_loses_the_report_of_another(run, out, caplog):
    assert run("sim") == 0
    sim = contents(out)
    assert run("build") == 0
    built = contents(out)
    assert "fmax_hz" in json.loads(built["report.json"])
    assert run("inspect") == run("inspect") == 0
    now = contents(out)
    assert "capture" in json.loads(now["report.json"]) and b"a.sr" in now["report.html"]
    assert now["report.sim.json"] == sim["report.json"]
    assert now["report.sim.html"] == sim["report.html"]
    assert now["report.build.json"] == built["report.json"]
    kept = ("report.sim.json", "report.sim.html", "report.build.json")
    assert [note.split()[-1] for note in caplog.messages] == [f"{out / name}." for name in kept]

    assert run("sim") == 0  # its older reports would mislead now
    assert {path.name for path in out.glob("report.*.*")} == {
        *("report.build.json", "report.inspect.json", "report.inspect.html")
    }


def test_a_report_of_unknown_origin_is_kept_and_announced(run, out):
    out.mkdir()
    own = {"report.json": b"[1]", "report.old.json": b"mine", "report.inspect.json": b"mine too"}
    for name, content in own.items():
        (out / name).write_bytes(content)
    command = [sys.executable, "-m", "spwm.cli", "inspect", "a.sr", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert f"is kept as {out / 'report.old-2.json'}" in done.stderr
    assert json.loads(done.stdout)["capture"] == "a.sr"
    own["report.old-2.json"] = own.pop("report.json")
    assert own.items() <= contents(out).items()


@pytest.mark.parametrize(
    ("command", "owner", "last_step"),
    [
        pytest.param("sim", simulation, "write_report", marks=needs_compiler),
        ("build", Flow, "pack"),
        ("inspect", inspection, "place_for_panel_file"),
        pytest.param("demo", demo, "write_whole", marks=needs_compiler),
    ],
)
def test_ctrl_c_at_the_last_step_changes_nothing(
    command, owner, last_step, run, out, panel_file, monkeypatch
):
    out.mkdir()
    names = "build.log top.bin report.json report.html pins.vcd panel.png recovered-frames.png"
    before = dict.fromkeys(names.split(), b"old")
    for name, content in before.items():
        (out / name).write_bytes(content)
    monkeypatch.setattr(owner, last_step, fail_with(KeyboardInterrupt))
    small_demo(monkeypatch, panel_file)
    assert run(command) == 130
    assert contents(out) == before


def small_demo(monkeypatch, panel_file):
    from spwm.cli import demo_picture

    corner = demo_picture.demo_picture()[:8, :32].copy()
    monkeypatch.setattr(demo, "PRESET", panel_file)
    monkeypatch.setattr(demo_picture, "demo_picture", lambda: corner)
    whole = demo.sim.simulate_as_built
    monkeypatch.setattr(demo.sim, "simulate_as_built", lambda *args, **_: whole(*args, sweeps=1))


@needs_compiler
def test_a_demo_whose_tools_fail_still_gives_its_simulation(run, out, panel_file, monkeypatch):
    small_demo(monkeypatch, panel_file)
    monkeypatch.setattr(Flow, "pack", fail_with(ToolError("icepack failed")))
    assert run("demo") == 1
    assert json.loads((out / "report.json").read_text())["passed"]
    assert (out / "build.log").exists() and not (out / "top.bin").exists()


@pytest.mark.parametrize("command", ["sim", "demo", "build", "flash", "inspect", "export"])
@pytest.mark.parametrize(("given", "blamed"), [("notes", "it"), ("notes/a", "notes")])
def test_out_naming_a_file(command, given, blamed, run, capsys):
    Path("notes").write_text("mine")
    assert run(command, "--out", given) == 2
    error = capsys.readouterr().err
    assert f"{blamed} is a file, not a folder\nFix: give --out a folder" in error
    assert Path("notes").read_text() == "mine"


def test_a_file_called_out_and_a_new_folder_named_like_a_file(run, out, capsys):
    out.touch()
    assert run("inspect") == 2
    assert "can't write into out: it is a file" in capsys.readouterr().err
    assert run("inspect", "--out", "page.html") == 0
    assert "--out names a folder" in capsys.readouterr().err
    assert Path("page.html/report.html").exists()


@linux
@pytest.mark.parametrize(("spool", "place"), [(1 << 30, "out/report.html"), (1, "in {}")])
def test_a_write_that_fails_names_its_place(spool, place, run, out, tmp_path):
    assert run("inspect") == 0
    before = contents(out)
    code = (
        "import resource, sys, spwm.cli.main, spwm.sim.inspect.pins.capture as capture\n"
        f"capture._SPOOL_MEMORY_BYTES = {spool}\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))\n"
        "sys.exit(spwm.cli.main.main(['inspect', 'a.sr']))"
    )
    env = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], env=env, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert f"can't write {place.format(tmp_path)}: File too large\nFix: " in done.stderr
    assert contents(out) == before


def wait_until(condition):
    deadline = time.monotonic() + 300  # Yosys may be on its first run
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


API = (
    "import sys; from spwm.sim import simulate; from spwm.spec import load_panel, make_plan\n"
    "simulate(make_plan(load_panel(sys.argv[1]), 'icebreaker'), 'out')"
)


@linux
@pytest.mark.parametrize(
    ("how", "name", "status"),
    [
        (["-m", "spwm.cli", "sim"], "SIGTERM", 143),
        (["-c", API], "SIGHUP", -1),
    ],
    ids=["command", "program"],
)
def test_a_signal_leaves_no_compiler_and_no_part_file(how, name, status, out, panel_file, tmp_path):
    compiler, note, temporary = tmp_path / "cxx", tmp_path / "pids", tmp_path / "tmp"
    compiler.write_text(
        '#!/bin/sh\n[ "$1" = --version ] && exit\ntrap "" INT TERM HUP\n'
        f'touch "$TMPDIR/cc.s"\nsleep 600 &\necho $$ $! > "{note}"\nwait\n'
    )
    compiler.chmod(0o755)
    temporary.mkdir()
    out.mkdir()
    (out / "pins.vcd").write_text("old")
    with subprocess.Popen(
        [sys.executable, *how, panel_file],
        env=os.environ | {"CXX": str(compiler), "TMPDIR": str(temporary)},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
    ) as process:
        wait_until(lambda: process.poll() is not None or (note.exists() and note.read_text()))
        process.send_signal(getattr(signal, name))
        process.send_signal(getattr(signal, name))
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == status
    wait_until(lambda: not any(map(is_alive, note.read_text().split())))
    assert contents(out) == {"pins.vcd": b"old"} and not list(temporary.iterdir())


@linux
def test_a_signal_that_is_ignored_stays_ignored(out):
    code = (
        "import pathlib, signal; from spwm.spec.files import replacing\n"
        "from spwm.spec.tools import run_program\n"
        "signal.signal(signal.SIGHUP, signal.SIG_IGN)\n"
        "assert run_program(['sh', '-c', 'kill -s HUP $$; echo alive']) == (0, 'alive\\n')\n"
        "with replacing(pathlib.Path('out/a')): signal.raise_signal(signal.SIGHUP)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert contents(out) == {"a": b""}
