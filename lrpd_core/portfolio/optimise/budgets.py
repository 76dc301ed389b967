"""Risk budgets: the weights that minimise log σ − Σᵢ bᵢ log wᵢ.

Where no limit binds, each asset's share of the variance is then its budget bᵢ.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from lrpd_core.arrays import Floats
from lrpd_core.portfolio.decisions.measures import Covariance
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.programme import Programme
from lrpd_core.portfolio.optimise.terms import Variance

_MOST_STEPS = 100
_SHRINKING = 0.05  # The least that one step leaves of a weight.


@dataclass(frozen=True, eq=False)
class _LogBarrier:
    """−Σᵢ bᵢ log wᵢ, to second order around `near`, less a constant."""

    budgets: Floats
    near: Floats

    @property
    def _factors(self) -> Floats:
        return np.asarray(self.budgets / np.where(self.budgets > 0, self.near, 1) ** 2 / 2)

    def of(self, weights: Floats) -> float:
        return float(self._factors @ (weights - 2 * self.near) ** 2)

    def add_to(self, programme: Programme) -> None:
        programme.add_squares(programme.weights - programme.constant(2 * self.near), self._factors)


def budgeted(mandate: Mandate, budgets: Floats) -> Floats | None:
    """Within the limits, by a quadratic programme at each of Newton's steps."""
    covariance, sizes = mandate.covariance, _unlimited(mandate.covariance, budgets)
    if sizes is None or mandate.is_met_by(weights := mandate.total * sizes / sizes.sum()):
        return None if sizes is None else weights
    for _ in range(_MOST_STEPS):
        factor = 0.5 / covariance.volatility(weights) ** 2
        terms = Variance(covariance, 0 * weights, factor), _LogBarrier(budgets, weights)
        if (found := replace(mandate, terms=terms).programme().solve(*mandate.box)) is None:
            return None
        if np.abs(found.weights - weights).sum() < 1e-4:
            return mandate.tidied(found.weights, mandate.box)
        weights = np.maximum(found.weights, _SHRINKING * weights)
    return None


def _unlimited(covariance: Covariance, budgets: Floats) -> Floats | None:
    """Newton's method on ½ yᵀΣy − Σᵢ bᵢ log yᵢ, in relative steps. None if a mix is riskless."""
    sizes: Floats = budgets / np.sqrt(covariance.variances.clip(1e-300))
    sizes /= covariance.volatility(sizes) or 1
    for _ in range(_MOST_STEPS):
        gaps = budgets - sizes * (covariance @ sizes)
        if (np.abs(gaps) <= 1e-10 * budgets).all():
            return sizes
        scales = np.where(budgets > 0, budgets + sizes**2 * covariance.variances, 1) ** -0.5

        def curvature(step: Floats, sizes: Floats = sizes, scales: Floats = scales) -> Floats:
            step = scales * step
            return scales * (sizes * (covariance @ (sizes * step)) + budgets * step)

        operator = LinearOperator((len(sizes),) * 2, curvature, dtype=float)
        step = scales * cg(operator, scales * gaps, rtol=1e-6)[0]
        sizes = sizes * (1 + step / max(1, -step.min() / (1 - _SHRINKING)))
    return None
