"""Any table in memory to a wide DataFrame of floats, with its dates as the index."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.sparse import issparse

from lrpd_core.arrays import Indices, as_floats, as_pandas
from lrpd_core.errors import InputError, name_some
from lrpd_core.readers import words
from lrpd_core.readers.as_of import later_than
from lrpd_core.readers.cells.frame_dates import dates_in, dates_of_parts
from lrpd_core.readers.cells.grid import Grid, Log
from lrpd_core.readers.cells.numbers import is_number
from lrpd_core.readers.histories import long
from lrpd_core.readers.histories.body import Body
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


def wide_table(given: Any, as_of: date | None = None) -> tuple[pd.DataFrame, Indices, Log]:
    """Oldest first, with each row's place among those given. Floats are not copied or judged."""
    log = Log()
    if (frame := as_frame(given)) is None:
        values = as_floats(given, "The returns")
        if values.ndim not in (1, 2) or not values.size:
            raise InputError(f"The returns have shape {values.shape}. {_SHAPE}")
        return pd.DataFrame(values, copy=False), np.arange(len(values)), log
    table = _wide_floats(frame, log, as_of)
    _report_labels(table, log)
    rows, dates = np.arange(len(table)), table.index
    if not isinstance(dates, pd.DatetimeIndex) or dates.is_monotonic_increasing:
        return table, rows, log
    if dates.hasnans:
        problem = f"Rows without a date, counted from 0: {name_some(rows[dates.isna()])}."
        remedy = "Drop them if they are totals or notes."
        log.warn("no date", problem, "They are kept as periods.", remedy)
        dates = pd.DatetimeIndex(dates.to_series().ffill().bfill())
    if dates.is_monotonic_decreasing and dates[0] > dates[-1]:
        return table.iloc[::-1], rows[::-1], log  # A view.
    rows = dates.argsort(kind="stable")
    return table.iloc[rows], rows, log


def _report_labels(table: pd.DataFrame, log: Log) -> None:
    dates, kept = table.index, "Each row counts as a period."
    if not isinstance(dates, pd.RangeIndex) and len(dates) > 1 and dates.equals(table.columns):
        problem = "The rows have the columns' names, as in a covariance matrix and not in returns."
        log.warn("matrix", problem, kept, "Give a matrix to a solver, such as alt.")
    for names in map(table.columns.unique, range(table.columns.nlevels)):
        # Stricter than for a file's header, since a program's columns may be called anything.
        keys = {words.field_key(str(it)) for it in names} if 1 < len(names) < 30 else set()
        if {"high", "low"} <= keys or ({"close", "adjclose"} & keys and keys <= words.FIELDS):
            problem = f"The columns are fields of a security, not assets: {name_some(names)}."
            remedy = "Keep the returns of the adjusted close alone."
            log.warn("fields", problem, "Each counts as an asset.", remedy)


def _wide_floats(table: pd.DataFrame, log: Log, as_of: date | None) -> pd.DataFrame:
    if table.empty:
        raise InputError(f"The returns have shape {table.shape}. {_SHAPE}")
    table = _with_split_dates(table)
    levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    keys: dict[int, pd.Index] = dict(enumerate(levels, -len(levels)))  # Columns count from 0.
    keys |= {column: pd.Index(table.iloc[:, column]) for column in _not_plain_floats(table)}
    dates, dated = _find_dates(table.index, keys, log)
    if dates is not None and (later := later_than(as_of, dates)).any():
        return _wide_floats(table.iloc[~later].infer_objects(), log, None)
    periods = table.index if dates is None else dates
    others = {place: key for place, key in keys.items() if place not in dated}
    if (pivoted := _from_long(table, periods, others, dated)) is not None:
        return pivoted
    if dates is None and (turned := _turned(table, log)) is not None:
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
    index: pd.Index, keys: dict[int, pd.Index], log: Log
) -> tuple[pd.DatetimeIndex | None, list[int]]:
    """The first dates found, and the places of all levels and columns that are dates."""
    dates, places = dates_in(index) if index.nlevels > 1 else None, []
    for place, key in keys.items():
        try:
            found = dates_in(key)
        except InputError as error:
            cause = error.cause if isinstance(error, AmbiguousFile) else str(error)
            action = "The rows are taken in the order given, oldest first."
            log.warn("unread dates", cause, action, "Convert with pd.to_datetime.")
            places.append(place)
            continue
        # A permanent number can look like a date, but not beside the real ones.
        if found is not None and (dates is None or key.dtype.kind not in "iuf" or place == 0):
            dates = found if dates is None else dates
            places.append(place)
    return dates, places


def _from_long(
    table: pd.DataFrame, periods: pd.Index, keys: dict[int, pd.Index], dated: list[int]
) -> pd.DataFrame | None:
    """A row for each date and asset, turned wide as a file's would be."""
    if periods.nlevels == 2 and table.shape[1] == 1:  # As `stack` leaves numbered periods.
        periods, tickers = sorted(map(periods.get_level_values, (0, 1)), key=_is_text)
        keys = {-1: tickers.rename("ticker")} if _is_text(tickers) > _is_text(periods) else {}
    elif not isinstance(periods, pd.DatetimeIndex) or table.shape[1] > _MOST_KEYS:
        return None
    places = [p for p, it in keys.items() if it.dtype.kind != "f" and type(it) is not pd.RangeIndex]
    if not places:
        return None
    texts = ["", *(str(cell) for place in places for cell in keys[place].tolist())]
    cells = np.arange(1, len(texts), dtype=np.int32).reshape(len(places), -1).T
    days, distinct = pd.factorize(periods, sort=True)  # Their ranks serve the reader as days.
    body = Body(-1, np.arange(len(table)), days.astype("datetime64[D]"))
    labels = [str(keys[place].name) for place in places]
    if (column := long.find_ticker_column(Grid(pa.array(texts), cells), body, labels)) is None:
        return None
    fields = _without(table, [it for it in (places[column], *dated) if it >= 0])
    fields = fields.loc[:, [not _is_text(pd.Index(cells)) for _, cells in fields.items()]]
    names = [str(name) for name in fields.columns]
    try:
        field = names[0] if len(names) == 1 else choose_field(names, _OF_RETURNS)
    except AmbiguousFile:
        if places[column] < 0 and words.find(labels, words.TICKER) is None:
            return None  # A wide table, whose rows have a second label.
        raise InputError(
            f"The table has a row for each date and asset, and of {name_some(names)} none "
            "is named as a return. Keep only the dates, the tickers and the returns."
        ) from None
    codes, assets = pd.factorize(keys[places[column]])
    if min(days.min(), codes.min()) < 0:
        raise InputError("Some rows of the long table lack a date or a ticker. Fill or drop them.")
    values = _floats(fields.iloc[:, [names.index(field)]]).to_numpy()[:, 0]
    by_day = long.pivot(values, body, codes, assets.tolist()).groupby(level=0)
    wide = by_day.max().set_axis(distinct.rename("date"))
    if len(twice := np.argwhere(wide.to_numpy() > by_day.min().to_numpy())):
        named = (f"{assets[asset]} on {distinct[[day]].astype(str)[0]}" for day, asset in twice[:6])
        raise InputError(f"Two different returns are given for {', '.join(named)}. Keep one.")
    return wide


def _turned(table: pd.DataFrame, log: Log) -> pd.DataFrame | None:
    """A row an asset and a column a date."""
    if _is_text(pd.Index(table.iloc[:, 0])) and isinstance(table.index, pd.RangeIndex):
        table = table.iloc[:, 1:].set_axis(pd.Index(table.iloc[:, 0]))
    if not _is_text(table.index) or table.columns.dtype.kind in "iuf":
        return None
    dates, _ = _find_dates(table.columns, {0: table.columns}, Log())
    if dates is None:
        return None
    problem, action = "The dates run along the columns.", "Rows and columns are exchanged."
    log.warn("transposed", problem, action, "Give a row a period.")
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
