"""One dataset, and the work on it that outlives a change of settings."""

from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.data.dataset import Dataset
from lrpd_core.errors import InputError
from lrpd_core.estimators import Scale, Settings, fit
from lrpd_core.estimators.likelihood import industries_of
from lrpd_core.estimators.registry import estimator_named
from lrpd_core.estimators.sample import Sample
from lrpd_core.evaluation.rank_choice import can_be_estimated
from lrpd_core.evaluation.rank_sweep import RankSweep
from lrpd_core.explore.curves import BLOCK_CURVES, Curve
from lrpd_core.model.factor_model import FactorModel, rescaled
from lrpd_core.model.record import About
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.scoring import log_likelihoods
from lrpd_core.model.settings import EXPORT_FLOOR
from lrpd_core.solvers.engine.threads import blas_threads_for

MAX_CURVE_RANK = 40
# Only nearly exact fits take more, and the chart marks a point that was cut short.
_CURVE_ITERATIONS = 150
# Up to this many assets, a point can afford as many iterations as a single fit.
_FEW_ASSETS = 30


class FitCache(Sample):
    """Everything is computed on first use and remembered within a bound."""

    def __init__(self, dataset: Dataset, held: Floats | None = None) -> None:
        super().__init__(dataset)
        self._held = held
        self.eigenvalues = lru_cache(len(Scale))(self._eigenvalues)
        self._sweep = lru_cache(len(Scale))(self._make_sweep)
        self._fit = lru_cache(24 if self.n_assets <= 2000 else 1)(partial(fit, self))
        self._curve = lru_cache(32 if self.n_assets <= 2000 else 10)(self._make_curve)

    def _eigenvalues(self, scale: Scale) -> Floats:
        with blas_threads_for(self.n_assets):
            return self.matrix(scale).eigenvalues()

    @property
    def noise_edge(self) -> float | None:
        """Marchenko–Pastur: the largest eigenvalue of a correlation matrix of pure noise."""
        if not self.dataset.has_returns:
            return None
        return float((1 + np.sqrt(self.n_assets / len(self.dataset.values))) ** 2)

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

    def fit(self, settings: Settings) -> RiskModel:
        """A change of settings that the estimator doesn't use costs no new fit."""
        uses = estimator_named(settings.method).uses
        found = self._fit(_only(settings, uses))
        if "clusters" in uses:
            return found
        clusters = self.groups(settings)
        chosen = replace(found.record.settings or settings, clusters=clusters.nunique())
        chosen = replace(chosen, grouping=settings.grouping, seed=settings.seed)
        record = replace(found.record, settings=chosen)
        return replace(found, clusters=clusters, about=About(record))

    def curve(self, name: str, settings: Settings) -> Curve:
        uses = {"budget", "seed"} if name == "stochastic_alt" else set()
        if name in BLOCK_CURVES:
            uses = {"grouping", "clusters", "seed"}
        return self._curve(name, _only(replace(settings, method=""), uses))

    def _make_sweep(self, scale: Scale) -> RankSweep:
        max_iter = 1000 if self.n_assets <= _FEW_ASSETS else _CURVE_ITERATIONS
        return RankSweep(self.matrix(scale), self.max_rank, max_iter)

    def _make_curve(self, name: str, settings: Settings) -> Curve:
        codes = pd.factorize(self.groups(settings))[0] if name in BLOCK_CURVES else None
        sweep, budget, seed = self._sweep(settings.scale), settings.budget, settings.seed
        industries = industries_of(self.dataset, settings) if name == "nested" else None
        score = None if self._held is None else partial(self._score, self._held, settings.scale)
        return Curve(sweep, name, EXPORT_FLOOR, codes, budget, seed, industries, score)

    @cached_property
    def held_out(self) -> "FitCache":
        """The first three quarters of the periods. Its curves are scored on the last quarter."""
        returns = self.dataset.returns_for("Holding periods out").to_numpy()
        past, held = np.split(returns, [max(3 * len(returns) // 4, 1)])
        known = can_be_estimated(past)
        if np.isnan(held[:, known]).all():
            raise InputError("Too few periods are left once some are held out. Load more.")
        held = held[:, known] - np.nanmean(past[:, known], axis=0)
        return FitCache(self.dataset.window(slice(len(past)), known), held)

    def _score(self, held: Floats, scale: Scale, model: FactorModel) -> float:
        if scale == Scale.CORRELATION:
            model = rescaled(model, np.sqrt(self.covariance.diagonal()))
        return float(log_likelihoods(model, held).sum() / np.isfinite(held).sum())


def _only(settings: Settings, uses: set[str]) -> Settings:
    """The key of a cache. One cluster stands for any, and takes no search."""
    plain = Settings(settings.method, clusters=1, scale=settings.scale)
    return replace(plain, **{name: getattr(settings, name) for name in uses})
