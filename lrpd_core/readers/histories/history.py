"""Read a grid of dated rows, wide or long, into a column for each asset."""

import re
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices
from lrpd_core.dates import clock
from lrpd_core.diagnostics import Severity
from lrpd_core.errors import InputError, Remedy
from lrpd_core.readers import words
from lrpd_core.readers.as_of import later_than
from lrpd_core.readers.cells.dates import is_written_date
from lrpd_core.readers.cells.grid import Grid, Log
from lrpd_core.readers.cells.limits import check_table
from lrpd_core.readers.cells.numbers import Numbers
from lrpd_core.readers.cells.source import NoTable
from lrpd_core.readers.cells.times import join_clock, read_times
from lrpd_core.readers.histories import fields, long
from lrpd_core.readers.histories.adjust import adjust_columns, adjusted
from lrpd_core.readers.histories.body import Body, find_body, find_date_column, trim_body
from lrpd_core.readers.histories.date_parts import join_date_parts
from lrpd_core.readers.histories.header import Header, are_fields, read_header
from lrpd_core.readers.histories.names import better_name, is_ticker
from lrpd_core.readers.histories.sheet import Sheet
from lrpd_core.readers.options import ReadOptions


@dataclass(frozen=True, eq=False)
class DatedNumbers:
    """Dated numbers of a kind not yet known. `field` and `context` are the file's hints."""

    values: pd.DataFrame
    field: str = ""
    context: str = ""
    had_percent_signs: bool = False
    unnamed: bool = False  # One asset, which the file's content doesn't name.
    sectors: "pd.Series[str] | None" = None


def read_history(grid: Grid, name: str, options: ReadOptions, log: Log) -> DatedNumbers:
    """`name` is for an asset that the grid doesn't name."""
    date_column = find_date_column(grid)
    if not _has_written_dates(grid, date_column) and (joined := join_date_parts(grid, log)):
        grid, date_column = joined, find_date_column(joined)
    if date_column is None and (date_column := find_date_column(grid.transposed())) is not None:
        grid = grid.transposed()
        log.note("Dates run along a row, so rows and columns are exchanged.")
    if date_column is None:
        raise NoTable(
            "No dated rows were found, and it is no square matrix. It needs a column of dates "
            "such as 2024-01-31 beside the prices or returns."
        )
    if options.as_of and (known := _without_later_rows(grid, date_column, options)):
        return read_history(known, name, options, log)
    grid = join_clock(grid, date_column)
    body = find_body(grid, date_column, options, log)
    header = read_header(grid, body, options, log)
    if _has_blocks(grid, body, header):
        sheet = Sheet(grid, body, header, options, log)
        return _read_blocks(sheet, _date_columns(grid, body), name)
    ticker_column = None if header.fields else long.find_ticker_column(grid, body, header.labels)
    body = trim_body(grid, body, header.labels, ticker_column is None, log)
    sheet = Sheet(grid, body, header, options, log)
    sheet.check_row_lengths()
    columns = [c for c in range(grid.width) if c not in (date_column, ticker_column)]
    if ticker_column is None:
        return _read_wide(sheet, columns, name)

    sheet, field = long.keep_one_field(sheet, columns)
    codes, assets = long.read_tickers(sheet, ticker_column)
    one = sheet.body.only(codes == np.bincount(codes).argmax())
    choice = replace(options, column=None) if field else options
    column = fields.choose_column(sheet, one, columns, choice)
    numbers = sheet.numbers([column])
    sheet.report_unreadable(numbers, [column], assets, codes)
    field = field or header.labels[column]
    log.note(f"A row for each date and asset, with the value in {field}.")
    cells = adjusted(sheet, numbers.values[:, 0], field, columns, codes)
    values = _pivot_on_trading_days(sheet, cells, codes, assets)
    found = _with_hints(sheet, values, numbers, column, field)
    return replace(found, sectors=long.read_sectors(sheet, codes, assets))


def _without_later_rows(grid: Grid, date_column: int, options: ReadOptions) -> Grid | None:
    """None if there are none. Blocks with dates of their own are cut as they are read."""
    body = find_body(grid, date_column, options, Log())
    header = read_header(grid, body, options, Log())
    if _has_blocks(grid, body, header):
        return None
    later = body.rows[later_than(options.as_of, body.days)]
    return grid.only(np.delete(np.arange(grid.height), later)) if len(later) else None


def _has_blocks(grid: Grid, body: Body, header: Header) -> bool:
    if len(_date_columns(grid, body)) < 2:
        return False
    is_long = long.find_ticker_column(grid, body, header.labels) is not None
    return bool(header.fields) or not (is_long or are_fields(header.labels))


def _read_wide(sheet: Sheet, block: list[int], name: str) -> DatedNumbers:
    body, header, log = sheet.body, sheet.header, sheet.log
    field, columns, are_named = fields.find_assets(sheet, block)
    check_table(len(body.calendar[1]), len(columns))
    numbers = sheet.numbers(columns)
    assets = [header.labels[column] for column in columns]
    keep = _asset_columns(numbers, assets, log)
    if not keep.any():
        raise NoTable("It has dates, but no numbers beside them. Check the export.")
    label = assets[keep.argmax()]
    # A column that the user picks may be an asset or a field. A ticker is the likelier name.
    if sheet.options.column and not header.fields and is_ticker(name) and not is_ticker(label):
        are_named = False
    unnamed = keep.sum() == 1 and not (are_named and label)
    name = better_name(name, header.asset)
    assets = [name if unnamed else header.name(column) for column in columns]
    if field:
        numbers = replace(numbers, values=np.require(numbers.values, requirements="O"))
        adjust_columns(sheet, numbers.values, columns, block)
    numbers.unreadable[:, ~keep] = False
    sheet.report_unreadable(numbers, columns, assets)
    source = f", from {field}" if field else ""
    if unnamed:
        log.listing("reading", f"One asset{source}", [name], severity=Severity.NOTE)
    else:
        log.note(f"A column for each asset{source}.")
    values = pd.DataFrame(numbers.values, pd.DatetimeIndex(body.days), assets, copy=False)
    values = values if keep.all() else values.loc[:, keep]
    sheet.refuse_lost_tickers(values.iloc[:, 0])
    if timed := read_times(sheet.grid, body.date_column, body.rows):
        moments = pd.DatetimeIndex(body.days + timed[0])
        values = clock.on_trading_days(values.set_axis(moments), timed[1], log)
    return replace(_with_hints(sheet, values, numbers, columns[0], field), unnamed=unnamed)


def _pivot_on_trading_days(
    sheet: Sheet, cells: Floats, codes: Indices, assets: list[str]
) -> pd.DataFrame:
    body = sheet.body
    if not (timed := read_times(sheet.grid, body.date_column, body.rows)):
        return long.pivot(cells, body, codes, assets)
    placed = clock.place_rows(body.days + timed[0], timed[1], cells[:, None], codes, assets)
    sheet.log.extend(placed.findings)
    body = Body(body.date_column, body.rows[placed.rows], placed.days)
    return placed.numbered(long.pivot(cells[placed.rows], body, codes[placed.rows], assets))


def _with_hints(
    sheet: Sheet, values: pd.DataFrame, numbers: Numbers, column: int, field: str
) -> DatedNumbers:
    sheet.log.extend(numbers.diagnostics)
    unit = sheet.header.units[column] if sheet.header.units else ""
    signs = numbers.percent.any() and numbers.percent.sum() > np.isfinite(numbers.values).sum() / 2
    field = f"{field} %".strip() if words.says_percent(unit) else field
    return DatedNumbers(values, field, sheet.header.context, bool(signs))


def _has_written_dates(grid: Grid, column: int | None) -> bool:
    """Years such as 2024 beside whole dates are no parts to be joined."""
    cells = [] if column is None else grid.labels(slice(120), column)
    return any(is_written_date(c) or (len(c) >= 8 and c.startswith(("19", "20"))) for c in cells)


def _asset_columns(numbers: Numbers, labels: list[str], log: Log) -> np.ndarray:
    """Which columns are assets, and not text, row numbers or parts of the date."""
    values = numbers.values
    counts = len(values) - np.isnan(values).sum(axis=0)
    is_text = numbers.unreadable.sum(axis=0) > counts
    keep = ~is_text & ((counts > 0) | np.array([bool(label) for label in labels], bool))
    helpers = []
    for column, label in enumerate(labels):
        key = words.key(label)
        if keep[column] and re.fullmatch(r"|unnamed\d+|index|row|no|nr|x|id", key):
            is_helper = values[0, column] in (0, 1) or not key or key.startswith("unnamed")
            is_helper = is_helper and column == 0 and (values[:, column] % 1 == 0).all()
        else:
            is_helper = key in words.CALENDAR_PARTS and (values[:, column] % 1 == 0).all()
        if is_helper:
            keep[column] = False
            helpers.append(label or "row numbers")
    log.note_of("Not assets: {}.", helpers)
    texts = [labels[column] or "(no name)" for column in np.flatnonzero(is_text)]
    heading = "Columns of text rather than numbers"
    remedy = Remedy("If one is an asset, correct its cells or set {decimal}.")
    log.listing("text column", heading, texts, fields.LEFT_OUT, remedy)
    return np.asarray(keep & counts[keep].any())


def _date_columns(grid: Grid, body: Body) -> list[int]:
    if len(body.rows) < 2:
        return []
    texts = np.flatnonzero(grid.places[body.rows[0]])
    first = zip(texts.tolist(), grid.labels(body.rows[0], texts), strict=True)
    dated = [column for column, cell in first if not cell[-1:].isalpha() and _is_dated(cell)]
    return sorted({body.date_column, *dated})


def _is_dated(cell: str) -> bool:
    return not re.fullmatch(r"[-+]?\d*[.,\uff0e]?\d*", cell) and is_written_date(cell)


def _read_blocks(sheet: Sheet, starts: list[int], name: str) -> DatedNumbers:
    """Blocks side by side, each with dates of its own, as terminals export them."""
    parts, labels = [], sheet.header.labels
    for start, end in pairwise([*starts, sheet.grid.width]):
        body = find_body(sheet.grid, start, sheet.options, sheet.log)
        body = body.only(body.days <= np.datetime64(sheet.options.as_of or date.max))
        if any(labels[start + 1 : end]) and len(body.rows):
            parts.append(_read_wide(replace(sheet, body=body), [*range(start + 1, end)], name))
    if not parts:
        later_than(sheet.options.as_of, sheet.body.days)
    if not parts or (starts[0] > 0 and any(labels[: starts[0]])):
        raise InputError("It has several columns of dates. Keep one, before the numbers.")
    sheet.log.note(f"{len(parts):,} blocks, each with its own dates.")
    return replace(parts[0], values=side_by_side([part.values for part in parts]), unnamed=False)


def side_by_side(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join on the dates. Repeated dates and labels stay, for the data checks to report."""
    if len(tables) == 1:
        return tables[0]
    dates = tables[0].index.append([table.index for table in tables[1:]])
    check_table(dates.nunique(), sum(table.shape[1] for table in tables))
    if not any(table.index.has_duplicates for table in tables):
        return pd.concat(tables, axis=1, sort=True)
    numbered = [
        table.set_index(table.groupby(level=0).cumcount().to_numpy(), append=True)
        for table in tables
    ]
    return pd.concat(numbered, axis=1, sort=True).droplevel(1)
