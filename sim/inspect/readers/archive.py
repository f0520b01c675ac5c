"""What the formats that are zip files share."""

from __future__ import annotations

import configparser
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from spwm.spec.errors import InputError, SpwmError

from .source import damaged
from .text import decode

_MAX_SETTINGS_BYTES = 1 << 20


@contextmanager
def unzipping() -> Iterator[None]:
    """Turns whatever zipfile raises into an error for the user."""
    try:
        yield
    except SpwmError:
        raise
    except (
        *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError),
        *(NotImplementedError, RuntimeError, OSError, ValueError, OverflowError),
    ) as error:
        raise damaged("its zip archive can't be unpacked") from error


def read_settings(archive: zipfile.ZipFile, name: str) -> dict[str, str] | None:
    """Of the INI file `name`, the first section that names a capture file."""
    with unzipping(), archive.open(name) as member:
        text = decode(member.read(_MAX_SETTINGS_BYTES))
    sections = configparser.ConfigParser(interpolation=None, strict=False, delimiters="=")
    try:
        # An indented line would be taken for more of the value above it.
        sections.read_file(line.strip("\ufeff \t") for line in text.split("\n"))
    except configparser.Error as error:
        raise damaged(f"its {name} can't be read") from error
    return next((dict(section) for section in sections.values() if "capturefile" in section), None)


def no_logic_channels() -> InputError:
    return InputError("it has no logic channels", "record the pins as logic, not as analogue.")
