"""A card in simulation, with a panel on it."""

import struct
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from spwm.gateware import Card
from spwm.sim.model import Hardware, PanelModel
from spwm.sim.shown import arrange
from spwm.sim.virtual.board import Recipe, VirtualBoard
from spwm.sim.virtual.phy import Phy
from spwm.spec import Pattern, make_plan, parse_panel
from tests.ethernet import CARD_IP, ddp, udp

# Neither its width nor its size is a multiple of the store's blocks.
SMALL = {
    "chip": "MBI5050",
    "width": 45,
    "height": 12,
    "scan": 3,
    "layout": {"skip": [0, 1, 2]},
    "timing": {"gclk": "30 MHz", "dclk": "15 MHz"},
}
IN_A_WALL = {"offset": 2000, "x": 50, "y": 7, "number": 3, "order": "GRB", "allow_gain": True}
HASTE = 100  # how much sooner a hasty card's timers run out

# The reply to a packet for ID 200, as docs/link.md has it.
_COUNTERS = "pixel_packets other_packets damaged overrun foreign unsupported outside"
_FIELDS = "version flags frames errors dropped fingerprint width height scan chip design offset"
_REPLY = struct.Struct("<5BIHHB15s24sIB7I")


def card_plan(settings=SMALL, board="colorlight-5a-75b-v8", sdram=True, **network):
    """With no gamma curve. Unless `sdram` is false it is used, however small the picture."""
    tables = {"colour": {"gamma": 1}, "network": {"ip": CARD_IP, **network}}
    plan = make_plan(parse_panel(tables | settings), board)
    return replace(plan, store=replace(plan.store, in_sdram=True)) if sdram else plan


def _card(plan, picture, pattern, haste):
    card = Card(plan, picture=picture, pattern=pattern)
    card._network._tick_clocks //= haste
    return card


class CardRig:
    """`shown` gets the words of each VSYNC as a picture, and `times` when it came."""

    def __init__(self, plan=None, hasty=True, picture=None, pattern=Pattern.PICTURE, **phy):
        self.plan = plan = plan or card_plan()
        self.shown, self.times, self.pass_ends = [], [], []
        self.model = PanelModel(
            Hardware.of(plan.panel),
            on_frame=self._on_frame,
            on_pass=lambda ended: self.pass_ends.append(ended.end * 1e-12),
        )
        inputs = picture, pattern, HASTE if hasty else 1
        card = Recipe(partial(_card, plan, *inputs), (*inputs, Path(__file__).read_text()))
        self.board = VirtualBoard(plan, self.model, controller=card)
        self.board.phy = Phy(plan.clock_hz, self.board.breaches, **phy)
        self.run(300e-6)  # a real link takes seconds to come up
        self.settle()

    def _on_frame(self, upload):
        self.shown.append(arrange(self.plan.panel, upload.words))
        self.times.append(upload.time * 1e-12)

    def picture(self, seed=0):
        panel = self.plan.panel
        return np.random.default_rng(seed).integers(0, 256, (panel.height, panel.width, 3), "u1")

    def words_of(self, picture, brightness=255):
        panel = self.plan.panel
        spare = 16 - panel.mode.depth
        words = (picture.astype(np.int64) * 257 >> spare << spare) * (
            brightness + brightness // 128
        )
        words = words >> 8 + spare << (spare if panel.align == "left" else 0)
        return words * panel.pixel_map.covered[..., None]

    def run(self, seconds):
        self.board.run(round(seconds * self.plan.clock_hz))

    def send(self, *frames, **options):
        for frame in frames:
            self.board.phy.send(frame, **options)
        self.board.drain()

    def settle(self):
        """Runs until what has been pushed is on show."""
        self.board.run(5000)
        self.board.run_until(lambda: not self.board.busy, 0.1)
        self.board.run(self.plan.upload_clocks + self.plan.pass_clocks + self.plan.line_clocks)

    def assert_shows(self, picture, brightness=255):
        self.settle()
        np.testing.assert_array_equal(self.shown[-1], self.words_of(picture, brightness))
        self.assert_sound()

    def assert_sound(self):
        assert not self.board.breaches, str(list(self.board.breaches))
        assert not self.model.violation_counts, str(self.model.violations[0])

    def replies(self, *frames):
        self.send(*frames)
        self.run(150e-6)
        return [Ether(frame.data) for frame in self.board.phy.receive()]

    def status(self, *command):
        (reply,) = self.replies(udp(ddp(0, bytes(command), target=200)))
        values = _REPLY.unpack(bytes(reply[UDP].payload)[10:])
        return dict(zip(f"{_FIELDS} refused {_COUNTERS}".split(), values, strict=True))

    def counters(self):
        """Those that are not zero, less the request for them."""
        status = self.status()
        status["other_packets"] -= 1
        return {name: status[name] for name in _COUNTERS.split() if status[name]}
