"""Adjust a plain price with the factors that stand beside it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices
from lrpd_core.errors import Remedy, name_some
from lrpd_core.readers import words
from lrpd_core.readers.histories.sheet import Sheet


@dataclass(frozen=True)
class _Factor:
    """The adjusted price is the price times the factor to this `power`."""

    keys: tuple[str, ...]
    power: int = 1
    is_event: bool = False  # Given on the day of a split alone, rather than cumulated.


# Of each kind, the first that the file has is used.
_SPLITS = (
    _Factor(("ajexdi", "ajexm", "adjustmentfactorissuecumulativebyexdate"), -1),  # Compustat
    _Factor(("cfacpr", "dlycumfacpr", "mthcumfacpr", "cumulativefactortoadjustprices"), -1),  # CRSP
    _Factor(("adjfactor", "sdqadjfactor", "复权因子")),  # Tushare and Wind, with dividends.
    _Factor(("splitfactor", "splitcoefficient", "splitratio", "stocksplits"), is_event=True),
    _Factor(("adjustmentfactor",), -1, is_event=True),  # J-Quants
)
_REINVESTED = ("trfd", "trfm", "dailytotalreturnfactor", "monthlytotalreturnfactor")
# Not yfinance's Dividends, which its Close may hold already.
_CASH = ("divamt", "dlyorddivamt", "divd", "dvpsxm", "divcash", "dividendamount", "exdividend")
_ALL_KEYS = frozenset(sum((factor.keys for factor in _SPLITS), _REINVESTED + _CASH))
_LARGE_STEP = 0.18  # In logs: a split of 5 for 4 shows above a day's move.


def adjust_columns(sheet: Sheet, prices: Floats, chosen: list[int], block: list[int]) -> None:
    """Adjust a wide table's `chosen` columns in place, each with its own asset's factors."""
    header, asset = sheet.header, np.zeros(len(prices), np.intp)
    names = header.fields or header.labels
    factors = [column for column in block if words.field_key(names[column]) in _ALL_KEYS]
    for place, column in enumerate(chosen if factors else ()):
        own = [c for c in factors if not header.fields or header.labels[c] == header.labels[column]]
        prices[:, place] = adjusted(sheet, prices[:, place], names[column], own, asset)


@np.errstate(all="ignore")  # An absurd factor gives an absurd price, which the checks report.
def adjusted(
    sheet: Sheet, prices: Floats, field: str, columns: list[int], assets: Indices
) -> Floats:
    """With any factors among the `columns`. `prices` and `assets` have an entry a row."""
    body, labels = sheet.body, sheet.header.fields or sheet.header.labels
    if words.field_key(field) not in words.CLOSE:
        return prices
    places = {words.field_key(labels[column]): column for column in columns}
    split = next((factor for factor in _SPLITS if places.keys() & factor.keys), _Factor(()))
    kinds = split.keys, _REINVESTED, _CASH
    found = [next((places[key] for key in keys if key in places), None) for keys in kinds]
    if found == [None] * 3:
        return prices
    order = np.lexsort((body.days, assets))
    owner, day, price = assets[order], body.days[order], np.abs(prices[order])
    # CRSP repeats a day's row for each of its distributions.
    is_first = np.append(True, (owner[1:] != owner[:-1]) | (day[1:] != day[:-1]))

    def read(column: int) -> "pd.Series[float]":
        values = sheet.numbers([column]).values[order, 0]
        return pd.Series(np.where(values > 0, values, np.nan))

    def carried(values: "pd.Series[float]") -> Floats:
        return np.asarray(values.groupby(owner).ffill().groupby(owner).bfill().fillna(1))

    def compounded(steps: "pd.Series[float]") -> Floats:
        return np.asarray(steps.fillna(1).groupby(owner).cumprod())

    factors = {}
    splits, reinvested, cash = found
    if splits is not None:
        given = read(splits)
        factor = compounded(given.where(is_first)) if split.is_event else carried(given)
        if _removes_jumps(price, factor**split.power, owner, unless_shown=not split.is_event):
            factors[labels[splits]] = factor**split.power
    if reinvested is not None:
        factors[labels[reinvested]] = carried(read(reinvested))
    elif cash is not None and "adjfactor" not in split.keys:
        days = np.cumsum(is_first)
        paid = pd.DataFrame({"day": days, "cash": read(cash)}).drop_duplicates()
        total = paid.groupby("day")["cash"].sum().to_numpy()[days - 1]
        growth = pd.Series(1 + total / np.where(price > 0, price, np.nan))
        factors[labels[cash]] = compounded(growth.where(is_first))

    same_asset = owner[1:] == owner[:-1]
    factors = {name: f for name, f in factors.items() if np.diff(f)[same_asset].any()}
    if not factors:
        return prices
    if sheet.options.column is not None:
        problem = f"{field} is not adjusted for the splits or dividends in {name_some(factors)}."
        remedy = Remedy("Leave out {column} to have them counted.")
        sheet.log.warn("unadjusted price", problem, "It is used as written.", remedy)
        return prices
    sheet.log.note(f"{field} is adjusted with {' and '.join(factors)}.")
    result = prices.copy()
    result[order] *= np.prod(list(factors.values()), axis=0)
    return result


def _removes_jumps(price: Floats, factor: Floats, owner: Indices, unless_shown: bool) -> bool:
    """Whether the price has the splits that the factor tells of. It may be adjusted already."""
    known = price > 0
    steps, moves = np.diff(np.log(factor[known])), np.diff(np.log(price[known]))
    large = (np.abs(steps) > _LARGE_STEP) & (np.diff(owner[known]) == 0)
    if not large.any():
        return unless_shown
    return bool(np.abs(moves + steps)[large].sum() < np.abs(moves[large]).sum())
