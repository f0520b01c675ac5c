"""`simulate`: from a plan and a picture to the light of the LEDs, a verdict and the files."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spwm.spec.aliases import Json, Progress
from spwm.spec.chip import Action
from spwm.spec.clocks import megahertz
from spwm.spec.errors import InputError
from spwm.spec.files import remove, replacing, together, write_whole
from spwm.spec.link import Pattern
from spwm.spec.panel import Panel
from spwm.spec.patterns import draw_pattern
from spwm.spec.plan import Plan

from .exposure import Exposure, WrongLed
from .model import Cycle, Fault, PanelModel
from .pcap import format_capture, read_capture
from .report.page import write_report
from .report.pictures import draw_panel, save_picture
from .report.scope import Scope
from .report.vcd import VcdWriter, write_signal_lists
from .shown import FULL_BRIGHTNESS, arrange, shown_picture
from .traffic import Traffic
from .virtual.board import VirtualBoard

# Talks to the board once the trace has ended. It returns what it learnt, as data and as sentences.
Examiner = Callable[[VirtualBoard], tuple[Json, Sequence[str]]]


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` found. Arrays are height x width x RGB.

    `lit` is each LED's lit time in PWM steps, and `shown` the same as a picture. `problems` has a
    sentence for each broken rule and for wrong light, `findings` has those of the examiner and
    about a card's packets, and `report` is the content of report.json.
    """

    shown: NDArray[np.uint8]
    lit: NDArray[np.int64]
    cycle: Cycle | None
    model: PanelModel
    problems: tuple[str, ...]
    findings: tuple[str, ...]
    report: Json

    @property
    def passed(self) -> bool:
        return not self.problems


@together()
def simulate(
    plan: Plan,
    out: Path | str | None = None,
    *,
    picture: NDArray[np.uint8] | None = None,
    flash_image: bytes | None = None,
    pcap: Path | str | None = None,
    pattern: Pattern = Pattern.BARS,
    sweeps: int | None = None,
    wired: Panel | None = None,
    faults: Sequence[Fault] = (),
    engine: str = "auto",
    internals: bool = False,
    examine: Examiner | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Runs the gateware from power-on to one whole PWM cycle, or `sweeps` passes over the rows.

    It shows `picture`, or else `pattern`. The picture starts in the frame store, unless there is a
    `flash_image` that holds it. The model is of the plan's panel, or of `wired`, with `faults`.
    If `out` is given the files of `spwm sim` go there, with the gateware's `internals` if wanted.

    A card with `[network]` is sent the picture as DDP, or else the frames of the file `pcap`. No
    light is wrong for those, and the result has the last picture that they brought.
    """
    panel, wired = plan.panel, wired or plan.panel
    _check_picture(panel, picture, flash_image)
    traffic = _traffic(plan, picture, pcap)
    exposure = Exposure(plan, wired, faults, sweeps)
    folder = None if out is None else Path(out)
    scope = Scope(exposure.model, exposure.hardware)
    with ExitStack() as stack:
        # The file comes first, so that a folder that can't be written costs no compilation.
        scratch = folder and stack.enter_context(replacing(folder / "pins.vcd"))
        board = VirtualBoard(
            plan,
            exposure.model,
            picture=None if flash_image or traffic else picture,
            pattern=pattern,
            flash_image=flash_image,
            engine=engine,
            internals=internals and folder is not None,
            progress=progress,
        )
        if scratch:
            vcd = VcdWriter(
                stack.enter_context(scratch.open("wb")), panel.data_pins, board.internals
            )
            exposure.on_command += [vcd.command, scope.note]
            board.listeners += [vcd.feed, scope.feed]
            board.on_internals = vcd.internals if internals else None
        first = None
        if traffic:
            traffic.wait_for_link(board)
            first = exposure.model.so_far()
            traffic.play(board, progress)
        exposure.run(board, progress)
        if scratch:
            vcd.finish(round(board.seconds * 1e12))

    expected = picture
    if picture is None and pcap is None:
        expected = draw_pattern(pattern, panel.width, panel.height)
    # A chip's own all-on command gives a step more than the greatest word does.
    forced = picture is None and pattern is Pattern.ALL_ON and panel.brightness == FULL_BRIGHTNESS
    problems, report = _judge(plan, board, exposure, expected, forced)
    findings: Sequence[str] = ()
    board.model, board.listeners, board.on_internals = None, [], None
    if traffic and pcap is not None:
        report["pcap"], findings = traffic.examine(board)
    if examine:
        report["diagnostics"], found = examine(board)
        findings = [*findings, *found]

    cycle = exposure.cycle
    lit = arrange(wired, cycle.lit if cycle else np.zeros(exposure.hardware.shape, np.int64))
    shown = shown_picture(
        cycle, panel, wired, cycle.current / first.current if cycle and first else 1
    )
    result = Simulation(shown, lit, cycle, exposure.model, (*problems,), (*findings,), report)
    if folder:
        if progress:
            progress("Writing the report", None)
        _write_files(folder, plan, wired, result, scope, expected)
        if traffic and pcap is not None:
            write_whole(folder / "replies.pcap", format_capture(traffic.replies))
        else:
            remove(folder / "replies.pcap")
    return result


def _traffic(
    plan: Plan, picture: NDArray[np.uint8] | None, pcap: Path | str | None
) -> Traffic | None:
    if pcap is None:
        if plan.panel.network is None or picture is None:
            return None
        return Traffic.of_picture(plan, picture)
    if plan.panel.network is None:
        raise InputError(
            "a capture of Ethernet frames needs a card to play it into",
            'add a [network] table to the panel file, with the card\'s `ip = "..."`.',
        )
    if picture is not None:
        raise InputError("a capture brings its own pictures", "give either it or a picture.")
    return Traffic(plan, read_capture(Path(pcap)))


def _check_picture(panel: Panel, picture: NDArray[np.uint8] | None, image: bytes | None) -> None:
    shape = (panel.height, panel.width, 3)
    if picture is None and image is not None:
        raise InputError("a flash image can't be checked alone", "give the picture in it too.")
    if picture is not None and not (
        isinstance(picture, np.ndarray) and picture.shape == shape and picture.dtype == np.uint8
    ):
        raise InputError(
            f"the picture is not a uint8 array of shape {shape}",
            "fit it to the panel with spwm.host.load_picture.",
        )


def _judge(
    plan: Plan,
    board: VirtualBoard,
    exposure: Exposure,
    expected: NDArray[np.uint8] | None,
    forced: bool,
) -> tuple[list[str], Json]:
    model, cycle = exposure.model, exposure.cycle
    wrong, examples, checked = 0, list[WrongLed](), None
    if expected is not None:
        wrong, examples = exposure.wrong_leds(expected, may_exceed=forced)
        checked = "lit time" if exposure.hardware.chip.pwm_documented else "stored words"
    problems = []
    if not exposure.finished:
        problems.append(f"The panel showed no whole picture in {board.seconds * 1e3:.1f} ms.")
    if wrong:
        problems.append(f"{wrong:,} LEDs gave the wrong light: {examples[0]}.")
    for name, count in model.violation_counts.items():
        first = str(next(found for found in model.violations if found.rule.name == name))
        again = f" This is the first of {count:,}." if count > 1 else ""
        problems.append(f"{first[0].upper()}{first[1:]}{again}")
    problems += map(str, board.breaches.values())
    return problems, {
        **plan.to_json(),
        "passed": not problems,
        "problems": problems,
        "engine": board.engine,
        "simulated_clocks": board.clocks,
        "simulated_seconds": board.seconds,
        "sweeps": exposure.passes,
        "whole_cycle": bool(cycle and cycle.whole),
        "gclks_in_cycle": cycle.gclks if cycle and cycle.whole else None,
        "checked": checked,
        "mismatches": wrong,
        "first_mismatches": [vars(led) for led in examples],
        "violation_counts": model.violation_counts,
        "violations": [
            {**found.to_json(), "time_ns": found.time / 1000} for found in model.violations
        ],
        **({"breach_counts": board.breaches.counts} if plan.panel.network else {}),
        "margins": {name: margin.to_json() for name, margin in model.margins.items()},
        "commands": {str(le): count for le, count in model.command_counts.items()},
    }


def _write_files(
    folder: Path,
    plan: Plan,
    wired: Panel,
    result: Simulation,
    scope: Scope,
    expected: NDArray[np.uint8] | None,
) -> None:
    panel, report = plan.panel, result.report
    writes = [command for command in result.model.commands if command.action is Action.WRITE]
    span = round((panel.chips_per_chain * panel.chip.word_bits + 40) * 3e12 / plan.dclk_hz)
    write_signal_lists(
        folder / "pins.vcd", max(writes[0].end - span // 2, 0) if writes else 0, span
    )
    save_picture(folder / "shown.png", result.shown)
    save_picture(folder / "panel.png", draw_panel(result.shown, covered=wired.pixel_map.covered))
    write_whole(folder / "report.json", json.dumps(report, indent=2) + "\n")
    write_report(
        folder / "report.html",
        scope,
        title=panel.name,
        pictures={"Shown by the LEDs": result.shown}
        | ({} if expected is None else {"Sent": expected}),
        facts=describe(report),
        findings=[*result.problems, *result.findings],
    )


def describe(report: Json) -> dict[str, str]:
    """The main facts of a report, in words."""
    length = "one whole PWM cycle" if report["whole_cycle"] else "part of a PWM cycle"
    checked = f"the rules, and the light was taken over {length}"
    if report["checked"]:
        checked = f"each LED's {report['checked'].removesuffix('s')} over {length}"
    return {
        "Panel": "{width}x{height} of {chip} at 1/{scan}, {depth} bits, on the {board}".format(
            **report
        ),
        "Clocks": f"DCLK {megahertz(report['dclk_hz'])}, GCLK {megahertz(report['gclk_hz'])}, "
        f"refresh {int(report['refresh_hz'])} Hz",
        "Simulated": f"{report['simulated_seconds'] * 1e3:.2f} ms on {report['engine']}, "
        f"with {report['sweeps']:,} passes over the rows",
        "Checked": checked,
    }
