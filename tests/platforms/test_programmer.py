"""`flash`, with fake programmers on an otherwise empty PATH.

Their messages are those of iceprog and openFPGALoader.
"""

import contextlib
import io
import json
import sys

import pytest

from spwm.cli.main import main
from spwm.platforms.programmer import choose_programmer
from spwm.spec import DeviceError, InputError
from spwm.spec.boards import BOARDS

COLORLIGHT = "colorlight-5a-75b-v8"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a programmer, and returns the file in which it will leave its arguments."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))

    def make(name, output="", status=0):
        record = folder / f"{name}.json"
        (folder / name).write_text(
            f"#!{sys.executable} -S\nimport json, sys\n"
            f"json.dump(sys.argv[1:], open({str(record)!r}, 'w'))\n"
            f"sys.stderr.write({output!r})\nsys.exit({status})\n"
        )
        (folder / name).chmod(0o755)
        return record

    return make


@pytest.fixture
def out(tmp_path):
    return tmp_path / "my $panel; it's here"


@pytest.fixture
def flash(tools, install, panel_file, out):
    return lambda *options: main(["flash", str(panel_file), "--out", str(out), *options])


@pytest.mark.parametrize(
    ("board", "options", "expected"),
    [
        ("icebreaker", {}, "openFPGALoader -b ice40_generic -f --verify"),
        ("icebreaker", {"tool": "iceprog"}, "iceprog"),
        ("ulx3s", {}, "openFPGALoader -b ulx3s -f --verify"),
        ("ulx3s", {"unprotect": True}, "openFPGALoader -b ulx3s -f --verify --unprotect-flash"),
        ("ulx3s", {"memory": "sram"}, "openFPGALoader -b ulx3s -m"),
        ("colorlight-5a-75b-v7", {}, "openFPGALoader -c ft232 -m"),
        (COLORLIGHT, {"cable": "ft2232"}, "openFPGALoader -c ft2232 -m"),
        (COLORLIGHT, {"memory": "flash"}, "openFPGALoader -c ft232 -f --verify --unprotect-flash"),
    ],
)
def test_the_command_for_each_board(install, tmp_path, board, options, expected):
    command = choose_programmer(BOARDS[board], **options).command(tmp_path / "top")
    assert command == [*expected.split(), str(tmp_path / "top")]


@pytest.mark.parametrize(
    ("board", "options", "message"),
    [
        ("icebreaker", {"memory": "sram"}, "through its flash"),
        ("icebreaker", {"cable": "ft232"}, "its own USB programmer"),
        ("icebreaker", {"tool": "dd"}, "unknown programmer"),
        ("ulx3s", {"tool": "iceprog"}, "can't program the ECP5"),
    ],
)
def test_options_that_do_not_suit_the_board_are_refused(board, options, message):
    with pytest.raises(InputError, match=message):
        choose_programmer(BOARDS[board], **options)


def test_flash_builds_and_then_programs(flash, install, tools, out):
    record = install("iceprog", "cdone: high\nreset..\ncdone: low\nVERIFY OK\ncdone: high\nBye.\n")
    other = install("openFPGALoader")
    assert flash() == 0
    assert json.loads(record.read_text()) == [str(out / "top.bin")] and not other.exists()
    assert (out / "top.bin").read_bytes() == tools.bitstream


def test_a_dry_run_prints_the_command_and_runs_nothing(flash, install, capsys):
    record = install("openFPGALoader")
    assert flash("--dry-run") == 0
    assert "Would run: openFPGALoader -b ice40_generic -f --verify '" in capsys.readouterr().out
    assert not record.exists()


def test_a_missing_programmer_is_explained(flash, capsys):
    assert flash() == 1
    assert "apt install openfpgaloader" in capsys.readouterr().err
    assert flash("--dry-run") == 0
    assert "Warning: openFPGALoader" in capsys.readouterr().err


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("options", "stdin", "written"),
    [
        ([], io.StringIO("yes\n"), False),
        ([], Terminal("\n"), False),
        ([], Terminal("y\n"), True),
        (["--yes"], io.StringIO(), True),
    ],
)
def test_a_factory_image_is_not_destroyed_unasked(
    flash, install, monkeypatch, capsys, options, stdin, written
):
    record = install("openFPGALoader")
    monkeypatch.setattr(sys, "stdin", stdin)
    assert flash("--board", COLORLIGHT, "--to", "flash", *options) == (0 if written else 2)
    assert "--dump-flash --file-size 4194304" in capsys.readouterr().err
    assert record.exists() == written


@pytest.mark.parametrize(
    ("board", "tool", "output", "status", "message"),
    [
        ("icebreaker", "iceprog", "Can't find iCE FTDI USB device\nABORT.", 2, "plug the board in"),
        (
            "icebreaker",
            "iceprog",
            "cdone: low\nVERIFY OK\ncdone: low\nBye.",
            0,
            "could not be prog",
        ),
        ("icebreaker", "openFPGALoader", "Wait for CDONE \x1b[31mFAIL\x1b[0m", 0, "CDONE FAIL\n"),
        (
            COLORLIGHT,
            "openFPGALoader",
            "unable to open ftdi device: -3 (device not found)",
            1,
            "JTAG",
        ),
        (
            "ulx3s",
            "openFPGALoader",
            "unable to open ftdi device: -4 (usb_open() failed)",
            1,
            "udev",
        ),
        ("ulx3s", "openFPGALoader", "has 0x21111043 hardware requires 0x41113043", 1, "--fpga 85F"),
        ("ulx3s", "openFPGALoader", "Erasing: [=====] 100.00%\nFail\n", 0, "said:\n  Fail"),
        ("ulx3s", "openFPGALoader", "\rWriting: [==  ] 40.00%\x1b[31mFail", 0, "could not be"),
        ("icebreaker", "openFPGALoader", "Verification failed at 256\nDone", 0, "does not hold"),
        ("icebreaker", "iceprog", "Found difference between flash and file!", 3, "does not hold"),
        (
            "ulx3s",
            "openFPGALoader",
            "Error: block protection is set\n       can't unlock without --unprotect-flash",
            1,
            "write-protected",
        ),
        ("ulx3s", "openFPGALoader", "has 0x41113043 hardware requires 0x21111043", 1, "--fpga 12F"),
        ("ulx3s", "openFPGALoader", "Something new", 1, "said:\n  Something new"),
    ],
)
def test_failures_are_explained(install, tmp_path, board, tool, output, status, message):
    install(tool, output, status)
    with pytest.raises(DeviceError) as failure:
        choose_programmer(BOARDS[board]).program(tmp_path / "top")
    assert message in str(failure.value)


def test_the_programmers_progress_is_passed_on(install, tmp_path):
    install("openFPGALoader", "\rWriting: [==   ] 40.00%\rWriting: [=====] 100.00%\nDone\n")
    fractions = []
    choose_programmer(BOARDS["ulx3s"]).program(tmp_path / "top", lambda _, f: fractions.append(f))
    assert fractions == [None, 0.4, 1.0]


@pytest.mark.parametrize(("stdin", "written"), [(io.StringIO(), True), (Terminal("n\n"), False)])
def test_a_ulx3ss_bootloader_is_named_before_it_is_lost(
    flash, install, monkeypatch, capsys, stdin, written
):
    record = install("openFPGALoader")
    monkeypatch.setattr(sys, "stdin", stdin)
    assert flash("--board", "ulx3s") == (0 if written else 2)
    said = capsys.readouterr().err
    assert "destroys the DFU bootloader" in said and "--board ulx3s-v316" in said
    assert record.exists() == written


def test_flash_warns_of_floating_pins_before_it_builds(flash, install, capsys):
    install("iceprog")
    assert flash() == 0
    said = capsys.readouterr().err
    assert 0 <= said.find("its pins float") < said.index("Generating the design")


def test_ctrl_c_stops_the_programmer_and_says_what_that_leaves(flash, install, capsys, monkeypatch):
    script = install("iceprog").with_suffix("")
    script.write_text(
        f"#!{sys.executable} -S\nimport time\nprint('1%', flush=True)\ntime.sleep(600)"
    )

    def interrupt(what, fraction):
        if fraction:
            raise KeyboardInterrupt

    monkeypatch.setattr("spwm.cli.common.progress", lambda: contextlib.nullcontext(interrupt))
    assert flash() == 130
    assert "Interrupted. The board may be half programmed" in capsys.readouterr().err
