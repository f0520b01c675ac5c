"""Shows the time, and the date under it if there is room.

python examples/clock.py PANEL [PORT] [SECONDS]
"""

import itertools
import sys
import time

import numpy as np

from spwm.host import connect, text_frames
from spwm.spec import SpwmError


def draw_clock(now: time.struct_time, width: int, height: int) -> np.ndarray:
    def line(pattern: str, rows: int, colour: str) -> np.ndarray:
        return next(text_frames(time.strftime(pattern, now), width, rows, colour=colour)).picture

    below = height // 3 if height >= 24 and width >= 64 else 0
    top = line("%H:%M:%S" if width >= 80 else "%H:%M", height - below, "orange")
    return np.vstack([top, line("%a %d %b", below, "steelblue")]) if below else top


def main(panel: str, port: str | None = None, seconds: str | None = None) -> None:
    with connect(panel, port) as link:
        for _ in range(int(seconds)) if seconds else itertools.count():
            link.show(draw_clock(time.localtime(), link.panel.width, link.panel.height))
            time.sleep(1 - time.time() % 1)


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 4:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except SpwmError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass
