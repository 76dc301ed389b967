"""Replace files so that neither an error nor a kill loses them. `files` decides whether to.

A folder that exists is never swapped for another: a shell may stand in it, and on Windows any
open file pins it. Its files change in three moves, each of which can be taken up again:

1. The new files are written to _DRAFT, and the old ones are moved to _OLD.
2. _DRAFT is renamed _NEW. Before this the old files count, and after it the new ones.
3. The new files are moved out of _NEW, and _OLD is deleted.

So old and new files never stand side by side, even for a program that knows nothing of this.
"""

import os
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

OWN_PREFIX = ".lrpd-"
_DRAFT, _OLD, _NEW = (OWN_PREFIX + stage for stage in ("draft", "old", "new"))
# On Windows a virus scanner or an indexer holds a fresh file for a moment.
_WAITS_FOR_A_HELD_FILE = (0.05, 0.2, 0.75) if sys.platform == "win32" else ()


def scratch_in(folder: Path) -> Path:
    """An unused name. It is short, since Windows limits a path to 260 characters."""
    return folder / f"{OWN_PREFIX}{uuid.uuid4().hex[:12]}.tmp"


def write_atomically(path: Path, content: bytes) -> None:
    scratch = scratch_in(path.parent)
    try:
        _write(scratch, content, like=path)
        _move(scratch, path)
    finally:
        with suppress(OSError):
            scratch.unlink(missing_ok=True)


def replace_files(folder: Path, files: Mapping[str, bytes], old_names: Collection[str]) -> None:
    """Put `files` in the place of `old_names`."""
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = scratch_in(folder.parent)
        try:
            _write_draft(draft, files, folder)
            _move(draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return
    with _locked(folder):
        _settle(folder)
        try:
            _write_draft(folder / _DRAFT, files, folder)
            (folder / _OLD).mkdir()
            for name in old_names:
                if (folder / name).exists():
                    _move(folder / name, folder / _OLD / name)
            _move(folder / _DRAFT, folder / _NEW)
        finally:
            _settle(folder)


def read_whole(folder: Path, names: Collection[str]) -> dict[str, bytes]:
    """Those of `names` that the last finished `replace_files` left. It changes no file."""
    with _locked(folder):
        places = (_waiting(folder), folder)
        paths = [place / name for name in names for place in places]
        return {path.name: path.read_bytes() for path in paths if path.exists()}


def was_interrupted(folder: Path) -> bool:
    return any(_waiting(folder).glob("*"))


def _waiting(folder: Path) -> Path:
    """Where the files are that count but are not yet, or not yet again, in `folder`."""
    return folder / (_NEW if (folder / _NEW).exists() else _OLD)


def _settle(folder: Path) -> None:
    """Finish a replacement that got past its second move, and undo one that didn't."""
    waiting = _waiting(folder)
    for path in sorted(waiting.iterdir()) if waiting.exists() else ():
        # What the user has put there since is theirs, and is not replaced here.
        if not (folder / path.name).exists():
            _move(path, folder / path.name)
    for stage in (_DRAFT, _OLD, _NEW):  # _NEW last: while it is there, _OLD doesn't count.
        if (folder / stage).exists():
            shutil.rmtree(folder / stage)


def _write_draft(draft: Path, files: Mapping[str, bytes], folder: Path) -> None:
    draft.mkdir()
    for name, content in files.items():
        _write(draft / name, content, like=folder / name)


def _write(path: Path, content: bytes, like: Path) -> None:
    with path.open("xb") as file:
        with suppress(OSError):  # A private file stays private.
            shutil.copymode(like, path)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _move(source: Path, target: Path) -> None:
    for seconds in _WAITS_FOR_A_HELD_FILE:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """One LRPD at a time. The lock lies outside the folder, which may be read-only."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # Not every file system can lock.
            identity = folder.stat()
            name = f"{OWN_PREFIX}{identity.st_dev}-{identity.st_ino}.lock"
            stack.enter_context(FileLock(Path(tempfile.gettempdir(), name), mode=0o666))
        yield
