"""Maximum likelihood, with a diagonal specific part or with blocks within blocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lrpd_core.arrays import Indices
from lrpd_core.data.dataset import Dataset
from lrpd_core.diagnostics import Severity
from lrpd_core.estimators.clusters import directions, k_means
from lrpd_core.estimators.findings import at_the_floor
from lrpd_core.estimators.sample import Sample
from lrpd_core.model.factor_model import FactorModel, free_parameters
from lrpd_core.model.record import FitRecord
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import EXPORT_FLOOR, Grouping, Settings, default_rank
from lrpd_core.model.specific import Layout
from lrpd_core.solvers.engine.operators import DenseOperator, Operator
from lrpd_core.solvers.engine.problem import check_rank
from lrpd_core.solvers.likelihood import likeliest

# Two share classes differ by less than the usual floor, which would hold the likelihood back.
_DIAGONAL_FLOOR = 1e-4
_ASSETS_A_GROUP = 4


def fit_likelihood(sample: Sample, settings: Settings) -> RiskModel:
    return _fit(sample, settings, [])


def fit_nested(sample: Sample, settings: Settings) -> RiskModel:
    outer = pd.factorize(sample.groups(settings))[0]
    industries = industries_of(sample.dataset, settings)
    return _fit(sample, settings, two_levels(sample.correlation, outer, industries, settings.seed))


def industries_of(dataset: Dataset, settings: Settings) -> Indices | None:
    """Their codes, where they are known and the blocks are sectors. -1 is no industry."""
    known = dataset.descriptors.industries
    if known is None or settings.grouping != Grouping.SECTORS:
        return None
    return pd.factorize(known.reindex(dataset.assets))[0]


def two_levels(
    correlation: Operator, outer: Indices, industries: Indices | None, seed: int
) -> list[Indices]:
    """The blocks, and the groups within them: industries, or else k-means on the block alone."""
    inner = np.arange(len(outer))
    for members in Layout(outer).blocks:
        if industries is not None and (known := members[industries[members] >= 0]).size:
            inner[known] = known[pd.factorize(industries[known])[0]]
        else:
            points = directions(DenseOperator(correlation.block(members)))
            count = max(len(members) // _ASSETS_A_GROUP, 1)
            inner[members] = members[k_means(points, count, seed, most_starts=1)]
    return [outer, pd.factorize(inner)[0]]


def floor_for(groups: Sequence[Indices]) -> float:
    """Small groups can fit chance pairs exactly, so nested blocks keep the usual floor."""
    return EXPORT_FLOOR if groups else _DIAGONAL_FLOOR


def nested_parameters(groups: Sequence[Indices]) -> int:
    """A variance an asset, and a loading for each group that it shares."""
    return len(groups[0]) + sum(int((np.bincount(it)[it] > 1).sum()) for it in groups)


def _fit(sample: Sample, settings: Settings, groups: list[Indices]) -> RiskModel:
    size, correlation, floor = sample.n_assets, sample.correlation, floor_for(groups)
    rank = check_rank(default_rank(size) if settings.rank is None else settings.rank, correlation)
    fit = likeliest(correlation, rank, floor, groups, settings.tolerance)
    scales = np.sqrt(sample.covariance.diagonal().clip(0))
    model = FactorModel.from_loadings(scales[:, None] * fit.loadings, fit.specific.scaled(scales))
    floored = tuple(sample.dataset.assets[fit.floored].tolist())
    # A small group's factor often takes all that is left of one member, which does no harm.
    severity = Severity.NOTE if groups else Severity.WARNING
    record = FitRecord(
        floor=floor,
        floored=floored,
        findings=tuple(at_the_floor(floored, floor, severity=severity)),
        converged=fit.converged,
        iterations=fit.iterations,
    )
    if groups:
        count = free_parameters(size, rank, nested_parameters(groups))
        record = replace(record, free_parameters=count)
    return sample.risk_model(model, settings, record)
