# /// script
# requires-python = ">=3.11"
# dependencies = ["litedram==2024.12", "litex==2024.12", "migen==0.10.0"]
# ///
"""Measures the clocks that LiteDRAM takes for a word of the frame store's traffic.

Its controller and crossbar are set up as litex-boards does for a Colorlight card, and simulated
with ports that never stop asking. Refreshes are included. Those settings are for an SDRAM of grade
-5, and some cards have a slower one, so it is also measured with the timing that spwm keeps.

spwm does not depend on LiteDRAM, so run this with
`uv run scripts/litedram_reads.py`, or install the packages that are named above.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from litedram.core.controller import ControllerSettings, LiteDRAMController
from litedram.core.crossbar import LiteDRAMCrossbar
from litedram.modules import M12L16161A
from litedram.phy import GENSDRPHY
from migen import Module, Record, run_simulation

CLOCK_HZ = 60_000_000
WARM_UP, CLOCKS = 100, 1876  # the second is two refresh intervals
SLOWEST = {"tRP": 2, "tRCD": 2, "tRAS": 3, "tRC": 4, "tRFC": 5, "tWR": 2}  # in clocks
PADS = [("a", 11), ("ba", 1), ("ras_n", 1), ("cas_n", 1), ("we_n", 1), ("dq", 32)]

Addresses = Callable[[int], int]  # of a port's nth word


def place(row: int, bank: int) -> int:
    return (row % 2048 * 2 + bank) * 256


# Whether it writes, and the addresses of each port.
TRAFFIC: dict[str, tuple[bool, Sequence[Addresses]]] = {
    "Reads, each in a new row of one bank": (False, [lambda n: place(n, 0)]),
    "Reads, each in a new row of the other bank": (False, [lambda n: place(n, n % 2)]),
    "The same with a port for each bank": (False, [lambda n: place(n, 0), lambda n: place(n, 1)]),
    "Writes in sequence": (True, [lambda n: n]),
}


def commands(
    timing: dict[str, int], write: bool, ports: Sequence[Addresses]
) -> list[dict[str, int]]:
    """What the controller gives its PHY in each clock."""
    chip = M12L16161A(CLOCK_HZ, "1:1")
    vars(chip.timing_settings).update(timing)
    phy = GENSDRPHY(Record(PADS), CLOCK_HZ, cl=2)
    top = Module()
    top.submodules.controller = controller = LiteDRAMController(
        phy.settings, chip.geom_settings, chip.timing_settings, CLOCK_HZ, ControllerSettings()
    )
    top.submodules.crossbar = crossbar = LiteDRAMCrossbar(controller.interface)
    masters = [(crossbar.get_port(), addresses) for addresses in ports]
    seen: list[dict[str, int]] = []

    def bench() -> Iterator[Any]:
        asked = [0] * len(masters)
        for _ in range(WARM_UP + CLOCKS):
            for index, (port, addresses) in enumerate(masters):
                asked[index] += (yield port.cmd.valid) & (yield port.cmd.ready)
                yield [port.cmd.valid.eq(1), port.cmd.we.eq(write)]
                yield port.cmd.addr.eq(addresses(asked[index]))
                yield [port.wdata.valid.eq(1), port.rdata.ready.eq(1)]
            seen.append({})
            for name in ("ras_n", "cas_n", "we_n", "bank", "address", "wrdata_en", "rddata_en"):
                seen[-1][name] = yield getattr(controller.dfi.p0, name)
            yield

    run_simulation(top, bench())
    return seen


def clocks_a_word(seen: list[dict[str, int]]) -> float:
    return CLOCKS / sum(pins["wrdata_en"] | pins["rddata_en"] for pins in seen[WARM_UP:])


if __name__ == "__main__":
    for name, traffic in TRAFFIC.items():
        usual, slowest = (clocks_a_word(commands(each, *traffic)) for each in ({}, SLOWEST))
        print(f"{name}: {usual:.2f} clocks a word, or {slowest:.2f} with spwm's timing")
