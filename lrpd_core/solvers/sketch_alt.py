"""Sketch Alt: both parts of the model from one block of products, with no diagonal.

It finds the diagonal that leaves a sketch with low rank. If A = U Uᵀ + D and Y = A Ω, then Y − D Ω
has the rank of U. Each dᵢ touches row i alone, so rows can be weighted freely.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from lrpd_core.arrays import Floats, Matrix, orthonormal, row_dots, whole_number
from lrpd_core.errors import InputError
from lrpd_core.solvers.engine.fast import fast_steps
from lrpd_core.solvers.engine.operators import DenseOperator, as_operator
from lrpd_core.solvers.engine.problem import Iterate, Problem, Step, check_rank, solve
from lrpd_core.solvers.fit import Fit
from lrpd_core.solvers.randomized import ProductsOnly, model_norm, unexplained
from lrpd_core.solvers.stochastic_alt import default_budget

# Progress is judged, and a Newton polish tried, over this many iterations.
_ROUND = 8
_TINY = 1e-30
_MOST_EXTRA_WEIGHT = 30
_NEWTON_STEPS = 10


def sketch_alt(
    A: Matrix,
    rank: int,
    *,
    budget: int | None = None,
    seed: int = 0,
    max_iter: int = 500,
    tol: float = 1e-3,
    floor: float | None = 0.0,
) -> Fit:
    """Fit A ≈ U Uᵀ + D from `budget` products in all, taken at once; by default twice the rank.

    This recovers an exact model to rounding, but multiplies any misfit several times: for the
    covariance of real returns, prefer `stochastic_alt`. The errors are estimates, unless the
    budget covers the whole matrix.

    tol: stop once eight iterations lower the error by less than this share of it.
    floor: as in `alt`, but a share of the model's own variances.
    """
    operator = as_operator(A)
    rank, size = check_rank(rank, operator), operator.size
    least = least_budget(size, rank)
    ample = max(default_budget(rank), least)
    budget = ample if budget is None else whole_number(budget, "The budget", 1)
    random = np.random.default_rng(whole_number(seed, "The seed", 0))
    if budget < least:
        raise InputError(
            f"A budget of {budget} products is too small to determine rank {rank} and a diagonal "
            f"for {size:,} assets. Give at least {least}; {min(ample, size)} works well."
        )
    blind = ProductsOnly(operator, floor)
    if budget >= size:
        whole = operator.times(np.eye(size))
        problem = Problem(DenseOperator((whole + whole.T) / 2, operator.assets), floor)
        steps = (Step(step.iterate, step.movement, size) for step in fast_steps(problem, rank))
        return solve(problem, steps, max_iter, tol / 100)
    return solve(blind, _steps(blind, rank, budget, random), max_iter, tol)


def least_budget(size: int, rank: int) -> int:
    """The fewest products that hold more numbers than the model, so that a fit proves something."""
    widths = range(rank + 1, size)
    return next((width for width in widths if _spare_share(size, rank, width) > 0), size)


def _spare_share(size: int, rank: int, width: int) -> float:
    """The share of the sketch's independent numbers that the model's parameters leave over."""
    parameters = size * (rank + 1) - rank * (rank - 1) // 2
    return 1 - parameters / (size * width - width * (width - 1) // 2)


def _steps(
    problem: ProductsOnly, rank: int, width: int, random: np.random.Generator
) -> Iterator[Step]:
    """Yields the best model so far."""
    size = problem.operator.size
    sketch = orthonormal(random.standard_normal((size, width)))
    image = problem.operator.times(sketch)
    rows = Rows.balanced(sketch, image)
    variances, weights = np.zeros(size), np.ones(size)
    best: Iterate | None = None
    recent: deque[float] = deque(maxlen=_ROUND + 1)
    for iteration in count(1):
        variances, weights = reweighted_step(rows, rank, variances, weights)
        iterate = _model(problem, rank, sketch, image, variances)
        if iteration % _ROUND == 0:
            polished = newton_polish(rows, rank, variances)
            trial = _model(problem, rank, sketch, image, polished)
            if trial.error < iterate.error / 10:  # A smaller gain may be a fit to the noise.
                variances, iterate = polished, trial
        best = iterate if best is None or iterate.error < best.error else best
        recent.append(iterate.error)
        at_rounding = best.error < 1e-12 and iterate.error > min(recent)
        movement = max(recent) - min(recent) if iteration > _ROUND else np.inf
        yield Step(best, 0.0 if at_rounding else movement, width)


def _model(
    problem: ProductsOnly, rank: int, sketch: Floats, image: Floats, variances: Floats
) -> Iterate:
    size, width = sketch.shape
    loadings = _loadings(sketch, image - variances[:, None] * sketch, rank)
    rest = unexplained(loadings, variances, sketch, image)
    unfloored = variances + row_dots(rest, sketch) / row_dots(sketch, sketch)
    specific = problem.floored(loadings, unfloored)
    seen = np.linalg.norm(rest - (specific - variances)[:, None] * sketch)
    # The fit flatters the directions that it saw. Generalised cross-validation says by how much.
    unseen = seen * np.sqrt(size / width - 1) / _spare_share(size, rank, width)
    scale = min(model_norm(loadings, specific), np.linalg.norm(image) * np.sqrt(size / width))
    scale = max(scale, np.linalg.norm(image)) or 1.0
    return Iterate(loadings, specific, unfloored, float(np.hypot(seen, unseen) / scale), True)


def _loadings(sketch: Floats, common: Floats, rank: int) -> Floats:
    """U with U Uᵀ Ω ≈ `common`, by least squares within its top singular vectors.

    Nyström's formula agrees on an exact model, but elsewhere divides by a noisy core.
    """
    basis = np.linalg.svd(common, full_matrices=False).U[:, :rank]
    rotation, overlaps, right = np.linalg.svd(basis.T @ sketch, full_matrices=False)
    basis = basis @ rotation
    cross = basis.T @ common @ right.T * overlaps
    values, vectors = np.linalg.eigh((cross + cross.T) / np.add.outer(overlaps**2, overlaps**2))
    loadings: Floats = basis @ (vectors * np.sqrt(values.clip(0)))
    return loadings


@dataclass(frozen=True, eq=False)
class Rows:
    """Ω and Y, scaled so that each row of Y has length one and assets of any size count alike."""

    sketch: Floats
    image: Floats

    @classmethod
    def balanced(cls, sketch: Floats, image: Floats) -> "Rows":
        lengths = np.linalg.norm(image, axis=1, keepdims=True)
        lengths = np.maximum(lengths, _TINY * lengths.max() or 1)
        return cls(sketch / lengths, image / lengths)

    def common(self, variances: Floats) -> Floats:
        return self.image - variances[:, None] * self.sketch


def reweighted_step(
    rows: Rows, rank: int, variances: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Regress each row of Y − D Ω on that of Ω, with the factors' directions faded out.

    A row with a wrong dᵢ can pass for a factor, and plain least squares then never corrects it.
    Tyler's weights give every row the same leverage, which prevents that.
    """
    common = rows.common(variances)
    _, lengths, right = np.linalg.svd(np.linalg.qr(common * weights[:, None], mode="r"))
    if lengths[0] == 0:
        return variances, weights
    lengths /= lengths[0]
    whitening = right.T / np.hypot(lengths, lengths[rank] + _TINY)
    targets, regressors = common @ whitening, rows.sketch @ whitening
    move = row_dots(targets, regressors) / row_dots(regressors, regressors)
    distances = np.linalg.norm(targets - move[:, None] * regressors, axis=1)
    # Unbounded, the weights would pile up on a group of rows that shares fewer factors.
    least = np.quantile(distances, 0.9) / _MOST_EXTRA_WEIGHT or distances.max() or 1
    return variances + move, least / np.maximum(distances, least)


def newton_polish(rows: Rows, rank: int, variances: Floats) -> Floats:
    """Gauss–Newton steps on the distance from the rank, for as long as each one halves it."""
    best, distance = variances, np.inf
    for _ in range(_NEWTON_STEPS):
        left, lengths, right = np.linalg.svd(rows.common(variances), full_matrices=False)
        reached = float(np.linalg.norm(lengths[rank:]))
        if reached >= distance / 2:
            break
        best, distance = variances, reached
        misfit = left[:, rank:] * lengths[rank:]
        variances = best + _newton_move(left[:, :rank], misfit, rows.sketch @ right[rank:].T)
    return best


def _newton_move(factors: Floats, misfit: Floats, regressors: Floats) -> Floats:
    """Regress row by row, allowing for the part of each move that the factors would absorb."""
    lengths = np.linalg.norm(regressors, axis=1)
    unit = regressors / lengths[:, None]

    def curvature(move: Floats) -> Floats:
        return (1 + 1e-9) * move - row_dots(factors @ ((factors.T * move) @ unit), unit)

    matrix = LinearOperator((len(unit),) * 2, matvec=curvature, dtype=np.float64)
    move: Floats = cg(matrix, row_dots(misfit, unit), rtol=1e-5, maxiter=100)[0] / lengths
    return move
