"""What changed the risk between two closes, in steps that add up exactly."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.model.factor_model import FactorModel, rescaled
from lrpd_core.portfolio.history.measures import View
from lrpd_core.portfolio.history.timeline import Timeline

CAUSES = ["trades", "drift", "volatilities", "correlations"]


def changes(timeline: Timeline, first: int, last: int, by: str, active: bool) -> pd.DataFrame:
    """The old weights meet the new volatilities, and then the new correlations. They then drift,
    and last are traded. Each step changes every factor's and every stock's contribution.
    """

    def less_benchmark(sides: list[Floats]) -> Floats:
        return sides[0] - sides[1] if active else sides[0]

    sides = range(1 + active)
    old, new = (
        less_benchmark([timeline.weights(it, it + 1, s) for s in sides]) for it in (first, last)
    )
    untraded = less_benchmark([timeline.untraded(first, last, side) for side in sides])
    then, now = timeline.view(first), timeline.view(last)
    model, whole = (
        _with_volatilities(then.model, now.model),
        _with_volatilities(then.whole, now.whole),
    )
    # A stock that has stopped trading leaves the risk in the step of the drift.
    still_held = old * timeline.fits.assets.isin(then.model.names[timeline.fits[first].trading])
    steps = [
        (then, timeline.modelled(first, old)),
        (replace(then, model=model, whole=whole), timeline.modelled(first, old)),
        (now, still_held[:, timeline.fits.places(last)].T),
        (now, timeline.modelled(last, untraded)),
        (now, timeline.modelled(last, new)),
    ]
    levels = pd.concat([_contributions(*step, by) for step in steps], axis=1).fillna(0)
    moves = [later - earlier for earlier, later in pairwise(it for _, it in levels.items())]
    table = pd.concat(moves, axis=1, keys=["volatilities", "correlations", "drift", "trades"])
    table = table[CAUSES].assign(total=table.sum(axis=1)).rename_axis(by)
    return table[levels.any(axis=1)].sort_values("total", key=abs, ascending=False)


def _contributions(view: View, weights: Floats, by: str) -> "pd.Series[float]":
    held = view.through(weights)[:, 0]
    if by == "factor":
        parts = view.named.split(view.model, held, view.periods_per_year)["contribution"]
    else:
        parts = pd.Series(held * (view.model @ held), view.model.names)
    volatility = float(view.variances(weights)[0] * view.periods_per_year) ** 0.5
    return parts * (volatility / parts.sum() if volatility else 0)


def _with_volatilities(then: FactorModel, now: FactorModel) -> FactorModel:
    before, after = (pd.Series(it.diagonal(), it.names) for it in (then, now))
    return rescaled(then, np.sqrt((after.reindex(before.index) / before).fillna(1).to_numpy()))
