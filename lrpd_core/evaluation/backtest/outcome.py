"""One step of the walk: estimate from the past, then hold.

Beside each estimator's own portfolios, it scores random books that no estimator has a say in.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, row_dots
from lrpd_core.data.dataset import Dataset
from lrpd_core.evaluation.backtest.estimators import Fitter
from lrpd_core.evaluation.optimism import holdout_ratio
from lrpd_core.evaluation.walk_forward import Step, Window
from lrpd_core.model.long_only import long_only_minimum_variance
from lrpd_core.model.scoring import Covariance, log_likelihoods, minimum_variance, volatility

# By an estimator's name, a call that gives its model and its holdout ratio.
Fitted: TypeAlias = dict[str, Callable[[], tuple[Covariance, float]]]
KINDS = ("long", "active", "asset")
_N_BOOKS, _MOST_HOLDINGS = 20, 30
# QLIKE is infinite where a price stands still, as it often does for a single period. So realised
# variance counts as this share of the window's at least, which is the same for every estimator.
_STILLEST = 1e-4


@dataclass(frozen=True, eq=False)
class Holding(Window):
    """A window, and the random long books that are held after it."""

    books: Floats = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One estimator in one window: its part of the tables of a `Record`, and its portfolios.

    `weights` has a row for minimum variance, and one for the same with no short sales.
    """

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
    long_only = long_only_minimum_variance(model)
    earned, forecast = moves @ weights, volatility(model, weights)
    periods = {
        "return": earned,
        "long_only_return": moves @ long_only,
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
    counts = {kind: it.weight for kind, it in scores.items()}
    return Outcome(periods, figures, counts, np.array([weights, long_only]))


def draw_long_books(assets: pd.Index, random: np.random.Generator) -> Floats:
    """A column a book: equal weights in a third of the assets, and in 30 at most."""
    size = int(np.clip(len(assets) // 3, 1, _MOST_HOLDINGS))
    picks = np.column_stack([random.permutation(len(assets)) < size for _ in range(_N_BOOKS)])
    # By name, so that the order of a file's columns changes nothing.
    return picks[np.argsort([str(name) for name in assets]).argsort()] / size


@dataclass(frozen=True)
class Score:
    """One kind of book in one window. Variances are for one period.

    The first four are means over the books, weighted by the periods in which each had a return.
    `weight` is the sum of those, and is 0 where there was nothing to score.
    """

    forecast: float = np.nan
    realised: float = np.nan
    ratio: float = np.nan
    qlike: float = np.nan
    weight: float = 0


def score_books(model: Covariance, long: Floats, past: Floats, held: Floats) -> dict[str, Score]:
    """An asset without a return in a period leaves that period's forecast too."""
    seen, moves = ~np.isnan(held), np.nan_to_num(held)
    scores = {}
    for kind, books in {"long": long, "active": long - 1 / len(long)}.items():
        forecasts = np.zeros((len(held), books.shape[1]))
        for pattern in {row.tobytes(): row for row in seen}.values():
            kept = books * pattern[:, None]
            forecasts[(seen == pattern).all(axis=1)] = row_dots(kept.T, (model @ kept).T)
        scores[kind] = _score(forecasts, moves @ books, past @ books)
    scores["asset"] = _score(seen * model.diagonal(), moves, past)
    return scores


def _score(forecasts: Floats, earned: Floats, past: Floats) -> Score:
    """Each has a row a period and a column a book."""
    counts, usual = (forecasts > 0).sum(axis=0), np.mean(past**2, axis=0)
    scored = (counts > 0) & (usual > 0)
    if not scored.any():
        return Score()
    counts = counts[scored]
    forecast, realised = (it[:, scored].sum(axis=0) / counts for it in (forecasts, earned**2))
    ratio = np.maximum(realised, _STILLEST * usual[scored]) / forecast
    figures = [forecast, realised, realised / forecast, ratio - np.log(ratio) - 1]
    means = np.average(figures, axis=1, weights=counts)
    return Score(means[0], means[1], means[2], means[3], counts.sum())
