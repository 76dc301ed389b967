"""Moves so large, and so much one asset's own, that they say nothing of any other asset.

Most are faults, such as a split or a switch between pence and pounds. Left in, one would set its
asset's scale, pass for a move of the factors, and raise the jumps expected of every asset.
"""

import numpy as np

from lrpd_core.arrays import Floats, Indices, Mask, row_dots
from lrpd_core.estimators.forecast import hyperparameters as hyper
from lrpd_core.estimators.forecast.garch import decay
from lrpd_core.model.specific import Specific

# Of the size of a standard normal variable.
_MEDIAN, _NINTH_DECILE = 0.674, 1.645
_LARGE = 1.4  # The ratio of two prices from which the data's checks look for a split.
_LARGEST_DECIMAL_SCALE = 0.12  # Beyond it, the returns may be in percent.
_NEARLY = 0.8  # Beside an outlier this much is one too, lest two share classes be parted.
_AT_ONCE = 256


def set_outliers_apart(returns: Floats) -> tuple[Floats, Floats]:
    """The returns with a likely one in each outlier's place, and the outliers, weighted.

    Those have a row an asset, and a column for each period that has any.
    """
    centres = _quantile(returns, 0.5)
    moves = returns - centres
    sizes = np.abs(moves)
    scales = _quantile(sizes, 0.9) / _NINTH_DECILE
    sizes /= np.where(scales > 0, scales, np.inf)
    turbulence = np.fmax(_quantile(sizes.T, 0.5) / _MEDIAN, 1)
    sizes /= turbulence[:, None]
    is_large = (moves > _LARGE - 1) | (moves < 1 / _LARGE - 1)
    like_a_split = is_large & (scales < _LARGEST_DECIMAL_SCALE)
    sizes /= np.where(like_a_split, hyper.SPLIT, hyper.OUTLIER)
    periods = np.asarray((sizes > 1).any(axis=1))
    outliers: Mask = (sizes > _NEARLY) & periods[:, None]
    weights = decay(len(returns), hyper.HALF_LIFE)
    apart = np.where(outliers, moves, 0)[periods].T * np.sqrt(weights[periods])
    apart /= np.sqrt(weights @ ~np.isnan(returns))[:, None]
    if not periods.any():
        return returns, apart
    usual = np.where(outliers | np.isnan(moves), 0, moves)
    implied = _implied(usual, np.flatnonzero(outliers.any(axis=0)))
    return np.where(outliers, np.add(centres, implied), returns), apart


def _implied(moves: Floats, assets: Indices) -> Floats:
    """These assets' moves, by regression on the one most like each. A close pair so stays close."""
    implied, squares = np.zeros_like(moves), row_dots(moves.T, moves.T).clip(1e-300)
    for part in np.array_split(assets, 1 + len(assets) // _AT_ONCE):
        slopes, rows = moves[:, part].T @ moves / squares, np.arange(len(part))
        slopes[rows, part] = 0
        closest = (slopes**2 * squares).argmax(axis=1)
        implied[:, part] = slopes[rows, closest] * moves[:, closest]
    return implied


def with_outliers(specific: Specific, outliers: Floats, heads: Indices) -> Specific:
    """An asset keeps as much of an outlier as of any jump, and shares it only with its family."""
    added = Specific(specific.layout, specific.layout.of_product(outliers))
    for members, block in added.blocks():
        block *= heads[members, None] == heads[members]
    return Specific(specific.layout, specific.values + (1 - hyper.POOLED_JUMPS) * added.values)


def _quantile(values: Floats, share: float) -> Floats:
    """The lower one, of each column's known values. `np.nanquantile` takes a column at a time."""
    places = (share * ((~np.isnan(values)).sum(axis=0) - 1)).astype(np.intp)
    columns = values.T.astype(np.float32, order="C")  # Twice as quick to sort.
    columns.sort()
    return np.asarray(columns[np.arange(len(columns)), places], np.float64)
