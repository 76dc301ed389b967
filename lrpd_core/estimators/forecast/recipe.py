"""The forecast model: structure from tamed returns, and size from recent actual ones."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Labels, Returns, row_dots, whole_number
from lrpd_core.data.validation import periods_a_year, usable
from lrpd_core.errors import InputError, name_some
from lrpd_core.estimators.forecast import structure
from lrpd_core.estimators.forecast.garch import decay
from lrpd_core.estimators.forecast.history import Recipe, tame
from lrpd_core.estimators.forecast.levels import resized
from lrpd_core.estimators.forecast.twins import find_twins
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.specific import Specific, label_codes
from lrpd_core.solvers.engine.problem import negative_part
from lrpd_core.solvers.engine.threads import blas_threads_for
from lrpd_core.solvers.fit import Fit

_RECIPE = Recipe()


@dataclass(frozen=True, eq=False)
class Forecast:
    """The model, and what was chosen for it.

    fit: the inner Alt fit, of the tamed returns' correlations.
    floored: the assets whose specific variance, or whose block, the floor raised.
    copies: the assets that repeat one another, and so are given a spread.
    grouping: what made the blocks.
    floor: the least specific share of an asset's variance, or for a twin of its spread's.
    """

    model: FactorModel
    fit: Fit
    labels: "pd.Series[int]"
    rank: int
    n_clusters: int
    shrinkage: float
    floored: tuple[object, ...]
    copies: tuple[object, ...]
    grouping: str
    floor: float


def forecast(
    returns: Returns,
    *,
    rank: int | None = None,
    n_clusters: int | None = None,
    labels: Labels | None = None,
    shrinkage: float | None = None,
    seed: int = 0,
    recipe: Recipe = _RECIPE,
    horizon: int | None = None,
) -> Forecast:
    """The covariance of one period, on average over the next `horizon`: by default a month's.

    None leaves a setting to be chosen from the data. `labels`, such as sectors, take the place
    of clusters. `shrinkage` is the share taken off a residual correlation of 0.2 within a block:
    weaker ones lose more, and stronger ones less. 0 keeps all, and 1 leaves a diagonal.
    """
    validated = usable(returns)
    values, assets = validated.values, validated.assets
    size = values.shape[1]
    names = pd.RangeIndex(size) if assets is None else assets
    _check_history(values, names)
    if shrinkage is not None and not (isinstance(shrinkage, Real) and 0 <= shrinkage <= 1):
        raise InputError(f"shrinkage must be a number from 0 to 1; got {shrinkage!r}.")
    if rank is not None:
        whole_number(rank, "The rank", 0, size, ", the number of assets")
    if n_clusters is not None:
        whole_number(n_clusters, "The number of clusters", 1, size, ", the number of assets")
    whole_number(seed, "The seed", 0, 2**32 - 1)
    if horizon is None:
        horizon = periods_a_month(periods_a_year(validated.table.index))
    horizon = whole_number(horizon, "The horizon", 1, why=" period")
    codes = None if labels is None else label_codes(labels, size, assets)

    with blas_threads_for(size):
        # Twins share a block, so there are none where the settings keep assets apart.
        most = size if codes is not None else size - (n_clusters or 1)
        most *= recipe.twins and shrinkage != 1
        twins = find_twins(values, decay(len(values), recipe.half_life), codes, most)
        history = tame(twins.series, twins.spreads, recipe)
        correlation = history.correlation(None if assets is None else assets[twins.kept])
        fit, loadings = structure.find_factors(history, correlation, rank, recipe)
        grouping = "labels"
        if codes is None:
            codes, grouping = structure.choose_blocks(
                history, loadings, twins, n_clusters, seed, recipe
            )
        if shrinkage is None:
            shrinkage = structure.choose_shrinkage(history)
        specific = structure.residual_blocks(
            correlation, loadings, codes[twins.kept], shrinkage, history.floor
        )
        loadings, specific = resized(history, loadings, specific, horizon, recipe)

        loadings, specific = history.units[:, None] * loadings, specific.scaled(history.units)
        variances = row_dots(loadings, loadings) + specific.diagonal()
        specific, raised = _with_floor(
            specific, np.maximum(variances, history.past_variances), history.floor
        )
        loadings, specific = twins.restore(loadings, specific, codes, np.nanvar(values, axis=0))
        model = FactorModel.from_loadings(loadings, specific, assets)
    clusters = pd.Series(codes, names, name="cluster")
    floored = tuple(names[twins.kept][raised].tolist())
    copies = tuple(names[twins.copies].tolist())
    chosen = (model.rank, clusters.nunique(), float(shrinkage))
    return Forecast(model, fit, clusters, *chosen, floored, copies, grouping, history.floor)


def periods_a_month(periods_per_year: float | None) -> int:
    """At least one. Periods of unknown length count as trading days."""
    return max(round((periods_per_year or 252) / 12), 1)


def _check_history(values: Floats, names: pd.Index) -> None:
    if (constant := np.nanmax(values, axis=0) == np.nanmin(values, axis=0)).any():
        raise InputError(
            f"{name_some(names[constant])}: the returns never vary, so there is no risk to "
            "forecast. Leave such assets out."
        )


def _with_floor(specific: Specific, variances: Floats, floor: float) -> tuple[Specific, Indices]:
    least = floor / (1 - floor)  # Still the floor of a variance that it has raised.
    unit = specific.scaled(variances**-0.5)
    before = unit.diagonal()
    np.maximum(unit.lone_variances, least, out=unit.lone_variances)
    for _, block in unit.blocks():
        block += negative_part(block - least * np.eye(len(block)))
    return unit.scaled(np.sqrt(variances)), np.flatnonzero(unit.diagonal() > before + least / 100)
