"""Put an export's files in a folder or a zip, all or nothing, and fetch them again."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path, PureWindowsPath

from lrpd_core.atomic import read_whole, was_interrupted
from lrpd_core.errors import InputError, name_some
from lrpd_core.files import (
    check_file,
    check_folder,
    exists_already,
    note_input,
    users_files,
    write_file,
    write_folder,
)
from lrpd_core.model.format import ALL_FILES, own_files

MAX_UNPACKED_BYTES = 2**31


def zip_bytes(files: Mapping[str, bytes]) -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as bundle:
        for name, content in files.items():
            # ZipInfo has a fixed date, so the same model gives the same bytes.
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            bundle.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return archive.getvalue()


def check_destination(path: str | PathLike[str], *, overwrite: bool) -> None:
    """Refuse a place where writing would cost the user a file."""
    target = Path(path)
    if _is_zip(target):
        check_file(target, overwrite=overwrite)
        return
    check_folder(target, ALL_FILES, overwrite=True)
    present = users_files(target)
    # With no model.json, an assets.csv is the user's own.
    is_model = "model.json" in present or was_interrupted(target)
    own = set(ALL_FILES) if is_model else set()
    if is_model and not was_interrupted(target):
        with suppress(OSError):
            own = own_files(read_whole(target, ["model.json"]))
    if foreign := [name for name in present if name not in own]:
        raise InputError(
            f"{path} already holds other files ({name_some(foreign)}). "
            "Choose a new or empty folder."
        )
    if is_model and not overwrite:
        raise exists_already(target)


def write_files(files: Mapping[str, bytes], path: str | PathLike[str], *, overwrite: bool) -> None:
    check_destination(path, overwrite=overwrite)
    if _is_zip(Path(path)):
        write_file(Path(path), zip_bytes(files), overwrite=overwrite)
    else:
        write_folder(Path(path), files, overwrite=overwrite, stale=ALL_FILES)


def read_files(path: str | PathLike[str]) -> dict[str, bytes]:
    source = Path(path)
    note_input(source)
    try:
        if not source.is_dir():
            return unzip(source.read_bytes())
        return read_whole(source, ALL_FILES)
    except OSError as error:
        raise InputError(
            f"Can't read {path}: {error.strerror}. Give the folder or zip of an exported model."
        ) from None


def unzip(content: bytes) -> dict[str, bytes]:
    """The export's files, also from a zip that was made of the folder, with either slash."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as bundle:
            entries = [
                e for e in bundle.infolist() if PureWindowsPath(e.filename).name in ALL_FILES
            ]
            if sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
                raise InputError("This zip unpacks to over 2 GiB. Unpack it and open the folder.")
            files = {PureWindowsPath(entry.filename).name: bundle.read(entry) for entry in entries}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise InputError(
            "This is not a readable zip. Give the folder or zip of an exported model."
        ) from None
    if len(files) < len(entries):
        raise InputError("This zip holds more than one model. Give one at a time.")
    return files


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip"
