"""Which channel is which pin: from the user's `--pins`, and from the channels' names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from spwm.spec.errors import InputError

from ..readers.source import MAX_WANTED, Channel, printable

ADDRESS = ("a", "b", "c", "d", "e")
_MOST_LISTED = 40
# Of a capture with too many pins: the whole HUB75 ports that fit beside the other eight.
MAX_DATA_PINS = (MAX_WANTED - 8) // 6 * 6

# Where two channels could be one pin, the name that comes first here wins.
_NAMES = {
    "dclk": ("dclk", "dck", "clk", "clock", "sclk", "sck", "ck", "shcp"),
    "le": ("le", "lat", "latch", "stb", "lt", "l", "ld", "load"),
    "gclk": ("gclk", "gck", "gsclk", "oe", "noe", "oen", "oeb", "pwclk", "pwmclk", "row", "en"),
    **{
        line: (
            *(prefix + line for prefix in ("", "addr", "address", "row", "line", "ch", "h")),
            *(f"{prefix}{bit}" for prefix in ("addr", "address", "a", "row", "sel")),
        )
        for bit, line in enumerate(ADDRESS)
    },
}
_COLOUR = re.compile(r"(?:(r|g|b)d?|d(r|g|b)|(r)ed|(g)reen|(b)lue)(\d{0,2})")
_DATA = re.compile(r"(?:sdi|sin|din|data|rgb|mosi)(\d{0,2})")
_FILLER = re.compile(r"(ch|channel|d|gpio|io|pin|p)?\d*|hub75e?|panel|led|o|out|n")


@dataclass
class PinChannels:
    """The channel of each pin, as an index into the capture's channels.

    Pins are `dclk`, `le`, `gclk`, `a` to `e`, and data pins named like `r0` or `sdi0`.
    """

    channels: dict[str, int] = field(default_factory=dict)
    inverted: set[str] = field(default_factory=set)
    absent: set[str] = field(default_factory=set)  # the user says that these were not recorded
    unread: list[int] = field(default_factory=list)  # the channels of data pins over the limit

    def leave_out(self, pin: str) -> None:
        del self.channels[pin]
        self.inverted.discard(pin)
        self.absent.add(pin)

    def lacks(self, pin: str) -> bool:
        return pin not in self.channels and pin not in self.absent

    @property
    def data(self) -> list[str]:
        """The data pins, in order of lane and colour."""
        pins = [pin for pin in self.channels if pin not in _NAMES]
        return sorted(pins, key=lambda pin: (pin.startswith("sdi"), _lane_and_colour(pin)))

    @property
    def places(self) -> list[tuple[int, int]]:
        """The lane and colour of each data pin of a 16-channel chip. Lanes count from 0."""
        places = [_lane_and_colour(pin) for pin in self.data]
        if len(set(places)) < len(places):  # both kinds of name are in use
            return [divmod(number, 3) for number in range(len(places))]
        lanes = sorted({lane for lane, _ in places})
        return [(lanes.index(lane), colour) for lane, colour in places]

    @property
    def address_mask(self) -> int:
        return sum(1 << bit for bit, line in enumerate(ADDRESS) if line in self.channels)


def _lane_and_colour(pin: str) -> tuple[int, int]:
    if pin.startswith("sdi"):
        return divmod(int(pin[3:]), 3)
    return int(pin[1:]), "rgb".index(pin[0])


def parse_pins(text: str) -> dict[str, str]:
    """Reads "dclk=CLK,le=LAT"."""
    pins = {}
    for item in filter(str.strip, re.split(r"[,;]", text)):
        pin, equals, channel = (part.strip() for part in item.partition("="))
        if not (pin and equals and channel):
            raise InputError(
                f"--pins: {printable(item.strip())!r} is not PIN=CHANNEL",
                "write it like --pins dclk=CLK,le=LAT,gclk=OE,r0=D4.",
            )
        if pin.lower() in pins:
            raise InputError(f"--pins names {printable(pin)} twice", "keep one.")
        pins[pin.lower()] = channel
    return pins


def wire_by_name(channels: Sequence[Channel], given: Mapping[str, str]) -> PinChannels:
    """Pins that are not in `given` go by the usual names, unless they are data and some are."""
    wiring = PinChannels()
    for key, name in given.items():
        _wire_given(wiring, channels, key, name)
    data_given = bool(wiring.data) or any(pin not in _NAMES for pin in wiring.absent)

    named = [(_pin_named(channel.name), index) for index, channel in enumerate(channels)]
    pins = {found[0] for found, _ in named if found}
    candidates = sorted(
        (len(channels[index].scope), found[1], index, found[0]) for found, index in named if found
    )
    data_scope = None
    for _, _, index, pin in candidates:
        if pin == "b" and "a" not in pins and pins & {"r0", "g0"} and "b0" not in pins:
            pin = "b0"
        if index in wiring.channels.values() or not wiring.lacks(pin):
            continue
        if pin not in _NAMES:
            data_scope = channels[index].scope if data_scope is None else data_scope
            if data_given or channels[index].scope != data_scope:
                continue
        wiring.channels[pin] = index
    for pin in wiring.data[MAX_DATA_PINS:] if len(wiring.channels) > MAX_WANTED else ():
        wiring.unread.append(wiring.channels[pin])
        wiring.leave_out(pin)
    return wiring


def _wire_given(wiring: PinChannels, channels: Sequence[Channel], key: str, name: str) -> None:
    squashed = _squashed(key)
    is_bus = squashed in ("addr", "address", "sdi", "data")
    found = _pin_named(key)
    if found is None and not is_bus:
        raise InputError(
            f"--pins: {printable(key)!r} is not a pin",
            "the pins are dclk, le, gclk, a to e, and data pins as r0, g0, b0, r1 or sdi0, sdi1.",
        )
    pins = [found[0]] if found else list(ADDRESS)
    if name.lower() == "none":
        wiring.absent.update(pins)
        return
    inverted = name.startswith("~") and all(channel.name != name for channel in channels)
    indices = _find(channels, name[inverted:])
    if not indices or (len(indices) > 1 and not is_bus):
        problem = "is several channels" if indices else "is not a channel"
        raise InputError(
            f"--pins: {printable(name)!r} {problem}. The channels are {list_channels(channels)}",
            f"give {printable(key)} one of those.",
        )
    if is_bus and found:
        pins = [f"sdi{bit}" for bit in range(len(indices))]
    for pin, index in zip(pins, indices, strict=False):
        if pin in wiring.channels:
            raise InputError(f"--pins names {pin} twice", "keep one.")
        # A chip can take GCLK from DCLK, but no other two pins are one wire.
        twins = {other for other, used in wiring.channels.items() if used == index} | {pin}
        if len(twins) > 1 and twins != {"dclk", "gclk"}:
            raise InputError(
                f"--pins gives {printable(name)} to {' and '.join(sorted(twins))}",
                "give each pin its own channel.",
            )
        wiring.channels[pin] = index
        if inverted:
            wiring.inverted.add(pin)


def _find(channels: Sequence[Channel], name: str) -> list[int]:
    """The channel of that name or path, or the bits of that vector, or the one of that number."""
    by_depth = sorted(enumerate(channels), key=lambda item: len(item[1].scope))
    for fold in (str, _squashed):
        for index, channel in by_depth:
            if fold(name) and fold(name) in (fold(channel.name), fold(channel.path)):
                return [index]
    bits = [
        (index, channel)
        for index, channel in by_depth
        if any(s.lower().startswith(f"{name.lower()}[") for s in (channel.name, channel.path))
    ]
    if bits:
        return [index for index, channel in bits if channel.scope == bits[0][1].scope]
    numbered = re.compile(rf"(d|ch|channel){re.escape(name)}")
    return [index for index, channel in by_depth if numbered.fullmatch(_squashed(channel.name))][:1]


def _squashed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _pin_named(name: str) -> tuple[str, int] | None:
    """The pin that a name stands for, and how far down the list of its names that one is."""
    words = re.findall(r"[^\W_]+", name.lower())
    # A label may come with the analyser's own, as in "D3: CLK", or with a prefix.
    labels = [word for word in words if not _FILLER.fullmatch(word)]
    vector_bit = words[-1] if name.endswith("]") and words else ""
    for label in ("".join(words), "".join(labels) + vector_bit):
        for pin, names in _NAMES.items():
            if label in names:
                return pin, names.index(label)
        if found := _COLOUR.fullmatch(label):
            return f"{next(filter(None, found.groups()))}{int(found[6] or 0)}", 0
        if found := _DATA.fullmatch(label):
            return f"sdi{int(found[1] or 0)}", int(not label.startswith("sdi"))
    if len(labels) > 1 and "/" in name:  # as in "OE/GCLK"
        return _pin_named(name.split("/")[0])
    return None


def list_channels(channels: Sequence[Channel]) -> str:
    names = list(dict.fromkeys(channel.name for channel in channels))
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
