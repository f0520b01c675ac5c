"""What is where in the words that go into the bench and come out of it."""

from __future__ import annotations

from itertools import accumulate

from spwm.sim.trace import WORD_BITS
from spwm.spec.panel import Panel

# Where a pin has two bits, bit 0 is the first half of the clock.
RX_BITS = 2  # of the sampled word, in which the SDO returns follow
# The first observed word, from bit 0 up. The last two are a card's.
_WIDTHS = {"dclk": 2, "gclk": 2, "le": 1, "addr": 5, "tx": 2}
_WIDTHS |= dict.fromkeys(("diagnosing", "busy", "frame", "pending", "sending"), 1)
OFFSETS = dict(zip(_WIDTHS, accumulate(_WIDTHS.values(), initial=0), strict=False))


def control_mask(*names: str) -> int:
    return sum((1 << _WIDTHS[name]) - 1 << OFFSETS[name] for name in names)


def sdi_words(panel: Panel) -> slice:
    """They come in pairs. A card's next word has the rules of its SDRAM that were broken."""
    return slice(1, 1 + 2 * -(-panel.data_pins // (2 * WORD_BITS)))
