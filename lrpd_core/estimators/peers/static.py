"""The estimators that ours are measured against. Each takes complete returns."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, row_dots
from lrpd_core.errors import InputError
from lrpd_core.estimators.covariance import correlation_of, covariance_of
from lrpd_core.model.factor_model import FactorModel, rescaled
from lrpd_core.model.settings import EXPORT_FLOOR
from lrpd_core.model.specific import Specific


def fixed_rank(returns: pd.DataFrame) -> int:
    """One rank for every estimator that can't choose its own: √n, and at most 20."""
    n_periods, n_assets = returns.shape
    return max(1, min(int(n_assets**0.5), n_periods // 10, 20))


def sample(returns: pd.DataFrame) -> Floats:
    if len(returns) <= returns.shape[1]:
        raise InputError(
            f"{returns.shape[1]:,} assets and {len(returns):,} periods make the matrix singular."
        )
    return covariance_of(returns).to_dense()


def principal_components(returns: pd.DataFrame) -> FactorModel:
    """The correlations' top eigenpairs, and on the diagonal what they leave."""
    covariance = covariance_of(returns)
    values, vectors = correlation_of(covariance).top_eigenpairs(fixed_rank(returns))
    loadings = vectors * np.sqrt(values.clip(0))
    return _in_units(loadings, 1 - row_dots(loadings, loadings), np.sqrt(covariance.diagonal()))


def factor_analysis(returns: pd.DataFrame) -> FactorModel:
    from sklearn.decomposition import FactorAnalysis

    scales = returns.std().to_numpy()
    # The tolerance is on the total log-likelihood, so the default tightens with the data's size.
    tolerance = max(1e-2, 1e-6 * returns.size)
    fitted = FactorAnalysis(fixed_rank(returns), tol=tolerance).fit(returns.to_numpy() / scales)
    return _in_units(fitted.components_.T, fitted.noise_variance_, scales)


def _in_units(loadings: Floats, variances: Floats, scales: Floats) -> FactorModel:
    specific = Specific.from_variances(variances.clip(EXPORT_FLOOR))
    return rescaled(FactorModel.from_loadings(loadings, specific), scales)


def ledoit_wolf(returns: pd.DataFrame) -> Any:
    from sklearn.covariance import ledoit_wolf as shrunk

    return shrunk(returns.to_numpy())[0]


def denoised(returns: pd.DataFrame) -> Any:
    from skfolio.moments import DenoiseCovariance

    with warnings.catch_warnings():  # It says so in every window with more assets than periods.
        warnings.filterwarnings("ignore", "The covariance matrix is not positive definite")
        return DenoiseCovariance().fit(returns.to_numpy()).covariance_


def nonlinear_shrinkage(returns: pd.DataFrame) -> Floats:
    """Quadratic-inverse shrinkage (Ledoit and Wolf, Bernoulli, 2022) of the correlations."""
    covariance = covariance_of(returns)
    values, vectors = np.linalg.eigh(correlation_of(covariance).to_dense())
    size, ratio = len(values), len(values) / (len(returns) - 1)
    inverses = 1 / values[values > 1e-10 * values[-1]][-(len(returns) - 1) :]
    bandwidth = min(ratio, 1 / ratio) ** 0.7 / size**0.35
    gaps = inverses[:, None] - inverses
    kernel = inverses[:, None] / (gaps**2 + (bandwidth * inverses[:, None]) ** 2)
    stein = (kernel * gaps).mean(axis=0)
    amplitude = stein**2 + (bandwidth * inverses @ kernel / len(inverses)) ** 2
    if ratio <= 1:
        shrunk = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * stein + ratio**2 * amplitude
        shrunk = 1 / (inverses * shrunk)
        null = shrunk.min()  # Only where assets duplicate each other.
    else:
        shrunk, null = 1 / (inverses * amplitude), 1 / ((ratio - 1) * inverses.mean())
    spectrum = np.concatenate([np.full(size - len(shrunk), null), shrunk])
    root = np.sqrt(covariance.diagonal())[:, None] * vectors * np.sqrt(spectrum / spectrum.mean())
    matrix: Floats = root @ root.T
    return matrix
