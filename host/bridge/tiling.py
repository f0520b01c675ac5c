"""Boards side by side, each fed its part of the newest picture by a thread of its own."""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence

import numpy as np

from spwm.spec.errors import InputError
from spwm.spec.panel import Panel

from ..link import RESTING_SECONDS, Link
from ..pictures import Picture
from ..playback import RateMeter

_HEARTBEAT_SECONDS = 1.0  # so that a lost board is noticed while nothing is sent
_PARTING_SECONDS = 3.0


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
    """Tiles fill rows from the top left. A slow board misses frames, and holds up no other."""

    def __init__(self, links: Sequence[Link], columns: int | None = None) -> None:
        self._panel = links[0].panel
        self.width, self.height = tiled_size(self._panel, len(links), columns)
        self._feeders = [_Feeder(link) for link in links]

    def show(self, pixels: bytes) -> None:
        """Never blocks."""
        picture = np.frombuffer(pixels, np.uint8).reshape(self.height, self.width, 3)
        width, height = self._panel.width, self._panel.height
        for index, feeder in enumerate(self._feeders):
            row, column = divmod(index, self.width // width)
            feeder.offer(picture[row * height :, column * width :][:height, :width])

    def check(self) -> None:
        """Raises what has stopped a board's thread."""
        for feeder in self._feeders:
            if feeder.error:
                raise feeder.error

    @property
    def sent(self) -> int:
        """Frames, to the slowest board."""
        return min(feeder.sent for feeder in self._feeders)

    @property
    def rate(self) -> float:
        return min(feeder.meter.rate for feeder in self._feeders)

    def close(self) -> None:
        """Gives the boards a moment to take the newest picture. The links are closed."""
        for feeder in self._feeders:
            feeder.stop()
        deadline = time.monotonic() + _PARTING_SECONDS
        for feeder in self._feeders:
            feeder.join(max(deadline - time.monotonic(), 0))


class _Feeder(threading.Thread):
    def __init__(self, link: Link) -> None:
        super().__init__(name=f"spwm {link.port}", daemon=True)
        self.error: Exception | None = None
        self.sent, self.meter = 0, RateMeter()
        self._link = link
        self._changed = threading.Condition()
        self._newest: Picture | None = None
        self._stopping = False
        self.start()

    def offer(self, picture: Picture) -> None:
        with self._changed:
            self._newest = picture
            self._changed.notify()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify()

    def run(self) -> None:
        try:
            with self._link as link:
                patience = _HEARTBEAT_SECONDS
                while (picture := self._take(patience)) is not None or not self._finished():
                    if picture is None:
                        link.status()  # which also makes sure of the last frame
                        patience = _HEARTBEAT_SECONDS
                    else:
                        link.show(picture)
                        self.sent += 1
                        self.meter.tick()
                        patience = RESTING_SECONDS
        except Exception as error:
            self.error = error

    def _take(self, patience: float) -> Picture | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest is not None or self._stopping, patience)
            picture, self._newest = self._newest, None
            return picture

    def _finished(self) -> bool:
        with self._changed:
            return self._stopping and self._newest is None
