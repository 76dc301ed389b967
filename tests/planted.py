"""Matrices and markets with known answers, and dense checks on a model."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse.linalg import LinearOperator

import lrpd_core as lrpd
from lrpd_core.data.dataset import Dataset
from lrpd_core.estimators import Settings, fit
from lrpd_core.explore.fit_cache import FitCache


def planted_matrix(n=150, rank=5, seed=0):
    """The paper's L Lᵀ + D."""
    rng = np.random.default_rng(seed)
    loadings = rng.standard_normal((n, rank))
    return loadings @ loadings.T + np.diag(rng.uniform(0, 10, n))


def planted_returns(n=40, days=400, groups=4, seed=0):
    """A market and `groups` sectors, in which asset i is in sector i % groups."""
    rng = np.random.default_rng(seed)
    sectors = rng.standard_normal((days, groups))[:, np.arange(n) % groups]
    moves = rng.standard_normal((days, 1)) + 0.7 * sectors + rng.standard_normal((days, n))
    returns = 0.005 * moves * rng.lognormal(0, 0.4, n)
    dates = pd.bdate_range("2022-01-03", periods=days, name="date")
    return pd.DataFrame(returns, dates, [f"S{number:03}" for number in range(n)])


def planted_prices(**arguments):
    return 100 * (1 + planted_returns(**arguments)).cumprod()


def relative_error(matrix, model):
    matrix = np.asarray(matrix)
    return np.linalg.norm(matrix - np.asarray(model.to_dense())) / np.linalg.norm(matrix)


def specific_part(model):
    loadings = np.asarray(model.loadings)
    return np.asarray(model.to_dense()) - loadings @ loadings.T


def rebuild(open_file):
    """Σ from an export's first three files, with pandas alone."""
    b, f, d = (
        pd.read_csv(open_file(f"{name}.csv"), keep_default_na=False)
        for name in ("loadings", "factor_covariance", "specific_covariance")
    )
    b, f = b.set_index("asset"), f.set_index("factor")
    mirrored = d.rename(columns={"asset_1": "asset_2", "asset_2": "asset_1"})
    d = pd.concat([d, mirrored]).pivot_table("covariance", "asset_1", "asset_2")
    return b @ f @ b.T + d.reindex(index=b.index, columns=b.index).fillna(0)


def planted_cache(n=24, names=None):
    returns = planted_returns(n)
    returns = returns if names is None else returns.set_axis(names, axis=1)
    sectors = pd.Series(np.resize(["Energy", "Banks", "Software", "Food"], n), returns.columns)
    return FitCache(Dataset(returns, "simple returns", "Planted", 252.0, sectors=sectors))


def planted(size, rank, seed=0, noise=0.0):
    random = np.random.default_rng(1000 + seed)
    loadings = random.standard_normal((size, rank))
    matrix = loadings @ loadings.T + np.diag(random.uniform(0.1, 10, size))
    errors = random.standard_normal((size, size))
    errors = errors + errors.T
    return matrix + errors * noise * np.linalg.norm(matrix) / np.linalg.norm(errors)


def true_error(fit, matrix):
    return np.linalg.norm(fit.model.to_dense() - matrix) / (np.linalg.norm(matrix) or 1)


class CountingOperator(LinearOperator):
    def __init__(self, matrix):
        super().__init__(float, matrix.shape)
        self._matrix = matrix
        self.blocks = []

    def _matmat(self, vectors):
        self.blocks.append(vectors.shape[1])
        return self._matrix @ vectors


def fitted(returns, method="alt", sectors=None, **settings):
    return fit(
        replace(Dataset.of(pd.DataFrame(returns)), sectors=sectors), Settings(method, **settings)
    )


def forecast(returns, **parameters):
    with warnings.catch_warnings(action="ignore", category=lrpd.DataWarning):
        return lrpd.LRPDCovariance(**parameters).fit(returns)
