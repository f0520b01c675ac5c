"""A network card's frame store: a picture that stays, and changes only at a push.

Senders leave out what has not changed, so two frames can't simply swap places, and there is no time
to copy one. Instead frames share the blocks in which they agree, and a block is copied when it is
first written to.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from spwm.spec.panel import Panel
from spwm.spec.plan import Plan
from spwm.spec.store import BLOCK_BITS, BLOCK_PIXELS

from ..ports import PixelWriter, delayed, pixel_write_layout
from .copies import BLACK, Change, CopyTable
from .memories import Access, BlockRam, SdramController
from .store import pack_picture

_Word = data.StructLayout({"colours": data.ArrayLayout(8, 4), "enable": 4})
_WAITING_WORDS, _WAITING_CHANGES = 512, 16


class PixelReader(wiring.Signature):
    """Each place gets a `pixel`, in order, with a pulse on `valid`: black unless `present`.

    Reading goes before writing while it is `urgent`.
    """

    def __init__(self, panel: Panel) -> None:
        place = data.StructLayout({"index": pixel_write_layout(panel)["index"].shape, "present": 1})
        super().__init__(
            {
                "places": Out(stream.Signature(place)),
                "urgent": Out(1),
                "pixel": In(24),
                "valid": In(1),
            }
        )


class BlockStore(wiring.Component):
    """From `lock` until the next, `read` gives the frame that had last been pushed.

    The picture begins as `picture`, or black, and there is always a frame to read. The other ports
    are `FrameStore`'s. `memory` is an `SdramController` or a `BlockRam`.
    """

    def __init__(self, plan: Plan, picture: NDArray[np.uint8] | None = None) -> None:
        assert plan.store is not None
        store, pixels = plan.store, []
        if picture is not None:
            plan.require_a_picture()
            pixels = pack_picture(picture, plan)
        self.memory = (
            SdramController(store.bank_mask) if store.in_sdram else BlockRam(store.blocks, pixels)
        )
        self._table = CopyTable(store, filled=bool(pixels))
        super().__init__(
            {
                "write": In(PixelWriter(plan.panel)),
                "read": In(PixelReader(plan.panel)),
                "lock": In(1),
                "lockable": Out(1, init=1),
                "valid": Out(1, init=1),
                "fresh": Out(1),
                "spoilt": Out(1),
                "writing": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.memory = self.memory
        m.submodules.table = table = self._table
        m.submodules.words = words = SyncFIFOBuffered(width=_Word.size, depth=_WAITING_WORDS + 1)
        m.submodules.changes = changes = SyncFIFOBuffered(
            width=Change.size, depth=_WAITING_CHANGES + 1
        )
        m.d.comb += [
            table.changes.payload.eq(changes.r_data),
            table.changes.valid.eq(changes.r_rdy),
            changes.r_en.eq(table.changes.ready),
            table.lock.eq(self.lock),
            self.fresh.eq(table.fresh),
            self.writing.eq(table.moves.valid),
            self.write.commit.eq(table.commit),
            self.write.dropped.eq(table.commit & table.fresh),
            self.write.idle.eq((changes.level == 0) & ~table.moves.valid & self.memory.port.awake),
        ]
        self._gather(m, words, changes)
        self._move(m, words, self._look_up(m))
        return m

    def _gather(self, m: Module, words: SyncFIFOBuffered, changes: SyncFIFOBuffered) -> None:
        """Queues the pixels, and behind those of each block a change.

        Part of a block takes twice as long to write as all of it. So a packet that ends in
        mid-block leaves the change open, for the next may go on from there.
        """
        pixels, push, pixel = self.write.pixels, self.write.push, self.write.pixels.payload
        word, change = pixel.index[:BLOCK_BITS], Change(changes.w_data)
        within, first, whole = Signal(), Signal(BLOCK_BITS), Signal()
        latest = Signal.like(pixel.index)
        taken = pixels.valid & pixels.ready
        whole_so_far = Mux(within, whole, word == 0) & pixel.enable.all()
        m.d.comb += [
            words.w_data.eq(Cat(pixel.colours, pixel.enable)),
            words.w_en.eq(taken),
            change.first.eq(Mux(within, first, word)),
        ]
        with m.If(taken):
            m.d.sync += [within.eq(~word.all()), first.eq(change.first), whole.eq(whole_so_far)]
            m.d.sync += latest.eq(pixel.index)
        with m.FSM():
            with m.State("Gather"):
                m.d.comb += [
                    pixels.ready.eq(words.w_rdy & changes.w_rdy),
                    push.ready.eq(changes.w_rdy & ~pixels.valid),
                    Cat(change.last, change.block).eq(pixel.index),
                    change.whole.eq(whole_so_far),
                    change.push.eq(~pixels.valid),
                    changes.w_en.eq(taken & word.all() | push.valid & push.ready),
                ]
                with m.If(taken & pixel.last & ~word.all()):
                    m.next = "Open"
            with m.State("Open"):
                with m.If(pixels.valid & (pixel.index == latest + 1)):
                    m.next = "Gather"
                with m.Elif(pixels.valid | push.valid):
                    m.next = "Close"
            with m.State("Close"):
                m.d.comb += [Cat(change.last, change.block).eq(latest), changes.w_en.eq(1)]
                with m.If(changes.w_rdy):
                    m.d.sync += within.eq(0)
                    m.next = "Gather"

    def _look_up(self, m: Module) -> Any:
        """A stream of the accesses that the reader needs."""
        table, places = self._table, self.read.places
        reads = stream.Signature(Access).create()
        place, looking = Signal.like(places.payload), Signal()
        m.d.comb += [
            table.shown_block.eq(places.payload.index[BLOCK_BITS:]),
            table.shown_en.eq(~looking),
            places.ready.eq(~looking & ~table.locking),
        ]
        with m.If(reads.ready):
            m.d.sync += reads.valid.eq(0)
        with m.If(~looking):
            m.d.sync += [looking.eq(places.valid & places.ready), place.eq(places.payload)]
        with m.Elif(~reads.valid):
            m.d.sync += [
                looking.eq(0),
                reads.valid.eq(1),
                reads.payload.copy.eq(Mux(place.present, table.shown_copy, BLACK)),
                reads.payload.block.eq(place.index[BLOCK_BITS:]),
                reads.payload.word.eq(place.index),
            ]
        return reads

    def _move(self, m: Module, words: SyncFIFOBuffered, reads: Any) -> None:
        """Shares the memory out. Only whole blocks are written, so part of one is read first."""
        port, moves = self.memory.port, self._table.moves
        move, access = moves.payload, self.memory.port.access
        m.submodules.old = old = Memory(shape=32, depth=BLOCK_PIXELS, init=())
        old_in, old_out = old.write_port(), old.read_port(domain="comb")
        asked, has_old = Signal(), Signal()

        readers_turn = ~moves.valid | self.read.urgent & reads.valid
        with m.If(readers_turn):
            m.d.comb += [access.valid.eq(reads.valid), access.payload.eq(reads.payload)]
            m.d.comb += reads.ready.eq(access.ready)
        with m.Else():
            write = move.change.whole | has_old
            m.d.comb += [
                access.valid.eq(~asked),
                access.payload.copy.eq(Mux(write, move.new, move.old)),
                access.payload.block.eq(move.change.block),
                access.payload.whole.eq(1),
                access.payload.write.eq(write),
            ]
        current = Signal(Access)
        with m.If(access.valid & access.ready):
            m.d.sync += current.eq(access.payload)
            with m.If(~readers_turn):
                m.d.sync += asked.eq(1)

        token = Cat(port.step & ~current.write, current.whole, current.copy == BLACK)
        arrives, for_move, black = delayed(m, token, self.memory.latency, "reading")
        word, for_reader = Signal(data.ArrayLayout(8, 4), reset_less=True), Signal()
        m.d.sync += [
            word.eq(Mux(black, 0, port.read_data)),
            old_in.en.eq(arrives & for_move),
            for_reader.eq(arrives & ~for_move),
            self.read.valid.eq(for_reader),
        ]
        for colour in range(3):
            total = word[colour] + word[3]
            m.d.sync += self.read.pixel.word_select(colour, 8).eq(Mux(total[8], 255, total))
        m.d.comb += old_in.data.eq(word)
        with m.If(old_in.en):
            m.d.sync += old_in.addr.eq(old_in.addr + 1)
            with m.If(old_in.addr.all()):
                m.d.sync += [has_old.eq(1), asked.eq(0)]

        new = _Word(words.r_data)
        changed = (old_out.addr >= move.change.first) & (old_out.addr <= move.change.last)
        for colour in range(4):
            kept = old_out.data.word_select(colour, 8)
            byte = Mux(changed & new.enable[colour], new.colours[colour], kept)
            m.d.comb += port.write_data.word_select(colour, 8).eq(byte)
        with m.If(port.step & current.write):
            m.d.comb += [words.r_en.eq(changed), moves.ready.eq(port.last)]
            m.d.sync += old_out.addr.eq(old_out.addr + 1)
            with m.If(port.last):
                m.d.sync += [has_old.eq(0), asked.eq(0)]
