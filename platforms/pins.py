"""Which FPGA pin carries each of the panel's signals."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from spwm.spec.boards.board import CONTROL_SIGNALS, Board, is_timed
from spwm.spec.errors import InputError
from spwm.spec.messages import shown
from spwm.spec.panel import Panel, RowDriver

ADDRESS_SIGNALS = CONTROL_SIGNALS[3:]


@dataclass(frozen=True)
class Pin:
    connector: str  # such as "PMOD2.1"
    fpga: str


@dataclass(frozen=True)
class Pinout:
    """The pins of one panel on one board."""

    outputs: Mapping[str, Pin]  # dclk, le, gclk, the address lines in use, then sdi0, sdi1...
    sdo: Mapping[int, Pin]  # by ascending data pin
    low: tuple[Pin, ...]  # the rest of the board's panel ports
    warnings: tuple[str, ...] = ()

    def rows(self) -> list[tuple[str, str, str]]:
        """The signal, connector pin and FPGA pin of each wire."""
        wires = {**self.outputs, **{f"sdo{index}": pin for index, pin in self.sdo.items()}}
        return [(signal, pin.connector, pin.fpga) for signal, pin in wires.items()]


def assign_pins(panel: Panel, board: Board) -> Pinout:
    """The board's usual wiring, changed by the panel file's `[pins]`.

    Raises `InputError` for a pin that is unknown, reserved or used twice, and for a lane with none.
    """
    ports = board.ports
    # A 48-channel chip has one data pin a lane, which on a HUB75 port takes the place of red.
    stride = 3 * panel.lanes // panel.data_pins if ports.hub75 else 1
    usual = dict(ports.control)
    usual |= {f"sdi{at // stride}": pin for at, pin in ports.data.items() if at % stride == 0}
    signals = [
        *CONTROL_SIGNALS[: 3 + _address_lines(panel)],
        *(f"sdi{index}" for index in range(panel.data_pins)),
    ]
    chosen = usual | dict(panel.pins)
    missing = [signal for signal in signals if signal not in chosen]
    if missing:
        raise _no_pin_for(panel, board, missing)

    # A line that the file names but the panel has no use for is held low, wherever it is.
    wanted = {signal: chosen[signal] for signal in (*signals, *panel.pins)}
    wanted |= {f"sdo{index}": text for index, text in panel.sdo.items()}
    pins = {signal: _find_pin(board, signal, text) for signal, text in wanted.items()}
    _refuse_doubles(pins)
    package = board.fpga().package
    for signal, pin in pins.items():
        listens = signal.startswith("sdo")
        if problem := package.objection(pin.fpga, not listens, listens, is_timed(signal)):
            raise InputError(
                f"{signal} is on {pin.connector}, which {problem}", "choose another pin for it."
            )

    outputs = {signal: pins[signal] for signal in signals}
    sdo = {index: pins[f"sdo{index}"] for index in sorted(panel.sdo)}
    busy = {pin.fpga for pin in (*outputs.values(), *sdo.values())}
    idle = [
        Pin(text, ports.pins[text])
        for text in (*ports.control.values(), *ports.data.values(), *ports.spare)
        if text not in ports.overflow
    ] + [pins[signal] for signal in panel.pins]
    low = {pin.fpga: pin for pin in idle if pin.fpga not in busy}

    warnings = [
        f"{pin.connector} is behind an output-only 5 V buffer, which must be taken off the board "
        "before the pin can be an SDO return."
        for pin in sdo.values()
        if ports.output_only
    ]
    if bare := [usual[s] for s in signals if s not in panel.pins and usual[s] in ports.overflow]:
        warnings.append(
            f"The panel has {panel.lanes} lanes and a HUB75 port has two: the rest are on "
            f"{', '.join(bare)}, which have no level shifter."
        )
    return Pinout(outputs, sdo, tuple(low.values()), tuple(warnings))


def _address_lines(panel: Panel) -> int:
    """How many of A to E the row driver needs."""
    return {
        RowDriver.BINARY: (panel.scan - 1).bit_length(),
        RowDriver.DIRECT: panel.scan,
        RowDriver.SHIFT: 3,
        RowDriver.SM5266: 3 + ((panel.scan - 1) // 8).bit_length(),
    }[panel.rows.driver]


def _find_pin(board: Board, signal: str, text: str) -> Pin:
    pins = board.ports.pins
    key = re.sub(r"[\s_:.-]+", ".", text.strip().upper())
    if key in pins:
        return Pin(key, pins[key])
    for connector, fpga in pins.items():
        if key == fpga:
            return Pin(connector, fpga)
    connector, fpga = next(iter(pins.items()))
    fix = f"name a signal pin of one of its connectors, such as {connector} (or FPGA pin {fpga})."
    if connector == fpga:
        fix = f"name a pin of its FPGA, such as {fpga}."
    if taken_by := board.reserved.get(key):
        raise InputError(f"{signal} is on pin {key}, which is {taken_by} of {board.name}", fix)
    raise InputError(f"{signal} is on {shown(text)}, which is no panel pin of {board.name}", fix)


def _refuse_doubles(pins: Mapping[str, Pin]) -> None:
    owners: dict[str, str] = {}
    for signal, pin in pins.items():
        owner = owners.setdefault(pin.fpga, signal)
        if owner != signal:
            raise InputError(
                f"{owner} and {signal} are both on {pin.connector} (FPGA pin {pin.fpga})",
                "give one of them another pin under [pins].",
            )


def _no_pin_for(panel: Panel, board: Board, missing: list[str]) -> InputError:
    if not board.ports.hub75:
        names = ", ".join(missing[:8]) + ", ..." * (len(missing) > 8)
        return InputError(
            f"the panel needs pins for {names}, and {board.name} names none",
            "add them under [pins], in the board file or the panel file.",
        )
    names = missing[0] if len(missing) == 1 else f"{missing[0]} to {missing[-1]}"
    return InputError(
        f"the panel has {panel.lanes} lanes, but the ports of {board.name} have "
        f"{len(board.ports.data) // 3}, which leaves no pin for {names}",
        "name free pins under [pins], lower `parallel`, or choose a board with more ports.",
    )
