"""Totals and summaries: find them by their words or sums, and check the rest against them."""

from itertools import groupby
from math import isclose, isfinite

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.errors import Remedy
from lrpd_core.errors import counted as so_many
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.lots import mark_lots
from lrpd_core.readers.holdings.statement import UNFUNDED, Kind, Reading, Row, counted, funded
from lrpd_core.readers.holdings.sums import Runs, are_wholes, is_round, last_digit, measure
from lrpd_core.readers.holdings.tables import Table, is_amount
from lrpd_core.readers.holdings.vocabulary import BARE_TOTAL, CASH, NO_SIZE, TOTAL, TOTAL_CASH
from lrpd_core.readers.words import key

_SUM = "The sum of other rows"


def mark_repeats(rows: list[Row], reading: Reading) -> None:
    """Lots and totals hold nothing that other rows don't."""
    for _, group in groupby(rows, lambda row: row.table):
        table = list(group)
        _mark_by_words(table, reading)
        mark_lots(counted(table), reading)
        _mark_by_sums(table, reading)
        _keep_lone_cash_total(table)
        _mark_afterword(table, reading)


def _is_symbol(row: Row, reading: Reading) -> bool:
    ticker = row["ticker"]
    return bool(reading.universe.match(ticker)) or (
        vocabulary.is_ticker_like(ticker) and not TOTAL.search(ticker)
    )


def _mark_by_words(rows: list[Row], reading: Reading) -> None:
    marked = {row for row in rows if any(map(BARE_TOTAL.fullmatch, row.texts))}
    itemised = {row["ticker"] for row in rows if row not in marked}
    for row in rows:
        labels = [row["ticker"]] if row["ticker"] else row.texts
        if _is_symbol(row, reading) or row["ticker"] == "SUM":
            if row in marked and row["ticker"] in itemised:
                row.leave_out("total", "A total")
        elif any(_says_total(label, row) for label in labels):
            row.leave_out("total", "A total")
        elif vocabulary.STATISTIC.search(row.label):
            row.leave_out("other", "A statistic")


def _says_total(label: str, row: Row) -> bool:
    """The name of a fund or a company may start with Total."""
    is_priced = row.is_priced and row.quantity > 0 and label.lower().startswith("total")
    is_holding = is_priced or vocabulary.NAMES_HOLDING.search(label)
    return bool(BARE_TOTAL.fullmatch(label) or (TOTAL.search(label) and not is_holding))


def _mark_by_sums(rows: list[Row], reading: Reading) -> None:
    """A row without a ticker that is the sum of its neighbours is a total, in any tongue."""
    sizes = measure(rows)
    held = np.where([row.kind == "position" for row in rows], np.nan_to_num(sizes), 0)
    if are_wholes([held.sum()], 0.005):
        return
    found = _subtotals(held, _suspects(rows, held, reading), last_digit(sizes))
    if not found:
        return
    # Round numbers and single rows agree by chance, unless such totals cover the whole table.
    uncovered = (held != 0) & [not CASH.search(row.label) for row in rows]
    for at, (run, _) in found.items():
        uncovered[at] = uncovered[run] = False
    cover_all, all_round = not uncovered.any(), all(is_round(held[at]) for at in found)
    has_long_run = any(count > 1 for _, count in found.values())
    leave_whole = are_wholes([np.delete(held, list(found)).sum()], 0.005)
    is_habit = (cover_all or leave_whole) and len(found) > 1 and (has_long_run or not all_round)
    telling_digits = 3 if cover_all or len(found) > 1 else 4
    has_quantities = any(isfinite(row.quantity) for row in rows)
    for at, (_, count) in found.items():
        row, is_telling = rows[at], count > 1 and not is_round(held[at], telling_digits)
        is_bare = not (row["ticker"] or row["name"])
        if is_asset := bool(reading.universe.match(row["ticker"])) and row["ticker"].isupper():
            is_total = cover_all and is_telling
        else:
            closes_run = count > 1 and (is_bare or cover_all)
            is_total = is_telling or is_habit or closes_run or not row.texts
        if not is_total:
            continue
        row.leave_out("total", _SUM)
        looks_it = is_bare or (has_quantities and not isfinite(row.quantity))
        if (is_asset and not is_habit) or (all_round and not (leave_whole or looks_it)):
            problem = f"{row.label} is the sum of the rows beside it."
            remedy = "If it is a holding, move it elsewhere in the list."
            action = "It is taken as their total."
            reading.warn("total", problem, action, remedy, assets=(row.label,))
    if is_habit:
        _mark_cash_heading(rows, held)


def _suspects(rows: list[Row], held: Floats, reading: Reading) -> list[int]:
    """The places of the rows that could be totals."""
    places = np.flatnonzero(held).tolist()
    ends = {*places[:1], *places[-1:]}
    in_capitals = 3 * sum(row["ticker"].isupper() for row in rows) > len(rows)

    def could_be(at: int) -> bool:
        row, ticker = rows[at], rows[at]["ticker"]
        if CASH.search(row.label) or (isfinite(row.price) and at not in ends):
            return False
        if ticker.isupper() and reading.universe.match(ticker) and is_round(held[at]):
            return False
        # Among tickers in capitals, "All" is not Allstate.
        is_word = in_capitals and ticker[1:].islower() and reading.universe.match(ticker) != ticker
        is_own_fund = (
            held[at] in (1, 100) and reading.universe.assets and not reading.universe.match(ticker)
        )
        is_vague = is_word or key(ticker) in vocabulary.MAYBE_TOTAL
        return bool(is_vague or is_own_fund or not _is_symbol(row, reading))

    suspects = list(filter(could_be, places))
    by_name = len(suspects) > 2 * (len(places) - len(suspects)) + 1
    return [at for at in suspects if at in ends] if by_name else suspects


def _subtotals(held: Floats, suspects: list[int], step: float) -> dict[int, tuple[slice, int]]:
    """The run that each total sums, and how many holdings are in it."""
    found: dict[int, tuple[slice, int]] = {}
    if not suspects:
        return found
    # First without any suspect, then with those that seem to be holdings. Single rows come last.
    for without_suspects, fewest in ((True, 2), (False, 2), (True, 1), (False, 2)):
        parts = held.copy()
        parts[suspects if without_suspects else list(found)] = 0
        runs = Runs(parts, step)
        for at in suspects:
            run = None if at in found else runs.beside(at, held[at])
            if run and runs.count(run) >= fewest:
                found[at] = run, runs.count(run)
    return found


def _mark_cash_heading(rows: list[Row], held: Floats) -> None:
    """Where each group is headed by its sum, so is the cash."""
    is_cash = np.array([bool(CASH.search(row.label)) for row in rows])
    runs = Runs(np.where(is_cash, held, 0), last_digit(held))
    for at in np.flatnonzero(is_cash[:-1] & is_cash[1:]).tolist():
        run = runs.beside(at, held[at])
        if run and run.start > at and not isfinite(rows[at].quantity):
            rows[at].leave_out("total", _SUM)


def _keep_lone_cash_total(rows: list[Row]) -> None:
    """A total of cash is the cash itself, unless rows beside it are its parts."""
    totals = [at for at, row in enumerate(rows) if vocabulary.TOTAL_CASH.fullmatch(row.label)]
    if totals and not any(CASH.search(row.label) for row in counted(rows)):
        sizes = measure(rows)
        runs = Runs(np.where([row.kind == "position" for row in rows], sizes, 0), last_digit(sizes))
        for at in totals:
            if not runs.beside(at, sizes[at]):
                rows[at].kind = "cash"


def _mark_afterword(rows: list[Row], reading: Reading) -> None:
    """Below the last total, a row without a ticker or a name only breaks it down."""
    totals = [at for at, row in enumerate(rows) if row.kind == "total"]
    below = counted(rows[totals[-1] :]) if totals and counted(rows[: totals[-1]]) else []
    if not any(_is_symbol(row, reading) for row in below):
        for row in below:
            if not (row["ticker"] or row["name"] or CASH.search(row.label)):
                row.leave_out("other", "Part of a summary")


def reconcile(rows: list[Row], shown: str, reading: Reading) -> None:
    """Each total should be the sum of a run of rows beside it. `shown` formats a size."""
    totals = [at for at, row in enumerate(rows) if row.kind == "total" and isfinite(row.size)]
    if not totals:
        return
    sizes = np.nan_to_num([row.size for row in rows])
    kinds = np.array([row.kind for row in rows])
    held = np.where(np.isin(kinds, ("lot", "total")), 0, sizes)
    paid_for = np.where(np.isin(kinds, UNFUNDED), 0, held)
    ways = held, paid_for, np.where(kinds == "cash", 0, held), held.clip(0), held.clip(None, 0)
    runs = [Runs(parts, 2 * last_digit(held)) for parts in (*ways, np.abs(held))]

    def is_sum(at: int) -> bool:
        slack = 1e-4 * abs(sizes[at])
        return not sizes[at] or any(it.beside(at, sizes[at], slack) for it in runs)

    wrong = [at for at in totals if not is_sum(at)]
    right, whole = sorted(set(totals) - set(wrong)), held.sum()
    grand = [at for at in right if isclose(sizes[at], whole, rel_tol=1e-3)]
    if grand:  # Then smaller ones are of some other grouping.
        wrong = [at for at in wrong if sizes[at] > sizes[grand[0]]]
    if wrong:
        at = wrong[-1]
        start = max((it for it in right if it < at), default=-1) + 1
        run = held[start:at] if held[start:at].any() else held
        reading.warn(
            "total differs",
            f"The file states a total of {shown.format(sizes[at])} in row {rows[at].line}, but its "
            f"rows add up to {shown.format(run.sum())}.",
            "Only the rows count.",
            Remedy("Check that the export is whole, and that {column} is the right one."),
            figures={"stated": float(sizes[at]), "sum": float(run.sum())},
        )
    elif grand or len(totals) == 1:
        total = shown.format(sizes[(grand or totals)[-1]])
        reading.note(f"The rows agree with the file's total, {total}.")
    else:
        reading.note(f"The rows agree with the file's {so_many(len(totals), 'total')}.")


def drop_breakdowns(rows: list[Row]) -> None:
    """A table without tickers that comes to the same sum, by sector or class, adds nothing."""
    tables = [list(group) for _, group in groupby(counted(rows), lambda row: row.table)]
    listed = [any(_is_listed(row) for row in table) for table in tables]
    main = [row for table, it in zip(tables, listed, strict=True) if it for row in table]
    if not main or all(listed):
        return
    has_cash = any(row.kind == "cash" for row in main)
    invested = np.nansum(measure([row for row in main if row.kind != "cash"]))
    for table in (table for table, it in zip(tables, listed, strict=True) if not it):
        sizes = np.where([row.kind != "cash" for row in table], measure(table), 0)
        if np.isclose([*sizes, np.nansum(sizes)], invested, 1e-3).any():
            for row in table:
                if has_cash or row.kind != "cash":
                    row.leave_out("other", "Part of a summary")


def _is_listed(row: Row) -> bool:
    return row.kind != "cash" and bool(row.asset or vocabulary.is_ticker_like(row["ticker"]))


def stated_elsewhere(tables: list[Table], rows: list[Row]) -> list[Row]:
    """Rows for the cash and the total in tables that hold no positions. `rows` have their sizes.

    A column counts if it shows the positions' own sum, alone or with its cash. Failing that, only
    lines of a label and a number do.
    """
    held = funded(rows)
    invested = float(np.nansum([row.size for row in held if row.kind != "cash"]))
    stocks = float(np.nansum([row.size for row in held if row.kind == "position"]))
    has_cash = any(row.kind == "cash" for row in held)
    confirmed, plain = [], []
    for table in tables:
        for column in table.numeric[::-1]:
            if NO_SIZE.search(key(table.header[column])):
                continue
            stated = _labelled(table, column)
            cash = [row for row in stated if row.kind == "cash"]
            cash = [row for row in cash if TOTAL_CASH.fullmatch(row.label)] or cash
            totals = [row for row in stated if row.kind == "total"]
            beside_cash = [row.size - sum(it.size for it in cash) for row in totals]
            shown = [*(row.size for row in stated if row.kind != "cash"), *beside_cash]
            if any(isclose(it, own, rel_tol=1e-4) for it in shown for own in (invested, stocks)):
                confirmed.append(cash * (not has_cash) + totals[-1:])
            elif len(table.numeric) == 1 and len({row.account for row in held}) == 1:
                totals = [row for row in totals if vocabulary.PORTFOLIO_VALUE.search(row.label)]
                plain.append(cash * (not has_cash and len(cash) == 1) + totals[-1:])
    with_cash = (it for it in (*confirmed, *plain) if any(row.kind == "cash" for row in it))
    return next(with_cash, None) or next(filter(None, (*confirmed, *plain)), [])


def _labelled(table: Table, column: int) -> list[Row]:
    rows = []
    for line, number in zip(table.lines, table.quick_numbers(column).tolist(), strict=True):
        texts = [cell for cell in line.cells if cell and not is_amount(cell)]
        label = next((it for it in texts[::-1] if it not in vocabulary.SYMBOLS), "".join(texts))
        if number:
            row = Row(line.number + 1, 0, "", {}, [label], size=number, reason="A total")
            row.kind = _kind(label, line.heading)
            rows.append(row)
    return rows


def _kind(label: str, heading: str) -> Kind:
    if vocabulary.STATISTIC.search(label):
        return "other"
    if TOTAL.search(label):
        return "cash" if TOTAL_CASH.fullmatch(label) or CASH.match(heading) else "total"
    return "cash" if CASH.search(label) else "other"
