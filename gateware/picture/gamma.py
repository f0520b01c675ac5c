"""From an 8-bit value to a grey word: the gamma curve, the brightness and the chip's depth."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from spwm.spec.panel import Panel


class Gamma(wiring.Component):
    """Looks up `value` when `en` is high, and scales it by `scale` / 256.

    `word` follows two cycles later and then holds. It is cut to the chip's depth.
    """

    en: In(1)
    value: In(8)
    scale: In(range(257))
    word: Out(16)

    def __init__(self, panel: Panel) -> None:
        self._words = panel.grey_words()
        spare = 16 - panel.mode.depth
        self._mask = 0xFFFF >> spare << (spare if panel.align == "left" else 0)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.table = table = Memory(shape=16, depth=256, init=self._words)
        port = table.read_port()
        product = Signal(24, reset_less=True)
        m.d.sync += product.eq(port.data * self.scale)
        m.d.comb += [
            port.addr.eq(self.value),
            port.en.eq(self.en),
            self.word.eq(product[8:] & self._mask),
        ]
        return m
