"""Returns made ready to estimate from: tamed, so that no day or jump dominates, and weighted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Mask
from lrpd_core.estimators.forecast.garch import decay
from lrpd_core.estimators.missing import complete
from lrpd_core.model.settings import EXPORT_FLOOR
from lrpd_core.solvers.engine.returns_operator import ReturnsOperator

# A day's turbulence is judged as if this many more assets had moved as usual, as Student's t does.
CALM_ASSETS = 4
_ALL = slice(None)


@dataclass(frozen=True)
class Recipe:
    """The model's constants. Half-lives count periods, whatever their length."""

    twins: bool = True
    half_life: float = 250
    damping: float = 0.5  # A day is divided by this power of its turbulence.
    clip: float = 3

    noise_margin: float = 1.3  # How far a factor must stand above the eigenvalues of pure noise.
    likelihood_steps: int = 2
    factor_doubt: float = 3
    cluster_size: int = 20
    one_block: float = 0.2  # Up to this many assets a period need no clusters.

    recent_half_life: float = 40
    recent_share: float = 0.8
    latest_half_life: float = 10
    latest_share: float = 0.25  # For the factors' covariance, which all assets help to measure.
    beta_half_life: float = 60
    beta_share: float = 0.65  # Of the recent change in the first factor's loadings.
    garch: bool = True
    # The powers of the change that GARCH expects in the market's variance that reach the rest.
    factor_spillover: float = 0.3
    specific_spillover: float = 0.15
    jump: float = 2  # A residual's excess over this many deviations is a jump.
    pooled_jumps: float = 0.7
    inflation: float = 1.05  # Of specific variance, for the change that no history shows.
    trend: float = 0.12  # The loading, in deviations, of an asset with a typical past trend.


@dataclass(frozen=True, eq=False)
class History:
    """Centred returns in `units`, in which the tamed ones have a weighted variance of one.

    Gaps hold what the other assets imply, and `unseen_variance` what they can't.
    `spreads` marks the columns that are a twin's spread, and no asset.
    """

    actual: Floats
    tamed: Floats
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

    def correlation(self, names: pd.Index | None, among: Mask | slice = _ALL) -> ReturnsOperator:
        root = np.sqrt(self.weights)[:, None] * self.tamed[:, among]
        return ReturnsOperator(root, self.unseen_variance[among], names)

    def mean_where_seen(self, values: Floats, weights: Floats) -> Floats:
        means: Floats = weights @ (values * self.seen) / (weights @ self.seen)
        return means


def tame(returns: Floats, spreads: Mask, recipe: Recipe) -> History:
    n_periods = len(returns)
    seen = ~np.isnan(returns)
    deviations = np.nanstd(returns, axis=0)
    actual = (returns - np.nanmean(returns, axis=0)) / deviations
    squares = (np.nansum(actual**2, axis=1) + CALM_ASSETS) / (seen.sum(axis=1) + CALM_ASSETS)
    turbulence = squares[:, None] ** (recipe.damping / 2)
    tamed = actual / turbulence
    limits = recipe.clip * np.nanstd(tamed, axis=0)
    root, extra_variance = complete(tamed.clip(-limits, limits))
    tamed = root * np.sqrt(n_periods - 1)
    actual = np.where(seen, actual, tamed * turbulence)

    weights = decay(n_periods, recipe.half_life)
    recent = weights + recipe.recent_share * (decay(n_periods, recipe.recent_half_life) - weights)
    latest = decay(n_periods, recipe.latest_half_life)
    unseen = extra_variance * (weights @ ~seen) / (~seen).mean(axis=0).clip(1 / n_periods)
    scales = np.sqrt(weights @ tamed**2 + unseen)
    return History(
        actual / scales,
        tamed / scales,
        unseen / scales**2,
        seen,
        turbulence,
        deviations * scales,
        weights,
        recent,
        recent + recipe.latest_share * (latest - recent),
        _trends(returns / deviations, recipe) / scales,
        deviations**2,
        spreads,
    )


def _trends(scores: Floats, recipe: Recipe) -> Floats:
    """Each asset's trailing mean return, in standard errors."""
    weights = decay(len(scores), min(len(scores) / 4, recipe.half_life))
    means = weights @ np.nan_to_num(scores).clip(-recipe.clip, recipe.clip)
    trends: Floats = (means / np.linalg.norm(weights)).clip(-recipe.clip, recipe.clip)
    return trends
