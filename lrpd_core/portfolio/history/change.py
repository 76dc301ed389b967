"""What changed the risk between two closes, in steps that add up exactly."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lrpd_core.model.factor_model import FactorModel, rescaled
from lrpd_core.portfolio.history.timeline import Timeline

CAUSES = ["trades", "drift", "volatilities", "correlations"]


def changes(timeline: Timeline, first: int, last: int, by: str, side: int) -> pd.DataFrame:
    """The old weights meet the new volatilities, and then the new correlations. They then drift,
    and last are traded. Each step changes every factor's and every stock's contribution.
    """
    old, new = (timeline.weights(it, it + 1, side)[0] for it in (first, last))
    then, now, fits = timeline.view(first), timeline.view(last), timeline.fits
    model, whole = map(_with_volatilities, (then.model, then.whole), (now.model, now.whole))
    # A stock that has stopped trading leaves the risk in the step of the drift.
    still_held = old * fits.assets.isin(then.model.names[fits[first].trading])
    steps = {
        "start": (then, timeline.modelled(first, old)),
        "volatilities": (replace(then, model=model, whole=whole), timeline.modelled(first, old)),
        "correlations": (now, still_held[fits.places(last)]),
        "drift": (now, timeline.modelled(last, timeline.untraded(first, last, side))),
        "trades": (now, timeline.modelled(last, new)),
    }
    parts = {
        name: view.by_stock(held) if by == "stock" else view.by_factor(held)["contribution"]
        for name, (view, held) in steps.items()
    }
    levels = pd.concat(parts, axis=1).fillna(0)
    table = levels.diff(axis=1)[CAUSES][levels.any(axis=1)].rename_axis(by)
    return table.assign(total=table.sum(axis=1)).sort_values("total", key=abs, ascending=False)


def _with_volatilities(then: FactorModel, now: FactorModel) -> FactorModel:
    before, after = (pd.Series(it.diagonal(), it.names) for it in (then, now))
    return rescaled(then, np.sqrt((after.reindex(before.index) / before).fillna(1).to_numpy()))
