"""One step of the walk: estimate from the past, then hold."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.data.dataset import Dataset
from lrpd_core.evaluation.backtest.books import score_books
from lrpd_core.evaluation.backtest.estimators import Fitter
from lrpd_core.evaluation.optimism import holdout_ratio
from lrpd_core.evaluation.walk_forward import Step, Window
from lrpd_core.model.long_only import long_only_minimum_variance
from lrpd_core.model.scoring import Covariance, log_likelihoods, minimum_variance, volatility

# By an estimator's name, a call that gives its model and its holdout ratio.
Fitted: TypeAlias = dict[str, Callable[[], tuple[Covariance, float]]]


@dataclass(frozen=True, eq=False)
class Holding(Window):
    """A window, and the random long books that are held after it."""

    books: Floats = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One estimator in one window: its part of the tables of a `Record`, and its portfolio."""

    periods: dict[str, Floats]
    figures: dict[str, float]
    counts: dict[str, float]
    weights: Floats


def fit_each(estimators: Mapping[str, Fitter], correct: bool, past: Dataset) -> Fitted:
    """The fits wait until they are scored, one at a time, since a dense model is large."""
    past = replace(past, values=past.values.fillna(0.0))

    def fitted(fit: Fitter) -> tuple[Covariance, float]:
        model = fit(past)
        with suppress(ValueError):  # The holdout leaves fewer periods, perhaps too few.
            return model, holdout_ratio(past, fit) if correct else np.nan
        return model, np.nan

    return {name: partial(fitted, fit) for name, fit in estimators.items()}


def score_each(step: Step[Fitted]) -> dict[str, Outcome | str]:
    """An outcome for each estimator, or the reason why it has none."""
    outcomes: dict[str, Outcome | str] = {}
    for name, fitted in step.model.items():
        try:
            outcomes[name] = _outcome(*fitted(), step)
        except Exception as error:  # A peer's failure is a result, and spares the others.
            outcomes[name] = str(error) or type(error).__name__
    return outcomes


def _outcome(model: Covariance, ratio: float, step: Step[Fitted]) -> Outcome:
    past, held = np.nan_to_num(step.past.values.to_numpy()), step.held.to_numpy()
    moves, seen, per_year = np.nan_to_num(held), step.held.count(axis=1), step.past.periods_per_year
    weights, equal = minimum_variance(model), np.full(model.n_assets, 1 / model.n_assets)
    earned, forecast = moves @ weights, volatility(model, weights)
    periods = {
        "return": earned,
        "long_only_return": moves @ long_only_minimum_variance(model),
        "log_likelihood": log_likelihoods(model, held) / np.where(seen > 0, seen, np.nan),
        "bias": earned / forecast,
        "bias_shown": earned / (forecast * ratio),
        "bias_equal_weight": moves.mean(axis=1) / volatility(model, equal),
    }
    figures = {
        "n_assets": model.n_assets,
        "forecast_volatility": forecast * per_year**0.5,
        "shown_volatility": forecast * ratio * per_year**0.5,
        "realised_volatility": np.sqrt(np.mean(earned**2) * per_year),
        "log_likelihood": pd.Series(periods["log_likelihood"]).mean(),
        "turnover": np.nan,  # It takes the window before.
        "leverage": np.abs(weights).sum(),
    }
    scores = score_books(model, cast(Holding, step.window).books, past, held)
    for kind, score in scores.items():
        figures[f"forecast_volatility_{kind}"] = np.sqrt(score.forecast * per_year)
        figures[f"realised_volatility_{kind}"] = np.sqrt(score.realised * per_year)
        figures[f"qlike_{kind}"], figures[f"bias_{kind}"] = score.qlike, np.sqrt(score.ratio)
    return Outcome(periods, figures, {kind: it.weight for kind, it in scores.items()}, weights)
