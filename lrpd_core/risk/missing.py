"""A positive semidefinite covariance estimate from returns with holes."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def complete(returns: Array) -> tuple[Array, Array]:
    """Return (root, extra_variance): the estimate is root.T @ root + diag(extra_variance)."""
    root = np.nan_to_num(returns - np.nanmean(returns, axis=0)) / np.sqrt(len(returns) - 1)
    if not np.isnan(returns).any():
        return root, np.zeros(returns.shape[1])
    return root, np.maximum(np.nanvar(returns, axis=0, ddof=1) - (root**2).sum(axis=0), 0)
