"""Error against rank, for pure low rank and each form of Alt."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from lrpd_core.arrays import Indices, Labels, Matrix, is_list, whole_number
from lrpd_core.errors import ConvergenceWarning, InputError, name_some
from lrpd_core.evaluation.rank_sweep import RankSweep
from lrpd_core.model.factor_model import free_parameters
from lrpd_core.model.specific import Layout, label_codes
from lrpd_core.solvers.block_alt import uniform_labels
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.engine.problem import Iterate, Problem, check_rank

CURVES = {
    "low_rank": "Pure low rank",
    "alt": "Alt",
    "uniform_blocks": "Uniform blocks",
    "clustered_blocks": "Clustered blocks",
    "stochastic_alt": "Stochastic Alt",
}
BLOCK_CURVES = ("uniform_blocks", "clustered_blocks")


@dataclass(frozen=True)
class Point:
    rank: int
    error: float
    converged: bool
    n_parameters: int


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
        problem = Problem(sweep.operator, floor, layout)
        self._specific_parameters = 0 if name == "low_rank" else problem.layout.n_parameters
        fits: dict[str, Callable[[int], tuple[Iterate | None, bool]]] = {
            "low_rank": partial(sweep.low_rank, problem),
            "stochastic_alt": partial(sweep.stochastic_alt, problem, budget=budget, seed=seed),
        }
        self._fit = fits.get(name, lambda rank: sweep.alt(problem, rank, self._last))

    def at(self, rank: int) -> Point:
        if rank not in self.points:
            count = free_parameters(self._size, rank, self._specific_parameters)
            fit, converged = self._fit(rank)
            self._last = fit
            self.points[rank] = Point(rank, fit.error if fit else np.nan, converged, count)
        return self.points[rank]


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
        curve = Curve(sweep, name, 0.0 if name == "low_rank" else floor, codes, budget, seed)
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
