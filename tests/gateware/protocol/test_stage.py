"""Rules of the command sequence that only show when it meets the scanner at a certain moment."""

import numpy as np
import pytest

from spwm.gateware.protocol.stage import ProtocolStage
from spwm.sim.model import Hardware, PanelModel
from spwm.sim.trace import Pins
from spwm.spec.chip import Action
from tests.gateware.helpers import plan_of, simulate


def drive(plan, clocks, delays=(0,), settle_clocks=0):
    """The model and the pins after running a stage whose uploads begin after `delays`."""
    panel, stage, rows = plan.panel, ProtocolStage(plan), []
    pins = stage.panel

    async def bench(ctx):
        ctx.set(stage.words.valid, 1)
        ctx.set(stage.urgent, 1)
        left, wait, idle, waits = 0, None, 0, iter(delays)
        for _ in range(clocks):
            _, _, taken, arm, loaded, *levels = await ctx.tick().sample(
                stage.taken,
                stage.beat.arm,
                stage.words.ready,
                *(pins.dclk, pins.le, pins.gclk, pins.addr, pins.sdi),
            )
            rows.append(levels)
            left, idle = left - loaded, 0 if taken else idle + 1
            if taken and arm:
                wait = next(waits, None)
            elif wait == 0:
                left, wait = 16 * panel.scan * panel.chips_per_chain, None
            elif wait:
                wait -= 1
            ctx.set(stage.conditions.uploading, left > 0)
            ctx.set(stage.settled, idle >= settle_clocks)

    simulate(stage, bench)
    dclk, le, gclk, addr, sdi = np.repeat(np.array(rows, np.uint8), 2, axis=0).T
    half = np.arange(len(le))
    second = (half & 1).astype(np.uint8)
    time = half * 10**12 // (2 * plan.clock_hz)
    trace = Pins(time, dclk >> second & 1, le, gclk >> second & 1, addr, sdi.astype(np.uint64))
    model = PanelModel(Hardware.of(panel))
    model.feed(trace)
    model.finish()
    return model, trace


FAST = {"dclk": "30 MHz", "gclk": "30 MHz", "dead_time": "min"}


# The MBI5052 has no registers behind its data to fill the time.
@pytest.mark.parametrize(("chip", "steps", "vsync"), [("MBI5250", 256, 2), ("MBI5052", 512, 3)])
def test_an_upload_may_end_anywhere_in_a_line(chip, steps, vsync):
    # The last latch moves through the 50 GCLKs before the end of a pass, and into the next.
    plan = plan_of(chip, 16, 1, 1, driver={"steps": steps}, timing=FAST)
    model, _ = drive(plan, 16_000, delays=range(0, 300, 20))
    assert model.command_counts[vsync] == 15
    assert model.violations == []


def test_a_latch_may_fall_on_any_clock_before_the_dead_time():
    plan = plan_of("MBI5050", 16, 4, 4, timing=FAST)
    for delay in range(16):
        model, trace = drive(plan, 1400, delays=[delay])
        assert model.command_counts[1] > 60
        assert model.violations == []
        # The clock that completes each command follows within a period, pause or no pause.
        rises = trace.time[1:][np.diff(trace.dclk.astype(int)) == 1]
        ends = np.array([command.end for command in model.commands[:-1]])
        assert (rises[rises.searchsorted(ends)] - ends).max() < 33_000


def test_a_row_register_is_flushed_before_the_first_pulse():
    plan = plan_of(
        "MBI5250", 16, 5, 5, driver={"steps": 256}, timing=FAST, rows={"driver": "shift"}
    )
    _, trace = drive(plan, 2500)
    dark = trace.addr[: np.flatnonzero(trace.gclk)[0]].astype(int)
    clocked = dark[1:][np.diff(dark & 1) == 1]
    assert (clocked >> 2 & 1).tolist() == [0, 0, 0, 0, 1]


def test_every_register_of_a_rotation_is_written_before_scanning():
    plan = plan_of("DP3264", 16, 2, 2, timing={"dclk": "max"})
    model, trace = drive(plan, 4000)
    scanning = trace.time[np.flatnonzero(trace.gclk)[0]]
    written = {
        command.words[0]
        for command in model.commands
        if command.action is Action.WRITE and command.end < scanning
    }
    assert written >= {write.words[0] for write in plan.panel.writes}
    assert 0x0201 in written  # two lines


def test_read_back_waits_for_sdo_before_each_clock():
    plan = plan_of("MBI5050", 16, 1, 1, timing=FAST, pins={"sdo": "PMOD2.1"})
    model, trace = drive(plan, 700, settle_clocks=12)
    read = next(command for command in model.commands if command.action is Action.READ)
    rises = trace.time[1:][np.diff(trace.dclk.astype(int)) == 1]
    # The completing clock, and then the 16 bits.
    assert (np.diff(rises[rises > read.end][:17]) > 400_000).all()


def test_an_sm5266_is_loaded_before_the_first_line():
    rows = {"driver": "sm5266"}
    model, _ = drive(plan_of("ICN2053", 16, 3, 3, rows=rows, timing={"dclk": "max"}), 6000)
    assert model.passes > 0
    assert model.violations == []


@pytest.mark.parametrize("dclk", ["max", "10 MHz"])
def test_vsync_on_a_tied_clock_ends_on_count_1021(dclk):
    plan = plan_of("MBI5050", 32, 1, 1, timing={"dclk": dclk, "gclk": "dclk"})
    model, trace = drive(plan, 4 * plan.line_clocks, delays=[0, 0, 0])
    first, second, *_ = (each.end for each in model.commands if each.action is Action.VSYNC)
    rises = trace.time[1:][np.diff(trace.dclk.astype(int)) == 1]
    assert np.count_nonzero((rises > first) & (rises <= second)) % 1025 == 1022
    assert model.violations == []


@pytest.mark.parametrize(
    "chip",
    [
        "MBI5158",
        "ICN2053",
        "FM6363",
        *(pytest.param(chip, marks=pytest.mark.slow) for chip in ("MBI5050", "MBI5353", "FM6373")),
    ],
)
def test_the_plan_knows_how_long_the_shifting_of_a_frame_takes(chip):
    plan = plan_of(chip, 32, 2, 2, timing={"dclk": "max"})
    stage, beats = ProtocolStage(plan), []

    async def bench(ctx):
        ctx.set(stage.words.valid, 1)
        ctx.set(stage.urgent, 1)
        left = 0
        while sum(beat.stop for beat in beats[-1:]) == 0 or not any(b.shown for b in beats):
            _, _, taken, beat, loaded = await ctx.tick().sample(
                stage.taken, stage.beat, stage.words.ready
            )
            beats.extend([beat] * taken)
            left = 16 * 2 * 2 if taken and beat.arm else left - loaded
            ctx.set(stage.conditions.uploading, left > 0)

    simulate(stage, bench)
    played = len(beats) - 1 - next(at for at, beat in enumerate(beats) if beat.shown)
    assert 0 <= plan.load_clocks - played * plan.clocks.dclk_divider <= 8
