"""The likeliest U Uᵀ + D for normal returns, with D diagonal or of nested blocks.

Given D, the best U comes from the top solutions of A v = θ D v. Given U, an EM step improves D.
Anderson mixing extrapolates those steps, and a guess that lowers the likelihood is dropped.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.sparse import csr_array

from lrpd_core.arrays import Floats, Indices, Mask, orthonormal
from lrpd_core.model.nested import Level, Nested, NestedInverse
from lrpd_core.model.specific import Layout, Specific
from lrpd_core.solvers.engine.acceleration import anderson_correction
from lrpd_core.solvers.engine.eigenspace import complement
from lrpd_core.solvers.engine.fast import GUARD_VECTORS
from lrpd_core.solvers.engine.operators import Operator
from lrpd_core.solvers.engine.threads import blas_threads_for

# Gains in the log-likelihood of one asset in one period. Among many small groups, some factor is
# always still settling, which changes no forecast.
_TOLERANCE, _NESTED_TOLERANCE = 1e-10, 1e-6
_MOST_ITERATIONS = 1000
_MEMORY = 8
_PLAIN_STEPS = 3
_FIRST_LOADING = 0.2
_LEAST_SLACK = 0.01


@dataclass(frozen=True, eq=False)
class LikelihoodFit:
    loadings: Floats
    specific: Specific
    floored: Mask
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False)
class _Point:
    """A model, with the EM step from it. `deviance` is log det Σ + trace(Σ⁻¹ A).

    `state`, `plain` and `bold` hold a D: the logs of its variances, then each level's loadings.
    """

    state: Floats
    loadings: Floats
    deviance: float
    plain: Floats
    bold: Floats


def likeliest(
    correlation: Operator,
    rank: int,
    floor: float,
    groups: Sequence[Indices] = (),
    tol: float | None = None,
) -> LikelihoodFit:
    """`groups` has the codes of each level, from the broadest. `floor` bounds D's diagonal part."""
    tol = (_NESTED_TOLERANCE if groups else _TOLERANCE) if tol is None else tol
    with blas_threads_for(correlation.size):
        search = _Search(correlation, rank, floor, groups)
        best = search.at(search.start)
        targets: deque[Floats] = deque(maxlen=_MEMORY + 1)
        moves: deque[Floats] = deque(maxlen=_MEMORY + 1)
        gains: deque[float] = deque([np.inf] * 2, 2)
        for iterations in range(2, _MOST_ITERATIONS + 1):
            trial = None
            if iterations > _PLAIN_STEPS:
                targets.append(best.bold.ravel())
                moves.append((best.bold - best.state).ravel())
                trial = search.at(_mixed(targets, moves).reshape(best.state.shape))
            if trial is None or not trial.deviance <= best.deviance:
                targets.clear()
                moves.clear()
                trial = search.at(best.plain)
            gains.append(best.deviance - trial.deviance)
            best = trial
            if converged := sum(gains) <= 2 * tol * correlation.size:
                break
    nested = search.specific(best.state)
    specific = nested if groups else Specific.from_variances(nested.variances)
    floored = nested.variances < 1.001 * floor
    return LikelihoodFit(best.loadings, specific, floored, iterations, converged)


def _mixed(targets: Sequence[Floats], moves: Sequence[Floats]) -> Floats:
    beyond = -anderson_correction(targets, moves)
    # Near a saddle the mix points back to it, and the way out is the opposite one.
    is_back = (moves[-1] + beyond) @ moves[-1] < 0
    return targets[-1] - beyond if is_back else targets[-1] + beyond


class _Search:
    """It keeps the top solutions' span from one D to the next."""

    def __init__(self, operator: Operator, rank: int, floor: float, groups: Sequence[Indices]):
        self._operator, self._rank, self._floor = operator, rank, floor
        self._variances, size = operator.diagonal(), operator.size
        self._levels = [Level(codes) for codes in groups]
        self._within = [
            csr_array((operator.entries(it), np.divmod(it.places, size)), operator.shape)
            for it in map(Layout, groups)
        ]
        random = np.random.default_rng(0)
        shared = [np.bincount(it)[it] > 1 for it in groups]
        first = [_FIRST_LOADING * it * random.uniform(0.5, 1.5, size) for it in shared]
        self.start = np.column_stack([np.zeros(size), *first])
        width = rank + GUARD_VECTORS
        self._basis = np.eye(size) if size <= 3 * width else random.standard_normal((size, width))
        for _ in range(3 if size > 3 * width else 0):
            self._basis = orthonormal(operator.times(self._basis))
        self._images = operator.times(self._basis)

    def specific(self, state: Floats) -> Nested:
        logs = state[:, 0].clip(np.log(self._floor), 0)
        return Nested(np.exp(logs), self._levels, state[:, 1:])

    def at(self, state: Floats) -> _Point:
        specific = self.specific(state)
        inverse = NestedInverse(specific)
        values, vectors = self._top_solutions(specific, inverse)
        loadings = (specific @ vectors) * np.sqrt(values - 1)
        deviance = inverse.logdet + self._variances @ (1 / specific.variances)
        deviance += np.sum(np.log(values) + 1 - values)
        precisions = 1 / specific.variances - vectors**2 @ (1 - 1 / values)

        # Each level takes its step on what the broader ones leave.
        explained = loadings
        for (level, column), within in zip(inverse.terms, self._within, strict=True):
            products = np.asarray(within @ column)
            deviance -= np.vdot(column, products)
            precisions -= column[:, 0] ** 2
            products -= np.vecdot(explained, level.sums(explained * column))[:, None]
            moments = np.maximum(1 + level.sums(column * products), 1)
            explained = np.hstack([explained, products / np.sqrt(moments)])
        left = (self._variances - np.vecdot(explained, explained)).clip(self._floor)
        state = np.column_stack([np.log(specific.variances), specific.loadings])
        plain = np.column_stack([np.log(left), explained[:, self._rank :]])

        # EM crawls where the factors explain most of an asset, in proportion to this slack.
        slack = (specific.variances * precisions).clip(_LEAST_SLACK)
        bold = plain.copy()
        logs = state[:, 0] + (plain[:, 0] - state[:, 0]) / slack
        bold[:, 0] = logs.clip(np.log(self._floor), 0)
        return _Point(state, loadings, float(deviance), plain, bold)

    def _top_solutions(self, specific: Nested, inverse: NestedInverse) -> tuple[Floats, Floats]:
        """θ, raised to 1 where it is less, and v with vᵀ D v = 1. By one Rayleigh–Ritz step."""
        basis, images = self._basis, self._images
        width = basis.shape[1]
        if width < len(basis):
            further = inverse.solve(images)
            further = complement(basis, further - basis @ (basis.T @ further))
            basis = np.hstack([basis, further])
            images = np.hstack([images, self._operator.times(further)])
        values, rotation = scipy.linalg.eigh(
            basis.T @ images, basis.T @ (specific @ basis), check_finite=False
        )
        values, rotation = values[::-1], rotation[:, ::-1]
        if width < len(basis):
            kept = orthonormal(rotation[:, :width])
            self._basis, self._images = basis @ kept, images @ kept
        return values[: self._rank].clip(1), basis @ rotation[:, : self._rank]
