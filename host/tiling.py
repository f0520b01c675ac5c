"""Boards side by side, each fed its part of the picture by a thread of its own."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence

from spwm.spec.errors import InputError
from spwm.spec.panel import Panel

from .keeper import RECONNECT_SECONDS, Keeper
from .link import RESTING_SECONDS
from .pictures import Picture
from .playback import RateMeter

_HEARTBEAT_SECONDS = 1.0  # so that a lost board is noticed while nothing is sent
_PARTING_SECONDS = 3.0
_WAKE_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait
# How long the other boards wait for one that is late, by whether it is an emulator. A card that is
# kept waiting for a second shows its frame unasked.
_GRACE_SECONDS = {False: 0.25, True: 15.0}


def tiled_size(panel: Panel, boards: int, columns: int | None) -> tuple[int, int]:
    """The width and height of the picture. With no `columns` the boards are in one row."""
    columns = boards if columns is None else columns
    if columns < 1 or boards % columns:
        raise InputError(
            f"{boards} board{'s' * (boards != 1)} can't fill rows of {columns}",
            "give a --port for each tile, row by row.",
        )
    return panel.width * columns, panel.height * (boards // columns)


class Tiling:
    """Tiles fill rows from the top left. A board that is away or late holds up no other.

    Cards on Ethernet are all sent their tiles first, and then their pushes back to back. Unless
    it is `patient`, `show` and `flush` raise the reason once every board is away.
    """

    def __init__(
        self,
        panel: Panel,
        keepers: Sequence[Keeper],
        columns: int | None = None,
        *,
        patient: bool = True,
    ) -> None:
        self._panel, self._patient = panel, patient
        self.width, self.height = tiled_size(panel, len(keepers), columns)
        self._changed = threading.Condition()  # guards all that the threads share
        self._offered: Picture | None = None
        self._stopping = False
        self._feeders = [_Feeder(keeper, self._changed) for keeper in keepers]
        self._dealer = threading.Thread(target=self._deal, name="spwm cards", daemon=True)
        self._dealer.start()

    def show(self, picture: Picture) -> None:
        """Returns once the boards have taken it, and at least one has."""
        with self._changed:
            self._send(picture, self._feeders)
            self._wait(lambda: any(feeder.keeper.link for feeder in self._feeders))

    def offer(self, picture: Picture) -> None:
        """Never blocks: each board gets the newest picture as soon as it can take one."""
        with self._changed:
            for feeder in self._feeders:
                if not feeder.holds_frames:
                    feeder.give(self._tile(picture, feeder))
            self._offered = picture
            self._changed.notify_all()

    def flush(self) -> None:
        """Waits until the boards that keep up have made sure of the last picture."""
        with self._changed:
            awaited = [feeder for feeder in self._feeders if feeder.keeps_up]
            for feeder in awaited:
                feeder.unsure = True
            self._changed.notify_all()
            self._gather(awaited, lambda feeder: not feeder.unsure)
            self._wait(lambda: any(feeder.keeper.link for feeder in self._feeders))

    def finish(self) -> None:
        """Waits until every board has the last picture, or raises the reason why one has not."""

        def finished() -> bool:
            for feeder in self._feeders:
                if feeder.keeper.error and not self._patient:
                    raise feeder.keeper.error
            return all(feeder.up_to_date for feeder in self._feeders)

        with self._changed:
            self._wait(finished)

    def rest(self, seconds: float) -> None:
        """Sleeps, but raises what has stopped a board's thread."""
        end = time.monotonic() + seconds
        with self._changed:
            self._wait(lambda: False, end)

    @property
    def ports(self) -> list[str]:
        return [feeder.keeper.name for feeder in self._feeders]

    @property
    def away(self) -> list[str]:
        return [feeder.keeper.name for feeder in self._feeders if feeder.keeper.error]

    @property
    def virtual(self) -> bool:
        return any(feeder.virtual for feeder in self._feeders)

    @property
    def sent(self) -> int:
        """Frames, to the board that has had the most."""
        return max(feeder.sent for feeder in self._feeders)

    @property
    def rate(self) -> float:
        """Of the slowest board that is there."""
        return min((each.meter.rate for each in self._feeders if each.keeper.link), default=0.0)

    def close(self) -> None:
        """Gives the boards a moment to take the newest picture. The links are closed."""
        deadline = time.monotonic() + _PARTING_SECONDS
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self._dealer.join(_PARTING_SECONDS)
        with self._changed:
            for feeder in self._feeders:
                feeder.stopping = True
                feeder.release()
            self._changed.notify_all()
        for feeder in self._feeders:
            feeder.join(max(deadline - time.monotonic(), 0) if feeder.keeper.link else 0)

    def _deal(self) -> None:
        with self._changed:
            while True:
                self._changed.wait_for(lambda: self._offered is not None or self._stopping)
                picture, self._offered = self._offered, None
                if picture is None:
                    return
                self._send(picture, [feeder for feeder in self._feeders if feeder.holds_frames])

    def _send(self, picture: Picture, feeders: Sequence[_Feeder]) -> None:
        awaited = [feeder for feeder in feeders if feeder.keeps_up]
        for feeder in feeders:
            feeder.give(self._tile(picture, feeder), awaited=feeder in awaited)
        self._changed.notify_all()
        self._gather(awaited, lambda feeder: feeder.staged)
        for feeder in awaited:
            if feeder.staged and feeder.keeper.link:
                feeder.keeper.link.push()
        for feeder in awaited:
            feeder.release()
        self._changed.notify_all()

    def _gather(self, feeders: Sequence[_Feeder], done: Callable[[_Feeder], bool]) -> None:
        """Waits for the first of them, and then a while for the rest, who may be marked late."""

        def pending() -> list[_Feeder]:
            return [each for each in feeders if each.keeps_up and not done(each)]

        began = time.monotonic()
        while pending() and not any(map(done, feeders)):
            self._changed.wait(_WAKE_SECONDS)
        now = time.monotonic()
        end = now + (now - began) + _GRACE_SECONDS[self.virtual]
        while pending() and (left := end - time.monotonic()) > 0:
            self._changed.wait(min(left, _WAKE_SECONDS))
        for feeder in pending():
            feeder.late = True

    def _wait(self, done: Callable[[], bool], end: float = float("inf")) -> None:
        while True:
            for feeder in self._feeders:
                if feeder.crash:
                    raise feeder.crash
            errors = [error for each in self._feeders if (error := each.keeper.error)]
            if len(errors) == len(self._feeders) and not self._patient:
                raise errors[0]
            if done() or (left := end - time.monotonic()) <= 0:
                return
            self._changed.wait(min(left, _WAKE_SECONDS))

    def _tile(self, picture: Picture, feeder: _Feeder) -> Picture:
        width, height = self._panel.width, self._panel.height
        row, column = divmod(self._feeders.index(feeder), self.width // width)
        return picture[row * height :, column * width :][:height, :width]


class _Feeder(threading.Thread):
    """Its flags belong to the tiling's lock, and its keeper to this thread, unless `staged`."""

    def __init__(self, keeper: Keeper, changed: threading.Condition) -> None:
        super().__init__(name=f"spwm {keeper.name}", daemon=True)
        self.keeper, self._changed = keeper, changed
        self.sent, self.meter = 0, RateMeter()
        self.crash: Exception | None = None
        self.holds_frames = self.virtual = False
        self.staged = False  # it has sent the tile that is awaited, and waits to be released
        self.unsure = False  # it is asked to make sure of the last frame
        self.late = False
        self.stopping = False
        self._tile: Picture | None = None
        self._fresh = self._awaited = False
        self._confirmed = True
        self._note_link()
        self.start()

    @property
    def keeps_up(self) -> bool:
        return self.keeper.link is not None and not self.late and not self.crash

    @property
    def up_to_date(self) -> bool:
        return self._confirmed and not self._has_work() and self.keeper.link is not None

    def give(self, tile: Picture, awaited: bool = False) -> None:
        self._tile, self._fresh, self._awaited, self._confirmed = tile, True, awaited, False

    def release(self) -> None:
        self.staged = self._awaited = False

    def run(self) -> None:
        try:
            while self._step():
                pass
            self.keeper.flush()
        except Exception as error:
            self.crash = error
        finally:
            self.keeper.abandon()

    def _note_link(self) -> None:
        if link := self.keeper.link:
            self.holds_frames, self.virtual = link.holds_frames, link.virtual

    def _has_work(self) -> bool:
        return self._tile is not None and (self._fresh or self.keeper.forgot)

    def _step(self) -> bool:
        """Returns whether to go on."""
        keeper, changed = self.keeper, self._changed
        with changed:
            self.late = False
            changed.notify_all()
            if keeper.link is None:
                if changed.wait_for(lambda: self.stopping, RECONNECT_SECONDS):
                    return False
                self.late = True
            else:
                patience = _HEARTBEAT_SECONDS if self._confirmed else RESTING_SECONDS
                changed.wait_for(lambda: self._has_work() or self.unsure or self.stopping, patience)
                if self.stopping and not self._fresh:
                    return False
            tile = self._tile if self._has_work() and keeper.link else None
            if tile is not None:
                self._fresh = self._confirmed = False

        if keeper.link is None:
            keeper.reconnect()
            self._note_link()
        elif tile is not None:
            self._show(tile)
        else:
            if self._confirmed:
                keeper.check()
            else:
                keeper.flush()
            with changed:
                if not self._has_work():
                    self._confirmed, self.unsure = True, False
        return True

    def _show(self, tile: Picture) -> None:
        if not self.keeper.stage(tile) or (link := self.keeper.link) is None:
            return
        self.sent += 1
        self.meter.tick()
        with self._changed:
            if self._awaited and not self._fresh:
                self.staged = True
                self._changed.notify_all()
                self._changed.wait_for(lambda: not self.staged)
            else:
                link.push()
        if self.holds_frames:
            self.keeper.flush()
