"""How often each series has a new value, stretch by stretch. Plain functions of arrays."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.data.timing.resampling import carried_forward
from lrpd_core.dates.spacing import day_gaps

Codes = NDArray[np.int8]  # Positions in FREQUENCIES.
UNKNOWN = -1
# The least and the most days from one value to the next.
FREQUENCIES = {
    "daily": (1, 4),
    "weekly": (6, 8),
    "fortnightly": (13, 18),
    "monthly": (26, 35),
    "quarterly": (84, 98),
    "half-yearly": (175, 190),
    "yearly": (357, 373),
}
NAMES = tuple(FREQUENCIES)
_BANDS = np.array(list(FREQUENCIES.values()))
_LOG_DAYS = np.log(_BANDS.mean(axis=1))
# Steps alike in a row that make a stretch. Thin trading can skip rows at any pace by chance.
_STRETCH, _STRETCH_SKIPPING = 3, 6
_CELLS_AT_ONCE = 2_000_000


def news_in(values: Floats, holds_prices: bool) -> Mask:
    """The cells that are neither blank nor a filling: a repeat, or a return of zero."""
    news: Mask = values == values
    repeats = values[1:] == values[:-1]
    n_repeats = repeats.sum(axis=0, dtype=np.int32)
    # The filling of one file has blanks on the dates that only another has.
    filled = np.flatnonzero(n_repeats > news.sum(axis=0, dtype=np.int32) / 8)
    repeats[:, filled] = values[1:, filled] == carried_forward(values[:-1, filled])
    if not holds_prices:
        news &= values != 0
        # A deposit does earn the same each day.
        columns = np.flatnonzero(n_repeats)
        repeats[:, columns[np.fmin.reduce(values[:, columns], axis=0) >= 0]] = False
    news[1:] &= ~repeats
    return news


def frequencies_of(news: Mask, known: Mask, dates: pd.DatetimeIndex) -> Codes | None:
    """For each cell, the frequency of the step that it ends or lies in.

    None if every series plainly keeps the one pace of the sorted, distinct dates.
    """
    days = np.append(0, np.cumsum(day_gaps(dates)))
    every_row = np.ones((len(days), 1), bool)
    of_rows = _codes(every_row, every_row, days)
    paces = np.unique(of_rows)
    columns = _skipping(news, is_daily=bool((np.diff(days) <= 4).sum() > 0.9 * (len(days) - 1)))
    codes = np.empty((len(days), len(columns)), np.int8)
    width = max(1, _CELLS_AT_ONCE // len(days))
    for start in range(0, len(columns), width):
        part = columns[start : start + width]
        codes[:, start : start + width] = _codes(news[:, part], known[:, part], days)
    if len(paces) == 1 and (not len(columns) or paces[0] == 0 >= codes.max()):
        return None
    result = np.where(known, of_rows, np.int8(UNKNOWN))
    result[:, columns] = codes
    return result


def _skipping(news: Mask, is_daily: bool) -> Indices:
    """The series that pass over enough rows to have a pace of their own."""
    resumes = news[1:] & ~news[:-1]
    n_resumes = resumes.sum(axis=0, dtype=np.int32) - ~news[0]
    if not is_daily:
        return np.flatnonzero(n_resumes > 0)
    columns = np.flatnonzero(n_resumes >= _STRETCH)
    after_pauses = (resumes[1:, columns] & ~news[:-2, columns]).sum(axis=0)
    mostly = n_resumes[columns] > news[:, columns].sum(axis=0) / 2
    return np.asarray(columns[(after_pauses >= _STRETCH) | mostly])


def _codes(news: Mask, known: Mask, days: np.ndarray) -> Codes:
    """Works on the steps of all series at once, laid end to end."""
    places = np.flatnonzero(news.T)
    series, rows = np.divmod(places, len(days))
    codes = np.full(news.size, UNKNOWN, np.int8)
    if (inner := series[1:] == series[:-1]).any():
        is_filled = known.sum(axis=0) > 1.5 * news.sum(axis=0)
        of_steps = np.full(len(inner), UNKNOWN, np.int8)
        of_steps[inner] = _of_steps(
            series[1:][inner], np.diff(days[rows])[inner], np.diff(rows)[inner] > 1, is_filled
        )
        codes[places[0] + 1 : places[-1] + 1] = np.repeat(of_steps, np.diff(places))
        firsts = np.flatnonzero(np.append(True, ~inner[:-1]))
        codes[places[firsts]] = of_steps[firsts]
    return codes.reshape(-1, len(days)).T


def _of_steps(series: Indices, gaps: np.ndarray, skips: Mask, is_filled: Mask) -> np.ndarray:
    band = np.minimum(np.searchsorted(_BANDS[:, 1], gaps), len(_BANDS) - 1)
    band[(gaps < _BANDS[band, 0]) | (gaps > _BANDS[band, 1])] = UNKNOWN
    run = np.cumsum(np.append(True, (band[1:] != band[:-1]) | (series[1:] != series[:-1])))
    least = np.where(np.bincount(run, skips) > 0, _STRETCH_SKIPPING, _STRETCH)
    n_steps = np.bincount(series, minlength=len(is_filled))
    kind = series * (len(_BANDS) + 1) + band + 1
    alike = np.bincount(kind)[kind]
    enough = np.maximum(0.75 * n_steps, _STRETCH + 2 * is_filled)
    steady = (np.bincount(run) >= least)[run] | (alike >= enough[series])
    steady &= band != UNKNOWN

    # Any other step, such as one over a holiday, joins the stretch beside it that suits it best.
    steps, sizes = np.arange(len(gaps)), np.log(gaps)
    before = np.maximum.accumulate(np.where(steady, steps, 0))
    after = np.minimum.accumulate(np.where(steady, steps, steps[-1])[::-1])[::-1]
    misfits = [
        np.where(steady[it] & (series[it] == series), np.abs(_LOG_DAYS[band[it]] - sizes), np.inf)
        for it in (before, after)
    ]
    codes = np.where(misfits[0] <= misfits[1], band[before], band[after])

    # Without any stretch, only blanks between nearly all of its values show a slower series.
    pauses = np.bincount(series, skips & (gaps > _BANDS[0, 1]), len(is_filled))
    sparse = (pauses >= np.maximum(0.85 * n_steps, _STRETCH_SKIPPING)) & ~is_filled
    typical = np.bincount(series, sizes, len(is_filled)) / np.maximum(n_steps, 1)
    nearest = np.where(sparse, np.abs(typical[:, None] - _LOG_DAYS).argmin(axis=1), UNKNOWN)
    return np.where(np.isinf(np.minimum(*misfits)), nearest[series], codes)
