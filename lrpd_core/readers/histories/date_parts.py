"""Dates that are split over columns: year, month and day, or a year's months side by side."""

import numpy as np

from lrpd_core.readers import words
from lrpd_core.readers.cells.dates import is_date, read_dates
from lrpd_core.readers.cells.grid import Grid, Log, grid_of

_TOP_ROWS, _EDGE_COLUMNS = 120, 8
_QUARTER, _HOUR, _MINUTE = ("quarter", "qtr"), ("hour", "hr", "hh"), ("minute", "min")


def join_date_parts(grid: Grid, log: Log) -> Grid | None:
    """The grid with whole dates in place of the years, and the other parts emptied."""
    edges = [c for c in range(grid.width) if min(c, grid.width - 1 - c) < _EDGE_COLUMNS]
    tops = {column: grid.labels(slice(_TOP_ROWS), column) for column in edges}
    for year, cells in tops.items():
        least = 0 if any(words.key(cell) in words.YEAR for cell in cells[:20]) else 1800
        rows = [row for row, cell in enumerate(cells) if _whole(cell, least, 2200)]
        if not rows:
            continue
        headed = [row for row in range(rows[0]) if words.key(cells[row]) in words.YEAR]
        if not headed and len(rows) < sum(map(bool, cells)) / 2:
            continue
        top = headed[-1] if headed else rows[0] - 1
        names = grid.row(top) if top >= 0 else [""] * grid.width
        if spread := _months_across(grid, year, rows[0], names):
            log.note("A row for each year, and a column for each month.")
            return spread
        parts = _by_name(names) if headed else {}
        if parts := parts or _by_numbers(tops, year, rows):
            joined = [names[column] or f"column {column + 1}" for column in (year, *parts.values())]
            log.note(f"Dates are put together from {', '.join(joined)}.")
            return _joined(grid, year, parts, top + 1)
    return None


def _whole(cell: str, low: int, high: int) -> int:
    """The number in "3", "03", "3.0", "Q3" or "3月" if it is in the range, and else 0."""
    digits = cell.removesuffix(".0").removeprefix("Q").rstrip("年月日년월일")
    is_short = digits.isdecimal() and len(digits) <= 4
    return int(digits) if is_short and low <= int(digits) <= high else 0


def _month(cell: str) -> int:
    if cell[:3].isalpha() and is_date(label := f"{cell} 2000"):
        return int(str(read_dates([label], None)[0][0])[5:7])
    return _whole(cell, 1, 12)


def _by_name(names: list[str]) -> dict[str, int]:
    kinds = {"month": words.MONTH, "day": words.DAY, "hour": _HOUR, "minute": _MINUTE}
    parts = {kind: c for kind, keys in kinds.items() if (c := words.find(names, keys)) is not None}
    if "hour" not in parts:
        parts.pop("minute", None)  # "Min" is then the day's low.
    if "month" in parts:
        return parts
    quarter = words.find(names, _QUARTER)
    return {} if quarter is None else {"quarter": quarter}


def _by_numbers(tops: dict[int, list[str]], year: int, rows: list[int]) -> dict[str, int]:
    """Neighbours of the years that make dates which run one way."""
    orders = ((1, 2), (-1, -2), (-2, -1), (1,), (-1,))
    for offsets in (o for o in orders if all(year + offset in tops for offset in o)):
        month, *day = (tops[year + offset] for offset in offsets)
        years = [_whole(tops[year][row], 1800, 2200) for row in rows]
        days = [_whole(day[0][row], 1, 31) if day else 1 for row in rows]
        dates = np.column_stack([years, [_month(month[row]) for row in rows], days])
        steps = np.sign(np.diff(dates @ [10_000, 100, 1]))
        moving = steps[steps != 0]
        years_last = np.count_nonzero(np.diff(years)) <= 1 + len(rows) / 4
        if dates.all() and years_last and len(moving) > 2 and abs(moving.mean()) > 0.7:
            return {kind: year + o for kind, o in zip(("month", "day"), offsets, strict=False)}
    return {}


def _joined(grid: Grid, year: int, parts: dict[str, int], first: int) -> Grid:
    rows = np.arange(first, grid.height)

    def read(kind: str, column: int) -> np.ndarray:
        codes, labels = grid.coded(column, rows)
        parsed = [_month(cell) if kind == "month" else _whole(cell, 0, 2200) for cell in labels]
        return np.array(parsed)[codes]

    found = {kind: read(kind, column) for kind, column in {"year": year, **parts}.items()}
    if "quarter" in found:
        found["month"] = 3 * found.pop("quarter")
    if "day" in found and not found["day"].any():  # Names of weekdays.
        del found["day"]
    years = found["year"]
    years += np.select([years == 0, years < 50, years < 100], [0, 2000, 1900])
    finest = found.get("day", found["month"]) > 0
    codes, labels = grid.coded(year, rows)
    finest &= (found["year"] > 0) | np.array([not label for label in labels])[codes]  # Not Total.
    for kind in ("year", "month"):  # Merged cells give these once for a group of rows.
        found[kind] = found[kind][np.maximum.accumulate(np.where(found[kind] > 0, rows - first, 0))]
    distinct, codes = np.unique(np.column_stack(list(found.values())), axis=0, return_inverse=True)
    forms = {"year": "{}", "month": "-{:02}", "day": "-{:02}", "hour": " {:02}", "minute": ":{:02}"}
    form = "".join(forms[kind] for kind in found) + ":00" * ("hour" in found)
    texts = ["", "Date", *(form.format(*numbers) for numbers in distinct)]

    places = grid.places.copy()
    places[max(0, first - 1) :, list(parts.values())] = len(grid.texts)
    places[rows[finest], year] = len(grid.texts) + 2 + codes.ravel()[finest]
    places[max(0, first - 1) : first, year] = len(grid.texts) + 1
    return grid.rewritten(texts, places)


def _months_across(grid: Grid, year: int, first: int, names: list[str]) -> Grid | None:
    """A fund's table of monthly returns, as a column. Totals such as YTD are no months."""
    columns = [column for column, name in enumerate(names[:20]) if _month(name)]
    if [_month(names[column]) for column in columns] != list(range(1, 13)):
        return None
    cells: list[list[str | float]] = []
    for row in map(grid.row, range(first, grid.height)):
        if number := _whole(row[year], 1800, 2200):
            cells += [[f"{number}-{m:02}", row[c]] for m, c in enumerate(columns, 1) if row[c]]
    return grid_of([["Date", "Value"], *cells], sheet=grid.sheet, separator=grid.separator)
