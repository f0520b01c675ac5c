"""Formats that keep each channel by itself, as the times at which it changes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .source import Sink, Ticks, damaged

BLOCK_EDGES = 1 << 15  # of a channel


def merge_edges(
    channels: Sequence[Iterator[Ticks]], first_levels: Sequence[int], span: range, sink: Sink
) -> None:
    """Gives `sink` the levels of all channels over `span`. Each gives its edges a block at once."""
    level = sum(bit << place for place, bit in enumerate(first_levels))
    sink(np.array([span.start]), np.array([level], np.uint64), 0)
    blocks = [_in_order(channel, span) for channel in channels]
    held = [np.empty(0, np.int64) for _ in blocks]
    while True:
        held = [
            edges if len(edges) else next(more, edges)
            for edges, more in zip(held, blocks, strict=True)
        ]
        if not any(map(len, held)):
            break
        # Every channel is known as far as the block that ends first.
        until = min(int(edges[-1]) for edges in held if len(edges))
        counts = [edges.searchsorted(until, "right") for edges in held]
        ticks = np.concatenate([edges[:count] for edges, count in zip(held, counts, strict=True)])
        held = [edges[count:] for edges, count in zip(held, counts, strict=True)]
        order = ticks.argsort(kind="stable")
        flips = (np.uint64(1) << np.arange(len(held), dtype=np.uint64)).repeat(counts)
        levels = np.bitwise_xor.accumulate(flips[order]) ^ np.uint64(level)
        level = int(levels[-1])
        sink(ticks[order], levels, (until - span.start) / max(span.stop - span.start, 1))
    sink(np.array([span.stop]), np.array([level], np.uint64), 1)


def _in_order(blocks: Iterator[Ticks], span: range) -> Iterator[Ticks]:
    last = span.start
    for edges in filter(len, blocks):
        if (np.diff(edges, prepend=last, append=span.stop) < 0).any():
            raise damaged("a channel's edges are out of order")
        last = int(edges[-1])
        yield edges
