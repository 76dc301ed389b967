"""The error that each method reaches, at one rank after another, on one matrix."""

from functools import lru_cache

import numpy as np

from lrpd_core.model.operators import Operator
from lrpd_core.model.threads import blas_threads_for
from lrpd_core.solvers.alternation import GUARD_VECTORS, fast_steps
from lrpd_core.solvers.eigenspace import Eigenspace
from lrpd_core.solvers.low_rank import truncation
from lrpd_core.solvers.problem import Problem, iterate_until
from lrpd_core.solvers.stochastic_alt import default_budget, kept_sketch_steps

# Looser than a single fit's, and within 0.1% of its error for a diagonal specific part.
_TOLERANCE = 3e-3


class RankSweep:
    """Shares one eigendecomposition of A between all ranks and methods.

    Each rank still starts from D = 0, as a single fit does: starting from the previous rank's
    D can end in another local minimum. Methods return the error and whether it converged.
    """

    def __init__(self, operator: Operator, max_rank: int, max_iter: int = 1000) -> None:
        self.operator = operator
        self._max_iter = max_iter
        self._max_rank = max_rank
        self._space = lru_cache(2)(self._top_space)

    def _top_space(self, rank: int) -> Eigenspace:
        width = min(rank + GUARD_VECTORS, self.operator.size)
        with blas_threads_for(self.operator.size):
            return Eigenspace.spanning(self.operator, self.operator.top_eigenpairs(width)[1])

    def low_rank(self, problem: Problem, rank: int) -> tuple[float, bool]:
        top = self._space(max(rank, self._max_rank)).narrowed(rank)
        return truncation(problem, top.values, top.vectors).error, True

    def alt(self, problem: Problem, rank: int) -> tuple[float, bool]:
        with blas_threads_for(self.operator.size):
            steps = fast_steps(problem, rank, self._space(max(rank, self._max_rank)))
            _, errors, converged = iterate_until(steps, self._max_iter, _TOLERANCE)
        return errors[-1], converged

    def stochastic_alt(
        self, problem: Problem, rank: int, budget: int | None, seed: int
    ) -> tuple[float, bool]:
        """NaN where the budget is too small for the rank."""
        budget = budget or default_budget(rank)
        if budget <= rank and budget < self.operator.size:
            return np.nan, True
        with blas_threads_for(self.operator.size):
            steps = kept_sketch_steps(problem, rank, budget, seed)
            _, errors, converged = iterate_until(steps, self._max_iter, _TOLERANCE)
        return errors[-1], converged
