"""Tables with a row for each date and asset."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices
from lrpd_core.errors import InputError, name_some
from lrpd_core.readers import words
from lrpd_core.readers.cells.grid import Grid
from lrpd_core.readers.cells.limits import check_cells, check_table
from lrpd_core.readers.cells.numbers import is_number
from lrpd_core.readers.histories.body import Body
from lrpd_core.readers.histories.fields import choose_field
from lrpd_core.readers.histories.sheet import Sheet

_MOST_COLUMNS = 200


def find_ticker_column(grid: Grid, body: Body, labels: list[str]) -> int | None:
    """The column that tells the rows of one date apart, if the table is long."""
    if grid.width > _MOST_COLUMNS:
        return None
    keys = [words.field_key(label) for label in labels]
    dates_repeat = len(body.calendar[1]) <= 0.75 * len(body.days)
    named = [keys.index(word) for word in words.TICKER if word in keys]
    likeliest, most_cells = None, max(0.45 * len(body.days), 1.5 * len(body.calendar[1]))
    for column in dict.fromkeys([*named, *(range(grid.width) if dates_repeat else ())]):
        sample = grid.labels(body.rows[:: max(1, len(body.rows) // 200)], column)
        numbers = [cell for cell in sample if is_number(cell)]
        if column == body.date_column or not any(sample):
            continue
        if sum(bool(re.search(r"[.,]\d", cell)) for cell in numbers) > len(numbers) / 2:
            continue
        if column in named and not numbers:
            return column
        codes, names = grid.coded(column, body.rows)
        repeats = len(names) <= max(1, len(codes) / 2)
        cells = body.calendar[0] * len(names) + codes
        if repeats and (column in named or (n_cells := len(pd.unique(cells))) > 0.9 * len(codes)):
            return column
        if repeats and n_cells > most_cells:  # Rows may come twice, as from overlapping exports.
            likeliest, most_cells = column, n_cells
    if dates_repeat and named:
        raise InputError(f"Its dates repeat, but the column {labels[named[0]]} holds no tickers.")
    return likeliest


def keep_one_field(sheet: Sheet, columns: list[int]) -> tuple[Sheet, str]:
    """Where the cells of a column say Open, Close and so on, the rows of the best."""
    body = sheet.body
    for column in columns:
        cells = set(sheet.grid.labels(body.rows[:: 1 + len(body.rows) // 499], column))
        keys = set(map(words.field_key, cells)) if len(cells) < 100 else set()
        if len(keys & words.FIELDS) > len(keys) / 2:
            codes, fields = sheet.coded(column)
            field = choose_field(fields, sheet.options)
            return replace(sheet, body=body.only(codes == fields.index(field))), field
    return sheet, ""


def read_tickers(sheet: Sheet, column: int) -> tuple[Indices, list[str]]:
    """The assets, and each row's position among them."""
    labels, log = sheet.header.labels, sheet.log
    codes, tickers = sheet.coded(column)
    for keys in words.PERMANENT_IDS:
        ids = [c for key in keys if (c := words.find(labels, (key,))) is not None]
        if len(ids) == len(keys) and ids != [column]:
            by = " and ".join(labels[c] for c in ids)
            named = "" if column in ids else ", named by its last ticker"
            log.note(f"An asset is one {by}{named}.")
            return _by_permanent_id(sheet, ids, np.array(tickers, object)[codes])
    if "" not in tickers:
        return codes, tickers
    blank = codes == tickers.index("")
    if blank.mean() > 0.5 and not blank[0]:  # Merged cells name only a group's first row.
        log.note("A ticker holds for the rows below it that have none.")
        codes = codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(codes))))]
        used, codes = np.unique(codes, return_inverse=True)
        return codes, [tickers[code] for code in used]
    rows = name_some(sheet.body.rows[blank] + 1)
    action = 'They count as one asset, "(no ticker)".'
    remedy = "Fill in their tickers."
    log.warn("no ticker", f"Rows without a ticker: {rows}.", action, remedy)
    return codes, [ticker or "(no ticker)" for ticker in tickers]


def _by_permanent_id(
    sheet: Sheet, ids: list[int], tickers: np.ndarray
) -> tuple[Indices, list[str]]:
    """Tickers change and are reused. The permanent number is the asset."""
    codes, numbers = sheet.coded(ids[0])
    for column in ids[1:]:
        issue_codes, issues = sheet.coded(column)
        codes, used = pd.factorize(codes * len(issues) + issue_codes)
        numbers = [f"{numbers[n // len(issues)]}-{issues[n % len(issues)]}" for n in used]
    latest = pd.Series(tickers).iloc[np.argsort(sheet.body.days)]
    last = latest[latest != ""].groupby(pd.Series(codes)).last().to_dict()
    uses = Counter(last.values())
    names = []
    for code, number in enumerate(numbers):
        ticker = last.get(code, "")
        shared = number if number.startswith(f"{ticker}-") else f"{ticker} {number}".strip()
        names.append(ticker if uses[ticker] == 1 else shared)
    return codes, names


def pivot(values: Floats, body: Body, codes: Indices, assets: list[Any]) -> pd.DataFrame:
    """A second value for one date and asset goes into a second row of that date."""
    row_codes, days = body.calendar
    check_table(len(days), len(assets))
    cells = row_codes * len(assets)
    cells += codes
    filled = np.zeros(len(days) * len(assets), bool)
    filled[cells] = True
    if np.count_nonzero(filled) < len(cells):
        turns = pd.Series(cells).groupby(cells).cumcount().to_numpy()
        row_codes, rows = pd.factorize(row_codes + len(days) * turns, sort=True)
        days = days[rows % len(days)]
        check_cells(len(days) * len(assets))
        cells = row_codes * len(assets) + codes
    table = np.full((len(days), len(assets)), np.nan)
    table.ravel()[cells] = values
    frame = pd.DataFrame(table, pd.DatetimeIndex(days), assets, copy=False)
    return frame.sort_index(kind="stable")


def read_sectors(sheet: Sheet, codes: Indices, assets: list[str]) -> "pd.Series[str] | None":
    column = words.find(sheet.header.labels, words.SECTOR[: words.SECTOR.index("group")])
    if column is None:
        return None
    last_rows = pd.Series(sheet.body.rows).groupby(codes).last()
    sectors = pd.Series(sheet.grid.labels(last_rows.to_numpy(), column), assets)
    return sectors[sectors != ""]
