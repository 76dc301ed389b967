"""The forecast model."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.errors import InputError, name_some
from lrpd_core.model.arrays import Floats
from lrpd_core.model.factor_model import FactorModel, rescaled
from lrpd_core.model.operators import ReturnsOperator
from lrpd_core.model.specific import Layout, label_codes
from lrpd_core.model.threads import blas_threads_for
from lrpd_core.risk.clusters import directions, k_means
from lrpd_core.risk.covariance import cheapest_form, checked_returns, correlation_of
from lrpd_core.risk.missing import complete
from lrpd_core.risk.settings import EXPORT_FLOOR
from lrpd_core.solvers.alt import alt
from lrpd_core.solvers.fit import Fit
from lrpd_core.solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Forecast:
    """The model, and what was chosen for it. `fit` is the inner Alt fit, of the correlations."""

    model: FactorModel
    fit: Fit
    labels: "pd.Series[int]"
    rank: int
    n_clusters: int
    shrinkage: float
    floored: tuple[object, ...]


def forecast(
    returns: Any,
    *,
    rank: int | None = None,
    n_clusters: int | None = None,
    labels: Any = None,
    shrinkage: float | None = None,
    seed: int = 0,
) -> Forecast:
    values, assets = checked_returns(returns)
    size = values.shape[1]
    names = pd.RangeIndex(size) if assets is None else assets
    if (constant := np.nanmax(values, axis=0) == np.nanmin(values, axis=0)).any():
        raise InputError(f"{name_some(names[constant])}: the returns never vary. Drop them.")
    shrinkage = 0.5 if shrinkage is None else shrinkage
    if not (isinstance(shrinkage, Real) and 0 <= shrinkage <= 1):
        raise InputError(f"shrinkage must be from 0 to 1; got {shrinkage!r}.")
    with blas_threads_for(size):
        covariance = ReturnsOperator(*complete(values), assets)
        scales: Floats = np.sqrt(covariance.diagonal())
        scores = (covariance.root / scales * len(values) ** 0.5).clip(-3, 3)
        extra = covariance.extra_variance / scales**2
        robust = cheapest_form(ReturnsOperator(scores / len(values) ** 0.5, extra, assets))
        correlation = correlation_of(robust)
        rank = min(15, size // 5) if rank is None else rank
        fit = alt(correlation, rank, tol=1e-3, floor=EXPORT_FLOOR)
        if labels is None:
            count = max(size // 12, 1) if n_clusters is None else n_clusters
            codes = k_means(directions(correlation), count, seed)
        else:
            codes = label_codes(labels, size, assets)
        problem = Problem(correlation, EXPORT_FLOOR, Layout(codes))
        loadings = np.asarray(fit.model.loadings)
        blocks = problem.complete(loadings).specific
        diagonal = problem.layout.of_diagonal(problem.specific(blocks).diagonal())
        specific = problem.specific(blocks + float(shrinkage) * (diagonal - blocks))
        model = rescaled(FactorModel.from_loadings(loadings, specific, assets), scales)
    clusters = pd.Series(codes, names, name="cluster")
    return Forecast(model, fit, clusters, rank, clusters.nunique(), float(shrinkage), fit.floored)
