"""The XML of a NovaStar file: unpacking it, parsing it safely, and reading its values."""

from __future__ import annotations

import base64
import io
import re
import zipfile
import zlib
from xml.etree.ElementTree import Element, ParseError, fromstring

from ..errors import InputError
from ..files import NOVASTAR_ROOT, VENDOR_SUFFIXES, decode_text
from ..messages import shown
from .module import MAX_BYTES, damaged, too_large

_MAX_TAGS = 400_000  # a real file has about 10,000
_PADDING = " \t\n\0\x1a"


def looks_like_xml(data: bytes) -> bool:
    return decode_text(data[:1024]).lstrip(_PADDING).startswith("<")


def unzip_xml(data: bytes) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            member = _xml_member(archive.infolist())
            with archive.open(member) as file:
                return file.read(MAX_BYTES)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise damaged("its zip archive can't be unpacked") from error


def _xml_member(members: list[zipfile.ZipInfo]) -> zipfile.ZipInfo:
    # macOS adds a hidden twin of each file.
    members = [member for member in members if "/._" not in f"/{member.filename}"]
    if any(member.flag_bits & 1 for member in members):
        raise InputError(
            "it is locked with a password",
            "unpack it with the seller's password and import the file inside, or ask for a copy "
            "that has none.",
        )
    found = [member for member in members if member.filename.lower().endswith(".xml")]
    packed = [m for m in members if m.filename.lower().endswith(VENDOR_SUFFIXES)]
    if packed or len(found) > 1:
        raise InputError(
            f"it is an archive that holds {shown([m.filename for m in packed or found])[1:-1]}",
            "unpack it, and import the file that is for your panel.",
        )
    if not found:
        raise InputError(
            "it is a zip archive with no receiving card's settings in it",
            "ask the seller for the panel's .rcfg, .rcfgx or .rcvbp file.",
        )
    if found[0].file_size > MAX_BYTES:
        raise too_large()
    # zipfile can't limit what the other methods unpack at a time.
    if found[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(
            "it is packed in a way that NovaStar's software doesn't use",
            "unpack it as a zip archive, and import the .xml file inside.",
        )
    return found[0]


def parse_xml(data: bytes) -> Element:
    """The root. The declared encoding is ignored, since editors change the real one."""
    if not looks_like_xml(data):
        raise InputError(
            "its settings are not XML, so it is locked or damaged",
            "ask the seller for a copy that is saved without a password.",
        )
    text = decode_text(data).strip(_PADDING)
    if re.search("<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(
            "it has a DOCTYPE or XML entities, which no receiving card's file has",
            "check that it is the file you meant, and not a web page in its place.",
        )
    if text.count("<") > _MAX_TAGS:
        raise InputError(
            f"it has more than the limit of {_MAX_TAGS:,} XML tags",
            "check that it is a receiving card's file.",
        )
    try:
        root = fromstring(text)
    except ParseError as error:
        raise damaged(f"its XML breaks off or is wrong at line {error.position[0]}") from error
    if root.tag != NOVASTAR_ROOT:
        raise InputError(
            f"it is XML of {shown(root.tag)}, not a NovaStar receiving card's file",
            "ask the seller for the panel's .rcfg, .rcfgx or .rcvbp file.",
        )
    return root


def text_of(parent: Element, path: str) -> str:
    return (parent.findtext(path) or "").strip()


def number_of(parent: Element, path: str) -> int | None:
    """None if the element is missing or empty."""
    text = text_of(parent, path)
    if not text:
        return None
    if not re.fullmatch(r"[0-9]{1,10}", text):
        raise damaged(f"{_name(parent, path)} = {shown(text)} is not a whole number")
    return int(text)


def word_of(parent: Element, path: str = ".") -> int | None:
    word = number_of(parent, path)
    if word is not None and word > 0xFFFF:
        raise damaged(f"{_name(parent, path)} = {word} is not a word of 16 bits")
    return word


def bytes_of(parent: Element, path: str) -> bytes:
    try:
        return base64.b64decode("".join(text_of(parent, path).split()), validate=True)
    except ValueError as error:
        raise damaged(f"{_name(parent, path)} is not base64") from error


def _name(parent: Element, path: str) -> str:
    return parent.tag[:60] if path == "." else path
