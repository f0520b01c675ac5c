import errno
import os
import signal

import pytest

from spwm.spec import InputError
from spwm.spec.files import as_written, read_text, remove, replacing, together, write_whole


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_in_any_encoding(tmp_path, encoding):
    (tmp_path / "a").write_bytes("2 µs\r\ncafé\r".encode(encoding))
    assert read_text(tmp_path / "a") == "2 µs\ncafé\n"


def test_the_limit_on_size(tmp_path):
    (tmp_path / "a").write_text("12345")
    assert read_text(tmp_path / "a", limit=5) == "12345"
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(tmp_path / "a", limit=4)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="can't read"):
        read_text(tmp_path / "a")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out" / "a.txt"
    write_whole(path, "old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["file/a", "folder", "x" * 300, "x\0"], ids=range(4))
def test_an_unwritable_place(tmp_path, name):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="can't write"):
        write_whole(tmp_path / name, "new")


OLD = {"a": "old a", "b": "old b", "gone": "old"}
NEW = {"a": "new a", "b": "new b", "c": "new c"}


@pytest.fixture
def out(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write_new(folder):
    write_whole(folder / "a", "first try")
    remove(folder / "gone")
    for name in "acb":
        write_whole(folder / name, NEW[name])


def test_files_show_only_once_all_are_written(out):
    with together():
        with together():
            write_new(out)
        assert {name: (out / name).read_text() for name in OLD} == OLD
        assert as_written(out / "a").read_text() == "new a"
    assert contents(out) == NEW


def test_an_interrupted_run_changes_only_what_was_written_at_once(out):
    with pytest.raises(KeyboardInterrupt), together():
        write_new(out)
        write_whole(out / "cached", "kept", at_once=True)
        raise KeyboardInterrupt
    assert contents(out) == OLD | {"cached": "kept"}


def test_a_part_that_fails_is_dropped_from_a_run_that_goes_on(out):
    with together():
        with pytest.raises(ZeroDivisionError), together():
            write_whole(out / "a", "new a")
            raise ZeroDivisionError
        write_whole(out / "b", "new b")
    assert contents(out) == OLD | {"b": "new b"}


@pytest.mark.parametrize("has_links", [True, False])
def test_if_the_last_file_is_locked_the_others_go_back(out, monkeypatch, has_links):
    rename = os.replace

    def replace(source, target):
        if source.read_text() == "new b":
            raise PermissionError(errno.EACCES, "Access is denied")
        rename(source, target)

    def no_link(*_, **__):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "replace", replace)
    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises(InputError, match=r"can't write .*b: Access is denied"), together():
        write_new(out)
    assert contents(out) == OLD


def test_ctrl_c_between_two_renames_waits_for_the_rest(out, monkeypatch):
    rename = os.replace

    def replace(source, target):
        rename(source, target)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(os, "replace", replace)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), together():
            write_new(out)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert contents(out) == NEW


def test_a_full_disk_is_named_by_the_file_that_filled_it(out):
    with pytest.raises(OSError) as caught, replacing(out / "a"), replacing(out / "b"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert caught.value.cause == f"can't write {out / 'b'}: No space left on device"
    assert "make room" in caught.value.fix and caught.value.errno == errno.ENOSPC
    assert contents(out) == OLD


def test_what_a_killed_run_left_goes_once_it_is_old(out):
    young, others = ".0123abcd-a", (".0123abcd-b", ".old-0123abcd-a", ".my-a")
    for name in (young, ".89abcdef-a", *others):
        (out / name).write_text("half")
        if name != young:
            os.utime(out / name, (0, 0))
    write_whole(out / "a", OLD["a"])
    assert contents(out) == OLD | dict.fromkeys((young, *others), "half")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_device_or_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "a")
    with pytest.raises(InputError, match="a device or a pipe has that name"):
        write_whole(tmp_path / "a", "new")
    assert (tmp_path / "a").is_fifo()
