"""One step of the walk: estimate from the past, then hold."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.errors import already_checked
from lrpd_core.evaluation.backtest.books import Score, score_books
from lrpd_core.evaluation.backtest.estimators import estimate
from lrpd_core.evaluation.backtest.long_only import long_only_minimum_variance
from lrpd_core.evaluation.optimism import optimism
from lrpd_core.model.scoring import log_likelihoods, minimum_variance, volatility
from lrpd_core.solvers.engine.threads import blas_threads_for


@dataclass(frozen=True, eq=False)
class Outcome:
    """One estimator in one window. Volatilities are forecasts, for one period."""

    weights: Floats
    volatility: float
    optimism: float
    equal_weight_volatility: float
    log_likelihoods: Floats
    long_only_weights: Floats
    books: dict[str, Score]


def try_all(
    estimators: Mapping[str, Any], past: pd.DataFrame, held: Floats, books: Floats, correct: bool
) -> dict[str, Outcome | str]:
    """An outcome for each estimator, or the reason why it has none."""
    outcomes: dict[str, Outcome | str] = {}
    with blas_threads_for(past.shape[1]), already_checked():
        for name, estimator in estimators.items():
            try:
                outcomes[name] = _try(estimator, past, held, books, correct)
            except Exception as error:  # A peer's failure is a result, and spares the others.
                outcomes[name] = str(error) or type(error).__name__
    return outcomes


def _try(estimator: Any, past: pd.DataFrame, held: Floats, books: Floats, correct: bool) -> Outcome:
    model = estimate(estimator, past)
    weights = minimum_variance(model)
    factor = np.nan
    if correct:
        with suppress(ValueError):  # The rehearsal has fewer periods, perhaps too few.
            factor = optimism(past, partial(estimate, estimator))
    counts = (~np.isnan(held)).sum(axis=1)
    return Outcome(
        weights,
        volatility(model, weights),
        factor,
        volatility(model, np.full(model.n_assets, 1 / model.n_assets)),
        log_likelihoods(model, held) / np.where(counts > 0, counts, np.nan),
        long_only_minimum_variance(model),
        score_books(model, books, past.to_numpy(), held),
    )
