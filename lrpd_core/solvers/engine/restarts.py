"""Look for a lower minimum of a small problem, from many starts at once.

Minima differ in which assets take a factor for themselves. An asset that has done so has no
specific variance left to give, so no small step frees the factor for a better use.
"""

import numpy as np

from lrpd_core.arrays import Floats, Mask, row_dots
from lrpd_core.solvers.engine.problem import Iterate, Problem

RESTARTS = 32
# The starts cost n² each a step, and the minima of larger matrices lie close together.
LARGEST_SIZE = 80
_SUSPECT_SHARE = 0.25
_EXACT_ERROR = 1e-6
_ROUNDS, _STEPS_A_ROUND = 25, 12
_MOMENTUM = 0.9
# A start is dropped once this many rounds at its last pace would not take it into the lead.
_PATIENCE = 10
_LEAST_GAIN = 1e-4
_SAME_PATH = 0.2


def is_suspect(problem: Problem, iterate: Iterate) -> bool:
    """Whether one asset, or one block, holds a large part of some factor."""
    if iterate.error < _EXACT_ERROR or iterate.loadings.size == 0:
        return False
    axes, lengths, _ = np.linalg.svd(iterate.loadings, full_matrices=False)
    axes = axes[:, lengths > 1e-8 * lengths[0]]
    shares = [np.linalg.norm(axes[members], 2) ** 2 for members in problem.layout.blocks]
    return bool(max([row_dots(axes, axes).max(), *shares]) > _SUSPECT_SHARE)


def lower_minimum(problem: Problem, found: Iterate, count: int) -> Iterate | None:
    """The best of `count` starts, if it is lower than what was found. Nothing here varies."""
    descent = _Descent(problem)
    loadings = descent.start(count, found.loadings.shape[1])
    velocity, before = np.zeros_like(loadings), np.full(count, np.inf)
    known = descent.residuals(found.loadings[None] / problem.scale**0.5)
    best, lowest = None, found.error * (1 - _LEAST_GAIN)
    for step in range(_ROUNDS * _STEPS_A_ROUND):
        residuals = descent.residuals(loadings)
        if step % _STEPS_A_ROUND == 0:
            errors = np.linalg.norm(residuals, axis=(1, 2))
            if errors.min() < lowest:
                best, lowest = loadings[errors.argmin()], errors.min()
            hope = errors - _PATIENCE * np.abs(before - errors)
            alive = (hope < lowest * (1 - 10 * _LEAST_GAIN)) & ~_follows(residuals, known)
            if not alive.any() or lowest < _EXACT_ERROR:
                break
            loadings, velocity, residuals = loadings[alive], velocity[alive], residuals[alive]
            before = errors[alive]
        velocity *= min(_MOMENTUM, step / (step + 3))
        velocity += _gauss_newton(loadings, residuals, 0.1 * found.error)
        loadings = loadings + velocity
    return None if best is None else problem.complete(best * problem.scale**0.5)


def _follows(residuals: Floats, known: Floats) -> Mask:
    """The starts that have come close to a better one, or to the known minimum."""
    rows = np.concatenate([residuals, known]).reshape(len(residuals) + 1, -1)
    gram = rows @ rows.T
    squares = gram.diagonal()
    is_close = squares[:, None] + squares - 2 * gram < _SAME_PATH**2 * squares
    follows: Mask = (is_close & (squares < squares[:, None])).any(axis=1)
    return follows[:-1]


class _Descent:
    """The problem at unit norm, for a stack of loadings."""

    def __init__(self, problem: Problem) -> None:
        self._matrix = problem.operator.to_dense() / problem.scale
        self._layout, self._floored = problem.layout, problem.least is not None
        least = np.zeros(len(self._matrix)) if problem.least is None else problem.least
        self._excess = self._matrix - np.diag(least / problem.scale)

    def start(self, count: int, rank: int) -> Floats:
        shares = np.random.default_rng(0).random((count, len(self._matrix)))
        # Leaning high keeps the volatile assets from taking factors in the first step.
        shares **= np.linspace(0.2, 1, count)[:, None]
        specific = shares[:, None] * np.diag(self._matrix.diagonal())
        values, vectors = np.linalg.eigh(self._matrix - specific)
        loadings: Floats = vectors[..., -rank:] * np.sqrt(np.abs(values[:, None, -rank:]))
        return loadings

    def residuals(self, loadings: Floats) -> Floats:
        """A − U Uᵀ − D, with the best D for each U."""
        left: Floats = self._excess - loadings @ loadings.mT.copy()
        alone = self._layout.alone
        left[:, alone, alone] = np.minimum(left[:, alone, alone], 0) if self._floored else 0
        for members in self._layout.blocks:
            block = (slice(None), members[:, None], members)
            if self._floored:
                values, vectors = np.linalg.eigh(left[block])
                left[block] = vectors * np.minimum(values, 0)[:, None] @ vectors.mT
            else:
                left[block] = 0
        return left


def _gauss_newton(loadings: Floats, residuals: Floats, damping: float) -> Floats:
    """The change in U that best adds the residual to U Uᵀ. It needs no eigendecomposition."""
    gram = loadings.mT @ loadings + damping * np.eye(loadings.shape[2])
    dual = loadings @ np.linalg.inv(gram)
    pull = residuals @ dual
    return pull - dual @ (loadings.mT @ pull / 2)
