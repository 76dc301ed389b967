"""Error against rank, for pure low rank and each form of Alt."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.errors import ConvergenceWarning, InputError, name_some
from lrpd_core.model.arrays import Indices, whole_number
from lrpd_core.model.operators import as_operator
from lrpd_core.model.specific import label_codes
from lrpd_core.solvers.block_alt import uniform_labels
from lrpd_core.solvers.curves import RankSweep
from lrpd_core.solvers.problem import check_rank

CURVES = ("low_rank", "alt", "uniform_blocks", "clustered_blocks", "stochastic_alt")
BLOCK_CURVES = ("uniform_blocks", "clustered_blocks")


@dataclass(frozen=True)
class Curve:
    """One method on one matrix. `point` gives (error, converged) at a rank, and remembers it."""

    point: Callable[[int], tuple[float, bool]]
    n_assets: int
    specific_parameters: int

    def n_parameters(self, rank: int) -> int:
        return free_parameters(self.n_assets, rank, self.specific_parameters)


def free_parameters(n_assets: int, rank: int, specific_parameters: int) -> int:
    """Loadings count up to a rotation, which doesn't change the model."""
    return n_assets * rank - rank * (rank - 1) // 2 + specific_parameters


def make_curve(
    sweep: RankSweep,
    name: str,
    floor: float | None,
    codes: Indices | None = None,
    budget: int | None = None,
    seed: int = 0,
) -> Curve:
    size = sweep.operator.size
    if name == "low_rank":
        return Curve(cache(partial(sweep.low_rank, sweep.problem(0.0))), size, 0)
    if name == "uniform_blocks" and codes is not None:
        codes = uniform_labels(size, int(codes.max()) + 1)
    problem = sweep.problem(floor, codes if name in BLOCK_CURVES else None)
    point = (
        partial(sweep.stochastic_alt, problem, budget=budget, seed=seed)
        if name == "stochastic_alt"
        else partial(sweep.alt, problem)
    )
    return Curve(cache(point), size, problem.layout.n_parameters)


def error_by_rank(
    A: Any,
    ranks: Iterable[int],
    labels: Any = None,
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
    if not isinstance(ranks, Iterable):
        raise InputError(f"ranks must be a list or a range, such as range(1, 21); got {ranks!r}.")
    checked = [check_rank(rank, operator) for rank in ranks]
    budget = None if budget is None else whole_number(budget, "The budget", 1)
    seed = whole_number(seed, "The seed", 0)
    codes = None if labels is None else label_codes(labels, operator.size, operator.assets)
    available = [name for name in CURVES if codes is not None or name not in BLOCK_CURVES]
    names = available if methods is None else [methods] if isinstance(methods, str) else methods
    if unknown := [name for name in names if name not in available]:
        raise InputError(
            f"Can't draw {name_some(unknown)}. Choose among {', '.join(CURVES)}, "
            "and give labels for the blocks."
        )
    sweep = RankSweep(operator, max(checked, default=0))
    errors, unfinished = {}, []
    for name in names:
        curve = make_curve(sweep, name, floor, codes, budget, seed)
        errors[name] = np.array([curve.point(rank)[0] for rank in checked])
        unfinished += [f"{name} at rank {rank}" for rank in checked if not curve.point(rank)[1]]
    if unfinished:
        warnings.warn(
            f"Did not converge: {name_some(unfinished)}. The errors shown there are too high.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return pd.DataFrame(errors, pd.Index(checked, name="rank"))
