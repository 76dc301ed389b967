"""An objective and limits on the assets of a model, and the best weights under them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import lsqr

from lrpd_core.arrays import Floats, Mask
from lrpd_core.portfolio.decisions.measures import BREACH, ROUNDING, Covariance, Limit, Weights
from lrpd_core.portfolio.funds import Sparse
from lrpd_core.portfolio.optimise.programme import Programme, total
from lrpd_core.portfolio.optimise.terms import Term, Variance

Box = tuple[Floats, Floats]

# An interior-point solver leaves this share of an equal weight where it means none.
_DUST = 1e-5


@dataclass(frozen=True, eq=False)
class Mandate:
    """A limit gives way before those ahead of it in `limits`.

    `target` is the benchmark, or zeros, and `total` what the weights add up to. Whatever the
    bounds, it holds nothing `excluded`, and no more of an asset whose prices have `ended`. A search
    may narrow what is `allowed`. Risk `budgets` take the place of the terms.
    """

    assets: pd.Index
    covariance: Covariance
    terms: tuple[Term, ...]
    limits: tuple[Limit, ...]
    target: Floats
    current: Floats
    total: float
    excluded: Mask
    ended: Mask
    allowed: Box | None = None
    budgets: Floats | None = None

    @property
    def is_least_risk(self) -> bool:
        return all(isinstance(it, Variance) for it in self.terms)

    def objective(self, weights: Floats) -> float:
        return sum(term.of(weights) for term in self.terms)

    @cached_property
    def _outer_box(self) -> Box:
        closing = np.minimum(self.current, 0), np.maximum(self.current, 0)
        ends: Any = zip(closing, self.allowed or (-np.inf, np.inf), strict=True)
        low, high = (np.where(self.excluded, 0, np.where(self.ended, a, b)) for a, b in ends)
        return low, high

    def in_force(self, limit: Limit) -> Limit:
        """Without the bounds of assets that may not be bought."""
        if not isinstance(limit.measure, Weights):
            return limit
        low, high = self._outer_box
        beyond = (limit.values < low) | (limit.values > high)
        barred = beyond & (self.excluded | self.ended)
        return replace(limit, values=np.where(barred, np.nan, limit.values))

    @cached_property
    def box(self) -> Box:
        low, high = self._outer_box
        for limit in map(self.in_force, self.limits):
            if isinstance(limit.measure, Weights) and limit.sign < 0:
                low = np.fmax(low, limit.values)
            elif isinstance(limit.measure, Weights):
                high = np.fmin(high, limit.values)
        return low, np.where(np.abs(high - low) < 1e-12, low, high)

    @cached_property
    def _other_limits(self) -> list[Limit]:
        return [it for it in self.limits if not isinstance(it.measure, Weights)]

    def programme(self) -> Programme:
        """All but the box, which is given with each solve."""
        programme = Programme(self.target)
        programme.zero(total(programme.weights) - programme.constant(self.total))
        for term in self.terms:
            term.add_to(programme)
        for limit in self._other_limits:
            programme.require(limit)
        return programme

    def headroom(self, weights: Floats) -> Floats:
        """Of each side of the budget, then of each row of the limits that are no bounds."""
        spare = self.total - weights.sum()
        rooms = [it.headroom(weights, side) for it in self._other_limits for side in it.sides]
        return np.concatenate([[spare, -spare], *rooms])

    def slopes(self, weights: Floats) -> Sparse:
        """How a change of the weights uses up each headroom."""
        rows = [sparse.csr_array(np.outer([1.0, -1.0], np.ones(len(weights))))]
        for limit in self._other_limits:
            rows += [side * limit.measure.slopes(weights)[limit.applies] for side in limit.sides]
        return sparse.vstack(rows, "csr")

    def is_met_by(self, weights: Floats, tolerance: float = 1e-12) -> bool:
        low, high = self.box
        rooms = np.concatenate([weights - low, high - weights, self.headroom(weights)])
        return bool(rooms.min() >= -tolerance)

    def tidied(self, found: Floats, box: Box) -> Floats | None:
        """A solver's answer, with what is next to a bound, no trade or zero put right on it.

        The other weights take up the difference, so that the limits hold to rounding.
        """
        (low, high), binds = box, self.headroom(found) < BREACH
        for dust in (_DUST / len(found), 1e-11):
            weights, free = found.copy(), np.ones(len(found), bool)
            for mark in (np.zeros(len(found)), self.current, high, low):
                near = (np.abs(found - mark) < dust) & (low <= mark) & (mark <= high)
                weights[near], free[near] = mark[near], False
            for _ in range(3 * free.any()):
                rooms = self.headroom(weights)
                rows = np.flatnonzero(binds | (rooms < 0))
                slopes = self.slopes(weights)[rows][:, free]
                weights[free] += lsqr(slopes, rooms[rows], atol=1e-14, btol=1e-14)[0]
                if self.is_met_by(weights := weights.clip(low, high), 1e-13):
                    break
            if self.is_met_by(weights, ROUNDING) and np.abs(weights - found).sum() < 1e-3:
                return weights + 0.0
        return found if self.is_met_by(found, BREACH) else None
