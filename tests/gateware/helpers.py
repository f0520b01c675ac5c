"""Small panels, and a board with a panel on it."""

from dataclasses import replace

import numpy as np
from amaranth.sim import Simulator

from spwm.sim.model import Hardware, PanelModel
from spwm.sim.virtual.board import VirtualBoard
from spwm.spec import make_plan, parse_panel
from spwm.spec.boards import BOARDS
from tests.packets import FRAME, STATUS, packet


def plan_of(chip="MBI5050", width=16, height=8, scan=4, board="icebreaker", **tables):
    panel = parse_panel({"chip": chip, "width": width, "height": height, "scan": scan, **tables})
    return make_plan(panel, board)


def simulate(design, *testbenches):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    for testbench in testbenches:
        simulator.add_testbench(testbench)
    simulator.run()


def frame(picture):
    return packet(FRAME, picture.tobytes())


def random_picture(rng):
    return rng.integers(0, 256, (8, 16, 3), np.uint8)


class Rig:
    """A 16x8 panel with no gamma curve. `shown` gets the words of each VSYNC, as pictures."""

    def __init__(self, store="double", **options):
        board = BOARDS["icebreaker"]
        if store == "single":
            board = replace(board, memory=replace(board.memory, store_pixels=16 * 8))
        chip, driver = "MBI5250", {"steps": 256}
        if store == "no SRAM":
            chip, driver = "MBI5042", {"depth": 10, "steps": 1024}
        timing = {"gclk": "30 MHz", "dclk": "15 MHz"}
        self.plan = plan_of(chip, board=board, driver=driver, timing=timing, colour={"gamma": 1})
        self.shown, self.times, self.pass_ends = [], [], []
        self.model = PanelModel(
            Hardware.of(self.plan.panel),
            on_frame=self._on_frame,
            on_pass=lambda ended: self.pass_ends.append(ended.end),
        )
        self.board = VirtualBoard(self.plan, self.model, **options)

    def _on_frame(self, upload):
        # Two lanes of three colours, four lines each.
        words = upload.words.reshape(2, 3, 4, 16).transpose(0, 2, 3, 1).reshape(8, 16, 3)
        self.shown.append(words)
        self.times.append(upload.time * 1e-12)

    def words_of(self, picture):
        spare = 16 - self.plan.panel.mode.depth
        return picture.astype(np.uint16) * 257 >> spare << spare

    def showing(self, picture):
        return bool(self.shown) and np.array_equal(self.shown[-1], self.words_of(picture))

    def run(self, seconds):
        self.board.run(round(seconds * self.plan.clock_hz))

    def send(self, data, port="uart"):
        getattr(self.board, port).send(data)
        self.board.drain()

    def wait_for(self, picture):
        self.board.run_until(lambda: self.showing(picture), 0.005, every=4096)

    def summary(self, port="uart"):
        self.send(packet(STATUS, 0), port)
        if port == "spi":
            self.board.spi.receive()
            self.board.spi.send(bytes(40), hz=2e6)
        self.run(300e-6)
        return getattr(self.board, port).receive().lstrip(b"\0")[:31]

    def counters(self, port="uart"):
        return dict(zip(("frames", "errors", "dropped"), self.summary(port)[3:6], strict=True))
