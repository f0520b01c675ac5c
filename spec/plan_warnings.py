"""What a plan can't give as the panel file asks, or gives at a risk."""

from __future__ import annotations

from collections.abc import Iterator

from .chip import LineKind
from .clocks import dclk_limit_hz, megahertz
from .current import current_warnings
from .frame_rates import PARTS
from .pace import Pace

_FLICKER_HZ = 100
_MORE_CARDS = "share the panels out over more cards"


def plan_warnings(plan: Pace) -> Iterator[str]:
    yield from plan.panel.warnings
    yield from current_warnings(plan.panel)
    yield from _of_rates(plan)
    yield from _of_the_refresh(plan)
    yield from _of_the_dead_time(plan)
    yield from _of_clocks(plan)


def _of_rates(plan: Pace) -> Iterator[str]:
    unmet = f"timing.frame_rate of {plan.frame_rate_hz:g} Hz can't be met"
    if plan.max_frame_rate_hz < plan.frame_rate_hz:
        cure = "raise timing.dclk or shorten the chain"
        if plan.refresh_hz < plan.frame_rate_hz:
            cure = "raise timing.gclk or lower driver.steps"
        elif plan.frame_rate_bound == "memory":
            cure = _MORE_CARDS
        yield f"{unmet}: the panel reaches {plan.max_frame_rate_hz:.1f} Hz. For more, {cure}."
    elif plan.panel.timing.frame_rate_hz and plan.path_frame_rate_hz < plan.frame_rate_hz:
        yield (
            f"{unmet} through {PARTS[plan.frame_rate_bound]}, which carries "
            f"{plan.path_frame_rate_hz:.1f} Hz. For more, {_wider_way(plan)}."
        )
    if plan.refresh_hz < _FLICKER_HZ and plan.panel.scan > 1:
        cure = "Raise timing.gclk, or lower driver.steps"
        if plan.panel.timing.refresh_hz not in (None, "max"):
            cure = "Raise timing.refresh"
        yield f"Rows are refreshed at {plan.sure_refresh_hz} Hz, which flickers. {cure}."


def _wider_way(plan: Pace) -> str:
    board = plan.board
    if plan.panel.network or board is None:
        return _MORE_CARDS
    if plan.panel.baud and plan.panel.baud < board.require_uart().bauds[0]:
        return "raise link.baud"
    if board.phys:
        return "add a [network]"
    if plan.frame_rate_limits_hz.get("spi", 0) >= plan.frame_rate_hz:
        return "stream over SPI"
    return "share the panels out over more boards"


def _of_the_refresh(plan: Pace) -> Iterator[str]:
    """What reaching it has cost."""
    panel = plan.panel
    if panel.mode.depth < (depth := panel.as_written.mode.depth):
        yield (
            f"timing.refresh leaves {panel.mode.depth} of the {panel.chip.name}'s {depth} bits. "
            f"To keep them all, set driver.depth = {depth}, and if need be a lower refresh."
        )
    known = panel.chip.usual_dclk_hz
    if known and not (panel.timing.dclk or panel.timing.gclk) and plan.dclk_hz > known:
        yield (
            f"timing.refresh takes DCLK to {megahertz(plan.dclk_hz)}. The {panel.chip.name}'s "
            f"limit is not published, and only {megahertz(known)} is known to have worked."
        )


def _of_the_dead_time(plan: Pace) -> Iterator[str]:
    asked, chip = plan.panel.timing.dead_time_ns, plan.panel.chip
    if asked is not None and chip.line is LineKind.ROW_PULSE:
        yield f"timing.dead_time has no effect: the {chip.name} has none."
    elif isinstance(asked, int) and plan.dead_time_ns > 1.1 * asked:
        yield f"timing.dead_time grew to {plan.dead_time_ns:.0f} ns to fit the row change."


def _of_clocks(plan: Pace) -> Iterator[str]:
    panel, limits = plan.panel, plan.panel.limits
    if plan.dclk_hz > (limit := dclk_limit_hz(panel)):
        yield (
            f"timing.dclk is {megahertz(plan.dclk_hz)}, but along a chain the "
            f"{panel.chip.name} is only sure to work up to {megahertz(limit)}: its SDO "
            f"may take {limits.sdo_delay} ns, and the next chip needs {limits.sdi_setup} ns "
            'more. Set dclk = "max".'
        )
    if panel.baud and plan.store:
        yield "link.baud has no effect: with [network] the board has no UART."
    elif panel.baud and plan.board and plan.board.uart:
        yield from plan.board.uart.doubts(panel.baud)
    for key, asked, got in (
        ("dclk", panel.timing.dclk, plan.dclk_hz),
        ("gclk", panel.timing.gclk, plan.gclk_hz),
    ):
        if isinstance(asked, int) and got < 0.9 * asked:
            yield (
                f"timing.{key} is {megahertz(got)}, the nearest to {megahertz(asked)} that "
                "the board can make for this panel."
            )
