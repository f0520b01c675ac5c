"""A board in simulation: the gateware, its flash, the hosts on its ports and a panel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from spwm.sim.engine import start_engine
from spwm.sim.engine.base import CONTROL_WORD, ERASED, Response, Stimulus
from spwm.sim.model import PanelModel
from spwm.sim.trace import Pins, from_octets
from spwm.spec.aliases import Progress
from spwm.spec.errors import ToolError
from spwm.spec.link import FLASH_IMAGE_OFFSET, Pattern, check_flash_image
from spwm.spec.plan import Plan

from .breaches import Breaches
from .hosts import SpiHost, UartHost
from .phy import Phy
from .words import OFFSETS, RX_BITS, control_mask, sdi_words

if TYPE_CHECKING:
    from .bench import Bench

_PS_PER_HALF_SECOND = 500_000_000_000
# Long enough to hide Python's overhead, and short enough for the arrays to stay in the cache.
_STRETCH_CLOCKS = {"cxxrtl": 1 << 16, "amaranth": 1 << 11}
_UNHEARD_BAUD = 1_000_000  # of the host of a board with no UART
_QUIET_BITS = 200
_STRETCH_WORDS = 1 << 21
_STRETCHES_AHEAD = 4  # which evens out the model's work
_CLOSED_LOOP_CLOCKS = 1 << 10
_PANEL_PINS = control_mask("dclk", "gclk", "le", "addr")

PinsListener = Callable[[Pins], None]
InternalsListener = Callable[[NDArray[np.int64], NDArray[np.uint32]], None]


@dataclass(frozen=True)
class Recipe:
    """A controller that is made only if it is not in the cache.

    `inputs` are all that `make` depends on, apart from the plan and spwm's own source.
    """

    make: Callable[[], Any]
    inputs: object


class VirtualBoard:
    """The controller of `plan` from power-on. Nothing happens between calls that run it.

    `model`, if given, is fed the pins and answers on SDO. Then each of `listeners` gets them too;
    they are not kept. `picture` and `pattern` are the controller's, and `flash_image` is what
    `spwm flash --image` writes. `controller`, or a `Recipe` for it, stands in for the usual one,
    with the same ports. With `internals`, the attribute of that name lists the gateware's signals,
    and `on_internals` gets the time of each clock and the words that hold them.

    With `[network]` in the panel file the board is a receiving card, reached through `phy` alone.
    `breaches` has the rules of its SDRAM and its PHY that were broken.
    """

    def __init__(
        self,
        plan: Plan,
        model: PanelModel | None = None,
        *,
        picture: NDArray[np.uint8] | None = None,
        pattern: Pattern = Pattern.BARS,
        flash_image: bytes | None = None,
        engine: str = "auto",
        listeners: Sequence[PinsListener] = (),
        internals: bool = False,
        controller: Any = None,
        progress: Progress | None = None,
    ) -> None:
        plan.require_board()
        flash = _flash_contents(plan, flash_image)
        if controller is None:
            controller = Recipe(partial(_controller, plan, picture, pattern), (picture, pattern))
        bench = cache(partial(_bench, plan, controller, internals))
        inputs = (plan, controller.inputs, internals) if isinstance(controller, Recipe) else None
        self._engine = start_engine(engine, bench, inputs, flash, progress)
        self._stretch = min(_STRETCH_CLOCKS[self.engine], _STRETCH_WORDS // self._engine.words)
        self._sdi_words = sdi_words(plan.panel)
        self._control = 0
        self._returns = sorted(plan.panel.sdo)
        self._sdo = 0

        self.plan = plan
        self.model = model
        self.listeners = list(listeners)
        self.internals = bench().internals if internals else []
        self.on_internals: InternalsListener | None = None
        self.uart = UartHost(plan.clock_hz, plan.baud or _UNHEARD_BAUD)
        self.spi = SpiHost(plan.clock_hz)
        self.breaches = Breaches()
        self.phy = Phy(plan.clock_hz, self.breaches)
        self.clocks = 0  # since power-on
        self.caught_up_at = 0  # the clock at which `behind` last fell
        self.behind = False  # a frame or a setting has been taken, and has not had its VSYNC
        self.vsyncs = 0  # that showed an upload, the black of power-on apart
        self.first_vsync: int | None = None  # its time in ps

    @property
    def engine(self) -> str:
        """Which one runs: "cxxrtl" or "amaranth"."""
        return self._engine.name

    @property
    def seconds(self) -> float:
        return self.clocks / self.plan.clock_hz

    @property
    def busy(self) -> bool:
        """The BUSY flag of the link's summary."""
        return bool(self._control & control_mask("busy"))

    @property
    def diagnosing(self) -> bool:
        return bool(self._control & control_mask("diagnosing"))

    @property
    def pending(self) -> bool:
        """Whether a card is still at work on a packet or a reply, or waits to show something."""
        return bool(self._control & control_mask("pending"))

    def run(self, clocks: int) -> None:
        end = self.clocks + clocks
        while self.clocks < end:
            self.step(end - self.clocks)

    def run_until(
        self, condition: Callable[[], object], seconds: float, *, every: int | None = None
    ) -> None:
        """Runs until `condition()` holds, or raises `ToolError` after `seconds` of simulated time.

        It is asked at each change of `busy`, `diagnosing`, `pending` and `vsyncs`, and after
        `every` clocks at the latest.
        """
        if self.run_while(lambda: not condition(), seconds, every=every):
            raise ToolError(f"the simulated board didn't respond in {seconds * 1e3:g} ms")

    def run_while(
        self, condition: Callable[[], object], seconds: float, *, every: int | None = None
    ) -> bool:
        """The reverse of `run_until`. It returns whether the time ran out, and raises nothing."""
        end = self.clocks + round(seconds * self.plan.clock_hz)
        while condition():
            if self.clocks >= end:
                return True
            self.step(min(end - self.clocks, every or self._stretch), stop_at_events=True)
        return False

    def drain(self) -> None:
        """Runs until the hosts and the PHY have sent all that they were given."""
        self.run(max(self.uart.clocks_left, self.spi.clocks_left, self.phy.clocks_left))

    def ask(self, request: bytes) -> bytes:
        """Sends `request` on the UART, and returns what comes back until the line is quiet."""
        self.uart.send(request)
        self.drain()
        reply = b""
        while True:
            self.run(round(_QUIET_BITS * self.plan.clock_hz / self.uart.baud))
            if not (more := self.uart.receive()):
                return reply
            reply += more

    def step(self, most: int | None = None, *, stop_at_events: bool = False) -> None:
        """Runs one stretch: at least a clock, and no more than `most`."""
        clocks = min(most or self._stretch, self._stretch)
        response = self._engine.run(self._stimulus(clocks, stop_at_events))
        self._deliver(self._take(response), response.observed)

    def _run_ahead(self, room: Callable[[], int]) -> None:
        """As many steps as fit in the clocks that there is `room` for, which is asked after each.

        Another core simulates some stretches while the model and the listeners get those before,
        so they must leave the hosts alone. It stops where the model has to answer on SDO.
        """
        with ThreadPoolExecutor(1) as other_core:

            def begin(undelivered: int) -> Future[Response] | None:
                fit = (room() - undelivered) // self._stretch
                if self.diagnosing or fit < 1:
                    return None
                # Fewer towards the end, where nothing is left to overlap with.
                clocks = min(fit // 2 or 1, _STRETCHES_AHEAD) * self._stretch
                stimulus = self._stimulus(clocks)
                try:
                    return other_core.submit(self._engine.run, stimulus)
                except RuntimeError:  # no thread is to be had, as once the main one has ended
                    return None

            # One stretch alone would gain nothing, and nor would a simulator in Python.
            coming = begin(self._stretch) if self.engine == "cxxrtl" else None
            while coming:
                response = coming.result()
                control = self._take(response)
                coming = begin(len(control))
                for start in range(0, len(control), self._stretch):
                    part = slice(start, start + self._stretch)
                    self._deliver(control[part], response.observed[part])

    def _stimulus(self, clocks: int, stop_at_events: bool = False) -> Stimulus:
        watched = ["diagnosing", "busy", "frame", "pending"] if stop_at_events else ["diagnosing"]
        if self.diagnosing and self.model is not None:
            # SDO moves only after an edge of these, so the loop is closed at each.
            watched += ["dclk", "le"]
            clocks = min(clocks, _CLOSED_LOOP_CLOCKS)
        phy: tuple[Any, ...] = ()
        if self._engine.is_card:
            watched += ["sending"] if self.phy._dozing else []
            phy = self.phy._edges(clocks)
            clocks = len(phy[0])
        sampled = self.uart._levels(clocks) | np.uint32(self._sdo << RX_BITS)
        return Stimulus(sampled, *self.spi._changes(clocks), control_mask(*watched), *phy)

    def _take(self, response: Response) -> NDArray[np.uint16]:
        """Does all that the next stimulus depends on. Returns the control word at each clock."""
        control = response.observed[:, CONTROL_WORD].astype(np.uint16)
        self.uart._advance(_field(control, "tx"))
        self.spi._advance(len(control), response.cipo)
        if self._engine.is_card:
            self.phy._advance(len(control), response.sent)
            self._note_breaches(response.observed[:, self._sdi_words.stop])
        self._control = int(control[-1])
        return control

    def _deliver(self, control: NDArray[np.uint16], observed: NDArray[np.uint32]) -> None:
        vsyncs = np.flatnonzero(control & control_mask("frame"))
        if len(vsyncs) and not self.vsyncs:
            self.first_vsync = int(self._times(2 * vsyncs)[0])
        self.vsyncs += len(vsyncs)
        self._follow_uploads(control, vsyncs)
        pins = self._pins(control & np.uint16(_PANEL_PINS), observed)
        if self.on_internals:
            self.on_internals(self._times(2 * np.arange(len(control))), observed)
        self.clocks += len(control)

        if self.model is not None:
            self.model.feed(pins)
            if self.diagnosing:
                levels = self.model.sdo
                self._sdo = sum((levels >> pin & 1) << bit for bit, pin in enumerate(self._returns))
        for listener in self.listeners:
            listener(pins)

    def _follow_uploads(self, control: NDArray[np.uint16], vsyncs: NDArray[np.intp]) -> None:
        if len(busy := np.flatnonzero(control & control_mask("busy"))):
            self.behind, vsyncs = True, vsyncs[vsyncs > busy[-1]]
        if self.behind and len(vsyncs):
            self.behind, self.caught_up_at = False, self.clocks + int(vsyncs[0])

    def _note_breaches(self, broken: NDArray[np.uint32]) -> None:
        if not broken.any():
            return
        from .sdram import RULES

        for bit, (rule, what) in enumerate(RULES.items()):
            if len(clocks := np.flatnonzero(broken & 1 << bit)):
                seconds = (self.clocks + int(clocks[0])) / self.plan.clock_hz
                self.breaches.note(rule, what, seconds, len(clocks))

    def _pins(self, control: NDArray[np.uint16], observed: NDArray[np.uint32]) -> Pins:
        """The half clocks in which a pin changes, and the first of the stretch."""
        second_half = control_mask("dclk", "gclk") & 0xAAAA
        levels = np.empty(2 * len(control), np.uint16)
        levels[0::2] = control & (_PANEL_PINS ^ second_half)
        levels[1::2] = control & control_mask("le", "addr") | (control & second_half) >> 1
        pairs = observed[:, self._sdi_words].astype("<u4", copy=False).view("<u8")
        sdi = from_octets(pairs.copy().view(np.uint8))  # ten times as fast as a copy of the words

        changed = np.ones(len(levels), np.bool_)
        np.not_equal(levels[1:], levels[:-1], out=changed[1:])
        changed[2::2] |= sdi[1:] != sdi[:-1]
        halves = np.flatnonzero(changed)
        levels = levels[halves]
        return Pins(
            self._times(halves),
            dclk=_field(levels, "dclk"),
            le=_field(levels, "le"),
            gclk=_field(levels, "gclk"),
            addr=_field(levels, "addr"),
            sdi=sdi[halves >> 1],
        )

    def _times(self, halves: NDArray[np.intp]) -> NDArray[np.int64]:
        """Of half clocks from now, each to the nearest ps, so that no error builds up."""
        hz = self.plan.clock_hz
        whole, rest = divmod(2 * self.clocks * _PS_PER_HALF_SECOND + hz // 2, hz)
        return (halves.astype(np.int64, copy=False) * _PS_PER_HALF_SECOND + rest) // hz + whole


# These two import Amaranth, which a design from the cache does without.
def _controller(plan: Plan, picture: NDArray[np.uint8] | None, pattern: Pattern) -> Any:
    from spwm.gateware import Card, Controller

    return (Card if plan.panel.network else Controller)(plan, picture=picture, pattern=pattern)


def _bench(plan: Plan, controller: Any, internals: bool) -> Bench:
    from .bench import Bench

    if isinstance(controller, Recipe):
        controller = controller.make()
    return Bench(plan, controller, internals=internals)


def _field(control: NDArray[np.uint16], name: str) -> NDArray[np.uint8]:
    return ((control & control_mask(name)) >> OFFSETS[name]).astype(np.uint8)


def _flash_contents(plan: Plan, image: bytes | None) -> bytes:
    if image is None:
        return b""
    check_flash_image(plan.require_board(), image)
    return bytes([ERASED]) * FLASH_IMAGE_OFFSET + image
