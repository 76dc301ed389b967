"""Measures of how columns of numbers move, which tell what they are. NaN is unknown."""

import numpy as np

from lrpd_core.arrays import Floats

_EARLY_ROWS = 20
_COLUMNS = 12
_LEAST_PAIRS = 20
# A step enters a rolling window and leaves it again, so that they correlate by -0.5.
_ROLLS, _FAINTLY_ROLLS, _SURE = -0.3, -0.15, 4.2


def mean(values: Floats) -> Floats:
    """Down each column, of the known values, and NaN without a warning where there are none."""
    counts = (~np.isnan(values)).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan))


def median(values: Floats) -> Floats:
    """As `mean`, and the lower of two middle values."""
    ordered = np.sort(np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)]), axis=0)
    middle = np.maximum((~np.isnan(values)).sum(axis=0, keepdims=True) - 1, 0) // 2
    return np.asarray(np.take_along_axis(ordered, middle, axis=0)[0])


def roughness_of(values: Floats, least: int = 20) -> Floats:
    """By column: near 1 for independent draws, as returns are, and near 0 for levels, which wander.

    NaN for a column that is too short to tell, or constant.
    """
    variances = mean((values - mean(values)) ** 2)
    telling = ((~np.isnan(values)).sum(axis=0) >= least) & (variances > 0)
    return mean(np.diff(values, axis=0) ** 2) / np.where(telling, 2 * variances, np.nan)


@np.errstate(all="ignore")
def move_alike(first: Floats, second: Floats, are_prices: bool) -> bool:
    """Whether two series have the same returns where both are known, but for a few or rounding."""
    pair = np.column_stack([first, second])
    pair = pair[(pair > (0 if are_prices else -np.inf)).all(axis=1)]
    if are_prices and len(pair) == 1:  # No return to go by, but adjustments are small.
        return bool(np.ptp(np.log(pair)) < 0.1)
    returns = np.diff(np.log(pair), axis=0) if are_prices else pair
    gaps = np.abs(returns[:, 0] - returns[:, 1])
    return bool(len(gaps) and (gaps <= 0.1 * np.abs(returns).mean()).mean() > 0.75)


def packed(values: Floats) -> Floats:
    """Each column's known values, moved to the top."""
    if not np.isnan(values).any():
        return values
    return np.take_along_axis(values, np.argsort(np.isnan(values), axis=0, kind="stable"), axis=0)


def early_steps(values: Floats) -> Floats:
    """A cumulative return is still small at first, so its first steps are about the returns."""
    return np.diff(packed(values)[: 2 * _EARLY_ROWS + 1], axis=0)


def steps_from_zero(values: Floats) -> Floats:
    """How many of its early steps each column starts away from zero. A price starts far away."""
    top = packed(values)[: _EARLY_ROWS // 2 + 1]
    steps = np.abs(np.diff(top, axis=0))
    sizes = mean(steps)
    return np.asarray(np.abs(top[0]) / np.where(sizes > 0, sizes, np.nan))


def unevenness(levels: Floats, scales: Floats) -> float:
    """How badly the steps of `levels` fit sizes in proportion to `scales`, per step.

    It is the negative log-likelihood of Laplace steps, up to a constant.
    """
    if (scales <= 0).any():
        return np.inf
    steps = np.abs(np.diff(levels, axis=0)) / scales[:-1]
    sizes, logs = mean(steps), mean(np.where(np.isnan(steps), np.nan, np.log(scales[:-1])))
    return float(mean(np.log(np.where(sizes > 0, sizes, np.nan)) + logs))


def rolling_window(values: Floats) -> int | None:
    """The rows that each value spans, if the values are returns over a rolling window."""
    if len(values) < _LEAST_PAIRS + 4:
        return None
    values = values[:, :: 1 + values.shape[1] // _COLUMNS]
    steps = _steps(values)
    sizes = np.abs(steps[np.isfinite(np.diff(values, axis=0))])
    # Returns that are repeated, or come from interpolated prices, take a step only now and then.
    if not len(sizes) or (sizes < 0.05).mean() > 0.4:
        return None
    length = 1 << (2 * len(steps) - 1).bit_length()
    power = (np.abs(np.fft.rfft(steps, length, axis=0)) ** 2).sum(axis=1)
    window = 1 + int(np.fft.irfft(power, length)[1 : len(steps) - _LEAST_PAIRS].argmin())
    products = (steps[window:] * steps[:-window]).sum(axis=1)
    is_sure = products.sum() < -_SURE * np.sqrt((products**2).sum())
    rolls = window > 1 and is_sure and np.median(_autocorrelations(steps, window)) < _ROLLS
    return window if rolls else None


def all_roll(values: Floats, window: int) -> bool:
    return bool((_autocorrelations(_steps(values), window) < _FAINTLY_ROLLS).all())


def may_roll(values: Floats, window: int) -> bool:
    """For a history that is too short to be sure of."""
    if not 1 < window < len(values) - 10:
        return False
    return bool(np.median(_autocorrelations(_steps(values), window)) < _ROLLS)


def _steps(values: Floats) -> Floats:
    """Of one size and clipped, and zero where unknown."""
    steps = np.diff(values.clip(-1e100, 1e100), axis=0)
    sizes = mean(np.abs(steps))
    steps[np.isnan(steps)] = 0
    return np.asarray((steps / np.where(sizes > 0, sizes, 1)).clip(-4, 4))


def _autocorrelations(steps: Floats, lag: int) -> Floats:
    """The steps' autocorrelation, for the columns that are long enough to have one."""
    later, earlier = steps[lag:], steps[:-lag]
    both = (later != 0) & (earlier != 0)
    scales = np.sqrt((later**2 * both).sum(axis=0) * (earlier**2 * both).sum(axis=0))
    telling = both.sum(axis=0) >= _LEAST_PAIRS // 2
    found = (later * earlier).sum(axis=0)[telling] / scales[telling]
    return found if len(found) else np.zeros(1)
