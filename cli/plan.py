"""Show a panel's timing, registers, current and limits."""

from __future__ import annotations

import argparse
from typing import Any

from spwm.spec.chip import LineKind
from spwm.spec.clocks import dclk_limit_hz, gclk_limit_hz, megahertz
from spwm.spec.current import lit_outputs, white_amperes
from spwm.spec.frame_rates import PARTS
from spwm.spec.panel import Panel, PixelMap
from spwm.spec.panel_file import load_panel
from spwm.spec.plan import Plan, free_gain, make_plan
from spwm.spec.registers import decode_fields

from . import common
from .wall_drawing import draw_wall

_USUAL_MA = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    common.add_board(parser, "the panel file's board, or none, and clocks are taken as written")
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    panel = load_panel(args.panel)
    plan = make_plan(panel, args.board or panel.board)
    facts = plan.to_json()
    facts["free_gain"] = _free_gain(plan)
    if plan.board:
        from spwm.platforms.pins import assign_pins

        pinout = assign_pins(plan.panel, plan.board)
        facts["pins"] = {name: {"connector": at, "fpga": pin} for name, at, pin in pinout.rows()}
        facts["warnings"] += pinout.warnings
    if args.json:
        common.print_json(facts)
    else:
        for title, rows in _sections(plan, facts).items():
            print(title)
            common.print_table(rows, indent=2)
        if panel.own_map:
            _print_wall(panel, panel.own_map)
    for warning in facts["warnings"]:
        common.warn(warning)
    return 0


def _free_gain(plan: Plan) -> dict[str, Any] | None:
    if (better := free_gain(plan)) is None:
        return None
    return {
        "line": f'refresh = "{better.panel.timing.refresh_hz} Hz"',
        "refresh_hz": round(better.refresh_hz, 3),
        "depth_at_frame_rate": better.depth_at_frame_rate,
    }


def _print_wall(panel: Panel, own: PixelMap) -> None:
    print("Wall, seen from the front (port:panel, and where its own top is)")
    for line in draw_wall(panel.places, own) or ["It is too large to draw."]:
        print(f"  {line}".rstrip())
    print()
    keys = ("port", "panel", "x", "y", "rotate")
    rows = [[getattr(place, key) for key in keys] for place in panel.places]
    common.print_table([keys, *rows], indent=2)


def _sections(plan: Plan, facts: dict[str, Any]) -> dict[str, list[tuple[str, ...]]]:
    panel = plan.panel
    sections: dict[str, list[tuple[str, ...]]] = {
        f"{panel.name}, on {plan.board.name if plan.board else 'no board'}": [
            ("chip", f"{panel.chip.name} at {panel.supply:g} V"),
            ("picture", f"{panel.width}x{panel.height}, 1/{panel.scan} scan"),
            ("chains", f"{panel.data_pins} of {panel.chips_per_chain} chips"),
            ("rows", panel.rows.driver.value),
            ("current", _current(plan, facts)),
            ("white", _white(plan)),
            *_power_on(plan),
            *_brightness(panel),
        ],
        "Timing": _timing(plan) + _advice(panel, facts["free_gain"]),
        "Registers (red, green, blue)": _registers(plan, facts),
    }
    if "pins" in facts:
        sections["Pins (connector, FPGA)"] = [
            (name, pin["connector"], pin["fpga"]) for name, pin in facts["pins"].items()
        ]
    return sections


def _timing(plan: Plan) -> list[tuple[str, ...]]:
    panel, mode = plan.panel, plan.panel.mode
    rows: list[tuple[str, ...]] = []
    if plan.board:
        rows.append(("system clock", megahertz(plan.clock_hz)))
    rows.append(("DCLK", f"{megahertz(plan.dclk_hz)} (limit {megahertz(dclk_limit_hz(panel))})"))
    clocks = "DCLKs"
    if panel.chip.line is not LineKind.ROW_PULSE:
        clocks = "GCLKs"
        limit = gclk_limit_hz(panel)
        edges = ", both edges count" if mode.multiplier else ""
        rows.append(("GCLK", f"{megahertz(plan.gclk_hz)} (limit {megahertz(limit)}){edges}"))
        rows.append(("dead time", f"{plan.dead_time_ns:.0f} ns"))
    rows += [
        ("line", f"{plan.gclk_per_line} {clocks}, {mode.steps} PWM steps"),
        ("PWM cycle", f"{plan.gclk_per_cycle:,} {clocks}, {mode.depth} bits"),
        ("refresh", _refresh(plan)),
        ("frame rate", _frame_rate(plan)),
        (
            "depth",
            f"{plan.depth_at_frame_rate} bits are left at {plan.shown_frame_rate_hz:.0f} Hz",
        ),
        ("cascade limit", f"{plan.cascade_limit} chips a chain at {plan.frame_rate_hz:g} Hz"),
    ]
    if plan.baud:
        stores = "two frame stores" if plan.double_buffered else "one frame store"
        rows.append(("link", f"{plan.baud / 1e6:g} Mbaud, {stores}"))
    if network := panel.network:
        rows.append(("network", f"{network.ip}, MAC {network.mac.hex(':')}, PHY {network.phy}"))
    if plan.store:
        rows.append(("frame store", "SDRAM" if plan.store.in_sdram else "block RAM"))
    return rows


def _refresh(plan: Plan) -> str:
    text, asked = f"{plan.sure_refresh_hz} Hz", plan.panel.timing.refresh_hz
    if asked is None:
        return text
    return f"{text}, the most" if asked == "max" else f"{text}, for at least {asked:g} Hz"


def _advice(panel: Panel, gain: dict[str, Any] | None) -> list[tuple[str, ...]]:
    if gain is None:
        return []
    result = f"{int(gain['refresh_hz'])} Hz and {gain['depth_at_frame_rate']} bits"
    where = "in place of yours" if panel.timing.refresh_hz else "under [timing]"
    return [("for free", f"{result} with no faster clock: put {gain['line']} {where}")]


def _frame_rate(plan: Plan) -> str:
    limits, bound = plan.frame_rate_limits_hz, plan.frame_rate_bound
    text = f"up to {_hertz(limits[bound])}, bound by {PARTS[bound]}"
    if "spi" in limits and bound == "uart":
        return f"{text}; over SPI {_hertz(min(limits['spi'], limits['chips']))}"
    return text


def _hertz(rate: float) -> str:
    return f"{rate:.{int(rate < 10)}f} Hz"


def _registers(plan: Plan, facts: dict[str, Any]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for write in plan.panel.writes:
        colours = [decode_fields(plan.panel.chip, {write.register: word}) for word in write.words]
        fields = [f"{name}={_alike([each[name] for each in colours])}" for name in colours[0]]
        rows.append((write.register, _alike(facts["registers"][write.register]), " ".join(fields)))
    return rows


def _current(plan: Plan, facts: dict[str, Any]) -> str:
    if facts["gain"] is None:
        return "as the registers set it"
    gain = f"gain {_alike(facts['gain'])}"
    limit = f" (limit {facts['current_limit_ma']:g} mA)" if facts["current_limit_ma"] else ""
    if facts["current_ma"] is None:
        if not (plan.panel.chip.gain and plan.panel.chip.gain.volts):
            return f"{gain}; no formula for it in mA is published"
        return f"{gain}; give driver.rext to see it in mA{limit}"
    return f"{_alike([round(ma, 1) for ma in facts['current_ma']])} mA{limit}, {gain}"


def _white(plan: Plan) -> str:
    outputs, amperes = 3 * lit_outputs(plan.panel), white_amperes(plan.panel)
    if amperes is not None:
        return f"{amperes:.1f} A from the supply, through {outputs:,} outputs"
    rating = plan.panel.limits.current_ma
    each = rating or _USUAL_MA
    basis = "the chip's rating" if rating else "a guess"
    return (
        f"{outputs * each / 1000:.1f} A if its {outputs:,} outputs take {each:g} mA each ({basis})"
    )


def _power_on(plan: Plan) -> list[tuple[str, ...]]:
    if plan.noise_ms is not None:
        return [("power-on", f"random pixels may flash for up to {plan.noise_ms:.1f} ms")]
    if not plan.panel.chip.sram:
        return [("power-on", "rows may ghost unless panel and board are switched on together")]
    return []


def _brightness(panel: Panel) -> list[tuple[str, ...]]:
    if panel.brightness == Panel.brightness:
        return []
    return [("brightness", f"{panel.brightness / 255:.0%} at power-on")]


def _alike(values: list[Any]) -> str:
    """One value if all three colours share it."""
    return "/".join(str(value) for value in (values[:1] if len(set(values)) == 1 else values))
