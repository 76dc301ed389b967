"""From moments to trading days: midnights of another time zone, and intraday bars."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, counted, name_some

Days = NDArray[np.datetime64]
_HOUR = 3600
_LEAST_DAYS, _LEAST_ALONE = 5, 10
_LEAST_BUSY_DAYS = 3


@dataclass(frozen=True)
class Placement:
    """The `rows` to keep and their `days`. Intraday rows are in order within each series' day."""

    rows: Indices
    days: Days
    is_intraday: bool
    findings: list[Finding]

    def numbered(self, table: pd.DataFrame) -> pd.DataFrame:
        """The bars of one day get rising times, by which `to_days` knows them."""
        if not self.is_intraday:
            return table
        turns = table.groupby(level=0).cumcount().to_numpy()
        return table.set_axis(table.index + turns.astype("timedelta64[us]")).sort_index()


def place_rows(
    moments: Days, in_utc: bool, values: Floats, owners: Indices, assets: list[str]
) -> Placement:
    """A row's first value belongs to the asset at `owners`, and any further ones to the next."""
    days = moments.astype("datetime64[D]")
    seconds = (moments - days).astype("timedelta64[s]").astype(int)
    shifts = _zone_shifts(days, seconds, in_utc)
    days = days + shifts.astype("timedelta64[D]")

    order = np.lexsort((moments, owners))
    same_owner = owners[order][1:] == owners[order][:-1]
    distinct = order[np.append(~same_owner | (np.diff(moments[order]).astype(int) > 0), True)]
    if _has_bars(days[distinct], owners[distinct], values, distinct):
        findings = []
        if repeats := len(order) - len(distinct):
            problem = f"Intraday rows whose time comes again: {repeats:,}."
            again = owners[np.setdiff1d(order, distinct)]
            names = tuple(
                assets if values.shape[1] > 1 else (assets[it] for it in np.unique(again))
            )
            findings.append(Finding("repeated times", problem, "The last counts.", "", names))
        return Placement(distinct, _sessions(moments[distinct]), True, findings)

    findings = []
    if len(moved := np.flatnonzero(shifts)):
        rows, columns = np.nonzero(~np.isnan(values[moved]))
        touched = tuple(assets[it] for it in np.unique(owners[moved][rows] + columns))
        example = f"{pd.Timestamp(moments[moved[0]]):%a %Y-%m-%d %H:%M}{' UTC' * in_utc}"
        cause = "local midnights" if shifts[moved[0]] > 0 else "closes of the day before"
        heading = f"Times that look like {cause} in another time zone"
        action = f"They count for the local date: {example} is {days[moved[0]]}."
        remedy = "To keep the dates as written, remove the times."
        findings.append(Finding.listing("time zone", heading, touched, action, remedy))
    return Placement(np.arange(len(days)), days, False, findings)


def on_trading_days(table: pd.DataFrame, in_utc: bool, findings: list[Finding]) -> pd.DataFrame:
    """`place_rows` for a table with a column an asset, and moments without a zone as its index."""
    values, owners = table.to_numpy(float, na_value=np.nan), np.zeros(len(table), np.intp)
    placed = place_rows(table.index.to_numpy(), in_utc, values, owners, list(map(str, table)))
    findings += placed.findings
    table = placed.numbered(table.iloc[placed.rows].set_axis(pd.DatetimeIndex(placed.days)))
    if not placed.is_intraday and _keep_apart(table):
        return table.groupby(level=0).last()
    return table


def to_days(table: pd.DataFrame, holds_prices: bool, findings: list[Finding]) -> pd.DataFrame:
    """Each day's last price, or its bars' returns compounded."""
    days = pd.DatetimeIndex(table.index).normalize()
    if days.equals(table.index):
        return table
    counts = table.groupby(days).count()
    assets = tuple(map(str, table.columns[(counts > 1).any()]))
    heading = f"Intraday rows, up to {counts.to_numpy().max():,} a day"
    if len(counts) < 2 + holds_prices:
        raise InputError(
            f"{heading}: {name_some(assets)}. Risk is measured from day to day, and they cover "
            f"only {counted(len(counts), 'day')}. Give a longer history."
        )
    if holds_prices:
        action, remedy = "Each day's last price counts, so the returns are daily.", ""
        table = table.groupby(days).last()
    else:
        action = "Each day's returns are compounded into one."
        remedy = "If they leave out the moves overnight, the risk is understated: load prices."
        with np.errstate(over="ignore", invalid="ignore"):
            table = (1 + table).groupby(days).prod(min_count=1) - 1
    findings.append(Finding.listing("intraday rows", heading, assets, action, remedy))
    return table


def _keep_apart(table: pd.DataFrame) -> bool:
    """Whether dates repeat only because each market has rows of its own."""
    return table.index.has_duplicates and table.groupby(level=0).count().to_numpy().max() == 1


def _has_bars(days: Days, owners: Indices, values: Floats, rows: Indices) -> bool:
    """Whether a series often has different values on one day. A live quote does that only once."""
    starts = np.flatnonzero(np.append(True, (days[1:] != days[:-1]) | (owners[1:] != owners[:-1])))
    if len(starts) == len(days):
        return False
    values = values[rows]
    busy: Mask = np.fmax.reduceat(values, starts) > np.fmin.reduceat(values, starts)
    n_days = len(np.unique(days[starts][busy.any(axis=1)]))
    several = np.add.reduceat(~np.isnan(values), starts, dtype=np.int32)[busy]
    return n_days >= min(_LEAST_BUSY_DAYS, len(np.unique(days))) or bool((several > 3).any())


def _sessions(moments: Days) -> Days:
    """Cut the days at the hour that splits the fewest sessions, and at midnight if in doubt."""
    hours = np.unique(moments.astype("datetime64[h]"))
    shifts = np.array(sorted(range(-12, 13), key=abs), "timedelta64[h]")
    counts = np.array([len(np.unique((hours + it).astype("datetime64[D]"))) for it in shifts])
    best = counts.argmin() if counts.min() < 0.98 * counts[0] - 1 else 0
    return np.asarray((moments + shifts[best]).astype("datetime64[D]"))


def _zone_shifts(days: Days, seconds: np.ndarray, in_utc: bool) -> np.ndarray:
    """The days to add. Midnight in Tokyo is 15:00 UTC, so its week runs Sunday to Thursday."""
    shifts = np.zeros(len(days), int)
    stamps = pd.unique(days.astype(int) * 24 * _HOUR + seconds)
    dates, times = np.divmod(stamps[stamps % 900 == 0], 24 * _HOUR)
    dates, present = dates.astype("datetime64[D]"), set(times.tolist())
    hours = {time / _HOUR for time in present}
    # Earlier ones may as well be the close of a market that works on Sundays.
    earliest = (11 if {11, 12} <= hours else 13) if in_utc else 18
    for time in present:
        step = 1 if time >= earliest * _HOUR else -1
        # Summer time moves a midnight by an hour.
        near, own = np.unique(dates[np.abs(times - time) <= _HOUR]), dates[times == time]
        is_summer = time >= 22 * _HOUR and 23 in hours and bool({0, 22} & hours)
        if (
            _fits_better(near, step, is_summer)
            or (len(own) >= _LEAST_ALONE and _fits_better(np.sort(own), step, is_summer))
        ) and (step > 0 or time < 11 * _HOUR):
            shifts[seconds == time] = step
    return shifts


def _fits_better(days: Days, step: int, if_equal: bool) -> bool:
    if len(days) < _LEAST_DAYS or (step < 0 and np.median(np.diff(days).astype(int)) > 1):
        return False
    moved, written = _oddness(days + np.timedelta64(step, "D")), _oddness(days)
    return moved < written or (moved == written and if_equal)


def _oddness(days: Days) -> int:
    """The first of the usual calendars that the days fit."""
    dates = pd.DatetimeIndex(days)
    calendars = (
        dates.day_of_week < 5,
        dates.is_month_start,
        dates.is_month_end,
        ~dates.day_of_week.isin([4, 5]),
        dates.day_of_week < 6,
    )
    return next((rank for rank, fits in enumerate(calendars) if fits.mean() > 0.98), len(calendars))
