"""Pure low rank: the baseline."""

from dataclasses import replace
from typing import Any

import numpy as np

from lrpd_core.model.arrays import Floats
from lrpd_core.model.operators import as_operator
from lrpd_core.model.threads import blas_threads_for
from lrpd_core.solvers.fit import Fit
from lrpd_core.solvers.problem import Iterate, Problem, Step, check_rank


def low_rank(A: Any, rank: int, *, floor: float | None = 0.0) -> Fit:
    """Keep the top eigenpairs of A. The specific part is the floor and nothing more."""
    operator = as_operator(A)
    rank = check_rank(rank, operator)
    problem = Problem(operator, floor)
    with blas_threads_for(operator.size):
        iterate = truncation(problem, *operator.top_eigenpairs(rank))
    bare = replace(iterate, unfloored=np.zeros(operator.size))
    return problem.fit(Step(bare, 0.0), [iterate.error], converged=True)


def truncation(problem: Problem, values: Floats, vectors: Floats) -> Iterate:
    kept = values.clip(0)
    loadings = vectors * np.sqrt(kept)
    specific = problem.project(np.zeros(problem.layout.length))
    return problem.assess(loadings, specific, float(kept @ kept))
