"""The methods that the paper compares Alt with. Each yields a model an iteration."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import scipy.linalg

from lrpd_core.arrays import Floats, orthonormal
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.engine.problem import Iterate, Problem
from lrpd_core.solvers.low_rank import truncation

Start = Literal["random", "svd"]


def one_step(problem: Problem, rank: int) -> Iterate:
    """Low rank, then one diagonal correction: the paper's first proposition."""
    return problem.complete(truncation(problem, *problem.operator.top_eigenpairs(rank)).loadings)


def nystrom(sketch: Floats, image: Floats, rank: int) -> Floats:
    """U with U Uᵀ ≈ R, from `image` = R @ `sketch` for an orthonormal sketch.

    As in Tropp, Yurtsever, Udell and Cevher (2017), the whole approximation is truncated, not
    its core, and only a square root of the core is inverted. An eigenvalue of the core that is
    no larger than rounding, or than the most negative one, is taken for noise and left out.
    """
    core = sketch.T @ image
    values, vectors = np.linalg.eigh((core + core.T) / 2)
    kept = values > max(np.finfo(float).eps * np.linalg.norm(image), -values.min(initial=0))
    root = image @ (vectors[:, kept] / np.sqrt(values[kept]))
    axes, lengths, _ = np.linalg.svd(root, full_matrices=False)
    loadings = (axes * lengths)[:, :rank]
    return np.hstack([loadings, np.zeros((len(sketch), rank - loadings.shape[1]))])


def nystrom_alt(matrix: Floats, rank: int, width: int, seed: int) -> Iterator[Iterate]:
    """Alt with a new sketch of A − D, of `width` columns, in place of each eigendecomposition.

    The error wanders if the sketch is narrow, or A is far from such a model.
    """
    problem, random = Problem(as_operator(matrix), floor=0.0), np.random.default_rng(seed)
    variances = np.zeros(len(matrix))
    while True:
        sketch = orthonormal(random.standard_normal((len(matrix), min(width, len(matrix)))))
        image = problem.operator.times(sketch) - variances[:, None] * sketch
        yield (iterate := problem.complete(nystrom(sketch, image, rank)))
        variances = iterate.specific


def majorization_minimization(matrix: Floats, rank: int) -> Iterator[Iterate]:
    """Alt with a gradient step on U for its eigendecomposition (Sun, Babu and Palomar, 2016)."""
    problem = Problem(as_operator(matrix), floor=None)
    iterate, curvature = one_step(problem, rank), problem.scale
    while True:
        yield iterate
        target = problem.operator.to_dense() - np.diag(iterate.specific)
        # Starting lower lets the step grow again where the surface flattens.
        start = max(curvature / 2, 1e-6 * problem.scale)
        loadings, curvature = _descend(target, iterate.loadings, start)
        iterate = problem.complete(loadings)


def frobenius_gradient(residual: Floats, loadings: Floats) -> Floats:
    """Of ‖B − U Uᵀ‖² in U, given the residual B − U Uᵀ."""
    return -4 * residual @ loadings


def _descend(target: Floats, loadings: Floats, curvature: float) -> tuple[Floats, float]:
    """Minimise the quadratic surrogate, doubling its curvature until it lies above the error."""
    residual = target - loadings @ loadings.T
    gradient = frobenius_gradient(residual, loadings)
    while True:
        move = -gradient / curvature
        change = move @ (loadings + move).T + loadings @ move.T
        # The error less its tangent, expanded so that nothing cancels near the minimum.
        excess = np.vdot(change, change) - 2 * np.vdot(move, residual @ move)
        if excess <= curvature / 2 * np.vdot(move, move):
            return loadings + move, curvature
        curvature *= 2


def gradient_descent(
    matrix: Floats, rank: int, step_size: float, start: Start, seed: int
) -> Iterator[Iterate]:
    """Minimise log det Σ + trace(Σ⁻¹ A), for A with positive variances, by steps of one size.

    It ends if it diverges: the next model is not positive definite, or less likely than the first.
    """
    operator = as_operator(matrix)
    if start == "svd":
        first = one_step(Problem(operator, floor=1e-3), rank)
        loadings, variances = first.loadings, first.specific
    else:  # On average, half of each variance goes to either part.
        variances = operator.diagonal() / 2
        loadings = np.random.default_rng(seed).standard_normal((operator.size, rank))
        loadings *= np.sqrt(variances / rank)[:, None]
    problem, dense = Problem(operator, floor=None), operator.to_dense()
    objective, by_loadings, by_variances = likelihood_and_gradients(dense, loadings, variances)
    ceiling = objective + 1e-9 * len(dense)
    while objective <= ceiling:
        yield problem.complete(loadings, specific=variances)
        with np.errstate(all="ignore"):
            loadings = loadings - step_size * by_loadings
            variances = variances - step_size * by_variances
            try:
                objective, by_loadings, by_variances = likelihood_and_gradients(
                    dense, loadings, variances
                )
            except ValueError:  # Not finite, or not positive definite.
                return


def likelihood_and_gradients(
    matrix: Floats, loadings: Floats, variances: Floats
) -> tuple[float, Floats, Floats]:
    """The objective and its gradients in U and d. LinAlgError if Σ is not positive definite."""
    factor = scipy.linalg.cho_factor(loadings @ loadings.T + np.diag(variances))
    inverse = scipy.linalg.cho_solve(factor, np.eye(len(matrix)))
    slope = inverse - inverse @ matrix @ inverse
    objective = 2 * np.log(factor[0].diagonal()).sum() + np.vdot(inverse, matrix)
    return float(objective), 2 * slope @ loadings, slope.diagonal()
