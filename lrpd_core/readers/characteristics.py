"""Read a table with a row a ticker, and any columns of numbers or text."""

import numpy as np
import pandas as pd

from lrpd_core.errors import InputError, name_some
from lrpd_core.readers import words
from lrpd_core.readers.cells.encoding import decode
from lrpd_core.readers.cells.grid import Grid, grid_of
from lrpd_core.readers.cells.lists import MOST_TITLE_ROWS, list_rows
from lrpd_core.readers.cells.numbers import read_numbers
from lrpd_core.readers.cells.source import File, NoTable, load_grids, name_of, naming, read_sheets
from lrpd_core.readers.options import ReadOptions

__all__ = ["File", "decode", "name_of", "read_characteristics", "words"]


def read_characteristics(file: File) -> pd.DataFrame:
    with naming(name_of(file)):
        sheets = read_sheets(load_grids(file, ReadOptions()), _read_grid)
        if len(sheets) > 1:
            raise InputError(f"Several sheets hold a table: {name_some(sheets)}. Keep one.")
        return next(iter(sheets.values()))


def _read_grid(grid: Grid) -> pd.DataFrame:
    """The tickers are in the column so headed, or else in the first."""
    rows = [cells for cells in list_rows(grid) if sum(map(bool, cells)) > 1 or cells[:1] == [""]]
    rows = [cells for cells in rows if any(cells)]
    if len(rows) < 2:
        raise NoTable("Give a column headed ticker, and a headed column for each measure.")
    found = ((top, words.find(it, words.TICKER)) for top, it in enumerate(rows[:MOST_TITLE_ROWS]))
    top, ticker = next((it for it in found if it[1] is not None), (0, 0))
    header, body = rows[top], [it for it in rows[top + 1 :] if it[ticker or 0]]
    cells, columns = grid_of(body, separator=grid.separator), {}
    for place, name in enumerate(header if body else ()):
        if place != ticker and name and words.key(name) not in words.TICKER:
            numbers = read_numbers(cells, np.arange(len(body)), np.array([place]), None)
            texts, bad = pd.Series([it[place] or None for it in body]), numbers.unreadable[:, 0]
            if 0 < bad.sum() < np.isfinite(numbers.values).sum():
                raise InputError(
                    f"The column {name} has numbers, but also {name_some(texts[bad].unique())}. "
                    "Correct or empty those cells."
                )
            columns[name] = texts if bad.any() else pd.Series(numbers.values[:, 0])
    return pd.DataFrame(columns, range(len(body))).set_axis([it[ticker or 0] for it in body])
