"""How far apart the dates are."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

LONGEST_CLOSURE = 14  # Days for which a market may be shut.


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
    """The spacing of sorted, distinct dates, which may have times of day."""
    gaps = day_gaps(dates)
    if len(gaps) and (gaps == 0).mean() > 0.4:
        days = dates[np.append(True, gaps > 0)]
        bars = dates.nunique() / len(days)
        daily = spacing_of(days)
        return daily if bars < 1.5 else Spacing("intraday", 1 / bars, daily.per_year * bars, 60)
    if not len(gaps) or np.median(gaps) <= (1 if len(gaps) > 8 else 4):
        return replace(SPACINGS["daily"], per_year=_days_a_year(dates, gaps))
    typical = float(np.median(gaps))
    usual = gaps[np.abs(gaps / typical - 1) < 0.5]
    # Every fourth trading day is about weekly too, yet comes 63 times a year.
    length, slack = (usual.mean(), 0.06) if len(usual) > 8 else (typical, 0.2)
    for spacing in SPACINGS.values():
        if abs(length / spacing.days - 1) <= slack:
            return spacing
    mean = float(gaps[gaps <= 5 * typical].mean())
    return Spacing("irregular", mean, round(365.25 / mean, 2), 18)


def _days_a_year(dates: pd.DatetimeIndex, gaps: np.ndarray) -> float:
    """252 for any week of five days, 365 for seven, and for others as many as there are."""
    if len(dates) < 14:
        return 252
    counts = np.sort(np.bincount(dates.day_of_week, minlength=7))
    full = counts[-4]
    working = (counts > max(0.1 * full, full > 2)).sum()
    # In a few weeks, holidays alone can empty a weekday.
    if (working == 5 and counts[2] > 0.5 * full - 1) or (
        working <= 5 and full < 4 + 4 * bool(counts[2])
    ):
        return 252
    if counts[0] > 0.8 * full - 1 and working == 7:
        return 365
    return round(365.25 / float(gaps[gaps <= LONGEST_CLOSURE].mean()))
