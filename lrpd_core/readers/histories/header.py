"""Work out, from the rows above the data, each column's asset and field."""

import re
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import ClassVar

import numpy as np

from lrpd_core.readers import words
from lrpd_core.readers.cells.grid import Grid, Log
from lrpd_core.readers.cells.numbers import is_number
from lrpd_core.readers.histories.bars import examine
from lrpd_core.readers.histories.body import Body, report_undated
from lrpd_core.readers.histories.labels import STRONG, OfOneSecurity, Pairs, orient, split_labels
from lrpd_core.readers.histories.names import asset_in_titles, is_ticker
from lrpd_core.readers.options import ReadOptions

_MOST_HEADER_ROWS = 12
_MOST_PROSE_CELLS = 100
_PRICES = frozenset(words.ADJUSTED + words.CLOSE)


@dataclass(frozen=True)
class Header:
    """`labels` is the row that names the columns; all are "" if there is none.

    Where each column has both an asset and a field, as from yfinance, `labels` holds the assets.
    `context` is the text around it, which may tell what the numbers are. `asset` is the
    ticker that a title gives.
    """

    EACH: ClassVar[str] = "each"  # As the option `column`: every column is an asset.

    labels: list[str]
    fields: list[str] | None = None
    units: list[str] | None = None
    context: str = ""
    asset: str = ""

    def name(self, column: int) -> str:
        return self.labels[column] or f"column {column + 1}"


def read_header(grid: Grid, body: Body, options: ReadOptions, log: Log) -> Header:
    date_column, first = body.date_column, int(body.rows[0])
    rows = {row: grid.row(row) for row in range(max(0, first - _MOST_HEADER_ROWS), first)}
    rows = {row: cells for row, cells in rows.items() if any(cells)}
    undated = [row for row, cells in rows.items() if _is_data(cells, date_column)]
    # Numbers above the header belong to a summary.
    top = max((row for row in rows if words.key(rows[row][date_column]) in words.DATE), default=-1)
    summary_end = max((row for row in undated if row < top), default=-1)
    undated = [row for row in undated if row > top]
    report_undated([f"row {row + 1} ({rows.pop(row)[date_column]})" for row in undated], log)

    def names(row: int) -> list[str]:
        return [cell for column, cell in enumerate(rows[row]) if cell and column != date_column]

    named = [row for row in rows if row > summary_end and names(row)]
    if not named:
        log.note("No row names the columns.")
        return Header([""] * grid.width, asset=asset_in_titles(list(rows.values())))
    unit_rows = [
        row
        for above, row in pairwise(named)
        if all(map(words.is_unit, names(row)))
        and words.key(rows[row][date_column]) not in words.DATE
        and (len(names(above)) >= len(names(row)) or row != named[1])
    ]
    named = [row for row in named if row not in unit_rows]
    filled = _filled_columns(grid, body)

    def headings(row: int) -> list[str]:
        """A sentence that its commas split has cells where the table has no column."""
        return [cell for cell in compress(rows[row], filled) if cell]

    widest = max(len(headings(row)) for row in named)
    widest = min(widest, len(headings(top))) if top == named[-1] else widest
    field_rows = [
        row for row in named if are_fields(names(row)) and len(named) > 1 and row >= named[-1] - 3
    ]

    def merit(row: int) -> tuple[bool, bool, bool, bool, int, int]:
        corner = words.key(rows[row][date_column])
        full = len(headings(row)) >= 0.8 * widest
        by_ticker = corner in words.TICKER[: words.TICKER.index("isin")]
        is_short = len(rows[row][date_column].split()) < 4
        return full, by_ticker, corner in words.DATE, is_short, len(set(headings(row))), row

    def has_tickers(row: int) -> bool:
        cells = {cell for cell in rows[row] if cell and words.key(cell) not in words.TICKER}
        return len(cells) > 1 and all(is_ticker(cell) and not words.is_unit(cell) for cell in cells)

    main = max(named, key=merit)
    labels, fields, used = rows[main], None, {main, *unit_rows}
    if field_rows and words.find(rows[field_rows[-1]], words.TICKER) in (None, date_column):
        field_row = field_rows[-1]
        others = [row for row in rows if row > summary_end and row not in (*field_rows, *unit_rows)]
        for row in sorted(others, key=lambda row: (has_tickers(row), merit(row)), reverse=True):
            # Merged cells name only the first column of their group.
            assets = _spread(rows[row], rows[field_row], date_column)
            spread_fields = _spread(rows[field_row], rows[row], date_column)
            is_near = abs(row - field_row) <= 3 or has_tickers(row)
            if is_near and _pair_up(assets, spread_fields, rows[row]):
                labels, fields, used = assets, spread_fields, {row, field_row, *unit_rows}
                break

    def related(columns: list[int]) -> bool:
        return bool(examine(grid, body, columns, options).cause)

    if fields is None:
        labels = _shift_short(labels, grid, body)
        others = [row for row in reversed(named) if row != main and abs(row - main) <= 3]
        is_long = words.find(labels, words.TICKER) not in (None, date_column)
        if not is_long and options.column != Header.EACH:
            near = {row: rows[row] for row in others}
            labels, fields, row_used = _two_levels(labels, near, date_column, options, related)
            used.add(row_used)
    titles = [" ".join(filter(None, rows[row])) for row in rows if row not in used]
    skipped = (title[:40] for title in titles if words.key(title) not in words.DATE)
    log.note_of("Skipped above the table: {}.", skipped, 3)
    context = " ".join([*titles, labels[date_column]])
    asset = asset_in_titles([rows[row] for row in rows if row not in used])
    return Header(labels, fields, rows[unit_rows[-1]] if unit_rows else None, context, asset)


def _filled_columns(grid: Grid, body: Body) -> list[bool]:
    """Those beside the dates that hold anything, by a sample of the rows."""
    rows = np.append(body.rows[:: 1 + len(body.rows) // 50], body.rows[-1])
    filled = np.ones(grid.width, bool)
    if grid.width <= _MOST_PROSE_CELLS:
        filled = (np.array([grid.row(row) for row in rows]) != "").any(axis=0)
    filled[body.date_column] = False
    return list(filled)


def _two_levels(
    labels: list[str],
    others: dict[int, list[str]],
    date_column: int,
    options: ReadOptions,
    related: OfOneSecurity,
) -> tuple[list[str], list[str] | None, int]:
    """Assets and fields, where no row is one of known fields, and the other row that was used."""

    def named(cells: list[str]) -> dict[int, str]:
        return {c: cell for c, cell in enumerate(cells) if cell and c != date_column}

    def as_rows(pairs: Pairs) -> tuple[list[str], list[str]]:
        both = [pairs.get(c, (label, "")) for c, label in enumerate(labels)]
        return [asset for asset, _ in both], [field for _, field in both]

    own = named(labels)
    if pairs := split_labels(own, options.column, related):
        return *as_rows(pairs), -1
    if len(set(own.values())) > 0.7 * len(own):
        return labels, None, -1
    for row, cells in others.items():
        spread = _spread(cells, labels, date_column)
        if pairs := split_labels(named(cells), options.column, related):
            parts = {c: (own[c], field) for c, (_, field) in pairs.items() if c in own}
            return *as_rows(parts), row
        parts = {column: (spread[column], label) for column, label in own.items()}
        upper = [first for first, _ in parts.values()]
        if "" in upper or len(set(parts.values())) < len(parts):
            continue
        if pairs := orient(parts, options.column, related):
            return *as_rows(pairs), row
        if len(set(own.values())) == 1 or (all(map(is_ticker, upper)) and len(set(upper)) > 1):
            return *as_rows(parts), row
        if len(set(upper)) == len(upper):
            return as_rows(parts)[0], None, row
        return as_rows({c: (" ".join(pair), "") for c, pair in parts.items()})[0], None, row
    return labels, None, -1


def are_fields(labels: list[str]) -> bool:
    """Whether labels name fields of one asset. LOW, OPEN and NAV alone are tickers."""
    keys = [words.field_key(label) for label in labels]
    known = sum(key in words.FIELDS for key in keys)
    if {"open", "high", "low"} <= set(keys) and len(keys) < 200:
        return True
    if not STRONG.intersection(keys):
        return known == len(keys) > 0 and not set(keys) <= {"low", "open"}
    # Among many names, or among tickers, one such as Price or PRC may be an asset's.
    prices = [label for label, key in zip(labels, keys, strict=True) if key in _PRICES]
    is_few = len(keys) <= 30 and not all(label.isupper() for label in labels)
    is_code = any("_" in label or (len(label) > 4 and len(keys) <= 12) for label in prices)
    return known > len(keys) / 2 or (bool(prices) and is_few) or is_code


def _is_data(cells: list[str], date_column: int) -> bool:
    """Whether a row above the first date is data with a bad date. Tickers have no decimals."""
    others = [cell for column, cell in enumerate(cells) if cell and column != date_column]
    decimals = sum(is_number(cell) and bool(re.search(r"\d[.,]\d", cell)) for cell in others)
    return decimals >= max(1, len(others) / 2) and not cells[date_column][:1].isalpha()


def _spread(cells: list[str], other: list[str], date_column: int) -> list[str]:
    spread, last = [], ""
    for column, (cell, partner) in enumerate(zip(cells, other, strict=True)):
        corner = column == date_column and words.key(cell) in (*words.DATE, *words.TICKER, "price")
        last = "" if corner else cell or last
        spread.append(cell if corner else last if partner or cell else "")
    return spread


def _pair_up(assets: list[str], fields: list[str], written: list[str]) -> bool:
    """Whether a row names the assets of a row of fields, rather than being a title."""
    pairs = [
        (asset, field)
        for asset, field in zip(assets, fields, strict=True)
        if words.field_key(field) in words.FIELDS and words.key(asset) not in words.TICKER
    ]
    names = {asset for asset, _ in pairs}
    if "" in names or len(set(pairs)) <= len(pairs) / 2:
        return False
    if len(names) > 1:
        return len({field for _, field in pairs}) < len(pairs)
    # One asset: it is written above every field, or its row is labelled as that of tickers.
    return sum(cell in names for cell in written) > 1 or words.key(written[0]) in words.TICKER


def _shift_short(labels: list[str], grid: Grid, body: Body) -> list[str]:
    """R writes no header above its row names, which puts each name a column too far left."""
    n_labels = max(column for column, label in enumerate(labels) if label) + 1
    if body.date_column or not labels[0] or words.key(labels[0]) in words.DATE:
        return labels
    if n_labels < grid.width and any(grid.labels(body.rows[-50:], n_labels)):
        return ["", *labels[:-1]]
    return labels
