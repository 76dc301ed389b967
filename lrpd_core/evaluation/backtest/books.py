"""Portfolios that no estimator has a say in, and how well their risk was forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, row_dots
from lrpd_core.model.scoring import Covariance

KINDS = ("long", "active", "asset")
_N_BOOKS, _MOST_HOLDINGS = 20, 30
# QLIKE is infinite where a price stands still, as it often does for a single period. So realised
# variance counts as this share of the window's at least, which is the same for every estimator.
_STILLEST = 1e-4


def draw_long_books(assets: pd.Index, random: np.random.Generator) -> Floats:
    """A column a book: equal weights in a third of the assets, and in 30 at most."""
    size = int(np.clip(len(assets) // 3, 1, _MOST_HOLDINGS))
    picks = np.column_stack([random.permutation(len(assets)) < size for _ in range(_N_BOOKS)])
    # By name, so that the order of a file's columns changes nothing.
    return picks[np.argsort([str(name) for name in assets]).argsort()] / size


@dataclass(frozen=True)
class Score:
    """One kind of book in one window. Variances are for one period.

    The first four are means over the books, weighted by the periods in which each had a return.
    `weight` is the sum of those, and is 0 where there was nothing to score.
    """

    forecast: float = np.nan
    realised: float = np.nan
    ratio: float = np.nan
    qlike: float = np.nan
    weight: float = 0


def score_books(model: Covariance, long: Floats, past: Floats, held: Floats) -> dict[str, Score]:
    """An asset without a return in a period leaves that period's forecast too."""
    seen, moves = ~np.isnan(held), np.nan_to_num(held)
    scores = {}
    for kind, books in {"long": long, "active": long - 1 / len(long)}.items():
        forecasts = np.zeros((len(held), books.shape[1]))
        for pattern in {row.tobytes(): row for row in seen}.values():
            kept = books * pattern[:, None]
            forecasts[(seen == pattern).all(axis=1)] = row_dots(kept.T, (model @ kept).T)
        scores[kind] = _score(forecasts, moves @ books, past @ books)
    scores["asset"] = _score(seen * model.diagonal(), moves, past)
    return scores


def _score(forecasts: Floats, earned: Floats, past: Floats) -> Score:
    """Each has a row a period and a column a book."""
    counts, usual = (forecasts > 0).sum(axis=0), np.mean(past**2, axis=0)
    scored = (counts > 0) & (usual > 0)
    if not scored.any():
        return Score()
    counts = counts[scored]
    forecast, realised = (it[:, scored].sum(axis=0) / counts for it in (forecasts, earned**2))
    ratio = np.maximum(realised, _STILLEST * usual[scored]) / forecast
    figures = [forecast, realised, realised / forecast, ratio - np.log(ratio) - 1]
    means = np.average(figures, axis=1, weights=counts)
    return Score(means[0], means[1], means[2], means[3], counts.sum())
