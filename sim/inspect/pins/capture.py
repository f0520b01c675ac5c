"""A capture file as a trace of pins, ready for the model."""

from __future__ import annotations

import math
import re
import stat
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from spwm.sim.report.units import UNTIMED_SAMPLE_PS
from spwm.sim.trace import Pins
from spwm.spec.aliases import Progress
from spwm.spec.errors import InputError

from ..readers import open_source
from ..readers.source import MAX_WANTED, Levels, Source, Ticks, gather_bits, printable
from ..readers.spool import Spool
from .by_behaviour import has_a_panels_clock, wire_by_behaviour
from .by_name import ADDRESS, PinChannels, list_channels, wire_by_name

_SPOOL_MEMORY_BYTES = 8 << 20
_OF_A_BUS = re.compile(r"(?i)(?<![a-z])(mosi|miso|sda|lrcl?k)(?![a-z])")  # SPI, I2C or I2S
_PIN_TITLES = {"dclk": "clock (DCLK)", "le": "latch (LE)"}


@dataclass
class Capture:
    """`resolution` is the sample period in ps, and 1 for a simulation."""

    source: Source
    wiring: PinChannels
    spool: Spool
    spooled: list[int]  # the channel of each bit of the spool
    timed: bool  # False: times are sample numbers in disguise
    resolution: int
    sample_hz: float | None
    notes: list[str]

    @property
    def has_clock_and_latch(self) -> bool:
        """False if it seems to be no panel's. One that does, and lacks them, is refused."""
        return _PIN_TITLES.keys() <= self.wiring.channels.keys()

    def name_of(self, pin: str) -> str:
        return self.source.channels[self.wiring.channels[pin]].name

    def moves(self, pin: str) -> bool:
        channel = self.wiring.channels.get(pin)
        return channel is not None and bool(self.spool.moved >> self.spooled.index(channel) & 1)

    def pins(self, delay: int = 0) -> Iterator[Pins]:
        """The whole trace. LE and data are read `delay` samples after DCLK rises: -1, 0 or 1."""
        wiring = self.wiring
        bit_of = {pin: self.spooled.index(channel) for pin, channel in wiring.channels.items()}
        inverted = sum({1 << bit_of[pin] for pin in wiring.inverted})
        stretches: Iterator[tuple[Ticks, Levels]]
        stretches = (
            (time, levels ^ levels.dtype.type(inverted)) for time, levels in self.spool.stretches()
        )
        if delay:
            sampled = sum(1 << bit_of[pin] for pin in ("le", *wiring.data))
            stretches = _retimed(stretches, 1 << bit_of["dclk"], sampled, delay, self.resolution)
        data_bits = [bit_of[pin] for pin in wiring.data]

        def gather(levels: Levels, *pins: str) -> NDArray[np.uint8]:
            gathered = np.zeros(len(levels), np.uint8)
            for place, pin in enumerate(pins):
                if pin in bit_of:
                    gathered |= (levels & 1 << bit_of[pin] != 0).view(np.uint8) * (1 << place)
            return gathered

        for time, levels in stretches:
            yield Pins(
                time,
                gather(levels, "dclk"),
                gather(levels, "le"),
                gather(levels, "gclk"),
                gather(levels, *ADDRESS),
                gather_bits(levels, data_bits).astype(np.uint64),
            )


def _retimed(
    stretches: Iterator[tuple[Ticks, Levels]], clock: int, sampled: int, delay: int, resolution: int
) -> Iterator[tuple[Ticks, Levels]]:
    """Gives each row in which the clock rises the sampled bits of the sample before or after."""
    held: tuple[Ticks, Levels] | None = None  # the last two rows; the second is not yet given
    for time, levels in stretches:
        given = 0
        if held:
            given = len(held[0]) - 1
            time, levels = np.append(held[0], time), np.append(held[1], levels)
        high = levels & clock != 0
        rises = np.flatnonzero(high[1:-1] > high[:-2]) + 1
        if delay > 0:
            rises = rises[high[rises + 1] & (time[rises + 1] - time[rises] < 1.5 * resolution)]
        levels[rises] ^= (levels[rises] ^ levels[rises + delay]) & sampled
        held = time[-2:], levels[-2:]
        if len(time) - 1 > given:
            yield time[given:-1], levels[given:-1]
    if held:
        yield held[0][-1:], held[1][-1:]


@contextmanager
def open_capture(
    path: Path, pins: Mapping[str, str], rate_hz: float | None, progress: Progress
) -> Iterator[Capture]:
    with ExitStack() as stack:
        scratch = tempfile.SpooledTemporaryFile(_SPOOL_MEMORY_BYTES)  # noqa: SIM115
        stack.callback(_discard, scratch.close)
        try:
            if not stat.S_ISREG(path.stat().st_mode):
                raise InputError(f"{path} is not a file", "name the capture file itself.")
            file = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(
                f"can't read {path}: {error.strerror}", "check the file's name."
            ) from error
        try:
            capture = _load(open_source(path, file), scratch, pins, rate_hz, progress)
        except InputError as error:
            raise InputError(f"{printable(str(path), 200)}: {error.cause}", error.fix) from error
        yield capture


def _discard(close: Callable[[], None]) -> None:
    """Closing tries a failed write again, and would hide the error that names it."""
    with suppress(OSError):
        close()


def _load(
    source: Source,
    scratch: IO[bytes],
    pins: Mapping[str, str],
    rate_hz: float | None,
    progress: Progress,
) -> Capture:
    if not source.channels:
        raise InputError("it has no logic channels", "export the digital channels.")
    wiring = wire_by_name(source.channels, pins)
    spooled = sorted(set(wiring.channels.values()))
    if len(source.channels) <= MAX_WANTED and not (source.simulated and wiring.data):
        spooled = list(range(len(source.channels)))
    # Any bus has a clock and data, and letters for names.
    is_named = bool(pins) or any(
        pin not in ("dclk", *ADDRESS) and not pin.startswith("sdi") for pin in wiring.channels
    )
    all_wired = len(spooled) == len(wiring.channels)
    if wiring.absent & set(_PIN_TITLES) or (
        all_wired and (is_named or len(spooled) < len(source.channels))
    ):
        _require_clock_and_latch(wiring, source)

    # A rate from the user replaces the file's wherever the file counts in samples.
    in_samples = source.tick_ps is None or source.tick_ps == 1e12 / (source.sample_hz or math.inf)
    tick_ps = 1e12 / rate_hz if rate_hz and in_samples else source.tick_ps
    spool = Spool(scratch, float(tick_ps or UNTIMED_SAMPLE_PS), len(spooled))

    def sink(ticks: Ticks, levels: Levels, done: float) -> None:
        spool.add(ticks, levels)
        progress("Reading the capture", done)

    source.read(spooled, sink)
    spool.finish()
    if not spool.moved:
        what = "no channel in it ever changes" if spool.rows else "it has no samples"
        raise InputError(
            f"it is empty: {what}", "check the probes and the ground lead, and trigger on LE."
        )

    notes = list(source.notes)
    if spool.offset:
        notes.append("Times count from the first sample, not from the trigger.")
    guessed = wire_by_behaviour(wiring, spool, spooled)
    found = _PIN_TITLES.keys() <= wiring.channels.keys()
    is_a_bus = any(_OF_A_BUS.search(channel.name) for channel in source.channels)
    if not found and (is_named or (not is_a_bus and has_a_panels_clock(spool, spooled))):
        _require_clock_and_latch(wiring, source)
    if wiring.unread:
        first, last = (source.channels[wiring.unread[end]].name for end in (0, -1))
        notes.append(
            f"Only {len(wiring.data)} of its {len(wiring.data) + len(wiring.unread)} data pins "
            f"are read, so the words, the picture and the panel file lack {first} to {last}. To "
            f"read those, name them, as in --pins r0={first}."
        )
    if guessed:
        pairs = ", ".join(f"{pin}={source.channels[wiring.channels[pin]].name}" for pin in guessed)
        notes.append(f"Told by their behaviour, not their names: {pairs}. --pins overrides this.")
    used = set(wiring.channels.values())
    unused = [
        source.channels[index]
        for bit, index in enumerate(spooled)
        if index not in used and spool.moved >> bit & 1
    ]
    if unused:
        notes.append(f"Not used, though they move: {list_channels(unused)}. See --pins.")

    sample_hz = rate_hz or source.sample_hz
    if tick_ps is None:
        resolution = UNTIMED_SAMPLE_PS
        notes.append("The file gives no sample rate, so no time is checked. --rate supplies one.")
    elif source.simulated and not rate_hz:
        resolution = 1
    else:
        period = 1e12 / sample_hz if sample_hz else spool.sample_period()
        resolution, sample_hz = math.ceil(period), 1e12 / period
    timed = tick_ps is not None
    return Capture(source, wiring, spool, spooled, timed, resolution, sample_hz, notes)


def _require_clock_and_latch(wiring: PinChannels, source: Source) -> None:
    if missing := [pin for pin in _PIN_TITLES if pin not in wiring.channels]:
        example = ",".join(f"{pin}=NAME" for pin in missing)
        titles = " or the ".join(_PIN_TITLES[pin] for pin in missing)
        raise InputError(
            f"can't tell which channel is the {titles}. "
            f"The channels are {list_channels(source.channels)}",
            f"name {'it' if len(missing) == 1 else 'them'} with --pins {example}, and check that "
            "this is a panel's signal, recorded at four samples a clock or more.",
        )
