import pytest

from spwm.host import Link
from spwm.host.session import Session
from spwm.spec import make_plan
from tests.host.fake_board import Clock, Wire


@pytest.fixture
def clock(monkeypatch):
    """Puts the link and the player on simulated time."""
    clock = Clock()
    for module in ("link", "session", "playback"):
        monkeypatch.setattr(f"spwm.host.{module}.time", clock)
    return clock


@pytest.fixture
def wired(clock):
    """Makes a link to a fake board, in simulated time."""

    def make(board, timeout=3, **wire):
        session = Session(Wire(board, clock, **wire), timeout)
        session.ask()
        return Link(make_plan(board.panel, "icebreaker"), session)

    return make
