"""What a covariance forecast is judged by: its best portfolio and its likelihood."""

from typing import Any, Protocol

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from lrpd_core.arrays import Floats, row_dots


class Covariance(Protocol):
    """A `FactorModel`, or a dense matrix that behaves like one."""

    @property
    def n_assets(self) -> int: ...
    def __matmul__(self, vectors: Any, /) -> Any: ...
    def solve(self, vectors: Any, /) -> Any: ...
    def diagonal(self) -> Any: ...
    def logdet(self) -> float: ...


def minimum_variance(model: Covariance) -> Floats:
    """The fully invested portfolio of least variance, with short sales allowed."""
    weights: Floats = model.solve(np.ones(model.n_assets))
    return weights / float(weights.sum())


def volatility(model: Covariance, weights: Floats) -> float:
    return float(np.sqrt(weights @ (model @ weights)))


def log_likelihoods(model: Covariance, returns: Floats) -> Floats:
    """Each period's zero-mean Gaussian log-density, over the assets that have a return in it."""
    missing = np.isnan(returns)
    seen = np.where(missing, 0.0, returns)
    solved = model.solve(seen.T).T
    deviances = row_dots(seen, solved) + model.logdet()

    # A Schur complement of the precision matrix integrates the missing assets out exactly.
    holed = np.flatnonzero(missing.any(axis=0))
    if len(holed):
        units = np.zeros((model.n_assets, len(holed)))
        units[holed, np.arange(len(holed))] = 1
        precision = model.solve(units)[holed]
        patterns, pattern_of = np.unique(missing[:, holed], axis=0, return_inverse=True)
        for number in np.flatnonzero(patterns.any(axis=1)):
            absent, periods = patterns[number], pattern_of.ravel() == number
            factor = cho_factor(precision[np.ix_(absent, absent)])
            part = solved[np.ix_(periods, holed[absent])]
            deviances[periods] += 2 * np.log(factor[0].diagonal()).sum()
            deviances[periods] -= row_dots(part, cho_solve(factor, part.T).T)
    densities: Floats = -(deviances + np.log(2 * np.pi) * (~missing).sum(axis=1)) / 2
    return densities
