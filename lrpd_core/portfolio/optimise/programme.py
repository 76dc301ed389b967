"""A cone programme for Clarabel, which terms and limits add themselves to.

An affine expression is a sparse matrix: a column a variable, after one for the constant.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import clarabel  # type: ignore[import-untyped]
import numpy as np
from scipy import sparse

from lrpd_core.arrays import Floats
from lrpd_core.portfolio.decisions.measures import Covariance, Distance, Limit, Linear
from lrpd_core.portfolio.funds import Sparse

TOLERANCES = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-9}
# What Clarabel settles for when it stalls. Its own choice is loose enough to show in the figures.
_GOOD_ENOUGH = {"reduced_tol_gap_abs": 1e-6, "reduced_tol_gap_rel": 1e-6, "reduced_tol_feas": 1e-6}
# Its tolerances are absolute below 1, so the objective is scaled to come out about that large.
_TYPICAL, _LARGE_ENOUGH, _RISKLESS = 100.0, 0.03, 1e-12
_VARIABLES_AN_ASSET = 12


@dataclass(frozen=True, eq=False)
class Solution:
    """`slopes` is how the objective changes with a weight that is held fixed, limits and all."""

    weights: Floats
    value: float
    slopes: Floats


class Programme:
    """The first variables are the weights less `origin`, near which the answer is expected."""

    def __init__(self, origin: Floats) -> None:
        self._origin, self._used = origin, 1
        self._width = _VARIABLES_AN_ASSET * (len(origin) + 1)
        self._quadratic: Sparse = sparse.csr_array((self._width, self._width))
        self._cones: list[tuple[Sparse, Any]] = []
        self._shared: dict[object, Sparse] = {}
        self.weights = self.variables(len(origin)) + self.constant(origin)

    def variables(self, count: int) -> Sparse:
        self._used += count
        return sparse.eye_array(count, self._width, k=self._used - count, format="csr")

    def constant(self, values: Any) -> Sparse:
        column: Sparse = sparse.csr_array(np.reshape(values, (-1, 1)).astype(float))
        column.resize((column.shape[0], self._width))
        return column

    def add_squares(self, expression: Sparse, factors: Any) -> None:
        """To what is minimised: the sum of the rows' squares, each times its factor."""
        scaled = sparse.diags_array(np.broadcast_to(factors, expression.shape[0])) @ expression
        self._quadratic += expression.T @ scaled

    def add_sum(self, expression: Sparse, factors: Any = 1.0) -> None:
        half = self.constant(0.5).T @ total(expression, factors)
        self._quadratic += half + half.T

    def zero(self, expression: Sparse) -> None:
        self._cones.append((expression, clarabel.ZeroConeT(expression.shape[0])))

    def nonnegative(self, expression: Sparse) -> None:
        self._cones.append((expression, clarabel.NonnegativeConeT(expression.shape[0])))

    def sizes(self, centre: Floats) -> Sparse:
        """At least the absolute differences of the weights from `centre`."""
        if (key := centre.tobytes()) not in self._shared:
            size, gap = self.variables(len(centre)), self.weights - self.constant(centre)
            self.nonnegative(sparse.vstack([size - gap, size + gap]))
            self._shared[key] = size
        return self._shared[key]

    def risks(self, covariance: Covariance, centre: Floats) -> Sparse:
        """Factor exposures, then specific risks. Their squares add up to the variance."""
        if covariance not in self._shared:  # Variables of their own keep the problem sparse.
            loadings = covariance.loadings.T
            exposures = self.variables(len(loadings)) + self.constant(loadings @ self._origin)
            self.zero(sparse.csr_array(loadings) @ self.weights - exposures)
            self._shared[covariance] = sparse.vstack([exposures, covariance.root @ self.weights])
        offset = np.append(covariance.loadings.T @ centre, covariance.root @ centre)
        return self._shared[covariance] - self.constant(offset)

    def require(self, limit: Limit, slack: Sparse = None) -> None:
        measure, rows = limit.measure, limit.applies
        most = self.constant(limit.sign * limit.values[rows])
        if slack is not None:
            most += slack[np.zeros(len(rows), int)]
        if isinstance(measure, Linear):
            values = measure.rows[rows] @ self.weights - self.constant(measure.centre[rows])
            self.nonnegative(sparse.vstack([most - side * values for side in limit.sides]))
        elif isinstance(measure, Distance):
            distance = total(self.sizes(measure.centre)) + self.constant(measure.outside)
            self.nonnegative(most - distance)
        else:
            cone = sparse.vstack(
                [most, measure.scale * self.risks(measure.covariance, measure.centre)]
            )
            self._cones.append((cone, clarabel.SecondOrderConeT(cone.shape[0])))

    @cached_property
    def _stacked(self) -> tuple[Sparse, Sparse]:
        rows = sparse.vstack([expression for expression, _ in self._cones], "csc")
        return self._quadratic[: self._used, : self._used].tocsc(), rows[:, : self._used]

    def solve(self, low: Floats, high: Floats) -> Solution | None:
        """With the weights within these bounds. None unless the solver vouches for the answer."""
        if (low > high).any():
            return None
        (quadratic, rows), size = self._stacked, len(low)
        least, most = np.full((2, self._used), [[-np.inf], [np.inf]])
        least[: size + 1], most[: size + 1] = (
            np.append(1, it - self._origin) for it in (low, high)
        )
        free, point = np.flatnonzero(least < most), np.where(least < most, 0, least)
        bounds = np.append(-least[free], most[free])
        signs = sparse.vstack([sign * sparse.eye_array(len(free)) for sign in (-1, 1)], "csr")
        matrix = sparse.vstack([-rows[:, free], signs[finite := np.isfinite(bounds)]], "csc")
        cones = [cone for _, cone in self._cones]
        cones.append(clarabel.NonnegativeConeT(int(finite.sum())))
        limits = matrix, np.append(rows @ point, bounds[finite]), cones
        curvature = 2 * sparse.triu(quadratic[free][:, free], format="csc")
        linear, start = 2 * (quadratic @ point)[free], point @ (quadratic @ point)

        settings = clarabel.DefaultSettings()
        for name, value in (TOLERANCES | _GOOD_ENOUGH | {"verbose": False}).items():
            setattr(settings, name, value)
        settings.direct_solve_method = "qdldl"  # The others start threads, and are slower here.
        typical = max(
            quadratic.diagonal()[1 : size + 1].mean() / size, np.abs(linear).max(initial=0)
        )
        solution, unit = None, (typical or 1) / _TYPICAL
        while True:
            found = clarabel.DefaultSolver(
                curvature / unit, linear / unit, *limits, settings
            ).solve()
            if str(found.status) not in ("Solved", "AlmostSolved"):
                return solution
            point[free] = found.x
            slopes = 2 * quadratic @ point - unit * (rows.T @ np.array(found.z[: rows.shape[0]]))
            weights = (self._origin + point[1 : size + 1]).clip(low, high)
            solution = Solution(weights, start + unit * found.obj_val, slopes[1 : size + 1])
            reached = max(abs(found.obj_val) * unit, abs(solution.value))
            if not curvature.nnz or not _RISKLESS * typical < reached < _LARGE_ENOUGH * unit:
                return solution
            unit = reached / _TYPICAL


def total(expression: Sparse, factors: Any = 1.0) -> Sparse:
    return sparse.csr_array(np.broadcast_to(factors, (1, expression.shape[0]))) @ expression
