"""Read a grid of dated rows, wide or long, into a column for each asset."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices
from lrpd_core.dates import clock
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, name_some
from lrpd_core.readers import words
from lrpd_core.readers.cells.dates import is_written_date
from lrpd_core.readers.cells.grid import Grid, Remarks
from lrpd_core.readers.cells.limits import check_table
from lrpd_core.readers.cells.numbers import Numbers, read_numbers
from lrpd_core.readers.cells.source import NoTable
from lrpd_core.readers.cells.times import join_clock, read_times
from lrpd_core.readers.histories import faults, fields, long
from lrpd_core.readers.histories.adjust import adjust_columns, adjusted
from lrpd_core.readers.histories.body import Body, find_body, find_date_column, trim_body
from lrpd_core.readers.histories.date_parts import join_date_parts
from lrpd_core.readers.histories.header import Header, are_fields, read_header
from lrpd_core.readers.histories.join import side_by_side
from lrpd_core.readers.histories.names import better_name, is_ticker
from lrpd_core.readers.options import ReadOptions


@dataclass(frozen=True, eq=False)
class History:
    """Dated numbers of a kind not yet known. `field` and `context` are the file's hints."""

    values: pd.DataFrame
    field: str = ""
    context: str = ""
    had_percent_signs: bool = False
    unnamed: bool = False  # One asset, which the file's content doesn't name.
    sectors: "pd.Series[str] | None" = None


def read_history(grid: Grid, name: str, options: ReadOptions, remarks: Remarks) -> History:
    """`name` is for an asset that the grid doesn't name."""
    date_column = find_date_column(grid)
    if not _has_written_dates(grid, date_column) and (joined := join_date_parts(grid, remarks)):
        grid, date_column = joined, find_date_column(joined)
    if date_column is None and (date_column := find_date_column(grid.transposed())) is not None:
        grid = grid.transposed()
        remarks.notes.append("Dates run along a row, so rows and columns are exchanged.")
    if date_column is None:
        raise NoTable(
            "No dated rows were found, and it is no square matrix. It needs a column of dates "
            "such as 2024-01-31 beside the prices or returns."
        )
    grid = join_clock(grid, date_column)
    body = find_body(grid, date_column, options, remarks)
    header = read_header(grid, body, options, remarks)
    ticker_column = None if header.fields else long.find_ticker_column(grid, body, header.labels)
    has_assets = ticker_column is None and (header.fields or not are_fields(header.labels))
    if has_assets and len(dated := _date_columns(grid, body)) > 1:
        return _read_blocks(grid, dated, header, name, options, remarks)
    body = trim_body(grid, body, header.labels, ticker_column is None, remarks)
    faults.check_row_lengths(grid, body, header, remarks)
    columns = [c for c in range(grid.width) if c not in (date_column, ticker_column)]
    if ticker_column is None:
        return _read_wide(grid, body, header, columns, name, options, remarks)

    body, field = long.keep_one_field(grid, body, columns, options)
    codes, assets = long.read_tickers(grid, body, header.labels, ticker_column, remarks)
    longest = np.flatnonzero(codes == np.bincount(codes).argmax())
    one = Body(date_column, body.rows[longest], body.days[longest])
    choice = replace(options, column=None) if field else options
    column = fields.choose_column(grid, body, one, header, columns, choice, remarks)
    numbers = read_numbers(grid, body.rows, np.array([column]), options.decimal)
    faults.report_unreadable(grid, numbers, body, np.array([column]), assets, remarks, codes)
    field = field or header.labels[column]
    remarks.notes += [f"A row for each date and asset, with the value in {field}.", *numbers.notes]
    cells = adjusted(
        numbers.values[:, 0], field, grid, body, header.labels, codes, options, remarks
    )
    values = _pivot_on_trading_days(cells, grid, body, codes, assets, remarks)
    sectors = long.read_sectors(grid, body, header.labels, codes, assets)
    return replace(_history(values, numbers, header, column, field), sectors=sectors)


def _read_wide(
    grid: Grid,
    body: Body,
    header: Header,
    columns: list[int],
    name: str,
    options: ReadOptions,
    remarks: Remarks,
) -> History:
    block = columns
    field, columns, are_named = fields.find_assets(grid, body, header, block, options, remarks)
    check_table(len(body.calendar[1]), len(columns))
    picked = np.array(columns, np.intp)
    numbers = read_numbers(grid, body.rows, picked, options.decimal)
    assets = [header.labels[column] for column in columns]
    keep = _asset_columns(numbers, assets, remarks)
    if not keep.any():
        raise NoTable("It has dates, but no numbers beside them. Check the export.")
    label = assets[keep.argmax()]
    # A column that --column picks may be an asset or a field. A ticker is the likelier name.
    if options.column and not header.fields and is_ticker(name) and not is_ticker(label):
        are_named = False
    unnamed = keep.sum() == 1 and not (are_named and label)
    name = better_name(name, header.asset)
    assets = [name if unnamed else header.name(column) for column in columns]
    if field:
        numbers = replace(numbers, values=np.require(numbers.values, requirements="O"))
        adjust_columns(numbers.values, columns, block, grid, body, header, options, remarks)
    numbers.unreadable[:, ~keep] = False
    faults.report_unreadable(grid, numbers, body, picked, assets, remarks)
    layout = f"One asset, named {name}" if unnamed else "A column for each asset"
    remarks.notes += [f"{layout}, from {field}." if field else f"{layout}.", *numbers.notes]
    values = pd.DataFrame(numbers.values, pd.DatetimeIndex(body.days), assets, copy=False)
    values = values if keep.all() else values.loc[:, keep]
    faults.refuse_lost_tickers(grid, body, values.iloc[:, 0])
    if timed := read_times(grid, body.date_column, body.rows):
        moments = pd.DatetimeIndex(body.days + timed[0])
        values = clock.on_trading_days(values.set_axis(moments), timed[1], remarks.findings)
    return replace(_history(values, numbers, header, columns[0], field), unnamed=unnamed)


def _pivot_on_trading_days(
    cells: Floats, grid: Grid, body: Body, codes: Indices, assets: list[str], remarks: Remarks
) -> pd.DataFrame:
    if not (timed := read_times(grid, body.date_column, body.rows)):
        return long.pivot(cells, body, codes, assets)
    placed = clock.place_rows(body.days + timed[0], timed[1], cells[:, None], codes, assets)
    remarks.findings += placed.findings
    body = Body(body.date_column, body.rows[placed.rows], placed.days)
    return placed.numbered(long.pivot(cells[placed.rows], body, codes[placed.rows], assets))


def _history(
    values: pd.DataFrame, numbers: Numbers, header: Header, column: int, field: str
) -> History:
    unit = header.units[column] if header.units else ""
    signs = numbers.percent.any() and numbers.percent.sum() > np.isfinite(numbers.values).sum() / 2
    field = f"{field} %".strip() if words.says_percent(unit) else field
    return History(values, field, header.context, bool(signs))


def _has_written_dates(grid: Grid, column: int | None) -> bool:
    """Years such as 2024 beside whole dates are no parts to be joined."""
    cells = [] if column is None else grid.labels(slice(120), column)
    return any(is_written_date(c) or (len(c) >= 8 and c.startswith(("19", "20"))) for c in cells)


def _asset_columns(numbers: Numbers, labels: list[str], remarks: Remarks) -> np.ndarray:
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
    if helpers:
        remarks.notes.append(f"Not assets: {name_some(helpers)}.")
    if texts := tuple(labels[column] or "(no name)" for column in np.flatnonzero(is_text)):
        problem = f"Columns of text rather than numbers: {name_some(texts)}."
        remedy = "If one is an asset, correct its cells or set --decimal."
        remarks.findings.append(
            Finding("text column", problem, "They are left out.", remedy, texts)
        )
    return np.asarray(keep & counts[keep].any())


def _date_columns(grid: Grid, body: Body) -> list[int]:
    first, second = grid.row(body.rows[0]), body.rows[1:2]
    if not len(second):
        return []
    dated = [c for c, cell in enumerate(first) if not cell[-1:].isalpha() and _is_dated(cell)]
    return sorted({body.date_column, *dated})


def _is_dated(cell: str) -> bool:
    return not re.fullmatch(r"[-+]?\d*[.,\uff0e]?\d*", cell) and is_written_date(cell)


def _read_blocks(
    grid: Grid, starts: list[int], header: Header, name: str, options: ReadOptions, out: Remarks
) -> History:
    """Blocks side by side, each with dates of its own, as terminals export them."""
    parts = []
    inner = Remarks(findings=out.findings)
    for start, end in zip(starts, [*starts[1:], grid.width], strict=True):
        columns = list(range(start + 1, end))
        body = find_body(grid, start, options, inner)
        if any(header.labels[column] for column in columns):
            parts.append(_read_wide(grid, body, header, columns, name, options, inner))
    if not parts or (starts[0] > 0 and any(header.labels[: starts[0]])):
        raise InputError("It has several columns of dates. Keep one, before the numbers.")
    out.notes += [f"{len(parts):,} blocks, each with its own dates.", *dict.fromkeys(inner.notes)]
    return replace(parts[0], values=side_by_side([part.values for part in parts]), unnamed=False)
