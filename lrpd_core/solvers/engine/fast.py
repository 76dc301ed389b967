"""The fast method: which loop suits a problem, and where it starts."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TypeGuard

import numpy as np

from lrpd_core.arrays import orthonormal
from lrpd_core.model.specific import Specific
from lrpd_core.solvers.engine.acceleration import accelerated_steps
from lrpd_core.solvers.engine.descent import Descent
from lrpd_core.solvers.engine.eigenspace import Eigenspace
from lrpd_core.solvers.engine.newton import is_affordable, newton_steps
from lrpd_core.solvers.engine.operators import BareOperator, Operator
from lrpd_core.solvers.engine.problem import Iterate, Problem, Step
from lrpd_core.solvers.engine.restarts import LARGEST_SIZE, RESTARTS, is_suspect, lower_minimum
from lrpd_core.solvers.engine.single_precision import Start, approximate_start, grown

# Vectors beyond the rank, which catch an eigenvalue on its way into the top.
GUARD_VECTORS = 4
# A fit that moves by less than this share of its error has chosen its minimum.
_SETTLED = 3e-3
_FEWEST_EFFECTIVE_ASSETS = 30
_STEPS_BEFORE_NEWTON = 10
_LANCZOS_STEPS, _POWERS = 22, 2
# With fewer assets, a fit that grows from a lower rank too often ends in another minimum.
_FEWEST_TO_GROW = 300


def fast_steps(
    problem: Problem,
    rank: int,
    restarts: int = RESTARTS,
    space: Callable[[], Eigenspace] | None = None,
    lower: Iterate | None = None,
) -> Iterator[Step]:
    """A caller that fits many ranks can offer A's top eigenvectors, and a fit of lower rank."""
    operator = problem.operator
    width = min(rank + GUARD_VECTORS, operator.size)
    if operator.size <= max(3 * width, LARGEST_SIZE):
        return with_restarts(problem, rank, _small_steps(problem, rank), restarts)
    if rank and not isinstance(operator, BareOperator) and _is_broad(operator):
        if operator.is_dense and can_grow(lower, rank):
            more = rank - lower.loadings.shape[1]
            # The strongest factors left out have just come in, so none is looked for later.
            return _descent_steps(
                problem, grown(problem, lower, more, _LANCZOS_STEPS + 3 * more), 0
            )
        if start := approximate_start(problem, rank):
            return _descent_steps(problem, start, _SETTLED if operator.is_dense else 0)
    return _product_steps(problem, rank, width, space)


def can_grow(lower: Iterate | None, rank: int) -> TypeGuard[Iterate]:
    size, lower_rank = lower.loadings.shape if lower else (0, 0)
    return bool(size >= _FEWEST_TO_GROW and 0 < lower_rank < rank)


def _is_broad(operator: Operator) -> bool:
    """Where a few assets outweigh the rest, minima abound, and the printed path does better."""
    variances = operator.diagonal() / (operator.norm or 1)
    return bool(variances.sum() > np.sqrt(_FEWEST_EFFECTIVE_ASSETS * (variances @ variances)))


def _product_steps(
    problem: Problem, rank: int, width: int, space: Callable[[], Eigenspace] | None
) -> Iterator[Step]:
    operator = problem.operator
    if space:
        start = space().narrowed(width)
    elif (top := operator.cheap_eigenpairs(width)) and len(top[0]) == width:
        start = Eigenspace.spanning(operator, orthonormal(top[1].astype(float)))
    else:
        basis = np.random.default_rng(0).standard_normal((operator.size, width))
        for _ in range(_POWERS):
            basis = orthonormal(operator.times(basis))
        nothing = Specific.from_variances(np.zeros(operator.size))
        start = Eigenspace.spanning(operator, basis, _POWERS * width)
        start = start.refined(operator, nothing, twice=True)
    yield from accelerated_steps(problem, rank, start)


def _descent_steps(problem: Problem, start: Start, settled: float) -> Iterator[Step]:
    descent = Descent(problem, start)
    last = yield from descent.steps(settled)
    size, rank = last.loadings.shape
    guards = np.random.default_rng(0).standard_normal((size, GUARD_VECTORS))
    basis = orthonormal(np.hstack([last.loadings, guards]))
    space = Eigenspace.spanning(problem.operator, basis, descent.matvecs)
    yield from accelerated_steps(problem, rank, space, start=last)


def _small_steps(problem: Problem, rank: int, start: Iterate | None = None) -> Iterator[Step]:
    """By dense eigendecompositions, which are cheap here."""
    size = problem.operator.size
    width = min(rank + GUARD_VECTORS, size)
    space = Eigenspace(np.empty((size, width)), np.empty((size, width)), np.empty(width), 0)
    steps = accelerated_steps(problem, rank, space, exact=True, start=start)
    if is_affordable(problem, rank):
        if start is None:
            for step in islice(steps, _STEPS_BEFORE_NEWTON):
                yield step
            start = step.iterate
        steps = newton_steps(problem, rank, start)
    yield from steps


def with_restarts(problem: Problem, rank: int, steps: Iterator[Step], count: int) -> Iterator[Step]:
    """Once a small fit has chosen its minimum, go on from a lower one if there is any."""
    if count and problem.operator.size <= LARGEST_SIZE:
        while (step := next(steps)).movement > _SETTLED * step.iterate.error:
            yield step
        lower = None
        if is_suspect(problem, step.iterate):
            lower = lower_minimum(problem, step.iterate, count)
        if lower is None:
            yield step
        else:
            steps = (replace(it, matvecs=step.matvecs) for it in _small_steps(problem, rank, lower))
    yield from steps
