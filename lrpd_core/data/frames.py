"""Any table in memory to a wide DataFrame of floats, with its dates as the index."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from lrpd_core.arrays import as_floats, as_pandas
from lrpd_core.data.row_dates import dates_in, dates_of_parts
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, name_some
from lrpd_core.readers import words
from lrpd_core.readers.cells.numbers import is_number
from lrpd_core.readers.histories.fields import choose_field
from lrpd_core.readers.options import AmbiguousFile, Holds, ReadOptions

_SHAPE = "Give a table with a column an asset and at least two periods."
_MOST_KEYS = 200  # Columns that are searched for dates and tickers.
_OF_RETURNS = ReadOptions(holds=Holds.RETURNS)


def as_frame(given: Any) -> pd.DataFrame | None:
    """None for what has no names: an array, or a list of rows."""
    table = as_pandas(given)
    if isinstance(table, pd.Series):
        return table.to_frame()
    if isinstance(table, pd.DataFrame):
        return table
    has_fields = isinstance(table, np.ndarray) and table.dtype.names
    has_records = isinstance(table, list) and table and isinstance(table[0], Mapping)
    if issparse(table) or not (isinstance(table, Mapping) or has_fields or has_records):
        return None
    try:
        return pd.DataFrame(dict(table) if isinstance(table, Mapping) else table)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The returns make no table: {error}. {_SHAPE}") from None


def of_array(given: Any) -> pd.DataFrame:
    values = as_floats(given, "The returns")
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"The returns have shape {values.shape}. {_SHAPE}")
    return pd.DataFrame(values, copy=False)


def wide_floats(table: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Rows stay in the order given, unless the table is long. Floats are not copied."""
    if table.empty:
        raise InputError(f"The returns have shape {table.shape}. {_SHAPE}")
    table = _with_split_dates(table)
    levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    keys: dict[int, pd.Index] = dict(enumerate(levels, -len(levels)))  # Columns count from 0.
    keys |= {column: pd.Index(table.iloc[:, column]) for column in _not_plain_floats(table)}
    dates, dated = _find_dates(table.index, keys, findings)
    periods = table.index if dates is None else dates
    others = {place: key for place, key in keys.items() if place not in dated}
    if (long := _long_table(table, periods, others, dated)) is not None:
        return long
    if dates is None and (turned := _turned(table, findings)) is not None:
        return turned
    if columns := [place for place in dated if place >= 0]:
        table = _without(table, columns)
    if table.empty:
        raise InputError(f"The returns have dates and nothing else. {_SHAPE}")
    floats = _floats(table).copy(deep=False)  # `set_axis` copies the numbers before pandas 3.
    floats.index = periods
    return floats


def _with_split_dates(table: pd.DataFrame) -> pd.DataFrame:
    """Columns of year and month, and perhaps day, become the index."""
    if isinstance(table.index, pd.DatetimeIndex):
        return table
    keys = [words.key(str(name)) for name in table.columns[:_MOST_KEYS].tolist()]
    if not {"year", "month"} <= set(keys):
        return table
    parts = [keys.index(part) for part in ("year", "month", "day") if part in keys]
    dates = dates_of_parts(table.iloc[:, parts])
    return table if dates is None else _without(table, parts).set_axis(dates)


def _not_plain_floats(table: pd.DataFrame) -> list[int]:
    """The columns that may be dates or tickers. Among floats, 20240131.0 may be a date."""
    dtypes = table.dtypes.to_numpy()
    floats = dtypes == np.dtype(float)
    floats[~floats] = [dtype.kind == "f" for dtype in dtypes[~floats]]
    ends = [column for column in {0, len(floats) - 1} if floats[column]]
    whole = [c for c in ends if pd.notna(cell := table.iat[0, c]) and float(cell).is_integer()]  # type: ignore[arg-type]
    return sorted([*np.flatnonzero(~floats)[:_MOST_KEYS].tolist(), *whole])


def _find_dates(
    index: pd.Index, keys: dict[int, pd.Index], findings: list[Finding]
) -> tuple[pd.DatetimeIndex | None, list[int]]:
    """The first dates found, and the places of all levels and columns that are dates."""
    dates, places = dates_in(index) if index.nlevels > 1 else None, []
    for place, key in keys.items():
        try:
            found = dates_in(key)
        except InputError as error:
            cause = error.cause if isinstance(error, AmbiguousFile) else str(error)
            action = "The rows are taken in the order given, oldest first."
            findings.append(Finding("unread dates", cause, action, "Convert with pd.to_datetime."))
            places.append(place)
            continue
        # A permanent number can look like a date, but not beside the real ones.
        if found is not None and (dates is None or key.dtype.kind not in "iuf" or place == 0):
            dates = found if dates is None else dates
            places.append(place)
    return dates, places


def _long_table(
    table: pd.DataFrame, periods: pd.Index, keys: dict[int, pd.Index], dated: list[int]
) -> pd.DataFrame | None:
    """A row for each date and asset, turned wide."""
    if periods.nlevels == 2 and table.shape[1] == 1:  # As `stack` leaves numbered periods.
        numbers, tickers = sorted(map(periods.get_level_values, (0, 1)), key=_is_text)
        if _is_text(tickers) and not _is_text(numbers):
            return _pivot(_floats(table), numbers, tickers)
    if not isinstance(periods, pd.DatetimeIndex) or table.shape[1] > _MOST_KEYS:
        return None
    named = words.find([str(key.name) for key in keys.values()], words.TICKER)
    places = [] if named is None else [list(keys)[named]]
    if periods.has_duplicates:
        places += [place for place, key in keys.items() if _is_text(key)]
        places += [place for place in keys if place < 0 and table.index.nlevels > 1]
    if periods.nunique() <= len(periods) / 2 and table.shape[1] - sum(p >= 0 for p in dated) == 2:
        places += [place for place, key in keys.items() if place >= 0 and key.dtype.kind in "iu"]
    for place in places:
        tickers = keys[place]
        if tickers.dtype.kind == "f" or tickers.astype(str).nunique() > len(tickers) / 2:
            continue
        fields = _without(table, [column for column in (place, *dated) if column >= 0])
        fields = fields.loc[:, [not _is_text(pd.Index(column)) for _, column in fields.items()]]
        names = [str(name) for name in fields.columns]
        try:
            field = names[0] if len(names) == 1 else choose_field(names, _OF_RETURNS)
        except AmbiguousFile:
            if place < 0 and named is None:  # A wide table, whose rows have a second label.
                return None
            raise InputError(
                f"The table has a row for each date and asset, and of {name_some(names)} none "
                "is named as a return. Keep only the dates, the tickers and the returns."
            ) from None
        return _pivot(_floats(fields.iloc[:, [names.index(field)]]), periods, tickers)
    return None


def _pivot(values: pd.DataFrame, dates: pd.Index, tickers: pd.Index) -> pd.DataFrame:
    if dates.hasnans or tickers.hasnans:
        raise InputError("Some rows of the long table lack a date or a ticker. Fill or drop them.")
    cells = pd.DataFrame(
        {"date": dates, "asset": tickers.tolist(), "value": values.to_numpy()[:, 0]}
    )
    cells = cells.drop_duplicates()
    if len(twice := cells[cells.duplicated(["date", "asset"])]):
        named = (f"{asset} on {day}" for day, asset, _ in twice.astype(str).to_numpy())
        raise InputError(f"Two different returns are given for {name_some(named)}. Keep one.")
    wide = cells.pivot(index="date", columns="asset", values="value")
    return wide.reindex(columns=cells["asset"].unique()).rename_axis(columns=None)


def _turned(table: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame | None:
    """A row an asset and a column a date."""
    if _is_text(pd.Index(table.iloc[:, 0])) and isinstance(table.index, pd.RangeIndex):
        table = table.iloc[:, 1:].set_axis(pd.Index(table.iloc[:, 0]))
    if not _is_text(table.index) or table.columns.dtype.kind in "iuf":
        return None
    dates, _ = _find_dates(table.columns, {0: table.columns}, [])
    if dates is None:
        return None
    problem, action = "The dates run along the columns.", "Rows and columns are exchanged."
    findings.append(Finding("transposed", problem, action, "Give a row a period."))
    return _floats(table).T.set_axis(dates)


def _is_text(labels: pd.Index) -> bool:
    first = next((label for label in labels[:100] if isinstance(label, str) and label), None)
    return first is not None and not is_number(first)


def _without(table: pd.DataFrame, columns: list[int]) -> pd.DataFrame:
    if columns == [0]:
        return table.iloc[:, 1:]  # A view.
    return table.iloc[:, np.delete(np.arange(table.shape[1]), columns)]


def _floats(table: pd.DataFrame) -> pd.DataFrame:
    try:
        return pd.DataFrame(as_floats(table, ""), table.index, table.columns, copy=False)
    except InputError:
        wrong = [name for name, column in table.items() if not _holds_numbers(column)]
    raise InputError(
        f"The returns must hold real numbers only, and {name_some(wrong)} holds something else. "
        "Drop or convert such columns, or let read_returns read the file."
    )


def _holds_numbers(column: "pd.Series[Any]") -> bool:
    try:
        as_floats(column, "")
    except InputError:
        return False
    return True
