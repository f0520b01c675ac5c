"""Cards with each kind of chip, map and memory, whose uploads meet line-rate bursts."""

import random

import numpy as np
import pytest

from spwm.spec import Pattern
from spwm.spec.patterns import draw_pattern
from tests.ethernet import PUSH, ddp, ddp_frame, lone_push, udp
from tests.gateware.network.rig import SMALL, CardRig, card_plan
from tests.walls import ELL, draw_wall

WIDE = {"width": 64, "height": 16, "scan": 4, "parallel": 4}
KINDS = {
    "a DCLK that runs on": {"chip": "FM6373", **WIDE},
    "48 channels": {"chip": "MBI5353", **WIDE},
    "GCLK tied to DCLK": {"chip": "MBI5050", **WIDE, "timing": {"gclk": "dclk"}},
    "no SRAM": {"chip": "MBI5042", **WIDE, "driver": {"depth": 10, "steps": 4096}},
    "a wall with a gap": {key: value for key, value in ELL.items() if key != "pins"},
}


def stream(rig, frames):
    """Each frame's burst begins while the one before is on its way to the chips."""
    pictures = [rig.picture(seed) for seed in range(frames)]
    period = 1.01 / rig.plan.path_frame_rate_hz  # which leaves out the commands round a VSYNC
    rig.send(*ddp_frame(rig.picture(99)))  # wakes the chips
    rig.settle()
    began = rig.board.seconds
    rig.shown.clear()
    rig.times.clear()
    for index, picture in enumerate(pictures):
        rig.send(lone_push(), *ddp_frame(picture, push=False))
        rig.run(began + (index + 1) * period - rig.board.seconds)
    rig.send(lone_push())
    rig.assert_shows(pictures[-1])
    return [rig.words_of(picture).tobytes() for picture in pictures]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_frame_shows_at_the_planned_rate(kind):
    rig = CardRig(card_plan(KINDS[kind]), hasty=False)
    sent = stream(rig, 5)
    shown = [words.astype(np.int64).tobytes() for words in rig.shown]
    assert list(dict.fromkeys(shown))[-len(sent) :] == sent
    assert "overrun" not in rig.counters()

    # Part of a block is slow to write, and an upload may want it first of all.
    picture = rig.picture(4)
    for x in (0, picture.shape[1] - 1):
        picture[0, x] ^= 0xFF
        rig.send(udp(ddp(3 * x, picture[0, x].tobytes(), PUSH)))
        rig.assert_shows(picture)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_any_wall(seed):
    settings, _ = draw_wall(random.Random(seed))
    rig = CardRig(card_plan(settings | {"chip": "MBI5158"}, "colorlight-5a-75e-v8"))
    rig.send(*ddp_frame(rig.picture()))
    rig.assert_shows(rig.picture())


@pytest.mark.slow
def test_block_ram_holds_a_small_picture_from_power_on():
    plan = card_plan(SMALL | {"colour": {"gamma": 1, "brightness": "50%"}}, sdram=False)
    assert not plan.store.in_sdram
    picture = np.random.default_rng(5).integers(0, 256, (12, 45, 3), np.uint8)
    rig = CardRig(plan, picture=picture)
    rig.assert_shows(picture, 128)
    for start in (100, 700, 130):
        picture.reshape(-1)[start : start + 50] = start % 256
        rig.send(udp(ddp(start, picture.tobytes()[start : start + 50], flags=1)))
        rig.assert_shows(picture, 128)


def test_patterns():
    rig = CardRig()
    for pattern in (Pattern.BARS, Pattern.CORNER):
        rig.status(3, pattern)
        rig.assert_shows(draw_pattern(pattern, 45, 12))


def test_a_frame_takes_as_long_to_show_with_the_next_arriving():
    """So the cards of a wall, whose bursts come one after another, show within a pass."""
    delays = []
    for bursts in (0, 1):
        rig = CardRig()
        rig.send(lone_push(), *ddp_frame(rig.picture(), push=False))
        rig.run(100e-6)
        pushed_at = rig.board.seconds
        rig.send(lone_push(), *ddp_frame(rig.picture(1), push=False) * bursts)
        rig.assert_shows(rig.picture())
        latches = [each.end * 1e-12 for each in rig.model.commands if each.le == 1]
        delays.append(latches[-1] - pushed_at)
    assert delays[0] == pytest.approx(delays[1], abs=1e-6)
    assert delays[0] == pytest.approx(rig.plan.paced_clocks / 60e6, abs=20e-6)
