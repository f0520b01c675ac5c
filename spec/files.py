"""Reading files as people save them, writing outputs whole or not at all, and the cache's place."""

from __future__ import annotations

import codecs
import logging
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import platformdirs

from .errors import InputError, reason_for
from .interrupts import stopping_cleanly, uninterrupted
from .reports import keep_other_reports
from .staging import ELSEWHERE, Staging, naming_failed_writes

MAX_TEXT_BYTES = 8 << 20

# What tells a receiving card's file, which only `spwm import` reads.
VENDOR_SUFFIXES = (".rcfg", ".rcfgx", ".rcvbp")
NOVASTAR_ROOT = "ScanBoardProperty"
COLORLIGHT_PLAIN = bytes.fromhex("cb3a3f21")
COLORLIGHT_PACKED = bytes.fromhex("202019be")

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Those of the `together` blocks that are open, from the outermost in.
_stagings: ContextVar[tuple[Staging, ...]] = ContextVar("stagings", default=())


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a file of at most `limit` bytes, as `decode_text` gives it."""
    text = decode_text(read_bytes(path, limit))
    if "\0" in text:
        refuse_vendor_file(path)
        raise InputError(f"{path} is not a text file", "check that it is the file you meant.")
    return text


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"can't read {path}: {reason_for(error)}", "check the file's name."
        ) from error
    if len(data) > limit:
        raise InputError(
            f"{path} is larger than the limit of {limit / 2**20:g} MiB",
            "check that it is the file you meant.",
        )
    return data


def decode_text(data: bytes) -> str:
    """Text with "\\n" for every line end.

    It may be UTF-8, UTF-16 or UTF-32. Anything else is read as Windows-1252, which gets every
    ASCII character right in the common code pages.
    """
    # DOS tools end a file with Ctrl-Z.
    return _decode(data).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    if encoding := wide_encoding(data):
        return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def wide_encoding(start: bytes) -> str | None:
    """The codec of a text that begins so, if it is UTF-16 or UTF-32."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 with no mark: the high byte of each ASCII character is zero.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def is_vendor_file(path: str | os.PathLike[str]) -> bool:
    """Whether a file has the name or the contents of a receiving card's file."""
    if os.fspath(path).lower().endswith(VENDOR_SUFFIXES):
        return True
    if not os.path.isfile(path):  # a pipe can't be read twice
        return False
    try:
        with open(path, "rb") as file:
            start = file.read(1024)
    except OSError:
        return False
    if start.startswith(b"PK"):
        return _is_rcfgx(path)
    text = decode_text(start).lstrip()
    is_xml = text.startswith("<") and f"<{NOVASTAR_ROOT}" in text
    return is_xml or start.startswith((COLORLIGHT_PLAIN, COLORLIGHT_PACKED))


def _is_rcfgx(path: str | os.PathLike[str]) -> bool:
    import zipfile  # slow to load, and every command loads this module

    try:
        with zipfile.ZipFile(path) as archive:
            return {Path(name).suffix.lower() for name in archive.namelist()} == {".xml", ".bin"}
    except (OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def refuse_vendor_file(path: str | os.PathLike[str]) -> None:
    """Points to `spwm import`, if this is a file for it."""
    if is_vendor_file(path):
        name = os.fspath(path)
        raise InputError(
            f"{name} is a receiving card's file",
            f"`spwm import {shlex.quote(name)}` makes a panel file of it.",
        )


@contextmanager
def together(*, at_once: bool = False) -> Iterator[Staging]:
    """Holds back every `replacing`, `write_whole` and `remove` until the block has succeeded.

    They then take effect together; after an error, Ctrl-C or SIGTERM, none does. A block within
    another waits for the outer one, unless it is `at_once`. It also serves as a decorator.
    """
    outer = () if at_once else _stagings.get()
    staging, notices = Staging(), []
    with stopping_cleanly():
        token = _stagings.set((*outer, staging))
        try:
            yield staging
            with uninterrupted():
                if outer:
                    outer[-1].take(staging)
                else:
                    notices = keep_other_reports(staging)
                    staging.commit()
                # Unless the program has set up logging, these go to standard error as they are.
                for notice in notices:
                    logging.getLogger("spwm").warning("%s", notice)
        finally:
            with uninterrupted():
                _stagings.reset(token)
                staging.discard()


@contextmanager
def replacing(path: Path, *, at_once: bool = False) -> Iterator[Path]:
    """Yields a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    with together(at_once=at_once) as staging, naming_failed_writes(path, ELSEWHERE):
        yield staging.add(path)


def write_whole(path: Path, content: str | bytes, *, at_once: bool = False) -> None:
    with replacing(path, at_once=at_once) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def remove(path: Path) -> None:
    """Removes an earlier run's output, if it is there."""
    with together() as staging:
        staging.remove(path)


def as_written(path: Path) -> Path:
    """Where to read what was last written to `path`, which `together` may be holding back."""
    held = (staging.changes.get(path) for staging in reversed(_stagings.get()))
    return next(filter(None, held), path)


def cache_dir(kind: str) -> Path:
    """The folder for cached results of one kind, under `SPWM_CACHE` if that is set."""
    return Path(os.environ.get("SPWM_CACHE") or platformdirs.user_cache_dir("spwm")) / kind
