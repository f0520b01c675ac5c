"""One board of a show that stays up: it is waited for, reconnected and put back as it was."""

from __future__ import annotations

import time
from collections.abc import Callable

from spwm.spec.errors import DeviceError, SpwmError

from .link import Link
from .pictures import Picture

RECONNECT_SECONDS = 0.5


class Keeper:
    """Use it from one thread. `link` is None while the board is away, and `error` says why.

    `open_link` connects, `prepare` makes the settings, and `tell` gets a line for each event.
    """

    def __init__(
        self,
        name: str,
        open_link: Callable[[], Link],
        prepare: Callable[[Link], None],
        tell: Callable[[str], None],
    ) -> None:
        self.name = name
        self.link: Link | None = None
        self.error: SpwmError | None = None
        self.forgot = False  # the board may lack the last picture
        self._open_link, self._prepare, self._tell = open_link, prepare, tell
        self._lost_at = time.monotonic()
        self._told: set[str] = set()

    def connect(self) -> None:
        """Raises what goes wrong."""
        link = self._open_link()
        try:
            self._prepare(link)
        except BaseException:
            link.abandon()
            raise
        # Frames of the board's last host may have been counted meanwhile.
        link.health.restarted = False
        self.link, self.name, self.error, self.forgot = link, link.port, None, True

    def reconnect(self) -> None:
        """Makes one attempt. Each new reason for failing is told once."""
        try:
            self.connect()
        except SpwmError as error:
            self.lose(error, with_fix=True)
        except Exception as error:  # pyserial raises all sorts for a device that is half there
            self.lose(DeviceError(f"can't open it: {error!r}"))
        else:
            self._told.clear()
            away = time.monotonic() - self._lost_at
            self._tell(f"The board at {self.name} is there, after {away:,.0f} s.")

    def lose(self, error: SpwmError, with_fix: bool = False) -> None:
        if self.link:
            self._lost_at = time.monotonic()
        self.abandon()
        self.error = error
        if error.cause not in self._told:
            self._tell(f"Waiting for {self.name}: {error if with_fix else error.cause}")
            self._told.add(error.cause)

    def stage(self, picture: Picture) -> bool:
        """Returns whether the board is still there."""
        self.forgot = False
        return self._attempt(lambda link: link.stage(picture))

    def flush(self) -> None:
        self._attempt(lambda link: link.flush())

    def check(self) -> None:
        """Finds out whether a board that is sent nothing is still there, and as it was left."""

        def tend(link: Link) -> None:
            self.forgot |= link.tend()

        self._attempt(tend)

    def abandon(self) -> None:
        link, self.link = self.link, None
        if link:
            link.abandon()

    def _attempt(self, action: Callable[[Link], object]) -> bool:
        if (link := self.link) is None:
            return False
        try:
            action(link)
        except SpwmError as error:
            self.lose(error)
            return False
        if link.health.restarted:
            link.health.restarted, self.forgot = False, True
            self._tell(f"The board at {self.name} has restarted.")
        return True
