"""The estimators by name, and one form for whatever they return."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve, lapack

from lrpd_core.arrays import Floats, Matrix, as_floats, is_list
from lrpd_core.errors import InputError
from lrpd_core.estimators.clusters import cluster_assets
from lrpd_core.estimators.covariance import cheapest_form, correlation_of, covariance_operator
from lrpd_core.estimators.forecast import forecast
from lrpd_core.estimators.peers import dynamic
from lrpd_core.estimators.peers import static as peers
from lrpd_core.labels import square_by_name
from lrpd_core.model.factor_model import FactorModel, in_order_of, rescaled
from lrpd_core.model.scoring import Covariance
from lrpd_core.model.settings import EXPORT_FLOOR, default_clusters
from lrpd_core.solvers.alt import alt
from lrpd_core.solvers.block_alt import block_alt

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator

BASELINE = "Forecast"
# A name, a function from returns to a covariance, or a scikit-learn estimator.
Estimator: TypeAlias = "str | Callable[[pd.DataFrame], Matrix | FactorModel] | BaseEstimator"
Estimators: TypeAlias = "Estimator | Iterable[Estimator] | Mapping[str, Estimator] | None"


def _forecast(returns: pd.DataFrame, horizon: int | None = None) -> FactorModel:
    return forecast(returns, horizon=horizon).model


def _alt(returns: pd.DataFrame) -> FactorModel:
    covariance = cheapest_form(covariance_operator(returns))
    rank = peers.fixed_rank(returns)
    fit = alt(correlation_of(covariance), rank, tol=1e-3, floor=EXPORT_FLOOR, restarts=0)
    return rescaled(fit.model, np.sqrt(covariance.diagonal()))


def _clustered_blocks(returns: pd.DataFrame) -> FactorModel:
    covariance = cheapest_form(covariance_operator(returns))
    labels = cluster_assets(returns, default_clusters(returns.shape[1]))
    rank = peers.fixed_rank(returns)
    fit = block_alt(
        correlation_of(covariance), rank, labels, tol=1e-2, floor=EXPORT_FLOOR, restarts=0
    )
    return rescaled(fit.model, np.sqrt(covariance.diagonal()))


ESTIMATORS: Mapping[str, Callable[[pd.DataFrame], Any]] = MappingProxyType(
    {
        BASELINE: _forecast,
        "Alt": _alt,
        "Clustered blocks": _clustered_blocks,
        "Sample": peers.sample,
        "PCA + diagonal": peers.principal_components,
        "Ledoit-Wolf": peers.ledoit_wolf,
        "Nonlinear shrinkage": peers.nonlinear_shrinkage,
        "Factor analysis": peers.factor_analysis,
        "Denoised": peers.denoised,
    }
)
# These run only when asked for.
DYNAMIC: Mapping[str, Callable[..., Floats]] = MappingProxyType(
    {"DCC-NL": dynamic.dcc_nl, "AFM-DCC-NL": dynamic.afm_dcc_nl}
)


def choose(estimators: Estimators, horizon: int) -> dict[str, Any]:
    """Estimators by name, with the baseline first whether or not it was asked for."""
    ahead: dict[str, Callable[..., Any]] = {BASELINE: _forecast, **DYNAMIC}
    known = {**ESTIMATORS, **{name: partial(it, horizon=horizon) for name, it in ahead.items()}}
    if estimators is None:
        estimators = list(ESTIMATORS)
    if isinstance(estimators, str) or not is_list(estimators):
        estimators = [estimators]
    chosen = {BASELINE: known[BASELINE]}
    for item in estimators:
        if isinstance(estimators, Mapping):
            name, estimator = str(item), cast("Mapping[Any, Any]", estimators)[item]
        elif isinstance(item, str):
            name = _known_name(item)
            estimator = known[name]
        else:
            name, estimator = getattr(item, "__name__", repr(item)), item
            if name in chosen:
                raise InputError(f"Two estimators are called {name}. Name them in a dict.")
        if isinstance(estimator, str):
            estimator = known[_known_name(estimator)]
        if isinstance(estimator, type) or not (hasattr(estimator, "fit") or callable(estimator)):
            raise InputError(
                f"{name} is not an estimator. Give a name, a scikit-learn estimator such as "
                "OAS(), or a function from returns to a covariance."
            )
        chosen[name] = estimator
    return chosen


def _known_name(text: str) -> str:
    """Case and punctuation don't count, so that a shell needs no quotes."""
    names = [*ESTIMATORS, *DYNAMIC]
    for name in names:
        if [*filter(str.isalnum, name.lower())] == [*filter(str.isalnum, text.lower())]:
            return name
    raise InputError(f"No estimator is called {text!r}. Choose among {', '.join(names)}.")


def estimate(estimator: Any, returns: pd.DataFrame) -> Covariance:
    assets = returns.columns
    returns = returns.copy()  # No estimator can change what the next one sees.
    if hasattr(estimator, "fit"):
        from sklearn.base import clone

        fitted = clone(estimator, safe=False)
        fitted.fit(returns)
        result = getattr(fitted, "model_", None)
        if not isinstance(result, FactorModel):
            result = getattr(fitted, "get_covariance", lambda: fitted.covariance_)()
    else:
        result = estimator(returns)
    if isinstance(result, FactorModel):
        return in_order_of(result, assets)
    return Dense(square_by_name(result, assets), len(assets))


class Dense:
    """A positive definite matrix, with the methods of a `FactorModel`."""

    def __init__(self, matrix: Matrix, n_assets: int) -> None:
        self.n_assets = n_assets
        self._matrix = as_floats(matrix, "The estimate")
        if self._matrix.shape != (n_assets, n_assets) or not np.isfinite(self._matrix).all():
            raise InputError(f"The estimate is not a finite {n_assets:,} × {n_assets:,} matrix.")
        self._root, failed = lapack.dpotrf(self._matrix)
        if failed or (self._root.diagonal() ** 2 < 1e-12 * self._matrix.diagonal()).any():
            raise InputError("The estimate is singular or not positive definite.")

    def __matmul__(self, vectors: Floats) -> Floats:
        return self._matrix @ vectors

    def solve(self, vectors: Floats) -> Floats:
        return np.asarray(cho_solve((self._root, False), vectors))

    def diagonal(self) -> Floats:
        return self._matrix.diagonal()

    def logdet(self) -> float:
        return 2 * float(np.log(self._root.diagonal()).sum())
