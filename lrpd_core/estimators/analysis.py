"""Fit the model that the settings describe. The dashboard and the command line both call this."""

import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.data.options import options_from
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import ConvergenceWarning, name_some
from lrpd_core.estimators.clusters import name_clusters
from lrpd_core.estimators.dominance import dominance_findings
from lrpd_core.estimators.forecast import forecast
from lrpd_core.estimators.forecast.recipe import periods_a_month
from lrpd_core.estimators.forecast.twins import COPY_FLOOR
from lrpd_core.explore.curves import free_parameters
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.model.factor_model import FactorModel, rescaled
from lrpd_core.model.risk_model import RiskModel, factor_returns
from lrpd_core.model.settings import EXPORT_FLOOR, Grouping, Method, Scale, Settings
from lrpd_core.solvers.engine.problem import Problem
from lrpd_core.solvers.fit import Fit

_PERIODS_A_FACTOR = 5


@dataclass(frozen=True, eq=False)
class Analysis:
    """`settings` has every choice filled in. `error` is against the matrix on their scale."""

    settings: Settings
    fit: Fit
    error: float
    n_parameters: int
    findings: tuple[Finding, ...]
    risk_model: RiskModel


@dataclass(frozen=True, eq=False)
class Estimate:
    """`model` is of the covariance, whatever `fit` was of. `grouping` is Forecast's own."""

    model: FactorModel
    fit: Fit
    groups: "pd.Series[str]"
    shrinkage: float | None = None
    copies: tuple[object, ...] = ()
    grouping: str | None = None
    floor: float = EXPORT_FLOOR


def analyse(study: FitCache, settings: Settings) -> Analysis:
    dataset = study.dataset
    found = estimate(study, settings)
    model, fit, groups = found.model, found.fit, found.groups
    is_forecast = settings.method == Method.FORECAST
    error = _error(study, settings.scale, model) if is_forecast else float(fit.errors[-1])
    settings = replace(
        settings, rank=model.rank, clusters=groups.nunique(), shrinkage=found.shrinkage
    )
    specific = 0 if settings.method == Method.LOW_RANK else model.specific.layout.n_parameters
    n_parameters = free_parameters(model.n_assets, model.rank, specific)
    findings = (*_findings(study, settings, found), *_copy_findings(found.copies))
    floor = _floor_of(model, found.floor) if is_forecast else EXPORT_FLOOR
    about = {
        "settings": asdict(settings)
        | {"grouping": found.grouping or settings.grouping, "floor": floor},
        "data": _describe_data(study),
        "error": error,
        "free_parameters": n_parameters,
        "converged": fit.converged,
        "iterations": len(fit.errors),
        "floored_assets": list(dict.fromkeys((*fit.floored, *found.copies))),
        "findings": [finding.to_json() for finding in dataset.findings + findings],
    }
    returns = factor_returns(model, dataset.values) if dataset.has_returns else None
    history = (dataset.values if dataset.has_returns else None), dataset.last_prices
    risk_model = RiskModel(
        model, dataset.periods_per_year, groups, dataset.sectors, returns, about, *history
    )
    return Analysis(settings, fit, error, n_parameters, findings, risk_model)


def recorded_settings(risk_model: RiskModel) -> Settings:
    """The settings that fit it again. Forecast finds its own groups unless they are sectors."""
    recorded = dict(risk_model.about["settings"])
    if recorded.get("grouping") != Grouping.SECTORS:
        recorded["grouping"] = None
    return options_from(Settings, recorded)


def estimate(study: FitCache, settings: Settings) -> Estimate:
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # It's a finding.
        if settings.method == Method.FORECAST:
            return _forecast(study, settings)
        groups, fit = study.groups(settings), study.fit(settings)
    if settings.scale == Scale.CORRELATION:
        return Estimate(rescaled(fit.model, np.sqrt(study.covariance.diagonal())), fit, groups)
    return Estimate(fit.model, fit, groups)


def _forecast(study: FitCache, settings: Settings) -> Estimate:
    sectors = study.groups(settings) if settings.grouping == Grouping.SECTORS else None
    result = forecast(
        study.dataset.returns_for("The forecast model"),
        rank=settings.rank,
        n_clusters=settings.clusters if sectors is None else None,
        labels=sectors,
        shrinkage=settings.shrinkage,
        seed=settings.seed,
        horizon=periods_a_month(study.dataset.periods_per_year),
    )
    groups = name_clusters(result.labels, study.dataset.sectors) if sectors is None else sectors
    fit = replace(result.fit, floored=result.floored)
    grouping = result.grouping if sectors is None else None
    return Estimate(
        result.model, fit, groups, result.shrinkage, result.copies, grouping, result.floor
    )


def _floor_of(model: FactorModel, floor: float) -> float:
    """The forecast lets twins come closer than the floor; what is recorded must still hold."""
    unit = model.specific.scaled(np.asarray(model.diagonal()) ** -0.5)
    least = (np.linalg.eigvalsh(block)[0] for _, block in unit.blocks())
    return float(min([floor, *least]))


def _error(study: FitCache, scale: Scale, model: FactorModel) -> float:
    if scale == Scale.CORRELATION:
        model = rescaled(model, study.covariance.diagonal() ** -0.5)
    problem = Problem(study.matrix(scale), None, model.specific.layout)
    return problem.assess(np.asarray(model.loadings), model.specific.values).error


def _describe_data(study: FitCache) -> dict[str, Any]:
    dataset = study.dataset
    description: dict[str, Any] = {"source": dataset.source, "holds": dataset.holds}
    if dataset.has_returns:
        dates = dataset.values.index
        description |= {
            "start": f"{dates[0]:%Y-%m-%d}",
            "end": f"{dates[-1]:%Y-%m-%d}",
            "periods": len(dates),
        }
    return description | {"notes": list(dataset.notes)}


def _copy_findings(copies: tuple[object, ...]) -> Iterator[Finding]:
    if names := tuple(map(str, copies)):
        yield Finding(
            "floor",
            f"Some of these assets repeat each other's returns: {name_some(names)}.",
            f"Each copy gets a tracking error of {COPY_FLOOR**0.5:.1%} of its volatility, so that "
            "the model can be inverted.",
            "Keep one of each, unless you hold both.",
            assets=names,
        )


def _findings(study: FitCache, settings: Settings, found: Estimate) -> Iterator[Finding]:
    fit, groups = found.fit, found.groups
    rank, periods = fit.model.rank, len(study.dataset.values)
    if settings.scale == Scale.COVARIANCE:
        yield from dominance_findings(study.covariance, study.dataset.assets)
    if not fit.converged:
        yield Finding(
            "not converged",
            f"The fit did not converge in {len(fit.errors):,} iterations.",
            "The best model so far is used.",
            "Lower the rank, or use smaller clusters.",
        )
    if study.dataset.has_returns and periods < _PERIODS_A_FACTOR * rank:
        yield Finding(
            "too few periods",
            f"{periods:,} periods are too few for rank {rank}: the factors mostly fit noise.",
            "Fitted as asked.",
            f"Lower the rank to {periods // _PERIODS_A_FACTOR} or less, or use a longer history.",
        )
    if floored := tuple(map(str, fit.floored)):
        who, remedy = name_some(floored), "A lower rank needs the floor less."
        if settings.method == Method.LOW_RANK:
            who, remedy = "any asset, as pure low rank does", "Alt estimates it."
        elif fit.model.specific.layout.blocks:
            who = f"some combinations of assets within {name_some(groups[list(floored)].unique())}"
            remedy = "Smaller clusters need the floor less."
        yield Finding(
            "floor",
            f"The fit left almost no specific risk for {who}.",
            f"The floor raised it to {100 * found.floor:.2g}% of the variance, so that the model "
            "can be inverted.",
            remedy,
            assets=floored,
        )
