"""Put an export's files in a folder or a zip, all or nothing, and fetch them again."""

import io
import shutil
import zipfile
import zlib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path, PurePosixPath

from lrpd_core.errors import InputError, name_some
from lrpd_core.files import scratch_beside, write_atomically
from lrpd_core.model.format import ALL_FILES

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


def check_destination(path: str | PathLike[str], *, overwrite: bool) -> Path:
    """Refuse a place where writing would cost the user a file."""
    target = Path(path).resolve()
    try:
        if not target.exists():
            return target
        if target.is_dir() == _is_zip(target):
            kind = "a folder" if target.is_dir() else "a file"
            raise InputError(f"{path} is {kind} already. Choose another name.")
        if target.is_dir():
            present = sorted(entry.name for entry in target.iterdir())
            if foreign := [name for name in present if name not in ALL_FILES]:
                raise InputError(
                    f"{path} already holds other files ({name_some(foreign)}). "
                    "Choose a new or empty folder."
                )
            if not present:
                return target
    except OSError as error:
        raise _unwritable(path, error) from None
    if not overwrite:
        raise InputError(
            f"{path} exists already. Choose another name, or replace it with --overwrite "
            "(overwrite=True in Python)."
        )
    return target


def write_files(files: Mapping[str, bytes], path: str | PathLike[str], *, overwrite: bool) -> None:
    target = check_destination(path, overwrite=overwrite)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if _is_zip(target):
            write_atomically(target, zip_bytes(files))
        else:
            _write_folder(files, target)
    except OSError as error:
        raise _unwritable(path, error) from None


def _write_folder(files: Mapping[str, bytes], target: Path) -> None:
    new, old = scratch_beside(target), scratch_beside(target)
    try:
        new.mkdir()
        for name, content in files.items():
            write_atomically(new / name, content)
        if target.exists():
            target.rename(old)
        new.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(new, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)


def read_files(path: str | PathLike[str]) -> dict[str, bytes]:
    source = Path(path)
    try:
        if not source.is_dir():
            return unzip(source.read_bytes())
        present = [source / name for name in ALL_FILES if (source / name).exists()]
        return {file.name: file.read_bytes() for file in present}
    except OSError as error:
        raise InputError(
            f"Can't read {path}: {error.strerror}. Give the folder or zip of an exported model."
        ) from None


def unzip(content: bytes) -> dict[str, bytes]:
    """The export's files, also from a zip that was made of the folder."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as bundle:
            entries = [e for e in bundle.infolist() if PurePosixPath(e.filename).name in ALL_FILES]
            if sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
                raise InputError("This zip unpacks to over 2 GiB. Unpack it and open the folder.")
            files = {PurePosixPath(entry.filename).name: bundle.read(entry) for entry in entries}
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


def _unwritable(path: str | PathLike[str], error: OSError) -> InputError:
    return InputError(f"Can't write {path}: {error.strerror}. Choose another place.")
