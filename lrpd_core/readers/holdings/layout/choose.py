"""Choose the tables that hold the portfolio."""

import re

from lrpd_core.errors import name_some
from lrpd_core.readers.cells.source import NoTable
from lrpd_core.readers.holdings.layout.columns import Layout, find_layout
from lrpd_core.readers.holdings.layout.headers import role_of
from lrpd_core.readers.holdings.layout.tables import Line, Table
from lrpd_core.readers.holdings.statement import Reading, distinct
from lrpd_core.readers.holdings.vocabulary import OTHER_VIEW, TYPES
from lrpd_core.readers.options import AmbiguousFile

NO_HOLDINGS = "No holdings were found. Give a ticker and a number a line: AAPL 10%."


def choose_layouts(tables: list[Table], reading: Reading) -> list[Layout]:
    tables = _offer(tables, reading)
    layouts = [layout for table in tables if (layout := find_layout(table, reading))]
    if not layouts and (column := reading.options.ticker_column):
        choices = reading.choices["ticker_column"]
        raise AmbiguousFile(f"It has no column {column}.", "ticker_column", choices)
    if not layouts:
        raise NoTable(NO_HOLDINGS)
    if not reading.options.table:
        if not (layouts := [it for it in layouts if not it.lists_trades]):
            raise NoTable(
                "It lists transactions, not positions. Export the positions, or set --table 1 to "
                "add its rows up as they stand."
            )
        layouts = [it for it in layouts if not OTHER_VIEW.search(it.table.title)] or layouts

    merits = {layout: _merit(layout, reading) for layout in layouts}
    highest = max(merits.values())
    best = [layout for layout in layouts if merits[layout] == highest]
    if best[0].doubt:
        raise best[0].doubt
    if _repeat_each_other([it for it in best if not _lists_derivatives(it)]):
        raise AmbiguousFile(
            "Several tables list the same holdings.", "table", reading.choices["table"]
        )
    held = {ticker for layout in best for ticker in _tickers(layout)}
    chosen = [
        it for it in layouts if merits[it] == highest or _continues(it, best[0], held, reading)
    ]
    read = {layout.table for layout in chosen}
    if others := [_title(it)[:30] for it in tables if it not in read and any(it.header)]:
        reading.note(f"Other tables, not read as positions: {name_some(others)}.")
    return chosen


def _title(table: Table) -> str:
    return table.title or table.name_of(0)


def _offer(tables: list[Table], reading: Reading) -> list[Table]:
    """Record what the options can choose from, and keep the table that was asked for."""
    names = [f"{number}: {_title(table)}" for number, table in enumerate(tables, 1)]
    reading.choices["table"] = tuple(names)
    if wanted := reading.options.table:
        forms = [(name, *name.split(": ", 1)) for name in map(str.casefold, names)]
        tables = [it for it, form in zip(tables, forms, strict=True) if wanted.casefold() in form]
        if not tables:
            raise AmbiguousFile(f"It has no table {wanted}.", "table", names)
    longest = sorted(tables, key=lambda table: -len(table.lines))
    reading.choices["ticker_column"] = distinct(t.name_of(c) for t in longest for c in t.samples)
    reading.choices["column"] = distinct(t.name_of(c) for t in longest for c in t.numeric)
    return tables


def _tickers(layout: Layout) -> list[str]:
    return layout.table.column(layout.columns["ticker"]) if layout.columns else []


def _merit(layout: Layout, reading: Reading) -> tuple[bool, ...]:
    return (
        any(map(reading.universe.match, _tickers(layout))),
        layout.is_named and bool(layout.columns or not reading.options.column),
        not layout.doubt,
        bool(reading.universe.assets) or role_of(layout.header("ticker")).name == "ticker",
        bool(layout.columns.keys() & {"weight", "value"}),
    )


def _lists_derivatives(layout: Layout) -> bool:
    return any(kind.fullmatch(layout.table.title) for kind in TYPES.values())


def _continues(layout: Layout, main: Layout, held: set[str], reading: Reading) -> bool:
    """Bonds or cash under the same header, or another account's stocks under any."""
    if layout.doubt or not layout.is_named:
        return False
    if any(main.header(it) == layout.header(it) != "" for it in ("weight", "value", "size")):
        return True
    if _lists_derivatives(layout):
        return "value" in layout.columns
    known = set(filter(reading.universe.match, _tickers(layout)))
    return layout.columns.keys() >= {"quantity", "price"} and 2 * len(known & held) < len(known)


def _repeat_each_other(layouts: list[Layout]) -> bool:
    """Accounts hold a ticker in different amounts. Views of one account don't."""
    seen: dict[str, tuple[Layout, Line]] = {}
    for layout in layouts:
        lines = dict(zip(_tickers(layout), layout.table.lines, strict=True))
        again = sum(it in seen and _is_same(*seen[it], layout, lines[it]) for it in lines)
        if again and 2 * again > min(len(lines), len(seen)):
            return True
        seen |= {ticker: (layout, line) for ticker, line in lines.items()}
    return False


def _is_same(first: Layout, earlier: Line, second: Layout, later: Line) -> bool:
    if first.table.header == second.table.header:
        return earlier.cells == later.cells
    shared = first.columns.keys() & second.columns.keys() & {"quantity", "value"}
    pairs = ((earlier.cells[first.columns[it]], later.cells[second.columns[it]]) for it in shared)
    # "$6,015.00" and "6015" start alike.
    digits = ([re.sub(r"\D", "", cell).strip("0")[:3] for cell in pair] for pair in pairs)
    return not shared or any(one == other for one, other in digits)
