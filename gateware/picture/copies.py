"""Which copy of each block belongs to which frame."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from spwm.spec.store import BLOCK_BITS, TABLE_ROW_BITS, Store

from .memories import Access

BLACK = 0  # the copy of a block that has never been written

# Words `first` to `last` of a block are to change, `whole` if that is all of it. Or else a `push`.
Change = data.StructLayout(
    {"block": Access["block"].shape, "first": BLOCK_BITS, "last": BLOCK_BITS, "whole": 1, "push": 1}
)
# The change is made to copy `old`, and the result goes to copy `new`.
Move = data.StructLayout({"change": Change, "old": 2, "new": 2})

_Row = data.ArrayLayout(2, 1 << TABLE_ROW_BITS)


class CopyTable(wiring.Component):
    """Three frames share the copies: the draft, the one last pushed, and the one being shown.

    Each change becomes a move that leaves the last two as they are. A push makes the draft the
    pushed frame, once the moves before it have been taken, and raises `fresh`. `lock` makes that
    the one being shown, by the time that `locking` falls. Either takes a clock for eight blocks.

    `shown_copy` is that of `shown_block`, a cycle after one with `shown_en` high. With `filled`,
    all frames begin as the first copy.
    """

    changes: In(stream.Signature(Change))
    moves: Out(stream.Signature(Move))
    lock: In(1)
    locking: Out(1)
    fresh: Out(1)
    commit: Out(1)
    shown_block: In(Access["block"].shape)
    shown_en: In(1)
    shown_copy: Out(2)

    def __init__(self, store: Store, filled: bool) -> None:
        self._rows, self._filled = store.table_rows, filled
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        change, move = self.changes.payload, self.moves.payload
        rows = [[int(self._filled)] * _Row.length] * self._rows
        tables = [Memory(shape=_Row, depth=self._rows, init=rows) for _ in range(3)]
        m.submodules.draft, m.submodules.pushed, m.submodules.shown = tables

        lookup, entry = tables[-1].read_port(), Signal(TABLE_ROW_BITS)
        m.d.comb += [
            lookup.addr.eq(self.shown_block[TABLE_ROW_BITS:]),
            lookup.en.eq(self.shown_en),
            self.shown_copy.eq(lookup.data[entry]),
        ]
        with m.If(self.shown_en):
            m.d.sync += entry.eq(self.shown_block)

        row, last_row = Signal(range(self._rows)), Signal(range(self._rows))
        readers = [table.read_port() for table in tables]
        draft, pushed, shown = writers = [table.write_port() for table in tables]
        m.d.sync += [last_row.eq(row), pushed.en.eq(0), shown.en.eq(0)]
        m.d.comb += [reader.addr.eq(row) for reader in readers]
        m.d.comb += [writer.addr.eq(last_row) for writer in writers]
        m.d.comb += [
            writer.data.eq(readers[max(at - 1, 0)].data) for at, writer in enumerate(writers)
        ]

        own = change.block[:TABLE_ROW_BITS]
        old, in_pushed, in_shown = copies = [Signal(2, name=f"copy_{at}") for at in range(3)]
        m.d.sync += [
            copy.eq(reader.data[own]) for copy, reader in zip(copies, readers, strict=True)
        ]

        def free(copy: Any) -> Any:
            return (copy != in_pushed) & (copy != in_shown)

        new = Mux((old != BLACK) & free(old), old, Mux(free(1), 1, Mux(free(2), 2, 3)))

        with m.If(self.moves.ready):
            m.d.sync += self.moves.valid.eq(0)
        with m.If(self.lock & self.fresh):
            m.d.sync += self.locking.eq(1)
        with m.FSM():
            with m.State("Idle"):
                m.d.sync += row.eq(0)
                with m.If(self.locking):
                    m.next = "Lock"
                with m.Elif(self.changes.valid & ~change.push):
                    m.d.sync += row.eq(change.block[TABLE_ROW_BITS:])
                    m.next = "Read"
                with m.Elif(self.changes.valid & ~self.moves.valid):
                    m.next = "Push"
            with m.State("Read"):
                m.next = "Pick"
            with m.State("Pick"):
                m.next = "Move"
            with m.State("Move"):
                m.d.comb += draft.data[own].eq(new)
                with m.If(~self.moves.valid | self.moves.ready):
                    m.d.comb += [draft.en.eq(1), self.changes.ready.eq(1)]
                    m.d.sync += [move.change.eq(change), move.old.eq(old), move.new.eq(new)]
                    m.d.sync += self.moves.valid.eq(1)
                    m.next = "Idle"
            for name, writer in (("Push", pushed), ("Lock", shown)):
                with m.State(name):
                    m.d.sync += [row.eq(row + 1), writer.en.eq(1)]
                    with m.If(row == self._rows - 1):
                        m.next = f"{name} ends"
            with m.State("Push ends"):
                m.d.comb += [self.commit.eq(1), self.changes.ready.eq(1)]
                m.d.sync += self.fresh.eq(1)
                m.next = "Idle"
            with m.State("Lock ends"):
                m.d.sync += [self.fresh.eq(0), self.locking.eq(0)]
                m.next = "Idle"
        return m
