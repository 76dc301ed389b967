"""Where the return came from, linked over time so that the parts add up to the compounded whole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.model.named import SPECIFIC, STATISTICAL
from lrpd_core.portfolio.funds import RESIDUAL
from lrpd_core.portfolio.history.timeline import BENCHMARK, OWN, Timeline
from lrpd_core.sectors import UNKNOWN_SECTOR

_NO_WEIGHT = 1e-12


@dataclass(frozen=True, eq=False)
class _Side:
    """A row a period: the weights held into it with funds looked through, and what each earned.

    A fund earns what its stocks don't explain.
    """

    weights: Floats
    earned: Floats
    statistical: Floats


def _side(timeline: Timeline, first: int, last: int, side: int) -> _Side:
    weights = timeline.weights(first, last, side).copy()
    returns = timeline.fits.returns[first + 1 : last + 1].copy()
    earned, statistical = np.zeros_like(weights), np.zeros(len(weights))
    for stop, start, end in timeline.months(first, last):
        view, places = timeline.view(stop), timeline.fits.places(stop)
        held, moves = weights[start - first : end - first], returns[start - first : end - first]
        held[:, places] = (view.lift @ held[:, places].T).T
        moves[:, places[view.places]] -= moves[:, places] @ view.holdings.to_numpy()
        earned[start - first : end - first] = held * moves
        # Of returns r, the model expects U Uᵀ Σ⁻¹ r to be its factors', and some of that is named.
        own = moves[:, places].T
        common = own - view.model.specific @ view.model.solve(own)
        common -= view.named.exposures.to_numpy() @ (view.named.portfolios.to_numpy() @ common)
        statistical[start - first : end - first] = (held[:, places] * common.T).sum(axis=1)
        held[:, places[view.places]] *= 1 - view.holdings.to_numpy().sum(axis=0)
    return _Side(weights, earned, statistical)


def _links(own: Floats, benchmark: Floats) -> Floats:
    """A period's effect grows with the portfolio before it and the benchmark after it (GRAP)."""
    before, after = np.cumprod(np.append(1, 1 + own[:-1])), np.cumprod(1 + benchmark[:0:-1])[::-1]
    return np.asarray(before * np.append(after, 1))


def attribution(timeline: Timeline, first: int, last: int, by: str, active: bool) -> pd.DataFrame:
    """By "factor" or "stock". Exposures and weights are the means over the periods."""
    side = _side(timeline, first, last, OWN)
    nothing = _Side(*(0 * it for it in vars(side).values()))
    against = _side(timeline, first, last, BENCHMARK) if active else nothing
    links = _links(side.earned.sum(axis=1), against.earned.sum(axis=1))
    weights, earned = side.weights - against.weights, side.earned - against.earned
    if by == "stock":
        columns = {"weight": weights.mean(axis=0), "contribution": links @ earned}
        table = pd.DataFrame(columns, timeline.fits.assets.rename("stock"))
        return table[table.any(axis=1)].sort_values("contribution", key=abs, ascending=False)

    panel, dates = timeline.fits.panel, timeline.fits.dates[first + 1 : last + 1]
    exposures = panel.exposures_of(pd.DataFrame(weights, dates, timeline.fits.assets))
    named = (exposures * timeline.fits.factor_returns(first + 1).loc[dates]).to_numpy()
    statistical = side.statistical - against.statistical
    specific = earned.sum(axis=1) - named.sum(axis=1) - statistical
    parts = {
        "family": [*panel.families, STATISTICAL, SPECIFIC],
        "exposure": [*exposures.mean(), np.nan, np.nan],
        "contribution": links @ np.column_stack([named, statistical, specific]),
    }
    return pd.DataFrame(parts, pd.Index([*exposures, STATISTICAL, SPECIFIC], name="factor"))


def brinson(timeline: Timeline, first: int, last: int) -> pd.DataFrame:
    """Brinson and Fachler's split of each period, with the interaction in the selection.

    A sector that the benchmark lacks is all allocation.
    """
    fits = timeline.fits
    labels = np.full(
        len(fits.assets), UNKNOWN_SECTOR if fits.sectors is None else fits.sectors, "O"
    )
    for stop, _, _ in timeline.months(first, last):
        labels[fits.places(stop)[timeline.view(stop).places]] = RESIDUAL
    codes, names = pd.factorize(labels, sort=True)
    members = (codes[:, None] == np.arange(len(names) + 1)).astype(float)  # The last is cash.
    sides = [_side(timeline, first, last, side) for side in (OWN, BENCHMARK)]
    held, tracked = (it.weights @ members for it in sides)
    earned, benchmark = (it.earned @ members for it in sides)
    for weights in (held, tracked):
        weights[:, -1] = 1 - weights.sum(axis=1)
        weights[np.abs(weights) < _NO_WEIGHT] = 0
    usual = np.divide(earned, held, out=np.zeros_like(held), where=held != 0)
    np.divide(benchmark, tracked, out=usual, where=tracked != 0)
    links = _links(earned.sum(axis=1), benchmark.sum(axis=1))
    columns = {
        "weight": held.mean(axis=0),
        "benchmark": tracked.mean(axis=0),
        "allocation": links @ ((held - tracked) * (usual - benchmark.sum(axis=1, keepdims=True))),
        "selection": links @ (earned - benchmark - (held - tracked) * usual),
    }
    table = pd.DataFrame(columns, pd.Index([*names, "Cash"], name="sector"))
    return table[table.any(axis=1)].assign(total=table["allocation"] + table["selection"])
