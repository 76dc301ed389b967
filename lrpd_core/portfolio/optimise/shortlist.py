"""Least risk without short sales holds few assets, so the solver need not see the others.

A guess picks the candidates, and the whole model's slopes then show whether it missed any.
"""

import numpy as np

from lrpd_core.arrays import Floats, Indices, row_dots
from lrpd_core.portfolio.optimise.feasible_set import FeasibleSet

_FEWEST_ASSETS = 200
_GUESSES = 8
_MARGIN = 2.5
_TIE = 1e-7


def shortlist(loadings: Floats, specific: Floats, feasible: FeasibleSet, target: Floats) -> Indices:
    """The assets likely to be held, or all that may be where `overlooked` couldn't tell."""
    everything = np.flatnonzero((feasible.low != 0) | (feasible.high != 0))
    others = [*feasible.sector_low, *feasible.sector_high, feasible.turnover]
    is_plain = not (target.any() or feasible.low.any() or np.isfinite(others).any())
    has_own_risk = (specific > 1e-8 * row_dots(loadings, loadings)).all()
    if not is_plain or len(target) < _FEWEST_ASSETS or not has_own_risk:
        return everything
    # With no caps or blocks, a weight is this appeal over the specific variance, if positive.
    held = allowed = feasible.high > 0
    for _ in range(_GUESSES):
        weighted = loadings[held].T / specific[held]
        core = np.eye(len(weighted)) + weighted @ loadings[held]
        appeal = 1 - loadings @ np.linalg.solve(core, weighted.sum(axis=1))
        held = allowed & (appeal > 0)
    ranked = everything[np.argsort(-appeal[everything])]
    needed = 1 + np.searchsorted(feasible.high[ranked].cumsum(), feasible.total)
    return np.sort(ranked[: int(_MARGIN * (held.sum() + needed / 2)) + 1])


def overlooked(slopes: Floats, feasible: FeasibleSet, weights: Floats, listed: Indices) -> Indices:
    """The assets off the list that would lower the risk, in place of one that is held."""
    dearest = slopes[weights > 0].max(initial=0)
    better = (slopes < dearest * (1 - _TIE)) & (feasible.high > 0)
    better[listed] = False
    return np.flatnonzero(better)
