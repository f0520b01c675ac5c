import numpy as np
import pytest

from tests.ethernet import ddp, ddp_frame, lone_push, udp
from tests.gateware.network.faults import run_faults
from tests.gateware.network.rig import CardRig


@pytest.mark.parametrize(("seed", "ppm", "phase"), [(0, 100, 0.1), (1, -100, 0.8)])
def test_no_fault_changes_a_pixel_or_goes_uncounted(seed, ppm, phase):
    assert run_faults(CardRig(ppm=ppm, phase=phase), seed, 400) > 10


def test_the_longest_and_shortest_frames_are_taken_with_short_gaps():
    rig = CardRig()
    picture = rig.picture()
    longest, rest = ddp_frame(picture, 1462, push=False)
    assert len(longest) == 1514
    rig.send(lone_push(), longest, rest, lone_push(), gap=8)
    rig.assert_shows(picture)


def test_a_flood_of_pixels_cannot_keep_a_frame_from_the_chips():
    rig = CardRig()
    picture = rig.picture()
    rig.send(*ddp_frame(picture), *[udp(ddp(1, b"\xff" * 8))] * 6000)
    np.testing.assert_array_equal(rig.shown[-1], rig.words_of(picture))
    rig.run(100e-6)
    counters = rig.counters()
    assert counters["overrun"] > 1000
    assert counters["overrun"] + counters["pixel_packets"] == 6002
    rig.assert_sound()
