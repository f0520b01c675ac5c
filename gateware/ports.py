"""Signatures, layouts and bits of logic that several components share."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.link import Pattern
from spwm.spec.microcode import Beat
from spwm.spec.panel import Panel
from spwm.spec.positions import index_bits
from spwm.spec.store import BLOCK_BITS

# For simulators: SDO is being listened to, the store is busy, a VSYNC has just gone out.
Probe = wiring.Signature({"diagnosing": Out(1), "busy": Out(1), "frame": Out(1)})
Pixel = data.StructLayout({"red": 8, "green": 8, "blue": 8, "first": 1})
BeatLayout = data.StructLayout({f.name: f.metadata.get("width", 1) for f in fields(Beat)})


class PanelPins(wiring.Signature):
    """The wires of a panel. They must reach the pins through cells of equal latency.

    `dclk` and `gclk` have a bit for each half of the system clock's period, the first half in bit
    0. `addr` is A to E. `sdi` has bit 3 * lane + pin, or bit `lane` for 48-channel chips. `sdo`
    has the returns that the panel file names, by ascending data pin.
    """

    def __init__(self, panel: Panel) -> None:
        super().__init__(
            {
                "dclk": Out(2),
                "gclk": Out(2),
                "le": Out(1),
                "addr": Out(5),
                "sdi": Out(panel.data_pins),
                "sdo": In(len(panel.sdo)),
            }
        )


# RGMII behind DDR cells, with the rising edge's levels in the low bits. `clock` is the PHY's
# receive clock, on which both directions run.
PhyPins = wiring.Signature(
    {
        "clock": In(1),
        "rx_control": In(2),
        "rx_data": In(8),
        "tx_control": Out(2),
        "tx_data": Out(8),
    }
)

# Each must pass through one register on its way to or from its pin, and the SDRAM's clock is the
# system clock inverted.
SdramPins = wiring.Signature(
    {
        "bank": Out(1),
        "address": Out(11),
        "ras_n": Out(1, init=1),
        "cas_n": Out(1, init=1),
        "we_n": Out(1, init=1),
        "data_out": Out(32),
        "drive": Out(1),
        "data_in": In(32),
    }
)


class FrameWriter(wiring.Signature):
    """Writes a frame in raster order, with no back-pressure.

    `start` begins a frame, and abandons one that was not committed. In later cycles `enable` picks
    the bytes of `data` to write, and writing blue moves on to the next pixel. `full` rises after
    the last one. Only `commit` lets the frame be shown. `busy` warns that a frame started now would
    be refused, or would replace one not yet shown; `dropped` pulses when either has happened.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "start": Out(1),
                "data": Out(24),
                "enable": Out(3),
                "commit": Out(1),
                "full": In(1),
                "busy": In(1),
                "dropped": In(1),
            }
        )


class PixelWriter(wiring.Signature):
    """Changes pixels anywhere in a picture that stays, and shows the changes at a `push`.

    `commit` pulses when a push has made a frame, and `dropped` too if that replaced one that was
    never shown. `idle` says that there is nothing to do until more is offered.
    """

    def __init__(self, panel: Panel) -> None:
        super().__init__(
            {
                "pixels": Out(stream.Signature(pixel_write_layout(panel))),
                "push": Out(stream.Signature(0)),
                "commit": In(1),
                "dropped": In(1),
                "idle": In(1),
            }
        )


class Settings(wiring.Signature):
    """What can be changed while running. It takes effect with the next upload, never within one.

    Words are scaled by (brightness + brightness // 128) / 256. `gain` has the chip's red, green
    and blue codes. A pulse on `changed` asks for that upload at once.
    """

    def __init__(self, panel: Panel, pattern: Pattern = Pattern.PICTURE) -> None:
        super().__init__(
            {
                "brightness": Out(8, init=panel.brightness),
                "pattern": Out(range(len(Pattern)), init=int(pattern)),
                "gain": Out(data.ArrayLayout(gain_width(panel), 3), init=written_gains(panel)),
                "changed": Out(1),
            }
        )


def pixel_write_layout(panel: Panel) -> data.StructLayout:
    """Red, green, blue and a white that adds to them. Indices count up by one until `last`."""
    return data.StructLayout(
        {
            "index": max(index_bits(panel.width * panel.height), BLOCK_BITS),
            "colours": data.ArrayLayout(8, 4),
            "enable": 4,
            "last": 1,
        }
    )


def grey_layout(lanes: int) -> data.ArrayLayout:
    """The red, green and blue word of each lane."""
    return data.ArrayLayout(data.ArrayLayout(16, 3), lanes)


def gain_width(panel: Panel) -> int:
    """The bits of the chip's gain code; 0 if it has none."""
    return max((write.gain_width for write in panel.writes), default=0)


def written_gains(panel: Panel) -> list[int]:
    """The red, green and blue codes of the panel file."""
    codes = [0, 0, 0]
    for write in panel.writes:
        for colour in range(3):
            if write.gain_lsb is not None and write.gain_colour in (None, colour):
                codes[colour] = write.words[colour] >> write.gain_lsb & (1 << write.gain_width) - 1
    return codes


def delayed(m: Module, value: Value, cycles: int, name: str, en: Any = 1) -> Value:
    """`value` after so many `cycles` with `en` high."""
    for stage in range(cycles):
        register = Signal(len(value), name=f"{name}_{stage}")
        with m.If(en):
            m.d.sync += register.eq(value)
        value = register
    return value


def square_wave(phase: Signal, period: int, *, high_first: bool) -> Value:
    """Both halves of one system clock of a 50% wave, for `phase` counting from 0 to period - 1."""
    halves = Cat(below(phase, (period + 1) // 2), below(phase, period // 2))
    return halves if high_first else ~halves


def below(value: Value, limit: int) -> Value:
    """`value < limit` as plain gates, which is smaller than the carry chain that `<` becomes."""
    result: Value = Const(0, 1)
    for bit in range(len(value)):
        result = ~value[bit] | result if limit >> bit & 1 else ~value[bit] & result
    return Const(1, 1) if limit >> len(value) else result
