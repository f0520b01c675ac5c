"""Real builds, with Yosys and nextpnr."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from amaranth import Cat, ClockDomain, Elaboratable, Module, Signal
from amaranth.build import Pins, Resource
from amaranth.lib import io
from amaranth.lib.memory import Memory

from spwm.platforms import build
from spwm.platforms.toolchain import Flow
from spwm.spec import InputError, ToolError, load_panel, make_plan, parse_panel, preset_names
from spwm.spec.boards import BOARDS

slow = pytest.mark.slow

EXAMPLES = sorted((Path(__file__).parents[2] / "examples/boards").glob("*.toml"))

MBI5158 = {"chip": "MBI5158", "width": 64, "height": 64, "scan": 32}


def check(result, speed=6):
    """A bitstream that is whole, and timing that is met at the rate that the PLL really makes."""
    report, bitstream = result.report, result.bitstream.read_bytes()
    if report["fpga"] == "iCE40UP5K":
        assert len(bitstream) == 104_090 and b"\x7e\xaa\x99\x7e" in bitstream[:64]
    else:
        assert f"Part: {report['fpga']}-{speed}".encode() in bitstream[:64]
    if report["board"] == "icebreaker":
        assert report["spi_fmax_hz"] >= 30e6
    assert report["fmax_hz"] >= report["clock_hz"]
    log = (result.bitstream.parent / "build.log").read_text()
    derived = re.findall(r"Derived frequency constraint of ([\d.]+) MHz", log)[-1]
    assert float(derived) == pytest.approx(report["clock_hz"] / 1e6, abs=0.1)
    return report


class Rom(Elaboratable):
    def __init__(self, depth):
        self.depth = depth

    def elaborate(self, platform):
        m = Module()
        m.submodules.rom = rom = Memory(
            shape=2, depth=self.depth, init=[1, 2, 3, 0] * (self.depth // 4)
        )
        rom.attrs["ram_style"] = "block"
        read = rom.read_port()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.d.sync += read.addr.eq(read.addr + 1)
        platform.add_resources(
            [Resource("clock", 0, Pins("35")), Resource("leds", 0, Pins("11 37"))]
        )
        m.submodules.clock = clock = io.Buffer("i", platform.request("clock", dir="-"))
        m.submodules.leds = leds = io.Buffer("o", platform.request("leds", dir="-"))
        m.d.comb += [sync.clk.eq(clock.i), leds.o.eq(read.data)]
        return m


def test_a_rom_that_does_not_fill_its_block_ram_keeps_its_bits(tmp_path):
    cells = Flow(Rom(256), BOARDS["icebreaker"].fpga()).synthesise(tmp_path)["cells"].values()
    (ram,) = (cell["parameters"] for cell in cells if cell["type"] == "SB_RAM40_4K")
    contents = "".join(bits for name, bits in ram.items() if name.startswith("INIT_"))
    assert (contents.count("1"), contents.count("x")) == (256, 0)


class Namesakes(Elaboratable):
    """Three registers, of which two could be called x[1]."""

    def elaborate(self, platform):
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        platform.add_resources(
            [Resource("keys", 0, Pins("35 2 3 4")), Resource("leds", 0, Pins("11 37"))]
        )
        m.submodules.keys = keys = io.Buffer("i", platform.request("keys", dir="-"))
        m.submodules.leds = leds = io.Buffer("o", platform.request("leds", dir="-"))
        x, element = Signal(2, name="x"), Signal(name="x[1]")
        m.d.sync += Cat(x, element).eq(keys.i[1:])
        m.d.comb += [sync.clk.eq(keys.i[0]), leds.o.eq(Cat(x.all(), element ^ x[0]))]
        return m


def test_an_element_of_an_array_is_not_taken_for_a_bit(tmp_path):
    cells = Flow(Namesakes(), BOARDS["icebreaker"].fpga()).synthesise(tmp_path)["cells"].values()
    assert [cell["type"] for cell in cells].count("SB_DFF") == 3


@slow
@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_builds_and_meets_timing(preset, tmp_path):
    panel = load_panel(preset)
    check(build(make_plan(panel, panel.board or "icebreaker"), tmp_path))


@slow
def test_the_up5k_holds_eight_64x64_panels(tmp_path):
    report = check(build(make_plan(parse_panel(MBI5158 | {"chain": 8}), "icebreaker"), tmp_path))
    assert report["sprams"] == 3
    shares = report["cells_by_component"]
    assert sum(shares.values()) == report["logic_cells"] and min(shares.values()) > 0
    assert shares["board"] + shares["packing"] < report["logic_cells"] / 10


@slow
@pytest.mark.parametrize(("version", "last_pin"), [("v7", "A13"), ("v8", "B15")])
def test_a_colorlight_drives_a_64x64_panel_on_each_port(version, last_pin, tmp_path):
    plan = make_plan(parse_panel(MBI5158 | {"parallel": 8}), f"colorlight-5a-75b-{version}")
    picture = np.random.default_rng(0).integers(0, 256, (512, 64, 3), np.uint8)
    assert check(build(plan, tmp_path, picture=picture))["pins"]["sdi47"] == last_pin


@slow
@pytest.mark.parametrize(("version", "last_pin"), [("v7", "C13"), ("v8", "E14")])
def test_a_5a_75e_drives_a_panel_on_each_of_16_ports(version, last_pin, tmp_path):
    panel = parse_panel(MBI5158 | {"height": 32, "scan": 16, "parallel": 16})
    report = check(build(make_plan(panel, f"colorlight-5a-75e-{version}"), tmp_path))
    assert report["pins"]["sdi95"] == last_pin


@slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_the_example_boards_build(example, tmp_path):
    assert check(build(make_plan(parse_panel(MBI5158), example), tmp_path))["board"] == example.stem


@slow
@pytest.mark.parametrize(
    ("fpga", "clock", "rate", "pins", "more"),
    [
        ("iCE40UP5K-SG48", "44", "27 MHz", "35 37 2 3 4 6 9", 'flash = "4 MiB"'),
        ("iCE40UP5K-UWG30", "B3", "48 MHz", "A1 A2 A4 B1 C3 D3 D5", 'uart = {rx="F4", tx="F5"}'),
        ("LFE5UM5G-25F-8BG381", "U16", "100 MHz", "B11 A10 A9 T3 A11 B10 A7", ""),
        ("LFE5U-45F-7TG144", "52", "12.288 MHz", "1 2 3 4 5 6 7", ""),
    ],
)
def test_the_pll_is_worked_out_from_any_clock_on_any_pin(fpga, clock, rate, pins, more, tmp_path):
    signals = ("dclk", "le", "gclk", "a", "sdi0", "sdi1", "sdi2")
    (tmp_path / "own.toml").write_text(
        f'fpga = "{fpga}"\nclock = {{ pin = "{clock}", rate = "{rate}" }}\n{more}\n[pins]\n'
        + "".join(f'{name} = "{pin}"\n' for name, pin in zip(signals, pins.split(), strict=True))
    )
    panel = parse_panel(MBI5158 | {"width": 16, "height": 2, "scan": 2})
    result = build(make_plan(panel, tmp_path / "own.toml"), tmp_path)
    assert list(check(result, speed=fpga[-6])["pins"].values()) == pins.split()


@slow
@pytest.mark.parametrize(
    ("board", "fpga", "sdo"), [("ulx3s", "45F", "GP20"), ("icebreaker", None, "PMOD2.4")]
)
def test_diagnostics_build_at_the_fastest_clocks(board, fpga, sdo, tmp_path):
    keys = {"timing": {"gclk": "max", "dead_time": "min"}, "pins": {"sdo": sdo}}
    check(build(make_plan(parse_panel(MBI5158 | keys), board), tmp_path, fpga=fpga))


@slow
def test_a_clock_that_is_too_fast_fails(tmp_path):
    board = replace(BOARDS["icebreaker"], fixed_clock_hz=120_000_000)
    with pytest.raises(ToolError, match="timing is not met: the system clock is 120 MHz"):
        build(make_plan(load_panel("mbi5050"), board), tmp_path, seed=1)
    assert "Critical path report" in (tmp_path / "build.log").read_text()


@slow
def test_a_design_that_overflows_the_block_ram_is_told_so(tmp_path):
    flow = Flow(Rom(31 * 2048), BOARDS["icebreaker"].fpga())
    flow.synthesise(tmp_path)
    with pytest.raises(InputError, match="needs 31 block rams, and the iCE40UP5K has 30"):
        flow.place(tmp_path, seed=1)


@slow
def test_a_long_chain_of_48_channel_chips_builds_with_diagnostics(tmp_path):
    panel = parse_panel(MBI5158 | {"chip": "MBI5353", "width": 192, "pins": {"sdo": "PMOD2.4"}})
    check(build(make_plan(panel, "icebreaker"), tmp_path))
