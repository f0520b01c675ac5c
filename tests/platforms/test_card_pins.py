"""A network card's pins, as the placer is told them and as it sets them up."""

import re
from collections import Counter
from dataclasses import replace

import pytest
from amaranth import Cat, ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from spwm.gateware.ports import PanelPins, PhyPins, SdramPins
from spwm.platforms.bitstream import make_flow
from spwm.platforms.pins import assign_pins
from spwm.platforms.report import clock_timings
from spwm.platforms.toolchain import Flow
from spwm.platforms.top import Top
from spwm.spec import make_plan, parse_panel
from tests.ethernet import CARD_IP
from tests.platforms.card_pins import CARDS, located, management_pins, phy_pins, sdram_pins

PANEL = {"chip": "MBI5153", "width": 16, "height": 4, "scan": 2}


class Loopback(wiring.Component):
    """Takes a card's place, with a little logic in each clock domain and every pin in use."""

    def __init__(self, panel):
        ports = {"panel": PanelPins(panel), "phy": PhyPins, "sdram": SdramPins}
        super().__init__({name: Out(port) for name, port in ports.items()})

    def elaborate(self, platform):
        m = Module()
        phy, sdram = self.phy, self.sdram
        m.domains.phy = domain = ClockDomain(reset_less=True, local=True)
        m.d.comb += domain.clk.eq(phy.clock)
        sent = Cat(phy.tx_control, phy.tx_data)
        m.d.phy += sent.eq(sent ^ Cat(phy.rx_control, phy.rx_data))
        command = Cat(sdram.bank, sdram.address, sdram.ras_n, sdram.cas_n, sdram.we_n, sdram.drive)
        m.d.sync += [command.eq(command + 1), sdram.data_out.eq(~sdram.data_in)]
        return m


def card_flow(board, phy=0, in_sdram=True):
    """With a panel on every port."""
    keys = {"parallel": 16 if "75e" in board else 8, "network": {"ip": CARD_IP, "phy": phy}}
    plan = make_plan(parse_panel(PANEL | keys), board)
    plan = replace(plan, store=replace(plan.store, in_sdram=in_sdram))
    top = Top(Loopback(plan.panel), plan, assign_pins(plan.panel, plan.board))
    return Flow(top, plan.board.fpga())


def ports(flow, prefix=""):
    return {
        port.removeprefix(prefix).removesuffix("_0__io"): pins
        for port, pins in located(flow.files["top.lpf"]).items()
        if port.startswith(prefix)
    }


def flat(pins_by_name):
    return [pin for pins in pins_by_name.values() for pin in pins]


@pytest.mark.parametrize("phy", [0, 1])
@pytest.mark.parametrize("board", CARDS)
def test_a_card_gets_the_pins_of_its_phy_and_sdram(board, phy):
    flow = card_flow(board, phy)
    memory, expected = ports(flow, "sdram_"), sdram_pins(board)
    assert ports(flow, "phy_") == phy_pins(board, phy)
    # With no byte masks, the order of the data pins is of no account.
    assert sorted(memory.pop("data")) == sorted(expected.pop("data"))
    assert memory == expected

    used = flat(ports(flow))
    assert len(set(used)) == len(used)
    assert not set(used) & {*management_pins(board), *flat(phy_pins(board, 1 - phy))}


def test_a_cards_pins_are_set_up_as_litex_has_them():
    constraints = card_flow(CARDS[1]).files["top.lpf"]
    settings = re.findall(r'IOBUF PORT "((?:phy|sdram)_\w+)_0__io\S*" (.*);', constraints)
    assert len(settings) == 12 + 49
    for port, setting in settings:
        fast = port.startswith("sdram") and port != "sdram_clock"
        assert setting == "IO_TYPE=LVCMOS33" + " SLEWRATE=FAST" * fast, port
    assert dict(re.findall(r'FREQUENCY PORT "(\w+)_0__io" (\d+)', constraints)) == {
        "oscillator": "25000000",
        "phy_rx_clock": "125000000",
    }


def test_an_sdram_that_is_not_needed_gets_only_its_command_pins():
    expected = {name: sdram_pins(CARDS[1])[name] for name in ("ras_n", "cas_n", "we_n")}
    assert ports(card_flow(CARDS[1], in_sdram=False), "sdram_") == expected


@pytest.mark.parametrize("board", CARDS)
def test_a_panel_file_with_no_network_touches_neither_phy_nor_sdram(board):
    used = flat(ports(make_flow(make_plan(parse_panel(PANEL), board))))
    others = flat(phy_pins(board, 0)) + flat(phy_pins(board, 1)) + flat(sdram_pins(board))
    assert "P6" in used and not set(used) & {*others, *management_pins(board)}


@pytest.mark.slow
@pytest.mark.parametrize("phy", [0, 1])
@pytest.mark.parametrize("board", ["colorlight-5a-75e-v7", "colorlight-5a-75e-v8"])
def test_the_tools_put_the_registers_at_the_pins_and_time_both_clocks(board, phy, tmp_path):
    flow = card_flow(board, phy)
    netlist = flow.synthesise(tmp_path)
    placed = flow.place(tmp_path, seed=1)
    assert flow.pack(tmp_path)

    assert sorted(round(clock["constraint"]) for clock in placed["fmax"].values()) == [60, 125]
    assert clock_timings(netlist, placed, 60_000_000).keys() == {"system", "Ethernet"}
    # RGMII's inputs are delayed by 80 steps. The SDRAM's pins but its clock wake up high.
    settings = Counter(re.findall(r"IOLOGIC[A-D]\.(.*)", (tmp_path / "top.config").read_text()))
    assert settings[f"DELAY.DEL_VALUE {80:07b}"] == 5
    assert settings["FF.INREGMODE FF"] == 32
    assert settings["OUTREG.REGSET SET"] == len(flat(sdram_pins(board))) - 1
