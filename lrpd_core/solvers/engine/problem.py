"""What the solvers share: the checked problem, the specific step, the error and the loop."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Literal

import numpy as np
import scipy.linalg

from lrpd_core.arrays import Floats, whole_number
from lrpd_core.errors import ConvergenceWarning, InputError
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.specific import Layout, Specific
from lrpd_core.solvers.engine.operators import Operator
from lrpd_core.solvers.engine.threads import blas_threads_for
from lrpd_core.solvers.fit import Fit

Method = Literal["fast", "plain"]

ROUNDING = 3e-15
# Below this error, a difference of squared norms has too few digits left.
SMALLEST_CHEAP_ERROR = 3e-3


@dataclass(frozen=True, eq=False)
class Iterate:
    """Loadings with the best specific part for them. `unfloored` is that part before the floor.

    `floored_axes` has, for each block, the directions in which the floor raised it.
    """

    loadings: Floats
    specific: Floats
    unfloored: Floats
    error: float
    estimated: bool = False
    floored_axes: Sequence[Floats] = ()


@dataclass(frozen=True, eq=False)
class Step:
    """`movement` is how far the model is still expected to move, relative to ‖A‖."""

    iterate: Iterate
    movement: float
    matvecs: int = 0


class Problem:
    """Minimise ‖A − U Uᵀ − D‖ over U and over D in a layout, with D ⪰ floor × diag(A)."""

    def __init__(self, operator: Operator, floor: float | None, layout: Layout | None = None):
        check_floor(floor)
        self.operator = operator
        self.layout = layout or Layout.diagonal(operator.size)
        self.entries = operator.entries(self.layout)
        self.least = None if floor is None else floor * operator.diagonal().clip(0)
        self.scale = operator.norm or 1.0

    def specific(self, values: Floats) -> Specific:
        return Specific(self.layout, values)

    def project(self, values: Floats) -> tuple[Floats, list[Floats]]:
        """The nearest specific part that respects the floor, and each block's floored axes."""
        projected, floored_axes = self.project_lone(values), []
        for members, block in self.layout.split(projected):
            axes = np.empty((len(members), 0))
            if self.least is not None:
                excess = block.copy()
                excess.ravel()[:: len(members) + 1] -= self.least[members]
                depths, axes = negative_eigenpairs(excess)
                if len(depths):
                    lift = axes * np.sqrt(depths)
                    block += lift @ lift.T
            floored_axes.append(axes)
        return projected, floored_axes

    def project_lone(self, values: Floats) -> Floats:
        """Floor the assets that stand alone, and leave the blocks."""
        projected = values.copy()
        if self.least is not None:
            lone = projected[: len(self.layout.alone)]
            np.maximum(lone, self.least[self.layout.alone], out=lone)
        return projected

    def complete(
        self,
        loadings: Floats,
        captured: float | None = None,
        gram: Floats | None = None,
        specific: Floats | None = None,
    ) -> Iterate:
        """Take the specific step, unless that part is given, and measure the model.

        `captured`, trace(Uᵀ A U), and `gram`, Uᵀ U, save work.
        """
        operator, unfloored = self.operator, self.entries - self.layout.of_product(loadings)
        specific, axes = self.project(unfloored) if specific is None else (specific, [])
        if captured is None and operator.distance_is_estimated:
            captured = float(np.vdot(loadings, operator.times(loadings)))
        if captured is not None:
            gram = loadings.T @ loadings if gram is None else gram
            squared = operator.norm**2 - 2 * captured + np.vdot(gram, gram)
            squared += specific @ specific - 2 * (specific @ unfloored)
            if (error := math.sqrt(max(squared, 0)) / self.scale) > SMALLEST_CHEAP_ERROR:
                return Iterate(loadings, specific, unfloored, error, False, axes)
        error = operator.distance(loadings, self.specific(specific)) / self.scale
        return Iterate(loadings, specific, unfloored, error, operator.distance_is_estimated, axes)

    def _variances(self, iterate: Iterate) -> Floats:
        """What the floor is a share of."""
        return self.operator.diagonal()

    def fit(self, last: Step, errors: list[float], converged: bool) -> Fit:
        iterate, assets = last.iterate, self.operator.assets
        lift = self.specific(iterate.specific - iterate.unfloored).diagonal()
        raised = np.flatnonzero(lift > 1e-9 * np.abs(self._variances(iterate)))
        return Fit(
            FactorModel.from_loadings(iterate.loadings, self.specific(iterate.specific), assets),
            np.array(errors),
            converged,
            last.matvecs + self.operator.products_for_entries,
            tuple((raised if assets is None else assets[raised]).tolist()),
            iterate.estimated,
        )


def symmetric_eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """`eigh` without its checks, which cost more than the work on a small block."""
    if len(matrix):
        values, vectors, failed = scipy.linalg.lapack.dsyevd(matrix)
        if not failed:
            return values, vectors
    return np.linalg.eigh(matrix)


def negative_part(matrix: Floats) -> Floats | float:
    """The least that must be added to make a symmetric matrix positive semidefinite."""
    depths, axes = negative_eigenpairs(matrix)
    lift: Floats = axes * np.sqrt(depths)
    return lift @ lift.T if len(depths) else 0.0


def negative_eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    """How far below zero the eigenvalues are that are so, and their vectors."""
    matrix = matrix.T  # The same by symmetry, and in LAPACK's order.
    if scipy.linalg.lapack.dpotrf(matrix, lower=True, clean=False)[1] == 0:
        return np.empty(0), np.empty((len(matrix), 0))
    failed = True
    if len(matrix) > 40:  # Real blocks have few negative eigenvalues, so find only those.
        reach = 2 * float(np.linalg.norm(matrix)) or 1.0
        values, vectors, count, _, failed = scipy.linalg.lapack.dsyevr(
            matrix, range="V", lower=True, vl=-reach, vu=0.0
        )
    if failed:
        values, vectors = symmetric_eigen(matrix)
        count = values.searchsorted(0)
    return -values[:count], vectors[:, :count].copy()


def check_floor(floor: float | None) -> None:
    if floor is not None and not (isinstance(floor, Real) and 0 <= floor <= 1):
        raise InputError(
            f"floor is a share of each asset's variance: give 0 to 1, or None; got {floor!r}."
        )


def check_rank(rank: object, operator: Operator) -> int:
    return whole_number(rank, "The rank", 0, operator.size, ", the number of assets")


def is_plain(method: object) -> bool:
    if not isinstance(method, str) or method not in ("fast", "plain"):
        raise InputError(f'method must be "fast" or "plain"; got {method!r}.')
    return method == "plain"


def iterate_until(
    steps: Iterator[Step], max_iter: int, tol: float
) -> tuple[Step, list[float], bool]:
    """Stop once the model moves by less than `tol` times its error, or by rounding alone."""
    whole_number(max_iter, "max_iter", 1)
    if not (isinstance(tol, Real) and tol >= 0):
        raise InputError(f"tol must be a number of at least 0; got {tol!r}.")
    errors = []
    for step in islice(steps, max_iter):
        error = step.iterate.error
        errors.append(error)
        converged = min(error, step.movement) <= ROUNDING or step.movement <= tol * error
        if converged and tol > 0:
            break
    return step, errors, bool(converged)


def solve(problem: Problem, steps: Iterator[Step], max_iter: int, tol: float) -> Fit:
    with blas_threads_for(problem.operator.size):
        fit = problem.fit(*iterate_until(steps, max_iter, tol))
    if tol > 0 and not fit.converged:
        warnings.warn(
            f"The fit did not converge in {len(fit.errors)} iterations; its error is "
            f"{fit.errors[-1]:.4g}. Raise max_iter or tol, or lower the rank.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return fit
