"""The one way to write: whole or not at all, never over an input, over the rest only if asked.

`write_file` and `write_folder` each have a `check_` counterpart, to call before the work starts.
"""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from lrpd_core.atomic import OWN_PREFIX, replace_files, scratch_in, write_atomically
from lrpd_core.errors import InputError, Remedy, name_some

# A cell that starts so is a formula to a spreadsheet. The apostrophe is here to keep the
# escape reversible.
_ESCAPED_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_inputs: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """For one command. A longer-lived process may rightly replace a file that it once read."""
    token = _inputs.set([])
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> None:
    """Whatever opens a user's file calls this. A folder stands for its files."""
    if (inputs := _inputs.get()) is not None:
        inputs.append(path)


def escape_cell(text: str) -> str:
    return f"'{text}" if text.startswith(_ESCAPED_STARTS) else text


def unescape_cell(text: str) -> str:
    escaped = text.startswith("'") and text[1:].startswith(_ESCAPED_STARTS)
    return text[1:] if escaped else text


def check_file(path: Path, *, overwrite: bool = False) -> None:
    """Refuse a place where writing would fail, or cost the user a file."""
    with _explained(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder already. Choose another name.")
        if _check_replaceable(path) and not overwrite:
            raise exists_already(path)
        _try_writing_in(_real(path).parent)


def write_file(path: Path, content: bytes, *, overwrite: bool = False) -> None:
    check_file(path, overwrite=overwrite)
    with _explained(path):
        target = _real(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target, content)


def check_folder(
    folder: Path,
    names: Collection[str],
    *,
    overwrite: bool = False,
    own: bytes | None = None,
) -> None:
    """As `check_file`, for the files `names` in `folder`.

    A file whose start matches the pattern `own` is the command's earlier output, which it may
    replace unasked.
    """
    with _explained(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"Can't write to {folder}: it is a file already. Choose another name.")
        taken = [name for name in names if _check_replaceable(folder / name)]
        taken = [name for name in taken if not (own and _starts_with(folder / name, own))]
        if taken and not overwrite:
            raise exists_already(folder / taken[0] if len(taken) == 1 else folder, taken)
        _try_writing_in(_real(folder))


def write_folder(
    folder: Path,
    files: Mapping[str, bytes],
    *,
    overwrite: bool = False,
    own: bytes | None = None,
    stale: Collection[str] = (),
) -> None:
    """Write all of `files` and remove those in `stale`, or do neither. Other files stay."""
    names = list(dict.fromkeys([*files, *stale]))
    check_folder(folder, names, overwrite=overwrite, own=own)
    with _explained(folder):
        replace_files(_real(folder), files, names)


def users_files(folder: Path) -> list[str]:
    """The names in a folder, less what a file manager, an editor or LRPD left there."""
    with _explained(folder):
        names = sorted(entry.name for entry in folder.iterdir()) if folder.is_dir() else []
    return [name for name in names if not _LITTER.fullmatch(name)]


_LITTER = re.compile(
    rf"\.DS_Store|\._.*|\.localized|Icon\r|(eh)?thumbs\.db|desktop\.ini|\.directory|~\$.*"
    rf"|\.~lock\..*|\.ipynb_checkpoints|{re.escape(OWN_PREFIX)}.*",
    re.IGNORECASE,
)


def _real(path: Path) -> Path:
    """Past links, so that writing keeps them. `Path.resolve` raises no OSError on a loop."""
    return Path(os.path.realpath(path))


def _check_replaceable(path: Path) -> bool:
    """Whether something is at `path`. Raises if not even --overwrite may replace it."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    # By identity, which sees through links, and a name in another case on Windows and macOS.
    for source in filter(Path.exists, _inputs.get() or ()):
        if source.samefile(path) or source.samefile(_real(path).parent):
            raise InputError(
                f"Writing {path} would replace what this command reads ({source}). "
                "Choose another name."
            )
    if not path.is_file():
        raise InputError(f"{path} is there already, and is no ordinary file. Choose another name.")
    if not os.access(path, os.W_OK):
        raise InputError(f"{path} is read-only. Choose another name, or allow writing to it.")
    return True


def _starts_with(path: Path, pattern: bytes) -> bool:
    with path.open("rb") as file:
        return re.match(pattern, file.read(1024)) is not None


def _try_writing_in(folder: Path) -> None:
    """Only trying tells: permissions say little on Windows and on network drives."""
    trial = scratch_in(
        next((place for place in (folder, *folder.parents) if place.exists()), folder)
    )
    trial.touch()
    trial.unlink()


def exists_already(path: Path, names: Collection[str] = ()) -> InputError:
    holding = f", with {name_some(names)}" if len(names) > 1 else ""
    return InputError(
        f"{path} exists already{holding}.",
        Remedy("Choose another name, or replace it with {overwrite}.", overwrite=True),
    )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Choose another place."
        if isinstance(error, PermissionError):
            remedy = "If another program has it open, close it there. Or choose another place."
        raise InputError(f"Can't write to {path}: {error.strerror or error}. {remedy}") from None
