"""The times of day in a grid: in the labels of its dates, or in a column of their own."""

import re

import numpy as np
import pandas as pd

from lrpd_core.arrays import Indices
from lrpd_core.readers import words
from lrpd_core.readers.cells.dates import is_date, is_in_utc, seconds_into_day
from lrpd_core.readers.cells.grid import Grid

_TOP_ROWS, _EDGE_COLUMNS, _PROBES = 120, 8, 60
_CLOCK = re.compile(r"(?i)\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?")
_CLOCK_WORDS = ("time", "hour", "hhmm", "hhmmss", "uhrzeit", "zeit", "hora", "heure")


def read_times(grid: Grid, column: int, rows: Indices) -> tuple[np.ndarray, bool] | None:
    """Each row's time of day and whether it is UTC; None if the dates have no times."""
    probes = np.concatenate([rows[:: 1 + len(rows) // _PROBES], rows[:3], rows[-3:]])
    if not any(map(seconds_into_day, grid.labels(probes, column))):
        return None
    codes, labels = grid.coded(column, rows)
    seconds = np.array([seconds_into_day(label) for label in labels])
    return (1e6 * seconds).astype("timedelta64[us]")[codes], is_in_utc(labels[-1])


def join_clock(grid: Grid, date_column: int) -> Grid:
    """The grid with a column of times moved into the dates, where it could pass for tickers."""
    dates = grid.labels(slice(_TOP_ROWS), date_column)
    first = next((row for row, label in enumerate(dates) if is_date(label)), 0)
    rows = np.arange(first, grid.height)
    probes = np.append(rows[:3], rows[:: 1 + len(rows) // _PROBES])
    left, right = max(0, date_column - _EDGE_COLUMNS), min(grid.width, date_column + _EDGE_COLUMNS)
    for column in range(left, right):
        cells = [cell for cell in grid.labels(probes, column) if cell]
        title = grid.labels(slice(max(0, first - 1), first), column)
        is_named = any(words.key(cell) in _CLOCK_WORDS for cell in title)
        clocks = sum(bool(_CLOCK.fullmatch(c)) or (is_named and _is_digits(c)) for c in cells)
        if column != date_column and len(set(cells)) > 1 and clocks > 0.8 * len(cells):
            return _joined(grid, date_column, column, rows)
    return grid


def _is_digits(cell: str) -> bool:
    return cell.isascii() and cell.isdecimal() and len(cell) <= 6


def _joined(grid: Grid, date_column: int, column: int, rows: Indices) -> Grid:
    (day_codes, days), (clock_codes, clocks) = (grid.coded(c, rows) for c in (date_column, column))
    digits = max((len(clock) for clock in clocks if _is_digits(clock)), default=0)
    full = digits + digits % 2  # 9 is an hour, and 930 or 93000 half past nine.
    padded = [c.zfill(full).ljust(6, "0") if _is_digits(c) else "" for c in clocks]
    clocks = [f"{p[:2]}:{p[2:4]}:{p[4:]}" if p else c for p, c in zip(padded, clocks, strict=True)]
    is_day, is_clock = [*map(is_date, days)], [bool(_CLOCK.fullmatch(it)) for it in clocks]
    timed = np.array(is_day)[day_codes] & np.array(is_clock)[clock_codes]
    codes, pairs = pd.factorize((day_codes * len(clocks) + clock_codes)[timed])
    days = [re.sub(r"[T ]00:00:00$", "", day) for day in days]
    texts = [f"{days[pair // len(clocks)]} {clocks[pair % len(clocks)]}" for pair in pairs]

    places = grid.places.copy()
    places[max(0, rows[0] - 1) :, column] = len(grid.texts)
    places[rows[timed], date_column] = len(grid.texts) + 1 + codes
    return grid.rewritten(["", *texts], places)
