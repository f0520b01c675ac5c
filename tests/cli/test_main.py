"""The entry point: whatever goes wrong ends in a short message and a fixed exit status."""

import errno
import os
import shlex
import subprocess
import sys

import pytest

import spwm.cli.list
from spwm.cli import common
from spwm.cli.examples import EXAMPLES
from spwm.cli.main import COMMANDS, main, make_parser
from spwm.spec import DeviceError, InputError, ToolError

SPWM = [sys.executable, "-m", "spwm.cli"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    assert main([command, "--help"]) == 0
    assert capsys.readouterr().out.startswith(f"usage: spwm {command}")


@pytest.mark.parametrize("words", [[], ["help"], ["-h"], ["sim"], ["import"]])
def test_help_is_a_command_too(words, capsys):
    assert main(["help", *words]) == 0
    asked = capsys.readouterr().out
    main([*(word for word in words if word in COMMANDS), "--help"])
    assert asked == capsys.readouterr().out


@pytest.mark.parametrize("command", COMMANDS)
def test_help_ends_with_examples_that_parse(command, capsys):
    main(["help", command])
    section = capsys.readouterr().out.partition("\nexamples:\n")[2].splitlines()
    examples = [shlex.split(line) for line in section if line.startswith("    ")]
    assert examples and examples[-1] == shlex.split(section[-1])
    for program, name, *words in examples:
        assert (program, name) == ("spwm", command)
        make_parser(command).parse_args(words)


@pytest.mark.parametrize(
    "line", [line for name in ("list", "init", "plan") for line in EXAMPLES[name].values()]
)
def test_the_quick_examples_run(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if " init " not in line:
        main(["init"])
    assert main(shlex.split(line)[1:]) == 0


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_standard_output_on_a_full_disk(unbuffered):
    with open("/dev/full", "w") as full:
        env = os.environ | {"PYTHONUNBUFFERED": unbuffered}
        done = subprocess.run([*SPWM, "list"], env=env, stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1 and b"can't write standard output: No space" in done.stderr


def test_no_command_lists_them(capsys):
    assert main([]) == 0
    assert "inspect" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["biuld"], "did you mean build?"),
        (["help", "biuld"], "did you mean build?"),
        (["sim", "mbi5050", "--led-rows=16", "--led-cols", "80"], "--led-cols: write width = 80"),
        (["plan"], "PANEL"),
        (["plan", "mbi5050", "--js"], "--js"),
        (["--frob"], "--frob"),
        (["--", "plan"], "plan"),
    ],
)
def test_bad_arguments_give_status_2(argv, message, capsys):
    assert main(argv) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("too wide", "narrow it."), 2, "Error: too wide\nFix: narrow it.\n"),
        (ToolError("no compiler"), 1, "Error: no compiler\n"),
        (DeviceError("unplugged"), 1, "Error: unplugged\n"),
        (OSError(errno.ENOSPC, "No space left", "out/x"), 1, "Error: out/x: No space left\n"),
        (
            MemoryError(),
            1,
            "Error: out of memory\n"
            "Fix: close other programs, add memory or swap space, or lift any `ulimit -v`.\n",
        ),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
    ],
)
def test_failures_become_messages(error, status, message, monkeypatch, capsys):
    def fail(args):
        raise error

    monkeypatch.setattr(spwm.cli.list, "run", fail)
    assert main(["list"]) == status
    assert capsys.readouterr() == ("", message)


def test_a_closed_pipe_is_no_news():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*SPWM, "list"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_a_command_that_was_started_with_no_console(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert main(["list"]) == 0
    sys.stdout.close()
    sys.stderr.close()


def test_a_console_that_cannot_encode_micro_gets_a_u():
    env = os.environ | {"PYTHONIOENCODING": "ascii", "PYTHONUTF8": "1"}
    done = subprocess.run([*SPWM, "2µs☃"], env=env, capture_output=True, text=True)
    assert done.returncode == 2 and "unknown command '2us?'" in done.stderr


def test_help_names_a_panel_files_board_only_where_one_is_read(capsys):
    for command, default in (("identify", "icebreaker)"), ("status", "the panel file's board")):
        main(["help", command])
        options = " ".join(capsys.readouterr().out.split()).split("a board file, or one of")[1]
        assert options.split("(default: ")[1].startswith(default)


def test_help_loads_no_heavy_library():
    code = "import sys, spwm.cli.main as m; m.main([]); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"amaranth", "numpy", "PIL", "rich"} & set(done.stderr.split())


def test_progress_in_a_log_is_a_line_for_each_step(capsys):
    with common.progress() as progress:
        for step in (("Simulating", 0.1), ("Simulating", 0.9), ("Drawing [x]", None)):
            progress(*step)
    assert capsys.readouterr() == ("", "Simulating...\nDrawing [x]...\n")


def test_progress_on_a_terminal_shows_text_as_it_is(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with common.progress() as progress:
        progress("Reading [/bold]", 0.5)
    out, err = capsys.readouterr()
    assert out == "" and "Reading [/bold]" in err and "50%" in err


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_a_command_that_draws_nothing_starts_lean():
    code = (
        "import os, sys, spwm.cli.main as m; m.main()\n"
        "print(len(os.listdir('/proc/self/task')), *sys.modules, file=sys.stderr)"
    )
    env = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    command = [sys.executable, "-c", code, "plan", "mbi5153"]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    threads, *modules = done.stderr.splitlines()[-1].split()
    assert threads == "1" and not {"amaranth", "PIL", "rich", "serial"} & set(modules)
