"""The ECP5: its PLL and its tools."""

from __future__ import annotations

from typing import Any, ClassVar

from amaranth import Const, Instance, Module, Signal
from amaranth.build import Platform
from amaranth.lib import io, wiring
from amaranth.vendor import LatticeECP5Platform

from spwm.gateware import PixelMemory
from spwm.spec.boards.board import Oscillator
from spwm.spec.boards.fpga import Family, Fpga
from spwm.spec.boards.pll import pll_dividers

from .family import FpgaFamily, PllPorts


class Pll(wiring.Component):
    def __init__(
        self, fpga: Fpga, oscillator: Oscillator, pad: io.SingleEndedPort, clock_hz: int
    ) -> None:
        self._dividers = pll_dividers(Family.ECP5, oscillator.hz, clock_hz)
        self._pad = pad
        super().__init__(PllPorts)

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.pad = pad = io.Buffer("i", self._pad)
        feedback = Signal()
        m.submodules.pll = Instance(
            "EHXPLLL",
            # The loop filter, as Project Trellis's ecppll sets it.
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=self._dividers.reference,
            p_CLKFB_DIV=1,
            p_FEEDBK_PATH="CLKOP",
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOP_DIV=self._dividers.feedback,
            p_CLKOP_CPHASE=self._dividers.feedback - 1,
            p_CLKOS_ENABLE="ENABLED",
            p_CLKOS_DIV=self._dividers.output,
            p_CLKOS_CPHASE=self._dividers.output - 1,
            i_CLKI=pad.i,
            i_CLKFB=feedback,
            i_RST=Const(0),
            i_STDBY=Const(0),
            o_CLKOP=feedback,
            o_CLKOS=self.clock,
            o_LOCK=self.locked,
        )
        return m


def _platform(fpga: Fpga) -> Platform:
    class Part(LatticeECP5Platform):
        # The package goes only into Amaranth's own script, which is not run and knows no TG144.
        device, package, speed = fpga.device, "BG381", fpga.speed
        resources: ClassVar[list[Any]] = []
        connectors: ClassVar[list[Any]] = []

    return Part()


def _place_options(fpga: Fpga) -> tuple[str, ...]:
    series = {"LFE5U": "", "LFE5UM": "um-", "LFE5UM5G": "um5g-"}[fpga.device.partition("-")[0]]
    return (
        f"--{series}{fpga.size.removesuffix('F')}k",
        *("--package", fpga.package.tool_name, "--speed", fpga.speed),
        *("--lpf", "top.lpf", "--textcfg", "top.config"),
    )


ECP5 = FpgaFamily(
    name="ecp5",
    platform=_platform,
    pll=Pll,
    frame_memory=PixelMemory,
    io_standard={"IO_TYPE": "LVCMOS33"},
    pull_up={"PULLMODE": "UP"},
    ddr_latency=3,
    synthesis=("synth_ecp5 -top top",),
    constraints="top.lpf",
    place_options=_place_options,
    # The pins float while the flash is read, which takes eight times as long at the default rate.
    pack=("yowasp-ecppack", "--compress", "--freq", "19.4", "top.config", "top.bit"),
    bitstream="top.bit",
    resources={"logic_cells": "TRELLIS_COMB", "block_rams": "DP16KD", "dsps": "MULT18X18D"},
)
