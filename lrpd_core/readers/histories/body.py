"""Find the dates in a grid, and with them the rows of data."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrpd_core.arrays import Indices, Mask
from lrpd_core.dates.clock import Days
from lrpd_core.diagnostics import Severity
from lrpd_core.errors import name_some
from lrpd_core.readers import words
from lrpd_core.readers.cells.dates import is_date, is_written_date, read_dates
from lrpd_core.readers.cells.grid import Grid, Log, as_slice
from lrpd_core.readers.cells.limits import MAX_DATES, check_limit
from lrpd_core.readers.cells.numbers import is_number
from lrpd_core.readers.cells.source import NoTable
from lrpd_core.readers.options import ReadOptions

_TOP_ROWS = 120
_EDGE_COLUMNS = 40
_MOST_ROWS_CHECKED = 2_000
_DECIMAL = re.compile(r"-?\d{1,4}([.,]\d+)?")


@dataclass(frozen=True)
class Body:
    """The rows that have a date, in the file's order."""

    date_column: int
    rows: Indices
    days: Days

    def only(self, picked: Indices | Mask | slice) -> "Body":
        return Body(self.date_column, self.rows[picked], self.days[picked])

    @cached_property
    def calendar(self) -> tuple[Indices, Days]:
        """Each row's position among the distinct dates, and those dates in order."""
        numbers = self.days.view(np.int64)  # Dates are slower, as any might be NaT.
        offsets = numbers - (first := numbers.min())
        used = np.bincount(offsets) > 0
        days = (first + np.flatnonzero(used)).view(self.days.dtype)
        return (np.cumsum(used) - 1)[offsets], days


def find_date_column(grid: Grid) -> int | None:
    """Prefer dates under a header that says so, then written ones, then rising numbers."""
    edges = [c for c in range(grid.width) if min(c, grid.width - 1 - c) < _EDGE_COLUMNS]
    ranked = []
    for column in edges:
        cells = [cell for cell in grid.labels(slice(_TOP_ROWS), column) if cell]
        dates = [cell for cell in cells if not _DECIMAL.fullmatch(cell) and is_date(cell)]
        if not dates:
            continue
        above = cells[: cells.index(dates[0])]
        keys = set(map(words.key, above))
        named = next((rank for rank, word in enumerate(words.DATE) if word in keys), None)
        written = sum(map(is_written_date, dates)) > len(dates) / 2
        fills_column = len(dates) >= max(2, min(20, (len(cells) - len(above)) / 3))
        if named is not None and (written or fills_column):
            if written and named == 0:
                return column
            ranked.append((0, not written, named, column))
        elif fills_column and (
            written or ((column < 2 or len(dates[0]) > 12) and _count_days(dates))
        ):
            if written and column == 0 and grid.width > 2 * _EDGE_COLUMNS:
                return column
            ranked.append((1, not written, 0, column))
    return min(ranked)[-1] if ranked else None


def _count_days(numbers: list[str]) -> bool:
    """Whether numbers run one way as dates do, and prices and identifiers don't."""
    values = [float(number) for number in numbers if number.replace(".", "", 1).isdecimal()]
    steps = np.diff(values)
    steps = steps[steps != 0]
    one_way = len(steps) > 1 and abs(np.sign(steps).mean()) > 0.9
    compact = all(len(number) == 8 for number in numbers)  # 20240131: too exact to be chance.
    return bool(compact or (one_way and all(value.is_integer() for value in values)))


def find_body(grid: Grid, date_column: int, options: ReadOptions, log: Log) -> Body:
    codes, labels = grid.coded(date_column, np.arange(grid.height))
    check_limit(len(labels) - _TOP_ROWS, 20 * MAX_DATES, "dates")
    if sum(map(is_written_date, labels[:_TOP_ROWS])) > len(labels[:_TOP_ROWS]) / 2:
        labels = ["" if label.isdecimal() and len(label) == 6 else label for label in labels]
    distinct_days, notes = read_dates(labels, options.date_order)
    log += notes
    rows = np.flatnonzero((~np.isnat(distinct_days))[codes])
    # A date among the title rows is no row of data: the header, which has none, comes after it.
    headers = [i for i, label in enumerate(labels[:_TOP_ROWS]) if words.key(label) in words.DATE]
    top = np.flatnonzero(np.isin(codes[:_TOP_ROWS], headers))
    if len(top) and 0 < (rows < top[0]).sum() <= 3 and (rows > top[0]).any():
        rows = rows[rows > top[0]]
    while len(rows) > 2 and _is_title(grid, rows):
        rows = rows[1:]
    if not len(rows):
        raise NoTable("None of its dates can be read. Write them as 2024-01-31.")
    body = Body(date_column, rows, distinct_days[codes[as_slice(rows)]])
    if "" in labels and date_column + 1 < grid.width and rows[-1] - rows[0] > 1.4 * len(rows):
        return _fill_merged_dates(grid, body, codes == labels.index(""), log)
    return body


def _fill_merged_dates(grid: Grid, body: Body, blank: np.ndarray, log: Log) -> Body:
    """Where a date is written once for a group of tickers, it holds for them all."""
    codes, tickers = grid.coded(body.date_column + 1, np.arange(grid.height))
    named = np.array([bool(ticker) for ticker in tickers])[codes]
    follows = blank & named & (np.bincount(codes)[codes] > 1)
    follows[: body.rows[0]] = False
    if follows.sum() < len(body.rows) / 2:
        return body
    log.note("A date holds for the rows below it that have none.")
    rows = np.union1d(body.rows, np.flatnonzero(follows))
    return Body(body.date_column, rows, body.days[np.searchsorted(body.rows, rows, "right") - 1])


def _is_title(grid: Grid, rows: Indices) -> bool:
    """Whether the first dated row holds nothing else, and a row of names follows it."""
    if rows[0] >= _TOP_ROWS or rows[1] == rows[0] + 1:
        return False
    first = sum(map(bool, grid.row(rows[0])))
    between = range(rows[0] + 1, min(rows[1], _TOP_ROWS))
    return first <= 2 and any(sum(map(bool, grid.row(row))) >= max(2, first) for row in between)


def trim_body(grid: Grid, body: Body, header: list[str], is_wide: bool, log: Log) -> Body:
    """End the body where another table starts, and report the rows that have no date."""
    if body.rows[0] + len(body.rows) == grid.height:
        return body
    undated = np.setdiff1d(np.arange(body.rows[0], grid.height), body.rows, assume_unique=True)
    lost, skipped = [], []
    end = len(body.rows)
    for row in undated[:_MOST_ROWS_CHECKED]:
        cells = grid.row(row)
        filled = [cell for cell in cells if cell]
        n_above = int(np.searchsorted(body.rows, row))
        label = cells[body.date_column]
        is_header = cells == header or words.key(label) in words.DATE
        has_numbers = not is_header and any(map(is_number, filled))
        restarts = is_wide and _dates_restart(body, n_above) and body.rows[n_above] == row + 1
        if restarts or (not has_numbers and _heads_table(grid, row, header, body)):
            end = n_above
            problem = f"Another table starts in row {row + 1 + (not filled):,}."
            remedy = "Give each table as a file of its own."
            # One that has no such dates is a summary, as of years below months.
            severity = Severity.WARNING if end < len(body.rows) else Severity.MINOR
            log.warn("second table", problem, "It is left out.", remedy, severity=severity)
            break
        if has_numbers and (n_above < len(body.rows) or label[:1].isdigit()):
            lost.append(f"row {row + 1:,} ({label[:30] or 'empty'})")
        elif filled:
            skipped.append(f"row {row + 1:,} ({filled[0][:30]})")
    log.note_of("Skipped as holding no data: {}.", skipped, 3)
    report_undated(lost, log)
    return body.only(slice(end))


def report_undated(rows: list[str], log: Log) -> None:
    if rows:
        problem = f"Numbers without a readable date: {name_some(rows)}."
        remedy = "Correct the dates in the file to keep them."
        log.warn("unreadable date", problem, "They are left out.", remedy)


def _dates_restart(body: Body, n_above: int) -> bool:
    """Whether the dates below a row turn back, and are mostly those above it."""
    above, below = body.days[:n_above], body.days[n_above:]
    if not len(below) or not min(above[0], above[-1]) <= below[0] <= max(above[0], above[-1]):
        return False
    # The next table may go on for longer, but a page that repeats one row is no new table.
    again = np.unique(below[:_TOP_ROWS])
    return bool(np.isin(again, above).sum() > max(1, min(len(again), len(above)) / 2))


def _heads_table(grid: Grid, row: int, header: list[str], body: Body) -> bool:
    """Whether a row of text above numbers is a new header. A repeated one only turns a page."""
    cells = grid.row(row)
    names = [cell for cell in cells if cell]
    if len(names) < 2 or row + 1 == grid.height or not any(map(is_number, grid.row(row + 1))):
        return False
    is_last = row > body.rows[-1]
    if names == [cell for cell in header if cell]:
        return bool(is_last)
    label = words.key(cells[body.date_column])
    is_full = len(set(names)) == len(names) >= sum(map(bool, header)) - 1
    return bool(label in words.DATE or is_last or (not label and is_full))
