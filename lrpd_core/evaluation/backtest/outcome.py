"""One step of the walk: estimate from the past, then hold."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeAlias, cast

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.data.dataset import Dataset
from lrpd_core.evaluation.backtest.books import Score, score_books
from lrpd_core.evaluation.backtest.estimators import Fitter
from lrpd_core.evaluation.optimism import holdout_ratio
from lrpd_core.evaluation.walk_forward import Step, Window
from lrpd_core.model.long_only import long_only_minimum_variance
from lrpd_core.model.scoring import Covariance, log_likelihoods, minimum_variance, volatility

# An estimator's name, its model or the reason why it has none, and its holdout ratio.
Fitted: TypeAlias = Iterator[tuple[str, Covariance | Exception, float]]


@dataclass(frozen=True, eq=False)
class Holding(Window):
    """A window, and the random long books that are held after it."""

    books: Floats = field(kw_only=True)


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


def fit_each(estimators: Mapping[str, Fitter], correct: bool, past: Dataset) -> Fitted:
    """One at a time, as they are scored, since a dense model is large."""
    past = replace(past, values=past.values.fillna(0.0))
    for name, fit in estimators.items():
        ratio = np.nan
        try:
            model: Covariance | Exception = fit(past)
            if correct:
                with suppress(ValueError):  # The holdout leaves fewer periods, perhaps too few.
                    ratio = holdout_ratio(past, fit)
        except Exception as error:  # A peer's failure is a result, and spares the others.
            model = error
        yield name, model, ratio


def score_each(step: Step[Fitted]) -> dict[str, Outcome | str]:
    """An outcome for each estimator, or the reason why it has none."""
    outcomes: dict[str, Outcome | str] = {}
    for name, model, ratio in step.model:
        try:
            if isinstance(model, Exception):
                raise model
            outcomes[name] = _outcome(model, ratio, step)
        except Exception as error:
            outcomes[name] = str(error) or type(error).__name__
    return outcomes


def _outcome(model: Covariance, ratio: float, step: Step[Fitted]) -> Outcome:
    past, held = np.nan_to_num(step.past.values.to_numpy()), step.held.to_numpy()
    weights = minimum_variance(model)
    counts = (~np.isnan(held)).sum(axis=1)
    return Outcome(
        weights,
        volatility(model, weights),
        ratio,
        volatility(model, np.full(model.n_assets, 1 / model.n_assets)),
        log_likelihoods(model, held) / np.where(counts > 0, counts, np.nan),
        long_only_minimum_variance(model),
        score_books(model, cast(Holding, step.window).books, past, held),
    )
