import pytest

from spwm.platforms import bitstream
from spwm.platforms.bitstream import make_flow
from spwm.platforms.toolchain import Flow

_flows = {}


class FakeTools:
    """Stands in for Yosys, nextpnr and the packer. `fmax_mhz` is the result of each seed.

    `phy_fmax_mhz` is the same for a card's Ethernet clock.
    """

    bitstream = bytes(range(256)) * 406 + bytes(154)  # a UP5K's is 104,090 bytes

    def __init__(self):
        self.fmax_mhz = {}
        self.phy_fmax_mhz = {}
        self.designs = []
        self.seeds = []

    def synthesise(self, flow):
        self.designs.append(flow)
        return {"cells": {}, "netnames": {}}

    def place(self, flow, folder, seed):
        self.seeds.append(seed)
        (folder / "nextpnr.log").write_text(f"Critical path of seed {seed}")
        clocks = {"clk": {"achieved": self.fmax_mhz.get(seed, 50.0), "constraint": 30.0}}
        if "phy_rx_clock" in flow.files[flow.family.constraints]:
            clocks = {
                "clk": {"achieved": self.fmax_mhz.get(seed, 70.0), "constraint": 60.0},
                "phy_clk": {"achieved": self.phy_fmax_mhz.get(seed, 140.0), "constraint": 125.0},
            }
        return {
            "fmax": clocks,
            "utilization": {
                kind: {"used": 3, "available": 9} for kind in flow.family.resources.values()
            },
        }


def make_flow_once(plan, **options):
    """Elaboration takes a second, and these tests all build the same panel."""
    key = repr((plan.to_json(), options))
    if key not in _flows:
        _flows[key] = make_flow(plan, **options)
    return _flows[key]


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SPWM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def tools(monkeypatch, own_cache):
    fake = FakeTools()
    monkeypatch.setattr(bitstream, "make_flow", make_flow_once)
    monkeypatch.setattr(Flow, "synthesise", lambda flow, folder: fake.synthesise(flow))
    monkeypatch.setattr(Flow, "place", lambda flow, folder, seed: fake.place(flow, folder, seed))
    monkeypatch.setattr(Flow, "pack", lambda flow, folder: fake.bitstream)
    return fake


@pytest.fixture
def panel_file(tmp_path):
    path = tmp_path / "panel.toml"
    path.write_text('chip = "MBI5050"\nwidth = 16\nheight = 4\nscan = 2\n')
    return path
