"""Stochastic Alt: the low-rank step from a random sketch. The paper's Algorithm 2."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from lrpd_core.arrays import Floats, Matrix, whole_number
from lrpd_core.errors import InputError
from lrpd_core.solvers.alt import plain_steps
from lrpd_core.solvers.engine.acceleration import accelerated_steps
from lrpd_core.solvers.engine.eigenspace import Eigenspace
from lrpd_core.solvers.engine.fast import can_grow, fast_steps, with_restarts
from lrpd_core.solvers.engine.operators import BareOperator, as_operator
from lrpd_core.solvers.engine.problem import (
    Iterate,
    Method,
    Problem,
    Step,
    check_rank,
    is_plain,
    solve,
)
from lrpd_core.solvers.engine.restarts import LARGEST_SIZE, RESTARTS
from lrpd_core.solvers.fit import Fit
from lrpd_core.solvers.randomized import (
    Prober,
    ProductsOnly,
    model_norm,
    probed_steps,
    sketch_width,
)

STOCHASTIC_TOLERANCE = 1e-4


def stochastic_alt(
    A: Matrix,
    rank: int,
    *,
    budget: int | None = None,
    seed: int = 0,
    max_iter: int = 500,
    tol: float = STOCHASTIC_TOLERANCE,
    floor: float | None = 0.0,
    method: Method = "fast",
) -> Fit:
    """Fit A ≈ U Uᵀ + D with at most `budget` products an iteration; by default twice the rank.

    "plain" is the paper's Algorithm 2, which draws a new sketch each time and stalls unless A
    is nearly such a model. "fast" draws one and keeps improving it. The other arguments are
    those of `alt`. On up to 80 assets, "fast" tries the further starts that `alt` does, and reads
    the matrix itself for them.

    On a bare LinearOperator, part of each budget goes to Diag++, the errors are estimates, and
    the floor is a share of the model's own variances.
    """
    operator = as_operator(A)
    rank = check_rank(rank, operator)
    budget = default_budget(rank) if budget is None else whole_number(budget, "The budget", 1)
    seed = whole_number(seed, "The seed", 0)
    if isinstance(operator, BareOperator):
        blind = ProductsOnly(operator, floor)
        probing = printed_probed_steps if is_plain(method) else probed_steps
        return solve(blind, probing(blind, rank, budget, seed), max_iter, tol)
    steps = printed_steps if is_plain(method) else kept_sketch_steps
    problem = Problem(operator, floor)
    return solve(problem, steps(problem, rank, budget, seed), max_iter, tol)


def default_budget(rank: int) -> int:
    return max(2 * rank, rank + 6)


def kept_sketch_steps(
    problem: Problem, rank: int, budget: int, seed: int, lower: Iterate | None = None
) -> Iterator[Step]:
    """A fit of `lower` rank can supply part of the sketch, and the first D."""
    operator = problem.operator
    if budget <= rank < operator.size or budget < rank:
        raise InputError(
            f"A budget of {budget} products an iteration is too small for rank {rank}. "
            f"Give more than {rank}; {default_budget(rank)} works well."
        )
    if operator.size <= min(budget, LARGEST_SIZE):  # One sketch shows the whole matrix.
        return (replace(step, matvecs=operator.size) for step in fast_steps(problem, rank))
    if can_grow(lower, rank):
        space = Eigenspace.random(operator, min(budget, operator.size), seed, lower.loadings)
        return accelerated_steps(problem, rank, space, thrifty=True, start=lower)
    return with_restarts(problem, rank, _refined_steps(problem, rank, budget, seed), RESTARTS)


def _refined_steps(problem: Problem, rank: int, budget: int, seed: int) -> Iterator[Step]:
    operator = problem.operator
    space = Eigenspace.random(operator, min(budget, operator.size), seed)
    # Until the sketch has found the factors, a specific step would book them as specific risk.
    nothing = problem.specific(np.zeros(operator.size))
    error = np.inf
    for _ in range(2):
        iterate = problem.complete(*space.loadings(rank))
        if iterate.error < error:
            best, error = iterate, iterate.error
        yield Step(best, np.inf, space.matvecs)
        space = space.refined(operator, nothing)
    for step in accelerated_steps(problem, rank, space, thrifty=True):
        yield step if step.iterate.error <= error else Step(best, step.movement, step.matvecs)


def printed_steps(problem: Problem, rank: int, budget: int, seed: int) -> Iterator[Step]:
    """Algorithm 2."""
    if budget <= rank:
        yield from plain_steps(problem, rank)
    operator, random = problem.operator, np.random.default_rng(seed)
    width = max(2 * budget // 3, rank + 1)
    current, matvecs = np.zeros(operator.size), 0
    while True:
        sketch = random.standard_normal((operator.size, width))
        image = operator.times(sketch) - current[:, None] * sketch
        matvecs += width
        loadings, is_full = _printed_loadings(sketch, image, rank)
        iterate = problem.complete(loadings)
        movement = float(np.linalg.norm(iterate.specific - current)) / problem.scale
        yield Step(iterate, movement, matvecs)
        if not is_full:  # The printed algorithm breaks here.
            return
        current = iterate.specific


def printed_probed_steps(
    problem: ProductsOnly, rank: int, budget: int, seed: int
) -> Iterator[Step]:
    """Algorithm 2, with the third of the budget that it leaves unspent going to Diag++."""
    operator, random = problem.operator, np.random.default_rng(seed)
    width = sketch_width(operator, rank, budget, max(2 * budget // 3, rank + 1))
    prober, current = Prober(problem, random), np.zeros(operator.size)
    for sketched in count(width, width):
        sketch = random.standard_normal((operator.size, width))
        images = operator.times(sketch)
        prober.draw(budget - width)
        loadings, _ = _printed_loadings(sketch, images - current[:, None] * sketch, rank)
        basis, triangle = np.linalg.qr(sketch)
        images = np.linalg.solve(triangle.T, images.T).T
        move = prober.diagonal_left(loadings, current, basis, images)
        iterate = prober.judge(loadings, current + move)
        scale = model_norm(loadings, iterate.specific) or 1.0
        movement = float(np.linalg.norm(iterate.specific - current)) / scale
        yield Step(iterate, movement, sketched + prober.matvecs)
        current = iterate.specific


def _printed_loadings(sketch: Floats, image: Floats, rank: int) -> tuple[Floats, bool]:
    """U, and whether it has full rank. The guard of 1e-16 is relative, so units don't matter."""
    values, vectors = np.linalg.eigh(sketch.T @ image)
    values, vectors = values[::-1], vectors[:, ::-1]
    kept = int((values[:rank] > 1e-12 * values.max(initial=0)).sum())
    loadings = np.zeros((len(sketch), rank))
    loadings[:, :kept] = image @ vectors[:, :kept] / np.sqrt(values[:kept] + 1e-16 * values[:1])
    return loadings, kept == rank
