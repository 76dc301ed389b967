"""Write files that are whole or absent, and that a spreadsheet opens as text."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from lrpd_core.errors import InputError

# A cell that starts so is a formula to a spreadsheet. The apostrophe is here to keep the
# escape reversible.
_ESCAPED_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def escape_cell(text: str) -> str:
    return f"'{text}" if text.startswith(_ESCAPED_STARTS) else text


def unescape_cell(text: str) -> str:
    escaped = text.startswith("'") and text[1:].startswith(_ESCAPED_STARTS)
    return text[1:] if escaped else text


def scratch_beside(path: Path) -> Path:
    """An unused name on the same file system, so that a rename onto `path` is atomic."""
    return path.with_name(f".lrpd-{uuid.uuid4().hex}.tmp")


def write_atomically(path: Path, content: bytes) -> None:
    scratch = scratch_beside(path)
    try:
        with scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_into(folder: Path, files: Mapping[str, bytes]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            write_atomically(folder / name, content)
    except OSError as error:
        raise InputError(f"Can't write to {folder}: {error.strerror}. Choose another.") from None
