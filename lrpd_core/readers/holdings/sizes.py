"""From the rows' numbers to weights: which column counts, in what unit, and of what whole."""

import re
from collections import defaultdict
from dataclasses import dataclass
from math import isfinite, nan

import numpy as np

from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.readers.cells.grid import Grid
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.columns import Layout
from lrpd_core.readers.holdings.money import value_rows
from lrpd_core.readers.holdings.statement import UNFUNDED, Reading, Row, counted, distinct, funded
from lrpd_core.readers.holdings.sums import are_wholes, in_step
from lrpd_core.readers.holdings.tables import Table
from lrpd_core.readers.holdings.totals import reconcile, stated_elsewhere
from lrpd_core.readers.holdings.vocabulary import SHORT, WEAK_QUANTITIES, WEAK_VALUES, currency_in
from lrpd_core.readers.holdings_options import HoldingsUnit
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.readers.words import key

AS_GIVEN = "the portfolio, with its weights as given"


@dataclass(frozen=True)
class Whole:
    """What a row's size is divided by, that in words, and the portfolio's value if known."""

    divisor: float
    basis: str
    value: float | None = None


def size_rows(
    rows: list[Row], layouts: list[Layout], unread: list[Table], grid: Grid, reading: Reading
) -> Whole:
    """Sets each row's size, and adds rows for any cash and total in the `unread` tables."""
    role = _choose_role(counted(rows), layouts, reading)
    label = next((layout.header(role) for layout in layouts if role in layout.columns), "")
    held, is_typed = counted(rows), grid.is_typed
    for row in rows:
        row.size = getattr(row, role)
    _apply_sides(held, role)
    is_formatted = any(it.columns.get(role) in grid.percent_columns for it in layouts)
    unit = _stated_unit(held, role, label, reading)
    unit = unit or _by_sum(held, role, label, is_formatted if grid.sheet else None, reading)
    if is_typed and role == "size" and unit == HoldingsUnit.AMOUNT != reading.options.unit:
        bare = (row.label for row in held if row.kind != "cash" and not currency_in(row[role]))
        heading = "Some numbers have a currency sign, but not those of"
        advice = "They are taken as money too.", "If they count shares, write AAPL 30 shares."
        reading.listing("unit", heading, bare, *advice)
    if in_money := unit in (HoldingsUnit.AMOUNT, HoldingsUnit.SHARES):
        for row in rows:
            _take_as(unit, row, role)
        value_rows(rows, [layout.header(role) for layout in layouts], reading)
        _apply_sides(held, role)  # Again, for the sizes that prices gave.
    stocks = [row for row in rows if row.kind == "position"]
    if unit == HoldingsUnit.SHARES and stocks and not any(isfinite(row.size) for row in stocks):
        raise InputError(
            f"{label or 'It'} counts shares, and risk depends on their value. Add a column of "
            "prices, market values or weights, or use a model that was fitted to prices."
        )
    _require_sizes(rows, role, layouts, reading)
    reading.note(f"Read {label or 'the numbers'} as {unit.removesuffix('s')}s.")
    if not any(row.size for row in counted(rows)):
        raise InputError("Its positions are all zero. Correct them.")
    if not in_money:
        reconcile(rows, "{:g}", reading)
        divisor = 1e4 if _in_basis_points(label) else 100 if unit == HoldingsUnit.PERCENT else 1
        slack = 0.03 if is_typed else 0.1  # A file may leave its cash out.
        return _as_written(counted(rows), divisor, slack, reading)
    if not (reading.options.table or reading.options.account):
        rows += stated_elsewhere(unread, rows)
    reconcile(rows, "{:,.2f}", reading)
    return _net_or_gross(counted(rows))


def _choose_role(rows: list[Row], layouts: list[Layout], reading: Reading) -> str:
    """The file's own weights, unless each account has a 100% of its own or some are missing."""
    roles = {role for layout in layouts for role in layout.columns}
    picked = next((layout.picked for layout in layouts if layout.picked), "")
    role = picked or next(it for it in ("weight", "size", "value", "quantity") if it in roles)
    accounts = distinct(row.account for row in rows)
    if role in ("weight", "size"):
        by_value = not picked and next((it for it in ("value", "quantity") if it in roles), "")
        headers = " ".join(layout.header(role) for layout in layouts)
        apart = _has_several_wholes(rows, role, headers)
        if apart and not by_value:
            cause = "Each account has weights of its own, which can't be added without values."
            raise AmbiguousFile(cause, "account", accounts)
        lacking = any(abs(row.value) > 0 and not isfinite(getattr(row, role)) for row in rows)
        if not by_value or not (apart or lacking):
            return role
        role = by_value
    if len(accounts) > 1:
        reading.note(f"Combined by value: {name_some(accounts)}.")
    return role


def _has_several_wholes(rows: list[Row], role: str, header: str) -> bool:
    rows = funded(rows)
    weights = np.nan_to_num([getattr(row, role) for row in rows])
    values = np.array([row.value if row["value"] else row.quantity * row.price for row in rows])
    sums: dict[str, float] = defaultdict(float)
    for row, weight in zip(rows, weights, strict=True):
        sums[row.account] += weight
    has_signs = any("%" in row[role] for row in rows)
    if role == "size" and not has_signs:  # These may be amounts.
        return len(sums) > 1 and are_wholes(sums.values(), 0.03)
    net = weights.sum() / (100 if has_signs or np.abs(weights).sum() > 20 else 1)
    agree = in_step(weights, values, 0.02)
    # Values that disagree with the weights may just be in several currencies.
    disagree = not agree and np.isfinite(values).any()
    if len(sums) < 2:  # A column of accounts may have a header that isn't known.
        return bool(net > 1.8 and disagree)
    if agree and net < 1.5:
        return False
    are_named = any(row["account"] for row in rows) or len({row.table for row in rows}) > 1
    lack_cash = disagree and net < 0.97 and len(distinct(row["currency"] for row in rows)) < 2
    of_account = bool(re.search(r"(?i)acc(oun)?t", header))
    return of_account or net > 1.5 or bool(are_named and (net > 1.03 or lack_cash))


def _take_as(unit: HoldingsUnit, row: Row, role: str) -> None:
    """Make the column that counts the row's value or its quantity."""
    if unit == HoldingsUnit.AMOUNT and role != "value":
        row.value, row.cells["value"], row.quantity = row.size, row[role], nan
    elif unit == HoldingsUnit.SHARES and (row.kind == "position" or role != "quantity"):
        row.quantity, row.value = row.size, nan
    row.size = nan


def _apply_sides(rows: list[Row], role: str) -> None:
    for row in rows:
        side = vocabulary.side_of(row["side"]) if row["side"] else 0
        if row.kind != "cash" and (side is None or side > 0 > row.size):
            raise InputError(
                f"{row.label} has the side {row['side']} and the size {row.size:g}. "
                "Write long or short, and no negative size for a long position."
            )
        marked = row.kind != "cash" and not {key(row.heading), *row.marks}.isdisjoint(SHORT)
        if side == -1 or marked or (row.quantity < 0 and role != "size"):
            row.size = -abs(row.size)


def _require_sizes(rows: list[Row], role: str, layouts: list[Layout], reading: Reading) -> None:
    """A row without a size is a note, a watched ticker, a holding without a value, or a slip."""
    # Beside a benchmark's weights or another portfolio's, a blank is none.
    blank_is_none = role in ("weight", "size") and any(len(it.table.numeric) > 1 for it in layouts)
    unvalued, slips = [], []
    for row in counted(rows):
        if isfinite(row.size):
            continue
        has_quantity = abs(row.quantity) > 0
        is_watched = row.quantity == 0 or (
            "quantity" in row.cells and not row["quantity"] and isfinite(row.price)
        )
        if has_quantity or row.kind in UNFUNDED:
            unvalued += [row.label] * (row.kind not in (*UNFUNDED, "option"))
            row.leave_out("other", "It has a quantity, but no value")
        elif not (row.asset or vocabulary.is_ticker_like(row["ticker"]) or row[role][:1].isdigit()):
            row.leave_out("other", "No size")
        elif row.kind == "cash" or is_watched or (blank_is_none and not row[role]):
            row.leave_out("other", "Watched or sold, not held")
        else:
            slips.append(f"{row.label} ({row[role][:30] or 'empty'})")
    if slips:
        raise InputError(
            f"No number can be read for {name_some(slips)}. Write one, or remove the row."
        )
    heading = "Held, but without a price or value"
    advice = "They are left out, so the other weights are too large.", "Add their values."
    reading.listing("no value", heading, unvalued, *advice, severity=Severity.SERIOUS)


def _as_written(rows: list[Row], divisor: float, slack: float, reading: Reading) -> Whole:
    net = sum(row.size for row in funded(rows))
    reading.extend(check_total(share := net / divisor))
    gross = sum(abs(row.size) for row in funded(rows))
    is_neutral = abs(net) < 0.1 * gross
    if abs(share) <= 1.5 and round(abs(share - 1), 9) > slack and not is_neutral:
        rest = "cash" if share < 1 else "borrowed"
        action = f"They are used as given, and the other {abs(1 - share):.0%} counts as {rest}."
        remedy = f"Check that no line is missing or wrong, or add the line Cash {1 - share:.0%}."
        problem = f"The weights add up to {share:.0%}, not 100%."
        reading.warn("weights total", problem, action, remedy, figures={"net": share})
    sizes, values = np.abs([(row.size, row.value) for row in rows]).T
    if not (np.isfinite(values).all() and in_step(sizes, values, 0.02)):
        return Whole(divisor, AS_GIVEN)
    return Whole(divisor, AS_GIVEN, float(divisor * values.sum() / sizes.sum()))


def check_total(net: float) -> list[Finding]:
    problem = f"The weights add up to {net:,.0%}."
    remedy = "Unless the portfolio is leveraged, check their unit, account and date."
    found = Finding("leverage", problem, "They are used as given.", remedy, figures={"net": net})
    return [found] if abs(net) > 1.5 else []


def _net_or_gross(rows: list[Row]) -> Whole:
    """The net value, unless no cash is stated and the longs and shorts nearly cancel."""
    amounts = np.array([row.size for row in funded(rows)])
    net, gross = float(amounts.sum()), float(np.abs(amounts).sum())
    if gross == 0:
        raise InputError("It holds nothing but futures. Add the stocks, or the cash behind them.")
    has_cash = any(row.kind == "cash" and row.size for row in rows)
    if net >= (0.02 if has_cash else 0.25) * gross:
        return Whole(net, f"the net value, {net:,.2f}{', cash included' * has_cash}", net)
    return Whole(gross, f"the gross value (longs plus shorts), {gross:,.2f}", gross)


def _in_basis_points(label: str) -> bool:
    return bool(re.search(r"(?i)(\b|_)bps?\b|basis points", label))


def _stated_unit(rows: list[Row], role: str, label: str, reading: Reading) -> HoldingsUnit | None:
    """Percent signs outrank the option, and that the header."""
    written = [row for row in rows if isfinite(row.size) and row.size]
    bare = [row.label for row in written if "%" not in row[role]]
    if 0 < len(bare) < len(written):
        raise InputError(f"Some numbers have a % sign, but not {name_some(bare)}. Write all alike.")
    if written and not bare:
        return HoldingsUnit.PERCENT
    if reading.options.unit:
        return reading.options.unit
    if _in_basis_points(label):
        return HoldingsUnit.PERCENT
    if re.search(r"(?i)decimal|fraction", label):
        return HoldingsUnit.DECIMAL
    stocks = [row for row in rows if row.kind != "cash"]
    has_signs = any(currency_in(row[role]) for row in stocks or rows)
    if has_signs or (vocabulary.currency_of(label) and role != "weight"):
        return HoldingsUnit.AMOUNT
    has_prices = any(isfinite(row.price) for row in rows)
    if role == "quantity" and (has_prices or key(label) not in WEAK_QUANTITIES):
        return HoldingsUnit.SHARES
    if key(label) == "amount" and has_prices and not any(row["quantity"] for row in rows):
        cause = f"Beside prices, {label} may count shares or money."
        raise AmbiguousFile(cause, "unit", (HoldingsUnit.SHARES, HoldingsUnit.AMOUNT))
    is_large = np.nansum([abs(row.value) for row in rows]) > 5
    is_money = role == "value" and (is_large or key(label) not in WEAK_VALUES)
    return HoldingsUnit.AMOUNT if is_money else None


def _by_sum(
    rows: list[Row], role: str, label: str, is_formatted: bool | None, reading: Reading
) -> HoldingsUnit:
    """Between what is surely decimal and what is surely percent lies a question, not a jump.

    `is_formatted` is whether a workbook shows the column as percents, and None for other files.
    """
    numbers = np.nan_to_num([row.size for row in rows])
    net, gross, largest = float(numbers.sum()), np.abs(numbers).sum(), np.abs(numbers).max()
    like_decimals = gross <= 4 and largest <= 1
    if is_formatted and gross <= 4:
        return HoldingsUnit.DECIMAL
    if re.search(r"(?i)%|pct|percent", label):
        if not (like_decimals and abs(net - 1) <= 0.2):
            return HoldingsUnit.PERCENT
        if is_formatted is not None:
            problem = f"{label} says percent, yet adds up to {net:.3g}."
            remedy = Remedy("Set {unit} for 1%.", unit=HoldingsUnit.PERCENT.value)
            reading.warn("unit", problem, "1 is taken as 100%.", remedy, figures={"net": net})
            return HoldingsUnit.DECIMAL
    elif role != "quantity" or largest < 1:
        sums = np.array([net, gross, numbers[numbers > 0].sum()])
        if (np.abs(sums - 100) <= 2).any() or (role == "weight" and 20 < gross <= 1000):
            return HoldingsUnit.PERCENT
        if (abs(net - 1) <= 0.02 and gross <= 4) or (like_decimals and role != "quantity"):
            return HoldingsUnit.DECIMAL
    cause = (
        f"{label or 'The numbers'} add{'s' * bool(label)} up to {net:,.6g}, which may be weights, "
        "percents, amounts of money or counts of shares."
    )
    raise AmbiguousFile(cause, "unit", HoldingsUnit)
