"""The quadratic programme, in factor form: no n × n matrix is made."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse

from lrpd_core.arrays import Floats, Indices, row_dots
from lrpd_core.errors import InputError
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.scoring import minimum_variance
from lrpd_core.portfolio.optimise.feasible_set import ROUNDING, FeasibleSet
from lrpd_core.portfolio.optimise.shortlist import overlooked, shortlist

SOLVER = {"solver": "CLARABEL", "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-9}
# What Clarabel settles for when it stalls. Its own choice is loose enough to show in the figures.
_GOOD_ENOUGH = {"reduced_tol_gap_abs": 1e-6, "reduced_tol_gap_rel": 1e-6, "reduced_tol_feas": 1e-6}
# An interior-point solver leaves this share of an equal weight where it means none.
_DUST = 1e-5
# Its tolerances are absolute below 1, so the least variance must come out about that large.
_GUESSED_VARIANCE, _ENOUGH_VARIANCE = 30.0, 0.1
_RISKLESS = 1e-14


def least_variance(model: FactorModel, feasible: FeasibleSet, target: Floats) -> Floats:
    """The weights whose difference from `target` varies least. The set mustn't be empty."""
    if np.abs((weights := feasible.inside(target)) - target).sum() <= ROUNDING:
        return target.clip(feasible.low, feasible.high)
    if (unlimited := _if_no_limit_binds(model, feasible, target)) is not None:
        return unlimited
    loadings, specific = np.asarray(model.loadings), _sparse_specific(model)

    def slopes(weights: Floats) -> Any:
        return loadings @ (loadings.T @ (weights - target)) + specific @ (weights - target)

    def variance(weights: Floats) -> float:
        return float((weights - target) @ slopes(weights))

    variances = row_dots(loadings, loadings) + specific.diagonal()
    riskless = _RISKLESS * variances.mean()
    calm = 1 / np.maximum(variances, riskless or 1)
    guess = feasible.inside(target + (feasible.total - target.sum()) * calm / calm.sum())
    weights = min(weights, guess, key=variance)
    listed = shortlist(loadings, specific.diagonal(), feasible, target)
    unit = variance(weights) / _GUESSED_VARIANCE
    while unit > riskless:
        weights = _solved(loadings / unit**0.5, specific / unit, feasible, target, listed)
        if len(more := overlooked(slopes(weights), feasible, weights, listed)):
            listed = np.union1d(listed, more)
        elif (least := variance(weights)) < _ENOUGH_VARIANCE * unit:
            unit = least / _GUESSED_VARIANCE
        else:
            break
    return weights


def _if_no_limit_binds(model: FactorModel, feasible: FeasibleSet, target: Floats) -> Floats | None:
    """With short sales, the formula that knows only the budget may meet the limits too."""
    if (feasible.low < 0).all():
        with suppress(InputError):  # A singular model has no such formula.
            weights = target + (feasible.total - target.sum()) * minimum_variance(model)
            if np.abs((within := feasible.inside(weights)) - weights).sum() <= ROUNDING:
                return within
    return None


def _solved(
    loadings: Floats, specific: Any, feasible: FeasibleSet, target: Floats, listed: Indices
) -> Floats:
    """Holding only the `listed` assets."""
    import cvxpy  # Slow to import.

    cp: Any = cvxpy
    size, unheld = len(target), -target
    unheld[listed] = 0
    pull, exposed = 2 * (specific @ unheld)[listed], loadings.T @ unheld
    if len(listed) < size:
        specific, feasible, target = (
            specific[:, listed][listed],
            feasible.among(listed),
            target[listed],
        )
    active = cp.Variable(len(listed))
    variance = cp.quad_form(active, specific, assume_PSD=True)
    if pull.any():
        variance += pull @ active
    if loadings.size:
        exposures = loadings[listed].T @ active
        variance += cp.sum_squares(exposures + exposed if exposed.any() else exposures)
    problem = cp.Problem(cp.Minimize(variance), _constraints(cp, active, feasible, target))
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            problem.solve(**SOLVER, **_GOOD_ENOUGH)
    except cp.SolverError:
        active.value = None
    if active.value is None:
        raise InputError(
            "The limits can be met, but the solver failed to find the best portfolio within them. "
            "Loosen the tightest a little, or leave out assets that have almost no risk."
        )
    weights = np.zeros(size)
    weights[listed] = feasible.tidied(target + active.value, _DUST / size)
    return weights


def _constraints(cp: Any, active: Any, feasible: FeasibleSet, target: Floats) -> list[Any]:
    """Only the rows that can bind, in as few pieces as can be: CVXPY's time goes by the piece."""
    size, n_sectors = len(target), len(feasible.sector_low)
    low, high, laziest = feasible.low, feasible.high, feasible.nearest(feasible.current)
    if np.isfinite(low).all():  # A cap that the budget enforces anyway.
        high = np.where((high - low >= feasible.total - low.sum()) & (low < high), np.inf, high)
    # A row for each asset, then each sector, then the budget.
    places = np.concatenate(
        [np.arange(size), size + feasible.sectors, np.full(size, size + n_sectors)]
    )
    entries = np.ones(3 * size), (places, np.tile(np.arange(size), 3))
    rows: Any = scipy.sparse.csr_array(entries)
    # Widened by any rounding, which the solver might take for a contradiction.
    reached, start = rows @ laziest, rows @ target
    least = np.concatenate([low, feasible.sector_low, reached[-1:]])
    most = np.concatenate([high, feasible.sector_high, reached[-1:]])
    fixed = most - least <= ROUNDING
    least, most = np.minimum(least, reached) - start, np.maximum(most, reached) - start

    constraints = [rows[fixed] @ active == (reached - start)[fixed]]
    floors, ceilings = np.isfinite(least) & ~fixed, np.isfinite(most) & ~fixed
    if floors.any() or ceilings.any():
        both = scipy.sparse.vstack([-rows[floors], rows[ceilings]])
        constraints.append(both @ active <= np.append(-least[floors], most[ceilings]))
    if np.isfinite(feasible.turnover):
        # A trade that can go one way only, as in an asset not yet held, needs no absolute value.
        sides = np.where(
            feasible.current <= feasible.low, 1.0, -1.0 * (feasible.current >= feasible.high)
        )
        gaps, either = target - feasible.current, np.flatnonzero(sides == 0)
        traded = sides @ active + sides @ gaps
        if len(either):
            traded += cp.norm1(active[either] + gaps[either])
        constraints.append(traded <= max(feasible.turnover, feasible.traded(laziest)))
    return constraints


def _sparse_specific(model: FactorModel) -> Any:
    layout = model.specific.layout
    rows = [layout.alone, *(np.repeat(members, len(members)) for members in layout.blocks)]
    columns = [layout.alone, *(np.tile(members, len(members)) for members in layout.blocks)]
    positions = (np.concatenate(rows), np.concatenate(columns))
    return scipy.sparse.csc_array((model.specific.values, positions))
