"""An 8N1 UART that works on both clock edges, so that two system clocks a bit are enough."""

from fractions import Fraction
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

ByteStrobe = stream.Signature(8, always_ready=True)

UartPins = wiring.Signature({"rx": In(2, init=0b11), "tx": Out(2, init=0b11)})


def _table(index: Value, true_at: list[int]) -> Value:
    if len(index) > 7:  # at a low baud rate, where a table would be huge
        return index.matches(*true_at)
    return Const(sum(1 << i for i in true_at), 1 << len(index)).bit_select(index, 1)


class UartReceiver(wiring.Component):
    """`rx` has two samples a cycle, the earlier in bit 0.

    A byte is offered for one cycle, in the middle of its stop bit, and only if that bit is high.
    The payload then holds for more than a bit's time.
    """

    rx: In(2, init=0b11)
    o: Out(ByteStrobe)

    def __init__(self, clock_hz: int, baud: int) -> None:
        samples_per_bit = Fraction(2 * clock_hz, baud)
        # Counted from the first low sample, which is on average half a sample after the edge.
        self._middles = [int((bit + Fraction(1, 2)) * samples_per_bit) for bit in range(1, 10)]
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        *data_at, stop_at = self._middles
        count = Signal(range(stop_at // 2 + 1))
        running, late = Signal(), Signal()
        rx, earlier = Signal(2, init=0b11), Signal(init=1)
        m.d.sync += [rx.eq(self.rx), earlier.eq(rx[1])]

        # A byte that began in the second half of a cycle is read half a cycle behind.
        pair = Mux(late, Cat(earlier, rx[0]), rx)
        sample = Mux(_table(count, [at // 2 for at in self._middles if at % 2]), pair[1], pair[0])
        stopping = running & (count == stop_at // 2)
        m.d.sync += self.o.valid.eq(stopping & sample)
        # The next start bit may begin within the cycle in which the stop bit is read.
        with m.If(running & ~stopping):
            m.d.sync += count.eq(count + 1)
            with m.If(_table(count, [at // 2 for at in data_at])):
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], sample))
        with m.Else():
            early = earlier & ~rx[0]
            m.d.sync += [running.eq(early | rx[0] & ~rx[1]), late.eq(~early), count.eq(early)]
        return m


class UartTransmitter(wiring.Component):
    """`tx` has two levels a cycle, the earlier in bit 0. A byte is taken once it has been sent."""

    i: In(stream.Signature(8))
    tx: Out(2, init=0b11)

    def __init__(self, clock_hz: int, baud: int) -> None:
        self._edges = [round(Fraction(2 * clock_hz * bit, baud)) for bit in range(11)]
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        *edges, end = self._edges
        count = Signal(range(end // 2 + 1))
        bit = Signal(4)
        level = Cat(Const(0, 1), self.i.payload, Const(-1, 7)).bit_select(bit, 1)

        m.d.comb += self.i.ready.eq(count == end // 2)
        with m.If(self.i.valid & ~self.i.ready):
            m.d.sync += [count.eq(count + 1), self.tx[0].eq(self.tx[1])]
            with m.If(_table(count, [at // 2 for at in edges])):
                m.d.sync += [bit.eq(bit + 1), self.tx[1].eq(level)]
                with m.If(_table(count, [at // 2 for at in edges if at % 2 == 0])):
                    m.d.sync += self.tx[0].eq(level)
        with m.Else():
            m.d.sync += [count.eq(0), bit.eq(0), self.tx.eq(0b11)]
        return m
