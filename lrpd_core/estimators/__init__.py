"""A Dataset and Settings in, a RiskModel out. The numeric stack loads with the first fit."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

from lrpd_core.errors import ConvergenceWarning, InputError
from lrpd_core.estimators.registry import ESTIMATORS, Estimator, estimator_named
from lrpd_core.model.settings import Grouping, Scale, Settings, default_clusters, default_rank

if TYPE_CHECKING:
    from lrpd_core.data.dataset import Dataset
    from lrpd_core.estimators.sample import Sample
    from lrpd_core.model.risk_model import RiskModel

__all__ = [
    "ESTIMATORS",
    "Estimator",
    "Grouping",
    "Scale",
    "Settings",
    "default_clusters",
    "default_rank",
    "fit",
    "refit",
]


def fit(data: "Dataset | Sample", settings: Settings) -> "RiskModel":
    """It gives no warning: what it notices is in the model's findings."""
    from lrpd_core.estimators.sample import Sample

    estimate = estimator_named(settings.method).load()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        risk_model: RiskModel = estimate(
            data if isinstance(data, Sample) else Sample(data), settings
        )
    return risk_model


def refit(risk_model: "RiskModel", dataset: "Dataset") -> "RiskModel":
    """The same settings on other data, such as a window of its own with fewer assets."""
    settings, size = risk_model.record.settings, len(dataset.assets)
    if settings is None:
        raise InputError("Fitting it again takes the settings, which this model doesn't state.")
    rank, clusters = (count and min(count, size) for count in (settings.rank, settings.clusters))
    return fit(dataset, replace(settings, rank=rank, clusters=clusters))
