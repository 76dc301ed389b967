"""Returns standardised, winsorised so that no day or jump dominates, and weighted."""

from dataclasses import dataclass

import numpy as np

from lrpd_core.arrays import Floats, Mask
from lrpd_core.estimators.forecast import hyperparameters as hyper
from lrpd_core.estimators.forecast.garch import decay
from lrpd_core.estimators.missing import complete
from lrpd_core.model.settings import EXPORT_FLOOR
from lrpd_core.solvers.engine.returns_operator import ReturnsOperator

# A day's turbulence is judged as if this many more assets had moved as usual, as Student's t does.
CALM_ASSETS = 4
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Standardised:
    """Centred returns in `units`, in which the winsorised ones have a weighted variance of one.

    Gaps hold what the other assets imply, and `unseen_variance` what they can't.
    `spreads` marks the columns that are a linked asset's spread, and no asset.
    """

    actual: Floats
    winsorised: Floats
    unseen_variance: Floats
    seen: Mask
    turbulence: Floats
    units: Floats
    weights: Floats
    recent_weights: Floats
    factor_weights: Floats
    trends: Floats
    past_variances: Floats
    spreads: Mask

    @property
    def effective_periods(self) -> float:
        return 1 / float(self.weights @ self.weights)

    @property
    def crowding(self) -> float:
        """Assets a period, up to one. The fewer, the more of what they show can be believed."""
        return min(len(self.units) / self.effective_periods, 1)

    @property
    def floor(self) -> float:
        """The least share of a variance that is specific."""
        return EXPORT_FLOOR * self.crowding

    def correlation(self, among: Mask | slice = _ALL) -> ReturnsOperator:
        root = np.sqrt(self.weights)[:, None] * self.winsorised[:, among]
        return ReturnsOperator(root, self.unseen_variance[among], None)

    def mean_where_seen(self, values: Floats, weights: Floats) -> Floats:
        return weights @ (values * self.seen) / (weights @ self.seen)


def standardise(returns: Floats, spreads: Mask) -> Standardised:
    n_periods = len(returns)
    seen = ~np.isnan(returns)
    deviations = np.nanstd(returns, axis=0)
    actual = (returns - np.nanmean(returns, axis=0)) / deviations
    squares = (np.nansum(actual**2, axis=1) + CALM_ASSETS) / (seen.sum(axis=1) + CALM_ASSETS)
    turbulence = squares[:, None] ** (hyper.DAMPING / 2)
    winsorised = actual / turbulence
    limits = hyper.CLIP * np.nanstd(winsorised, axis=0)
    root, extra_variance = complete(winsorised.clip(-limits, limits))
    winsorised = root * np.sqrt(n_periods - 1)
    actual = np.where(seen, actual, winsorised * turbulence)

    weights = decay(n_periods, hyper.HALF_LIFE)
    recent = weights + hyper.RECENT_SHARE * (decay(n_periods, hyper.RECENT_HALF_LIFE) - weights)
    latest = decay(n_periods, hyper.LATEST_HALF_LIFE)
    unseen = extra_variance * (weights @ ~seen) / (~seen).mean(axis=0).clip(1 / n_periods)
    scales = np.sqrt(weights @ winsorised**2 + unseen)
    return Standardised(
        actual / scales,
        winsorised / scales,
        unseen / scales**2,
        seen,
        turbulence,
        deviations * scales,
        weights,
        recent,
        recent + hyper.LATEST_SHARE * (latest - recent),
        _trends(returns / deviations) / scales,
        deviations**2,
        spreads,
    )


def _trends(scores: Floats) -> Floats:
    """Each asset's trailing mean return, in standard errors."""
    weights = decay(len(scores), min(len(scores) / 4, hyper.HALF_LIFE))
    means = weights @ np.nan_to_num(scores).clip(-hyper.CLIP, hyper.CLIP)
    trends: Floats = (means / np.linalg.norm(weights)).clip(-hyper.CLIP, hyper.CLIP)
    return trends
