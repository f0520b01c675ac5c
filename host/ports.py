"""The names of ports: which one a board is on, and where it has gone when it comes back."""

from __future__ import annotations

import glob
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from serial.tools import list_ports

from spwm.spec.boards import Board
from spwm.spec.errors import DeviceError, InputError

PREVIEW = "preview"

_FT2232H = (0x0403, 0x6010)
_ADAPTER_VENDORS = {0x0403, 0x067B, 0x10C4, 0x1A86}  # FTDI, Prolific, Silicon Labs, WCH

NAME_IT = "name the port with --port, as in /dev/ttyUSB1, COM4 or what `spwm emulate` prints."

_TERMINAL_FIELD = 4  # of /proc/PID/stat, after the name
_HOST = r"[\w.-]+|\[[\da-f:]+\]"
_BARE_ADDRESS = re.compile(rf"(?:{_HOST})?:\d+|\d+(?:\.\d+){{3}}|localhost|[\w-]+\.local", re.I)
_OTHER_SCHEME = re.compile(r"(?:tcp|ddp|https?|udp|socket):/*(.*?)/?", re.I)


def check_name(name: str) -> None:
    """Refuses what is plainly meant for something else than a device of that name."""
    if os.path.exists(name) or name.lower().startswith(("udp://", "socket://")):
        return
    if name.lower() == PREVIEW:
        raise InputError(
            "a preview has no board behind it, and is for `spwm stream` and `spwm bridge`",
            "for a virtual board, run `spwm emulate` and name the port that it prints.",
        )
    if other := _OTHER_SCHEME.fullmatch(name):
        address, cause = other[1], f"{name!r} is not a kind of port that spwm knows"
    elif _BARE_ADDRESS.fullmatch(name):
        address, cause = name, f"{name!r} is a network address with no scheme"
    else:
        return
    address = "127.0.0.1" * address.startswith(":") + address
    tcp = address if re.search(r":\d+$", address) else f"{address}:PORT"
    raise InputError(
        cause,
        f"write udp://{address} for a card on Ethernet, or socket://{tcp} for an emulator's "
        "socket or a serial server.",
    )


class _Usb(NamedTuple):
    kind: tuple[int, int, bool]  # vendor, product, and whether it is a programmer's channel
    serial_number: str | None
    location: str | None  # the socket


class Whereabouts:
    """Follows boards on USB, whose ports are numbered in the order in which they turn up."""

    def __init__(self, names: Sequence[str | None]) -> None:
        """None stands for the one board that `connect` finds by itself."""
        self._names = names
        self._known: dict[int, _Usb] = {}

    def note(self, index: int, name: str) -> None:
        """Remembers the device on which that board has answered."""
        # A link such as /dev/serial/by-id/... follows the board by itself.
        if "://" in name or os.path.islink(name):
            return
        for device, usb in _usb_ports():
            if device.lower() == name.lower():
                self._known[index] = usb

    def find(self, index: int) -> str | None:
        """The port to try now: by serial number, by USB socket, or else by the name given."""
        name, known = self._names[index], dict(self._known)
        if name is not None and _is_someones_terminal(name):
            raise DeviceError(
                f"{name} is a terminal in use, and no emulator's port",
                "name the port that `spwm emulate` prints.",
            )
        if (own := known.pop(index, None)) is None:
            return name
        ports = _usb_ports()
        # Cheap adapters have no serial number, or all the same one.
        theirs = {usb.serial_number for usb in known.values()} - {own.serial_number, None}
        free = [
            (device, usb)
            for device, usb in ports
            if usb not in known.values() and usb.serial_number not in theirs
        ]
        alike = [(device, usb) for device, usb in free if usb.kind == own.kind]
        unique = all(usb.serial_number != own.serial_number for usb in known.values())
        same = [device for device, usb in alike if usb.serial_number == own.serial_number]
        if own.serial_number and unique and len(same) == 1:
            return same[0]
        for device, usb in alike:
            if own.location and usb.location == own.location:
                return device
        if name in dict(ports).keys() - dict(alike).keys():
            raise DeviceError(f"{name} now belongs to another device", "plug the board in.")
        return name


def _is_someones_terminal(name: str) -> bool:
    """Once an emulator has stopped, Linux gives its pty to the next terminal that is opened."""
    if not os.path.realpath(name).startswith("/dev/pts/"):
        return False
    for path in glob.glob("/proc/[0-9]*/stat"):
        with suppress(OSError, ValueError, IndexError):
            terminal = Path(path).read_bytes().rpartition(b")")[2].split()[_TERMINAL_FIELD]
            if int(terminal) == os.stat(name).st_rdev:
                return True
    return False


def _usb_ports() -> list[tuple[str, _Usb]]:
    ports = [port for port in list_ports.comports() if port.vid is not None]
    return [
        (p.device, _Usb((p.vid, p.pid, _is_programmer(p, ports)), p.serial_number, p.location))
        for p in ports
    ]


def find_port(board: Board) -> str:
    """The one serial port that can be this board's, judged by USB identity: nothing is probed."""
    ports = sorted(list_ports.comports(), key=lambda port: port.device)
    uart = board.require_uart()
    ports = [p for p in ports if (p.vid, p.pid) == uart.usb or (not uart.usb and _is_adapter(p))]
    ports = [p for p in ports if uart.usb_name in (p.product or "").lower()] or ports
    ports = [p for p in ports if not _is_programmer(p, ports)]
    if not ports:
        raise DeviceError(f"found no {board.name} on USB", f"plug it in, or {NAME_IT}")
    if len(ports) > 1:
        names = ", ".join(port.device for port in ports)
        raise DeviceError(f"the board could be on any of {names}", "name one with --port.")
    return str(ports[0].device)


def _is_adapter(port: Any) -> bool:
    return port.vid in _ADAPTER_VENDORS


def _is_programmer(port: Any, ports: list[Any]) -> bool:
    """Whether it is an FT2232H's channel A. Each system tells the channels apart in its own way."""
    if (port.vid, port.pid) != _FT2232H:
        return False
    if sys.platform == "linux":
        return (port.location or "").endswith(".0")
    if sys.platform == "win32":
        return (port.serial_number or "").endswith("A")
    return any(other.location == port.location and other.device > port.device for other in ports)
