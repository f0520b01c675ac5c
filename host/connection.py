"""Opens the link: finds the port and the baud rate, and checks what the board was built for."""

from __future__ import annotations

import math
import os

from spwm.spec.boards import BOARDS, DEFAULT_BOARD, Board
from spwm.spec.errors import DeviceError, InputError
from spwm.spec.link import (
    DESIGN_MAGIC,
    DESIGN_PARTS,
    PROTOCOL_VERSION,
    Page,
    design_digests,
    fingerprint,
)
from spwm.spec.panel import Panel
from spwm.spec.panel_file import load_panel
from spwm.spec.plan import Plan, make_plan

from .card_link import CardLink
from .link import Link
from .ports import check_name, find_port
from .protocol import DESIGN_BYTES, Summary
from .session import NoAnswerError, Session
from .transport import Transport
from .uart import UartTransport, is_virtual
from .udp import SCHEME, CardPort, is_udp

# Seconds of silence after which a board is given up, at first and once it has answered. An
# emulator takes seconds over each frame, and may still hold frames of its last client.
_GREETING_SECONDS, _SILENCE_SECONDS = 0.6, 3.0
_VIRTUAL_GREETING_SECONDS, _VIRTUAL_SILENCE_SECONDS = 15.0, 60.0
_CARD_GREETING_SECONDS = 2.5  # a lost ARP request is repeated only after a second
_FALLBACK_BAUDS = (3_000_000, 1_000_000, 115_200)
_LONGEST_TIMEOUT = 86_400


def connect(
    panel: Panel | str | os.PathLike[str],
    port: str | os.PathLike[str] | None = None,
    *,
    board: str | os.PathLike[str] | Board | None = None,
    timeout: float | None = None,
) -> Link:
    """The link to a board whose bitstream is for `panel`: a `Panel`, a panel file or a preset.

    `port` is a serial device, udp://HOST[:PORT], a pyserial URL, "spi" or a pyftdi URL. With none,
    it is the panel file's `ip` or else the one board on USB. `timeout` is how many seconds the
    board may be silent.
    """
    if timeout is not None and (math.isnan(timeout) or not 0 < timeout <= _LONGEST_TIMEOUT):
        raise InputError(f"a timeout of {timeout:g} s is out of range", "use up to a day.")
    if not isinstance(panel, Panel):
        panel = load_panel(os.fspath(panel))
    name = default_port(panel) if port is None else os.fspath(port)
    if name is not None:
        check_name(name)
        if is_udp(name):
            return _open_card(panel, name, timeout)
    if panel.network:
        raise InputError(
            f"the panel file has a [network], so its card listens on Ethernet and not on {name}",
            f"use --port {default_port(panel)}, or remove [network] and flash again.",
        )
    plan = make_plan(panel, board or panel.board or DEFAULT_BOARD)
    panel, board = plan.panel, plan.require_board()
    board.require_uart()
    name = find_port(board) if name is None else name
    over_spi = name.lower() == "spi" or name.startswith("ftdi://")
    session = _open_spi(board, name, timeout) if over_spi else _open_uart(plan, name, timeout)
    try:
        assert session.summary is not None
        _check_bitstream(panel, name, session.summary)
        outdated = _outdated_parts(panel, session)
    except BaseException:
        session.transport.close()
        raise
    return Link(plan, session, outdated)


def default_port(panel: Panel) -> str | None:
    """None if the board is to be looked for on USB."""
    return f"{SCHEME}{panel.network.ip}" if panel.network else None


def _open_card(panel: Panel, name: str, timeout: float | None) -> Link:
    port = CardPort(name)
    try:
        port.timeout = timeout or (
            _VIRTUAL_GREETING_SECONDS if port.virtual else _CARD_GREETING_SECONDS
        )
        reply = port.ask()
        _check_bitstream(panel, name, reply.summary)
    except BaseException as error:
        port.close()
        if isinstance(error, NoAnswerError):
            raise DeviceError(f"no answer from a card at {name}", _silent_card(port)) from None
        raise
    port.timeout = timeout or (_VIRTUAL_SILENCE_SECONDS if port.virtual else _SILENCE_SECONDS)
    return CardLink(panel, port, reply.summary, _differing_parts(panel, reply.design))


def _silent_card(port: CardPort) -> str:
    others = "WLED and other DDP receivers don't answer spwm."
    if port.virtual:
        return f"check that `spwm emulate` is running there. {others}"
    return (
        f"try `ping {port.ip}`. If that fails too: the card needs a gigabit switch or port, and is "
        "silent at 100 Mb/s; only one of its two jacks works, so try the other; this computer "
        "needs an address in the card's subnet; and the card must be flashed from a panel file "
        f"with that `ip` under [network]. If ping works, another device has the address: {others}"
    )


def _open_uart(plan: Plan, name: str, timeout: float | None) -> Session:
    assert plan.baud is not None
    virtual = is_virtual(name)
    greeting = timeout or (_VIRTUAL_GREETING_SECONDS if virtual else _GREETING_SECONDS)
    silence = timeout or (_VIRTUAL_SILENCE_SECONDS if virtual else _SILENCE_SECONDS)
    # The rate follows from the panel's clocks, so a bitstream for another may have another.
    others = {baud for each in BOARDS.values() for baud in each.require_uart().bauds}
    others = (others | set(_FALLBACK_BAUDS)) - {plan.baud}
    refusals = []
    bauds = [plan.baud, *([] if virtual else sorted(others, reverse=True))]
    for baud in bauds:
        try:
            transport = UartTransport(name, baud, silence)
        except DeviceError as error:  # perhaps only this rate is beyond the adapter
            refusals.append(error)
            continue
        if session := _greet(transport, greeting, silence):
            return session
    if len(refusals) == len(bauds):
        raise refusals[0]
    if virtual:
        fix = "check that `spwm emulate` is running there and has no other client."
    else:
        fix = (
            "program the board with `spwm flash`. An iCEBreaker has two serial ports, and the "
            f"link is on the second. If the adapter or its driver can't do {plan.baud:,} baud, set "
            f"`baud = {_slower(plan.baud)}` under [link] in the panel file, and flash again."
        )
    raise DeviceError(f"no answer from a board at {name}", fix)


def _slower(baud: int) -> int:
    """Apple's FTDI driver is reported to stop at 3 Mbaud, and most adapters can do 1."""
    return next((rate for rate in _FALLBACK_BAUDS if rate < baud), _FALLBACK_BAUDS[-1])


def _open_spi(board: Board, name: str, timeout: float | None) -> Session:
    if not board.spi:
        raise InputError(f"the {board.name} has no SPI link", "use its serial port.")
    from .spi import SpiTransport

    transport = SpiTransport(name)
    if session := _greet(transport, timeout or _GREETING_SECONDS, timeout or _SILENCE_SECONDS):
        return session
    raise DeviceError(
        f"no answer from a board at {name}",
        "program it with `spwm flash`. SPI also needs jumper J29, which is open on an iCEBreaker "
        "v1.0c and missing before that; the serial port works on all.",
    )


def _greet(transport: Transport, greeting: float, silence: float) -> Session | None:
    """Closes the transport unless a board answers."""
    session = Session(transport, greeting)
    try:
        session.ask()
    except BaseException as error:
        transport.close()
        if isinstance(error, NoAnswerError):
            return None
        raise
    session.timeout = silence
    return session


def _check_bitstream(panel: Panel, port: str, summary: Summary) -> None:
    if summary.version != PROTOCOL_VERSION:
        raise DeviceError(
            f"the board at {port} speaks version {summary.version} of the link protocol, "
            f"and this spwm speaks version {PROTOCOL_VERSION}",
            "upgrade spwm, or program the board again with `spwm flash`.",
        )
    if summary.fingerprint != fingerprint(panel):
        theirs = describe(summary.chip, summary.width, summary.height, summary.scan)
        ours = describe(panel.chip.name, panel.width, panel.height, panel.scan)
        difference = "with other SDO returns" if theirs == ours else f"not {ours}"
        raise DeviceError(
            f"the board at {port} has a bitstream for another panel: {theirs}, {difference}",
            "name the panel that it was built for, or program it for this one with `spwm flash`.",
        )


def _outdated_parts(panel: Panel, session: Session) -> tuple[str, ...]:
    """Empty also if the board can't tell."""
    page = session.ask_page(Page.DESIGN, DESIGN_MAGIC, DESIGN_BYTES)
    if page is None:
        session.drop_stray_summary()
        return ()
    return _differing_parts(panel, page[1:])


def _differing_parts(panel: Panel, theirs: bytes) -> tuple[str, ...]:
    ours, places = design_digests(panel), enumerate(DESIGN_PARTS)
    return tuple(part for at, part in places if theirs[4 * at :][:4] != ours[4 * at :][:4])


def describe(chip: str, width: int, height: int, scan: int) -> str:
    return f"{width}x{height} {chip} at 1/{scan} scan"
