"""Board files and the largest card, through the commands and the model."""

from pathlib import Path

import pytest

from spwm.cli.main import main
from spwm.spec import format_panel
from tests.e2e.helpers import assert_exact, needs_compiler, plan_of

pytestmark = needs_compiler

TINY = {"chip": "MBI5158", "width": 16, "height": 2, "scan": 2, "driver": {"depth": 13}}
UPDUINO = Path(__file__).parents[2] / "examples/boards/upduino.toml"


@pytest.fixture
def no_uart(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('fpga = "iCE40UP5K-SG48"\nclock = {pin=20, rate="27 MHz"}\nflash = "1 MiB"')
    return path


def test_a_board_with_no_uart_shows_the_picture_in_its_flash(no_uart):
    assert_exact(plan_of(TINY, no_uart))


@pytest.mark.parametrize("command", [["stream", "--pattern", "grid"], ["status"], ["emulate"]])
def test_a_board_with_no_uart_has_no_link(no_uart, command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([command[0], "mbi5050", "--board", str(no_uart), *command[1:]]) == 2
    assert "own has no UART" in capsys.readouterr().err


def test_plan_and_sim_take_a_board_file(tmp_path, capsys):
    (panel := tmp_path / "panel.toml").write_text(format_panel(TINY))
    assert main(["plan", str(panel), "--board", str(UPDUINO)]) == 0
    assert "panel, on upduino" in capsys.readouterr().out
    assert main(["sim", str(panel), "--board", str(UPDUINO), "--out", str(tmp_path)]) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "size"), [("v8", {"height": 4}), ("v7", {"width": 64, "height": 32, "scan": 16})]
)
def test_all_16_ports_of_a_5a_75e_are_exact(version, size, tmp_path):
    plan = plan_of(TINY | size, f"colorlight-5a-75e-{version}", parallel=16)
    assert_exact(plan, out=tmp_path)
    lines = (tmp_path / "pins.vcd").read_text().splitlines()
    words = [int(line[1:97], 2) for line in lines if line.endswith(" E") and line[0] == "b"]
    assert len({word >> 64 for word in words}) > 100
