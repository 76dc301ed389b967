"""An optimiser leans on a model's errors, so the model understates the risk of the result."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lrpd_core.arrays import Floats, Returns, as_floats
from lrpd_core.data.dataset import Dataset
from lrpd_core.data.validation import validate
from lrpd_core.errors import InputError
from lrpd_core.estimators import refit
from lrpd_core.estimators.forecast.garch import decay
from lrpd_core.estimators.sample import dataset_of
from lrpd_core.evaluation.walk_forward import Window, walk_forward
from lrpd_core.labels import by_name, require_distinct
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.scoring import Covariance, minimum_variance
from lrpd_core.solvers.engine.operators import as_operator

Model = TypeVar("Model", bound=Covariance)

LEAST_PERIODS = 24
_HELD_OUT = 63
_holdouts: WeakKeyDictionary[RiskModel, tuple[RiskModel, pd.DataFrame]] = WeakKeyDictionary()


def optimism(
    returns: Returns,
    estimate: Callable[[pd.DataFrame], Model],
    optimise: Callable[[Model], ArrayLike] = minimum_variance,
) -> float:
    """The factor by which to scale the forecast volatility of an optimised portfolio.

    It is the ratio of realised to forecast volatility in a holdout: estimate without the latest
    periods, optimise, and hold through them, counting the newest most. It is at least 1, since
    less can only be luck. Assets with too little history before those periods sit the holdout
    out, and a missing return counts as cash.
    """
    dataset = validate(returns).dataset
    require_distinct(dataset.assets)
    if not (callable(estimate) and callable(optimise)):
        raise InputError(
            "estimate and optimise must be functions, such as "
            "lambda past: LRPDCovariance().fit(past).model_ and lambda model: weights."
        )
    return holdout_ratio(dataset, lambda past: estimate(past.values), optimise)


def holdout_fit(risk_model: RiskModel) -> tuple[RiskModel, pd.DataFrame]:
    """A model's own settings on its history less the latest periods, and those periods' returns."""
    if risk_model not in _holdouts:
        dataset = dataset_of(risk_model)
        [step] = walk_forward(dataset, [_holdout(dataset.values)], partial(refit, risk_model))
        _holdouts[risk_model] = step.model, step.held
    return _holdouts[risk_model]


def realised_volatility(returns: pd.DataFrame, weights: Floats) -> float:
    """Over one period, counting the newest most."""
    earned = np.nan_to_num(returns.to_numpy()) @ weights
    return float(np.sqrt(decay(len(earned), len(earned) / 3) @ earned**2))


def holdout_ratio(
    dataset: Dataset,
    fit: Callable[[Dataset], Model],
    optimise: Callable[[Model], ArrayLike] = minimum_variance,
) -> float:
    [step] = walk_forward(dataset, [_holdout(dataset.values)], fit)
    weights, variance = _optimised(step.model, optimise, step.past.assets)
    return max(realised_volatility(step.held, weights) / float(np.sqrt(variance)), 1.0)


def _holdout(returns: pd.DataFrame) -> Window:
    if len(returns) < LEAST_PERIODS:
        raise InputError(
            f"Correcting an optimised portfolio's risk takes at least {LEAST_PERIODS} periods, "
            f"and there are {len(returns)}. Load a longer history."
        )
    held = min(_HELD_OUT, len(returns) // 4)
    past = returns.iloc[:-held]
    known = np.flatnonzero((past.count() >= LEAST_PERIODS // 2) & (past.max() > past.min()))
    if not np.nan_to_num(returns.to_numpy()[-held:, known]).any():
        raise InputError(
            f"No asset moves both before and within the last {held} periods, so an "
            "optimised portfolio's risk can't be corrected. Load a longer history."
        )
    return Window(slice(-held), slice(-held, None), known)


def _optimised(
    model: Any, optimise: Callable[[Any], Any], assets: pd.Index
) -> tuple[Floats, float]:
    """The weights, in the order of `assets`, and their variance under the model.

    Weights without names are in the model's order, and an asset that isn't named isn't held.
    """
    if not hasattr(model, "__matmul__") and not hasattr(model, "columns"):
        raise InputError(
            f"estimate returned a {type(model).__name__}. Return a FactorModel, such as a fitted "
            "estimator's model_, or a covariance matrix."
        )
    matrix = model if hasattr(model, "solve") else as_operator(model)
    own = getattr(matrix, "assets", None)
    order = assets if own is None else own
    if (size := getattr(matrix, "n_assets", getattr(matrix, "size", len(order)))) != len(assets):
        raise InputError(f"estimate got {len(assets):,} assets, and returned a model of {size:,}.")
    if optimise is minimum_variance and not hasattr(model, "solve"):
        found = np.linalg.lstsq(matrix.to_dense(), np.ones(size))[0]
    else:
        found = optimise(model)
    weights = as_floats(by_name(found, order, "The weights", fill=0.0), "The weights")
    if weights.shape not in ((size,), (size, 1)) or not np.isfinite(weights).all():
        raise InputError(f"optimise must return a finite weight for each of the {size:,} assets.")
    weights = weights.ravel()
    if not (variance := float(weights @ (matrix @ weights))) > 0:
        raise InputError("The optimised portfolio has no risk under its model, so none to scale.")
    return by_name(pd.Series(weights, order), assets, "The model").to_numpy(), variance
