"""The ECP5's I/O cells for a receiving card's PHY and SDRAM.

Each pin gets the cells that LiteEth and LiteDRAM give it on these cards, as those are known to
work. Amaranth's buffers differ: their registers wake up low, and they add one for the enable.
`halves` are the pins' levels from the clock's rising edge, and then from its falling edge.
"""

from __future__ import annotations

from amaranth import ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.lib import io

FAST = {"SLEWRATE": "FAST"}  # for all of the SDRAM's pins but its clock

_RECEIVE_DELAY, _TRANSMIT_DELAY = 80, 0  # in steps of 25 ps


def rgmii_input(port: io.SingleEndedPort, clock: Value, halves: Value) -> Module:
    m = Module()
    m.submodules.pad = pad = io.Buffer("i", port)
    for bit, level in enumerate(pad.i):
        delayed = Signal(name=f"delayed_{bit}")
        m.submodules[f"delay_{bit}"] = _delay(level, delayed, _RECEIVE_DELAY)
        m.submodules[f"register_{bit}"] = Instance(
            "IDDRX1F",
            i_SCLK=clock,
            i_RST=Const(0),
            i_D=delayed,
            o_Q0=halves[bit],
            o_Q1=halves[len(port) + bit],
        )
    return m


def rgmii_output(port: io.SingleEndedPort, clock: Value, halves: Value) -> Module:
    m = Module()
    m.submodules.pad = pad = io.Buffer("o", port)
    for bit, level in enumerate(pad.o):
        early = Signal(name=f"early_{bit}")
        m.submodules[f"register_{bit}"] = _ddr_output(clock, halves[bit :: len(port)], early)
        m.submodules[f"delay_{bit}"] = _delay(early, level, _TRANSMIT_DELAY)
    return m


def sdram_clock(port: io.SingleEndedPort) -> Module:
    """The system clock, inverted."""
    m = Module()
    m.submodules.pad = pad = io.Buffer("o", port)
    m.submodules.register = _ddr_output(ClockSignal(), Const(0b10, 2), pad.o)
    return m


def sdram_output(port: io.SingleEndedPort, value: Value) -> Module:
    """Pins that `value` has no bit for are low. All are high until the first clock: a NOP."""
    m = Module()
    m.submodules.pad = pad = io.Buffer("o", port)
    levels = Signal(len(port))
    m.d.comb += levels.eq(value)
    _add_registers(m, "OFS1P3BX", levels, pad.o)
    return m


def sdram_bus(port: io.SingleEndedPort, written: Value, drive: Value, read: Value) -> Module:
    """With a register each way. The pins float until the first clock."""
    m = Module()
    m.submodules.pad = pad = io.Buffer("io", port)
    driving = Signal(reset_less=True)
    m.d.sync += driving.eq(drive)
    m.d.comb += pad.oe.eq(driving)
    _add_registers(m, "OFS1P3BX", written, pad.o)
    _add_registers(m, "IFS1P3BX", pad.i, read)
    return m


def _add_registers(m: Module, kind: str, inputs: Value, outputs: Value) -> None:
    for bit, (before, after) in enumerate(zip(inputs, outputs, strict=True)):
        m.submodules[f"{kind.lower()}_{bit}"] = Instance(
            kind, i_SCLK=ClockSignal(), i_SP=Const(1), i_PD=Const(0), i_D=before, o_Q=after
        )


def _ddr_output(clock: Value, halves: Value, level: Value) -> Instance:
    return Instance(
        "ODDRX1F", i_SCLK=clock, i_RST=Const(0), i_D0=halves[0], i_D1=halves[1], o_Q=level
    )


def _delay(early: Value, late: Value, steps: int) -> Instance:
    return Instance("DELAYG", p_DEL_MODE="SCLK_ALIGNED", p_DEL_VALUE=steps, i_A=early, o_Z=late)
