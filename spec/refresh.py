"""`timing.refresh`: the mode and the clocks that reach a refresh rate. See docs/panel-file.md."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from .capacity import check_row_loads_in_time
from .chip import LineKind, line_shapes
from .clocks import (
    GENTLE_HZ,
    Clocks,
    choose_clocks,
    every_clocking,
    gclk_limit_hz,
    megahertz,
    shares_one_clock,
)
from .errors import InputError
from .pace import Pace
from .panel import Panel
from .schedule import make_schedule

# Macroblock's chips want a fifth of DCLK, so a slower GCLK would hold the data back.
_SLOWEST_GCLK_HZ = GENTLE_HZ // 5
_NEARLY = 0.9  # of a frame rate that is out of reach anyway
_WORTH_A_WORD = 1.02


@dataclass(frozen=True, eq=False)
class _Trial(Pace):
    """Borrows the length of another pace's microcode, as assembling each would take seconds.

    Only the idle beats before a VSYNC differ.
    """

    like: Pace

    @property
    def load_beats(self) -> int:
        return self.like.load_beats


def reach_refresh(usual: Pace) -> Pace:
    """The best way to reach the panel's `refresh`, from its pace without that key.

    In order: the frame rate is kept; GCLK goes no further above the usual than it must; as many
    bits are left as without the key; GCLK is slowest; most bits are left.
    """
    asked = usual.panel.timing.refresh_hz
    assert asked is not None
    wanted = most_refresh_hz(usual) if asked == "max" else asked
    trials = list(_trials(usual, wanted))
    if not trials:
        raise _out_of_reach(usual, wanted)

    # As with the plan's warnings, the link comes first only if the file names a frame rate.
    starved = _too_slow(usual, trials, lambda pace: pace.path_frame_rate_hz)
    late = _too_slow(usual, trials, lambda pace: pace.max_frame_rate_hz)
    if usual.panel.timing.frame_rate_hz:
        late |= starved

    def cost(trial: Pace) -> tuple[float, ...]:
        bits = trial.depth_at(usual.shown_frame_rate_hz)
        return (
            trial in late,
            max(trial.gclk_hz, usual.gclk_hz),
            -min(bits, usual.depth_at_frame_rate),
            trial.panel.mode.depth < usual.panel.mode.depth,  # which a still would lose
            trial in starved,
            trial.gclk_hz,
            -bits,
            -trial.dclk_hz,
            -trial.panel.mode.steps,  # fewer dead times
        )

    return min(trials, key=cost)


def _too_slow(usual: Pace, trials: list[Pace], rate: Callable[[Pace], float]) -> set[Pace]:
    """Those that miss the frame rate or, if it can't be had, fall well short of what can."""
    rates = {trial: rate(trial) for trial in trials}
    possible = min(rate(usual), max(rates.values()))
    enough = usual.frame_rate_hz if possible >= usual.frame_rate_hz else _NEARLY * possible
    return {trial for trial in trials if rates[trial] < enough}


def most_refresh_hz(usual: Pace) -> float:
    """The highest `refresh` that can be asked for."""
    return _fastest(usual).sure_refresh_hz


def rates_worth_asking(pace: Pace) -> set[float]:
    """Of the modes that gain at the same clocks, the refresh of the quickest and of the deepest."""
    others = (_trial(pace, panel, pace.clocks) for panel, _ in _open_panels(pace))
    better = [other for other in others if other and is_gain(other, pace)]
    better.sort(key=lambda other: -other.refresh_hz)
    deepest = sorted(better, key=lambda other: -other.depth_at(pace.shown_frame_rate_hz))
    return {other.sure_refresh_hz for other in (*better[:1], *deepest[:1])}


def is_gain(new: Pace, old: Pace) -> bool:
    """Whether `new` has more refresh or depth, and pays nothing for it."""
    rate = old.shown_frame_rate_hz
    more_bits = new.depth_at(rate) - old.depth_at(rate)
    return (
        (more_bits > 0 or new.refresh_hz > _WORTH_A_WORD * old.refresh_hz)
        and more_bits >= 0
        and new.panel.mode.depth >= old.panel.mode.depth
        and new.refresh_hz >= math.floor(old.refresh_hz)
        and new.gclk_hz <= min(old.gclk_hz, gclk_limit_hz(new.panel))
        and new.max_frame_rate_hz >= rate
        and new.path_frame_rate_hz >= min(rate, old.path_frame_rate_hz / _WORTH_A_WORD)
    )


def _settings(usual: Pace) -> Iterator[tuple[Panel, Clocks]]:
    """Every mode and clocking that the panel file leaves open. The usual ones come first."""
    timing, board = usual.panel.timing, usual.board
    # Where the PWM is not published, nothing says what a slower clock would cost.
    slowest = _SLOWEST_GCLK_HZ if usual.panel.chip.pwm_documented else usual.gclk_hz
    for panel, own_clocks in _open_panels(usual):
        yield panel, own_clocks
        if _gclk_key(panel) is None:
            for clocks in every_clocking(panel, board, slowest):
                if not timing.dclk or clocks.clock_hz / clocks.dclk_divider >= usual.dclk_hz:
                    yield panel, clocks


def _open_panels(pace: Pace) -> Iterator[tuple[Panel, Clocks]]:
    """The panel in each mode that its file allows, with the clocks that it has there unasked."""
    for mode in pace.panel.open_modes or [pace.panel.mode]:
        panel = pace.panel.in_mode(mode)
        with suppress(InputError):  # the file's GCLK may be too fast for the multiplier
            yield panel, choose_clocks(panel, pace.board)


def _gclk_key(panel: Panel) -> str | None:
    """The key of `[timing]`, if any, that fixes the PWM's clock."""
    if panel.timing.dclk and shares_one_clock(panel):
        return "dclk"
    return "gclk" if panel.timing.gclk else None


def _trials(usual: Pace, least_hz: float) -> Iterator[Pace]:
    for panel, clocks in _settings(usual):
        if _lines_hz(panel, clocks) >= least_hz * panel.scan:  # spares most of them a schedule
            trial = _trial(usual, panel, clocks)
            if trial and trial.refresh_hz >= least_hz:
                yield trial


def _lines_hz(panel: Panel, clocks: Clocks) -> float:
    """With no dead time."""
    return clocks.clock_hz / (clocks.gclk_divider * panel.mode.pulses)


def _paced(like: Pace, panel: Panel, clocks: Clocks) -> Pace:
    return _Trial(panel, like.board, clocks, make_schedule(panel, clocks), like, store=like.store)


def _trial(like: Pace, panel: Panel, clocks: Clocks) -> Pace | None:
    """None if the chips or the rows can't keep up."""
    try:
        trial = _paced(like, panel, clocks)
        check_row_loads_in_time(trial)
    except InputError:
        return None
    return trial


def _fastest(usual: Pace) -> Pace:
    # With no SRAM, the file's own mode may be too quick for its rows to load.
    trials = list(_trials(usual, math.floor(usual.refresh_hz) if usual.panel.chip.sram else 0))
    if not trials:
        check_row_loads_in_time(usual)
    return max(trials, key=lambda trial: trial.refresh_hz)


def _out_of_reach(usual: Pace, wanted_hz: float) -> InputError:
    best = _fastest(usual)
    most = f"{best.sure_refresh_hz} Hz"
    keys, ways = [], []
    for removed, words, panel in _ways_to_more(usual.panel):
        with suppress(InputError):
            other = _paced(usual, panel, choose_clocks(panel, usual.board))
            if (more := most_refresh_hz(other)) > _WORTH_A_WORD * best.refresh_hz:
                keys += removed
                ways.append(f" {words} it can be {more} Hz.")
    line = f"{best.panel.mode.pulses} clocks at {megahertz(best.gclk_hz)}"
    if best.dead_time_ns:
        line += f" and a dead time of {best.dead_time_ns:.0f} ns"
    where = f" on the {usual.board.name}" if usual.board else ""
    if usual.board is None:
        ways.append(" A board may reach less: name yours with --board.")
    return InputError(
        f"timing.refresh of {wanted_hz:.10g} Hz can't be reached{where}: the most is {most}, bound "
        f"by {' and '.join(dict.fromkeys(keys)) or _bound(usual, best)}. At 1/{best.panel.scan} "
        f"scan that is a line of {line}",
        f'set refresh = "{most}" or less.{"".join(ways)}',
    )


def _ways_to_more(panel: Panel) -> Iterator[tuple[list[str], str, Panel]]:
    """Edits of the file that may raise the most: the keys removed, the words, and the result."""

    def timed(panel: Panel, **changes: Any) -> Panel:
        return replace(panel, timing=replace(panel.timing, **changes))

    clock_keys = [f"timing.{key}" for key in ("gclk", "dclk") if getattr(panel.timing, key)]
    removals = [(clock_keys, timed(panel, gclk=None, dclk=None))] if clock_keys else []
    if panel.mode_keys:
        any_mode = replace(panel, open_modes=line_shapes(panel.chip.modes, panel.mode))
        removals.append(([*panel.mode_keys], any_mode))
    for keys, freed in removals:
        yield keys, f"Without {' and '.join(keys)}", freed
    if panel.chip.line is not LineKind.ROW_PULSE:
        yield [], 'With dead_time = "min"', timed(panel, dead_time_ns="min")
    if not panel.chip.sram:
        yield [], 'With dclk = "max"', timed(panel, dclk="max")


def _bound(usual: Pace, best: Pace) -> str:
    """What stands in the way, if no key of the file does."""
    panel, limit = best.panel, gclk_limit_hz(best.panel)
    quickest = max(_lines_hz(*setting) for setting in _settings(usual))
    if quickest > _WORTH_A_WORD * _lines_hz(panel, best.clocks):
        return "the row driver's pulse time" if panel.chip.sram else "the time to load a row"
    if best.board and limit > _WORTH_A_WORD * best.gclk_hz:
        return f"the clocks that the {best.board.name} can make for this panel"
    whose = f"the {panel.chip.name}'s" if panel.chip.limits_published else "a cautious"
    clock = "DCLK" if shares_one_clock(panel) else "GCLK"
    multiplied = " with the multiplier" if panel.mode.multiplier else ""
    return f"{whose} {clock} limit of {megahertz(limit)}{multiplied}"
