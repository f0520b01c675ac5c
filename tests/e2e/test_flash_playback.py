"""The board plays what `flash --image` writes, from a model of the flash."""

import numpy as np
import pytest

from spwm.host import flash_image
from spwm.sim import VirtualBoard
from spwm.sim.model import Hardware, PanelModel
from spwm.sim.shown import arrange
from spwm.spec import InputError, Pattern
from spwm.spec.patterns import draw_pattern
from tests.e2e.helpers import SMALL, grey, needs_compiler, plan_of, random_picture, still_image
from tests.packets import FORMAT, FRAME, packet

pytestmark = needs_compiler

PLAN = plan_of(SMALL)
PICTURES = [random_picture(PLAN.panel, seed) for seed in range(4)]
KNOWN = dict(enumerate(PICTURES)) | {"bars": draw_pattern(Pattern.BARS, 32, 8)}


def playing(image):
    """The board, and the name and time in ms of each new picture that its chips are given."""
    seen = []

    def note(frame):
        words = arrange(PLAN.panel, frame.words) >> 3
        (name,) = (name for name, known in KNOWN.items() if (words == grey(known, 13)).all())
        if not seen or seen[-1][0] != name:
            seen.append((name, frame.time / 1e9))

    model = PanelModel(Hardware.of(PLAN.panel), on_frame=note)
    return VirtualBoard(PLAN, model, flash_image=image), seen


def run_ms(board, milliseconds):
    board.run(milliseconds * PLAN.clock_hz // 1000)


def test_an_animation_loops_in_time_until_a_host_speaks():
    board, seen = playing(
        flash_image(PLAN.panel, zip(PICTURES, (0.005, 0.012, 0.008), strict=False))
    )
    run_ms(board, 53)
    names, times = zip(*seen, strict=True)
    assert names == (0, 1, 2, 0, 1, 2, 0)
    np.testing.assert_allclose(np.diff(times[1:]), (12, 8, 5, 12, 8), atol=0.5)

    board.uart.send(packet(FRAME, PICTURES[3]))
    run_ms(board, 30)
    assert [name for name, _ in seen[7:]] == [3]
    assert not board.model.violation_counts


@pytest.mark.parametrize(
    ("image", "expected"),
    [
        (still_image(PICTURES[1]), [1]),
        (b"", ["bars"]),
        (packet(FORMAT, 2) + packet(FRAME, PICTURES[1]), ["bars"]),
        (still_image(PICTURES[1])[:400], ["bars"]),
        (still_image(PICTURES[1][:4]), ["bars"]),
        (still_image(PICTURES[1]) + packet(FRAME, PICTURES[2])[:400], [1]),
    ],
    ids=["still", "erased", "later format", "cut short", "another size", "second frame cut short"],
)
def test_only_whole_frames_of_a_known_format_are_shown(image, expected):
    board, seen = playing(image)
    run_ms(board, 12)
    assert [name for name, _ in seen] == expected
    assert not board.model.violation_counts


def test_images_that_the_board_cannot_play_are_refused():
    with pytest.raises(InputError, match="the flash has room for 16,672,768"):
        VirtualBoard(PLAN, flash_image=bytes(1 << 24))
    with pytest.raises(InputError, match="can't play from flash"):
        VirtualBoard(plan_of(SMALL, "ulx3s", pins={}), flash_image=still_image(PICTURES[0]))
