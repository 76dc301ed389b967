"""Find the rows that are totals, by their words or their sums, and check the rest against them."""

from itertools import groupby
from math import isclose, isfinite

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.errors import counted as so_many
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.lots import mark_lots
from lrpd_core.readers.holdings.statement import UNFUNDED, Reading, Row, Universe, counted
from lrpd_core.readers.holdings.sums import Runs, is_round, last_digit, measure
from lrpd_core.readers.holdings.vocabulary import BARE_TOTAL, CASH, TOTAL, is_ticker_like
from lrpd_core.readers.words import key

_SUM = "The sum of other rows"


def mark_repeats(rows: list[Row], reading: Reading) -> None:
    """Lots and totals hold nothing that other rows don't."""
    for _, group in groupby(rows, lambda row: row.table):
        table = list(group)
        _mark_by_words(table, reading.universe)
        mark_lots(counted(table), reading)
        _mark_by_sums(table, reading)
        _keep_lone_cash_total(table)
        _mark_afterword(table, reading.universe)


def _is_symbol(row: Row, universe: Universe) -> bool:
    ticker = row["ticker"]
    return bool(universe.match(ticker)) or (is_ticker_like(ticker) and not TOTAL.search(ticker))


def _mark_by_words(rows: list[Row], universe: Universe) -> None:
    marked = {row for row in rows if any(map(BARE_TOTAL.fullmatch, row.texts))}
    itemised = {row["ticker"] for row in rows if row not in marked}
    for row in rows:
        labels = [row["ticker"]] if row["ticker"] else row.texts
        if _is_symbol(row, universe) or row["ticker"] == "SUM":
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
    if _is_whole(held.sum()):
        return
    found = _subtotals(held, _suspects(rows, held, reading.universe), last_digit(sizes))
    if not found:
        return
    # Round numbers and single rows agree by chance, unless such totals cover the whole table.
    uncovered = (held != 0) & [not CASH.search(row.label) for row in rows]
    for at, (run, _) in found.items():
        uncovered[at] = uncovered[run] = False
    cover_all, all_round = not uncovered.any(), all(is_round(held[at]) for at in found)
    has_long_run = any(count > 1 for _, count in found.values())
    leave_whole = _is_whole(np.delete(held, list(found)).sum())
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
            reading.warn("total", problem, "It is taken as their total.", remedy)
    if is_habit:
        _mark_cash_heading(rows, held)


def _is_whole(total: float) -> bool:
    return any(isclose(total, whole, rel_tol=0.005) for whole in (1, 100))


def _suspects(rows: list[Row], held: Floats, universe: Universe) -> list[int]:
    """The places of the rows that could be totals."""
    places = np.flatnonzero(held).tolist()
    ends = {*places[:1], *places[-1:]}
    in_capitals = 3 * sum(row["ticker"].isupper() for row in rows) > len(rows)

    def could_be(at: int) -> bool:
        row, ticker = rows[at], rows[at]["ticker"]
        if CASH.search(row.label) or (isfinite(row.price) and at not in ends):
            return False
        if ticker.isupper() and universe.match(ticker) and is_round(held[at]):
            return False
        # Among tickers in capitals, "All" is not Allstate.
        is_word = in_capitals and ticker[1:].islower() and universe.match(ticker) != ticker
        is_own_fund = held[at] in (1, 100) and universe.assets and not universe.match(ticker)
        is_vague = is_word or key(ticker) in vocabulary.MAYBE_TOTAL
        return bool(is_vague or is_own_fund or not _is_symbol(row, universe))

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


def _mark_afterword(rows: list[Row], universe: Universe) -> None:
    """Below the last total, a row without a ticker or a name only breaks it down."""
    totals = [at for at, row in enumerate(rows) if row.kind == "total"]
    below = counted(rows[totals[-1] :]) if totals and counted(rows[: totals[-1]]) else []
    if not any(_is_symbol(row, universe) for row in below):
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
    funded = np.where(np.isin(kinds, UNFUNDED), 0, held)
    ways = held, funded, np.where(kinds == "cash", 0, held), held.clip(0), held.clip(None, 0)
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
            "Check that the export is whole, and that --column is the right one.",
        )
    elif grand or len(totals) == 1:
        total = shown.format(sizes[(grand or totals)[-1]])
        reading.note(f"The rows agree with the file's total, {total}.")
    else:
        reading.note(f"The rows agree with the file's {so_many(len(totals), 'total')}.")
