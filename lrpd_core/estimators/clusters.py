"""Group assets that move together, by k-means on the correlations' top eigenvectors."""

import warnings

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Labels, Returns, whole_number
from lrpd_core.diagnostics import Finding, warn
from lrpd_core.errors import name_some
from lrpd_core.estimators.covariance import correlation_of, covariance_operator
from lrpd_core.labels import by_name, one_an_asset
from lrpd_core.sectors import UNKNOWN_SECTOR
from lrpd_core.solvers.engine.operators import Operator, top_eigenpairs
from lrpd_core.solvers.engine.returns_operator import ReturnsOperator
from lrpd_core.solvers.engine.threads import blas_threads_for

_DIMENSIONS = 20
_DOMINANT_SHARE = 0.6
_MANY_ASSETS, _MANY_CLUSTERS = 10_000, 100
_ROUNDS_FOR_MANY = 12


def cluster_assets(
    returns: Returns, n_clusters: int = 5, seed: int = 0, *, sectors: Labels | None = None
) -> "pd.Series[int] | pd.Series[str]":
    """A label an asset: 0 for the largest cluster and so on, or a name if `sectors` are given."""
    operator = covariance_operator(returns)
    codes = k_means(directions_of_covariance(operator), n_clusters, seed)
    labels = pd.Series(codes, operator.assets, name="cluster")
    return labels if sectors is None else name_clusters(labels, _sectors_of(labels.index, sectors))


def _sectors_of(assets: pd.Index, sectors: Labels) -> "pd.Series[str]":
    """An asset may lack a sector, but not all of them."""
    matched = by_name(sectors, assets, "The sectors", fill=UNKNOWN_SECTOR, extra=True)
    column = pd.Series(one_an_asset(matched, len(assets), "sector"), assets)
    if (column == UNKNOWN_SECTOR).all():
        problem = f"The sectors name none of the assets, such as {name_some(assets[:3])}."
        remedy = "Give a Series of sectors, indexed by the same names."
        warn(Finding("no sector", problem, "The clusters are numbered.", remedy))
    return column


def directions(correlation: Operator) -> Floats:
    """A unit vector an asset, which says what it moves with and not how much it moves.

    Eigenvectors count equally, so that the market doesn't drown the sectors, but fade out as
    their eigenvalue nears the first one left out, so that noise doesn't either.
    """
    size = correlation.size
    count = min(_DIMENSIONS, max(size // 2, 2))
    with blas_threads_for(size):
        return _unit_points(*correlation.top_eigenpairs(min(count + 1, size)), count)


def directions_of_covariance(covariance: Operator) -> Floats:
    """Of very many assets, some at even steps find the factors' returns, and all are regressed."""
    if not (
        isinstance(covariance, ReturnsOperator)
        and _DIMENSIONS < len(covariance.root) < _MANY_ASSETS < covariance.size
    ):
        return directions(correlation_of(covariance))
    root, variances = covariance.root, covariance.diagonal()
    scales = 1 / np.sqrt(np.where(variances > 0, variances, 1))
    some = slice(None, None, -(-covariance.size // _MANY_ASSETS))
    scores = np.multiply(root[:, some], scales[some], dtype=np.float32)
    with blas_threads_for(covariance.size):
        values, axes = top_eigenpairs(scores @ scores.T, _DIMENSIONS + 1)
        values = values.clip(1e-6 * values[0])  # Below that is rounding.
        vectors = ((axes / np.sqrt(values)).T.astype(float) @ root * scales).T
    return _unit_points(values, vectors, _DIMENSIONS)


def _unit_points(values: Floats, vectors: Floats, count: int) -> Floats:
    noise = max(values[count], 0) if count < len(values) else 0
    kept = values[:count] > max(noise, 1e-10 * values[0])
    points = vectors[:, :count][:, kept] * (1 - noise / values[:count][kept])
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    return points / np.where(lengths > 1e-12, lengths, 1)


def k_means(points: Floats, n_clusters: int, seed: int, most_starts: int = 10) -> Indices:
    """Clusters numbered by falling size. Assets that coincide can leave fewer than asked."""
    size = len(points)
    whole_number(n_clusters, "The number of clusters", 1, size, ", the number of assets")
    whole_number(seed, "The seed", 0, 2**32 - 1)
    if n_clusters == size:
        return np.arange(size)
    if n_clusters == 1 or points.shape[1] == 0:
        return np.zeros(size, np.intp)
    from sklearn.cluster import KMeans  # Slow to import.

    starts = int(np.clip(500_000 // (size * n_clusters), 1, most_starts))
    search = KMeans(n_clusters, n_init=starts, random_state=seed)
    if size > _MANY_ASSETS and n_clusters > _MANY_CLUSTERS:
        # Here a careful start and the last rounds cost far more than they gain.
        search.set_params(init="random", max_iter=_ROUNDS_FOR_MANY)
        points = points.astype(np.float32)
    with blas_threads_for(size), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        found = search.fit_predict(points)
    return largest_first(pd.factorize(found)[0])


def largest_first(codes: Indices) -> Indices:
    """The same clusters, renumbered by falling size."""
    return np.argsort(np.argsort(-np.bincount(codes), kind="stable"))[codes]


def name_clusters(
    labels: "pd.Series[int]", sectors: "pd.Series[str] | None" = None
) -> "pd.Series[str]":
    """Such as "2: Financials" or "3: Mixed", and "Cluster 4" where no sector is known."""
    names = {label: f"Cluster {label + 1}" for label in labels.unique()}
    if sectors is not None:
        known = sectors[sectors != UNKNOWN_SECTOR].reindex(labels.index).dropna()
        sizes = labels.value_counts()
        for label, members in known.groupby(labels):
            counts = members.value_counts()
            if counts.iloc[0] >= _DOMINANT_SHARE * sizes[label]:
                names[label] = f"{label + 1}: {counts.index[0]}"
            elif len(counts) > 1:
                names[label] = f"{label + 1}: Mixed"
    return labels.map(names)
