"""Lloyd's k-means from greedy k-means++ starts, all of them side by side.

It draws its random numbers as scikit-learn's KMeans does, and so finds the same clusters, without
the second that importing that takes.
"""

import numpy as np
from scipy.sparse import csc_array

from lrpd_core.arrays import Floats, Indices, row_dots

_MOST_ROUNDS, _ROUGH_ROUNDS = 300, 12
_TOLERANCE = 1e-4
_DISTANCES_AT_ONCE, _DISTANCES_IN_CACHE = 2**21, 2**17


def best_clusters(points: Floats, n_clusters: int, n_starts: int, seed: int) -> Indices:
    """The cluster of each point, from the start that ends with the least sum of squares."""
    points = points - points.mean(axis=0)
    centres = _spread_starts(points, n_clusters, n_starts, seed)
    settled, moving = _TOLERANCE * points.var(axis=0).mean(), np.arange(n_starts)
    for _ in range(_MOST_ROUNDS):
        before = centres[moving]
        centres[moving] = _means(points, _nearest(points, before), before)
        moving = moving[((centres[moving] - before) ** 2).sum(axis=(1, 2)) > settled]
        if not len(moving):
            break
    labels = _nearest(points, centres)
    squares = [((points - own[of]) ** 2).sum() for own, of in zip(centres, labels, strict=True)]
    best: Indices = labels[np.argmin(squares)]
    return best


def rough_clusters(points: Floats, n_clusters: int, seed: int) -> Indices:
    """For very many clusters, a careful start and the last rounds cost far more than they gain."""
    centres = points[np.random.default_rng(seed).choice(len(points), n_clusters, replace=False)]
    # A column of ones lets the product subtract half of each centre's squared length.
    padded = np.column_stack([points, np.ones(len(points))]).astype(np.float32)
    parts = np.array_split(padded, 1 + len(points) * n_clusters // _DISTANCES_IN_CACHE)
    for _ in range(_ROUGH_ROUNDS):
        weights = np.vstack([centres.T, -row_dots(centres, centres) / 2]).astype(np.float32)
        labels = np.concatenate([(part @ weights).argmax(axis=1) for part in parts])
        centres = _means(points, labels[None], centres[None])[0]
    return labels


def _spread_starts(points: Floats, n_clusters: int, n_starts: int, seed: int) -> Floats:
    """Each next centre is the best of a few points, drawn by their squared distance to the rest."""
    size, trials, starts = len(points), 2 + int(np.log(n_clusters)), np.arange(n_starts)
    draws = np.random.RandomState(seed).random_sample((n_starts, 1 + (n_clusters - 1) * trials))
    lengths = row_dots(points, points)

    def distances(rows: Indices) -> Floats:
        squares: Floats = lengths[rows][..., None] - 2 * points[rows] @ points.T + lengths
        return np.maximum(squares, 0)

    chosen = [(draws[:, 0] * size).astype(np.intp)]
    closest = distances(chosen[0])
    for shares in np.split(draws[:, 1:], n_clusters - 1, axis=1):
        sums = closest.cumsum(axis=1)
        candidates = (sums[:, None] < (shares * sums[:, -1:])[..., None]).sum(axis=2)
        with_each = np.minimum(distances(candidates), closest[:, None])
        best = with_each.sum(axis=2).argmin(axis=1)
        chosen.append(candidates[starts, best])
        closest = with_each[starts, best]
    return points[np.transpose(chosen)]


def _nearest(points: Floats, centres: Floats) -> Indices:
    """A row a start, and a column a point."""
    flat = centres.reshape(-1, points.shape[1])
    halves = row_dots(flat, flat) / 2
    parts = np.array_split(points, 1 + len(points) * len(flat) // _DISTANCES_AT_ONCE)
    scores = ((part @ flat.T - halves).reshape(-1, *centres.shape[:2]) for part in parts)
    return np.concatenate([score.argmax(axis=2) for score in scores]).T


def _means(points: Floats, labels: Indices, centres: Floats) -> Floats:
    """A centre that has lost all its points stays where it is."""
    n_starts, n_clusters, _ = centres.shape
    slots = (labels + n_clusters * np.arange(n_starts)[:, None]).T.ravel()
    shape, ends = (n_starts * n_clusters, len(points)), np.arange(0, len(slots) + 1, n_starts)
    members = csc_array((np.ones(len(slots)), slots, ends), shape)
    counts = np.bincount(slots, minlength=shape[0]).reshape(n_starts, n_clusters, 1)
    sums = (members @ points).reshape(centres.shape)
    return np.where(counts > 0, sums / np.maximum(counts, 1), centres)
