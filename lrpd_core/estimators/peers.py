"""The estimators that ours are measured against. Each takes complete returns.

Those with a `horizon` have risk that moves, and forecast the mean covariance of so many periods.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, row_dots
from lrpd_core.errors import InputError
from lrpd_core.estimators.covariance import correlation_of, covariance_of
from lrpd_core.estimators.forecast.garch import fading_sums
from lrpd_core.model.factor_model import FactorModel, rescaled
from lrpd_core.model.settings import EXPORT_FLOOR
from lrpd_core.model.specific import Specific

# Likelihoods are searched on a grid of the last shock's weight a and the last state's weight b.
# It lists a / (1 − b), then b, so that every point is stationary.
_GARCH = (0.15, 0.3, 0.5, 0.7, 0.85, 0.95), (0.78, 0.87, 0.93, 0.96)
_DCC = (0.02, 0.06, 0.15, 0.3, 0.5, 0.67, 0.82), (0.8, 0.9, 0.94, 0.965, 0.98)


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


def dcc_nl(returns: pd.DataFrame, horizon: int) -> Floats:
    """Engle, Ledoit and Wolf, "Large Dynamic Covariance Matrices" (2019)."""
    return _dcc((returns - returns.mean()).to_numpy(), horizon)


def afm_dcc_nl(returns: pd.DataFrame, horizon: int) -> Floats:
    """One factor, and DCC-NL on what it leaves (De Nard, Ledoit and Wolf, 2021).

    The paper takes a market index, of constant variance. Here the assets make their own index,
    and its variance is GARCH too, without which a long book's risk would hardly move.
    """
    shocks = (returns - returns.mean()).to_numpy()
    if shocks.shape[1] == 1:  # It is its own index, and leaves nothing.
        return _dcc(shocks, horizon)
    index = np.average(shocks, axis=1, weights=1 / shocks.var(axis=0))[:, None]
    betas = shocks.T @ index / np.sum(index**2)
    common: Floats = betas @ _dcc(index, horizon) @ betas.T
    return common + _dcc(shocks - index @ betas.T, horizon)


def _dcc(shocks: Floats, horizon: int) -> Floats:
    past, ahead = _garch(shocks, horizon)
    if shocks.shape[1] == 1:
        return np.full((1, 1), ahead.mean())
    scores = shocks / np.sqrt(past)
    scores /= scores.std(axis=0)
    target = _unit_diagonal(nonlinear_shrinkage(pd.DataFrame(scores)))
    a, b = correlation_dynamics(scores, target)
    weights = a * b ** np.arange(len(scores) - 1.0, -1, -1)
    latest = _unit_diagonal((scores.T * weights) @ scores + (1 - weights.sum()) * target)
    # Each period ahead has its own volatilities, and correlations nearer to the target.
    scales, left = np.sqrt(ahead / horizon), (a + b) ** np.arange(horizon)
    mean: Floats = target * (scales.T @ scales) + (latest - target) * ((scales.T * left) @ scales)
    return mean


def correlation_dynamics(scores: Floats, target: Floats) -> tuple[float, float]:
    """DCC's (a, b), by the composite likelihood of each asset paired with the next."""
    squares, products, usual = scores**2, scores[:, 1:] * scores[:, :-1], target.diagonal(1)
    sums, losses = squares[:, 1:] + squares[:, :-1], {}
    paths = zip(_paths(squares, np.ones(1), *_DCC), _paths(products, usual, *_DCC), strict=True)
    for (a, b, own), (_, _, shared) in paths:
        correlations = shared[:-1] / np.sqrt(own[:-1, 1:] * own[:-1, :-1])
        free = (1 - correlations**2).clip(1e-12)
        losses[a, b] = np.sum(np.log(free) + (sums - 2 * correlations * products) / free)
    return min(losses, key=losses.__getitem__)


def _garch(shocks: Floats, horizon: int) -> tuple[Floats, Floats]:
    """Each column's variance in each period of the past, and in each of those ahead.

    This is the papers' plain GARCH(1,1). The forecast model's is asymmetric, and averages its grid.
    """
    squares = shocks**2
    level = squares.mean(axis=0)
    least, persistence = np.full_like(level, np.inf), np.zeros_like(level)
    best = np.empty((len(shocks) + 1, len(level)))
    for a, b, path in _paths(squares, level, *_GARCH):
        loss = np.sum(np.log(path[:-1]) + squares / path[:-1], axis=0)
        wins = loss < least
        least[wins], persistence[wins], best[:, wins] = loss[wins], a + b, path[:, wins]
    return best[:-1], level + (best[-1] - level) * persistence ** np.arange(horizon)[:, None]


def _paths(
    news: Floats, level: Floats, shares: tuple[float, ...], memories: tuple[float, ...]
) -> Iterator[tuple[float, float, Floats]]:
    """For each (a, b), q[t + 1] = (1 − a − b) level + a news[t] + b q[t]."""
    surprises = news - level
    for b in memories:
        remembered = fading_sums(surprises, b)
        for a in (share * (1 - b) for share in shares):
            yield a, b, level + a * remembered


def _unit_diagonal(matrix: Floats) -> Floats:
    scales = np.sqrt(matrix.diagonal())
    return matrix / scales / scales[:, None]
