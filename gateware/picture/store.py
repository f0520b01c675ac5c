"""The frame store: pictures as they came, kept apart from frames that are still arriving."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from spwm.spec.errors import InputError
from spwm.spec.plan import Plan

from ..ports import FrameWriter


class PixelMemory(wiring.Component):
    """A single-port memory of 24-bit pixels, red lowest, with a write enable for each byte.

    `read_data` is valid in the cycle after one with no write, and may be anything otherwise. A
    board may supply another component with this signature.
    """

    def __init__(self, depth: int, init: Iterable[int] = ()) -> None:
        self.memory = Memory(shape=24, depth=depth, init=init)
        super().__init__(
            {
                "addr": In(range(depth)),
                "write_data": In(24),
                "write_enable": In(3),
                "read_data": Out(24),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.memory = self.memory
        write, read = self.memory.write_port(granularity=8), self.memory.read_port()
        m.d.comb += [
            write.addr.eq(self.addr),
            write.data.eq(self.write_data),
            write.en.eq(self.write_enable),
            read.addr.eq(self.addr),
            read.en.eq(~self.write_enable.any()),
            self.read_data.eq(read.data),
        ]
        return m


MemoryFactory = Callable[[int], Any]


class FrameStore(wiring.Component):
    """Holds two frames where they fit, and otherwise one, for the chips hold the one on show.

    A reader pulses `lock`, which it may do only while `lockable`, and the frame then stays as it
    is until `reading` falls. `read_data` follows `read_addr` by a cycle, if `read_ready` was high:
    writes go first. `valid` says that there is a whole frame to read, `fresh` that it has not been
    read yet, and `spoilt` that the only frame has been partly overwritten.

    With two frames, one that arrives replaces one that waits. With one frame it is refused while
    the store is busy. It is also refused if the chips have no SRAM, for they are read from nearly
    all the time and a steady stream would otherwise replace every frame before its turn.
    """

    def __init__(
        self, plan: Plan, memory: MemoryFactory, picture: NDArray[np.uint8] | None = None
    ) -> None:
        self._plan = plan
        depth = plan.frame_words * (1 + plan.double_buffered)
        if picture is None:
            self.memory = memory(depth)
        else:
            self.memory = PixelMemory(depth, pack_picture(picture, plan))
        super().__init__(
            {
                "write": In(FrameWriter()),
                "lock": In(1),
                "reading": In(1),
                "lockable": Out(1),
                "valid": Out(1, init=picture is not None),
                "fresh": Out(1),
                "spoilt": Out(1),
                "writing": Out(1),
                "read_addr": In(range(plan.frame_words)),
                "read_ready": Out(1),
                "read_data": Out(24),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, write = self._plan.panel, self.write
        m.submodules.memory = memory = self.memory

        write_addr = Signal.like(self.read_addr, reset_less=True)
        admit, admitted = Signal(), Signal()
        with m.If(write.start):
            m.d.sync += [write_addr.eq(0), write.full.eq(0), admitted.eq(admit)]
        with m.Elif(write.enable[2]):
            # Counting up, the first address with all the ones of the last is the last.
            last = panel.width * panel.height - 1
            m.d.sync += write_addr.eq(write_addr + 1)
            m.d.sync += write.full.eq(write_addr & last == last)
        commit = write.commit & admitted
        with m.If(write.commit & ~admitted):
            m.d.comb += write.dropped.eq(1)
        with m.If(self.lock):
            m.d.sync += self.fresh.eq(0)

        front = Signal(int(self._plan.double_buffered))
        if self._plan.double_buffered:
            waiting = Signal()
            m.d.comb += [
                admit.eq(1 if panel.chip.sram else ~waiting),
                write.busy.eq(waiting | self.fresh),
                self.lockable.eq(~waiting),
            ]
            with m.If(commit):
                m.d.sync += waiting.eq(1)
            with m.Elif(waiting & ~self.reading):
                m.d.sync += [front.eq(~front), waiting.eq(0), self.fresh.eq(1), self.valid.eq(1)]
                m.d.comb += write.dropped.eq(self.fresh)
            with m.Elif(waiting & write.start & admit):
                m.d.sync += waiting.eq(0)
                m.d.comb += write.dropped.eq(1)
        else:
            m.d.comb += [
                write.busy.eq(self.reading | self.fresh),
                admit.eq(~write.busy),
                self.lockable.eq(~write.start),
            ]
            with m.If(write.start & admit):
                m.d.sync += [self.valid.eq(0), self.spoilt.eq(1)]
            with m.If(commit):
                m.d.sync += [self.valid.eq(1), self.spoilt.eq(0), self.fresh.eq(1)]

        writing = write.enable.any()
        m.d.comb += [
            self.writing.eq(writing),
            self.read_ready.eq(~writing),
            memory.addr.eq(Mux(writing, Cat(write_addr, ~front), Cat(self.read_addr, front))),
            memory.write_data.eq(write.data),
            memory.write_enable.eq(Mux(admitted, write.enable, 0)),
            self.read_data.eq(memory.read_data),
        ]
        return m


def pack_picture(picture: NDArray[np.uint8], plan: Plan) -> list[int]:
    """A word for each pixel, red lowest."""
    shape = (plan.panel.height, plan.panel.width, 3)
    if picture.shape != shape or picture.dtype != np.uint8:
        raise InputError(
            f"the picture is {picture.dtype} of shape {picture.shape}, not uint8 of shape {shape}",
            "fit it to the panel with spwm.host.load_picture.",
        )
    return [int(word) for word in picture.reshape(-1, 3).astype(np.uint32) @ [1, 1 << 8, 1 << 16]]
