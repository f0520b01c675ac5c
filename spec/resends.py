"""How often a still, the registers and the start-up commands are sent again.

The board can't tell when a panel is powered, or hit by noise. These rates have the picture right
within a second of either, and cost too little light to be seen.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from .chip import Writes
from .clocks import Clocks
from .panel import Panel

# From one VSYNC to that of a resend, at least. With one frame store a resend shuts the host out,
# and on a network card it would hold up a frame that the other cards of its wall show.
_RESEND_SECONDS = 0.008
_RARE_RESEND_SECONDS = 0.2
_MOST_DARK_SHARE = 0.002  # of a still's time, for writes with the scanner stopped
_ROTATION_SECONDS = 0.5
_RESTART_SECONDS = 0.5


@dataclass(frozen=True)
class Resends:
    cycles: int  # the whole PWM cycles for which a still is shown before it is sent again
    # A chip that takes one register with each VSYNC gets this many more of both with each frame.
    # It is even, so that the same bank ends up on show whether or not they swap the banks. A cycle
    # that ends with no frame gets them too.
    extra_headers: int = 0
    restart_passes: int = 0  # from one repeat of the start-up commands to the next; 0 for never


def plan_resends(panel: Panel, clocks: Clocks, pass_clocks: int, double_buffered: bool) -> Resends:
    sequence, tied = panel.chip.sequence, panel.timing.gclk_from_dclk
    pass_seconds = pass_clocks / clocks.clock_hz
    cycle_seconds = pass_seconds * panel.mode.sections
    dclk_seconds = clocks.dclk_divider / clocks.clock_hz

    seconds = _RESEND_SECONDS if double_buffered and not panel.network else _RARE_RESEND_SECONDS
    if Writes.ALL in sequence.sync:
        dark_seconds = len(panel.writes) * panel.latch_dclks * dclk_seconds
        seconds = min(max(seconds, dark_seconds / _MOST_DARK_SHARE), _RARE_RESEND_SECONDS)
    # With GCLK tied to DCLK a VSYNC clips its line, so some cycles go without one.
    cycles = max(math.ceil(seconds / cycle_seconds), 2 if tied else 1)

    if sequence.rotates:
        # At worst an upload begins just before the cycle ends, and the headers wait for it.
        # Its commands can't be counted yet, as the microcode is made from this result.
        apart = cycle_seconds + panel.frame_dclks * dclk_seconds
        each = min(math.ceil(len(panel.writes) * apart / _ROTATION_SECONDS), len(panel.writes))
        return Resends(cycles, extra_headers=each - each % 2)
    # A tied clock stops with the scanner, and can't carry a reset between two lines.
    if sequence.repeats_startup and not tied:
        # Plain frames in between fill both banks, whichever one a reset leaves on show.
        least = 2 * cycles * panel.mode.sections
        return Resends(cycles, restart_passes=max(round(_RESTART_SECONDS / pass_seconds), least))
    return Resends(cycles)
