"""A card that echoes its PHY, plays a script on its SDRAM, and shows what it reads on SDI."""

from dataclasses import replace
from functools import cache

from amaranth import ClockDomain, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory

from spwm.gateware.ports import PanelPins, PhyPins, SdramPins
from spwm.sim import VirtualBoard
from tests.e2e.helpers import plan_of

# `command` is RAS#, CAS#, WE#. The step is played `times` times, and each takes `clocks`.
STEP = data.StructLayout(
    {"command": 3, "bank": 1, "address": 11, "data": 32, "drive": 1, "clocks": 24, "times": 16}
)
NOP = 0b111


@cache
def card_plan(sdram=False):
    settings = {"chip": "MBI5158", "width": 16, "height": 2, "scan": 1, "parallel": 6}
    settings["network"] = {"ip": "192.0.2.50"}
    plan = plan_of(settings, "colorlight-5a-75b-v8")
    return replace(plan, store=replace(plan.store, in_sdram=sdram))


class StandIn(wiring.Component):
    def __init__(self, script):
        self._script = script
        probe = wiring.Signature(
            {name: wiring.Out(1) for name in ("diagnosing", "busy", "frame", "pending")}
        )
        ports = {"phy": PhyPins, "sdram": SdramPins, "probe": probe}
        ports["panel"] = PanelPins(card_plan().panel)
        super().__init__({name: wiring.Out(signature) for name, signature in ports.items()})

    def elaborate(self, platform):
        m = Module()
        m.domains.phy = domain = ClockDomain(reset_less=True, local=True)
        phy, pins = self.phy, self.sdram
        m.d.comb += domain.clk.eq(phy.clock)

        m.submodules.script = script = Memory(shape=STEP, depth=64, init=self._script)
        read, write = script.read_port(domain="comb"), script.write_port()
        step, clock, time = read.data, Signal(24), Signal(16)
        m.d.comb += write.en.eq(read.addr == 63)  # a RAM's contents cost no new compilation
        with m.If(step.clocks != 0):
            m.d.sync += clock.eq(clock + 1)
            with m.If(clock == step.clocks - 1):
                m.d.sync += [clock.eq(0), time.eq(time + 1)]
                with m.If(time == step.times - 1):
                    m.d.sync += [time.eq(0), read.addr.eq(read.addr + 1)]
            with m.If(clock == 0):
                m.d.comb += [
                    pins.ras_n.eq(step.command[2]),
                    pins.cas_n.eq(step.command[1]),
                    pins.we_n.eq(step.command[0]),
                    pins.bank.eq(step.bank),
                    pins.address.eq(step.address),
                    pins.data_out.eq(step.data),
                    pins.drive.eq(step.drive),
                ]
        m.d.comb += [self.panel.sdi.eq(pins.data_in), self.panel.dclk.eq(0b10)]

        # A NOP with A0 high makes it talk unasked, and count the edges of the PHY's clock.
        talking, edges = Signal(), Signal(8)
        m.d.sync += talking.eq((step.command == NOP) & step.address[0])
        m.d.phy += [
            edges.eq(edges + 1),
            phy.tx_control.eq(Mux(talking, 0b11, phy.rx_control)),
            phy.tx_data.eq(Mux(talking, edges, phy.rx_data)),
        ]
        return m


def step(command, clocks, address=0, *, bank=0, data=None, times=1):
    fields = {"command": command, "clocks": clocks, "address": address, "bank": bank}
    return {**fields, "data": data or 0, "drive": data is not None, "times": times}


def stand_in(script=(), engine="cxxrtl", sdram=False, **options):
    return VirtualBoard(card_plan(sdram), controller=StandIn(script), engine=engine, **options)
