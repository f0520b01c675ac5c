"""Serial ports and pyserial's URLs."""

from __future__ import annotations

import errno
import os
import socket
from contextlib import suppress

import serial

from spwm.spec.errors import DeviceError, InputError, SpwmError

from .ports import NAME_IT
from .transport import unplugged

_READ_SECONDS = 0.02
_CHUNK_BYTES = 4096  # a write's time limit is for each of these, so it measures progress
_MOST_READ_BYTES = 1 << 16


def is_virtual(name: str) -> bool:
    return name.lower().startswith("socket://") or os.path.realpath(name).startswith("/dev/pts/")


class UartTransport:
    """A port that no other copy of spwm can open meanwhile."""

    def __init__(self, name: str, baud: int, timeout: float) -> None:
        self.name, self.virtual = name, is_virtual(name)
        self._timeout = timeout
        self._received = bytearray()
        try:
            self._port = serial.serial_for_url(
                name, baud, timeout=_READ_SECONDS, write_timeout=timeout, exclusive=True
            )
        except (OSError, ValueError, NotImplementedError) as error:
            raise _explain(name, baud, error) from error
        # Both only make replies come sooner. Linux takes an FTDI's latency from 16 ms to 1.
        with suppress(AttributeError, OSError, ValueError, NotImplementedError):
            if name.lower().startswith("socket://"):
                with socket.fromfd(self._port.fileno(), socket.AF_INET, socket.SOCK_STREAM) as tcp:
                    tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            else:
                self._port.set_low_latency_mode(True)

    def write(self, data: bytes, reply_bytes: int = 0) -> None:
        # The board ignores a request while it is replying. These zeros last as long as the reply.
        data += bytes(reply_bytes)
        try:
            for start in range(0, len(data), _CHUNK_BYTES):
                self._port.write(data[start : start + _CHUNK_BYTES])
                if reply_bytes > _CHUNK_BYTES:  # so long a reply could overflow the system's buffer
                    self._fetch()
        except serial.SerialTimeoutException as error:
            raise DeviceError(
                f"{self.name} has taken no data for {self._timeout:g} s",
                "check that the board or emulator is running, or raise --timeout.",
            ) from error
        except OSError as error:
            raise unplugged(self.name) from error

    def read(self, wait: bool) -> bytes:
        try:
            if wait and not self._received:
                self._received += self._port.read(1)
            self._fetch()
        except OSError as error:
            raise unplugged(self.name) from error
        data, self._received = bytes(self._received), bytearray()
        return data

    def _fetch(self) -> None:
        enough = len(self._received) + _MOST_READ_BYTES
        while len(self._received) < enough and (waiting := self._port.in_waiting):
            self._received += self._port.read(waiting)

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


def _explain(name: str, baud: int, error: Exception) -> SpwmError:
    number, text = getattr(error, "errno", None), str(error)
    # Windows denies access to a port that is open elsewhere.
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return DeviceError(
            f"{name} is busy: another program has it open",
            "stop the other `spwm stream` or `spwm bridge`, or close the serial terminal.",
        )
    if number in (errno.EACCES, errno.EPERM):
        return DeviceError(
            f"no permission to open {name}",
            "join the group that owns it, as with `sudo usermod -aG dialout $USER`, "
            "and log in again.",
        )
    # A device that is just being plugged in or out gives EIO.
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO) or "FileNotFound" in text:
        return DeviceError(f"there is no port {name}", f"plug the board in, and {NAME_IT}")
    if "baud" in text.lower():
        return DeviceError(
            f"{name} can't run at {baud:,} baud",
            "use an adapter that can, such as an FT232H, or set a lower `baud` under [link] in "
            "the panel file and flash again.",
        )
    if "://" in name and isinstance(error.__context__, OSError):
        reason = error.__context__.strerror or error.__context__
        return DeviceError(f"can't reach {name}: {reason}", "check that the emulator is running.")
    return InputError(f"{name!r} is not a serial port", NAME_IT)
