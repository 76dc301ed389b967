"""Read the lines of the chosen tables into rows."""

import re
from itertools import pairwise

import numpy as np

from lrpd_core.errors import InputError
from lrpd_core.exchanges import exchange_named
from lrpd_core.readers.cells.grid import Grid, grid_of
from lrpd_core.readers.cells.numbers import read_numbers
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.columns import Layout
from lrpd_core.readers.holdings.statement import Reading, Row
from lrpd_core.readers.holdings.tables import Line, is_amount
from lrpd_core.readers.holdings.vocabulary import CASH, CURRENCIES, MONEY, NUMBERS, is_ticker_like

_NUMBERS = (*NUMBERS, "size", "short", "face")
_WITH_GLOSS = re.compile(r"(.+?) (?:\((.+)\)|[-–] (.+))")
_SPLIT_NUMBER = re.compile(r"[-+$(]*\d{1,3},(\d{3}(\.\d+)?\)?|\d\d?%?)")


def read_rows(grid: Grid, layouts: list[Layout], reading: Reading) -> list[Row]:
    """All numbers are read together, so that any of them can settle the decimal mark."""
    rows: list[Row] = []
    block = []
    for number, layout in enumerate(layouts):
        _refuse_stray_commas(grid, layout)
        table, first = layout.table, len(rows)
        roles = [vocabulary.role_of(header).name for header in table.header]
        worded = [column for column in table.samples if roles[column] != "aside"]
        currency = vocabulary.currency_of(layout.header("price"))
        for line in table.lines:
            cells = {role: line.cells[column] for role, column in layout.columns.items()}
            cells |= {"day": line.day, "price currency": currency}
            texts = [cell for it in worded if (cell := line.cells[it]) and not is_amount(cell)]
            rows.append(Row(line.number + 1, number, line.heading, cells, texts))
            block.append([_number(grid, line, layout.columns.get(role)) for role in _NUMBERS])
        _split_glosses(rows[first:], reading)
    places = np.arange(len(rows)), np.arange(len(_NUMBERS))
    numeric = grid_of(block, separator=grid.separator)
    parsed = read_numbers(numeric, *places, reading.options.decimal)
    reading.extend(parsed.diagnostics)
    if (np.abs(parsed.values) > 1e100).any():
        raise InputError("Its positions are too large to be real. Correct them.")
    values = np.where(parsed.percent, 100 * parsed.values, parsed.values)
    for row, (*numbers, short, face) in zip(rows, values.tolist(), strict=True):
        vars(row).update(zip(_NUMBERS, numbers, strict=False))
        if not np.isnan(short):
            row.value = float(np.nan_to_num(row.value)) - abs(short)
        if face and not np.isnan(face) and np.isnan(row.quantity) and 1 < row.price < 200:
            row.quantity, row.cells["bond"] = face, row["face"]
    return rows


def _number(grid: Grid, line: Line, column: int | None) -> str | float:
    if column is None or not (text := line.cells[column]):
        return ""
    if grid.stored is not None and not np.isnan(stored := grid.stored[line.number, column]):
        return float(stored)
    return "0" + "%" * ("%" in text) if text.startswith("<") else MONEY.sub("", text).strip()


def _refuse_stray_commas(grid: Grid, layout: Layout) -> None:
    """A comma without quotes, in "6,015" or "Apple, Inc.", moves every cell after it."""
    table = layout.table
    if grid.separator != "," or table.top is None:
        return
    width = np.count_nonzero(grid.places[table.top])
    for line in table.lines:
        if any(map(is_amount, line.cells[width:])):
            split = any(_SPLIT_NUMBER.fullmatch(",".join(it)) for it in pairwise(line.cells))
            moved = any(line.cells[it] and not is_amount(line.cells[it]) for it in table.numeric)
            if split or moved:
                raise InputError(
                    f"Row {line.number + 1} has more cells than the header. Put quotation marks "
                    "around any name or number that has a comma."
                )


def _split_glosses(rows: list[Row], reading: Reading) -> None:
    """A column of "Apple (AAPL)" or "AAPL - Apple". A lone "Alphabet (C)" is left as it is."""
    glossed = {row: match for row in rows if (match := _WITH_GLOSS.fullmatch(row["ticker"]))}
    found = {row: it for row, it in glossed.items() if not _stays_whole(it, reading)}
    if 2 * len(found) < len(rows) or len(found) < 2:
        return
    for row, match in found.items():
        ticker, gloss = match[1], match[2] or match[3]
        if is_ticker_like(gloss) and not (is_ticker_like(ticker) and " " not in ticker):
            ticker, gloss = gloss, ticker
        if is_ticker_like(ticker):
            is_exchange = " " not in gloss and exchange_named(gloss)
            role = (
                "local currency" if gloss in CURRENCIES else "exchange" if is_exchange else "name"
            )
            row.cells |= {"ticker": ticker, role: row[role] or gloss}


def _stays_whole(label: re.Match[str], reading: Reading) -> bool:
    is_no_holding = CASH.search(label[1]) or vocabulary.TOTAL.search(label[1])
    return bool(reading.universe.match(label[0]) or is_no_holding)
