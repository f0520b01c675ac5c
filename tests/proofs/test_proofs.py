"""Proofs by induction that the pins keep the rules, whatever the stage's inputs do.

Everything that a host, the flash, a panel or the frame store can do reaches the pins through those
inputs, and they are left wholly free. The one assumption is for GCLK tied to DCLK, which can't
pause for a late word: there the words are taken to be on time, as the fetcher's tests show.
"""

import os
import subprocess
import sysconfig
from pathlib import Path

import pytest
from amaranth import Cat, Elaboratable, Module, Signal
from amaranth.back import rtlil
from amaranth.hdl import Assert, Assume, Cover
from amaranth.sim import Simulator

from spwm.gateware.protocol.stage import ProtocolStage
from spwm.spec import make_plan, parse_panel
from spwm.spec.resends import Resends
from tests.proofs.invariants import invariants
from tests.proofs.monitor import Monitor, Rules

FASTEST = {"dclk": "30 MHz", "gclk": "30 MHz", "dead_time": "min"}

# A chip of each kind: its panel file, and its rules as the documents give them.
KINDS = {
    "extra pulse, completing clock": (
        {"chip": "MBI5050", "timing": {"dclk": "15 MHz", "gclk": "30 MHz", "dead_time": "min"}},
        Rules(1025, (1, 3, 4, 5, 10, 11, 12, 14), 3, 1024 / 0.030, hold_ns=7, setup_ns=7),
    ),
    "multiplier, serial rows, diagnostics": (
        {
            "chip": "MBI5158",
            "driver": {"steps": 256, "multiplier": True},
            "timing": {"dclk": "30 MHz", "gclk": "15 MHz", "dead_time": "min"},
            "rows": {"driver": "shift"},
            "pins": {"sdo": "PMOD2.1"},
        },
        Rules(
            129,
            (1, 2, 4, 5, 7, 8, 9, 10, 13, 14, 15, 16, 17, 18, 19, 21, 22, 30),
            2,
            128 / 0.015,
            hold_ns=300,
            setup_ns=1200,
            detections=(7,),
            serial_rows=True,
        ),
    ),
    "tied clock": (
        {"chip": "MBI5050", "width": 32, "timing": {"dclk": "25 MHz", "gclk": "dclk"}},
        Rules(1025, (1, 3, 4, 10, 11, 12, 14), 3, 1024 / 0.024, tied_vsync_after=1022),
    ),
    "SM5266P rows": (
        {
            "chip": "MBI5250",
            "driver": {"steps": 256},
            "rows": {"driver": "sm5266"},
            "timing": FASTEST,
        },
        Rules(
            257,
            (1, 2, 4, 8, 10, 13, 14),
            2,
            256 / 0.030,
            300,
            1200,
            serial_rows=True,
            rows="sm5266",
        ),
    ),
    "direct rows": (
        {
            "chip": "MBI5250",
            "height": 4,
            "scan": 4,
            "driver": {"steps": 256},
            "rows": {"driver": "direct"},
            "timing": FASTEST,
        },
        Rules(257, (1, 2, 4, 8, 10, 13, 14), 2, 256 / 0.030, 300, 1200, rows="direct"),
    ),
    "48-bit words": (
        {"chip": "MBI5353", "driver": {"steps": 128}, "timing": {**FASTEST, "wake": "1 us"}},
        Rules(129, (1, 2, 4, 10, 14), 2, 128 / 0.030, 300, 1200, latch_in_dead_time=True),
    ),
    "no SRAM": (
        {
            "chip": "MBI5042",
            "width": 16,
            "driver": {"depth": 10, "steps": 1024},
            "timing": {"gclk": "30 MHz", "dead_time": "min"},
        },
        Rules(1024, (1, 3, 11, 15), 3, 1024 / 0.030, setup_ns=20, latch_in_dead_time=True),
    ),
    "counted pulses": (
        {"chip": "ICN2053"},
        Rules(138, (1, 2, 3, 4, 6, 8, 10, 12, 14), 3, 138 / 0.015, latch_in_dead_time=True),
    ),
    "lead-in": (
        {"chip": "FM6363"},
        Rules(
            74,
            (1, 2, 3, 4, 6, 8, 10, 12, 14),
            3,
            74 / 0.015,
            latch_in_dead_time=True,
            lead_in=4,
            row_moves_after=70,
        ),
    ),
    "row pulse": (
        {"chip": "DP3264", "timing": {"dclk": "15 MHz"}},
        Rules(
            128,
            (1, 3, 5, 14),
            3,
            128 / 0.015,
            latch_in_dead_time=True,
            row_moves_after=128 - 16,
            row_pulse_widths=(4, 12),
        ),
    ),
}
KINDS["row pulse, extra headers"] = KINDS["row pulse"]


def watched_stage(kind, *, scan, chips):
    settings, rules = KINDS[kind]
    panel = parse_panel({"width": 16 * chips, "height": scan, "scan": scan, **settings})
    plan = make_plan(panel, "icebreaker")
    if "extra headers" in kind:  # as a far larger panel would have them
        vars(plan)["resends"] = Resends(1, extra_headers=2, headers_alone=True)
    stage = ProtocolStage(plan)
    return plan, stage, Monitor(stage.panel, rules, plan.clock_hz)


class Proof(Elaboratable):
    """The stage, the monitor and their statements, each of which is `stated` as given."""

    def __init__(self, kind, stated=Assert):
        self.stated, self.rules = stated, KINDS[kind][1]
        self.plan, self.stage, self.monitor = watched_stage(kind, scan=5, chips=3)

    @property
    def inputs(self):
        stage = self.stage
        views = (stage.words.payload, stage.gain, stage.conditions)
        inputs = [stage.words.valid, stage.urgent, stage.settled, *(v.as_value() for v in views)]
        return [signal for signal in inputs if len(signal)]

    def elaborate(self, platform):
        m = Module()
        m.submodules.stage, m.submodules.monitor = self.stage, self.monitor
        if self.rules.tied_vsync_after:
            m.d.comb += Assume(self.stage.words.valid)
        helpers = invariants(m, self.plan, self.stage, self.monitor, self.rules)
        for name, claim in {**self.monitor.claims, **helpers}.items():
            holds = Signal(name=f"ok_{name}")
            m.d.comb += [holds.eq(claim), self.stated(holds, name)]
        for name, event in self.monitor.covers.items():
            m.d.comb += Cover(event, name)
        return m


def run_sby(proof, mode, depth, folder):
    tools = Path(sysconfig.get_path("scripts"))
    (folder / "top.il").write_text(rtlil.convert(proof, ports=proof.inputs))
    script = ["read_rtlil top.il", "prep -top top -flatten", "memory_map"]
    script += ["delete -port w:rst", "connect -set rst 1'0"]
    options = [f"mode {mode}", f"depth {depth}"]
    if mode == "cover":
        script.append("setattr -unset init")
        options.append("vcd off")
    sections = ["[options]", *options, "[engines]", "smtbmc yices", "[files]", "top.il"]
    (folder / "top.sby").write_text("\n".join([*sections, "[script]", *script, "opt -fast"]))
    names = {"yosys": "yosys", "smtbmc": "yosys-smtbmc", "witness": "yosys-witness"}
    command = [tools / "yowasp-sby", "-f", "top.sby"]
    command += [f"--{option}={tools}/yowasp-{name}" for option, name in names.items()]
    env = {**os.environ, "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_pins_keep_the_rules(kind, tmp_path):
    result = run_sby(Proof(kind), "prove", 8, tmp_path)
    assert "successful proof by k-induction" in result.stdout, result.stdout[-3000:]
    assert result.returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_invariants_leave_room_for_every_cover(kind, tmp_path):
    # Power-on is thousands of steps from a VSYNC, too far for the solver. So it starts from any
    # state that the invariants allow, and the next test walks the way from power-on.
    proof = Proof(kind, stated=Assume)
    result = run_sby(proof, "cover", 8, tmp_path)
    assert result.returncode == 0, result.stdout[-3000:]
    assert result.stdout.count("Reached cover statement") == len(proof.monitor.covers)


@pytest.mark.parametrize("kind", KINDS)
def test_every_cover_is_reached_from_power_on(kind):
    plan, stage, monitor = watched_stage(kind, scan=2, chips=1)
    m = Module()
    m.submodules.stage, m.submodules.monitor = stage, monitor

    # An upload is over once the chips have had all their words.
    left = Signal(range(33))
    with m.If(stage.taken & stage.beat.arm):
        m.d.sync += left.eq(16 * 2)
    with m.Elif(stage.words.ready):
        m.d.sync += left.eq(left - 1)
    m.d.comb += [stage.conditions.uploading.eq(left != 0), stage.words.valid.eq(1)]
    m.d.comb += [stage.urgent.eq(1), stage.settled.eq(1)]
    reached, broken = Signal(len(monitor.covers)), Signal(len(monitor.claims))
    m.d.sync += reached.eq(reached | Cat(monitor.covers.values()))
    m.d.sync += broken.eq(broken | ~Cat(monitor.claims.values()))

    def named(names, bits):
        return [name for at, name in enumerate(names) if bits >> at & 1]

    async def bench(ctx):
        for _ in range(200):
            await ctx.tick().repeat(100)
            if ctx.get(reached.all()):
                break
        assert named(monitor.claims, ctx.get(broken)) == []
        assert named(monitor.covers, ctx.get(~reached)) == []

    simulator = Simulator(m)
    simulator.add_clock(1 / plan.clock_hz)
    simulator.add_testbench(bench)
    simulator.run()
