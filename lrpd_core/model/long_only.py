"""The long-only portfolio of least variance, from products with the model alone."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from lrpd_core.arrays import Floats, Mask
from lrpd_core.model.scoring import Covariance, minimum_variance

_FIRST_CANDIDATES = 48
_SLACK = 1e-9


def long_only_minimum_variance(model: Covariance, among: Mask | None = None) -> Floats:
    """Fully invested, with no short sales, and only `among` these assets if they are given.

    It is the x ≥ 0 that minimises xᵀΣx − 2 Σᵢxᵢ, rescaled. Few assets are held, so solve among
    some candidates, add those that would lower the variance, and stop when none would.
    """
    from scipy.optimize import nnls  # Slow to import.

    appeal = minimum_variance(model)
    if among is None or among.all():
        if appeal.min() >= 0:
            return appeal
        among = np.ones(model.n_assets, bool)
    elif appeal[among].max() <= _SLACK:
        appeal = np.ones(model.n_assets)
    appeal = appeal * among
    candidates, columns = np.empty(0, np.intp), np.empty((model.n_assets, 0))
    while wanted := int((appeal > _SLACK).sum()):
        added = np.argsort(-appeal)[: min(wanted, max(_FIRST_CANDIDATES, len(candidates) // 2))]
        units = np.zeros((model.n_assets, len(added)))
        units[added, np.arange(len(added))] = 1
        candidates, columns = np.append(candidates, added), np.hstack([columns, model @ units])
        root = cholesky(columns[candidates])
        target = solve_triangular(root, np.ones(len(root)), trans="T")
        sizes = nnls(root, target, maxiter=50 * len(root))[0]
        appeal = (1 - columns @ sizes) * among
        appeal[candidates] = 0
    weights = np.zeros(model.n_assets)
    weights[candidates] = sizes / sizes.sum()
    return weights
