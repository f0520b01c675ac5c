"""Faults as people name them: by a pixel of the picture, or by a data pin."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from spwm.spec.current import COLOURS
from spwm.spec.errors import InputError
from spwm.spec.panel import Panel

from .model import BrokenChain, Fault, Hardware, OpenLed, ShortedLed
from .shown import arrange

FAULT_FORMS = "open:X,Y[,COLOUR], short:X,Y[,COLOUR] or break:PIN,CHIPS"

_FAULT = re.compile(r"(open|short|break)[:=](\d{1,9}),(\d{1,9})(?:,([a-z]+))?")


def parse_faults(panel: Panel, texts: Iterable[str]) -> list[Fault]:
    """Reads `open:3,5,red`, `short:3,5` (all three colours) and `break:0,2`."""
    return [fault for text in texts for fault in _parse(panel, text)]


def dead_leds(panel: Panel, faults: Iterable[Fault]) -> NDArray[np.bool_]:
    """Where the faults leave an LED that can give no light, as height x width x RGB."""
    dead = np.zeros(Hardware.of(panel).shape, np.bool_)
    for fault in faults:
        if isinstance(fault, OpenLed | ShortedLed):
            dead[fault.plane, fault.row, fault.slot] = True
    return arrange(panel, dead)


def _parse(panel: Panel, text: str) -> list[Fault]:
    match = _FAULT.fullmatch("".join(text.lower().split()))
    if not match or (match[1] == "break" and match[4]):
        raise InputError(f"can't read the fault {text!r}", f"write {FAULT_FORMS}.")
    if match[1] == "break":
        pin, chips = int(match[2]), int(match[3])
        if pin >= panel.data_pins or chips >= panel.chips_per_chain:
            raise InputError(
                f"the fault {text!r} is not on the panel",
                f"use a data pin from 0 to {panel.data_pins - 1}, "
                f"cut after 0 to {panel.chips_per_chain - 1} chips.",
            )
        return [BrokenChain(pin, chips)]

    x, y = int(match[2]), int(match[3])
    places = np.argwhere((panel.pixel_map.x == x) & (panel.pixel_map.y == y))
    if not len(places) and x < panel.width and y < panel.height:
        raise InputError(
            f"the fault {text!r} is in a gap of the wall", "`spwm plan` says where the panels are."
        )
    if not len(places):
        raise InputError(
            f"the fault {text!r} is not on the panel",
            f"use the x of an LED, from 0 to {panel.width - 1}, "
            f"and its y, from 0 to {panel.height - 1}.",
        )
    colours = [index for index, name in enumerate(COLOURS) if name.startswith(match[4] or "")]
    if not colours:
        raise InputError(f"the fault {text!r} has an unknown colour", "use red, green or blue.")
    lane, row, slot = places[0].tolist()
    kind = OpenLed if match[1] == "open" else ShortedLed
    return [kind(3 * lane + panel.order.index(colour), row, slot) for colour in colours]
