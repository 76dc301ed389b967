"""Every experiment, with the paper's parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from lrpd_core.data.dataset import Dataset
from lrpd_core.paper.experiments import comparisons, randomized, stocks, theorems
from lrpd_core.paper.results import Parameters, Result
from lrpd_core.solvers.engine.threads import blas_threads_for

Field = Literal["size", "rank", "noise_db", "budget", "seed"]
_EXACT: tuple[Field, ...] = ("size", "rank", "seed")
_NOISY: tuple[Field, ...] = ("size", "rank", "noise_db", "seed")
_ALL: tuple[Field, ...] = ("size", "rank", "noise_db", "budget", "seed")


@dataclass(frozen=True)
class Experiment:
    """`fields` are the parameters that it reads."""

    title: str
    defaults: Parameters
    fields: tuple[Field, ...]
    measure: Callable[[Parameters, Dataset], Result]

    def run(self, parameters: Parameters, dataset: Dataset) -> Result:
        with blas_threads_for(parameters.size):
            return self.measure(parameters, dataset)


def _synthetic(measure: Callable[[Parameters], Result]) -> Callable[[Parameters, Dataset], Result]:
    return lambda parameters, _: measure(parameters)


EXPERIMENTS = {
    "convergence": Experiment(
        "Alt's convergence and its bound",
        Parameters(150, 5),
        _EXACT,
        _synthetic(theorems.convergence),
    ),
    "contraction": Experiment(
        "Local contraction", Parameters(12, 5), _EXACT, _synthetic(theorems.contraction)
    ),
    "majorization": Experiment(
        "Alt, Nyström Alt and MM",
        Parameters(200, 20, noise_db=120),
        _NOISY,
        _synthetic(comparisons.majorization),
    ),
    "noise": Experiment(
        "Noise at 120, 60 and 20 dB", Parameters(200, 20), _EXACT, _synthetic(comparisons.noise)
    ),
    "stochastic": Experiment(
        "Stochastic against deterministic",
        Parameters(200, 5),
        _ALL,
        _synthetic(randomized.stochastic),
    ),
    "recovery": Experiment(
        "Randomized recovery", Parameters(150, 8), _ALL, _synthetic(randomized.recovery)
    ),
    "products": Experiment(
        "Error against total products", Parameters(150, 8), _ALL, _synthetic(randomized.products)
    ),
    "gradient": Experiment(
        "Gradient descent against Alt", Parameters(150, 5), _NOISY, _synthetic(comparisons.gradient)
    ),
    "stock_spectrum": Experiment(
        "Stocks: eigenvalues", Parameters(30, 1), ("size",), stocks.spectrum
    ),
    "stock_ranks": Experiment(
        "Stocks: error against rank",
        Parameters(30, 6, budget=15),
        ("size", "rank", "budget", "seed"),
        stocks.ranks,
    ),
}
