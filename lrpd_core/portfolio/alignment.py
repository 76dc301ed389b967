"""Tables of returns on different calendars, compounded over the same intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from lrpd_core.data.timing.resampling import PERIODS
from lrpd_core.dates.spacing import Spacing, spacing_of

_LONGEST_CLOSURE = pd.Timedelta(days=4)


@dataclass(frozen=True, eq=False)
class Intervals:
    """Simple returns, each from the date of the row before. So the first row is NaN."""

    returns: pd.DataFrame
    spacing: Spacing

    @classmethod
    def of(cls, returns: pd.DataFrame, starts: pd.Index | None = None) -> "Intervals":
        """`starts` has the date from which each row runs. By default that is the row before's."""
        ends = pd.DatetimeIndex(returns.index).normalize()
        daily: pd.DataFrame = _compounded(returns, ends)
        if starts is not None:
            daily = daily.reindex(daily.index.union(pd.DatetimeIndex(starts).dropna().normalize()))
        daily.iloc[0] = np.nan
        return cls(daily, spacing_of(pd.DatetimeIndex(ends.unique())))

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.returns.index)

    @property
    def is_daily(self) -> bool:
        return self.spacing.days < 3

    def redated(self, dates: pd.Index) -> "Intervals":
        return replace(self, returns=_compounded(self.returns, dates))

    def without_skips(self, other: "Intervals") -> "Intervals":
        """After a missing row, returns don't say whether the next one makes up for it."""
        if self.is_daily and other.is_daily:
            skips = np.diff(other.dates.searchsorted(self.dates, "right"), prepend=0) > 1
        else:
            days = self.dates.to_series().diff().dt.days.to_numpy()
            skips = days > max(1.5 * self.spacing.days, 5)
        return replace(self, returns=self.returns.mask(pd.Series(skips, self.dates), axis=0))

    def without_fills(self) -> "Intervals":
        """A row of unchanged prices was filled in, so the next return spans both days."""
        return replace(self, returns=self.returns[~(self.returns == 0).all(axis=1)])

    def readings(self) -> list["Intervals"]:
        """The likelier first. Vendors date a week by its Monday and a month by its first day."""
        if period := PERIODS.get(self.spacing.name):
            early = (
                (self.dates.day_of_week + 1) % 7 <= 1 if period == "W-FRI" else self.dates.day <= 4
            )
            if early.mean() > 0.6:
                return [self.redated(self.dates.to_period(period).end_time.normalize()), self]
        return [self]


def aligned(tables: Sequence[Intervals]) -> list[pd.DataFrame]:
    """Between the dates that all have. A return is NaN unless all of its interval is known."""
    calendar = next((it.dates for it in tables if it.is_daily), None)
    tables = [it if it.is_daily else it.redated(_last_closes(it.dates, calendar)) for it in tables]
    shared = reduce(pd.Index.intersection, (it.dates for it in tables))
    ends = pd.Series(shared, shared)
    return [_compounded(it.returns, ends.reindex(it.dates).bfill()).iloc[1:] for it in tables]


def _last_closes(dates: pd.DatetimeIndex, calendar: pd.DatetimeIndex | None) -> pd.Index:
    """A week or month that ends on a weekend or a holiday closes on the trading day before."""
    weekdays = dates - pd.to_timedelta(np.maximum(dates.day_of_week - 4, 0), "D")
    if calendar is None:
        return weekdays
    closes = calendar[(calendar.searchsorted(dates, "right") - 1).clip(0)]
    is_known = (dates - closes <= _LONGEST_CLOSURE) & (closes <= dates)
    return closes.where(is_known & (weekdays <= calendar[-1]), dates)


def _compounded(returns: pd.DataFrame, ends: "pd.Index | pd.Series[pd.Timestamp]") -> pd.DataFrame:
    groups = pd.DatetimeIndex(ends)
    return ((1 + returns).groupby(groups).prod() - 1).where(returns.notna().groupby(groups).all())
