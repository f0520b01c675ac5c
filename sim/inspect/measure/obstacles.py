"""What keeps a capture from being read as the signal of any S-PWM chip."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from spwm.spec.chip import Action
from spwm.spec.chips import CHIPS

from ..pins.capture import Capture
from ..signal_sizes import LEAST_LATCHES, LONGEST_COMMAND, OUTPUTS
from ..stats import commonest
from .chip_fit import ChipFit
from .sampling import lost_dclks
from .scan_lines import Lines
from .survey import Survey

_LONGEST_ROW = 2048  # clocks, of a chain of plain panels
_COMMANDS = [command for chip in CHIPS.values() for command in chip.commands]
_PRE_ACTIVES = sorted({c.le for c in _COMMANDS if c.action is Action.PRE_ACTIVE})


class Obstacle(Enum):
    NO_PINS = auto()  # no channels could be a panel's clock and latch
    NO_PANEL = auto()  # the two were found by name, but carry something else
    DCLK_STILL = auto()
    LE_STILL = auto()
    SAMPLED_TOO_SLOWLY = auto()
    LE_INVERTED = auto()
    PLAIN_PANEL = auto()
    LE_BETWEEN_CLOCKS = auto()


@dataclass
class Undecoded:
    """A capture on which no chip was tried. With no pins, nothing was measured either."""

    capture: Capture
    obstacle: Obstacle
    notes: list[str]
    survey: Survey | None = None
    lines: Lines | None = None


def find_obstacle(capture: Capture, fit: ChipFit) -> Obstacle | None:
    survey, lengths = fit.survey, fit.survey.le_lengths
    if not capture.moves("dclk"):
        return Obstacle.DCLK_STILL
    if not capture.moves("le"):
        return Obstacle.LE_STILL
    if lost_dclks(survey):
        return Obstacle.SAMPLED_TOO_SLOWLY
    if _has_commands(fit):
        return None
    clocks = np.diff(survey.le_falls.dclks, prepend=0)
    # With no OE or rows to show for it, one word could be for any shift register.
    scans = survey.gclks > 1 or len(survey.address) > 3
    usual = commonest(clocks[1:] if len(clocks) > 1 else clocks, 0.3) or 0
    if usual < OUTPUTS and not (len(clocks) and np.mean(clocks >= OUTPUTS) > 0.9 and scans):
        return Obstacle.NO_PANEL
    if np.median(lengths) > min(LONGEST_COMMAND, usual - 2 if usual else LONGEST_COMMAND):
        return Obstacle.LE_INVERTED
    if _pulses_oe_once_a_latch(capture, fit):
        return Obstacle.PLAIN_PANEL
    # Some plain chips latch as LE spans a row's last few clocks. No S-PWM chip's data latch does.
    in_rows = len(lengths) >= LEAST_LATCHES and usual in range(OUTPUTS, _LONGEST_ROW + 1, OUTPUTS)
    if in_rows and not survey.gclks and (commonest(lengths, 0.95) or 0) > 1:
        return Obstacle.PLAIN_PANEL
    if np.mean(lengths == 0) > 0.9:
        if survey.gclks > 2 * len(lengths):
            return Obstacle.LE_BETWEEN_CLOCKS
        return Obstacle.PLAIN_PANEL if scans or usual > OUTPUTS else Obstacle.NO_PANEL
    return None


def _has_commands(fit: ChipFit) -> bool:
    """Whether LE's lengths are the commands of such a chip, which noise would not keep to."""
    lengths, lines = fit.survey.le_lengths, fit.lines
    if not len(lengths) or np.isin(lengths, [c.le for c in _COMMANDS]).mean() < 0.9:
        return False
    if len(np.unique(lengths)) > 12 and np.mean(lengths == 1) < 0.5:
        return False
    is_still = bool((lengths > 1).all() and (lines.pulses or 0) >= 4 * OUTPUTS)
    return bool(np.isin(lengths, _PRE_ACTIVES).any() or fit.frame_latches or is_still)


def _pulses_oe_once_a_latch(capture: Capture, fit: ChipFit) -> bool:
    """A controller for plain panels does both once for each bit plane of each row."""
    survey = fit.survey
    latches = len(survey.le_lengths)
    if latches < LEAST_LATCHES:
        return False
    pulses = survey.le_falls.gclks[-1] - survey.le_falls.gclks[0]
    # A row pulse may come once a latch too, but then each one has a row of its own.
    has_rows = len(survey.address) > 0.75 * pulses or not capture.wiring.address_mask
    if fit.lines.row_pulses and has_rows and np.mean(survey.le_lengths == 0) < 0.9:
        return False
    return bool(0.5 <= pulses / latches <= 1.5)
