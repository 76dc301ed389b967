"""Choose rank and clusters on periods that the fit has not seen."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Mask, Progress, Returns, optional_function
from lrpd_core.data.dataset import Dataset
from lrpd_core.data.validation import validate
from lrpd_core.errors import InputError
from lrpd_core.estimators.clusters import directions, k_means
from lrpd_core.estimators.covariance import correlation_of
from lrpd_core.estimators.missing import complete
from lrpd_core.evaluation.rank_sweep import RankSweep
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.scoring import log_likelihoods
from lrpd_core.model.settings import EXPORT_FLOOR, Scale
from lrpd_core.model.specific import Layout
from lrpd_core.solvers.engine.operators import DenseOperator
from lrpd_core.solvers.engine.problem import Problem
from lrpd_core.solvers.engine.returns_operator import ReturnsOperator
from lrpd_core.solvers.engine.threads import blas_threads_for

# Beyond this many assets, a random sample of them stands in for the rest.
MOST_ASSETS = 1000
_FOLDS = 4
_LEAST_PERIODS = 16
_RANKS = (*range(11), 12, 14, 16, 18, 20, 25, 30, 40)
# The search goes on until it has tried this many times the best rank, or has reached the limit.
_BEYOND, _HIGHEST_RANK = 1.5, 200
_MAP = (2, 5, 10, 20), (5, 10, 20, 40)  # Ranks, and clusters.
_FINE_MAP = (1, 2, 3, 5, 10, 20), (2, 3, 5, 10, 20, 40)
_FEW_ASSETS = 80  # Up to here fits are quick, and the map takes a finer grid.
# Held-out figures settle long before the fit does.
_TOLERANCE = 1e-2
_MAX_ITER = 8
_MAX_ITER_OF_FEW_ASSETS = 40  # Their fits start more cautiously.


@dataclass(frozen=True, eq=False)
class Recommendation:
    """The rank that did best on periods which the fit had not seen.

    Attributes:
        rank: The smallest that is as good as the best, within a standard error.
        reason: Why, in a sentence.
        curve: By rank, Alt's relative `error`, and its `log_likelihood` per asset and period.
        at_edge: Whether the search ended too near the best rank to show a peak.
    """

    rank: int
    reason: str
    curve: pd.DataFrame
    at_edge: bool = False


def held_out_map(
    dataset: Dataset,
    *,
    scale: Scale = Scale.CORRELATION,
    seed: int = 0,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Held-out `error` and `log_likelihood` of clustered blocks, for each (rank, clusters).

    As many clusters as assets is the diagonal model, which the grid ends with.
    """
    trial = _Trial(dataset, scale, seed)
    size = trial.n_assets
    ranks, counts = _FINE_MAP if size <= _FEW_ASSETS else _MAP
    step = -(-size // MOST_ASSETS)
    clusters = [*(step * count for count in counts if 2 * step * count <= size), size]
    cells = list(product([rank for rank in ranks if rank <= trial.highest_rank], clusters))
    index = pd.MultiIndex.from_tuples(cells, names=["rank", "clusters"])
    return trial.table(cells, progress).set_axis(index)


def recommend_rank(
    returns: Returns, *, scale: Scale = Scale.CORRELATION, progress: Progress | None = None
) -> Recommendation:
    """The smallest rank whose held-out likelihood is within a standard error of the best.

    Each quarter of the history is held out in turn. `scale` is the matrix that Alt fits.
    """
    optional_function(progress, "progress")
    return recommended_rank(validate(returns).dataset, scale=scale, progress=progress)


def recommended_rank(
    dataset: Dataset, *, scale: Scale = Scale.CORRELATION, progress: Progress | None = None
) -> Recommendation:
    """`recommend_rank`, of data that has been validated."""
    trial = _Trial(dataset, scale)
    ranks = [rank for rank in _RANKS if rank <= trial.highest_rank]
    trial.curve(ranks, progress)
    while True:  # Close in, until both neighbours of the choice have been tried.
        rank, best = trial.simplest_good_rank(ranks)
        below = max((tried for tried in ranks if tried < rank), default=rank)
        above = min((tried for tried in ranks if tried > rank), default=rank)
        untried = {(below + rank) // 2, (rank + above + 1) // 2}
        if (at_edge := _BEYOND * best > ranks[-1]) and ranks[-1] < trial.highest_rank:
            untried = {min(round(_BEYOND * ranks[-1]), trial.highest_rank)}
        if untried <= {*ranks}:
            break
        ranks = sorted({*ranks, *untried})
    if rank < best:
        reason = f"Rank {rank} is the smallest whose held-out likelihood is within one standard "
        reason += f"error of the best, at rank {best}"
    elif at_edge:
        reason = f"Held-out likelihood is highest at rank {rank}"
    else:
        reason = f"Held-out likelihood peaks at rank {rank}, so further factors fit noise"
    if at_edge:
        reason += f". The search ends at rank {ranks[-1]}, and a higher one may do better"
    if trial.n_assets > MOST_ASSETS:
        reason += f" (on a random {MOST_ASSETS:,} of the {trial.n_assets:,} assets)"
    return Recommendation(rank, f"{reason}.", trial.curve(ranks, None), at_edge)


class _Fold:
    """One split, in the units that Alt fits. Assets that it can't estimate sit it out."""

    def __init__(self, past: Floats, held: Floats, scale: Scale, seed: int) -> None:
        covariance = ReturnsOperator(*complete(past), None)
        variances = covariance.diagonal()
        self._units = np.sqrt(variances if scale == Scale.CORRELATION else np.ones_like(variances))
        self._matrix = DenseOperator(covariance.to_dense() / np.outer(self._units, self._units))
        self._held = (held - np.nanmean(past, axis=0)) / self._units
        limit = _MAX_ITER if self._matrix.size > _FEW_ASSETS else _MAX_ITER_OF_FEW_ASSETS
        self._sweep = RankSweep(self._matrix, max(_RANKS), limit, _TOLERANCE)
        self._seed = seed
        self._problem = cache(self._new_problem)

        seen, moves = ~np.isnan(held), np.nan_to_num(self._held)
        self.counts = seen.sum(axis=1)
        self._jacobians = seen @ np.log(self._units)
        # Each pair of assets counts by the periods that it shares.
        self._pairs = seen.T.astype(float) @ seen
        self._target = moves.T @ moves / self._pairs.clip(1)
        self.squared_norm = float(np.vdot(self._pairs, self._target**2))

    @cached_property
    def _directions(self) -> Floats:
        return directions(correlation_of(self._matrix))

    def _new_problem(self, cluster_share: float) -> Problem:
        size = self._matrix.size
        count = max(round(cluster_share * size), 1)
        codes = np.arange(size) if count == size else k_means(self._directions, count, self._seed)
        return Problem(self._matrix, EXPORT_FLOOR, Layout(codes))

    def score(self, rank: int, cluster_share: float) -> tuple[float, Floats]:
        """The squared error, and each held period's log-likelihood."""
        problem = self._problem(cluster_share)
        last, _ = self._sweep.alt(problem, min(rank, self._matrix.size))
        model = FactorModel.from_loadings(last.loadings, problem.specific(last.specific))
        squares = (np.asarray(model.to_dense()) - self._target) ** 2
        likelihoods = log_likelihoods(model, self._held) - self._jacobians
        return float(np.vdot(self._pairs, squares)), likelihoods


class _Trial:
    def __init__(self, dataset: Dataset, scale: Scale, seed: int = 0) -> None:
        if not isinstance(scale, str) or scale not in tuple(Scale):
            raise InputError(f'scale must be "covariance" or "correlation"; got {scale!r}.')
        values = dataset.returns_for("Holding periods out").to_numpy()
        self.n_periods, self.n_assets = values.shape
        self.highest_rank = int(np.clip(min(values.shape) // 2, 1, _HIGHEST_RANK))
        if self.n_assets > MOST_ASSETS:
            sample = np.random.default_rng(0).choice(self.n_assets, MOST_ASSETS, replace=False)
            values = values[:, np.sort(sample)]
        with blas_threads_for(MOST_ASSETS):
            self._folds = [_Fold(past, held, scale, seed) for past, held in _splits(values)]
        self._seen = sum(int(fold.counts.sum()) for fold in self._folds)
        if self.n_periods < _LEAST_PERIODS or not self._seen:
            raise InputError(
                f"Holding periods out takes assets that move in at least {_LEAST_PERIODS} "
                "periods, spread over the history. Load a longer one."
            )
        self._score = cache(self._new_score)

    def _new_score(self, rank: int, clusters: int) -> tuple[float, Floats]:
        with blas_threads_for(MOST_ASSETS):
            scores = [fold.score(rank, clusters / self.n_assets) for fold in self._folds]
        squares = sum(squared for squared, _ in scores)
        error = np.sqrt(squares / sum(fold.squared_norm for fold in self._folds))
        return float(error), np.concatenate([periods for _, periods in scores])

    def table(self, cells: list[tuple[int, int]], progress: Progress | None) -> pd.DataFrame:
        rows = []
        for done, cell in enumerate(cells, 1):
            error, likelihoods = self._score(*cell)
            rows.append({"error": error, "log_likelihood": likelihoods.sum() / self._seen})
            if progress:
                progress(done, len(cells))
        return pd.DataFrame(rows)

    def curve(self, ranks: list[int], progress: Progress | None) -> pd.DataFrame:
        table = self.table([(rank, self.n_assets) for rank in ranks], progress)
        return table.set_axis(pd.Index(ranks, name="rank"))

    def simplest_good_rank(self, ranks: list[int]) -> tuple[int, int]:
        """That rank, and the best one."""
        likelihoods = np.array([self._score(rank, self.n_assets)[1] for rank in ranks])
        best = int(likelihoods.sum(axis=1).argmax())
        losses = likelihoods[best] - likelihoods
        good = losses.mean(axis=1) <= losses.std(axis=1) / np.sqrt(losses.shape[1])
        return ranks[int(good.argmax())], ranks[best]


def _splits(values: Floats) -> Iterator[tuple[Floats, Floats]]:
    for rows in np.array_split(np.arange(len(values)), _FOLDS):
        past = np.delete(values, rows, axis=0)
        if (known := can_be_estimated(past)).any():
            yield past[:, known], values[np.ix_(rows, known)]


def can_be_estimated(returns: Floats) -> Mask:
    varies = np.fmax.reduce(returns, axis=0) > np.fmin.reduce(returns, axis=0)
    known: Mask = varies & ((~np.isnan(returns)).sum(axis=0) >= _LEAST_PERIODS // 2)
    return known
