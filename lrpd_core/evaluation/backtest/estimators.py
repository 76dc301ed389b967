"""The estimators by name, and one form for whatever they return."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve, lapack

from lrpd_core.arrays import Floats, Matrix, as_floats, is_list
from lrpd_core.data.dataset import Dataset
from lrpd_core.errors import InputError
from lrpd_core.estimators import ESTIMATORS, Scale, Settings, fit, peers
from lrpd_core.labels import square_by_name
from lrpd_core.model.factor_model import FactorModel, in_order_of
from lrpd_core.model.scoring import Covariance

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator

BASELINE = "Forecast"
# A name, a function from returns to a covariance, or a scikit-learn estimator.
Estimator: TypeAlias = "str | Callable[[pd.DataFrame], Matrix | FactorModel] | BaseEstimator"
Estimators: TypeAlias = "Estimator | Iterable[Estimator] | Mapping[str, Estimator] | None"
Fitter: TypeAlias = Callable[[Dataset], Covariance]

# Under these names, ours run with the peers' rank, and with settings quick enough for many windows.
_QUICK = partial(Settings, scale=Scale.CORRELATION, restarts=0)
_AT_FIXED_RANK = {
    "Alt": _QUICK("alt", clusters=1, tolerance=1e-3),
    "Clustered blocks": _QUICK("block", tolerance=1e-2),
}
_STATIC = {
    "Sample": peers.sample,
    "PCA + diagonal": peers.principal_components,
    "Ledoit-Wolf": peers.ledoit_wolf,
    "Nonlinear shrinkage": peers.nonlinear_shrinkage,
    "Factor analysis": peers.factor_analysis,
    "Denoised": peers.denoised,
}
DYNAMIC = {"DCC-NL": peers.dcc_nl, "AFM-DCC-NL": peers.afm_dcc_nl}
USUAL = (*_AT_FIXED_RANK, *_STATIC)


def optional_estimators() -> list[str]:
    """Those that run only when asked for."""
    return [name for name in _known(1) if name not in (BASELINE, *USUAL)]


def _known(horizon: int) -> dict[str, Fitter]:
    functions = _STATIC | {name: partial(it, horizon=horizon) for name, it in DYNAMIC.items()}
    known: dict[str, Fitter] = {name: partial(_of_any, it) for name, it in functions.items()}
    for it in ESTIMATORS.values():
        known[it.title] = partial(_registered, Settings(it.name, horizon=horizon))
    return known | {name: partial(_at_fixed_rank, it) for name, it in _AT_FIXED_RANK.items()}


def _registered(settings: Settings, past: Dataset) -> FactorModel:
    return fit(past, settings).model


def _at_fixed_rank(settings: Settings, past: Dataset) -> FactorModel:
    return _registered(replace(settings, rank=peers.fixed_rank(past.values)), past)


def choose(estimators: Estimators, horizon: int) -> dict[str, Fitter]:
    """Estimators by name, with the baseline first whether or not it was asked for."""
    known = _known(horizon)
    if estimators is None:
        estimators = USUAL
    if isinstance(estimators, str) or not is_list(estimators):
        estimators = [estimators]
    chosen = {BASELINE: known[BASELINE]}
    for item in estimators:
        if isinstance(estimators, Mapping):
            name, estimator = str(item), cast("Mapping[Any, Any]", estimators)[item]
        elif isinstance(item, str):
            name = estimator = _known_name(item)
        else:
            name, estimator = getattr(item, "__name__", repr(item)), item
            if name in chosen:
                raise InputError(f"Two estimators are called {name}. Name them in a dict.")
        if isinstance(estimator, str):
            chosen[name] = known[_known_name(estimator)]
        elif isinstance(estimator, type) or not (hasattr(estimator, "fit") or callable(estimator)):
            raise InputError(
                f"{name} is not an estimator. Give a name, a scikit-learn estimator such as "
                "OAS(), or a function from returns to a covariance."
            )
        else:
            chosen[name] = partial(_of_any, estimator)
    return chosen


def _known_name(text: str) -> str:
    """A title or a method's name. Case and punctuation don't count, so a shell needs no quotes."""
    names = [BASELINE, *USUAL, *optional_estimators()]
    spellings = {name: name for name in names} | {it.name: it.title for it in ESTIMATORS.values()}
    for spelling, name in spellings.items():
        if [*filter(str.isalnum, spelling.lower())] == [*filter(str.isalnum, text.lower())]:
            return name
    raise InputError(f"No estimator is called {text!r}. Choose among {', '.join(names)}.")


def _of_any(estimator: Any, past: Dataset) -> Covariance:
    """A peer's or a user's: a function of the returns, or a scikit-learn estimator."""
    assets, returns = past.assets, past.values.copy()  # None can change what the next one sees.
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
