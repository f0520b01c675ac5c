"""The faults page, decoded to chains and to LEDs of the picture."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from spwm.spec.chip import Action
from spwm.spec.current import COLOURS
from spwm.spec.errors import DeviceError
from spwm.spec.link import CHAIN_BYTES, FAULTS_MAGIC, fault_body_bytes, fault_tests
from spwm.spec.panel import Panel

from .protocol import is_intact

_TEST_NAMES = {Action.DETECT_OPEN: "open", Action.DETECT_SHORT: "short"}
_LISTED_LEDS = 20
_WHOLE_COLOUR = 0.75  # LEDs near the threshold fall on either side of it
_DOUBTS = {
    "open": "Check the LEDs' supply and the row driver.",
    "short": "It takes over 2.4 V at an output for a short, and sound red LEDs on 5 V leave about "
    "3 V. They are not counted as failed.",
}


@dataclass(frozen=True, order=True)
class FailedLed:
    x: int
    y: int
    colour: str  # "red", "green" or "blue"
    fault: str  # "open" or "short"


@dataclass(frozen=True)
class Chain:
    """What came back on the SDO return of one data pin."""

    data_pin: int
    chips: int  # as counted; 0 if nothing came back
    expected_chips: int
    read_back: bool | None  # whether the registers matched; None if that can't be told

    @property
    def whole(self) -> bool:
        """Whether it has the length that the panel file gives. If not, its LEDs go untested."""
        return self.chips == self.expected_chips


@dataclass(frozen=True)
class Diagnostics:
    """What a board found out about its panel."""

    chains: tuple[Chain, ...]
    tests: tuple[str, ...]  # those of "open" and "short" that the chip has
    tested_leds: int
    failed_leds: tuple[FailedLed, ...]
    doubts: tuple[str, ...] = ()  # a sentence for each test that failed a whole colour

    @property
    def ok(self) -> bool:
        chains_ok = all(chain.whole and chain.read_back is not False for chain in self.chains)
        return chains_ok and not self.failed_leds

    def to_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "chains": [asdict(chain) for chain in self.chains],
            "tests": list(self.tests),
            "tested_leds": self.tested_leds,
            "failed_leds": [asdict(led) for led in self.failed_leds],
            "doubts": list(self.doubts),
        }

    def sentences(self) -> list[str]:
        """The findings in words, a line each."""
        lines = [f"Data pin {chain.data_pin}: {_describe(chain)}." for chain in self.chains]
        if not self.tests:
            return [*lines, "No LED was tested: the chip has no fault detection."]
        if not self.tested_leds:
            return [*lines, "No LED was tested: that takes a chain of the right length."]
        failed = self.failed_leds
        lines.append(
            f"{self.tested_leds:,} LEDs were tested for {' and '.join(self.tests)} circuits: "
            f"{len(failed) or 'none'} failed."
        )
        lines += self.doubts
        lines += [
            f"The {led.colour} LED at x={led.x}, y={led.y} is "
            f"{'open' if led.fault == 'open' else 'shorted'}."
            for led in failed[:_LISTED_LEDS]
        ]
        if len(failed) > _LISTED_LEDS:
            lines.append(
                f"{len(failed) - _LISTED_LEDS:,} more are not listed. "
                "If whole rows fail, check the panel's power and the row driver."
            )
        return lines


def faults_page_bytes(panel: Panel) -> int:
    """The length of the reply, with its magic byte and checksum."""
    return fault_body_bytes(panel) + 2


def parse_faults(panel: Panel, reply: bytes) -> Diagnostics:
    """Decodes a whole faults page."""
    if not is_intact(reply, FAULTS_MAGIC, faults_page_bytes(panel)):
        raise DeviceError("the board's diagnostics arrived damaged", "ask for them again.")
    tests, pixel_map = tuple(_TEST_NAMES[test] for test in fault_tests(panel)), panel.pixel_map
    # The farthest chip's OUT15 leaves first, which is the order of the slots. The colours of a
    # 48-channel chip take turns within each slot.
    levels = np.frombuffer(reply[1 + CHAIN_BYTES * len(panel.sdo) : -1], np.uint8).reshape(
        len(tests), panel.scan, pixel_map.slots, panel.chip.word_bits // 16
    )
    chains, failed = [], []
    tested: Counter[str] = Counter()
    for index, pin in enumerate(sorted(panel.sdo)):
        chain = _chain(panel, pin, reply[1 + CHAIN_BYTES * index :][:CHAIN_BYTES])
        chains.append(chain)
        if not chain.whole or not tests:
            continue
        lane, colours = leds_of(panel, pin)
        # A port with a shorter chain has only the nearest slots, and those leave first.
        slots = 16 * chain.chips
        x, y = pixel_map.x[lane, :, -slots:], pixel_map.y[lane, :, -slots:]
        tested.update({COLOURS[colour]: int((x >= 0).sum()) for colour in colours})
        faulty = (levels[:, :, :slots] >> index & 1 == 0) & (x >= 0)[..., None]
        failed += [
            FailedLed(int(x[line, slot]), int(y[line, slot]), COLOURS[colours[turn]], tests[test])
            for test, line, slot, turn in np.argwhere(faulty)
        ]
    doubts = []
    for (colour, test), count in sorted(Counter((led.colour, led.fault) for led in failed).items()):
        if count >= _WHOLE_COLOUR * tested[colour]:
            doubts.append(
                f"{count:,} of {tested[colour]:,} {colour} LEDs failed the {test} test, so doubt "
                f"the test before the LEDs. {_DOUBTS[test]}"
            )
            if test == "short":
                failed = [led for led in failed if (led.colour, led.fault) != (colour, test)]
    return Diagnostics(tuple(chains), tests, tested.total(), tuple(sorted(failed)), tuple(doubts))


def leds_of(panel: Panel, data_pin: int) -> tuple[int, tuple[int, ...]]:
    """The lane that a data pin feeds, and its colours in the order in which they are shifted."""
    if panel.chip.word_bits == 16:
        return data_pin // 3, (panel.order[data_pin % 3],)
    return data_pin, panel.order


def _chain(panel: Panel, pin: int, header: bytes) -> Chain:
    chips = int.from_bytes(header[:2], "little")
    readable = any(panel.chip.command(Action.READ, write.register) for write in panel.writes)
    # The board compares as many words as it expects chips.
    compared = readable and chips >= panel.chips_per_chain
    # Chips past the last panel of a shorter chain, such as the model has, do no harm.
    expected = chips if chips == panel.chips_per_chain else _chips_on(panel, pin)
    return Chain(pin, chips, expected, not header[2] if compared else None)


def _chips_on(panel: Panel, pin: int) -> int:
    if (own := panel.own_map) is None:
        return panel.chips_per_chain
    port = 1 + leds_of(panel, pin)[0] // own.lanes
    panels = sum(place.port == port for place in panel.places)
    return panels * own.slots // 16 or panel.chips_per_chain


def _describe(chain: Chain) -> str:
    if not chain.chips:
        return "nothing came back. The chain is broken, has no power, or its SDO is not wired"
    length = f"{chain.chips} chip{'s' * (chain.chips != 1)}"
    if not chain.whole:
        length += f", but the panel file makes it {chain.expected_chips}; check width and chain"
    if chain.read_back is None:
        return length
    verdict = "as written" if chain.read_back else "wrong; check the chip, levels and DCLK rate"
    return f"{length}; the registers read back {verdict}"
