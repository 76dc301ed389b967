"""The guarded path, under errors and kills at every step."""

import errno
import itertools
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from lrpd_core import atomic
from lrpd_core.errors import InputError
from lrpd_core.files import (
    check_file,
    check_folder,
    note_input,
    protecting_inputs,
    write_file,
    write_folder,
)
from lrpd_core.model.storage import read_files, write_files

OLD = {"model.json": b"old", "loadings.csv": b"old", "factor_returns.csv": b"old"}
NEW = {"model.json": b"new", "loadings.csv": b"new", "assets.csv": b"new"}
posix = pytest.mark.skipif(sys.platform == "win32", reason="Needs links and Unix permissions.")


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def before_each_step(patch, act):
    """Call `act` before everything that changes the disk."""

    def watched(real):
        return lambda *args, **kwargs: (act(), real(*args, **kwargs))[1]

    for name in ("replace", "rename", "mkdir", "rmdir", "unlink", "fsync"):
        patch.setattr(os, name, watched(getattr(os, name)))


def test_a_kill_at_any_step_leaves_the_old_model_or_the_new(tmp_path, monkeypatch):
    folder, snapshots, copying = tmp_path / "model", [], []
    write_files(OLD, folder, overwrite=False)

    def snapshot():  # What a kill at this moment would leave.
        if not copying:
            copying.append(True)
            snapshots.append(shutil.copytree(folder, tmp_path / str(len(snapshots))))
            copying.clear()

    with monkeypatch.context() as patch:
        before_each_step(patch, snapshot)
        write_files(NEW, folder, overwrite=True)

    assert contents(folder) == NEW
    found = [read_files(left) for left in snapshots]
    assert found == [OLD] * found.count(OLD) + [NEW] * found.count(NEW)
    assert min(found.count(OLD), found.count(NEW)) > 3
    for left in snapshots:
        assert not {b"old", b"new"} <= set(contents(left).values())
        with pytest.raises(InputError, match="exists already"):
            write_files(NEW, left, overwrite=False)
        write_files(NEW, left, overwrite=True)
        assert {name: it for name, it in contents(left).items() if ".tmp" not in name} == NEW


@pytest.mark.parametrize("name", ["model", "model.zip"])
@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EACCES], ids=["full disk", "open in Excel"])
def test_an_error_at_any_step_gets_a_message_and_loses_nothing(tmp_path, monkeypatch, name, code):
    monkeypatch.setattr(atomic, "_WAITS_FOR_A_HELD_FILE", ())
    messages = []
    for failing in range(30):
        path, steps = tmp_path / str(failing) / name, itertools.count()
        write_files(OLD, path, overwrite=False)

        def fail(steps=steps, failing=failing):
            if next(steps) == failing:
                raise OSError(code, os.strerror(code))

        with monkeypatch.context() as patch:
            before_each_step(patch, fail)
            try:
                write_files(NEW, path, overwrite=True)
            except InputError as error:
                messages.append(str(error))
        assert read_files(path) in (OLD, NEW)
    assert read_files(path) == NEW
    assert len(messages) > 2
    assert all(os.strerror(code) in message for message in messages)


def test_a_file_held_open_as_on_windows_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    write_folder(tmp_path, OLD)
    replace, refusals = os.replace, [True] * 3

    def held(source, target):
        if Path(source) == tmp_path / "loadings.csv" and refusals and refusals.pop():
            raise PermissionError(errno.EACCES, "The file is used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(atomic, "_WAITS_FOR_A_HELD_FILE", (0,))
    with pytest.raises(InputError, match="close it"):
        write_folder(tmp_path, NEW, overwrite=True)
    assert contents(tmp_path) == OLD
    write_folder(tmp_path, NEW, overwrite=True, stale=OLD)  # Held for a moment only.
    assert contents(tmp_path) == NEW


def test_a_full_disk_leaves_no_new_folder(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_folder(tmp_path / "new", NEW)
    assert contents(tmp_path) == {}


def test_two_writers_never_mix_their_files(tmp_path):
    write_folder(tmp_path, OLD)

    def write_and_read(files):
        atomic.replace_files(tmp_path, files, OLD | NEW)
        return read_files(tmp_path)

    with ThreadPoolExecutor(4) as pool:
        assert all(seen in (OLD, NEW) for seen in pool.map(write_and_read, [OLD, NEW] * 10))


@posix
def test_an_input_is_known_under_any_name(tmp_path):
    source = tmp_path / "prices.csv"
    source.write_text("mine")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("prices.csv", "soft.csv", "hard.csv", f"../{tmp_path.name}/prices.csv"):
        for read in (source, tmp_path):
            with protecting_inputs():
                note_input(read)
                with pytest.raises(InputError, match="this command reads"):
                    write_file(tmp_path / name, b"new", overwrite=True)
                with pytest.raises(InputError, match="this command reads"):
                    write_folder(tmp_path, NEW, overwrite=True, stale=["prices.csv"])
    note_input(source)  # Outside a command, nothing is kept.
    check_file(source, overwrite=True)
    assert source.read_text() == "mine"


@posix
def test_a_replaced_file_keeps_its_link_and_its_permissions(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.touch(0o600)
    link.symlink_to(real)
    write_file(link, b"new", overwrite=True)
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (
        True,
        b"new",
        0o600,
    )


def test_a_check_refuses_what_would_fail_and_leaves_no_trace(tmp_path):
    (tmp_path / "file").touch()
    check_file(tmp_path / "new" / "report.html")
    check_folder(tmp_path / "new", NEW)
    for path, message in [
        (tmp_path, "is a folder"),
        (tmp_path / "file", "exists already"),
        (tmp_path / "file" / "report.html", "Can't write"),
        (tmp_path / ("x" * 300), "Can't write"),
    ]:
        with pytest.raises(InputError, match=message):
            check_file(path)
    assert contents(tmp_path) == {"file": b""}
