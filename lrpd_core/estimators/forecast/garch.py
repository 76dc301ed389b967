"""Variance that follows the latest shocks and reverts to its mean: GARCH(1,1), a column a series.

A few hundred periods hardly tell one set of constants from the next, so the best set jumps about
from month to month. The sets of a small grid are averaged instead, each by its likelihood.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg.lapack import dtbtrs

from lrpd_core.arrays import Floats

_REACTIONS = (0.05, 0.1, 0.16, 0.24)
_PERSISTENCES = (0.85, 0.92, 0.96, 0.98)
_ASYMMETRIES = (0.0, 0.5, 1.0)  # At 1 only falls count, after Glosten, Jagannathan and Runkle.
_LEVEL_HALF_LIFE = 100  # Of the mean that the variance reverts to.
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Variances:
    """path: each period's variance, as expected just before it, with constants fitted to all.

    ahead: the mean variance of one period, over the horizon that follows the last.
    """

    path: Floats
    ahead: Floats


def garch(returns: Floats, horizon: int = 1) -> Variances:
    """Of centred returns, oldest first: one series, or a column each. NaN is an average shock."""
    squares = returns**2
    shocks = [squares * (1 - asymmetry * np.sign(returns)) for asymmetry in _ASYMMETRIES]
    return _averaged(squares, shocks, horizon)


def garch_of_squares(squares: Floats, horizon: int = 1) -> Variances:
    """Of a measure of each period's variance that has no sign, such as a mean of squares."""
    return _averaged(squares, [squares], horizon)


def decay(n_periods: int, half_life: float) -> Floats:
    """Weights that sum to one, the newest last."""
    weights = 0.5 ** np.minimum(np.arange(n_periods)[::-1] / half_life, 50)
    return weights / float(weights.sum())


def _averaged(squares: Floats, shocks: list[Floats], horizon: int) -> Variances:
    seen, weights = ~np.isnan(squares), decay(len(squares), _LEVEL_HALF_LIFE)

    def level_of(values: Floats) -> Floats:
        return np.asarray(weights @ np.nan_to_num(values) / (weights @ seen + _TINY) + _TINY)

    level = level_of(squares)
    relative = np.nan_to_num(squares) / level
    surprises = [np.nan_to_num(shock / level_of(shock) - 1) for shock in shocks]
    mean, evidence = np.zeros((len(squares) + 1, *level.shape)), np.full(level.shape, -np.inf)
    for surprise, reaction, persistence in product(surprises, _REACTIONS, _PERSISTENCES):
        path = 1 + reaction * fading_sums(surprise, persistence - reaction)
        likelihood = -(seen * np.log(path[:-1]) + relative / path[:-1]).sum(axis=0) / 2
        path[-1] = 1 + (path[-1] - 1) * (1 - persistence**horizon) / (1 - persistence) / horizon
        evidence = np.logaddexp(evidence, likelihood)
        mean += np.exp(likelihood - evidence) * (path - mean)
    return Variances(level * mean[:-1], level * mean[-1])


def fading_sums(values: Floats, kept: float) -> Floats:
    """s[0] = 0 and s[t + 1] = kept s[t] + values[t]. scipy.signal is slow to import."""
    bands = np.full((2, len(values) + 1), -kept)
    padded = np.concatenate([np.zeros_like(values[:1]), values])
    sums: Floats = dtbtrs(bands, padded.reshape(len(padded), -1), uplo="L", diag="U")[0]
    return sums.reshape(padded.shape)
