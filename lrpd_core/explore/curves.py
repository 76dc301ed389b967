"""Error against rank, for pure low rank, each form of Alt, and the fits by likelihood."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lrpd_core.arrays import Indices, Labels, Matrix, is_list, whole_number
from lrpd_core.errors import ConvergenceWarning, InputError, name_some
from lrpd_core.estimators.likelihood import nested_parameters, two_levels
from lrpd_core.evaluation.rank_sweep import RankSweep
from lrpd_core.model.factor_model import FactorModel, free_parameters
from lrpd_core.model.specific import Layout, label_codes
from lrpd_core.solvers.block_alt import uniform_labels
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.engine.problem import Iterate, Problem, check_rank

_PAPERS_CURVES = {
    "low_rank": "Pure low rank",
    "alt": "Alt",
    "uniform_blocks": "Uniform blocks",
    "clustered_blocks": "Clustered blocks",
    "stochastic_alt": "Stochastic Alt",
}
LIKELIHOOD_CURVES = {"likelihood": "Maximum likelihood", "nested": "Nested blocks"}
CURVES = _PAPERS_CURVES | LIKELIHOOD_CURVES
BLOCK_CURVES = ("uniform_blocks", "clustered_blocks", "nested")


@dataclass(frozen=True)
class Point:
    """`log_likelihood` is of periods that were held out, if any were."""

    rank: int
    error: float
    converged: bool
    n_parameters: int
    log_likelihood: float = np.nan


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
        industries: Indices | None = None,
        score: Callable[[FactorModel], float] | None = None,
    ) -> None:
        self.points: dict[int, Point] = {}
        self._last: Iterate | None = None
        self._sweep, self._name, self._score = sweep, name, score
        self._budget, self._seed, self._industries = budget, seed, industries
        if name == "uniform_blocks" and codes is not None:
            codes = uniform_labels(len(codes), int(codes.max()) + 1)
        self._codes = codes if name in BLOCK_CURVES else None
        layout = None if self._codes is None else Layout(self._codes)
        self._problem = Problem(sweep.operator, floor, layout)

    def at(self, rank: int) -> Point:
        if rank not in self.points:
            fit, converged = self._fit(rank)
            self._last, score = fit, np.nan
            if fit and self._score:
                specific = self._problem.specific(fit.specific)
                score = self._score(FactorModel.from_loadings(fit.loadings, specific))
            count = free_parameters(self._problem.layout.size, rank, self._specific_parameters)
            self.points[rank] = Point(rank, fit.error if fit else np.nan, converged, count, score)
        return self.points[rank]

    def _fit(self, rank: int) -> tuple[Iterate | None, bool]:
        sweep, problem = self._sweep, self._problem
        if self._name == "low_rank":
            return sweep.low_rank(problem, rank)
        if self._name == "stochastic_alt":
            return sweep.stochastic_alt(problem, rank, self._budget, self._seed, self._last)
        if self._name in LIKELIHOOD_CURVES:
            return sweep.likelihood(problem, rank, self._groups)
        return sweep.alt(problem, rank, self._last)

    @cached_property
    def _groups(self) -> list[Indices]:
        if self._codes is None:
            return []
        return two_levels(self._sweep.correlation, self._codes, self._industries, self._seed)

    @property
    def _specific_parameters(self) -> int:
        if self._name == "nested":
            return nested_parameters(self._groups)
        return 0 if self._name == "low_rank" else self._problem.layout.n_parameters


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
    their control, as many uniform_blocks. `methods` picks among them, and can add likelihood and
    nested, which divides each label's assets again by k-means. Those two and low_rank ignore the
    `floor`, and stochastic_alt is NaN at ranks that a fixed `budget` doesn't exceed.
    """
    operator = as_operator(A)
    if not is_list(ranks):
        raise InputError(f"ranks must be a list or a range, such as range(1, 21); got {ranks!r}.")
    checked = [check_rank(rank, operator) for rank in ranks]
    budget = None if budget is None else whole_number(budget, "The budget", 1)
    seed = whole_number(seed, "The seed", 0)
    codes = None if labels is None else label_codes(labels, operator.size, operator.assets)
    available = [name for name in CURVES if codes is not None or name not in BLOCK_CURVES]
    usual = [name for name in available if name in _PAPERS_CURVES]
    names = usual if methods is None else [methods] if isinstance(methods, str) else methods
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
