"""Variance that follows the latest shocks and reverts to its mean: GARCH(1,1).

A few hundred periods hardly tell one set of constants from the next, so the best set jumps about
from month to month. The sets of a small grid are averaged instead, each by its likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg.lapack import dtbtrs

from lrpd_core.arrays import Floats
from lrpd_core.estimators.forecast import hyperparameters as hyper

_REACTIONS = (0.05, 0.1, 0.16, 0.24)
_PERSISTENCES = (0.85, 0.92, 0.96, 0.98)
_ASYMMETRIES = (0.0, 0.5, 1.0)  # At 1 only falls count, after Glosten, Jagannathan and Runkle.
_LEVEL_HALF_LIFE = 100  # Of the mean that the variance reverts to.
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Variances:
    """path: each period's variance, as expected just before it, with constants fitted to all.

    ahead: the mean variance of one period, over the horizon that follows the last.
    reaction, persistence, asymmetry: the mean constants.
    """

    path: Floats
    ahead: float
    reaction: float
    persistence: float
    asymmetry: float


def garch(
    returns: Floats,
    horizon: int = 1,
    asymmetries: Sequence[float] = _ASYMMETRIES,
    reactions: Sequence[float] = _REACTIONS,
) -> Variances:
    """Of centred returns, oldest first. NaN is an average shock."""
    seen, weights = ~np.isnan(returns), decay(len(returns), _LEVEL_HALF_LIFE)
    returns, weights = np.nan_to_num(returns), weights / (weights @ seen + _TINY)
    level = weights @ returns**2 + _TINY
    shocks = returns[:, None] ** 2 * (1 - np.outer(np.sign(returns), asymmetries))
    surprises = seen[:, None] * (shocks / (weights @ shocks + _TINY) - 1)
    pairs = product(reactions, _PERSISTENCES)
    paths = np.hstack([1 + a * fading_sums(surprises, kept - a) for a, kept in pairs])
    grid = np.array([*product(reactions, _PERSISTENCES, asymmetries)])
    likelihoods = -(seen @ np.log(paths[:-1]) + returns**2 / level @ (1 / paths[:-1])) / 2
    shares = np.exp(likelihoods - likelihoods.max())
    shares /= shares.sum()
    kept = grid[:, 1]
    ahead = 1 + (paths[-1] - 1) * (1 - kept**horizon) / (1 - kept) / horizon
    return Variances(level * (paths[:-1] @ shares), level * (ahead @ shares), *shares @ grid)


def decay(n_periods: int, half_life: float) -> Floats:
    """Weights that sum to one, the newest last."""
    weights = 0.5 ** np.minimum(np.arange(n_periods)[::-1] / half_life, 50)
    return weights / float(weights.sum())


def phased_decay(n_periods: int, half_life: float) -> Floats:
    """The same, but new periods gain their weight gradually, so that estimates move smoothly."""
    rise = min(hyper.PHASE_IN * half_life, hyper.LONGEST_PHASE_IN * n_periods)
    weights = decay(n_periods, half_life) * (1 - 0.5 ** (np.arange(n_periods, 0, -1) / rise))
    return weights / float(weights.sum())


def fading_sums(values: Floats, kept: float) -> Floats:
    """s[0] = 0 and s[t + 1] = kept s[t] + values[t]. scipy.signal is slow to import."""
    bands = np.full((2, len(values) + 1), -kept, order="F")
    sums = np.zeros((len(values) + 1, *values.shape[1:]), order="F")
    sums[1:] = values
    solved: Floats = dtbtrs(bands, sums, uplo="L", diag="U", overwrite_b=True)[0]
    return solved.reshape(sums.shape)
