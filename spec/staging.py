"""New files that wait under hidden names, and then take their places all together or not at all."""

from __future__ import annotations

import errno
import os
import re
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError, WriteError, reason_for

ELSEWHERE = "choose another place for it"

_ABANDONED_SECONDS = 24 * 3600

_FULL = "make room on that disk, or {}."
_DISK_FIXES = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.EFBIG: "raise the limit on a file's size (`ulimit -f`), or {}.",
    errno.EIO: "check that the disk is sound and still plugged in, or {}.",
    errno.EROFS: "that disk is read-only, so {}.",
}
_FIXES = {
    **_DISK_FIXES,
    errno.EACCES: "check that you may write there and that no program holds it open, or {}.",
}


class Staging:
    """Changes to files, of which none shows before `commit`. The last one to a path counts."""

    def __init__(self) -> None:
        # Each path's scratch file, or None if it is to be removed.
        self.changes: dict[Path, Path | None] = {}

    def add(self, path: Path) -> Path:
        """An empty scratch file with the same suffix, which is to become `path`."""
        try:
            _refuse_all_but_files(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            _delete_abandoned(path)
            scratch = _hidden(path)
            self._set(path, scratch)
            scratch.touch()
        except (OSError, ValueError) as error:
            raise unwritable(path, error) from error
        return scratch

    def remove(self, path: Path) -> None:
        if not os.path.isdir(path):
            self._set(path, None)

    def take(self, other: Staging) -> None:
        for path in list(other.changes):
            self._set(path, other.changes[path])
            del other.changes[path]

    def commit(self) -> None:
        """If one change fails, those before it are undone."""
        spares: dict[Path, Path | None] = {}
        try:
            for path, scratch in self.changes.items():
                if len(self.changes) > 1:
                    spares[path] = _spare(path)
                if scratch:
                    os.replace(scratch, path)
                else:
                    path.unlink(missing_ok=True)
        except OSError as error:
            _put_back(spares)
            raise unwritable(path, error) from error
        for spare in spares.values():
            _delete(spare)
        self.changes.clear()

    def discard(self) -> None:
        for scratch in self.changes.values():
            _delete(scratch)
        self.changes.clear()

    def _set(self, path: Path, scratch: Path | None) -> None:
        _delete(self.changes.get(path))
        self.changes[path] = scratch


def check_writable(path: Path) -> None:
    """Raises now what writing `path` would raise after a long wait. It leaves nothing behind."""
    try:
        _refuse_all_but_files(path)
        nearest = next(folder for folder in path.parents if os.path.lexists(folder))
        tempfile.TemporaryFile(prefix=".", dir=nearest).close()
    except (OSError, ValueError) as error:
        raise unwritable(path, error) from error


def refuse_file_as_folder(folder: Path) -> None:
    """Raises `InputError` if `folder`, or one that it lies in, is there but is no folder."""
    for place in (folder, *folder.parents):
        if os.path.lexists(place) and not os.path.isdir(place):
            kind = "a file" if os.path.exists(place) else "a link that leads nowhere"
            raise InputError(
                f"can't write into {folder}: {'it' if place == folder else place} is {kind}, "
                "not a folder",
                "give --out a folder, which need not exist yet, or move that file away.",
            )


def unwritable(path: Path, error: Exception) -> InputError:
    """For a place that takes no file."""
    refuse_file_as_folder(path.parent)
    return InputError(*_explain(path, error, ELSEWHERE))


@contextmanager
def naming_failed_writes(place: Path | str, otherwise: str) -> Iterator[None]:
    """Blames `place` for a full disk and the like, since the system names no file then.

    `otherwise` says how to write elsewhere.
    """
    try:
        yield
    except OSError as error:
        if isinstance(error, WriteError) or error.errno not in _DISK_FIXES:
            raise
        failure = WriteError(*_explain(place, error, otherwise))
        failure.errno, failure.strerror = error.errno, error.strerror
        raise failure from error


def _explain(place: Path | str, error: Exception, otherwise: str) -> tuple[str, str]:
    fix = _FIXES.get(getattr(error, "errno", 0), "{}.").format(otherwise)
    return f"can't write {place}: {reason_for(error)}", fix


def _refuse_all_but_files(path: Path) -> None:
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.islink(path)):
        kind = "a folder" if os.path.isdir(path) else "a device or a pipe"
        raise FileExistsError(errno.EEXIST, f"{kind} has that name")


def _hidden(path: Path, kind: str = "") -> Path:
    return path.with_name(f".{kind}{os.urandom(4).hex()}-{path.name}")


def _delete_abandoned(path: Path) -> None:
    """The scratch files for `path` that killed runs left. A young one may be a living run's."""
    is_scratch = re.compile(rf"\.[0-9a-f]{{8}}-{re.escape(path.name)}").fullmatch
    with suppress(OSError):
        for scratch in map(path.with_name, filter(is_scratch, os.listdir(path.parent))):
            if scratch.lstat().st_mtime < time.time() - _ABANDONED_SECONDS:
                scratch.unlink()


def _spare(path: Path) -> Path | None:
    """The old file under a hidden name, if there is one."""
    if not os.path.lexists(path):
        return None
    _refuse_all_but_files(path)
    spare = _hidden(path, "old-")
    try:  # with a second link, a reader never finds the file missing
        os.link(path, spare, follow_symlinks=False)
    except (OSError, NotImplementedError):
        os.replace(path, spare)
    return spare


def _put_back(spares: dict[Path, Path | None]) -> None:
    for path, spare in spares.items():
        with suppress(OSError):  # a spare that can't go back is the only copy, so it stays
            if spare:
                os.replace(spare, path)
            # Renaming one link of a file to another leaves both.
            (spare or path).unlink(missing_ok=True)


def _delete(path: Path | None) -> None:
    if path:
        with suppress(OSError, ValueError):
            path.unlink()
