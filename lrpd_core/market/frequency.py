"""How far apart the dates are, and coarser returns from finer ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.market.options import Frequency


@dataclass(frozen=True)
class Spacing:
    name: str
    days: float  # From one date to the next, typically.
    per_year: float
    min_observations: int


SPACINGS = {
    spacing.name: spacing
    for spacing in (
        Spacing("daily", 1, 252, 60),
        Spacing("weekly", 7, 52, 26),
        Spacing("monthly", 30.4, 12, 18),
        Spacing("quarterly", 91.3, 4, 12),
        Spacing("yearly", 365.25, 1, 8),
    )
}


def day_gaps(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.diff(dates.to_numpy().astype("datetime64[D]")).astype(int)


def spacing_of(dates: pd.DatetimeIndex) -> Spacing:
    """The spacing of sorted, distinct dates."""
    gaps = day_gaps(dates)
    if not len(gaps) or np.median(gaps) <= (1 if len(gaps) > 8 else 4):
        every_day = len(gaps) >= 13 and (dates.day_of_week >= 5).mean() > 0.22
        return Spacing("daily", 1, 365, 60) if every_day else SPACINGS["daily"]
    typical = float(np.median(gaps))
    for spacing in SPACINGS.values():
        if abs(typical / spacing.days - 1) <= 0.2:
            return spacing
    mean = float(gaps[gaps <= 5 * typical].mean())
    return Spacing("irregular", mean, round(365.25 / mean, 2), 18)


def periods_of(dates: pd.DatetimeIndex, frequency: Frequency) -> pd.PeriodIndex:
    return dates.to_period("W-FRI" if frequency == Frequency.WEEKLY else "M")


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


def misses_part(first: pd.Timestamp, last: pd.Timestamp, native: Spacing) -> bool:
    """Whether the days from `first` to `last` are more than a holiday or one step of the data."""
    if native.days > 1:
        return (last - first).days + 1 >= native.days
    return len(pd.bdate_range(first, last)) > 1
