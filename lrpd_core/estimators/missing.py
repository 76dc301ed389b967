"""A positive semidefinite covariance estimate from returns with holes.

A factor model is fitted to the returns seen, by EM, and says what the others probably were.
"""

import numpy as np

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.estimators.near_duplicates import closest_seniors

_MOST_FACTORS = 12
_MOST_STEPS = 200
_WORK = 2e7  # Cells times steps. Large panels pin their factors down in a few steps.
_TOLERANCE = 2e-4
_LEAST_NOISE = 0.002
_LINK_NOISE = 0.5  # A near-duplicate leaves at most this share of what the factors leave.
_LINK_DAYS = 30
_LINK_WORK = 2e10


def complete(returns: Floats) -> tuple[Floats, Floats]:
    """Return (root, extra_variance): the estimate is root.T @ root + diag(extra_variance).

    `root` is the centred returns, holes filled, over sqrt(T - 1). Assets without holes keep their
    sample covariances exactly. One with holes gets its correlations from the filled series, and
    its column is scaled so that its variance is that of the days seen.
    """
    n_days, n_assets = returns.shape
    means = returns.mean(axis=0)
    if not np.isnan(means).any():
        root = returns - means
        root /= np.sqrt(n_days - 1)
        return root, np.zeros(n_assets)
    missing = np.isnan(returns)
    counts = n_days - missing.sum(axis=0)
    scores = np.where(missing, 0.0, returns)
    scores -= scores.sum(axis=0) / np.maximum(counts, 1)
    scores[missing] = 0
    volatility = np.sqrt(np.einsum("ti,ti->i", scores, scores) / np.maximum(counts - 1, 1))
    scores /= np.where(volatility > 0, volatility, 1)

    fit = _FactorFit(scores, missing)
    columns, noise = fit.columns, fit.noise
    scores[:, columns] += missing[:, columns] * (fit.drawn_factors() @ fit.loadings[columns].T)
    # The filled days lack the asset's own noise, which no other asset shares.
    own = noise * (n_days - counts)
    if scores.size * len(columns) <= _LINK_WORK:
        _follow_near_duplicates(scores, own, noise, missing, columns)
    filled = scores[:, columns] - scores[:, columns].mean(axis=0)
    total = np.einsum("ti,ti->i", filled, filled) + own[columns] + np.finfo(float).eps
    scores[:, columns] = filled * np.sqrt((n_days - 1) / total)
    extra_variance = np.zeros(n_assets)
    extra_variance[columns] = volatility[columns] ** 2 * own[columns] / total
    scores *= volatility / np.sqrt(n_days - 1)
    return scores, extra_variance


class _FactorFit:
    """`loadings` and `noise` by EM, from scores that are 0 in their holes.

    `columns` are the assets that have any hole. Days with the same holes share a pattern, and with
    it the covariance of their factors.
    """

    def __init__(self, scores: Floats, missing: Mask) -> None:
        self._scores, self._counts = scores, len(scores) - missing.sum(axis=0)
        self.columns = np.flatnonzero(missing.any(axis=0))
        holes = missing[:, self.columns]
        numbers: dict[bytes, int] = {}
        keys = (row.tobytes() for row in np.packbits(holes, axis=1))
        self._pattern_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        self._patterns = holes[np.unique(self._pattern_of, return_index=True)[1]].astype(float)
        self.loadings = _first_loadings(scores, self._counts)
        self.noise = np.maximum(1 - (self.loadings**2).sum(axis=1), 0.05)
        for _ in range(int(np.clip(_WORK / scores.size, 5, _MOST_STEPS))):
            previous = self.noise
            self._regress(*self._factors())
            if np.abs(self.noise - previous).max() < _TOLERANCE:
                break

    def _factors(self) -> tuple[Floats, Floats]:
        """What the returns seen say of them: each day's mean, and each pattern's covariance."""
        loadings, rank = self.loadings, self.loadings.shape[1]
        weighted = loadings / self.noise[:, None]
        lost = self._patterns @ _outer_rows(weighted[self.columns], loadings[self.columns])
        precisions = np.eye(rank) + weighted.T @ loadings - lost.reshape(-1, rank, rank)
        covariances = np.linalg.inv(precisions)
        means = np.einsum("tij,tj->ti", covariances[self._pattern_of], self._scores @ weighted)
        return means, np.asarray(covariances)

    def _regress(self, means: Floats, covariances: Floats) -> None:
        """Regress each asset on the factors, over the days on which it was seen."""
        (n_days, rank), columns = means.shape, self.columns
        moments = covariances * np.bincount(self._pattern_of)[:, None, None]
        order = np.argsort(self._pattern_of, kind="stable")
        starts = np.searchsorted(self._pattern_of[order], np.arange(len(moments)))
        squares = _outer_rows(means[order], means[order])
        moments += np.add.reduceat(squares, starts).reshape(moments.shape)
        overall, products = moments.sum(axis=0), (means.T @ self._scores).T
        # A short history is shrunk toward zero on the factors that few assets load on.
        ridge = np.diag(1 / np.maximum((self.loadings**2).mean(axis=0), 1e-6))
        lost = (self._patterns.T @ moments.reshape(len(moments), -1)).reshape(-1, rank, rank)
        seen = overall - lost + self.noise[columns, None, None] * ridge
        loadings = np.linalg.solve(overall, products.T).T
        loadings[columns] = np.linalg.solve(seen, products[columns, :, None])[..., 0]
        explained = np.vecdot(loadings, products) / np.maximum(self._counts - 1, 1)
        self.noise = np.maximum(1 - explained, _LEAST_NOISE)
        # Rescaling the factors to unit covariance speeds EM up and changes no fitted covariance.
        self.loadings = loadings @ np.linalg.cholesky(overall / n_days)

    def drawn_factors(self) -> Floats:
        """The factors, with seeded draws for the part that the assets seen can't reveal.

        Without that part, assets that are missing together would lose their correlation with each
        other. With many assets seen it is close to zero.
        """
        means, covariances = self._factors()
        draws, rank = np.random.default_rng(0).standard_normal(means.shape), means.shape[1]
        for pattern in np.flatnonzero(np.bincount(self._pattern_of) > 3 * rank):
            # Where there is room, remove the chance correlations of the draws.
            days = self._pattern_of == pattern
            known = np.column_stack([np.ones(days.sum()), means[days]])
            basis, triangle = np.linalg.qr(np.column_stack([known, draws[days]]))
            draws[days] = (basis * np.sign(np.diag(triangle)))[:, -rank:] * np.sqrt(days.sum())
        roots = np.linalg.cholesky(covariances)
        return np.asarray(means + np.einsum("tij,tj->ti", roots[self._pattern_of], draws))


def _first_loadings(scores: Floats, counts: Indices) -> Floats:
    """Principal components of the zero-filled returns, each asset scaled to unit length."""
    n_days, n_assets = scores.shape
    rank = max(1, min(_MOST_FACTORS, n_assets // 2, n_days // 10))
    scale = 1 / np.sqrt(np.maximum(counts - 1, 1))
    # Started among the days, so that the order of the assets doesn't matter.
    basis = np.random.default_rng(0).standard_normal((n_days, min(rank + 8, n_assets, n_days)))
    for _ in range(3):
        basis = np.linalg.qr(scores @ ((basis.T @ scores) * scale**2).T)[0]
    _, singular, vectors = np.linalg.svd((basis.T @ scores) * scale, full_matrices=False)
    variances = singular[:rank] ** 2
    rest = max(n_assets - variances.sum(), 0) / max(n_assets - rank, 1)
    loadings = vectors[:rank].T * np.sqrt(np.maximum(variances - rest, 0))
    return np.asarray(loadings * np.where(loadings.sum(axis=0) < 0, -1, 1))


def _outer_rows(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def _follow_near_duplicates(
    scores: Floats, own: Floats, noise: Floats, missing: Mask, columns: Indices
) -> None:
    """Two share classes have in common what no factor explains: fill one from the other.

    Changes `scores` and `own`. Each asset may follow one with a longer history.
    """
    order, seen = np.argsort(missing.sum(axis=0), kind="stable"), np.where(missing, 0, scores)
    leaders, closeness = closest_seniors(seen.T[order], len(order) - len(columns))
    rng = np.random.default_rng(1)
    for asset, leader in zip(order[closeness > 0], order[leaders[closeness > 0]], strict=True):
        both = ~missing[:, asset] & ~missing[:, leader]
        mine, theirs = seen[both, asset], seen[both, leader]
        if len(mine) < _LINK_DAYS:
            continue
        slope = mine @ theirs / (theirs @ theirs)
        unexplained = np.var(mine - slope * theirs)
        if unexplained > _LINK_NOISE * noise[asset]:
            continue
        if own[leader]:  # Its own noise must now be drawn, for the follower to share it.
            draws = rng.standard_normal(missing[:, leader].sum())
            scores[missing[:, leader], leader] += draws * np.sqrt(own[leader] / (draws @ draws))
            own[leader] = 0
        scores[missing[:, asset], asset] = slope * scores[missing[:, asset], leader]
        own[asset] = max(unexplained, _LEAST_NOISE) * missing[:, asset].sum()
