"""A positive semidefinite covariance estimate from returns with holes.

A factor model is fitted to the returns seen, by EM, and says what the others probably were.
"""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class _Factors:
    """What the returns seen on each day say of its factors. Days with the same holes share
    a covariance: day t has `covariances[pattern[t]]`."""

    means: Floats
    covariances: Floats


@dataclass(frozen=True)
class _Holes:
    columns: Indices  # The assets that have any.
    patterns: (
        Floats  # 1 where missing: a row for each distinct pattern, a column for such an asset.
    )
    pattern: Indices  # Each day's row of `patterns`.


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

    holes = _find_holes(missing)
    columns = holes.columns
    loadings, noise, factors = _fit(scores, counts, holes)
    draws = _draw_factors(factors, holes)
    scores[:, columns] += missing[:, columns] * (draws @ loadings[columns].T)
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


def _find_holes(missing: Mask) -> _Holes:
    columns = np.flatnonzero(missing.any(axis=0))
    cells = missing[:, columns]
    numbers: dict[bytes, int] = {}
    keys = (row.tobytes() for row in np.packbits(cells, axis=1))
    pattern = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    return _Holes(columns, cells[np.unique(pattern, return_index=True)[1]].astype(float), pattern)


def _fit(scores: Floats, counts: Indices, holes: _Holes) -> tuple[Floats, Floats, _Factors]:
    loadings = _first_loadings(scores, counts)
    noise = np.maximum(1 - (loadings**2).sum(axis=1), 0.05)
    factors = _infer_factors(scores, loadings, noise, holes)
    for _ in range(int(np.clip(_WORK / scores.size, 5, _MOST_STEPS))):
        previous = noise
        loadings, noise = _regress(scores, counts, factors, loadings, noise, holes)
        factors = _infer_factors(scores, loadings, noise, holes)
        if np.abs(noise - previous).max() < _TOLERANCE:
            break
    return loadings, noise, factors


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


def _infer_factors(scores: Floats, loadings: Floats, noise: Floats, holes: _Holes) -> _Factors:
    rank = loadings.shape[1]
    weighted = loadings / noise[:, None]
    lost = holes.patterns @ _outer_rows(weighted[holes.columns], loadings[holes.columns])
    covariances = np.linalg.inv(np.eye(rank) + weighted.T @ loadings - lost.reshape(-1, rank, rank))
    return _Factors(
        np.einsum("tij,tj->ti", covariances[holes.pattern], scores @ weighted),
        np.asarray(covariances),
    )


def _regress(
    scores: Floats,
    counts: Indices,
    factors: _Factors,
    loadings: Floats,
    noise: Floats,
    holes: _Holes,
) -> tuple[Floats, Floats]:
    """Regress each asset on the factors, over the days on which it was seen."""
    n_days, rank = factors.means.shape
    moments = factors.covariances * np.bincount(holes.pattern)[:, None, None]
    order = np.argsort(holes.pattern, kind="stable")
    starts = np.searchsorted(holes.pattern[order], np.arange(len(moments)))
    means = factors.means[order]
    moments += np.add.reduceat(_outer_rows(means, means), starts).reshape(moments.shape)
    overall = moments.sum(axis=0)
    products = (factors.means.T @ scores).T

    # A short history is shrunk toward zero on the factors that few assets load on.
    ridge = np.diag(1 / np.maximum((loadings**2).mean(axis=0), 1e-6))
    columns = holes.columns
    seen = overall - (holes.patterns.T @ moments.reshape(len(moments), -1)).reshape(-1, rank, rank)
    loadings = np.linalg.solve(overall, products.T).T
    loadings[columns] = np.linalg.solve(
        seen + noise[columns, None, None] * ridge, products[columns, :, None]
    )[..., 0]
    explained = np.vecdot(loadings, products) / np.maximum(counts - 1, 1)
    # Rescaling the factors to unit covariance speeds EM up and changes no fitted covariance.
    return loadings @ np.linalg.cholesky(overall / n_days), np.maximum(1 - explained, _LEAST_NOISE)


def _draw_factors(factors: _Factors, holes: _Holes) -> Floats:
    """The factors, with seeded draws for the part that the assets seen can't reveal.

    Without that part, assets that are missing together would lose their correlation with each
    other. With many assets seen it is close to zero.
    """
    draws = np.random.default_rng(0).standard_normal(factors.means.shape)
    rank = draws.shape[1]
    for pattern in np.flatnonzero(np.bincount(holes.pattern) > 3 * rank):
        # Where there is room, remove the chance correlations of the draws.
        days = holes.pattern == pattern
        known = np.column_stack([np.ones(days.sum()), factors.means[days]])
        basis, triangle = np.linalg.qr(np.column_stack([known, draws[days]]))
        draws[days] = (basis * np.sign(np.diag(triangle)))[:, -rank:] * np.sqrt(days.sum())
    roots = np.linalg.cholesky(factors.covariances)
    return np.asarray(factors.means + np.einsum("tij,tj->ti", roots[holes.pattern], draws))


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
