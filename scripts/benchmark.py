"""Measures every figure in docs/performance.md, and prints them as Markdown tables.

Name the parts to run, or none for all. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from scripts.cards import card, card_faults, card_timing
from scripts.hidden_panels import identify
from scripts.late_power import power_late
from scripts.release_speed import release
from spwm.host.protocol import frame_packet
from spwm.platforms import build
from spwm.sim import VirtualBoard, simulate
from spwm.sim.model import DecodedCommand, Frame, Hardware, PanelModel, Pass
from spwm.sim.trace import Pins
from spwm.spec import CHIPS, Plan, load_panel, make_plan, parse_panel
from spwm.spec.chip import Action, Chip, Mode

# What was measured, the figure, and the target with whether it is met, if there is one.
Row = tuple[str, str] | tuple[str, str, str, bool]

MACROBLOCK = [chip for chip in CHIPS.values() if chip.name.startswith("MBI")]
# tdth + tdtl. The other chips' documents give no least dead time, so their limit has none.
DEAD_TIME_NS = {"MBI5153": 1500, "MBI5158": 1500, "MBI5250": 1500, "MBI5353": 1500}
# A chip of each kind, and its lines.
POWERED = {
    "MBI5050": 8,
    "MBI5158": 32,
    "MBI5353": 32,
    "MBI5042": 8,
    "ICN2053": 32,
    "FM6363": 32,
    "SM16380SC": 32,
    "FM6373": 32,
    "DP3264": 32,
}
SQUARE = {"chip": "MBI5158", "width": 64, "height": 64, "scan": 32}


def plan_of(settings: dict[str, Any], board: str = "icebreaker", **more: Any) -> Plan:
    return make_plan(parse_panel({**settings, **more}), board)


def mode_settings(mode: Mode) -> dict[str, Any]:
    return {"depth": mode.depth, "steps": mode.steps, "multiplier": mode.multiplier}


def random_pictures(plan: Plan, count: int) -> np.ndarray:
    shape = (count, plan.panel.height, plan.panel.width, 3)
    return np.random.default_rng(0).integers(0, 256, shape, np.uint8)


def require(condition: object, what: str) -> None:
    if not condition:
        sys.exit(f"The measurement is void: {what}")


def refresh() -> Iterator[Row]:
    """Refresh at the pins with gclk = "max" and dead_time = "min", against the chip's limit."""
    for chip in MACROBLOCK:
        results = [(*refresh_of(chip, mode), mode) for mode in chip.modes]
        worst, _, _ = min(results, key=lambda result: result[0])
        _, fastest, _ = max(results, key=lambda result: result[1])
        missed = sorted({f"{mode.steps} steps" for share, _, mode in results if share < 0.99})
        yield (
            f"{chip.name}, {chip.max_scan} lines, worst of {len(results)} modes",
            f"{worst:.2%} of the limit; fastest mode {fastest:.0f} Hz",
            "99%" + (f" (missed at {', '.join(missed)})" if missed else ""),
            not missed,
        )


def refresh_of(chip: Chip, mode: Mode) -> tuple[float, float]:
    """The share of the limit and the rate, from one VSYNC to the next, so that one is included."""
    scan = chip.max_scan
    plan = plan_of(
        {"chip": chip.name, "width": 16, "height": scan, "scan": scan},
        driver=mode_settings(mode),
        timing={"gclk": "max", "dead_time": "min"},
    )
    passes: list[Pass] = []
    model = PanelModel(Hardware.of(plan.panel), on_pass=passes.append)
    board = VirtualBoard(plan, model)
    count = plan.resend_cycles * mode.sections
    board.run_until(lambda: model.passes > count + 1, 10)
    require(not model.violations, f"{chip.name} broke a rule")
    ends = [each.end for each in passes if each.frame is not None]
    rate = count / (ends[count] - ends[0]) * 1e12
    gclk = 16.5e6 if mode.multiplier else 33e6
    limit = 1 / (scan * (mode.pulses / gclk + DEAD_TIME_NS.get(chip.name, 0) * 1e-9))
    return rate / limit, rate


def dclk() -> Iterator[Row]:
    """With dclk = "max": the data bits of an upload, over the clocks that the chip allows in it."""
    quickest = {"steps": 256, "multiplier": True}
    for name, settings in {
        "MBI5158, 64x64": SQUARE,
        "MBI5158, 64x64, 129 pulses a line": {**SQUARE, "driver": quickest},
        "MBI5050, 16x8": {"chip": "MBI5050", "width": 16, "height": 8, "scan": 8},
        "MBI5353, 64x64": {**SQUARE, "chip": "MBI5353"},
    }.items():
        hz, share = dclk_use(plan_of(settings, timing={"dclk": "max"}))
        met = round(hz / 1e6, 2) == 30 and share >= 0.95
        yield name, f"{hz / 1e6:.2f} MHz, {share:.1%} data", "30 MHz, 95%", met


def dclk_use(plan: Plan) -> tuple[float, float]:
    panel = plan.panel
    stretches: list[Pins] = []
    commands: list[DecodedCommand] = []
    model = PanelModel(Hardware.of(panel), on_command=commands.append)
    board = VirtualBoard(plan, model, listeners=[stretches.append])
    board.run_until(lambda: board.vsyncs, 1)
    require(not model.violations, "a rule was broken")
    times = np.concatenate([pins.time for pins in stretches])

    def rises(pin: str) -> np.ndarray:
        levels = np.concatenate([getattr(pins, pin) for pins in stretches]).astype(int)
        return times[1:][np.diff(levels) == 1]

    latches = [each.end for each in commands if each.action is Action.LATCH][: 16 * panel.scan]
    allowed = latches[-1] - latches[0]
    if not panel.chip.latch_in_dead_time:
        gclk = rises("gclk")
        gaps = np.diff(gclk[(gclk > latches[0]) & (gclk < latches[-1])])
        allowed -= gaps[gaps > 1.5 * np.median(gaps)].sum()
    period = np.diff(rises("dclk"))
    period = period[period < 1.5 * period.min()].mean()
    bits = (len(latches) - 1) * panel.chip.word_bits * panel.chips_per_chain
    return 1e12 / period, bits / (allowed / period)


def link() -> Iterator[Row]:
    """Different 64x64 frames, sent back to back and seen whole in the chips, in simulated time."""
    quick = {"timing": {"dclk": "max", "gclk": "max"}}
    for port, clocks, settings, target in (
        ("uart", "default clocks", {}, 90),
        ("spi", "default clocks", {}, 280),
        ("spi", 'clocks at "max"', quick, 280),
    ):
        plan = plan_of(SQUARE, **settings)
        rate = frames_per_second(plan, port)
        yield f"{port.upper()}, {clocks}", f"{rate:.1f} frames/s", str(target), rate >= target


def frames_per_second(plan: Plan, port: str) -> float:
    pictures = random_pictures(plan, 40)
    where, words = plan.panel.pixel_map, np.array(plan.panel.grey_words(), np.uint16)
    sent = {
        words[picture][where.y, where.x].transpose(0, 3, 1, 2).tobytes() for picture in pictures
    }
    seen: dict[bytes, int] = {}

    def note(frame: Frame) -> None:
        seen.setdefault(frame.words.tobytes(), frame.time)

    model = PanelModel(Hardware.of(plan.panel), on_frame=note)
    board = VirtualBoard(plan, model)
    board.run_until(lambda: board.vsyncs, 1)
    board.run(1000)
    seen.clear()
    getattr(board, port).send(b"".join(frame_packet(picture) for picture in pictures))
    board.drain()
    require(seen.keys() <= sent and not model.violations, "a frame was damaged")
    return (len(seen) - 1) / (max(seen.values()) - min(seen.values())) * 1e12


def power() -> Iterator[Row]:
    """Power at 200 instants across a resend period, with noise in the chips' memory."""
    for chip, scan in POWERED.items():
        yield powered(chip, {"width": 64, "height": 2 * scan, "scan": scan})


def power_largest() -> Iterator[Row]:
    """The same with all the pixels that a board holds, on two lanes."""
    for chip, scan in POWERED.items():
        pixels = 32_768 if CHIPS[chip].sram else 16_384
        yield powered(chip, {"width": pixels // (2 * scan), "height": 2 * scan, "scan": scan})
    # Its frames come as seldom as a still's can with two frame stores.
    yield powered("DP3264", {"width": 256, "height": 64, "scan": 32})


def powered(chip: str, size: dict[str, int]) -> Row:
    outcomes = power_late(
        plan_of({"chip": chip, **size}), int(os.environ.get("SPWM_INSTANTS", 200))
    )
    early, exact = max(o.unconfigured for o in outcomes), max(o.exact for o in outcomes)
    preventable = CHIPS[chip].sram and not CHIPS[chip].sequence.after_sync
    return (
        f"{chip}, {size['width']}x{size['height']}, {len(outcomes)} instants",
        f"lit for {early * 1e3:.2f} ms before its registers; exact after {exact * 1e3:.0f} ms",
        f"{'0 ms; ' * preventable}1 s",
        exact < 1 and not (preventable and early),
    )


def size() -> Iterator[Row]:
    """The whole default iCEBreaker design for a 64x64 MBI5158 panel, on three seeds."""
    with tempfile.TemporaryDirectory() as out:
        for name, plan in (
            ("30 MHz", plan_of(SQUARE)),
            ('33 MHz (gclk = "max")', plan_of(SQUARE, timing={"gclk": "max"})),
        ):
            reports = [build(plan, out, seed=seed).report for seed in (1, 2, 3)]
            cells = max(report["logic_cells"] for report in reports)
            fmax = [report["fmax_hz"] for report in reports]
            yield f"Logic cells at {name}", str(cells), "1,000", cells <= 1000
            yield (
                f"Fmax at {name}",
                ", ".join(f"{hz / 1e6:.1f}" for hz in fmax) + " MHz",
                f"{1.2 * plan.clock_hz / 1e6:.1f} MHz",
                min(fmax) >= 1.2 * plan.clock_hz,
            )
        report = build(plan_of(SQUARE), out, seed=1).report
    yield "Block RAM, SPRAM, DSP", "{block_rams}, {sprams}, {dsps}".format(**report)
    cells_by_part: dict[str, int] = defaultdict(int)
    for name, cells in report["cells_by_component"].items():
        parts = name.split(".")
        cells_by_part[".".join(parts[: 3 if name.startswith("display.protocol") else 2])] += cells
    for name, cells in sorted(cells_by_part.items(), key=lambda item: -item[1]):
        yield f"Cells in `{name}`", str(cells)


def capacity() -> Iterator[Row]:
    """The largest pictures, built and simulated."""
    for name, plan in {
        "iCEBreaker, 64x64 with chain = 8": plan_of(SQUARE, chain=8),
        "5A-75B v7, eight ports of 64x64": plan_of(SQUARE, "colorlight-5a-75b-v7", parallel=8),
        "5A-75B v8, eight ports of 64x64": plan_of(SQUARE, "colorlight-5a-75b-v8", parallel=8),
        **{
            f"5A-75E {version}, 16 ports of 64x32": plan_of(
                SQUARE, f"colorlight-5a-75e-{version}", height=32, scan=16, parallel=16
            )
            for version in ("v7", "v8")
        },
    }.items():
        with tempfile.TemporaryDirectory() as out:
            report = build(plan, out).report
        exact = simulate(plan, picture=random_pictures(plan, 1)[0]).passed
        pixels = plan.panel.width * plan.panel.height
        figure = (
            f"{pixels:,} pixels, {report['logic_cells']:,} cells, "
            f"Fmax {report['fmax_hz'] / 1e6:.1f} MHz, DCLK {plan.dclk_hz / 1e6:g} MHz"
        )
        yield name, figure, "32,768, exact", exact and pixels == 32_768


def walls() -> Iterator[Row]:
    """Snaking walls of 64x64 MBI5158 panels on the iCEBreaker, against the same as a strip."""
    for columns in (2, 4):
        strip = {**SQUARE, "chain": 2 * columns}
        wall = {**strip, "wall": {"columns": columns, "snake": True}}
        with tempfile.TemporaryDirectory() as out:
            plain, hung = (build(plan_of(s), out).report["logic_cells"] for s in (strip, wall))
        figure = f"{hung:,} cells, {hung - plain} more than the strip"
        yield f"{columns}x2 panels", figure, "150 more", hung - plain <= 150


def command(*arguments: str, cache: str | None = None) -> tuple[float, float]:
    """The seconds and the peak megabytes of one run of `spwm`."""
    environment = {**os.environ, **({"SPWM_CACHE": cache} if cache else {})}
    # A child's peak includes its parent's at the fork, so a small process stands between.
    watcher = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.TemporaryDirectory() as out:
        spwm = [sys.executable, "-P", "-m", "spwm.cli", *arguments, "--out", out]
        printed = subprocess.check_output([sys.executable, "-c", watcher, *spwm], env=environment)
    seconds, peak = map(float, printed.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def sim() -> Iterator[Row]:
    """`spwm sim` on a 32x16 MBI5050 panel at 16 bits, with the model and every file."""
    with tempfile.TemporaryDirectory() as cache:
        yield "A whole cycle, compiling first", f"{command('sim', 'mbi5050', cache=cache)[0]:.1f} s"
        seconds, peak = command("sim", "mbi5050", cache=cache)
        yield "A whole cycle, compiled", f"{seconds:.1f} s", "seconds", seconds < 20
        _, longer = command("sim", "mbi5050", "--sweeps", "640", cache=cache)
    figure = f"{peak:.0f} MB, {longer:.0f} MB"
    yield "Peak memory for 1 and 10 cycles", figure, "flat", longer < 1.2 * peak

    plan, seconds_by_engine = make_plan(load_panel("mbi5050"), "icebreaker"), {}
    simulate(plan, sweeps=1)
    for engine in ("cxxrtl", "amaranth"):
        with tempfile.TemporaryDirectory() as out:
            began = time.perf_counter()
            result = simulate(plan, out, engine=engine)
            seconds_by_engine[engine] = seconds = time.perf_counter() - began
        require(result.passed, "the simulation failed")
        clocks = result.report["simulated_clocks"]
        yield f"`simulate` on {engine}", f"{clocks:,} clocks in {seconds:.2f} s"
    ratio = seconds_by_engine["amaranth"] / seconds_by_engine["cxxrtl"]
    yield "Their ratio", f"{ratio:.0f}", "100", ratio >= 100


def cache() -> Iterator[Row]:
    """`spwm build` of the 64x64 MBI5158 preset, twice."""
    with tempfile.TemporaryDirectory() as folder:
        first, again = (command("build", "mbi5158", cache=folder)[0] for _ in range(2))
    yield "First", f"{first:.1f} s"
    yield "Unchanged", f"{again:.1f} s", "from the cache", again < first / 3


def inspect() -> Iterator[Row]:
    """`spwm inspect` on the ICN2053 capture in SPWM_CAPTURES, and on it repeated ten times."""
    capture = Path(os.environ.get("SPWM_CAPTURES", ""), "icn2053_64x64.sr")
    if not capture.is_file():
        yield "Not measured", "set SPWM_CAPTURES"
        return
    seconds, peak = command("inspect", str(capture), "--chip", "ICN2053")
    yield "20 million samples", f"{seconds:.1f} s, {peak:.0f} MB", "a few seconds", seconds < 10
    with tempfile.TemporaryDirectory() as folder:
        longer = Path(folder, "longer.sr")
        longer.write_bytes(repeated(capture, 10))
        more, higher = command("inspect", str(longer), "--chip", "ICN2053")
    met = more < 12 * seconds and higher < 10 * peak
    yield "200 million samples", f"{more:.1f} s, {higher:.0f} MB", "in step", met


def repeated(capture: Path, times: int) -> bytes:
    archive = io.BytesIO()
    with (
        zipfile.ZipFile(capture) as source,
        zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy,
    ):
        chunks = [name for name in source.namelist() if name.startswith("logic-1")]
        chunks.sort(key=lambda name: (len(name), name))
        for name in ("version", "metadata"):
            copy.writestr(name, source.read(name))
        for number, name in enumerate(chunks * times, 1):
            copy.writestr(f"logic-1-{number}", source.read(name))
    return archive.getvalue()


PARTS = {
    part.__name__: part
    for parts in (
        (refresh, dclk, link, power, power_largest),
        (size, capacity, walls),
        (card, card_timing, card_faults),
        (sim, cache, release, inspect, identify),
    )
    for part in parts
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - PARTS.keys():
        parser.error(f"no such part: {', '.join(sorted(unknown))}; there are {', '.join(PARTS)}")
    missed = 0
    for name in names:
        print(f"## {name}\n\n{PARTS[name].__doc__}\n\n| What | Measured | Target |\n|---|---|---|")
        for what, figure, *target in PARTS[name]():
            goal, met = target or ("", True)
            missed += not met
            print(f"| {what} | {figure} | {goal}{'' if met else ': **missed**'} |", flush=True)
        print()
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
