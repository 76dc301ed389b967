"""The forecast model: structure from winsorised returns, and size from recent actual ones."""

from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, row_dots, whole_number
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, name_some
from lrpd_core.estimators.clusters import name_clusters
from lrpd_core.estimators.covariance import cheapest_form
from lrpd_core.estimators.findings import at_the_floor, record_of
from lrpd_core.estimators.forecast import hyperparameters as hyper
from lrpd_core.estimators.forecast import structure
from lrpd_core.estimators.forecast.garch import decay
from lrpd_core.estimators.forecast.levels import resized
from lrpd_core.estimators.forecast.links import COPY_FLOOR, find_families
from lrpd_core.estimators.forecast.outliers import set_outliers_apart, with_outliers
from lrpd_core.estimators.forecast.penalty import penalised
from lrpd_core.estimators.forecast.standardised import centred, standardise
from lrpd_core.estimators.sample import Sample
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.record import FitRecord
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import Grouping, Settings
from lrpd_core.model.specific import Specific
from lrpd_core.solvers.engine.problem import negative_part
from lrpd_core.solvers.engine.threads import blas_threads_for

_OF_COPIES = (
    f"Each copy gets a tracking error of {COPY_FLOOR**0.5:.1%} of its volatility, so that the "
    "model can be inverted.",
    "Keep one of each, unless you hold both.",
)


def fit_forecast(sample: Sample, settings: Settings) -> RiskModel:
    dataset = sample.dataset
    sectors = sample.groups(settings) if settings.grouping == Grouping.SECTORS else None
    model, labels, record = forecast(
        dataset.returns_for("The forecast model"),
        settings if sectors is None else replace(settings, clusters=None),
        dataset.periods_per_year,
        None if sectors is None else pd.factorize(sectors)[0],
    )
    clusters = name_clusters(labels, dataset.sectors) if sectors is None else sectors
    record = replace(record, floor=_floor_of(model, record.floor))
    return sample.risk_model(model, record.settings or settings, record, clusters)


def forecast(
    returns: pd.DataFrame,
    settings: Settings,
    periods_per_year: float = 252,
    codes: Indices | None = None,
) -> tuple[FactorModel, "pd.Series[int]", FitRecord]:
    """The covariance of one period, on average over the horizon: by default a month.

    With it come each asset's cluster and what was chosen. `returns` have been validated. `codes`,
    such as of sectors, take the place of clusters.
    """
    values, names, size = returns.to_numpy(), returns.columns, returns.shape[1]
    _check(values, names, settings)
    rank, n_clusters, shrinkage = settings.rank, settings.clusters, settings.shrinkage
    horizon = periods_a_month(periods_per_year) if settings.horizon is None else settings.horizon
    horizon = whole_number(horizon, "The horizon", 1, why=" period")

    with blas_threads_for(size):
        values, outliers = set_outliers_apart(_latest(values))
        # Linked assets share a block, so there are none where the settings keep assets apart.
        most = size if codes is not None else size - (n_clusters or 1)
        most *= shrinkage != 1
        families = find_families(values, decay(len(values), hyper.HALF_LIFE), codes, most)
        data = standardise(families.series, families.spreads)
        operator = data.correlation()
        correlation = cheapest_form(operator)
        if rank is None:  # The eigenvalues come from the smaller of the two Gram matrices.
            rank = structure.choose_rank(correlation if operator.is_dense else operator, data)
        fit, loadings = structure.find_factors(data, correlation, rank)
        clustering = ""
        if codes is None:
            codes, clustering = structure.choose_blocks(
                data, correlation, loadings, families, n_clusters, settings.seed
            )
        shrinkage = structure.choose_shrinkage(data) if shrinkage is None else float(shrinkage)
        specific = structure.residual_blocks(
            correlation, loadings, codes[families.kept], shrinkage, data.floor
        )
        loadings, specific = resized(data, loadings, specific, horizon)

        loadings, specific = data.units[:, None] * loadings, specific.scaled(data.units)
        variances = row_dots(loadings, loadings) + specific.diagonal()
        specific, raised = _with_floor(specific, variances.clip(data.past_variances), data.floor)
        deviations = centred(values, ~np.isnan(values))[1]
        loadings, specific = families.restore(loadings, specific, codes, deviations**2)
        specific = with_outliers(specific, outliers, families.heads)
        if shrinkage < 1:
            specific = penalised(loadings, specific, hyper.RIDGE * data.crowding, families.charges)
        model = FactorModel.from_loadings(loadings, specific, names)
    labels = pd.Series(codes, names, name="cluster")
    floored = tuple(names[families.kept][raised].tolist())
    copies = tuple(names[families.copies].tolist())
    findings = [*at_the_floor(floored, data.floor, severity=Severity.NOTE)]
    if copies:
        heading = "Some of these assets repeat each other's returns"
        findings.append(Finding.listing("floor", heading, copies, *_OF_COPIES))
    chosen = replace(settings, rank=model.rank, clusters=labels.nunique(), shrinkage=shrinkage)
    record = replace(
        record_of(fit),
        settings=chosen,
        clustering=clustering,
        floor=data.floor,
        floored=tuple(dict.fromkeys(floored + copies)),
        findings=tuple(findings),
    )
    return model, labels, record


def periods_a_month(periods_per_year: float) -> int:
    return max(round(periods_per_year / 12), 1)


def _latest(values: Floats) -> Floats:
    """The window, widened until it has enough of each asset's moves, or all that there are."""
    if len(values) <= hyper.WINDOW:
        return values
    backwards = values[::-1]
    last = np.take_along_axis(backwards, np.isnan(backwards).argmin(axis=0)[None], axis=0)
    moves = np.cumsum((backwards > last) | (backwards < last), axis=0, dtype=np.int32)
    enough = (moves >= np.minimum(moves[-1], hyper.FEWEST_MOVES)).argmax(axis=0)
    return values[-max(hyper.WINDOW, enough.max() + 1) :]


def _check(values: Floats, names: pd.Index, settings: Settings) -> None:
    if (constant := np.nanmax(values, axis=0) == np.nanmin(values, axis=0)).any():
        raise InputError(
            f"{name_some(names[constant])}: the returns never vary, so there is no risk to "
            "forecast. Leave such assets out."
        )
    shrinkage, why = settings.shrinkage, ", the number of assets"
    if shrinkage is not None and not (isinstance(shrinkage, Real) and 0 <= shrinkage <= 1):
        raise InputError(f"shrinkage must be a number from 0 to 1; got {shrinkage!r}.")
    if settings.rank is not None:
        whole_number(settings.rank, "The rank", 0, len(names), why)
    if settings.clusters is not None:
        whole_number(settings.clusters, "The number of clusters", 1, len(names), why)
    whole_number(settings.seed, "The seed", 0, 2**32 - 1)


def _with_floor(specific: Specific, variances: Floats, floor: float) -> tuple[Specific, Indices]:
    least = floor / (1 - floor)  # Still the floor of a variance that it has raised.
    unit = specific.scaled(variances**-0.5)
    before = unit.diagonal()
    np.maximum(unit.lone_variances, least, out=unit.lone_variances)
    for _, block in unit.blocks():
        block += negative_part(block - least * np.eye(len(block)))
    return unit.scaled(np.sqrt(variances)), np.flatnonzero(unit.diagonal() > before + least / 100)


def _floor_of(model: FactorModel, floor: float) -> float:
    """Linked assets may come closer than the floor; what is recorded must still hold."""
    unit = model.specific.scaled(model.diagonal() ** -0.5)
    least = (np.linalg.eigvalsh(block)[0] for _, block in unit.blocks())
    return float(min([floor, *least]))
