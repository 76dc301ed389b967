"""Lots repeat the position that they belong to, so only one of the two counts."""

import re
from collections.abc import Iterator
from itertools import pairwise
from math import isfinite

import numpy as np

from lrpd_core.readers.cells.dates import is_written_date
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.statement import Reading, Row, Universe, counted
from lrpd_core.readers.holdings.sums import Runs, is_round, last_digit, measure
from lrpd_core.readers.holdings.vocabulary import LOOKS, is_ticker_like

_LOT = "A lot of a position"
_LOTS_COUNT = "The rows below it count instead"
_NUMBERED = re.compile(r"(?i)(tax ?)?lot\W+\d*")


def mark_lots(rows: list[Row], reading: Reading) -> None:
    """`rows` are those of one table."""
    marked = {row for row in rows if row.marks.intersection(vocabulary.LOT)}
    summarised = {row["ticker"] for row in rows if row not in marked}
    for row in marked:
        if row["ticker"] in summarised:
            row.leave_out("lot", _LOT)
    _mark_legs(counted(rows), reading.universe)
    families = [_head_first(family) for family in _families(counted(rows)) if len(family) > 1]
    counts = [_lots_that_add_up(family) for family in families]
    is_habit = len(families) > 1 and all(counts) and max(counts) > 1
    for (head, *below), count in zip(families, counts, strict=True):
        below = below[: count or None]  # What follows the lots may be cash or a total.
        unnamed = all(row["ticker"] != head["ticker"] for row in below)
        are_lots = unnamed or (all(map(_is_dated, below)) and not _is_dated(head))
        if are_lots and not any(map(isfinite, head.sizes)):
            head.leave_out("other", _LOTS_COUNT)
            for row in below:
                row.cells["ticker"] = head["ticker"]
        elif count and (are_lots or is_habit or (count > 1 and _is_no_purchase(head))):
            for row in below:
                row.leave_out("lot", _LOT)
        elif count > 1 and not _is_dated(head):
            problem = f"One row of {head.label} is the sum of its others."
            advice = "All are added up.", "If those are its lots, remove them."
            reading.warn("lots", problem, *advice, assets=(head.label,))
        else:
            for row in below:
                if is_written_date(row["ticker"]):
                    row.leave_out("lot", _LOT)
                elif not row["ticker"] and row.price == head.price:
                    row.cells["ticker"] = head["ticker"]  # Merged cells name only the first.


def _is_dated(row: Row) -> bool:
    return any(is_written_date(row[role]) for role in ("ticker", "lot date", "date"))


def _is_no_purchase(row: Row) -> bool:
    """Purchases of 10, 20 and 30 shares add up by chance."""
    size = next(filter(isfinite, (row.quantity, *row.sizes)))
    return not (_is_dated(row) or is_round(size))


def _families(rows: list[Row]) -> Iterator[list[Row]]:
    """A row, and those straight below it that name no other holding."""
    family: list[Row] = []
    for row in rows:
        if family and not _belongs(row, family[0]):
            yield family
            family = []
        family.append(row)
    yield family


def _belongs(row: Row, head: Row) -> bool:
    ticker = row["ticker"]
    if not head["ticker"]:
        return False
    if not ticker:
        is_cash = any(map(vocabulary.CASH.fullmatch, row.texts[:1]))
        return row["name"] in ("", head["name"]) and not is_cash
    if ticker == head["ticker"]:
        shared = ("account", "as of", "type", "option")
        return row.heading == head.heading and all(row[it] in ("", head[it]) for it in shared)
    return bool(_NUMBERED.fullmatch(ticker)) or is_written_date(ticker)


def _head_first(family: list[Row]) -> list[Row]:
    """A position may also stand below its lots."""
    *above, last = family
    is_below = last["ticker"] == family[0]["ticker"] and not _is_dated(last)
    turned = [last, *above]
    if is_below and (_is_dated(family[0]) or not _lots_that_add_up(family)):
        return turned if _lots_that_add_up(turned) == len(above) else family
    return family


def _lots_that_add_up(family: list[Row]) -> int:
    """How many rows below the first have it as their sum."""
    sizes = measure([*family[1:], family[0]])
    lots = Runs(np.append(0, sizes[:-1]), last_digit(sizes)).beside(0, sizes[-1])
    return lots.stop - 1 if lots else 0


def _mark_legs(rows: list[Row], universe: Universe) -> None:
    """A ticker may head its stock, which has the company's name, and its options."""
    starts = [
        at
        for at, row in enumerate(rows)
        if " " not in row["ticker"] or _is_symbol(row) or universe.match(row["ticker"])
    ]
    for start, stop in pairwise([*starts, len(rows)]):
        head, legs = rows[start], [it for it in rows[start + 1 : stop] if isfinite(it.quantity)]
        if not legs or not _is_symbol(head):
            continue
        stocks = [leg for leg in legs if not LOOKS["option"].search(leg["ticker"])]
        if stocks and (stocks[0].quantity, stocks[0].price) == (head.quantity, head.price):
            stocks[0].leave_out("lot", _LOT)
        elif not (isfinite(head.quantity) or isfinite(head.price)) and (
            len(stocks) < len(legs) or _lots_that_add_up([head, *legs]) == len(legs)
        ):
            head.leave_out("other", _LOTS_COUNT)
            for leg in stocks[:1]:
                leg.cells |= {"name": leg["ticker"], "ticker": head["ticker"]}


def _is_symbol(row: Row) -> bool:
    return is_ticker_like(row["ticker"].lstrip("/")) and row["ticker"].count(" ") < 2
