"""Every estimator, a line each. Standard library only, so that --help is quick."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from lrpd_core.errors import InputError


@dataclass(frozen=True)
class Estimator:
    """`function` names a function from a `Sample` and `Settings` to a `RiskModel`.

    uses: the settings that change its covariance. Front ends offer only these.
    is_forecast: whether it is for the periods ahead, and so needs a history. It chooses its own
        rank and clusters where the settings leave them open.
    """

    name: str
    title: str
    function: str
    uses: set[str]
    purpose: str = ""
    is_forecast: bool = False

    def load(self) -> Callable[..., Any]:
        function: Callable[..., Any] = resolve_name(self.function)
        return function


_SOLVER = {"rank", "scale", "tolerance"}
_BLOCKS = {"clusters", "grouping", "seed"}

ESTIMATORS = {
    it.name: it
    for it in (
        Estimator(
            "alt",
            "Alt",
            "lrpd_core.estimators.in_sample:fit_alt",
            {*_SOLVER, "restarts"},
            "Describes the sample. To forecast risk, choose Forecast.",
        ),
        Estimator(
            "block",
            "Clustered blocks",
            "lrpd_core.estimators.in_sample:fit_blocks",
            {*_SOLVER, *_BLOCKS, "restarts"},
            "Describes the sample most closely, with a block a cluster.",
        ),
        Estimator(
            "stochastic",
            "Stochastic Alt",
            "lrpd_core.estimators.in_sample:fit_stochastic",
            {*_SOLVER, "budget", "seed"},
            "Alt from a random sketch, on a budget of products.",
        ),
        Estimator(
            "low-rank",
            "Pure low rank",
            "lrpd_core.estimators.in_sample:fit_low_rank",
            {"rank", "scale"},
            "The baseline: factors with no specific risk of their own.",
        ),
        Estimator(
            "likelihood",
            "Maximum likelihood",
            "lrpd_core.estimators.likelihood:fit_likelihood",
            {"rank", "tolerance"},
            "Factor analysis: the factors and specific variances that make the sample likeliest.",
        ),
        Estimator(
            "nested",
            "Nested blocks",
            "lrpd_core.estimators.likelihood:fit_nested",
            {"rank", "tolerance", *_BLOCKS},
            "Adds a factor for each cluster, and for each small group or industry within it.",
        ),
        Estimator(
            "forecast",
            "Forecast",
            "lrpd_core.estimators.forecast.estimator:fit_forecast",
            {*_BLOCKS, "rank", "shrinkage", "horizon"},
            "For tomorrow's risk: it fits the sample less well on purpose.",
            is_forecast=True,
        ),
    )
}


def estimator_named(method: object) -> Estimator:
    if not isinstance(method, str) or method not in ESTIMATORS:
        raise InputError(f"method must be one of {', '.join(ESTIMATORS)}; got {method!r}.")
    return ESTIMATORS[method]
