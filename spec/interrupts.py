"""Requests to stop, made as clean as Ctrl-C, and the moments in which they have to wait.

Python takes signals on the main thread alone, so on any other these do nothing.
"""

from __future__ import annotations

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_REQUESTS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]
# `timeout` and closing terminals ask twice at once, and the second would cut the tidying short.
_REPEAT_SECONDS = 2


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP. Whatever tidies up after Ctrl-C does so after this."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Raises `Terminated` for a SIGTERM or SIGHUP that would have killed the process outright.

    If that leaves the block, the signal does kill it. One that the program handles or ignores, as
    under `nohup`, is left to the program.
    """
    fatal = _left_at_default(_REQUESTS)
    last = -math.inf

    def stop(number: int) -> None:
        nonlocal last
        if time.monotonic() > last + _REPEAT_SECONDS:
            last = time.monotonic()
            raise Terminated(number)

    try:
        with _handling(fatal, stop):
            yield
    except Terminated as request:
        if request.number in fatal:
            signal.raise_signal(request.number)
        raise


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and the other requests to stop take effect only once the block has ended."""
    waiting: list[int] = []
    try:
        with _handling((signal.SIGINT, *_REQUESTS), waiting.append):
            yield
    finally:
        for number in waiting:
            signal.raise_signal(number)


@contextmanager
def pausing_too(group: int) -> Iterator[None]:
    """Passes Ctrl-Z and `fg` on to another process group, which the terminal doesn't reach."""

    def pause(number: int) -> None:
        handler = signal.signal(number, signal.SIG_DFL)
        try:
            with suppress(OSError):
                os.killpg(group, number)
            signal.raise_signal(number)  # returns once this process is continued
        finally:
            signal.signal(number, handler)
            with suppress(OSError):
                os.killpg(group, signal.SIGCONT)

    with _handling(_left_at_default([signal.SIGTSTP]), pause):
        yield


def _left_at_default(numbers: Iterable[int]) -> list[int]:
    return [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]


@contextmanager
def _handling(numbers: Iterable[int], handler: Callable[[int], None]) -> Iterator[None]:
    with ExitStack() as stack:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            # None is a handler from outside Python, which could not be put back. A signal that is
            # ignored stays so, or a program that is started meanwhile would lose its `nohup`.
            if (usual := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                stack.callback(signal.signal, number, usual)
                signal.signal(number, lambda number, frame: handler(number))
        yield
