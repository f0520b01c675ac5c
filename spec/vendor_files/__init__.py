"""From a receiving card's file to a panel file. See docs/import.md.

Each vendor's reader makes a `Module`, and `conversion` turns that into a panel file's settings.
"""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError
from ..files import COLORLIGHT_PACKED, COLORLIGHT_PLAIN, read_bytes
from ..messages import shown
from .colorlight import read_colorlight
from .conversion import Imported, convert
from .module import MAX_BYTES, Module
from .novastar import read_novastar
from .novastar_xml import looks_like_xml, parse_xml, unzip_xml

_OTHER_ARCHIVES = (b"Rar!", b"7z\xbc\xaf", b"\x1f\x8b")


def import_panel(path: Path, chip: str | None = None) -> Imported:
    """The panel file of one module. `chip` is a marking, which overrides the file's own."""
    data = read_bytes(path, MAX_BYTES)
    try:
        return convert(_read_module(data, chip), shown(path.name))
    except InputError as error:
        raise InputError(f"{path}: {error.cause}", error.fix) from error


def _read_module(data: bytes, chip: str | None) -> Module:
    """Goes by the contents, since such files are often renamed on their way."""
    if data.startswith((COLORLIGHT_PLAIN, COLORLIGHT_PACKED)):
        return read_colorlight(data, chip)
    if data.startswith(b"PK"):
        return read_novastar(parse_xml(unzip_xml(data)), chip)
    if looks_like_xml(data):
        return read_novastar(parse_xml(data), chip)
    if data.startswith(_OTHER_ARCHIVES):
        raise InputError("it is an archive", "unpack it, and import the card's file inside.")
    if not data:
        raise InputError("it is empty", "download it again.")
    raise InputError(
        "it is not a NovaStar .rcfg or .rcfgx or a Colorlight .rcvbp, or it is locked or damaged",
        "ask the seller for one of those, saved without a password.",
    )
