"""When to estimate, and on which assets. Neither looks at what happens next."""

from datetime import date
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, whole_number
from lrpd_core.data.validation import dates_in
from lrpd_core.errors import InputError
from lrpd_core.estimators.forecast.estimator import periods_a_month
from lrpd_core.evaluation.optimism import LEAST_PERIODS

LEAST_HELD = 12
_IDLE_SHARE = 0.1


def default_lengths(n_periods: int, periods_per_year: float) -> tuple[int, int]:
    """(window, hold): two years or 60 periods, but half the history at most, and a month."""
    window = min(max(round(2 * periods_per_year), 60), n_periods // 2)
    return max(window, LEAST_PERIODS), periods_a_month(periods_per_year)


def rebalancing_rows(index: pd.Index, window: int, hold: int, start: Any) -> range:
    """The first row of each holding period. Periods too few for a last one are left over."""
    whole_number(window, "The window", LEAST_PERIODS)
    whole_number(hold, "The holding period", 1)
    first = window if start is None else _row_of(index, start)
    if first < window < len(index):
        raise InputError(
            f"Only {first:,} periods come before {label(start)}, and the window takes "
            f"{window:,}. Start on {label(index[window])} or later, or shorten the window."
        )
    rows = range(max(first, window), len(index) - hold + 1, hold)
    needed = hold * max(2, -(-LEAST_HELD // hold))
    if len(rows) * hold < needed:
        raise InputError(
            f"The history is too short: a backtest needs {window:,} periods to estimate from and "
            f"{needed:,} to hold, and has {max(len(index) - rows.start, 0):,} to hold. Load a "
            "longer history, start earlier, or shorten the window or the holding period."
        )
    return rows


def _row_of(index: pd.Index, start: Any) -> int:
    try:
        if isinstance(index, pd.DatetimeIndex):
            # 20240131 is a date here as it is in the returns' index.
            written = dates_in(pd.Index([start])) if isinstance(start, Integral) else None
            start = pd.Timestamp(start) if written is None else written[0]
            start = start if start.tz else start.tz_localize(index.tz)
        return int(index.searchsorted(start))
    except (TypeError, ValueError):
        raise InputError(
            f"Can't start at {start!r}. Give a label like the returns' own: {label(index[-1])}."
        ) from None


def label(period: Any) -> str:
    return f"{period:%Y-%m-%d}" if isinstance(period, date) else str(period)


def universe(past: Floats) -> Indices:
    """Assets that were listed throughout the window, trade at its end and are seldom idle."""
    past = past[np.nan_to_num(past).any(axis=1)]  # On the other days the market was shut.
    if len(past) < 2:
        return np.empty(0, np.intp)
    seen = ~np.isnan(past)
    listed = seen[0] & seen[-1]
    if not listed.any():
        return np.empty(0, np.intp)
    moves = np.nan_to_num(past)
    idle = (moves == 0).mean(axis=0)
    # Where most prices are often still, as among small caps, the limit rises with them.
    limit = max(_IDLE_SHARE, 2 * float(np.median(idle[listed])))
    return np.flatnonzero(listed & (idle < limit) & (np.ptp(moves, axis=0) > 0))
