"""The benchmark's parts on network cards. The simulations are those of the tests, at full size."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator

import numpy as np

from spwm.platforms import build
from spwm.spec import Plan
from tests import ethernet
from tests.gateware.network.faults import run_faults
from tests.gateware.network.rig import CardRig, card_plan

Row = tuple[str, str] | tuple[str, str, str, bool]

B, E = "colorlight-5a-75b-v8", "colorlight-5a-75e-v8"
SIXTEEN = {"chip": "MBI5153", "width": 128, "height": 64, "scan": 32, "chain": 2, "parallel": 8}
TURNED = {**SIXTEEN, "wall": {"columns": 8, "ports_across": 4, "rotate": 90}}
VENDORS = {**SIXTEEN, "width": 64, "chain": 3, "parallel": 16}
FRAMES = 8


def card() -> Iterator[Row]:
    """Different frames in line-rate bursts, 60 a second, from the PHY's pins to the chips."""
    for name, board, settings, by_rows in (
        ("5A-75B, sixteen 128x64 MBI5153, DDP", B, SIXTEEN, False),
        ("The same, Colorlight's protocol", B, SIXTEEN, True),
        ("The same as a wall of turned panels, DDP", B, TURNED, False),
        ("The same with FM6373, DDP", B, {**SIXTEEN, "chip": "FM6373"}, False),
        ("5A-75E, forty-eight 64x64 MBI5153, DDP", E, VENDORS, False),
    ):
        plan = card_plan(settings, board, sdram=False)
        shown, lost, delay = _stream(plan, by_rows)
        yield (
            f"{name}: {plan.panel.width * plan.panel.height:,} pixels",
            f"{shown} of {FRAMES} exact, {lost} packets lost, on show after {delay * 1e3:.1f} ms "
            f"at most; planned for {plan.path_frame_rate_hz:.0f} frames/s",
            "all, none, 20 ms",
            shown == FRAMES and not lost and delay < 0.02,
        )


def _stream(plan: Plan, by_rows: bool) -> tuple[int, int, float]:
    rig = CardRig(plan, hasty=False)
    pictures = [rig.picture(seed) for seed in range(FRAMES)]
    began, ends, packets = rig.board.seconds, [], 0
    for index, picture in enumerate(pictures):
        frames = ethernet.rows(picture) if by_rows else ethernet.ddp_frame(picture)
        packets += len(frames)
        rig.board.phy.pause_until(began + index / 60)
        rig.send(*frames, *[ethernet.show()] * by_rows)
        ends.append(rig.board.seconds)
    rig.settle()
    rig.assert_sound()
    times: dict[bytes, float] = {}
    for words, at in zip(rig.shown, rig.times, strict=True):
        times.setdefault(words.astype(np.int64).tobytes(), at)
    keys = [rig.words_of(picture).tobytes() for picture in pictures]
    delays = [times[key] - end for key, end in zip(keys, ends, strict=True) if key in times]
    return len(delays), packets - rig.counters()["pixel_packets"], max(delays)


def card_timing() -> Iterator[Row]:
    """Builds at speed grade 6, on three seeds."""
    for name, plan in {
        "5A-75B v8, 131,072 pixels": card_plan(SIXTEEN, B),
        "5A-75B v7, the wall of turned panels": card_plan(TURNED, "colorlight-5a-75b-v7"),
        "5A-75E v8, 196,608 pixels": card_plan(VENDORS, E),
        "5A-75E v7, the same on PHY 1": card_plan(VENDORS, "colorlight-5a-75e-v7", phy=1),
    }.items():
        with tempfile.TemporaryDirectory() as out:
            # A seed that misses its timing raises an error.
            reports = [build(plan, out, seed=seed).report for seed in (1, 2, 3)]
        system, phy = ([report[key] for report in reports] for key in ("fmax_hz", "phy_fmax_hz"))
        figure = "{logic_cells:,} cells, {block_rams} block RAMs; ".format(**reports[0])
        figure += " and ".join(
            ", ".join(f"{hz / 1e6:.0f}" for hz in each) + " MHz" for each in (system, phy)
        )
        yield name, figure, "60 and 125 MHz", min(system) >= 60e6 and min(phy) >= 125e6


def card_faults() -> Iterator[Row]:
    """Seeded faults among good frames, with the PHY's clock up to 100 ppm off at any phase."""
    frames = sum(
        run_faults(CardRig(ppm=22 * seed - 100, phase=seed / 10), seed, 1000) for seed in range(10)
    )
    # `run_faults` raises at a wrong frame, a stall or a wrong count.
    yield "10,000 faults", f"{frames} different frames shown, none wrong", "none wrong", True
