"""The iCE40UP5K: its PLL, its single-port RAM and its tools."""

from __future__ import annotations

from bisect import bisect
from typing import Any, ClassVar

from amaranth import Cat, ClockSignal, Const, Instance, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import io, wiring
from amaranth.lib.wiring import In, Out
from amaranth.vendor import SiliconBluePlatform

from spwm.spec.boards.board import Oscillator
from spwm.spec.boards.fpga import Family, Fpga
from spwm.spec.boards.pll import pll_dividers
from spwm.spec.link import SPI_HZ

from .family import FpgaFamily, PllPorts

SPRAM_WORDS = 16_384

_FILTER_STEPS_HZ = (17e6, 26e6, 44e6, 66e6, 101e6)  # of the divided reference, as icepll has them

# Yosys's usual script, with one repair, and three changes that save about one cell in twenty.
_SYNTHESIS = (
    "synth_ice40 -dsp -top top -run :map_ram",
    # Yosys 0.71 reorders a block RAM's initial contents with XORs, so a bit that is swapped with
    # an unused, undefined one is lost. With no undefined bits, none is.
    "memory_libmap -lib +/ice40/brams.txt",
    "setundef -zero -params t:$__ICE40_RAM4K_",
    "synth_ice40 -run map_ram:map_gates",
    # A carry chain takes a cell to enter and often one to leave, which a short one can't repay.
    "techmap t:$alu r:Y_WIDTH<=5 %i",
    "synth_ice40 -run map_gates:map_ffs",
    # An enable or a reset takes a LUT, while the one in front of each flip-flop is there anyway.
    "dfflegalize -mince 4 -minsrst 2 -cell $_DFF_?_ 0 -cell $_DFFE_?P_ 0 -cell $_DFF_?P?_ 0"
    " -cell $_DFFE_?P?P_ 0 -cell $_SDFF_?P?_ 0 -cell $_SDFFCE_?P?P_ 0",
    # Maps the logic to LUTs in several ways, and keeps the best.
    "scratchpad -copy abc9.script.flow3mfs abc9.script",
    "synth_ice40 -run map_ffs:",
)


def pll_parameters(oscillator_hz: int, clock_hz: int) -> dict[str, int]:
    reference, feedback, output = pll_dividers(Family.ICE40, oscillator_hz, clock_hz)
    return {
        "DIVR": reference - 1,
        "DIVF": feedback - 1,
        "DIVQ": output.bit_length() - 1,
        "FILTER_RANGE": 1 + bisect(_FILTER_STEPS_HZ, oscillator_hz / reference),
    }


class Pll(wiring.Component):
    def __init__(
        self, fpga: Fpga, oscillator: Oscillator, pad: io.SingleEndedPort, clock_hz: int
    ) -> None:
        self._parameters = pll_parameters(oscillator.hz, clock_hz)
        self._pad, self._own_pad = pad, oscillator.pin == fpga.package.pll_pad
        super().__init__(PllPorts)

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        # The variant that takes a clock from the fabric can't be fed from the PLL's own pad.
        if self._own_pad:
            cell, reference = "SB_PLL40_PAD", {"i_PACKAGEPIN": self._pad.io}
        else:
            m.submodules.pad = pad = io.Buffer("i", self._pad)
            cell, reference = "SB_PLL40_CORE", {"i_REFERENCECLK": pad.i}
        m.submodules.pll = Instance(
            cell,
            p_FEEDBACK_PATH="SIMPLE",
            **{f"p_{name}": value for name, value in self._parameters.items()},
            **reference,
            i_RESETB=Const(1),
            i_BYPASS=Const(0),
            o_PLLOUTGLOBAL=self.clock,
            o_LOCK=self.locked,
        )
        return m


class SpramMemory(wiring.Component):
    """A `spwm.gateware.PixelMemory` of up to 32,768 pixels, with no initial contents.

    Each colour has a block to itself. Up to 16,384 pixels use the low bytes alone, which takes no
    logic at all.
    """

    def __init__(self, depth: int) -> None:
        if depth > 2 * SPRAM_WORDS:
            raise ValueError(f"SPRAM holds {2 * SPRAM_WORDS} pixels, not {depth}")
        self._depth = depth
        super().__init__(
            {
                "addr": In(range(depth)),
                "write_data": In(24),
                "write_enable": In(3),
                "read_data": Out(24),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        both_bytes = self._depth > SPRAM_WORDS
        high = self.addr[14] if both_bytes else Const(0, 1)
        was_high = Signal(reset_less=True)
        m.d.sync += was_high.eq(high)
        for colour in range(3):
            byte = self.write_data.word_select(colour, 8)
            word = Signal(16, name=f"word{colour}")
            m.submodules[f"block{colour}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=(self.addr | Const(0, 14))[:14],
                i_DATAIN=Cat(byte, byte),
                i_MASKWREN=Cat(~high, ~high, high, high),
                i_WREN=self.write_enable[colour],
                i_CHIPSELECT=Const(1),
                i_STANDBY=Const(0),
                i_SLEEP=Const(0),
                i_POWEROFF=Const(1),  # active low
                o_DATAOUT=word,
            )
            read = Mux(was_high, word[8:], word[:8]) if both_bytes else word[:8]
            m.d.comb += self.read_data.word_select(colour, 8).eq(read)
        return m


def global_buffer(pin: Value, clock: Signal) -> Instance:
    """From a pin to a clock net, for the SPI link, which only an iCE40 has."""
    return Instance("SB_GB", i_USER_SIGNAL_TO_GLOBAL_BUFFER=pin, o_GLOBAL_BUFFER_OUTPUT=clock)


def _platform(fpga: Fpga) -> Platform:
    class Part(SiliconBluePlatform):
        device, package = fpga.device, fpga.package_name
        resources: ClassVar[list[Any]] = []
        connectors: ClassVar[list[Any]] = []

    return Part()


def _place_options(fpga: Fpga) -> tuple[str, ...]:
    return (
        *("--up5k", "--package", fpga.package.tool_name, "--pcf", "top.pcf", "--asc", "top.asc"),
        # This constrains every clock that does not come from the PLL, which is the SPI link's.
        *("--freq", f"{SPI_HZ / 1e6:g}"),
    )


ICE40 = FpgaFamily(
    name="ice40",
    platform=_platform,
    pll=Pll,
    frame_memory=SpramMemory,
    io_standard={"IO_STANDARD": "SB_LVCMOS"},
    pull_up={"PULLUP": 1},
    ddr_latency=1,
    synthesis=_SYNTHESIS,
    constraints="top.pcf",
    place_options=_place_options,
    pack=("yowasp-icepack", "top.asc", "top.bin"),
    bitstream="top.bin",
    resources={
        "logic_cells": "ICESTORM_LC",
        "block_rams": "ICESTORM_RAM",
        "sprams": "ICESTORM_SPRAM",
        "dsps": "ICESTORM_DSP",
    },
)
