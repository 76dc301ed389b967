"""Coarser returns from finer ones."""

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.dates.spacing import Spacing

PERIODS = {"weekly": "W-FRI", "monthly": "M", "quarterly": "Q", "yearly": "Y"}


def periods_of(dates: pd.DatetimeIndex, frequency: str) -> pd.PeriodIndex:
    return dates.to_period(PERIODS[frequency])


def period_ends(periods: pd.PeriodIndex) -> np.ndarray:
    """The position of each period's last row."""
    return np.flatnonzero(np.append(periods[1:] != periods[:-1], True))


def closing_prices(prices: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Each period's last price. An asset's own holiday may put it two rows before the end."""
    starts = np.append(0, ends[:-1] + 1)
    closes: np.ndarray = prices[ends]
    for back in (1, 2):
        closes = np.where(np.isnan(closes), prices[np.maximum(ends - back, starts)], closes)
    return closes


def compound(returns: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Each period's return, unknown if any of its parts is."""
    return np.asarray(np.multiply.reduceat(1 + returns, np.append(0, ends[:-1] + 1)) - 1)


def of_known(values: Floats, ends: np.ndarray, holds_prices: bool) -> Floats:
    """Each period's last price, or its return, for series that aren't due on every row."""
    seen = np.logical_or.reduceat(~np.isnan(values), np.append(0, ends[:-1] + 1))
    if holds_prices:
        return np.where(seen, carried_forward(values)[ends], np.nan)
    return np.where(seen, compound(np.where(np.isnan(values), 0, values), ends), np.nan)


def carried_forward(values: Floats) -> Floats:
    return pd.DataFrame(values).ffill().to_numpy()


def misses_part(first: pd.Timestamp, last: pd.Timestamp, native: Spacing) -> bool:
    """Whether the days from `first` to `last` are more than a holiday or one step of the data."""
    if native.name == "monthly":
        return first + pd.offsets.MonthBegin(0) + pd.offsets.MonthEnd(0) <= last
    if native.days > 1:
        return (last - first).days + 1 >= native.days
    return len(pd.bdate_range(first, last)) > 1
