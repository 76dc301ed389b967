"""What moves with what: the factors and blocks of the winsorised returns' correlations."""

import numpy as np
from scipy.linalg import eigvalsh

from lrpd_core.arrays import Floats, Indices, row_dots
from lrpd_core.estimators.clusters import directions, k_means, largest_first
from lrpd_core.estimators.forecast import hyperparameters as hyper
from lrpd_core.estimators.forecast.links import Families
from lrpd_core.estimators.forecast.standardised import Standardised
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.settings import EXPORT_FLOOR
from lrpd_core.model.specific import Layout, Specific
from lrpd_core.solvers.alt import alt
from lrpd_core.solvers.engine.operators import Operator
from lrpd_core.solvers.fit import Fit

_MOST_FACTORS = 50
_LARGEST_TREE = 2000
_BROAD_FACTORS = 3
# `shrinkage` is the share taken off a residual correlation of this size.
_TYPICAL_CORRELATION = 0.2


def find_factors(data: Standardised, correlation: Operator, rank: int) -> tuple[Fit, Floats]:
    """Alt's fit, and the loadings that come of it, the strongest factor first."""
    fit = alt(correlation, min(rank, correlation.size), tol=1e-3, floor=data.floor, restarts=0)
    loadings, noise = likelier(correlation, fit.model, data.floor)
    return fit, trusted_loadings(loadings, noise, data.effective_periods)


def choose_rank(correlation: Operator, data: Standardised) -> int:
    """Count the eigenvalues that stand clear of the Marchenko–Pastur edge of those after them."""
    size, weights, n_periods = correlation.size, data.weights, data.effective_periods
    if correlation.is_dense:  # Single precision is plenty for a count, and twice as quick.
        values = eigvalsh(correlation.in_singles, driver="evd", check_finite=False)[::-1]
    else:
        values = correlation.eigenvalues()
    noise = np.cumsum(values[::-1])[::-1] / np.arange(size, 0, -1)
    edge = hyper.NOISE_MARGIN * (1 + np.sqrt(size / n_periods)) ** 2
    # With far more assets than periods, the heaviest periods alone would pass for factors.
    clear = values > noise * max(edge, (1 + np.sqrt(size * weights.max())) ** 2)
    rank = min(int(clear.argmin()), size // 3, int(n_periods) // 4, _MOST_FACTORS)
    return max(rank, 1) if size > 1 else 0


def likelier(correlation: Operator, model: FactorModel, floor: float) -> tuple[Floats, Floats]:
    """Loadings and specific variances after EM steps, which heed the assets with little noise."""
    loadings, noise = np.asarray(model.loadings), model.specific.diagonal()
    for _ in range(hyper.LIKELIHOOD_STEPS if model.rank else 0):
        weighted = loadings / noise[:, None]
        unknown = np.linalg.inv(np.eye(model.rank) + loadings.T @ weighted)
        regression = weighted @ unknown
        products = correlation @ regression
        root = np.linalg.cholesky(unknown + regression.T @ products)
        loadings = np.linalg.solve(root, products.T).T
        noise = (1 - row_dots(loadings, loadings)).clip(floor)
    return loadings, noise


def trusted_loadings(loadings: Floats, noise: Floats, n_periods: float) -> Floats:
    """Loadings by falling signal, each factor shrunk by the share of it that may be noise."""
    signals, axes = np.linalg.eigh(loadings.T / noise @ loadings)
    signals = signals.clip(1e-12)
    kept = signals / (signals + hyper.FACTOR_SHRINKAGE * len(loadings) / n_periods)
    trusted: Floats = (loadings @ axes * np.sqrt(kept))[:, ::-1]
    return trusted


def choose_blocks(
    data: Standardised,
    correlation: Operator,
    loadings: Floats,
    families: Families,
    n_clusters: int | None,
    seed: int,
) -> tuple[Indices, str]:
    """Each asset's cluster, which is that of the head of its family, and how they were found."""
    heads, family_of = np.unique(families.heads, return_inverse=True)
    if n_clusters is None:
        few = len(heads) <= hyper.ONE_BLOCK * data.effective_periods
        n_clusters = 1 if few else max(round(len(heads) / hyper.CLUSTER_SIZE), 1)
    among = ~families.spreads
    if n_clusters == 1:
        codes, how = np.zeros(len(heads), np.intp), "one-block"
    elif n_clusters < len(heads) <= _LARGEST_TREE:
        matrix = correlation.block(np.flatnonzero(among))
        codes, how = _average_linkage(matrix, loadings[among], n_clusters), "average-linkage"
    else:
        codes, how = k_means(directions(data.correlation(among)), n_clusters, seed), "k-means"
    return largest_first(codes[family_of]), how


def _average_linkage(correlation: Floats, loadings: Floats, n_clusters: int) -> Indices:
    """On what the broadest factors leave."""
    from scipy.cluster.hierarchy import fcluster, linkage  # Slow to import.
    from scipy.spatial.distance import squareform

    broad = loadings[:, :_BROAD_FACTORS]
    scales = np.sqrt((1 - row_dots(broad, broad)).clip(EXPORT_FLOOR))
    residual = (correlation - broad @ broad.T) / np.outer(scales, scales)
    tree = linkage((1 - squareform(residual, checks=False)).clip(0), "average")
    return largest_first(fcluster(tree, n_clusters, "maxclust").astype(np.intp) - 1)


def choose_shrinkage(data: Standardised) -> float:
    """Halve a correlation near the largest that chance would give an asset."""
    chance = (1 + data.crowding) * np.log(len(data.units)) / data.effective_periods
    return float(chance / (chance + _TYPICAL_CORRELATION**2))


def residual_blocks(
    correlation: Operator, loadings: Floats, codes: Indices, shrinkage: float, floor: float
) -> Specific:
    """What the factors leave within clusters. Weak links fade, and strong ones stay."""
    layout = Layout(codes)
    residual = Specific(layout, correlation.entries(layout) - layout.of_product(loadings))
    scales = np.sqrt(residual.diagonal().clip(floor))
    unit = residual.scaled(1 / scales)
    unit.lone_variances[:] = 1
    for _, block in unit.blocks():
        np.fill_diagonal(block, 1)
        # The stronger a correlation, the better it is measured.
        evidence = (1 - shrinkage) * block**2 * (1 - _TYPICAL_CORRELATION**2)
        chance = shrinkage * _TYPICAL_CORRELATION**2 * (1 - block**2).clip(0)
        shrunk = block * evidence / (evidence + chance).clip(1e-300)
        np.fill_diagonal(shrunk, 1)
        # Shrinking entries unequally can hide risk: keep half of that seen along each axis.
        values, axes = np.linalg.eigh(shrunk)
        values = np.maximum(values, row_dots(axes.T @ block, axes.T) / 2).clip(0)
        root = axes * np.sqrt(values)
        block[:] = root @ root.T
    return unit.scaled(scales)
