"""A network card's frame store: where its pixels go, and how long they take to move.

The picture is cut into blocks, and the memory has three copies of each. The chips take pixels in an
order of their own, so each is read alone. That opens and closes a row of the SDRAM, which is
quicker if the last pixel came from the other bank.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .panel import Panel

CLOCK_HZ = 60_000_000  # at which this SDRAM is known to work on these cards
MAX_PIXELS = 1 << 18  # three copies of which fit the smallest SDRAM
FREE_BITS = 30 * 16_384  # of block RAM, beside what every card needs
BLOCK_BITS = 5
BLOCK_PIXELS = 1 << BLOCK_BITS
COPIES = 3
TABLE_ROW_BITS = 3  # a row of the table of copies covers eight blocks
REFRESH_CLOCKS = 900  # 15 us

_OTHER_BANK_CLOCKS, _SAME_BANK_CLOCKS = 3, 5  # from one read to the next
_BLOCK_WRITE_CLOCKS = BLOCK_PIXELS + 6
_REFRESH_PAUSE_CLOCKS = 10
_START_CLOCKS = 100  # a block that is being written, and the depth of the pipeline
_LEAST_QUEUE = 512


@dataclass(frozen=True)
class Store:
    in_sdram: bool  # else in block RAM
    blocks: int
    bank_mask: int  # the parity of these bits of a block's number is its bank. It has bit 0
    chunk: int  # the pixels that must be at hand before the first of them may go to the chips
    read_clocks: int  # for a whole frame
    write_clocks: int
    start_clocks: int  # from the start of an upload until two chunks are at hand

    @property
    def table_rows(self) -> int:
        return _table_rows(self.blocks)

    @property
    def queue(self) -> int:
        """How many pixels are read ahead."""
        return _queue(self.chunk)

    @property
    def queue_bits(self) -> int:
        """The block RAM that they take, beyond what every card has."""
        return _queue_bits(self.chunk)


def can_wait(panel: Panel) -> bool:
    """Whether the chips' words may come late. If not, reading them goes before writing."""
    return panel.chip.sram and not panel.timing.gclk_from_dclk


def steady_fetch_clocks(panel: Panel) -> int:
    """The clocks in which a word of every lane is sure to be read, when reading goes first."""
    return (_SAME_BANK_CLOCKS + 1) * panel.lanes


def plan_store(panel: Panel, table_bits: int) -> Store:
    """`table_bits` is the block RAM that the pixel map takes."""
    blocks = -(-panel.width * panel.height // BLOCK_PIXELS)
    # A DCLK that runs on would shift junk in between the words of one latch.
    chunk = panel.lanes * (panel.chips_per_chain if panel.chip.steady_dclk else 1)
    # Block RAM comes in depths of 512 words.
    store_bits = 32 * (-(-COPIES * blocks * BLOCK_PIXELS // 512) * 512)
    in_sdram = store_bits + table_bits + _queue_bits(chunk) > FREE_BITS

    order = _blocks_as_read(panel)
    masks = [1 | 1 << bit for bit in range(blocks.bit_length())] + [(1 << blocks.bit_length()) - 1]
    changes, counts = np.unique(order[1:] ^ order[:-1], return_counts=True)
    same = {mask: int(counts[np.bitwise_count(changes & mask) % 2 == 0].sum()) for mask in masks}
    mask = min(masks, key=same.__getitem__)
    reads = _OTHER_BANK_CLOCKS * len(order)
    reads += (_SAME_BANK_CLOCKS - _OTHER_BANK_CLOCKS) * same[mask] * in_sdram
    return Store(
        in_sdram,
        blocks,
        mask,
        chunk,
        read_clocks=_with_refresh(reads),
        write_clocks=_with_refresh(blocks * _BLOCK_WRITE_CLOCKS),
        start_clocks=_START_CLOCKS + _table_rows(blocks) + _SAME_BANK_CLOCKS * 2 * chunk,
    )


def _blocks_as_read(panel: Panel) -> NDArray[np.int64]:
    """The block of each output, by line, channel, chip and lane. One with no LED reads block 0."""
    x, y = panel.pixel_map.x.astype(np.int64), panel.pixel_map.y.astype(np.int64)
    blocks = np.where(x >= 0, y * panel.width + x >> BLOCK_BITS, 0)
    return blocks.reshape(panel.lanes, panel.scan, -1, 16).transpose(1, 3, 2, 0).ravel()


def _with_refresh(clocks: int) -> int:
    return clocks * REFRESH_CLOCKS // (REFRESH_CLOCKS - _REFRESH_PAUSE_CLOCKS)


def _table_rows(blocks: int) -> int:
    return -(-blocks >> TABLE_ROW_BITS)


def _queue(chunk: int) -> int:
    return max(_LEAST_QUEUE, 1 << (2 * chunk - 1).bit_length())


def _queue_bits(chunk: int) -> int:
    return 32 * (_queue(chunk) - _LEAST_QUEUE)
