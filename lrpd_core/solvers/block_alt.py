"""Block Alt: low rank plus block diagonal. Algorithm 1, with blocks in its lines 6 and 7."""

import numpy as np

from lrpd_core.arrays import Indices, Labels, Matrix
from lrpd_core.model.specific import Layout, label_codes
from lrpd_core.solvers.alt import steps_of
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.engine.problem import Method, Problem, check_rank, solve
from lrpd_core.solvers.engine.restarts import RESTARTS
from lrpd_core.solvers.fit import Fit

BLOCK_TOLERANCE = 1e-3


def block_alt(
    A: Matrix,
    rank: int,
    labels: Labels,
    *,
    max_iter: int = 1000,
    tol: float = BLOCK_TOLERANCE,
    floor: float | None = 0.0,
    method: Method = "fast",
    restarts: int = RESTARTS,
) -> Fit:
    """Fit A ≈ U Uᵀ + D, where D links the assets that share a label.

    `labels` has one entry an asset; a Series or mapping is matched by name. The floor bounds
    each block's eigenvalues: D ⪰ floor × diag(A). The other arguments are those of `alt`.
    """
    operator = as_operator(A)
    rank = check_rank(rank, operator)
    problem = Problem(operator, floor, Layout(label_codes(labels, operator.size, operator.assets)))
    return solve(problem, steps_of(method, problem, rank, restarts), max_iter, tol)


def uniform_labels(n_assets: int, n_blocks: int) -> Indices:
    """The paper's control: blocks of equal size, in the order in which the assets come."""
    return np.arange(n_assets) * n_blocks // n_assets
