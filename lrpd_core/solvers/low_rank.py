"""Pure low rank: the baseline."""

from dataclasses import replace

import numpy as np

from lrpd_core.arrays import Floats, Matrix
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.engine.problem import Iterate, Problem, Step, check_rank
from lrpd_core.solvers.engine.threads import blas_threads_for
from lrpd_core.solvers.fit import Fit


def low_rank(A: Matrix, rank: int, *, floor: float | None = 0.0) -> Fit:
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
    least, _ = problem.project(np.zeros(problem.layout.length))
    return problem.complete(loadings, float(kept @ kept), specific=least)
