"""The card's network interface: takes each frame in turn, and does what it asks."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, ClockDomain, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spwm.spec import network
from spwm.spec.link import Opcode, Pattern
from spwm.spec.panel import Panel

from ..ports import PhyPins, PixelWriter, Settings
from .headers import DDP, DDP_DATA, HEADER_BYTES, JUDGING_CLOCKS, Classifier, Kind, field
from .receiver import WINDOW_BYTES, WINDOW_LATENCY, Receiver
from .responder import Responder
from .transmitter import Transmitter
from .unpacker import Unpacker

_GAINS = (Opcode.GAIN_RED, Opcode.GAIN_GREEN, Opcode.GAIN_BLUE)


class NetworkInterface(wiring.Component):
    """ARP, ping, DDP, Colorlight's protocol and the link's settings, strictly in order.

    A frame has no effect until all of it has come and its FCS is right. `pending` is high while
    something is under way that needs no further frame to finish. `tick_clocks` is a millisecond.
    """

    def __init__(self, panel: Panel, tick_clocks: int, pattern: Pattern = Pattern.PICTURE) -> None:
        self._panel, self._tick_clocks = panel, tick_clocks
        self._receiver, self._packet = Receiver(), Classifier(panel)
        self._unpacker, self._responder = Unpacker(panel), Responder(panel)
        self._events = {name: Signal(name=name) for name in network.COUNTERS}
        self._tick, self._refusal = Signal(), Signal()
        super().__init__(
            {
                "phy": Out(PhyPins),
                "write": Out(PixelWriter(panel)),
                "settings": Out(Settings(panel, pattern)),
                "pending": Out(1),
                "busy": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.phy = phy = ClockDomain(reset_less=True, local=True)
        m.d.comb += phy.clk.eq(self.phy.clock)
        m.submodules.receiver = receiver = self._receiver
        m.submodules.classifier = packet = self._packet
        m.submodules.unpacker = unpacker = self._unpacker
        m.submodules.responder = responder = self._responder
        m.submodules.transmitter = transmitter = Transmitter()
        wiring.connect(m, unpacker.pixels, wiring.flipped(self.write.pixels))
        m.d.comb += [
            receiver.control.eq(self.phy.rx_control),
            receiver.data.eq(self.phy.rx_data),
            receiver.en.eq(unpacker.en),
            unpacker.runs.payload.eq(packet.run),
            unpacker.window.eq(receiver.window),
            responder.requests.payload.eq(packet.kind),
            responder.header.eq(packet.header),
            responder.request_byte.eq(receiver.window),
            responder.idle.eq(transmitter.idle),
            transmitter.byte.eq(responder.byte),
            transmitter.valid.eq(responder.valid),
            self.phy.tx_control.eq(transmitter.control),
            self.phy.tx_data.eq(transmitter.data),
        ]
        m.d.sync += packet.length.eq(receiver.frames.payload)

        clocks = Signal(range(self._tick_clocks))
        m.d.sync += [clocks.eq(clocks + 1), self._tick.eq(clocks == self._tick_clocks - 1)]
        with m.If(clocks == self._tick_clocks - 1):
            m.d.sync += clocks.eq(0)

        working = self._dispatch(m)
        self._count(m)
        m.d.sync += self.pending.eq(working | ~transmitter.idle | ~self.write.idle)
        return m

    def _dispatch(self, m: Module) -> Value:
        """Returns whether there is work to do."""
        receiver, packet, write = self._receiver, self._packet, self.write
        settings, events = self.settings, self._events
        pushing = _Timer(m, self._tick, network.PUSH_SECONDS)
        quiet = _Timer(m, self._tick, network.QUIET_SECONDS)
        dimming = _Timer(m, self._tick, network.BRIGHTNESS_SECONDS)
        unshown = Signal()  # pixels have been written since the last push
        unfinished = Signal()  # by a sender that sends no push
        level, level_waits = Signal(8), Signal()
        last_start = Signal.like(packet.run.start)
        push_after = Signal()

        windows = HEADER_BYTES // WINDOW_BYTES
        step = Signal(range(windows + WINDOW_LATENCY + JUDGING_CLOCKS))
        m.d.comb += receiver.position.eq(step * WINDOW_BYTES)
        m.d.sync += settings.changed.eq(0)
        with m.If(write.commit):
            m.d.sync += settings.pattern.eq(Pattern.PICTURE)
        with m.If(write.push.valid & write.push.ready):
            m.d.sync += [unshown.eq(0), unfinished.eq(0)]

        def push(then: str) -> None:
            m.d.comb += write.push.valid.eq(unshown)
            with m.If(~unshown | write.push.ready):
                m.next = then

        def release() -> None:
            m.d.comb += receiver.frames.ready.eq(1)
            m.next = "Idle"

        with m.FSM() as fsm:
            with m.State("Idle"):
                m.d.sync += step.eq(0)
                with m.If(unfinished & ~quiet.running):
                    m.next = "Give up"
                with m.Elif(level_waits & ~dimming.running):
                    m.d.sync += [level_waits.eq(0), settings.brightness.eq(level)]
                    m.d.sync += settings.changed.eq(settings.brightness != level)
                with m.Elif(receiver.frames.valid):
                    m.next = "Read"
            with m.State("Give up"):
                push("Idle")
            with m.State("Read"):
                m.d.sync += step.eq(step + 1)
                with m.If(step < windows + WINDOW_LATENCY):
                    rest = packet.header[len(receiver.window) :]
                    m.d.sync += packet.header.eq(Cat(rest, receiver.window))
                with m.If(step == windows + WINDOW_LATENCY + JUDGING_CLOCKS - 1):
                    m.next = "Choose"

            with m.State("Choose"), m.Switch(packet.kind):
                with m.Case(Kind.FOREIGN):
                    m.d.comb += events["foreign"].eq(1)
                    release()
                with m.Case(Kind.UNSUPPORTED):
                    m.d.comb += events["unsupported"].eq(1)
                    release()
                with m.Case(Kind.DDP, Kind.ROW):
                    ddp, empty = packet.kind == Kind.DDP, packet.run.length == 0
                    pushed = ddp & packet.push
                    # With no push, a frame ends with its last byte or when the next one begins.
                    never_pushes = ddp & ~packet.push & ~pushing.running
                    m.d.comb += [
                        pushing.start.eq(pushed),
                        quiet.start.eq(packet.inside),
                        events["pixel_packets"].eq(packet.inside),
                        events["other_packets"].eq(empty),
                        events["outside"].eq(~packet.inside & ~empty),
                    ]
                    m.d.sync += push_after.eq(pushed | never_pushes & packet.inside & packet.end)
                    with m.If(~packet.inside):
                        m.next = "Push after"
                    with m.Elif(never_pushes & unfinished & (packet.run.start <= last_start)):
                        m.next = "Push before"
                    with m.Else():
                        m.next = "Unpack"
                with m.Case(Kind.SHOW):
                    # New pixels bring an upload of their own, which a second would only hold up.
                    m.d.comb += events["other_packets"].eq(1)
                    m.d.sync += [
                        settings.brightness.eq(packet.level),
                        settings.changed.eq((settings.brightness != packet.level) & ~unshown),
                        level_waits.eq(0),
                        push_after.eq(1),
                    ]
                    m.next = "Push after"
                with m.Case(Kind.BRIGHTNESS):
                    m.d.comb += [events["other_packets"].eq(1), dimming.start.eq(~level_waits)]
                    m.d.sync += [level.eq(packet.level), level_waits.eq(1)]
                    release()
                with m.Case(Kind.LINK):
                    with m.If(write.idle):  # so that it comes after a push, and reports on it
                        m.d.comb += events["other_packets"].eq(1)
                        self._obey(m)
                        m.next = "Reply"
                with m.Default():
                    m.d.comb += events["other_packets"].eq(1)
                    m.next = "Reply"

            with m.State("Push before"):
                push("Unpack")
            with m.State("Unpack"):
                m.d.comb += self._unpacker.runs.valid.eq(1)
                m.d.comb += receiver.position.eq(self._unpacker.position)
                m.d.sync += [unshown.eq(1), last_start.eq(packet.run.start)]
                m.d.sync += unfinished.eq((packet.kind == Kind.DDP) & ~pushing.running)
                with m.If(self._unpacker.runs.ready):
                    m.next = "Push after"
            with m.State("Push after"):
                with m.If(push_after):
                    push("Release")
                with m.Else():
                    release()
            with m.State("Reply"):
                m.d.comb += self._responder.requests.valid.eq(1)
                m.d.comb += receiver.position.eq(self._responder.position)
                with m.If(self._responder.requests.ready):
                    m.next = "Release"
            with m.State("Release"):
                release()
        return ~fsm.ongoing("Idle") | receiver.frames.valid | unfinished | level_waits

    def _obey(self, m: Module) -> None:
        header, settings = self._packet.header, self.settings
        opcode, argument = field(header, DDP_DATA), field(header, DDP_DATA + 1)
        targets = {
            Opcode.BRIGHTNESS: (settings.brightness, Const(1)),
            Opcode.PATTERN: (settings.pattern, argument < len(Pattern)),
        }
        for colour, codes in enumerate(network.allowed_gain_codes(self._panel)):
            targets[_GAINS[colour]] = settings.gain[colour], argument.matches(*codes)
        asks = field(header, DDP + 8, 2)[1]  # the length is 0 or 2
        m.d.sync += self._refusal.eq(asks & (opcode != Opcode.STATUS))
        for code, (target, allowed) in targets.items():
            with m.If(asks & (opcode == code) & allowed):
                m.d.sync += [target.eq(argument), settings.changed.eq(1), self._refusal.eq(0)]

    def _count(self, m: Module) -> None:
        live, events, write = self._responder.live, self._events, self.write
        m.d.comb += [
            events["damaged"].eq(self._receiver.damaged),
            events["overrun"].eq(self._receiver.overrun),
            live.flags.eq(self.busy),
            live.refused.eq(self._refusal),
        ]
        refused = self._responder.requests.ready & self._refusal & (self._packet.kind == Kind.LINK)
        others = {"frames": write.commit, "dropped": write.dropped, "errors": refused}
        for name, event in (events | others | {"uptime": self._tick}).items():
            counter = Signal.like(live[name], name=f"{name}_count")
            with m.If(event):
                m.d.sync += counter.eq(counter + 1)
            # These go on during a reply, which must not get the halves of two numbers.
            if name in ("damaged", "overrun", "uptime"):
                with m.If(~self._responder.valid):
                    m.d.sync += live[name].eq(counter)
            else:
                m.d.comb += live[name].eq(counter)


class _Timer:
    """`running` is high from the cycle after `start` for about so many seconds."""

    def __init__(self, m: Module, tick: Signal, seconds: float) -> None:
        ticks = round(1000 * seconds)
        left = Signal(range(ticks + 1))
        self.start, self.running = Signal(), Signal()
        with m.If(self.start):
            m.d.sync += [left.eq(ticks), self.running.eq(1)]
        with m.Elif(tick & self.running):
            m.d.sync += [left.eq(left - 1), self.running.eq(left != 1)]
