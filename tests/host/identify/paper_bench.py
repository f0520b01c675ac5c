"""A panel's light worked out on paper, for tests of the wizard's logic that compile nothing."""

import numpy as np

from spwm.sim.shown import arrange


class PaperBench:
    """The row drivers behave as the reference says. `lights(panel)` can keep a design dark."""

    def __init__(self, hidden, look, lights=lambda panel: True):
        self.hidden, self.look, self.lights = hidden, look, lights
        self.probes = []

    def load(self, probe):
        pass

    def close(self):
        pass

    def show(self, probe):
        self.probes.append(probe)
        sent, hidden = probe.plan.panel, self.hidden
        lanes, _, slots = hidden.pixel_map.x.shape
        assert sent.pixel_map.slots >= slots, "the far chips would get no registers"
        where = sent.pixel_map
        level = (probe.frame[where.y, where.x] / 255) ** 2.2 * (where.x >= 0)[..., None]
        level = level[:lanes, :, -slots:][..., list(sent.order)] * self.lights(sent)
        light = np.zeros((lanes, hidden.scan, slots, 3))
        for line, rows in enumerate(rows_lit(sent, hidden)):
            light[: len(level), rows] += level[:, line, None] / sent.scan
        light = arrange(hidden, light.transpose(0, 3, 1, 2).reshape(-1, hidden.scan, slots))
        self.look(np.rot90(light, -1) if probe.turned else light)


def pin_changes(driver, line):
    """The levels of A to E on the way to a line."""
    if driver == "binary":
        return [line]
    if driver == "direct":
        return [15 ^ 1 << line]
    if driver == "shift":
        return [2 | (line == 0) << 2, 3 | (line == 0) << 2, 0]
    bank = line & 24
    bits = [(line % 8 == bit) << 1 for bit in reversed(range(8))]
    return [*(bank | 4 | data | clock for data in bits for clock in (0, 1)), bank]


def rows_lit(sent, hidden):
    kind, scan = hidden.rows.driver.value, hidden.scan
    pins = register = 0
    lit = []
    for line in list(range(sent.scan)) * 20:
        for after in pin_changes(sent.rows.driver.value, line):
            if after & ~pins & 1:
                register = (register << 1 | bool(after & (4 if kind == "shift" else 2))) % 2**64
            pins = after
        address = pins % (1 << (scan - 1).bit_length())
        rows = {
            "binary": 1 << address,
            "direct": ~pins & 15,
            "shift": 0 if pins & 2 else register,
            "sm5266": 0 if pins & 4 else register % 256 << (address & 24),
        }[kind]
        lit.append([row for row in range(scan) if rows >> row & 1])
    return lit[-sent.scan :]
