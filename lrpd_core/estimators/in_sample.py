"""The paper's methods as estimators. Each describes the sample's matrix, and forecasts nothing."""

from dataclasses import replace
from typing import Any

import numpy as np

from lrpd_core.diagnostics import Severity
from lrpd_core.errors import name_some
from lrpd_core.estimators.findings import at_the_floor, record_of
from lrpd_core.estimators.sample import Sample
from lrpd_core.model.factor_model import free_parameters, rescaled
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import EXPORT_FLOOR, Scale, Settings, default_rank
from lrpd_core.solvers.alt import alt
from lrpd_core.solvers.block_alt import block_alt
from lrpd_core.solvers.fit import Fit
from lrpd_core.solvers.low_rank import low_rank
from lrpd_core.solvers.stochastic_alt import stochastic_alt


def fit_alt(sample: Sample, settings: Settings) -> RiskModel:
    fit = alt(**_arguments(sample, settings, tol=settings.tolerance, restarts=settings.restarts))
    return _risk_model(sample, settings, fit)


def fit_blocks(sample: Sample, settings: Settings) -> RiskModel:
    groups = sample.groups(settings)
    arguments = _arguments(sample, settings, tol=settings.tolerance, restarts=settings.restarts)
    fit = block_alt(labels=groups, **arguments)
    if not fit.model.specific.layout.blocks:
        return _risk_model(sample, settings, fit)
    names = groups[groups.index.isin(fit.floored)].unique()
    who = f"some combinations of assets within {name_some(names)}"
    # Factors and a block can stand in for each other, so nearly every such fit meets the floor.
    wording = who, "Smaller clusters need the floor less.", Severity.NOTE
    return _risk_model(sample, settings, fit, wording)


def fit_stochastic(sample: Sample, settings: Settings) -> RiskModel:
    arguments = _arguments(sample, settings, tol=settings.tolerance, budget=settings.budget)
    return _risk_model(sample, settings, stochastic_alt(seed=settings.seed, **arguments))


def fit_low_rank(sample: Sample, settings: Settings) -> RiskModel:
    fit = low_rank(**_arguments(sample, settings))
    wording = "any asset, as pure low rank does", "Alt estimates it."
    count = free_parameters(sample.n_assets, fit.model.rank, 0)
    return _risk_model(sample, settings, fit, wording, free_parameters=count)


def _arguments(sample: Sample, settings: Settings, **optional: Any) -> dict[str, Any]:
    """A solver's. An optional one that is None is left to the solver."""
    rank = default_rank(sample.n_assets) if settings.rank is None else settings.rank
    given = {name: value for name, value in optional.items() if value is not None}
    return {"A": sample.matrix(settings.scale), "rank": rank, "floor": EXPORT_FLOOR, **given}


def _risk_model(
    sample: Sample, settings: Settings, fit: Fit, wording: tuple[Any, ...] = (), **known: Any
) -> RiskModel:
    """`wording` is for `at_the_floor`, and what is `known` goes into the record."""
    model, findings = fit.model, tuple(at_the_floor(fit.floored, EXPORT_FLOOR, *wording))
    if settings.scale == Scale.CORRELATION:
        model = rescaled(model, np.sqrt(sample.covariance.diagonal()))
    record = replace(record_of(fit), error=float(fit.errors[-1]), findings=findings, **known)
    return sample.risk_model(model, settings, record)
