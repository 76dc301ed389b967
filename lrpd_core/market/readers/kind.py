"""Tell prices from returns, and percent from decimals. The numbers outrank the header."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from lrpd_core.market.frequency import spacing_of
from lrpd_core.market.options import AmbiguousFile, Holds, ReadOptions, Unit
from lrpd_core.market.readers import words
from lrpd_core.market.readers.grid import Remarks
from lrpd_core.market.readers.history import History

_MISSING_CODES = (-99.99, -999.0, -9999.0, -99.0, -88.0, -77.0, -66.0)  # Ken French's and CRSP's.
_SAMPLE_ASSETS = 400
# As decimals, a typical annual volatility of 150% is rare and one of 400% unheard of.
_SURELY_DECIMAL, _SURELY_PERCENT = 1.5, 4.0


def interpret(
    history: History, options: ReadOptions, remarks: Remarks
) -> tuple[pd.DataFrame, Literal["prices", "returns"]]:
    """Prices, or simple returns as decimals."""
    values = history.values
    if values.index[0] > values.index[-1]:
        values = values.iloc[::-1]
        remarks.notes.append("The newest date comes first.")
    field = words.field_key(history.field)
    if field in ("prc", "dlyprc") and (values < 0).any(axis=None):
        values = values.abs()
        remarks.notes.append("A negative PRC is CRSP's mark of a mid quote; its sign is dropped.")
    sample = values.iloc[:, :: 1 + values.shape[1] // _SAMPLE_ASSETS].sort_index()
    sample = sample.set_axis(range(sample.shape[1]), axis=1).mask(
        sample.isin(_MISSING_CODES).values
    )
    holds = options.holds or _find_kind(sample, history, options)
    if holds == Holds.PRICES:
        remarks.notes.append("Read as prices.")
        return values, "prices"

    if holds == Holds.GROSS_RETURNS:
        sample = sample - 1
    unit = Unit.DECIMAL if history.had_percent_signs else options.unit
    unit = unit or _find_unit(sample, history)
    if np.fmin.reduce(values.to_numpy(), axis=None) <= max(_MISSING_CODES):
        # A loss of 66% is a loss, where the unit is percent.
        codes = _MISSING_CODES if unit == Unit.DECIMAL else _MISSING_CODES[:3]
        coded = np.isin(values.to_numpy(), codes)
        if coded.any():
            found = ", ".join(f"{code:g}" for code in np.unique(values.to_numpy()[coded]))
            remarks.notes.append(f"The code {found} counts as missing.")
            values = values.mask(coded)
    in_percent = unit == Unit.PERCENT or history.had_percent_signs
    kind = "simple returns" if holds == Holds.RETURNS else holds.replace("-", " ")
    remarks.notes.append(f"Read as {kind}, in {'percent' if in_percent else 'decimals'}.")
    if unit == Unit.PERCENT:
        values = values / 100
    if holds == Holds.LOG_RETURNS:
        with np.errstate(over="ignore"):
            values = values.apply(np.expm1)
    return (values - 1 if holds == Holds.GROSS_RETURNS else values), "returns"


def _find_kind(sample: pd.DataFrame, history: History, options: ReadOptions) -> Holds:
    field = words.field_key(history.field)
    says_log = field in words.LOG_RETURN or re.search(r"(?i)\blog.?returns?\b", history.context)
    returns = Holds.LOG_RETURNS if says_log else Holds.RETURNS
    says_returns = field in words.RETURN + words.LOG_RETURN + words.CHANGE
    says_returns = says_returns or history.had_percent_signs or options.unit is not None

    moves = sample.where(sample != 0).clip(-1e100, 1e100)
    negatives = moves.to_numpy()[moves.to_numpy() < 0]
    if len(negatives) > 2 and np.ptp(negatives) == 0 and negatives[0] <= -1:
        moves = moves.where(moves > 0)  # One negative value throughout is a code for "missing".
    counts, sizes = moves.count(), moves.abs().median()
    if not counts.any():
        return returns if says_returns else Holds.PRICES
    # Near 1 for independent draws, as returns are, and near 0 for levels, which wander.
    roughness = ((moves.diff() ** 2).mean() / (2 * moves.var()))[counts >= 20].median()
    step = (moves.diff().abs().median() / sizes).median()

    if (moves < 0).sum().sum() > 0.15 * counts.sum():
        signed = (moves < 0).any()
        levels = ~signed & (counts > 2) & (sizes > max(1, 20 * sizes[signed].median()))
        if levels.any():
            cause = "Some columns look like prices and others like returns."
        elif roughness < 0.1 and not says_returns:
            cause = "The numbers go below zero, yet wander like prices or cumulative returns."
        elif roughness < 0.1:
            cause = "The returns wander as cumulative ones do, and those can't be used."
        else:
            return returns
    elif field in words.ADJUSTED + words.CLOSE:
        return Holds.PRICES
    elif roughness > 0.6 and abs(sizes.median() - 1) < 0.05:
        cause = "The numbers scatter around 1: they may be gross returns, 1 + r, or prices."
    elif says_returns and (sizes.median() < 1 or step > 0.25 or history.had_percent_signs):
        return returns
    elif step > 0.25 and sizes.median() < 20:
        cause = "The numbers are positive like prices, yet jump about like returns."
    else:
        return Holds.PRICES
    raise AmbiguousFile(cause, "holds", list(Holds)[:4])


def _find_unit(sample: pd.DataFrame, history: History) -> Unit:
    if words.field_key(history.field) in ("ret", "dlyret", "mthret") and not (sample < -1).any(
        axis=None
    ):
        sure_below = _SURELY_PERCENT  # CRSP's names, and its unit is decimals.
    else:
        sure_below = _SURELY_DECIMAL
    size = (sample.clip(-1e100, 1e100) ** 2).mean().pow(0.5).median()
    annual = size * spacing_of(pd.DatetimeIndex(sample.index.unique())).per_year ** 0.5
    impossible_losses = (sample < -1).sum().sum() > 0.002 * sample.count().sum()
    says_percent = words.says_percent(history.field) or bool(
        re.search(r"(?i)\(%\)|in %|\bpercent\b", history.context)
    )
    if annual >= _SURELY_PERCENT or (annual >= sure_below and (impossible_losses or says_percent)):
        return Unit.PERCENT
    if annual >= sure_below or (says_percent and annual > 0.8) or impossible_losses:
        cause = (
            f"The returns may be decimals or percent: a typical annual volatility would be "
            f"{annual:.0%} or {annual / 100:.1%}."
        )
        raise AmbiguousFile(cause, "unit", Unit)
    if says_percent and history.field:
        cause = f"The header says percent, but the returns are as small as decimals ({size:.2g})."
        raise AmbiguousFile(cause, "unit", Unit)
    return Unit.DECIMAL
