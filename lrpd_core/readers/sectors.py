"""The entry point for lists with a row a ticker: sectors, currencies, or any numbers and labels."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from lrpd_core.errors import InputError, name_some
from lrpd_core.exchanges import currency_code
from lrpd_core.readers import words
from lrpd_core.readers.cells import source
from lrpd_core.readers.cells.dates import is_date, is_written_date
from lrpd_core.readers.cells.grid import Grid, grid_of
from lrpd_core.readers.cells.numbers import is_number, read_numbers
from lrpd_core.readers.cells.source import MOST_TITLE_ROWS, File, NoTable
from lrpd_core.readers.options import AmbiguousFile, ReadOptions
from lrpd_core.tickers import symbol_problem

_Reader = Callable[[list[Grid], ReadOptions], pd.DataFrame]
_NO_SECTOR = {"", "na", "nana", "nan", "null", "none"}
_LISTS = {"sector": words.SECTOR, "currency": ("currency",)}
_HEADERS = {"market_values": words.MARKET_VALUE, "currencies": words.CURRENCY}
_OF_DATES = words.DATE + words.YEAR
_MOST_COLUMNS = 60
_WAY_OUT = "Give two columns headed ticker and sector."


def read_sectors(given: File | pd.DataFrame, options: ReadOptions | None = None) -> pd.DataFrame:
    """By ticker: the sectors, or `options.column`, and then any finer column of industries."""
    if not isinstance(given, pd.DataFrame):
        return _read(given, options, lambda grids, how: _one_sheet(grids, how.column))
    if not isinstance(given.index, pd.RangeIndex):
        names = [*map(str, given)]
        is_pair = len(names) == 2 and words.find(names, words.SECTOR[:1] + words.INDUSTRY) is None
        given = given.set_axis(["sector", "industry"] if is_pair else names, axis=1)
        given = given.rename_axis("ticker").reset_index(allow_duplicates=True)
    cells = given.astype(object).fillna("").map(str).to_numpy().tolist()
    return _sectors([*map(str, given)], cells, None)


def read_characteristics(file: File, options: ReadOptions | None = None) -> pd.DataFrame:
    """By ticker: each headed column, as numbers or as labels."""
    return _read(
        file,
        options,
        lambda grids, how: source.read_one_sheet(grids, partial(_characteristics, how)),
    )


def _read(file: File, options: ReadOptions | None, read: _Reader) -> pd.DataFrame:
    """A caller without `options` can set none, and one that an error named would be the prices'."""
    with source.naming(source.name_of(file)):
        try:
            return read(source.load_grids(file, how := options or ReadOptions()), how)
        except AmbiguousFile as error:
            way_out = "Save its table alone, as CSV in UTF-8 with decimal points."
            raise (error if options else InputError(error.cause, way_out)) from None


def column_for(option: str, table: pd.DataFrame) -> int | None:
    """The place of the "market_values" or of the "currencies"."""
    return 0 if table.shape[1] == 1 else words.find(list(table.columns), _HEADERS[option])


def read_lists(grids: list[Grid]) -> dict[str, "pd.Series[str]"]:
    """The "sector" and the "currency" of each ticker, if the file is such a list and no history."""
    kinds = [_what_it_lists(grid) for grid in grids]
    found = {}
    for kind in sorted({kind for it in kinds for kind in it or ()}) if None not in kinds else ():
        with suppress(NoTable):
            found[kind] = _one_sheet(grids, None if kind == "sector" else kind).iloc[:, 0]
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


def _one_sheet(grids: list[Grid], column: str | None) -> pd.DataFrame:
    wanted = (words.key(column),) if column else words.SECTOR
    sheets = source.read_sheets(grids, lambda it: _sectors(*_header_and_rows(it, wanted), column))
    headed = {sheet: table for sheet, table in sheets.items() if table.columns[0]}
    if len(headed or sheets) > 1:
        raise source.which_sheet(list(headed or sheets))
    return next(iter((headed or sheets).values()))


def _sectors(header: list[str], rows: list[list[str]], column: str | None) -> pd.DataFrame:
    wanted = (words.key(column),) if column else words.SECTOR
    ticker, sector, finer = (
        words.find(header, it) for it in (words.TICKER, wanted, words.INDUSTRY)
    )
    filled = [place for place in range(len(header)) if any(row[place] for row in rows)]
    others = [place for place in filled if place not in (ticker, sector)]
    if ticker is None and others:
        ticker = others.pop(0)
    if sector is None and len(others) == 1 and not column:
        sector = others[0]
    if ticker is None or sector is None:
        raise NoTable(f"It is unclear where the tickers and sectors are. {_WAY_OUT}")
    places = [sector] if finer in (None, sector) else [sector, finer]
    labels = pd.DataFrame(rows, columns=range(len(header)), dtype=object).set_index(ticker)[places]
    labels = labels.mask(labels.map(words.key).isin(_NO_SECTOR)).apply(
        _spelled_alike, key=words.key
    )
    labels = labels[labels[sector].notna() & (labels.index != "")]
    if labels.empty:
        raise NoTable(f"It gives no ticker a sector. {_WAY_OUT}")
    labels = labels[~labels[[sector]].reset_index().duplicated().to_numpy()]
    if len(twice := labels.index[labels.index.duplicated()]):
        both = " and ".join(labels[sector][twice[:1]][:2])
        raise InputError(f"{twice[0]} is in both {both}. Keep one.")
    return labels.set_axis([header[place] for place in places], axis=1).rename_axis("asset")


def _characteristics(options: ReadOptions, grid: Grid) -> pd.DataFrame:
    """The tickers are in the column so headed, or else in the first."""
    header, rows = _header_and_rows(grid, ())
    if not any(header):
        rows = [cells for cells in rows if any(cells[1:])]
        if rows and symbol_problem(rows[0][0]) and not any(map(is_number, rows[0])):
            header, *rows = rows
        else:
            header = [f"column {place + 1}" for place in range(grid.width)]
    ticker = words.find(header, words.TICKER) or 0
    rows = [cells for cells in rows if cells[ticker] and sum(map(bool, cells)) > 1]
    names = {c: it for c, it in enumerate(header) if it and words.key(it) not in words.TICKER}
    names.pop(ticker, None)
    if not (rows and names):
        raise NoTable("Give a column headed ticker, and a headed column for each measure.")
    if options.column:
        if (place := words.find(header, (words.field_key(options.column),))) not in names:
            raise AmbiguousFile(f"It has no column {options.column}.", "column", names.values())
        names = {place: names[place]}
    cells, columns = grid_of(rows, separator=grid.separator), []
    for place, name in names.items():
        numbers = read_numbers(cells, np.arange(len(rows)), np.array([place]), options.decimal)
        texts, bad = pd.Series([it[place] or None for it in rows]), numbers.unreadable[:, 0]
        if 0 < bad.sum() < np.isfinite(numbers.values).sum():
            raise InputError(
                f"The column {name} has numbers, but also {name_some(texts[bad].unique())}. "
                "Correct or empty those cells."
            )
        columns.append(_spelled_alike(texts) if bad.any() else pd.Series(numbers.values[:, 0]))
    return pd.concat(columns, axis=1, keys=[*names.values()]).set_axis([it[ticker] for it in rows])


def _folded(label: str) -> str:
    return normalize("NFKC", label).casefold().rstrip(".")


def _spelled_alike(
    labels: "pd.Series[Any]", key: Callable[[str], str] = _folded
) -> "pd.Series[Any]":
    """ENERGY and Energy are one label, as it is mostly written. But GBp is a hundredth of GBP."""
    usual: dict[str, str] = {}
    counted = Counter(labels.dropna()).most_common()
    return labels.map({it: usual.setdefault(key(currency_code(it)), it) for it, _ in counted})


def _header_and_rows(grid: Grid, wanted: tuple[str, ...]) -> tuple[list[str], list[list[str]]]:
    """The header is all "" if no row has a known name."""
    rows = [cells for cells in source.list_rows(grid) if any(cells)]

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
