"""Which FPGA pin carries each of the panel's signals."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from spwm.spec.boards import Board, find_board
from spwm.spec.errors import InputError
from spwm.spec.panel import Panel, RowDriver

from .boards import CONTROL_SIGNALS, TARGETS, Target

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
    no_registers: tuple[str, ...] = ()  # FPGA pins that must be driven from the fabric

    def rows(self) -> list[tuple[str, str, str]]:
        """The signal, connector pin and FPGA pin of each wire."""
        wires = {**self.outputs, **{f"sdo{index}": pin for index, pin in self.sdo.items()}}
        return [(signal, pin.connector, pin.fpga) for signal, pin in wires.items()]


def assign_pins(panel: Panel, board: str | Board) -> Pinout:
    """The board's usual wiring, changed by the panel file's `[pins]`.

    Raises `InputError` for a pin that is unknown, reserved or used twice, and for a lane with none.
    """
    name = (find_board(board) if isinstance(board, str) else board).name
    target = TARGETS[name]

    usual = dict(zip(CONTROL_SIGNALS, target.control, strict=True))
    # A 48-channel chip has one data pin a lane, which takes the place of red.
    lane_pins = (target.data + target.overflow)[:: 3 * panel.lanes // panel.data_pins]
    usual |= {f"sdi{index}": pin for index, pin in enumerate(lane_pins)}
    signals = [
        *CONTROL_SIGNALS[: 3 + _address_lines(panel)],
        *(f"sdi{index}" for index in range(panel.data_pins)),
    ]
    chosen = usual | dict(panel.pins)
    missing = [signal for signal in signals if signal not in chosen]
    if missing:
        raise _too_many_lanes(panel, name, missing)

    # A line that the file names but the panel has no use for is held low, wherever it is.
    wanted = {signal: chosen[signal] for signal in (*signals, *panel.pins)}
    wanted |= {f"sdo{index}": text for index, text in panel.sdo.items()}
    pins = {signal: _find_pin(target, name, signal, text) for signal, text in wanted.items()}
    _refuse_doubles(pins)
    for signal, pin in pins.items():
        if pin.fpga in target.no_registers and signal.startswith(("dclk", "gclk", "sdo")):
            raise InputError(
                f"{signal} is on {pin.connector}, whose I/O registers the tools can't use",
                "choose another pin for it.",
            )

    outputs = {signal: pins[signal] for signal in signals}
    sdo = {index: pins[f"sdo{index}"] for index in sorted(panel.sdo)}
    busy = {pin.fpga for pin in (*outputs.values(), *sdo.values())}
    idle = [
        Pin(text, target.connector_pins[text])
        for text in (*target.control, *target.data, *target.spare)
    ] + [pins[signal] for signal in panel.pins]
    low = {pin.fpga: pin for pin in idle if pin.fpga not in busy}

    warnings = [
        f"{pin.connector} is behind an output-only 5 V buffer, which must be taken off the board "
        "before the pin can be an SDO return."
        for pin in sdo.values()
        if target.output_only
    ]
    if bare := [usual[s] for s in signals if s not in panel.pins and usual[s] in target.overflow]:
        warnings.append(
            f"The panel has {panel.lanes} lanes and a HUB75 port has two: the rest are on "
            f"{', '.join(bare)}, which have no level shifter."
        )
    return Pinout(outputs, sdo, tuple(low.values()), tuple(warnings), target.no_registers)


def _address_lines(panel: Panel) -> int:
    """How many of A to E the row driver needs."""
    return {
        RowDriver.BINARY: (panel.scan - 1).bit_length(),
        RowDriver.DIRECT: panel.scan,
        RowDriver.SHIFT: 3,
        RowDriver.SM5266: 3 + ((panel.scan - 1) // 8).bit_length(),
    }[panel.rows.driver]


def _find_pin(target: Target, board: str, signal: str, text: str) -> Pin:
    key = re.sub(r"[\s_:.-]+", ".", text.strip().upper())
    if key in target.connector_pins:
        return Pin(key, target.connector_pins[key])
    for connector, fpga in target.connector_pins.items():
        if key == fpga:
            return Pin(connector, fpga)
    examples = f"{target.data[0]} (or FPGA pin {target.connector_pins[target.data[0]]})"
    fix = f"name a signal pin of one of its connectors, such as {examples}."
    if key in target.reserved:
        raise InputError(
            f"{signal} is on pin {key}, which is {target.reserved[key]} of {board}", fix
        )
    raise InputError(f"{signal} is on {text!r}, which is no panel pin of {board}", fix)


def _refuse_doubles(pins: Mapping[str, Pin]) -> None:
    owners: dict[str, str] = {}
    for signal, pin in pins.items():
        owner = owners.setdefault(pin.fpga, signal)
        if owner != signal:
            raise InputError(
                f"{owner} and {signal} are both on {pin.connector} (FPGA pin {pin.fpga})",
                "give one of them another pin under [pins].",
            )


def _too_many_lanes(panel: Panel, board: str, missing: list[str]) -> InputError:
    lanes = len(TARGETS[board].data + TARGETS[board].overflow) // 3
    names = missing[0] if len(missing) == 1 else f"{missing[0]} to {missing[-1]}"
    return InputError(
        f"the panel has {panel.lanes} lanes, but the ports of {board} have {lanes}, "
        f"which leaves no pin for {names}",
        "name free pins under [pins], lower `parallel`, or choose a board with more ports.",
    )
