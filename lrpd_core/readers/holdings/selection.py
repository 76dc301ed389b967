"""Choose the portfolio among what a file holds: its tables, its account and its date."""

import re
from collections import Counter, defaultdict
from functools import partial
from math import isfinite

import numpy as np

from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.readers.cells.dates import is_written_date, read_dates, seconds_into_day
from lrpd_core.readers.cells.source import NoTable
from lrpd_core.readers.holdings.columns import Layout, find_layout
from lrpd_core.readers.holdings.statement import Reading, Row, counted, distinct
from lrpd_core.readers.holdings.sums import are_wholes
from lrpd_core.readers.holdings.tables import Line, Table
from lrpd_core.readers.holdings.vocabulary import OTHER_VIEW, TYPES, role_of
from lrpd_core.readers.options import AmbiguousFile, DateOrder

NO_HOLDINGS = "No holdings were found. Give a ticker and a number a line: AAPL 10%."
ALL = "all"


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
            remedy = Remedy("Export the positions, or set {table} to add its rows up.", table="1")
            raise NoTable("It lists transactions, not positions.", remedy)
        layouts = [it for it in layouts if not OTHER_VIEW.search(it.table.title)] or layouts

    merits = {layout: _merit(layout, reading) for layout in layouts}
    highest = max(merits.values())
    best = [layout for layout in layouts if merits[layout] == highest]
    if best[0].question:
        raise best[0].question
    if _repeat_each_other([it for it in best if not _lists_derivatives(it)]):
        cause = "Several tables list the same holdings."
        raise AmbiguousFile(cause, "table", reading.choices["table"])
    held = {ticker for layout in best for ticker in _tickers(layout)}
    chosen = [
        it for it in layouts if merits[it] == highest or _continues(it, best[0], held, reading)
    ]
    read = {layout.table for layout in chosen}
    others = (_title(it)[:30] for it in tables if it not in read and any(it.header))
    reading.note_of("Other tables, not read as positions: {}.", others)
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
        not layout.question,
        bool(reading.universe.assets) or role_of(layout.header("ticker")).name == "ticker",
        bool(layout.columns.keys() & {"weight", "value"}),
    )


def _lists_derivatives(layout: Layout) -> bool:
    return any(kind.fullmatch(layout.table.title) for kind in TYPES.values())


def _continues(layout: Layout, main: Layout, held: set[str], reading: Reading) -> bool:
    """Bonds or cash under the same header, or another account's stocks under any."""
    if layout.question or not layout.is_named:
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


def select_rows(rows: list[Row], reading: Reading) -> None:
    for role in ("account", "as of"):  # A report may name each only in its first row.
        above = None
        for row in counted(rows):
            if row[role]:
                above = row
            elif above and (above.table, above.heading) == (row.table, row.heading):
                row.cells[role] = above[role]
    _keep_account(rows, reading)
    _keep_date(rows, reading)


def _keep_account(rows: list[Row], reading: Reading) -> None:
    accounts = reading.choices["account"] = distinct(row.account for row in counted(rows))
    if not (wanted := reading.options.account):
        return
    same = [it for it in accounts if it.casefold() == wanted.casefold()]
    named = distinct(row["account"] or row.heading for row in counted(rows))
    part = re.compile(rf"(?i){re.escape(wanted)}(?!(?<=\d)\d)")  # P1 is no part of P10.
    found = same or list(filter(part.search, named))
    if not found and len(accounts) == 1 and not named:
        remedy = Remedy("Give a name from one of its columns in full, or leave {account} out.")
        raise InputError(f"It has no account {wanted}.", remedy)
    if len(found) != 1:
        cause = f"Several accounts match {wanted}." if found else f"It has no account {wanted}."
        raise AmbiguousFile(cause, "account", accounts)
    for row in rows:
        if row.account != found[0]:
            row.leave_out("other", "Another account")
    reading.note(f"Only the account {found[0]} is read.")


def _keep_date(rows: list[Row], reading: Reading) -> None:
    """A date on each row may be that of a snapshot, a purchase or a quote."""
    if _trade_dates_repeat(counted(rows)):
        for row in rows:
            row.cells["date"] = row["lot date"]
    held = [row for row in counted(rows) if date_of(row)]
    days = days_of(held)
    dates = reading.choices["date"] = tuple(sorted(set(days.values())))
    wanted = reading.options.date
    if wanted == ALL or (len(dates) < 2 and not wanted):
        return
    if wanted:
        if (day := days.get(wanted, wanted)) not in dates:
            raise AmbiguousFile(f"It has no holdings dated {wanted}.", "date", [*dates, ALL])
        reading.note(f"Only the holdings of {day} are read.")
        latest = dict.fromkeys((row["account"] for row in rows), day)
    else:
        latest = latest_snapshots(held, days, reading)
    for row in rows:
        day = days.get(date_of(row), "")
        if day and day != latest.get(row["account"], day):
            row.leave_out("other", "Another date")


def date_of(row: Row) -> str:
    written = row["as of"] or row["date"]
    return written if any(map(str.isdecimal, written)) else row["day"]


def _trade_dates_repeat(rows: list[Row]) -> bool:
    """The same tickers on every date are rather snapshots than lots, which share one price."""
    dated = [row for row in rows if is_written_date(row["lot date"]) and not date_of(row)]
    pairs = {(row.label, row["lot date"]) for row in dated}
    tickers, dates = ({pair[part] for pair in pairs} for part in (0, 1))
    prices = {(row.label, row.price) for row in dated if isfinite(row.price)}
    is_grid = min(len(tickers), len(dates)) > 1 and len(pairs) > 0.8 * len(tickers) * len(dates)
    return is_grid and len(prices) != len(tickers)


def latest_snapshots(rows: list[Row], days: dict[str, str], reading: Reading) -> dict[str, str]:
    """Each account's last date. Empty if the rows are one portfolio, whatever their dates."""
    dates = reading.choices["date"]
    seen = Counter(it[:2] for it in {(r.label, r["account"], days[date_of(r)]) for r in rows})
    sums: dict[tuple[str, str], float] = defaultdict(float)
    for row in rows:
        weight = next(filter(isfinite, (row.weight, row.size)), 0)
        sums[days[date_of(row)], row["account"]] += weight
    each_whole = are_wholes(sums.values(), 0.1)
    repeats = max(seen.values()) > 1
    latest = {account: day for day, account in sorted(sums)}
    has_history = len(sums) > len(latest)
    is_stated = not any(row["date"] and not row["as of"] for row in rows)
    problem = f"The file has holdings of {len(dates):,} dates: {name_some(dates)}."
    warn = partial(reading.warn, "several dates", problem, dates=dates)
    if has_history and (each_whole or (is_stated and (repeats or _span(dates) > 5))):
        if all(map(is_written_date, dates)):
            kept = name_some(sorted(set(latest.values())))
            whose = " of each account" * (len(latest) > 1)
            action = f"Only the latest snapshot{whose}, {kept}, is read."
            warn(action, Remedy("Set {date} for another, or to all."))
            return latest
    elif not repeats:
        action = "No holding is on two of them, so all are added up."
        if _span(dates) > 5:  # Quotes of one statement can be a weekend apart.
            warn(action, Remedy("Set {date} to keep one."))
        return {}
    cause = f"{problem} They may be snapshots, or purchases that should {ALL} be added up."
    raise AmbiguousFile(cause, "date", [*dates[::-1][:11], ALL])


def days_of(rows: list[Row]) -> dict[str, str]:
    """Each label as 2024-01-31, or as written if it is no date or could be two.

    The time is kept only if a holding stands under two times of one day.
    """
    labels = list(distinct(map(date_of, rows)))
    try:
        dates = read_dates(labels, None)[0]
    except AmbiguousFile:
        one, dates = (read_dates(labels, order)[0] for order in list(DateOrder)[:2])
        if (np.argsort(one) != np.argsort(dates)).any():
            return {label: f"“{label}”" for label in labels}
    days = {it: it if np.isnat(day) else str(day) for it, day in zip(labels, dates, strict=True)}
    stamped = {(row.label, row.account, date_of(row)) for row in rows}
    if len({(*it[:2], days[it[2]]) for it in stamped}) == len(stamped):
        return days
    times = {it: divmod(int(seconds_into_day(it)) // 60, 60) for it in labels}
    return {it: f"{days[it]} {times[it][0]:02}:{times[it][1]:02}" for it in labels}


def _span(dates: tuple[str, ...]) -> float:
    """In days."""
    if not all(re.match(r"\d{4}-\d\d-\d\d( |$)", it) and is_written_date(it) for it in dates):
        return np.inf
    first, last = (np.datetime64(dates[end][:10]) for end in (0, -1))
    return float((last - first) / np.timedelta64(1, "D"))
