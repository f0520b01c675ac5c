"""The host's link against the card's gateware, with datagrams carried from loopback to its PHY."""

import numpy as np
import pytest
from scapy.layers.inet import UDP

from spwm.host import connect
from spwm.spec import DeviceError
from tests.e2e.helpers import needs_compiler
from tests.ethernet import udp
from tests.gateware.network.rig import CardRig
from tests.host.fake_card import on_udp

pytestmark = needs_compiler


class Cable:
    """It damages the second packet of pixels."""

    def __init__(self, rig):
        self.rig, self.pixel_packets = rig, 0

    def feed(self, datagram):
        has_pixels = len(datagram) > 12
        self.pixel_packets += has_pixels
        if has_pixels and self.pixel_packets == 2:
            self.rig.send(udp(datagram), error_at=60)
            return []
        return [bytes(reply[UDP].payload) for reply in self.rig.replies(udp(datagram))]


@pytest.mark.slow
def test_frames_settings_and_status():
    rig = CardRig()
    pictures = [rig.picture(seed) for seed in range(3)]
    rig.shown.clear()
    with on_udp(Cable(rig)) as port, connect(rig.plan.panel, port) as link:
        assert link.outdated == ()
        link.set_brightness(0.4)
        for picture in pictures:
            link.show(picture)
        with pytest.raises(DeviceError, match="allow_gain"):
            link.set_gain(1.9)
        status = link.status()
    assert (status.frames, status.dropped, status.errors) == (3, 0, 1)
    assert status.packets["damaged"] == 1
    rig.assert_shows(pictures[-1], 102)
    expected = [rig.words_of(picture, 102) for picture in pictures]
    lit = [words for words in rig.shown if words.any()]
    order = [[np.array_equal(words, each) for each in expected].index(True) for words in lit]
    assert order == sorted(order) and set(order) == {0, 1, 2}
