"""The host tells when a board runs an older design, and still gets on with one that can't say."""

import pytest

from spwm.cli.main import main
from spwm.host import connect, connection
from spwm.sim import VirtualBoard
from spwm.spec import DeviceError, format_panel, parse_panel
from tests.e2e.helpers import needs_compiler, plan_of, random_picture
from tests.host.fake_board import FakeBoard

pytestmark = needs_compiler

FLASHED = {"chip": "MBI5158", "width": 16, "height": 16, "scan": 4, "link": {"baud": "1M"}}


class Cable:
    """A serial port with `answer` at its far end, if the rate is right."""

    virtual, name = False, "cable"

    def __init__(self, answer, baud):
        self._answer, self._baud, self._replies = answer, baud, b""

    def write(self, data, reply_bytes=0):
        if self._baud == 1_000_000:
            self._replies += self._answer(data)

    def read(self, wait):
        # One summary at a time, as a slow line brings them.
        count = 31 * wait
        data, self._replies = self._replies[:count], self._replies[count:]
        return data

    def close(self):
        pass


@pytest.fixture
def plug(monkeypatch):
    def plug(answer):
        monkeypatch.setattr(connection, "UartTransport", lambda name, baud, _: Cable(answer, baud))

    return plug


@pytest.fixture(scope="module")
def board():
    return VirtualBoard(plan_of(FLASHED))


@pytest.mark.parametrize(
    ("changes", "parts"),
    [
        ({}, ()),
        ({"timing": {"frame_rate": 30}, "colour": {"gamma": 2.2}}, ()),
        ({"colour": {"order": "BGR"}}, ("colours",)),
        ({"colour": {"gamma": 2.4}}, ("colours",)),
        ({"layout": {"rotate": 180}}, ("layout",)),
        ({"layout": {"rotate": 90}, "rows": {"driver": "shift"}}, ("layout", "rows")),
        ({"driver": {"gain": 0.5}}, ("registers",)),
        ({"timing": {"gclk": "max"}}, ("timing",)),
        ({"pins": {"le": "PMOD2.4"}}, ("pins",)),
    ],
)
def test_each_change_to_the_panel_file_is_noticed(plug, board, changes, parts):
    plug(board.ask)
    with connect(parse_panel(FLASHED | changes), "cable") as link:
        assert link.outdated == parts


@pytest.mark.parametrize("command", [["status"], ["stream", "--pattern", "grid"]])
def test_the_commands_say_to_flash_again(plug, board, command, tmp_path, capsys):
    plug(board.ask)
    (file := tmp_path / "panel.toml").write_text(format_panel(FLASHED | {"colour": {"gamma": 1}}))
    assert main([command[0], str(file), "--port", "cable", *command[1:]]) == 0
    assert "other colours than the panel file has now. Run `spwm flash`" in capsys.readouterr().err


def test_a_board_of_the_first_release_keeps_in_step(plug):
    class FirstRelease(FakeBoard):
        """It reads only the lowest bit of a page's number."""

        page = property(lambda self: self._summary(), lambda self, page: None)

    panel = parse_panel(FLASHED)
    old = FirstRelease(panel)
    plug(old.feed)
    with connect(panel, "cable") as link:
        link.show(random_picture(panel))
        assert (link.outdated, link.status().frames, len(old.shown)) == ((), 1, 1)


def test_a_silent_board_gets_the_advice_on_baud_rates(plug):
    plug(lambda data: b"")
    with pytest.raises(DeviceError, match=r"can't do 12,000,000 baud, set `baud = 3000000`"):
        connect("mbi5158", "cable", timeout=0.01)
