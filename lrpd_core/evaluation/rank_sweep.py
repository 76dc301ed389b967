"""One matrix fitted at many ranks."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, partial

from lrpd_core.arrays import Indices
from lrpd_core.estimators.covariance import correlation_of
from lrpd_core.estimators.likelihood import floor_for
from lrpd_core.solvers.alt import DIAGONAL_TOLERANCE
from lrpd_core.solvers.block_alt import BLOCK_TOLERANCE
from lrpd_core.solvers.engine.eigenspace import Eigenspace
from lrpd_core.solvers.engine.fast import GUARD_VECTORS, fast_steps
from lrpd_core.solvers.engine.operators import Operator
from lrpd_core.solvers.engine.problem import Iterate, Problem, Step, iterate_until
from lrpd_core.solvers.engine.restarts import LARGEST_SIZE, RESTARTS
from lrpd_core.solvers.engine.threads import blas_threads_for
from lrpd_core.solvers.likelihood import likeliest
from lrpd_core.solvers.low_rank import truncation
from lrpd_core.solvers.stochastic_alt import STOCHASTIC_TOLERANCE, default_budget, kept_sketch_steps

# Looser than a single fit's, and within 0.1% of its error.
_TOLERANCE, _BLOCKS_TOLERANCE = 1e-2, 5e-3


class RankSweep:
    """Fits one matrix at rank after rank, which share what they can.

    Methods return the fit and whether it converged. A `tol` asks for approximate fits, which
    try no other starts.
    """

    def __init__(
        self, operator: Operator, max_rank: int, max_iter: int = 1000, tol: float | None = None
    ) -> None:
        self.operator = operator
        self._max_rank, self._max_iter, self._tol = max_rank, max_iter, tol
        self._space = lru_cache(2)(self._top_space)

    def _top_space(self, rank: int) -> Eigenspace:
        width = min(rank + GUARD_VECTORS, self.operator.size)
        with blas_threads_for(self.operator.size):
            return Eigenspace.spanning(self.operator, self.operator.top_eigenpairs(width)[1])

    def low_rank(self, problem: Problem, rank: int) -> tuple[Iterate, bool]:
        top = self._space(max(rank, self._max_rank)).narrowed(rank)
        return truncation(problem, top.values, top.vectors), True

    def alt(
        self, problem: Problem, rank: int, lower: Iterate | None = None
    ) -> tuple[Iterate, bool]:
        """`lower` is a fit of the same problem at another rank, to start from if that helps."""
        space, tol = partial(self._space, max(rank, self._max_rank)), self._tol
        if tol is None and self.operator.size <= LARGEST_SIZE:
            # Small problems can rest on a saddle, so they run as long as a single fit does.
            tol = BLOCK_TOLERANCE if problem.layout.blocks else DIAGONAL_TOLERANCE
        tol = tol or (_BLOCKS_TOLERANCE if problem.layout.blocks else _TOLERANCE)
        return self._run(fast_steps(problem, rank, 0 if self._tol else RESTARTS, space, lower), tol)

    def stochastic_alt(
        self, problem: Problem, rank: int, budget: int | None, seed: int, lower: Iterate | None
    ) -> tuple[Iterate | None, bool]:
        """None where the budget is too small for the rank."""
        budget = budget or default_budget(rank)
        if budget <= rank and budget < self.operator.size:
            return None, True
        tol = STOCHASTIC_TOLERANCE if self.operator.size <= LARGEST_SIZE else _TOLERANCE
        return self._run(kept_sketch_steps(problem, rank, budget, seed, lower), self._tol or tol)

    @cached_property
    def correlation(self) -> Operator:
        return correlation_of(self.operator)

    def likelihood(
        self, problem: Problem, rank: int, groups: Sequence[Indices]
    ) -> tuple[Iterate, bool]:
        """Just as a single fit, since its error goes on changing while the likelihood is flat."""
        scales = self.operator.diagonal().clip(0) ** 0.5
        fit = likeliest(self.correlation, rank, floor_for(groups), groups)
        loadings, specific = scales[:, None] * fit.loadings, fit.specific.scaled(scales)
        return problem.complete(loadings, specific=specific.values), fit.converged

    def _run(self, steps: Iterator[Step], tol: float) -> tuple[Iterate, bool]:
        with blas_threads_for(self.operator.size):
            last, _, converged = iterate_until(steps, self._max_iter, tol)
        return last.iterate, converged
