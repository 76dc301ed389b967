"""Returns that span more than their own row: since the start, or over a rolling window."""

import re

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.errors import InputError, Remedy
from lrpd_core.readers import measures
from lrpd_core.readers.cells.grid import Log
from lrpd_core.readers.histories.history import DatedNumbers
from lrpd_core.readers.measures import median, packed, unevenness
from lrpd_core.readers.options import OF_HISTORIES, AmbiguousFile, Holds

_CUMULATIVE, _SUMMED = Holds.CUMULATIVE_RETURNS, Holds.SUMMED_RETURNS
_LEAST_WINDOWS = 8
_NEAR_ZERO = 4  # Steps.
# Differences in `unevenness`.
_CLEARLY_SUMMED, _CLEARLY_NO_PRICES = 0.005, 0.1
_SAYS_CUMULATIVE = re.compile(r"(?i)cumul|kumul|\bcum[ ._]?ret")


class UnclearKind(AmbiguousFile):
    """`likeliest` is for a caller who can't ask."""

    def __init__(self, cause: str, likeliest: Holds) -> None:
        super().__init__(cause, "holds", OF_HISTORIES)
        self.likeliest = likeliest


def without_overlap(values: pd.DataFrame, window: int, log: Log) -> pd.DataFrame:
    """Every `window`-th row, back from the last."""
    values = values.sort_index()
    if not measures.all_roll(values.to_numpy(), window):
        return values  # The data checks name the columns that overlap.
    problem = f"The returns overlap: each spans a rolling window of {window} rows."
    remedy = "Load prices, or each period's own return, to use every date."
    kept = values.iloc[(len(values) - 1) % window :: window]
    if kept.count().max() < _LEAST_WINDOWS:
        raise InputError(f"{problem} Too few of the windows are distinct. {remedy}")
    action = f"One row in {window} is used, as the whole return of its window."
    assets = tuple(map(str, values))
    log.warn("overlapping returns", problem, action, remedy, assets)
    return kept


def is_cumulative(sample: Floats, moves: Floats, roughness: float, history: DatedNumbers) -> bool:
    """Whether the numbers wander away from zero. Where prices might do the same, ask.

    `moves` is the `sample` without its zeros.
    """
    distance = median(measures.steps_from_zero(moves))
    if not distance < _NEAR_ZERO:
        if roughness < 0.3:
            _ask_if_headed_cumulative(moves, history)
        return False
    top = packed(sample)[:2]
    from_zero = ((top[0] == 0) & (top[1] != 0)).mean() > 0.5
    if from_zero and np.isnan(roughness):
        roughness = float(median(measures.roughness_of(moves, least=8)))
    # A random walk's roughness is about 3 / its length, and a rolling window's 1 / the window.
    length = (~np.isnan(moves)).sum(axis=0).max()
    limit = np.clip(1 - 2.6 / length**0.5, 0.3, 0.5) if from_zero else min(0.25, 15 / length)
    if not roughness < limit:
        return False
    may_roll = any(measures.may_roll(moves[:, :12], window) for window in range(2, 22))
    if from_zero or ((moves < 0).any() and distance < _NEAR_ZERO / 2 and not may_roll):
        return True
    levels = packed(moves)
    as_returns = min(unevenness(levels, base + levels) for base in (1, 100))
    if (moves < 0).any() or as_returns < unevenness(levels, levels) - _CLEARLY_NO_PRICES:
        cause = "The numbers wander near zero, as cumulative or overlapping (rolling) returns do."
        raise UnclearKind(cause, _CUMULATIVE)
    return False


def _ask_if_headed_cumulative(moves: Floats, history: DatedNumbers) -> None:
    """The growth of 1, 100 or 10,000 is headed so too, and is as good as prices."""
    labels = map(str, history.values.columns[:5])
    if _SAYS_CUMULATIVE.search(" ".join([history.field, history.context, *labels])):
        digits = np.log10(median(np.abs(packed(moves)[0])))
        if abs(digits - max(np.round(digits), 0)) > 0.03:
            cause = "The header says cumulative. Are they returns, or the growth of an amount?"
            raise UnclearKind(cause, _CUMULATIVE)


def report_small_prices(sample: Floats, per_year: float, assets: pd.Index, log: Log) -> None:
    """Nothing marks the later part of a cumulative history, but few panels of prices look so."""
    levels = packed(sample)
    sizes = median(levels)
    if len(sizes) < 3 or len(levels) < 20 or not ((sizes > 0.05) & (sizes < 3)).all():
        return
    if (levels <= 0).any() or median(np.abs(levels[0] - 1)) < 0.05:
        return
    moves = measures.mean(np.abs(np.diff(np.log(levels), axis=0)))
    volatility = 1.25 * median(moves) * per_year**0.5
    if volatility > 0.3 and unevenness(levels, 1 + levels) < unevenness(levels, levels):
        problem = "The prices are all small and volatile, like cumulative or rolling returns."
        remedy = Remedy("Set {holds} if so. Rolling returns can't be used.", holds=_CUMULATIVE)
        action, names = "They are taken as prices.", tuple(map(str, assets))
        log.warn("cumulative returns", problem, action, remedy, names)


def restarted(values: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Chain cumulative decimals that start again each month, quarter or year."""
    values = values.sort_index(kind="stable")
    for code, name in (("M", "month"), ("Q", "quarter"), ("Y", "year")):
        periods = pd.DatetimeIndex(values.index).to_period(code).asi8
        starts = np.append(False, np.diff(periods) > 0)
        after, before = values[starts], values.ffill().shift()[starts]
        # Compounding starts again if the new value is far nearer to zero than to the last one.
        sizes = [median(np.abs(it.to_numpy().ravel())) for it in (after, after - before)]
        if starts.any() and starts.mean() < 0.4 and sizes[0] < 0.3 * sizes[1]:
            log.note(f"The returns are {name} to date: they start again each {name}.")
            growth = (1 + before.fillna(0)).cumprod().to_numpy()
            growth = np.vstack([np.ones(values.shape[1]), growth])[np.cumsum(starts)]
            return values.add(1).mul(growth).sub(1)
    return values


def each_period(values: pd.DataFrame, holds: Holds) -> pd.DataFrame:
    """Each date's own return, from sorted cumulative decimals. It spans any blanks before it."""
    before = values.groupby(level=0).last().ffill().shift().reindex(values.index).to_numpy()
    returns = values.sub(before)
    returns = returns.div(1 + before) if holds == _CUMULATIVE else returns
    return returns.iloc[values.index.searchsorted(values.index[0], "right") :]


def report_compounded(sample: Floats, assets: pd.Index, log: Log) -> None:
    """The steps of compounded decimals grow with the wealth, and those of a sum don't."""
    levels = packed(sample)
    if unevenness(levels, np.ones_like(levels)) < unevenness(levels, 1 + levels) - _CLEARLY_SUMMED:
        cause = "The numbers are cumulative returns, which may be compounded or added up."
        raise AmbiguousFile(cause, "holds", [_CUMULATIVE, _SUMMED])
    problem = "The numbers start at zero and wander, as cumulative returns do."
    action = "They are taken as compounded since the start, and turned into each period's return."
    remedy = Remedy("If they are sums or log returns, set {holds}.", holds=_SUMMED)
    log.warn("cumulative returns", problem, action, remedy, tuple(map(str, assets)))
