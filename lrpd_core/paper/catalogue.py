"""Every experiment, with the paper's parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from lrpd_core.data.dataset import Dataset
from lrpd_core.paper.experiments.comparisons import gradient, majorization, noise
from lrpd_core.paper.experiments.randomized import products, recovery, stochastic
from lrpd_core.paper.experiments.stocks import stock_ranks, stock_spectrum
from lrpd_core.paper.experiments.theorems import contraction, convergence
from lrpd_core.paper.results import Parameters, Result
from lrpd_core.solvers.engine.threads import blas_threads_for

Field = Literal["size", "rank", "noise_db", "budget", "seed"]
_EXACT: tuple[Field, ...] = ("size", "rank", "seed")
_NOISY: tuple[Field, ...] = ("size", "rank", "noise_db", "seed")
_BUDGETED: tuple[Field, ...] = ("size", "rank", "budget", "seed")
_ALL: tuple[Field, ...] = ("size", "rank", "noise_db", "budget", "seed")


@dataclass(frozen=True)
class Experiment:
    """`fields` are the parameters that it reads. One on stocks takes the data too."""

    measure: Callable[..., Result]
    title: str
    defaults: Parameters
    fields: tuple[Field, ...]

    def run(self, parameters: Parameters, dataset: Dataset) -> Result:
        data = [dataset] if self.measure in (stock_spectrum, stock_ranks) else []
        with blas_threads_for(parameters.size):
            return self.measure(parameters, *data)


_CATALOGUE = (
    Experiment(convergence, "Alt's convergence and its bound", Parameters(150, 5), _EXACT),
    Experiment(contraction, "Local contraction", Parameters(12, 5), _EXACT),
    Experiment(majorization, "Alt, Nyström Alt and MM", Parameters(200, 20, noise_db=120), _NOISY),
    Experiment(noise, "Noise at 120, 60 and 20 dB", Parameters(200, 20), _EXACT),
    Experiment(stochastic, "Stochastic against deterministic", Parameters(200, 5), _ALL),
    Experiment(recovery, "Randomized recovery", Parameters(150, 8), _ALL),
    Experiment(products, "Error against total products", Parameters(150, 8), _ALL),
    Experiment(gradient, "Gradient descent against Alt", Parameters(150, 5), _NOISY),
    Experiment(stock_spectrum, "Stocks: eigenvalues", Parameters(30, 1), ("size",)),
    Experiment(stock_ranks, "Stocks: error against rank", Parameters(30, 6, budget=15), _BUDGETED),
)
EXPERIMENTS = {experiment.measure.__name__: experiment for experiment in _CATALOGUE}
