"""The command sequencer: plays the plan's microcode as a stream of beats."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from spwm.spec.microcode import Condition, Microcode, Word
from spwm.spec.positions import index_bits

from ..ports import BeatLayout

Conditions = data.StructLayout({condition.name.lower(): 1 for condition in Condition})

_BLOCK_RAM = {"ram_style": "block"}
_PAGE_BITS = 4  # Words are stored in pages of 16 beats, so that those of 48 need no padding.


class Sequencer(wiring.Component):
    """Offers a beat in every cycle, from the third after reset.

    Instructions and words are in block RAM, which costs no logic cells. Each instruction holds the
    addresses of both its successors, so there is no program counter. The rotation and the
    burst are counted here, so their conditions are ignored, as is `conditions.not_uploading`.
    """

    o: Out(stream.Signature(BeatLayout))
    conditions: In(Conditions)

    def __init__(self, microcode: Microcode) -> None:
        self._microcode = microcode
        self._pages_per_word = microcode.word_bits >> _PAGE_BITS
        self._turns = max(len(each.variants) for each in microcode.instructions)
        self._words, self.instructions = self._lay_out()
        # The state is open to the proofs, whose invariants speak of it.
        self.fetch = self.instructions.read_port()
        self.bit = Signal(range(microcode.word_bits))
        self.repeats = Signal.like(self.fetch.data.repeats)
        self.turn = Signal(range(self._turns))
        self.tally = Signal(range(max(microcode.burst, 1)))
        self.started, self.finishing, self.branching = Signal(), Signal(), Signal()
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        microcode, turns = self._microcode, self._turns
        fetch, bit, repeats, turn = self.fetch, self.bit, self.repeats, self.turn
        started, finishing, branching = self.started, self.finishing, self.branching

        m.submodules.instructions = self.instructions
        instruction = fetch.data

        # Only the fields in use are stored, so the logic behind the rest folds away.
        beats = [beat for word in self._words for beat in word]
        used = data.StructLayout(
            {
                name: field.shape
                for name, field in BeatLayout
                if any(getattr(beat, name) for beat in beats)
            }
        )
        table = [{name: getattr(beat, name) for name, _ in used} for beat in beats]
        m.submodules.words = rom = Memory(
            shape=used, depth=len(table), init=table, attrs=_BLOCK_RAM
        )
        read = rom.read_port()
        for name, _ in used:
            m.d.comb += self.o.payload[name].eq(read.data[name])

        taken = self.o.valid & self.o.ready
        with m.If(taken & self.o.payload.tally):
            m.d.sync += self.tally.eq(Mux(self.tally == microcode.burst - 1, 0, self.tally + 1))
        with m.If(taken & self.o.payload.rotate):
            m.d.sync += turn.eq(Mux(turn == turns - 1, 0, turn + 1))
        conditions = Signal(Conditions)
        m.d.comb += [
            conditions.eq(self.conditions),
            conditions.mid_rotation.eq(turn != 0),
            conditions.mid_burst.eq(self.tally != 0),
            conditions.not_uploading.eq(~self.conditions.uploading),
        ]

        # An instruction lasts at least 16 cycles, so these two can be registered.
        m.d.sync += finishing.eq(repeats == instruction.repeats)
        tests = (
            instruction.condition[name] & conditions[name]
            for name, _ in instruction.condition.shape()
        )
        m.d.sync += branching.eq(Cat(tests).any())

        advance = started & (~self.o.valid | self.o.ready)
        last_bit = bit == microcode.word_bits - 1
        page = instruction.page + Mux(instruction.rotating, turn * self._pages_per_word, 0)
        m.d.sync += [started.eq(1), self.o.valid.eq(started)]
        m.d.comb += [
            read.addr.eq(Cat(bit[:_PAGE_BITS], page + bit[_PAGE_BITS:])),
            read.en.eq(advance),
            fetch.en.eq(~started | advance & last_bit & finishing),
        ]
        with m.If(started):
            m.d.comb += fetch.addr.eq(Mux(branching, instruction.target, instruction.following))
        with m.If(advance):
            m.d.sync += bit.eq(Mux(last_bit, 0, bit + 1))
            with m.If(last_bit):
                m.d.sync += repeats.eq(Mux(finishing, 0, repeats + 1))
        return m

    def _lay_out(self) -> tuple[list[Word], Memory]:
        """The different words, each instruction's variants in a row, and the instructions."""
        microcode = self._microcode
        words: list[Word] = []
        addresses: dict[tuple[Word, ...], int] = {}
        tested = [c for c in Condition if any(i.condition is c for i in microcode.instructions)]
        entries = []
        for index, instruction in enumerate(microcode.instructions):
            if instruction.variants not in addresses:
                addresses[instruction.variants] = len(words)
                words += instruction.variants
            following = instruction.following
            entries.append(
                {
                    "page": addresses[instruction.variants] * self._pages_per_word,
                    "rotating": len(instruction.variants) > 1,
                    "repeats": instruction.count - 1,
                    "condition": {c.name.lower(): c is instruction.condition for c in tested},
                    "target": microcode.labels[instruction.target] if instruction.target else 0,
                    "following": microcode.labels[following] if following else index + 1,
                }
            )
        layout = data.StructLayout(
            {
                "page": index_bits(len(words) * self._pages_per_word),
                "rotating": 1,
                "repeats": index_bits(max(each.count for each in microcode.instructions)),
                "condition": data.StructLayout({c.name.lower(): 1 for c in tested}),
                "target": index_bits(len(entries)),
                "following": index_bits(len(entries)),
            }
        )
        return words, Memory(shape=layout, depth=len(entries), init=entries, attrs=_BLOCK_RAM)
