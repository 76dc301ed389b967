"""Returns standardised, winsorised so that no day or jump dominates, and weighted."""

from dataclasses import dataclass

import numpy as np

from lrpd_core.arrays import Floats, Mask, row_dots
from lrpd_core.estimators.forecast import hyperparameters as hyper
from lrpd_core.estimators.forecast.garch import phased_decay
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


def standardise(returns: Floats, spreads: Mask) -> Standardised:
    n_periods, seen = len(returns), ~np.isnan(returns)
    actual, deviations = centred(returns, seen)
    actual /= deviations
    squares = (row_dots(actual, actual) + CALM_ASSETS) / (seen.sum(axis=1) + CALM_ASSETS)
    turbulence = squares[:, None] ** (hyper.DAMPING / 2)
    winsorised = actual / turbulence
    limits = hyper.CLIP * centred(winsorised, seen)[1]
    winsorised[~seen] = np.nan
    winsorised, extra_variance = complete(winsorised.clip(-limits, limits, out=winsorised))
    winsorised *= np.sqrt(n_periods - 1)
    np.multiply(winsorised, turbulence, out=actual, where=~seen)

    weights = phased_decay(n_periods, hyper.HALF_LIFE)
    recent = phased_decay(n_periods, hyper.RECENT_HALF_LIFE)
    unseen = extra_variance * (weights @ ~seen) / (~seen).mean(axis=0).clip(1 / n_periods)
    scales = np.sqrt(weights @ winsorised**2 + unseen)
    actual /= scales
    winsorised /= scales
    return Standardised(
        actual,
        winsorised,
        unseen / scales**2,
        seen,
        turbulence,
        deviations * scales,
        weights,
        weights + hyper.RECENT_SHARE * (recent - weights),
        _trends(np.where(seen, returns, 0) / deviations) / scales,
        deviations**2,
        spreads,
    )


def centred(values: Floats, seen: Mask) -> tuple[Floats, Floats]:
    """Each column less its mean, with zeros in its gaps, and its standard deviation."""
    counts, moves = seen.sum(axis=0), np.where(seen, values, 0)
    moves -= moves.sum(axis=0) / counts
    moves[~seen] = 0
    return moves, np.sqrt(row_dots(moves.T, moves.T) / counts)


def _trends(scores: Floats) -> Floats:
    """Each asset's trailing mean return, in standard errors."""
    weights = phased_decay(len(scores), min(len(scores) / 4, hyper.HALF_LIFE))
    means = weights @ scores.clip(-hyper.CLIP, hyper.CLIP, out=scores)
    trends: Floats = (means / np.linalg.norm(weights)).clip(-hyper.CLIP, hyper.CLIP)
    return trends
