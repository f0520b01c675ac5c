"""Choosing the system clock, and the dividers that make DCLK and GCLK from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from .boards import Board
from .chip import LineKind
from .errors import InputError
from .panel import Panel, Rate
from .store import CLOCK_HZ, can_wait, steady_fetch_clocks

GENTLE_HZ = 15_000_000  # what a ribbon cable and a level shifter carry without fuss
SLOWEST_HZ = 100_000

# The UART samples on both clock edges, and needs four samples a bit.
_CLOCKS_PER_UART_BIT = 2
_STEP_HZ = 250_000  # between the rates that are tried with no board


@dataclass(frozen=True)
class Clocks:
    """DCLK and GCLK last a whole number of system clocks. `baud` is None without a UART."""

    clock_hz: int
    dclk_divider: int
    gclk_divider: int
    baud: int | None

    def count(self, nanoseconds: int) -> int:
        """The fewest system clocks that last this long."""
        return -(-nanoseconds * self.clock_hz // 10**9)

    def nanoseconds(self, clocks: int) -> float:
        return clocks * 1e9 / self.clock_hz


def shares_one_clock(panel: Panel) -> bool:
    """Whether the chip's PWM counts DCLK."""
    return panel.timing.gclk_from_dclk or panel.chip.line is LineKind.ROW_PULSE


def fetch_clocks(panel: Panel) -> int:
    """The most system clocks that the gateware takes to prepare one word of every lane.

    It reads a lane each clock, the link's writes take up to one clock in four, and the rest is
    the depth of the pipeline, to which a wall adds a stage that waits for those writes too.
    """
    clocks = math.ceil((panel.lanes + (panel.own_map is not None)) * 4 / 3) + 9
    if panel.network and not can_wait(panel):
        return max(clocks, steady_fetch_clocks(panel))
    return clocks


def dclk_limit_hz(panel: Panel) -> int:
    """Along a chain, each chip's SDO must also reach the next chip within a period."""
    limits = panel.limits
    if panel.chips_per_chain == 1 or not limits.sdo_delay:
        return limits.dclk_hz
    return min(limits.dclk_hz, 10**9 // (limits.sdo_delay + limits.sdi_setup))


def gclk_limit_hz(panel: Panel) -> int:
    """The fastest that the PWM's clock can be, on whichever pin it is."""
    limit = _gclk_pin_limit_hz(panel)
    return min(limit, dclk_limit_hz(panel)) if shares_one_clock(panel) else limit


def _gclk_pin_limit_hz(panel: Panel) -> int:
    return panel.limits.gclk_multiplied_hz if panel.mode.multiplier else panel.limits.gclk_hz


def choose_clocks(panel: Panel, board: Board | None) -> Clocks:
    """The board's clock that serves "max" best, then the rates asked for, the link and defaults.

    One clock at "max" is never bought by taking another at "max" below its default.
    """
    dclk, gclk = _wishes(panel)
    if board is None:
        return _divide(panel, _ideal_clock_hz(dclk.hz, gclk.hz), dclk, gclk, None)

    floors = [Fraction(0)] * 2
    if dclk.kind == gclk.kind == "max":
        timing = replace(panel.timing, dclk=None, gclk=None)
        floors = _rates(choose_clocks(replace(panel, timing=timing), board))

    def merit(clocks: Clocks) -> tuple[bool, Fraction, Fraction, int, Fraction]:
        served, rates = dict.fromkeys(("max", "asked", "default"), Fraction(0)), _rates(clocks)
        for wish, rate in zip((dclk, gclk), rates, strict=True):
            served[wish.kind] += rate / wish.hz
        no_loss = all(rate >= floor for rate, floor in zip(rates, floors, strict=True))
        return no_loss, served["max"], served["asked"], clocks.baud or 0, served["default"]

    usable = _system_clocks_hz(panel, board)
    return max((_divide(panel, hz, dclk, gclk, board) for hz in usable), key=merit)


def every_clocking(panel: Panel, board: Board | None, slowest_hz: float) -> Iterator[Clocks]:
    """Each way to make a GCLK from `slowest_hz` to its limit, for a panel that asks for none."""
    dclk, limit = _wishes(panel)[0], gclk_limit_hz(panel)
    if board is None:
        rates = range(math.ceil(slowest_hz / _STEP_HZ) * _STEP_HZ, limit, _STEP_HZ)
        ways = [(_ideal_clock_hz(dclk.hz, hz), hz) for hz in rates]
    else:
        ways = [
            (clock_hz, -(-clock_hz // divider))
            for clock_hz in _system_clocks_hz(panel, board)
            for divider in range(-(-clock_hz // limit), int(clock_hz / slowest_hz) + 1)
        ]
    for clock_hz, hz in ways:
        gclk = _Wish(hz, "asked")
        yield _divide(panel, clock_hz, gclk if shares_one_clock(panel) else dclk, gclk, board)
    yield choose_clocks(replace(panel, timing=replace(panel.timing, gclk="max")), board)


def _system_clocks_hz(panel: Panel, board: Board) -> list[int]:
    if panel.network:
        return [CLOCK_HZ]
    least_hz = _CLOCKS_PER_UART_BIT * (panel.baud or 0) if board.uart else 0
    return [hz for hz in board.clocks_hz if hz >= least_hz]


def _ideal_clock_hz(*rates_hz: int) -> int:
    """A clock from which the rates and any number of nanoseconds divide exactly."""
    return math.lcm(*rates_hz, 10**9)


def _rates(clocks: Clocks) -> list[Fraction]:
    return [Fraction(clocks.clock_hz, each) for each in (clocks.dclk_divider, clocks.gclk_divider)]


def megahertz(hz: float) -> str:
    return f"{hz / 1e6:.5g} MHz"


@dataclass(frozen=True)
class _Wish:
    hz: int  # never to be exceeded
    kind: str


def _wishes(panel: Panel) -> tuple[_Wish, _Wish]:
    limits, timing, gclk_limit = panel.limits, panel.timing, _gclk_pin_limit_hz(panel)
    if shares_one_clock(panel):
        if None not in (timing.dclk, timing.gclk) and timing.dclk != timing.gclk:
            raise InputError(
                f"timing.gclk differs from timing.dclk, but this {panel.chip.name} counts DCLK",
                "remove timing.gclk.",
            )
        limit = min(limits.dclk_hz, gclk_limit) if timing.gclk_from_dclk else limits.dclk_hz
        key, rate = ("dclk", timing.dclk) if timing.dclk else ("gclk", timing.gclk)
        both = _wish(panel, key, rate, limit, panel.chip.usual_dclk_hz or GENTLE_HZ)
        return both, both

    # A chip with no SRAM spends a whole PWM cycle on each row, and flickers unless it is quick.
    unhurried = panel.chip.sram or panel.scan == 1
    gclk = _wish(panel, "gclk", timing.gclk, gclk_limit, GENTLE_HZ * (1 if unhurried else 2))
    # It also has only a row's time to load the next, so half of the fastest GCLK is let through.
    gentle = GENTLE_HZ if unhurried or gclk.kind != "max" else gclk.hz // 2
    dclk = _wish(panel, "dclk", timing.dclk, limits.dclk_hz, gentle)
    if percent := limits.gclk_per_dclk_percent:
        fastest = gclk.hz * 100 // percent
        if dclk.hz > fastest and dclk.kind == "asked":
            raise InputError(
                f"timing.gclk is {megahertz(gclk.hz)}, but the {panel.chip.name} needs at least "
                f"{percent}% of timing.dclk, {megahertz(dclk.hz * percent / 100)}",
                f"raise timing.gclk, or lower timing.dclk to {megahertz(fastest)}.",
            )
        dclk = _Wish(min(dclk.hz, fastest), dclk.kind)
    return dclk, gclk


def _wish(panel: Panel, key: str, rate: Rate, limit: int, default: int) -> _Wish:
    if rate is None:
        return _Wish(min(default, limit), "default")
    if rate == "max":
        carries_data = key == "dclk" or shares_one_clock(panel)
        return _Wish(min(limit, dclk_limit_hz(panel)) if carries_data else limit, "max")
    if rate > limit:
        multiplied = " with the multiplier" if key == "gclk" and panel.mode.multiplier else ""
        raise InputError(
            f"timing.{key} is {megahertz(rate)}, over the {panel.chip.name}'s limit of "
            f"{megahertz(limit)} at {panel.supply:g} V{multiplied}",
            f'set {key} = "{megahertz(limit)}" or less, or {key} = "max".',
        )
    if rate < SLOWEST_HZ:
        raise InputError(
            f"timing.{key} is {rate} Hz, under the limit of {megahertz(SLOWEST_HZ)}",
            f'give the unit, as in {key} = "10 MHz".',
        )
    return _Wish(rate, "asked")


def _divide(panel: Panel, clock_hz: int, dclk: _Wish, gclk: _Wish, board: Board | None) -> Clocks:
    gclk_divider = -(-clock_hz // gclk.hz)
    dclk_divider = max(
        -(-clock_hz // dclk.hz),
        -(-gclk_divider * panel.limits.gclk_per_dclk_percent // 100),
        -(-fetch_clocks(panel) // panel.chip.word_bits),
    )
    if shares_one_clock(panel):
        gclk_divider = dclk_divider
    baud = None
    if board is not None and board.uart and not panel.network:
        usable = [baud for baud in board.uart.bauds if baud * _CLOCKS_PER_UART_BIT <= clock_hz]
        baud = panel.baud or (usable[0] if usable else clock_hz // 8)
    return Clocks(clock_hz, dclk_divider, gclk_divider, baud)
