"""Read a file of tickers and their sectors, or their currencies."""

from contextlib import suppress

import pandas as pd

from lrpd_core.errors import InputError
from lrpd_core.readers import words
from lrpd_core.readers.cells import source
from lrpd_core.readers.cells.dates import is_date, is_written_date
from lrpd_core.readers.cells.grid import Grid
from lrpd_core.readers.cells.lists import MOST_TITLE_ROWS, list_rows
from lrpd_core.readers.cells.numbers import is_number
from lrpd_core.readers.cells.source import File, NoTable
from lrpd_core.readers.options import ReadOptions

_NO_SECTOR = {"", "na", "nana", "nan", "null", "none"}
_LISTS = {"sector": words.SECTOR, "currency": ("currency",)}
_OF_DATES = words.DATE + words.YEAR
_MOST_COLUMNS = 60
_WAY_OUT = "Give two columns headed ticker and sector."


def read_sectors(file: File, options: ReadOptions = ReadOptions()) -> "pd.Series[str]":
    """The sector of each ticker. `options.column` picks another column, such as the industry."""
    with source.naming(source.name_of(file)):
        return _one_sheet(source.load_grids(file, options), options)


def read_lists(grids: list[Grid]) -> dict[str, "pd.Series[str]"]:
    """The "sector" and the "currency" of each ticker, if the file is such a list and no history."""
    kinds = [_what_it_lists(grid) for grid in grids]
    found = {}
    for kind in sorted({kind for it in kinds for kind in it or ()}) if None not in kinds else ():
        with suppress(NoTable):
            found[kind] = _one_sheet(grids, ReadOptions(column=None if kind == "sector" else kind))
    return found


def _what_it_lists(grid: Grid) -> list[str] | None:
    """By its top rows. None for a history, which may have a column of sectors too."""
    if grid.width > _MOST_COLUMNS:
        return None
    rows = [row for row in map(grid.row, range(min(grid.height, MOST_TITLE_ROWS))) if any(row)]
    for number, row in enumerate(rows[:-1]):
        ticker, below = words.find(row, words.TICKER), rows[number + 1 :]
        kinds = {kind: c for kind, it in _LISTS.items() if (c := words.find(row, it)) is not None}
        if ticker is not None and kinds:
            is_dated = any(is_date(it[0]) and len(it[0]) > 6 for it in below)
            is_dated |= any(map(is_date, row)) or words.find(row, _OF_DATES) is not None
            numbers = any(_is_value(cell) for it in below for cell in it)
            repeats = len({it[ticker] for it in below}) < 0.9 * len(below)
            listed = (it[column] for it in below for column in kinds.values())
            is_matrix = any(_is_value(cell) and not cell.isdecimal() for cell in listed)
            return None if is_matrix or (numbers and (is_dated or repeats)) else list(kinds)
    if any(is_date(cell) or is_number(cell) for row in rows for cell in row[1:]):
        return None
    is_dated = any(is_written_date(row[0]) for row in rows)
    return ["sector"] if grid.width == 2 and len(rows) > 1 and not is_dated else []


def _is_value(cell: str) -> bool:
    return is_number(cell) and not is_written_date(cell)


def _one_sheet(grids: list[Grid], options: ReadOptions) -> "pd.Series[str]":
    sheets = source.read_sheets(grids, lambda grid: _read_grid(grid, options))
    headed = {sheet: sectors for sheet, sectors in sheets.items() if sectors.name}
    if len(headed or sheets) > 1:
        raise source.which_sheet(list(headed or sheets))
    return next(iter((headed or sheets).values())).rename("sector")


def _read_grid(grid: Grid, options: ReadOptions) -> "pd.Series[str]":
    wanted = (words.key(options.column),) if options.column else words.SECTOR
    header, rows = _header_and_rows(grid, wanted)
    ticker, sector = words.find(header, words.TICKER), words.find(header, wanted)
    label = "" if sector is None else header[sector]
    filled = [column for column in range(grid.width) if any(row[column] for row in rows)]
    others = [column for column in filled if column not in (ticker, sector)]
    if ticker is None and others:
        ticker = others.pop(0)
    if sector is None and len(others) == 1 and not options.column:
        sector = others[0]
    if ticker is None or sector is None:
        raise NoTable(f"The columns of tickers and sectors can't be told. {_WAY_OUT}")

    sectors: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for asset, name in ((row[ticker], row[sector]) for row in rows):
        if asset and words.key(name) not in _NO_SECTOR:
            # ENERGY and Energy are one block, but GBp is a hundredth of GBP.
            name = spellings.setdefault(name if wanted == ("currency",) else words.key(name), name)
            if sectors.setdefault(asset, name) != name:
                raise InputError(f"{asset} is in both {sectors[asset]} and {name}. Keep one.")
    if not sectors:
        raise NoTable(f"It gives no ticker a sector. {_WAY_OUT}")
    return pd.Series(sectors, name=label).rename_axis("asset")


def _header_and_rows(grid: Grid, wanted: tuple[str, ...]) -> tuple[list[str], list[list[str]]]:
    """The header is all "" if no row has a known name."""
    rows = [cells for cells in list_rows(grid) if any(cells)]

    def known_words(cells: list[str]) -> int:
        known = sum(words.find(cells, group) is not None for group in (words.TICKER, wanted))
        has_digits = any(cell.lstrip("-+($")[:1].isdigit() for cell in cells)
        alone = sum(map(bool, cells)) < 2 and bool(cells[0])
        return 0 if known < 2 and (has_digits or alone) else known

    merits = [known_words(cells) for cells in rows[:MOST_TITLE_ROWS]] or [0]
    top = merits.index(max(merits))
    # One known word makes a header only at the top: further down, it may be a ticker.
    if merits[top] <= (sum(sum(map(bool, cells)) > 1 for cells in rows[:top]) > 1):
        return [""] * grid.width, rows
    return rows[top], [cells for cells in rows[top + 1 :] if cells != rows[top]]
