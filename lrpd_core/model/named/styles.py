"""Styles from returns alone, for many dates at once. Arrays are dates × assets."""

import numpy as np

from lrpd_core.arrays import Floats, Mask

BETA, MOMENTUM, VOLATILITY = "Beta", "Momentum", "Residual volatility"
REVERSAL, SIZE = "Short-term reversal", "Size"
FROM_RETURNS = (BETA, MOMENTUM, VOLATILITY, REVERSAL)
EXPLAINED = "The market's share of the variance"
_WINSOR = 3.0
_QUARTILES_APART = 1.349  # In standard deviations of a normal variable.


def year_of(periods_per_year: float) -> int:
    """The periods behind a style: a year, but enough of them for a regression."""
    return max(round(periods_per_year), 24)


def recent_variances(returns: Floats, length: int) -> Floats:
    """Sums of squares before each row. With them as weights, stocks give betas nearer those to an
    index by market value than equal weights do. A wrong price counts as a large move."""
    sums = np.cumsum(np.nan_to_num(returns).clip(-0.2, 0.2) ** 2, axis=0)
    before: Floats = np.vstack([np.zeros((length + 1, returns.shape[1])), sums])
    return before[length:-1] - before[: len(returns)] + 1e-8


def raw_styles(
    returns: Floats, market: Floats, periods_per_year: float, dates: int
) -> dict[str, Floats]:
    """At the close of the last `dates` rows, and NaN where an asset's history is too short."""
    known = ~np.isnan(returns)
    own, index = np.where(known, returns, 0), known * market[:, None]
    window, year = year_of(periods_per_year), max(round(periods_per_year), 2)
    month = max(round(periods_per_year / 12), 1)

    def trailing(values: Floats | Mask, length: int) -> Floats:
        first = max(len(values) - dates + 1 - length, 0)
        sums = values[first : len(values) - dates + 1].sum(axis=0, dtype=np.float64)[None]
        entering = np.arange(len(values) - dates + 1, len(values))
        leaving = values[(entering - length).clip(0)] * (entering >= length)[:, None]
        steps = np.subtract(values[entering], leaving, dtype=np.float64)
        return np.cumsum(np.vstack([sums, steps]), axis=0)

    count = trailing(known, window)
    count[count < max(window // 4, 12)] = np.nan
    own_mean, index_mean = trailing(own, window) / count, trailing(index, window) / count
    covariance = trailing(own * index, window) / count - own_mean * index_mean
    variance = trailing(index * index, window) / count - index_mean**2
    beta = covariance / np.where(variance > 0, variance, np.nan)
    total = trailing(own * own, window) / count - own_mean**2
    growth = np.log1p(own.clip(-0.999))
    recent = trailing(growth, month)
    return {
        BETA: beta,
        MOMENTUM: np.where(
            trailing(known, year) > year / 2, trailing(growth, year) - recent, np.nan
        ),
        VOLATILITY: np.sqrt((total - beta * covariance).clip(0)),
        EXPLAINED: beta * covariance / total.clip(1e-300),
        REVERSAL: np.where(trailing(known, month) > month / 2, -recent, np.nan),
    }


def standardised(raw: Floats, weights: Floats) -> Floats:
    """Winsorised scores with a weighted mean of 0 and a deviation of 1. What is unknown gets 0.

    Only assets with a weight set the scale. The limits come from the quartiles, which no outlier
    moves.
    """
    counts = (weights > 0) & ~np.isnan(raw)
    number = counts.sum(axis=1, keepdims=True)
    ordered = np.sort(np.where(counts, raw, np.nan), axis=1)
    places = np.rint((number - 1).clip(0) * np.array([0.25, 0.5, 0.75])).astype(int)
    low, middle, high = np.take_along_axis(ordered, places, axis=1).T[:, :, None]
    reach = np.where(high > low, _WINSOR * (high - low) / _QUARTILES_APART, np.inf)
    clipped = raw.clip(middle - reach, middle + reach) - middle
    inside, weights = np.where(counts, clipped, 0), weights * counts
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = (inside * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        plain, square = ((it.sum(axis=1, keepdims=True) / number) for it in (inside, inside**2))
        scores = (clipped - mean) / np.sqrt(square - plain**2)
    return np.where(np.isfinite(scores), scores, 0)
