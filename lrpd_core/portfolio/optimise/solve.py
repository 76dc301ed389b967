"""The quadratic programme, in factor form: no n × n matrix is made."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse

from lrpd_core.arrays import Floats, row_dots
from lrpd_core.errors import InputError
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.long_only import long_only_minimum_variance
from lrpd_core.model.scoring import minimum_variance
from lrpd_core.portfolio.optimise.feasible_set import ROUNDING, FeasibleSet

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

    def variance(weights: Floats) -> float:
        return float((weights - target) @ (model @ (weights - target)))

    variances = row_dots(loadings, loadings) + specific.diagonal()
    riskless = _RISKLESS * variances.mean()
    calm = 1 / np.maximum(variances, riskless or 1)
    guess = feasible.inside(target + (feasible.total - target.sum()) * calm / calm.sum())
    weights = min(weights, guess, key=variance)
    unit = variance(weights) / _GUESSED_VARIANCE
    while unit > riskless:
        weights = _solved(loadings / unit**0.5, specific / unit, feasible, target)
        if (least := variance(weights)) >= _ENOUGH_VARIANCE * unit:
            break
        unit = least / _GUESSED_VARIANCE
    return weights


def _if_no_limit_binds(model: FactorModel, feasible: FeasibleSet, target: Floats) -> Floats | None:
    """The exact answer under the budget alone, or with no short sales, may meet the limits too."""
    may_short = (feasible.low < 0).all()
    if may_short or not (target.any() or feasible.low.any()):
        with suppress(InputError, np.linalg.LinAlgError):  # A singular model has none.
            least = (minimum_variance if may_short else long_only_minimum_variance)(model)
            weights = target + (feasible.total - target.sum()) * least
            if np.abs((within := feasible.inside(weights)) - weights).sum() <= ROUNDING:
                return within
    return None


def _solved(loadings: Floats, specific: Any, feasible: FeasibleSet, target: Floats) -> Floats:
    import cvxpy  # Slow to import.

    cp: Any = cvxpy
    active = cp.Variable(len(target))
    variance = cp.quad_form(active, specific, assume_PSD=True)
    if loadings.size:
        variance += cp.sum_squares(loadings.T @ active)
    problem = cp.Problem(cp.Minimize(variance), _constraints(cp, active, feasible, target))
    with suppress(cp.SolverError), warnings.catch_warnings(action="ignore", category=UserWarning):
        problem.solve(**SOLVER, **_GOOD_ENOUGH)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):  # The second is _GOOD_ENOUGH.
        raise InputError(
            "The limits can be met, but the solver failed to find the best portfolio within them. "
            "Loosen the tightest a little, or leave out assets that have almost no risk."
        )
    return feasible.tidied(target + active.value, _DUST / len(target))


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
