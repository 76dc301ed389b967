"""One dataset, and the work on it that outlives a change of settings."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import cast

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.data.dataset import Dataset
from lrpd_core.errors import InputError
from lrpd_core.estimators.clusters import directions_of_covariance, k_means, name_clusters
from lrpd_core.estimators.covariance import cheapest_form, correlation_of
from lrpd_core.estimators.missing import complete
from lrpd_core.explore.curves import BLOCK_CURVES, Curve, RankSweep
from lrpd_core.model.settings import (
    EXPORT_FLOOR,
    Grouping,
    Method,
    Scale,
    Settings,
    default_clusters,
    default_rank,
)
from lrpd_core.solvers.alt import alt
from lrpd_core.solvers.block_alt import block_alt
from lrpd_core.solvers.engine.operators import Operator, as_operator
from lrpd_core.solvers.engine.returns_operator import ReturnsOperator
from lrpd_core.solvers.engine.threads import blas_threads_for
from lrpd_core.solvers.fit import Fit
from lrpd_core.solvers.low_rank import low_rank
from lrpd_core.solvers.stochastic_alt import stochastic_alt

MAX_CURVE_RANK = 40
# Only nearly exact fits take more, and the chart marks a point that was cut short.
_CURVE_ITERATIONS = 150
# Up to this many assets, a point can afford as many iterations as a single fit.
_FEW_ASSETS = 30
_METHODS = dict.fromkeys(BLOCK_CURVES, Method.BLOCK) | {"stochastic_alt": Method.STOCHASTIC}


class FitCache:
    """Everything is computed on first use and remembered within a bound."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.n_assets = len(dataset.assets)
        self.eigenvalues = lru_cache(len(Scale))(self._eigenvalues)
        self._sweep = lru_cache(len(Scale))(self._make_sweep)
        self._k_means = lru_cache(16)(self._run_k_means)
        self._fit = lru_cache(24 if self.n_assets <= 2000 else 1)(self._make_fit)
        self._curve = lru_cache(24 if self.n_assets <= 2000 else 8)(self._make_curve)

    @cached_property
    def covariance(self) -> Operator:
        values = self.dataset.values
        if not self.dataset.has_returns:
            return as_operator(values)
        with blas_threads_for(self.n_assets):
            return cheapest_form(ReturnsOperator(*complete(values.to_numpy()), values.columns))

    @cached_property
    def correlation(self) -> Operator:
        return correlation_of(self.covariance)

    def matrix(self, scale: Scale) -> Operator:
        return self.correlation if scale == Scale.CORRELATION else self.covariance

    def _eigenvalues(self, scale: Scale) -> Floats:
        with blas_threads_for(self.n_assets):
            return self.matrix(scale).eigenvalues()

    @property
    def noise_edge(self) -> float | None:
        """Marchenko–Pastur: the largest eigenvalue of a correlation matrix of pure noise."""
        if not self.dataset.has_returns:
            return None
        return float((1 + np.sqrt(self.n_assets / len(self.dataset.values))) ** 2)

    def groups(self, settings: Settings) -> "pd.Series[str]":
        """The name of each asset's cluster or sector."""
        if settings.grouping == Grouping.K_MEANS:
            count = settings.clusters
            return self._k_means(
                default_clusters(self.n_assets) if count is None else count, settings.seed
            )
        if self.dataset.sectors is None:
            raise InputError(
                "No sectors are known for these assets. Give a file of tickers and sectors "
                "(--sectors), or group by k-means."
            )
        return self.dataset.sectors

    @cached_property
    def directions(self) -> Floats:
        return directions_of_covariance(self.covariance)

    def _run_k_means(self, n_clusters: int, seed: int) -> "pd.Series[str]":
        labels = pd.Series(k_means(self.directions, n_clusters, seed), self.dataset.assets)
        return name_clusters(labels, self.dataset.sectors)

    @property
    def max_rank(self) -> int:
        return min(self.n_assets, MAX_CURVE_RANK)

    @property
    def curve_ranks(self) -> list[int]:
        """Dense where the curves bend, and sparser as each fit grows dearer."""
        ranks = [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30]
        if self.n_assets > 2000:
            ranks = [0, 1, 2, 5, 10, 20]
        return [*(rank for rank in ranks if rank < self.max_rank), self.max_rank]

    def fit(self, settings: Settings) -> Fit:
        """By any method but Forecast, of the matrix on the settings' scale."""
        rank = default_rank(self.n_assets) if settings.rank is None else settings.rank
        return self._fit(replace(_relevant(settings, settings.method), rank=rank))

    def _make_fit(self, settings: Settings) -> Fit:
        matrix, rank = self.matrix(settings.scale), cast(int, settings.rank)
        match settings.method:
            case Method.LOW_RANK:
                return low_rank(matrix, rank, floor=EXPORT_FLOOR)
            case Method.BLOCK:
                return block_alt(matrix, rank, self.groups(settings), floor=EXPORT_FLOOR)
            case Method.STOCHASTIC:
                return stochastic_alt(
                    matrix, rank, budget=settings.budget, seed=settings.seed, floor=EXPORT_FLOOR
                )
            case _:
                return alt(matrix, rank, floor=EXPORT_FLOOR)

    def curve(self, name: str, settings: Settings) -> Curve:
        return self._curve(name, _relevant(settings, _METHODS.get(name, Method.ALT)))

    def _make_sweep(self, scale: Scale) -> RankSweep:
        if self.n_assets <= _FEW_ASSETS:
            return RankSweep(self.matrix(scale), self.max_rank)
        return RankSweep(self.matrix(scale), self.max_rank, _CURVE_ITERATIONS)

    def _make_curve(self, name: str, settings: Settings) -> Curve:
        codes = pd.factorize(self.groups(settings))[0] if name in BLOCK_CURVES else None
        sweep = self._sweep(settings.scale)
        return Curve(sweep, name, EXPORT_FLOOR, codes, settings.budget, settings.seed)


def _relevant(settings: Settings, method: Method) -> Settings:
    """Only those that this method's fits depend on, and not the rank: they are keys of caches."""
    relevant = Settings(method, scale=settings.scale)
    if method == Method.BLOCK:
        relevant = replace(relevant, grouping=settings.grouping)
        if settings.grouping == Grouping.K_MEANS:
            relevant = replace(relevant, clusters=settings.clusters, seed=settings.seed)
    elif method == Method.STOCHASTIC:
        relevant = replace(relevant, budget=settings.budget, seed=settings.seed)
    return relevant
