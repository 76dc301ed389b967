"""Error against rank, for pure low rank and each form of Alt."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from lrpd_core.arrays import Indices, Labels, Matrix, is_list, whole_number
from lrpd_core.errors import ConvergenceWarning, InputError, name_some
from lrpd_core.model.specific import Layout, label_codes
from lrpd_core.solvers.alt import DIAGONAL_TOLERANCE
from lrpd_core.solvers.block_alt import BLOCK_TOLERANCE, uniform_labels
from lrpd_core.solvers.engine.eigenspace import Eigenspace
from lrpd_core.solvers.engine.fast import GUARD_VECTORS, fast_steps
from lrpd_core.solvers.engine.operators import Operator, as_operator
from lrpd_core.solvers.engine.problem import Iterate, Problem, Step, check_rank, iterate_until
from lrpd_core.solvers.engine.restarts import LARGEST_SIZE, RESTARTS
from lrpd_core.solvers.engine.threads import blas_threads_for
from lrpd_core.solvers.low_rank import truncation
from lrpd_core.solvers.stochastic_alt import STOCHASTIC_TOLERANCE, default_budget, kept_sketch_steps

CURVES = ("low_rank", "alt", "uniform_blocks", "clustered_blocks", "stochastic_alt")
BLOCK_CURVES = ("uniform_blocks", "clustered_blocks")
# Looser than a single fit's, and within 0.1% of its error for a diagonal specific part.
_TOLERANCE, _SKETCH_TOLERANCE = 3e-3, 1e-2


@dataclass(frozen=True)
class Point:
    rank: int
    error: float
    converged: bool
    n_parameters: int


class RankSweep:
    """Fits one matrix at rank after rank, which share what they can.

    Methods return the fit and whether it converged. A `tol` asks for rough fits, which try no
    other starts.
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
        return self._run(fast_steps(problem, rank, 0 if self._tol else RESTARTS, space, lower), tol)

    def stochastic_alt(
        self, problem: Problem, rank: int, budget: int | None, seed: int
    ) -> tuple[Iterate | None, bool]:
        """None where the budget is too small for the rank."""
        budget = budget or default_budget(rank)
        if budget <= rank and budget < self.operator.size:
            return None, True
        tol = STOCHASTIC_TOLERANCE if self.operator.size <= LARGEST_SIZE else _SKETCH_TOLERANCE
        return self._run(kept_sketch_steps(problem, rank, budget, seed), self._tol or tol)

    def _run(self, steps: Iterator[Step], tol: float | None) -> tuple[Iterate, bool]:
        with blas_threads_for(self.operator.size):
            last, _, converged = iterate_until(steps, self._max_iter, tol or _TOLERANCE)
        return last.iterate, converged


class Curve:
    """One method on one matrix. It remembers its points, so interrupted work resumes."""

    def __init__(
        self,
        sweep: RankSweep,
        name: str,
        floor: float | None,
        codes: Indices | None = None,
        budget: int | None = None,
        seed: int = 0,
    ) -> None:
        self.points: dict[int, Point] = {}
        self._last: Iterate | None = None
        self._size = sweep.operator.size
        if name == "uniform_blocks" and codes is not None:
            codes = uniform_labels(self._size, int(codes.max()) + 1)
        layout = Layout(codes) if name in BLOCK_CURVES and codes is not None else None
        problem = Problem(sweep.operator, 0.0 if name == "low_rank" else floor, layout)
        self._specific_parameters = 0 if name == "low_rank" else problem.layout.n_parameters
        self._fit: Callable[[int], tuple[Iterate | None, bool]] = lambda rank: sweep.alt(
            problem, rank, self._last
        )
        if name == "low_rank":
            self._fit = partial(sweep.low_rank, problem)
        elif name == "stochastic_alt":
            self._fit = partial(sweep.stochastic_alt, problem, budget=budget, seed=seed)

    def at(self, rank: int) -> Point:
        if rank not in self.points:
            count = free_parameters(self._size, rank, self._specific_parameters)
            fit, converged = self._fit(rank)
            self._last = fit
            self.points[rank] = Point(rank, fit.error if fit else np.nan, converged, count)
        return self.points[rank]


def free_parameters(n_assets: int, rank: int, specific_parameters: int) -> int:
    """Loadings count up to a rotation, which doesn't change the model."""
    return n_assets * rank - rank * (rank - 1) // 2 + specific_parameters


def error_by_rank(
    A: Matrix,
    ranks: Iterable[int],
    labels: Labels | None = None,
    *,
    methods: Sequence[str] | None = None,
    floor: float | None = 0.0,
    budget: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Relative Frobenius errors: a row a rank, a column a method.

    The columns are low_rank, alt, stochastic_alt and, given `labels`, clustered_blocks and
    their control, as many uniform_blocks. `methods` picks among them. low_rank takes no floor,
    and stochastic_alt is NaN at ranks that a fixed `budget` doesn't exceed.
    """
    operator = as_operator(A)
    if not is_list(ranks):
        raise InputError(f"ranks must be a list or a range, such as range(1, 21); got {ranks!r}.")
    checked = [check_rank(rank, operator) for rank in ranks]
    budget = None if budget is None else whole_number(budget, "The budget", 1)
    seed = whole_number(seed, "The seed", 0)
    codes = None if labels is None else label_codes(labels, operator.size, operator.assets)
    available = [name for name in CURVES if codes is not None or name not in BLOCK_CURVES]
    names = available if methods is None else [methods] if isinstance(methods, str) else methods
    if not is_list(names):
        raise InputError(f"methods must be a list, such as {available[:2]}.")
    if unknown := [name for name in names if str(name) not in available]:
        raise InputError(
            f"Can't draw {name_some(unknown)}. Choose among {', '.join(CURVES)}, "
            "and give labels for the blocks."
        )
    sweep = RankSweep(operator, max(checked, default=0))
    errors, unfinished = {}, []
    for name in names:
        curve = Curve(sweep, name, floor, codes, budget, seed)
        points = {rank: curve.at(rank) for rank in sorted(checked)}  # Each starts the next.
        errors[name] = np.array([points[rank].error for rank in checked])
        unfinished += [f"{name} at rank {rank}" for rank in checked if not curve.at(rank).converged]
    if unfinished:
        warnings.warn(
            f"Did not converge: {name_some(unfinished)}. The errors shown there are too high.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return pd.DataFrame(errors, pd.Index(checked, name="rank"))
