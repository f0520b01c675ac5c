"""Whether the analyser was fast enough to see every clock.

A controller counts alike each time, and an analyser that is too slow loses a few clocks more or
fewer. So it takes both signs: pulses as short as a sample, and counts that scatter.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..signal_sizes import OUTPUTS
from ..stats import commonest, settled
from .survey import Survey

_LEAST_COUNTS = 8


def is_tight(survey: Survey) -> bool:
    """Whether DCLK or LE has pulses of one sample, so that a shorter one could have been missed."""
    return survey.resolution > 1 and (survey.brief_dclk_share > 0.05 or _le_is_brief(survey))


def lost_dclks(survey: Survey) -> bool:
    """Whether so many went missing that no word can be trusted."""
    words = _word_clocks(survey)
    if not is_tight(survey) or len(words) < _LEAST_COUNTS or np.median(words) < 3:
        return False
    lengths = survey.le_lengths
    clockless = np.mean(lengths[lengths <= 1] == 0)
    if 0.01 < clockless < 0.95:
        return True
    near = _near_the_usual(words)
    if len(near) < 2:
        return False
    # Surplus clocks may vary by one, but never so that a word falls short.
    falls_short = near[0] // OUTPUTS != near[-1] // OUTPUTS
    return bool(falls_short or len(near) > 2 or clockless > 0.01 or _le_is_brief(survey))


def may_have_lost_dclks(survey: Survey) -> bool:
    """Whether some words are a clock short of the rest, and the analyser may be why."""
    words = _word_clocks(survey)
    return is_tight(survey) and bool((words == (commonest(words) or 0) - 1).any())


def lost_gclks(survey: Survey) -> bool:
    """Whether GCLK is near the sample rate, and its count for a line scatters."""
    period, rises = survey.gclk_period, survey.gclk_rises
    if survey.resolution == 1 or period is None or period > 8 * survey.resolution:
        return False
    periods = np.diff(rises.time)
    paused = periods > 2.5 * period
    if not len(periods) or np.ptp(periods[~paused]) < survey.resolution / 2:
        return False  # it is in step with the samples
    by_address = survey.address.gclks[settled(survey.address.gclks)]
    lines = np.diff(by_address if len(by_address) > _LEAST_COUNTS else np.flatnonzero(paused))
    return len(lines) >= _LEAST_COUNTS and len(_near_the_usual(lines)) > 1


def _le_is_brief(survey: Survey) -> bool:
    widths = survey.le_falls.time - survey.le_rises.time[: len(survey.le_falls)]
    return bool(len(widths) and np.median(widths) < 1.5 * survey.resolution)


def _word_clocks(survey: Survey) -> NDArray[np.int64]:
    """From each data latch to the next, where a latch may have lost its one clock."""
    is_latch = survey.le_lengths <= 1
    return np.diff(survey.le_falls.dclks)[is_latch[1:] & is_latch[:-1]]


def _near_the_usual(counts: NDArray[np.int64]) -> range:
    """The commonest count, and its unbroken run of neighbours that are common too."""
    values, times = np.unique(counts, return_counts=True)
    common = set(values[times >= max(0.1 * times.max(), 2)].tolist())
    low = high = int(values[times.argmax()])
    while low - 1 in common:
        low -= 1
    while high + 1 in common:
        high += 1
    return range(low, high + 1)
