"""What a capture leaves open: which chip it is for, and the registers that it missed."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from spwm.spec.chip import Action, Writes

from ..measure.decode import Decoding

_USUAL_FRAME_HZ = 60
_MOST_NAMED = 6


@dataclass(frozen=True)
class Rotation:
    """Of registers that are written one a frame. `seconds` is how long to record for them all."""

    recorded: int
    registers: int
    whole: bool
    seconds: float
    frame_rate_measured: bool


def listed(names: list[str], last: str = "and") -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return f" {last} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def describe_unknowns(decoding: Decoding) -> list[str]:
    """Sentences for the user, and for the comments of the panel file."""
    return list(filter(None, (_chip(decoding), _rotation(decoding), _defaults(decoding))))


def _chip(decoding: Decoding) -> str | None:
    name = decoding.chip.name
    if decoding.chip_given:
        return None
    if decoding.is_poor_guess:
        return f"No chip fits well. The capture is read as for the nearest, the {name}."
    if not decoding.alike:
        return f"The chip is taken to be the {name}. --chip overrides this."
    return (
        f"The {name} is a guess: the capture can't tell it from the "
        f"{listed([chip.name for chip in decoding.alike], 'or')}. Read the marking on the chips, "
        "and give it with --chip."
    )


def _defaults(decoding: Decoding) -> str | None:
    chip = decoding.chip
    unseen = [r.name for r in decoding.fit.registers if r.name not in decoding.registers]
    if not unseen:
        return None
    which = listed(unseen, "or") if len(unseen) <= _MOST_NAMED else f"{len(unseen)} registers"
    risk = ", which may not suit another chip" if decoding.alike else ""
    return (
        f"The capture has no write of {which}, so in the panel file spwm's defaults for the "
        f"{chip.name} stand in{risk}."
    )


def _rotation(decoding: Decoding) -> str | None:
    rotation = measure_rotation(decoding)
    if rotation is None:
        return None
    if rotation.whole:
        return f"The registers are written in rotation, and all {rotation.recorded} were recorded."
    pace = "" if rotation.frame_rate_measured else f", at {_USUAL_FRAME_HZ} frames a second,"
    return (
        f"The registers are written in rotation, one a frame, and the capture has "
        f"{rotation.recorded} of about {rotation.registers}. Record{pace} for "
        f"{rotation.seconds:g} s or more to get them all."
    )


def measure_rotation(decoding: Decoding) -> Rotation | None:
    """None unless registers are written in rotation, or may be."""
    chip, fit, recorded = decoding.chip, decoding.fit, len(decoding.registers)
    vsyncs, times = fit.pulses_of(Action.VSYNC), fit.survey.le_falls.time
    writes = [(pulse, name) for pulse, name, _ in fit.writes if name]
    frames = vsyncs.searchsorted([pulse for pulse, _ in writes]).tolist()
    # Some controllers add one word that is the same in every frame.
    if not decoding.places or max(Counter(frames).values(), default=0) > 2:
        return None
    is_usual = Writes.NEXT in (*chip.sequence.sync, *chip.sequence.after_sync)
    if not is_usual and not (len(set(frames)) == len(frames) and recorded > 1):
        return None
    counts = Counter(name for _, name in writes)
    turns = [
        next(run)
        for _, run in itertools.groupby(
            (write for write in writes if counts[write[1]] < len(set(frames))), lambda w: w[1]
        )
    ]
    came_round = len(turns) > len({name for _, name in turns}) > 2
    registers = max(recorded, *(len(c.registers) for c in (chip, *decoding.alike)))
    spacings = (np.diff(times[pulses]) for pulses in (vsyncs, [pulse for pulse, _ in turns]))
    pace = max((float(np.median(ps)) for ps in spacings if len(ps)), default=0) / 1e12
    measured = bool(pace) and decoding.capture.timed
    # One frame more, since a recording begins within one.
    seconds = (registers + 1) * (pace if measured else 1 / _USUAL_FRAME_HZ)
    unseeable = len(chip.registers) - len(fit.registers)
    whole = came_round or recorded + unseeable >= registers
    return Rotation(
        recorded, recorded if whole else registers, whole, math.ceil(10 * seconds) / 10, measured
    )
