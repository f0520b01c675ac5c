"""A panel as spwm understands it: checked, and with every default filled in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from ipaddress import IPv4Address
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .chip import RGB, Chip, Limits, Mode

Rate = int | Literal["max"] | None  # in Hz; None leaves the choice to the plan


class RowDriver(Enum):
    BINARY = "binary"
    SHIFT = "shift"
    SM5266 = "sm5266"
    DIRECT = "direct"


@dataclass(frozen=True)
class Rows:
    """The row driver. `pulse_ns` is the least setup, width and hold of its clock pulse."""

    driver: RowDriver = RowDriver.BINARY
    pulse_ns: int = 100
    blank: Literal["pulse", "low", "high"] = "pulse"  # pin B of a long shift register


@dataclass(frozen=True)
class Timing:
    """The `[timing]` table. None stands for a key that was left out."""

    dclk: Rate = None
    gclk: Rate = None
    dead_time_ns: int | Literal["min"] | None = None
    frame_rate_hz: float | None = None
    gclk_from_dclk: bool = False
    lead_in: int = 0  # GCLK pulses between VSYNC and the first line
    wake_ns: int = 0  # pause after a VSYNC that wakes a chip
    # Row-pulse chips, in DCLKs. The length of their line is `Mode.pulses`.
    row_pulse: int = 4
    first_row_pulse: int = 12
    first_row_pulse_every: Literal["cycle", "pass"] = "cycle"
    address_lead: int = 16
    refresh_hz: float | Literal["max"] | None = None  # the least


@dataclass(frozen=True)
class Network:
    """The `[network]` table."""

    ip: IPv4Address
    broadcast: IPv4Address  # of its subnet
    mac: bytes
    phy: int = 0
    allow_gain: bool = False
    offset: int = 0  # DDP's, of the first pixel
    # Colorlight's protocol: the card's top left in the sender's picture, the number that it is
    # discovered by, and the colour (0 is red) of a pixel's first, second and third byte.
    x: int = 0
    y: int = 0
    number: int = 0
    order: RGB = (2, 1, 0)


@dataclass(frozen=True)
class RegisterWrite:
    """The word for one register of the red, green and blue chips.

    A 48-channel chip has three equal words. `gain_lsb` is set if the word holds a current gain
    code, which is then `gain_width` bits wide; on a 48-channel chip `gain_colour` says whose.
    """

    register: str
    words: RGB
    gain_lsb: int | None = None
    gain_width: int = 0
    gain_colour: int | None = None


@dataclass(frozen=True, eq=False)
class PixelMap:
    """Where each chip output sits in the picture.

    `x` and `y` have the shape (lanes, scan lines, slots) and hold -1 where there is no LED. Slot
    16k + j is latch j (0 is OUT15) of word k (0 is the farthest chip). No pixel occurs twice.
    """

    width: int
    height: int
    x: NDArray[np.int32]
    y: NDArray[np.int32]

    @property
    def lanes(self) -> int:
        return int(self.x.shape[0])

    @property
    def slots(self) -> int:
        return int(self.x.shape[2])

    @property
    def covered(self) -> NDArray[np.bool_]:
        """Which pixels have an LED, as height x width: all but the gaps of a wall."""
        covered, fitted = np.zeros((self.height, self.width), np.bool_), self.x >= 0
        covered[self.y[fitted], self.x[fitted]] = True
        return covered


@dataclass(frozen=True)
class Place:
    """Where one panel is in the picture, as it hangs: turned clockwise by `rotate` degrees.

    `port` and `panel` count from 1, and panel 1 is the nearest to the board.
    """

    port: int
    panel: int
    x: int
    y: int
    width: int
    height: int
    rotate: int = 0

    @property
    def right(self) -> int:
        return self.x + self.width

    @property
    def bottom(self) -> int:
        return self.y + self.height

    @property
    def area(self) -> tuple[slice, slice]:
        """Its part of an array that is indexed [y, x]."""
        return slice(self.y, self.bottom), slice(self.x, self.right)


@dataclass(frozen=True, eq=False)
class Panel:
    """A whole display: one panel, or several chained and side by side. `load_panel` makes one."""

    name: str
    chip: Chip
    supply: float
    scan: int
    mode: Mode
    writes: tuple[RegisterWrite, ...]
    pixel_map: PixelMap
    timing: Timing = Timing()
    rows: Rows = Rows()
    gamma: float = 2.2
    order: RGB = (0, 1, 2)  # the colour (0 is red) on a lane's first, second and third pin
    align: Literal["left", "right"] = "left"  # of the grey value in its 16-bit word
    board: str | None = None  # the board, or board file, to use when none is named
    pins: Mapping[str, str] = field(default_factory=dict)  # signal name to board pin
    sdo: Mapping[int, str] = field(default_factory=dict)  # data pin to the board pin of its return
    curve: tuple[int, ...] | None = None  # a 16-bit value for each 8-bit one, in place of gamma
    rext: tuple[float, float, float] | None = None  # in ohms, for red, green and blue
    warnings: tuple[str, ...] = ()  # about the panel file
    baud: int | None = None  # of the UART; None leaves the choice to the plan
    places: tuple[Place, ...] = ()  # of its panels, by port and number
    # Only with a [wall]: the map of one upright panel, with as many lanes as a port takes.
    own_map: PixelMap | None = None
    network: Network | None = None
    brightness: int = 255  # at power-on, as the link's code
    # What `timing.refresh` may choose from, the file's own mode first, and the keys that rule out
    # others. The choice depends on the board, so it is a plan's `panel` that has it.
    open_modes: tuple[Mode, ...] = ()
    mode_keys: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        """Of the whole picture."""
        return self.pixel_map.width

    @property
    def height(self) -> int:
        """Of the whole picture."""
        return self.pixel_map.height

    @property
    def lanes(self) -> int:
        return self.pixel_map.lanes

    @property
    def chips_per_chain(self) -> int:
        return self.pixel_map.slots // 16

    @property
    def latch_dclks(self) -> int:
        """A word for each chip of a chain."""
        return self.chip.word_bits * self.chips_per_chain

    @property
    def frame_dclks(self) -> int:
        """A frame's grey words, without the commands round them."""
        return 16 * self.scan * self.latch_dclks

    @property
    def data_pins(self) -> int:
        return self.lanes * (3 if self.chip.word_bits == 16 else 1)

    @property
    def limits(self) -> Limits:
        return self.chip.limits[self.supply]

    @property
    def as_written(self) -> Panel:
        """In the file's own mode, whichever one a plan has chosen for `timing.refresh`."""
        chosen = self.timing.refresh_hz and self.open_modes
        return self.in_mode(self.open_modes[0]) if chosen else self

    def in_mode(self, mode: Mode) -> Panel:
        """With the register words that select `mode`."""
        writes = {write.register: write for write in self.writes}
        for bits in self.chip.fields:
            if bits.name in mode.fields:
                write, value = writes[bits.register], mode.fields[bits.name]
                red, green, blue = (bits.written(word, value) for word in write.words)
                writes[bits.register] = replace(write, words=(red, green, blue))
        return replace(self, mode=mode, writes=tuple(writes.values()))

    def grey_words(self) -> list[int]:
        """The word that is sent for each 8-bit value: the gamma curve, cut to the depth."""
        spare = 16 - self.mode.depth
        shift = spare if self.align == "left" else 0
        curve = self.curve or [round(65535 * (v / 255) ** self.gamma) for v in range(256)]
        return [value >> spare << shift for value in curve]
