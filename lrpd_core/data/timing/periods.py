"""Put the values of one week, month or quarter on one row, whichever of its days labels them."""

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.data.checks.calendar import KEEP_THEM
from lrpd_core.data.checks.panel import Panel
from lrpd_core.data.timing import resampling
from lrpd_core.errors import name_some

_NOUNS = {"weekly": "week", "monthly": "month", "quarterly": "quarter", "yearly": "year"}
_AT_THE_END = 0.85  # A label so far into its period can mean no other.
_WEEKEND = 2 / 7  # Weeks end on Friday, so Saturday and Sunday come first.
_MOST_COMPARED = 200


def pair_periods(
    panel: Panel, own: Mask, finer: Mask, news: Mask, name: str, holds_prices: bool
) -> None:
    """Give the `own` series, which have a value a period, the last date of each period.

    A price dated on the 1st is that day's or, from some vendors, the month's last. The pairing
    under which the series move together with the others tells which.
    """
    dates, periods = panel.dates, resampling.periods_of(panel.dates, name)
    span = pd.period_range(periods[0] - 2, periods[-1] + 2)
    of_rows = periods.asi8 - span.asi8[0]
    length = (periods.end_time - periods.start_time).days + 1
    into = np.asarray(((dates - periods.start_time).days + 0.5) / length)
    values = panel.values[:, own]
    rows, columns = np.nonzero(news[:, own] & ~np.isnan(values))
    slots, phases = _slots(of_rows[rows], into[rows], columns, values.shape[1], name)
    table = np.full((len(span), values.shape[1]), np.nan)
    table[slots, columns] = values[rows, columns]
    _add_unchanged(table, values, of_rows, phases, holds_prices)

    groups = np.round(phases * (7 if name == "weekly" else 4) - 0.5 * (name == "weekly"))
    if finer.any():
        ends = resampling.period_ends(periods)
        others = panel.values[:, np.flatnonzero(finer)[:_MOST_COMPARED]]
        reference = np.full((len(span), others.shape[1]), np.nan)
        reference[of_rows[ends]] = resampling.of_known(others, ends, holds_prices)
    else:
        reference = table[:, groups == groups[np.abs(phases - 0.95).argmin()]]
    market, shifts = _mean_return(reference, holds_prices), np.zeros(len(phases), int)
    for group in np.unique(groups[(phases < _AT_THE_END) | (phases > 1)]):
        members = groups == group
        shift = _best_shift(_mean_return(table[:, members], holds_prices), market)
        table[:, members], shifts[members] = np.roll(table[:, members], shift, axis=0), shift

    stays = np.asarray(~np.isnan(panel.values[:, ~own]).all(axis=1))
    filled = np.asarray(~np.isnan(table).all(axis=1))
    labels = _last_dates(panel, finer, of_rows, span)[filled]
    if not finer.any() and len(labels) + 1 >= len(dates):
        return
    merged = dates[stays].union(labels)
    result = np.full((len(merged), len(own)), np.nan)
    result[np.ix_(merged.get_indexer(dates[stays]), ~own)] = panel.values[np.ix_(stays, ~own)]
    result[np.ix_(merged.get_indexer(labels), own)] = table[filled]
    panel.values, panel.dates, panel.masked = result, merged, None

    early = phases < _AT_THE_END
    last_rows = np.zeros(len(phases), np.intp)
    last_rows[columns] = rows
    if not finer.any() and len(np.unique(rows)) <= len(labels) + 1:
        problem = f"Values that are {name}, and filled in on the dates between"
        panel.report_columns("filled dates", own, problem, "Those dates are left out.", KEEP_THEM)
    elif not finer.any() or early.any():
        differ = np.ones(len(phases), bool) if not finer.any() else early
        _report(panel, np.flatnonzero(own)[differ], dates[last_rows[differ]], shifts[differ], name)


def _slots(
    periods: Indices, into: Floats, columns: Indices, width: int, name: str
) -> tuple[Indices, Floats]:
    """Each value's period, and how far into it each series is dated.

    A month's end that a weekend pushes into the next month still counts for its own.
    """
    turns = 2 * np.pi * into
    usual = np.arctan2(*(np.bincount(columns, it(turns), width) for it in (np.sin, np.cos)))
    nearest = np.round(into - usual[columns] / (2 * np.pi))
    counts = np.maximum(np.bincount(columns, minlength=width), 1)
    steps = nearest - np.round(np.bincount(columns, nearest, width) / counts)[columns]
    # Labels that change from the first day to the last do better as they are.
    order = np.argsort(columns, kind="stable")
    faults = [
        np.bincount(columns[order][1:], np.diff(it[order]) != 1, width)
        for it in (periods, periods + steps)
    ]
    steps *= (faults[1] <= faults[0])[columns]
    phases = np.bincount(columns, into - steps, width) / counts
    ends_last_week = (name == "weekly") & (phases < _WEEKEND)
    return (periods + steps - ends_last_week[columns]).astype(np.intp), phases + ends_last_week


def _add_unchanged(
    table: Floats, values: Floats, of_rows: Indices, phases: Floats, holds_prices: bool
) -> None:
    """A period without news, between two that have some, did not move if it has a value at all."""
    known = ~np.isnan(table)
    inside = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
    starts = np.flatnonzero(np.append(True, np.diff(of_rows) > 0))
    stated = np.zeros_like(known)
    stated[of_rows[starts]] = np.logical_or.reduceat(~np.isnan(values), starts)
    stated[:, phases > 1] = np.roll(stated[:, phases > 1], -1, axis=0)
    unchanged = inside & ~known & stated
    table[unchanged] = resampling.carried_forward(table)[unchanged] if holds_prices else 0


def _mean_return(table: Floats, holds_prices: bool) -> "pd.Series[float]":
    returns = pd.DataFrame(table[:, :_MOST_COMPARED])
    returns = returns / returns.shift() - 1 if holds_prices else returns
    return returns.clip(-0.5, 0.5).mean(axis=1)


def _best_shift(returns: "pd.Series[float]", market: "pd.Series[float]") -> int:
    """By how many periods to move a series: none, unless that is clearly better."""
    common = int((returns.notna() & market.notna()).sum())
    if common < 10:
        return 0
    with np.errstate(all="ignore"):
        fits = np.nan_to_num([abs(returns.shift(by).corr(market)) for by in (0, -1, 1)])
    scores = np.arctanh(np.minimum(fits, 0.999)) * (common - 3) ** 0.5
    best = int(scores.argmax())
    return (0, -1, 1)[best] if scores[best] > max(3.2, scores[0] + 2) else 0


def _last_dates(
    panel: Panel, finer: Mask, of_rows: Indices, span: pd.PeriodIndex
) -> pd.DatetimeIndex:
    """Of each period, the last row that most finer series have, or else the last weekday."""
    ends = span.end_time.to_numpy().astype("datetime64[D]")
    labels = np.busday_offset(ends, 0, roll="backward").astype("datetime64[us]")
    counts = (~np.isnan(panel.values[:, finer])).sum(axis=1)
    best = np.lexsort((counts, of_rows))
    best = best[counts[best] > 0]
    labels[of_rows[best]] = panel.dates.to_numpy()[best]
    return pd.DatetimeIndex(labels)


def _report(
    panel: Panel, columns: Indices, dated: pd.DatetimeIndex, shifts: np.ndarray, name: str
) -> None:
    noun = _NOUNS[name]
    action = f"They are paired by {noun}, and dated at its end."
    for shift, side in ((-1, "before"), (1, "after")):
        if (shifts == shift).any():
            moved = name_some(panel.assets[columns[shifts == shift]], 3)
            action += f" The values of {moved} fit the {noun} {side} their dates, and count for it."
    # One example of each label comes first.
    order = np.argsort(dated.duplicated(), kind="stable")
    heading = f"{name.capitalize()} values that are dated on different days of the {noun}"
    remedy = "If they were taken on different days, correlations are understated: load daily data."
    fields = {"details": dated[order].strftime("%a %Y-%m-%d"), "figures": shifts[order].tolist()}
    panel.report_columns("date labels", columns[order], heading, action, remedy, **fields)
