"""Alt: low rank plus diagonal."""

from typing import Any

from lrpd_core.model.operators import as_operator
from lrpd_core.solvers.alternation import fast_steps, plain_steps
from lrpd_core.solvers.fit import Fit
from lrpd_core.solvers.problem import Method, Problem, check_rank, is_plain, solve


def alt(
    A: Any,
    rank: int,
    *,
    max_iter: int = 1000,
    tol: float = 1e-5,
    floor: float | None = 0.0,
    method: Method = "fast",
) -> Fit:
    """Fit A ≈ U Uᵀ + D with D diagonal, by alternating between the two parts.

    tol: stop once the model moves by less than this share of its error; 0 runs all `max_iter`.
    floor: the least specific variance, as a share of each asset's; None allows negative values.
    method: "plain" is the paper's Algorithm 1 as printed.
    """
    operator = as_operator(A)
    rank = check_rank(rank, operator)
    steps = plain_steps if is_plain(method) else fast_steps
    problem = Problem(operator, floor)
    return solve(problem, steps(problem, rank), max_iter, tol)
