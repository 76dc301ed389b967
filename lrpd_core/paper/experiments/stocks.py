"""The paper's 30 stocks, on any data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices
from lrpd_core.data.dataset import Dataset
from lrpd_core.errors import InputError
from lrpd_core.estimators.clusters import k_means
from lrpd_core.estimators.sample import Sample
from lrpd_core.evaluation.rank_sweep import RankSweep
from lrpd_core.explore.curves import CURVES, Curve
from lrpd_core.paper.experiments.randomized import KEPT, PRINTED, trace
from lrpd_core.paper.results import PRECISION, Claim, Parameters, Result, is_comparable
from lrpd_core.solvers.alt import alt
from lrpd_core.solvers.block_alt import block_alt
from lrpd_core.solvers.engine.operators import Operator

_CLUSTERS = 5
_MOST_STOCKS = 60
_ITERATIONS = 100
_METHODS = list(CURVES.values())[:4]


def _covariance(parameters: Parameters, dataset: Dataset) -> tuple[Operator, str]:
    size = min(parameters.size, len(dataset.assets))
    rows = slice(None) if dataset.has_returns else slice(size)
    chosen = replace(dataset, values=dataset.values.iloc[rows, :size], sectors=None)
    covariance = Sample(chosen).covariance
    if size < 2 or covariance.norm == 0:
        raise InputError("This experiment needs at least two assets that move. Load other data.")
    first = "the first " * (size < len(dataset.assets))
    return covariance, f"{dataset.source}: {first}{chosen.summary}."


def stock_spectrum(parameters: Parameters, dataset: Dataset) -> Result:
    covariance, setting = _covariance(parameters, dataset)
    values, vectors = covariance.top_eigenpairs(covariance.size)
    agreeing = max((vectors[:, 0] > 0).sum(), (vectors[:, 0] < 0).sum())
    shares = values[:2] / values.clip(0).sum()
    claims = [
        Claim(
            "The largest eigenvalue of stock returns stands far above the rest",
            f"{shares[0]:.0%} of all variance, and the next {shares[1]:.0%}",
            bool(values[0] > 2 * values[1]),
        ),
        Claim(
            "Its eigenvector has entries of one sign",
            f"{agreeing} of {covariance.size} agree",
            bool(agreeing == covariance.size),
        ),
    ]
    table = pd.DataFrame({"eigenvalue": values}, pd.RangeIndex(1, len(values) + 1, name="number"))
    return Result(setting, table, claims)


def stock_ranks(parameters: Parameters, dataset: Dataset) -> Result:
    covariance, setting = _covariance(parameters, dataset)
    size = covariance.size
    if size > _MOST_STOCKS:
        raise InputError(
            f"This experiment fits every rank, which is slow past {_MOST_STOCKS} assets. "
            "Lower the size, or see error against rank on the Model page."
        )
    parameters = replace(parameters, size=size, rank=min(parameters.rank, size - 1))
    # These rows lie as far apart as the assets' centred returns do, so a matrix is enough.
    values, vectors = covariance.top_eigenpairs(size)
    points = vectors * np.sqrt(values.clip(0) / np.abs(values).max())
    codes = k_means(points, min(_CLUSTERS, size), parameters.seed)
    sizes = np.bincount(codes)
    table = _error_by_rank(covariance, codes)
    claims = [
        *_curve_claims(table, parameters.rank, size - int(sizes[0])),
        *_fit_claims(covariance.to_dense(), codes, parameters),
    ]
    shown = ", ".join(map(str, sizes))
    setting += f" k-means on the returns gives clusters of {shown}."
    return Result(f"{setting} Each fit has {_ITERATIONS} iterations at most.", table, claims)


def _error_by_rank(covariance: Operator, codes: Indices) -> pd.DataFrame:
    sweep, rows = RankSweep(covariance, covariance.size, _ITERATIONS), []
    for name in list(CURVES)[:4]:
        curve = Curve(sweep, name, None if name == "alt" else 0.0, codes)
        for it in map(curve.at, range(1, covariance.size + 1)):
            rows.append((CURVES[name], it.rank, it.error, it.n_parameters, it.converged))
    columns = ["method", "rank", "error", "free_parameters", "converged"]
    return pd.DataFrame(rows, columns=columns).set_index("method")


def _curve_claims(table: pd.DataFrame, rank: int, outside_largest: int) -> list[Claim]:
    wide = table.reset_index().pivot(index="rank", columns="method")
    low, diagonal, uniform, clustered = (wide["error"][name] for name in _METHODS)
    counts = [wide["free_parameters"][name][rank] for name in _METHODS[2:]]
    exact = clustered.index[clustered < PRECISION]
    size = low.index[-1]
    return [
        Claim(
            "Every form of Alt does at least as well as pure low rank",
            f"{diagonal[rank]:.2g} against {low[rank]:.2g} for Alt at rank {rank}",
            all((line <= low + PRECISION).all() for line in (diagonal, uniform, clustered)),
        ),
        Claim(
            "Pure low rank is exact only at full rank",
            f"{low[size - 1]:.2g} at rank {size - 1}",
            low[size - 1] > PRECISION > low[size],
        ),
        Claim(
            "Clustered blocks fit better than uniform ones",
            f"{clustered[rank]:.2g} against {uniform[rank]:.2g} at rank {rank}, "
            f"with {counts[1]:,} parameters against {counts[0]:,}",
            clustered[rank] < uniform[rank],
        ),
        Claim(
            f"Clustered blocks reach machine precision at rank {rank}",
            f"{clustered[rank]:.2g}; exact from rank {exact.min()}, and any matrix has an exact "
            f"fit at {outside_largest}, the assets outside the largest cluster",
            clustered[rank] < PRECISION,
        ),
    ]


def _fit_claims(matrix: Floats, codes: Indices, parameters: Parameters) -> list[Claim]:
    rank, size = parameters.rank, parameters.size
    variances = np.where(matrix.diagonal() > 0, matrix.diagonal(), np.inf)

    def lowest_share(rank: int) -> float:
        fit = alt(matrix, rank, max_iter=_ITERATIONS, tol=0, floor=None, method="plain")
        return float((fit.model.specific.diagonal() / variances).min())

    lowest, at = min((lowest_share(tried), tried) for tried in range(1, size, size // 10 + 1))
    blocks = block_alt(matrix, rank, codes, max_iter=_ITERATIONS, tol=0, method="plain")
    values = np.linalg.eigvalsh(blocks.model.specific.to_dense())
    zeros = int((values <= PRECISION * np.abs(matrix).max()).sum())
    best = alt(matrix, rank, max_iter=_ITERATIONS, tol=0).errors[-1]
    printed, kept = (trace(name, matrix, parameters)["error"].iloc[-1] for name in (PRINTED, KEPT))
    return [
        Claim(
            "Algorithm 2 ends about as low as Alt on stock returns (implied)",
            f"{printed:.2g} against {best:.2g} at budget {parameters.budget}; {KEPT} {kept:.2g}",
            is_comparable(printed, best),
        ),
        Claim(
            "Algorithm 1 gives variances, which are not negative (implied)",
            f"the lowest is {lowest:.1%} of its asset's variance, at rank {at}",
            bool(lowest >= -PRECISION),
        ),
        Claim(
            "The blocks can be inverted, as a risk model needs (implied)",
            f"{zeros} of their eigenvalues are zero at rank {rank}",
            zeros == 0,
        ),
    ]
