"""What every estimator starts from, and how its matrix becomes a RiskModel."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.data.dataset import Dataset
from lrpd_core.errors import InputError, Remedy
from lrpd_core.estimators.clusters import directions_of_covariance, k_means, name_clusters
from lrpd_core.estimators.covariance import cheapest_form, correlation_of, covariance_of
from lrpd_core.estimators.findings import dominant_assets, fit_findings
from lrpd_core.estimators.registry import estimator_named
from lrpd_core.model.factor_model import FactorModel, free_parameters, in_order_of, rescaled
from lrpd_core.model.record import About, DataRecord, FitRecord
from lrpd_core.model.risk_model import RiskModel, factor_returns
from lrpd_core.model.settings import Grouping, Scale, Settings, default_clusters
from lrpd_core.solvers.engine.operators import Operator, as_operator
from lrpd_core.solvers.engine.problem import Problem
from lrpd_core.solvers.engine.threads import blas_threads_for


class Sample:
    """A dataset with its matrices and clusters, each computed on first use."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.n_assets = len(dataset.assets)
        self._k_means = lru_cache(16)(self._run_k_means)

    @cached_property
    def covariance(self) -> Operator:
        if not self.dataset.has_returns:
            return as_operator(self.dataset.values)
        with blas_threads_for(self.n_assets):
            return cheapest_form(covariance_of(self.dataset.values))

    @cached_property
    def correlation(self) -> Operator:
        return correlation_of(self.covariance)

    def matrix(self, scale: Scale) -> Operator:
        return self.correlation if scale == Scale.CORRELATION else self.covariance

    @cached_property
    def directions(self) -> Floats:
        return directions_of_covariance(self.covariance)

    def groups(self, settings: Settings) -> "pd.Series[str]":
        """The name of each asset's cluster or sector."""
        if settings.grouping == Grouping.K_MEANS:
            count = settings.clusters
            return self._k_means(
                default_clusters(self.n_assets) if count is None else count, settings.seed
            )
        if self.dataset.sectors is None:
            raise InputError(
                "No sectors are known for these assets.",
                Remedy("Give a file of tickers and sectors ({sectors}), or group by k-means."),
            )
        return self.dataset.sectors

    def _run_k_means(self, n_clusters: int, seed: int) -> "pd.Series[str]":
        points = np.empty((self.n_assets, 0)) if n_clusters == 1 else self.directions
        labels = pd.Series(k_means(points, n_clusters, seed), self.dataset.assets)
        return name_clusters(labels, self.dataset.sectors)

    def risk_model(
        self,
        model: FactorModel,
        settings: Settings,
        record: FitRecord = FitRecord(),  # noqa: B008
        clusters: "pd.Series[str] | None" = None,
    ) -> RiskModel:
        """An estimator's last step. `model` is of the covariance, whatever the settings' scale.

        `record` and `clusters` have what the estimator knows itself. The rest is filled in here.
        """
        dataset, estimator = self.dataset, estimator_named(settings.method)
        model = replace(in_order_of(model, dataset.assets), assets=dataset.assets)
        clusters = self.groups(settings) if clusters is None else clusters
        shrinkage = settings.shrinkage if "shrinkage" in estimator.uses else None
        chosen = replace(
            settings, rank=model.rank, clusters=clusters.nunique(), shrinkage=shrinkage
        )
        returns = dataset.values if dataset.has_returns else None
        found = [*fit_findings(record, None if returns is None else len(returns), model.rank)]
        if settings.scale == Scale.COVARIANCE:
            found[:0] = dominant_assets(self.covariance, dataset.assets)
        record = replace(
            record,
            settings=chosen,
            title=estimator.title,
            is_forecast=estimator.is_forecast,
            data=_describe(dataset),
            findings=(*found, *record.findings),
        )
        if record.error is None:
            record = replace(record, error=self._error(model, settings.scale))
        if record.free_parameters is None:
            count = free_parameters(model.n_assets, model.rank, model.specific.layout.n_parameters)
            record = replace(record, free_parameters=count)
        return RiskModel(
            model,
            dataset.periods_per_year,
            clusters,
            dataset.sectors,
            None if returns is None else factor_returns(model, returns),
            About(record),
            returns,
            dataset.last_prices,
            dataset.currencies,
            dataset.descriptors,
        )

    def _error(self, model: FactorModel, scale: Scale) -> float:
        if scale == Scale.CORRELATION:
            model = rescaled(model, self.covariance.diagonal() ** -0.5)
        problem = Problem(self.matrix(scale), None, model.specific.layout)
        return problem.complete(np.asarray(model.loadings), specific=model.specific.values).error


def _describe(dataset: Dataset) -> DataRecord:
    record = DataRecord(dataset.source, dataset.holds, findings=dataset.diagnostics)
    if not isinstance(dates := dataset.values.index, pd.DatetimeIndex):
        return record
    start, end = dates[[0, -1]].strftime("%Y-%m-%d")
    return replace(
        record, start=start, end=end, periods=len(dates), frequency=dataset.frequency or ""
    )


def dataset_of(risk_model: RiskModel) -> Dataset:
    """The history that a model was fitted to, to fit again."""
    if risk_model.returns is None:
        raise InputError("Fitting it again takes the return history, which this model lacks.")
    data = risk_model.record.data
    return Dataset(
        risk_model.returns,
        "log returns" if data.holds == "log returns" else "simple returns",
        data.source,
        risk_model.periods_per_year,
        data.findings,
        risk_model.sectors,
        risk_model.last_prices,
        data.frequency or None,
        risk_model.currencies,
        descriptors=risk_model.descriptors,
    )
