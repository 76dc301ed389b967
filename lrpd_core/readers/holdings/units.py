"""Whether sizes are decimals, percents, money or shares."""

import re
from math import isfinite

import numpy as np

from lrpd_core.errors import InputError, name_some
from lrpd_core.readers.cells.grid import Grid
from lrpd_core.readers.holdings.layout.headers import WEAK_QUANTITIES, WEAK_VALUES, currency_of
from lrpd_core.readers.holdings.statement import Reading, Row
from lrpd_core.readers.holdings.vocabulary import currency_in
from lrpd_core.readers.holdings_options import HoldingsUnit
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.readers.words import key


def in_basis_points(label: str) -> bool:
    return bool(re.search(r"(?i)(\b|_)bps?\b|basis points", label))


def find_unit(rows: list[Row], role: str, label: str, grid: Grid, reading: Reading) -> HoldingsUnit:
    """Percent signs outrank the option, that the header, and the header the sum."""
    written = [row for row in rows if isfinite(row.size) and row.size]
    bare = [row.label for row in written if "%" not in row[role]]
    if 0 < len(bare) < len(written):
        raise InputError(f"Some numbers have a % sign, but not {name_some(bare)}. Write all alike.")
    if written and not bare:
        return HoldingsUnit.PERCENT
    unit = reading.options.unit or _stated(rows, role, label)
    return unit or _by_sum(np.nan_to_num([row.size for row in rows]), role, label, grid, reading)


def _stated(rows: list[Row], role: str, label: str) -> HoldingsUnit | None:
    if in_basis_points(label):
        return HoldingsUnit.PERCENT
    if re.search(r"(?i)decimal|fraction", label):
        return HoldingsUnit.DECIMAL
    has_signs = any(currency_in(row[role]) for row in rows if row.kind != "cash")
    if has_signs or (currency_of(label) and role != "weight"):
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
    numbers: np.ndarray, role: str, label: str, grid: Grid, reading: Reading
) -> HoldingsUnit:
    """Between what is surely decimal and what is surely percent lies a question, not a jump."""
    net, gross, largest = numbers.sum(), np.abs(numbers).sum(), np.abs(numbers).max()
    like_decimals = gross <= 4 and largest <= 1
    if re.search(r"(?i)%|pct|percent", label):
        is_whole = abs(net - 1) <= 0.2
        if not ((like_decimals and is_whole) or (gross <= 4 and grid.has_percent_formats)):
            return HoldingsUnit.PERCENT
        if grid.sheet and is_whole:
            if not grid.has_percent_formats:
                problem = f"{label} says percent, yet adds up to {net:.3g}."
                reading.warn("unit", problem, "1 is taken as 100%.", "Set --unit percent for 1%.")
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
