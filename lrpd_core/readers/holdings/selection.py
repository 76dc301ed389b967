"""Keep one date of a statement, and the account that was asked for."""

import re
from collections import Counter, defaultdict
from math import isfinite

import numpy as np

from lrpd_core.errors import name_some
from lrpd_core.readers.cells.dates import is_written_date, read_dates, seconds_into_day
from lrpd_core.readers.holdings.statement import Reading, Row, counted, distinct
from lrpd_core.readers.options import AmbiguousFile, DateOrder

ALL = "all"


def fill_down(rows: list[Row]) -> None:
    """A report may name an account or a date only in its first row."""
    for role in ("account", "as of"):
        above = None
        for row in counted(rows):
            if row[role]:
                above = row
            elif above and (above.table, above.heading) == (row.table, row.heading):
                row.cells[role] = above[role]


def keep_account(rows: list[Row], reading: Reading) -> None:
    accounts = reading.choices["account"] = distinct(row.account for row in counted(rows))
    if not (wanted := reading.options.account):
        return
    same = [it for it in accounts if it.casefold() == wanted.casefold()]
    # An account's number and its name stand in different columns.
    named = (row.account for row in counted(rows) if wanted in row.texts)
    found = same or [it for it in accounts if wanted.casefold() in it.casefold()] or distinct(named)
    if len(found) != 1:
        raise AmbiguousFile(f"No one account is called {wanted}.", "account", accounts)
    for row in rows:
        if row.account != found[0]:
            row.leave_out("other", "Another account")
    reading.note(f"Only the account {found[0]} is read.")


def keep_date(rows: list[Row], reading: Reading) -> None:
    """A date on each row may be that of a snapshot, a purchase or a quote."""
    if _trade_dates_repeat(counted(rows)):
        for row in rows:
            row.cells["date"] = row["lot date"]
    held = [row for row in counted(rows) if _date_of(row)]
    days = _days(held)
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
        latest = _latest_snapshots(held, days, reading)
    for row in rows:
        day = days.get(_date_of(row), "")
        if day and day != latest.get(row["account"], day):
            row.leave_out("other", "Another date")


def _date_of(row: Row) -> str:
    written = row["as of"] or row["date"]
    return written if any(map(str.isdecimal, written)) else row["day"]


def _trade_dates_repeat(rows: list[Row]) -> bool:
    """The same tickers on every date are rather snapshots than lots, which share one price."""
    dated = [row for row in rows if is_written_date(row["lot date"]) and not _date_of(row)]
    pairs = {(row.label, row["lot date"]) for row in dated}
    tickers, dates = ({pair[part] for pair in pairs} for part in (0, 1))
    prices = {(row.label, row.price) for row in dated if isfinite(row.price)}
    is_grid = min(len(tickers), len(dates)) > 1 and len(pairs) > 0.8 * len(tickers) * len(dates)
    return is_grid and len(prices) != len(tickers)


def _latest_snapshots(rows: list[Row], days: dict[str, str], reading: Reading) -> dict[str, str]:
    """Each account's last date. Empty if the rows are one portfolio, whatever their dates."""
    dates = reading.choices["date"]
    seen = Counter(it[:2] for it in {(r.label, r["account"], days[_date_of(r)]) for r in rows})
    sums: dict[tuple[str, str], float] = defaultdict(float)
    for row in rows:
        weight = next(filter(isfinite, (row.weight, row.size)), 0)
        sums[days[_date_of(row)], row["account"]] += weight
    each_whole = any(all(0.9 < it / whole < 1.1 for it in sums.values()) for whole in (1, 100))
    repeats = max(seen.values()) > 1
    latest = {account: day for day, account in sorted(sums)}
    has_history = len(sums) > len(latest)
    is_stated = not any(row["date"] and not row["as of"] for row in rows)
    problem = f"The file has holdings of {len(dates):,} dates: {name_some(dates)}."
    if has_history and (each_whole or (is_stated and (repeats or _span(dates) > 5))):
        if all(map(is_written_date, dates)):
            kept = name_some(sorted(set(latest.values())))
            whose = " of each account" * (len(latest) > 1)
            action = f"Only the latest snapshot{whose}, {kept}, is read."
            reading.warn("several dates", problem, action, "Set --date for another, or to all.")
            return latest
    elif not repeats:
        action = "No holding is on two of them, so all are added up."
        if _span(dates) > 5:  # Quotes of one statement can be a weekend apart.
            reading.warn("several dates", problem, action, "Set --date to keep one.")
        return {}
    cause = f"{problem} They may be snapshots, or purchases that should {ALL} be added up."
    raise AmbiguousFile(cause, "date", [*dates[::-1][:11], ALL])


def _days(rows: list[Row]) -> dict[str, str]:
    """Each label as 2024-01-31, or as written if it is no date or could be two.

    The time is kept only if a holding stands under two times of one day.
    """
    labels = list(distinct(map(_date_of, rows)))
    try:
        dates = read_dates(labels, None)[0]
    except AmbiguousFile:
        one, dates = (read_dates(labels, order)[0] for order in list(DateOrder)[:2])
        if (np.argsort(one) != np.argsort(dates)).any():
            return {label: f"“{label}”" for label in labels}
    days = {it: it if np.isnat(day) else str(day) for it, day in zip(labels, dates, strict=True)}
    stamped = {(row.label, row.account, _date_of(row)) for row in rows}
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
