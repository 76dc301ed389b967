"""From a path or an upload to grids. The content tells the format; the name doesn't."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeVar

from lrpd_core.diagnostics import Severity
from lrpd_core.errors import InputError
from lrpd_core.files import note_input
from lrpd_core.readers.cells import limits
from lrpd_core.readers.cells.delimited import split_text
from lrpd_core.readers.cells.encoding import decode
from lrpd_core.readers.cells.grid import Grid, reading_note
from lrpd_core.readers.cells.parquet import parquet_grid
from lrpd_core.readers.cells.workbook import workbook_grids
from lrpd_core.readers.options import AmbiguousFile, ReadOptions

File = PathLike[str] | str | tuple[str, bytes]
Result = TypeVar("Result")

MOST_TITLE_ROWS, _MOST_LIST_COLUMNS = 40, 500
_ZIP, _GZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}


class NoTable(InputError):
    """A sheet holds nothing like the table that was looked for, so another sheet may."""


def name_of(file: File) -> str:
    name = file[0] if isinstance(file, tuple) else Path(file).name or str(file)
    return name.encode(errors="replace").decode()


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the file's name before any error raised inside."""
    try:
        yield
    except AmbiguousFile as error:
        raise AmbiguousFile(f"{name}: {error.cause}", error.option, error.choices) from None
    except InputError as error:
        kind = type(error) if isinstance(error, NoTable) else InputError
        raise kind(f"{name}:", *error.sentences) from None


def load_grids(
    file: File, options: ReadOptions, split: Callable[[str, str], Grid] = split_text
) -> list[Grid]:
    """A grid for each sheet. `split` makes one from a text and the note on its encoding."""
    content = file[1] if isinstance(file, tuple) else _read(Path(file))
    if isinstance(content, Path):
        return [parquet_grid(content)]
    limits.check_limit(len(content), limits.MAX_BYTES, "bytes")
    content = _unpack(content)
    if content.startswith((_ZIP, _OLD_EXCEL)):
        return [_split_single_column(it, split) for it in workbook_grids(content, options.sheet)]
    if content.startswith(_PARQUET):
        return [parquet_grid(content)]
    return [_split_single_column(split(*decode(content, options.encoding)), split)]


def _split_single_column(grid: Grid, split: Callable[[str, str], Grid]) -> Grid:
    """A spreadsheet that expects another separator keeps each line of a CSV in one cell."""
    lines = grid.labels(slice(None), 0) if grid.width == 1 else []
    if sum("," in line or ";" in line for line in lines) <= len(lines) / 2:
        return grid
    notes = (*grid.diagnostics, reading_note("Each cell holds a whole line, which is split."))
    return replace(split("\n".join(lines), ""), sheet=grid.sheet, diagnostics=notes)


def read_sheets(grids: list[Grid], read: Callable[[Grid], Result]) -> dict[str, Result]:
    """What `read` makes of each sheet that holds a table."""
    results: dict[str, Result] = {}
    errors: dict[str, InputError] = {}
    for grid in grids:
        try:
            results[grid.sheet] = read(grid)
        except InputError as error:
            # What is wrong with the cells themselves may be the cause.
            causes = [str(it) for it in grid.diagnostics if it.severity != Severity.NOTE]
            is_plain = type(error) in (InputError, NoTable)
            errors[grid.sheet] = type(error)(*error.sentences, *causes) if is_plain else error
    faulty = {sheet: error for sheet, error in errors.items() if not isinstance(error, NoTable)}
    if faulty and len(faulty) + len(results) > 1:
        raise which_sheet([*results, *faulty])
    if not results:
        raise next(iter((faulty or errors).values()))
    return results


def read_one_sheet(grids: list[Grid], read: Callable[[Grid], Result]) -> Result:
    results = read_sheets(grids, read)
    if len(results) > 1:
        raise which_sheet(list(results))
    return next(iter(results.values()))


def list_rows(grid: Grid) -> list[list[str]]:
    """Of a list with a ticker on each row. A comment or a Markdown fence is an empty row."""
    limits.check_limit(grid.height - MOST_TITLE_ROWS, limits.MAX_ASSETS, "rows")
    if grid.width > _MOST_LIST_COLUMNS:
        raise NoTable(f"It has {grid.width:,} columns. Give a list with a row for each ticker.")
    rows = zip(*(grid.labels(slice(None), column) for column in range(grid.width)), strict=True)
    return [[] if row[0].startswith(("# ", "```")) else list(row) for row in rows]


def which_sheet(sheets: list[str]) -> AmbiguousFile:
    return AmbiguousFile("Several sheets hold a table.", "sheet", sheets)


def _read(path: Path) -> bytes | Path:
    """A Parquet file stays on disk, to be read a column at a time."""
    note_input(path)
    try:
        limits.check_limit(size := path.stat().st_size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as stream:
            if size and stream.peek(4).startswith(_PARQUET):
                return path
            # A pipe reports no size, so there may be more.
            return stream.read(size) + _read_at_most(stream, limits.MAX_BYTES)
    except OSError as error:
        if path.is_dir():
            raise InputError(
                "It is a folder, such as an exported model. Give a data file."
            ) from None
        raise InputError(f"It can't be opened ({error.strerror}). Check the path.") from None


def _read_at_most(stream: io.BufferedIOBase, limit: int) -> bytes:
    content = io.BytesIO()
    while content.tell() <= limit and (part := stream.read(1 << 22)):
        content.write(part)
    return content.getvalue()


def _unpack(content: bytes) -> bytes:
    """The one file in a gzip or zip archive. A workbook is a zip too, and stays whole."""
    try:
        if content.startswith(_GZIP):
            # A whole file ends with its size. Deflate packs 1,032 to 1 at best.
            if (size := int.from_bytes(content[-4:], "little")) <= 1032 * len(content):
                limits.check_unpacked(size)
            stream = gzip.GzipFile(fileobj=io.BytesIO(content))
            content = _read_at_most(stream, limits.MAX_UNPACKED_BYTES)
            limits.check_unpacked(len(content))
        for _ in range(2):  # A workbook may itself be in an archive.
            if not content.startswith(_ZIP):
                break
            archive = zipfile.ZipFile(io.BytesIO(content))
            limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if _WORKBOOK_PARTS.intersection(names):
                break
            if len(names) != 1:
                raise InputError(f"The archive holds {len(names)} files. Unpack it and give those.")
            content = archive.read(names[0])
        else:
            raise InputError("It is an archive inside an archive. Unpack it first.")
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError("It is damaged or locked by a password. Export it again.") from None
    return content
