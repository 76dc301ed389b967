"""A charge for model error, along the positions that an optimiser takes.

Shrinking all correlations steadies the minimum-variance portfolio, but swamps the tracking error
of close pairs. So with w that steadier portfolio and Λ the diagonal that the shrinkage adds, each
block gains only (Λw)(Λw)ᵀ / wᵀΛw: the least that makes w the model's own minimum.
"""

import numpy as np

from lrpd_core.arrays import Floats, Indices, row_dots
from lrpd_core.model.specific import Specific

_MOST_RISE = 0.6  # In the variance of any portfolio within a block.


def penalised(loadings: Floats, specific: Specific, share: float, charges: Indices) -> Specific:
    """Λ is `share` of each variance, times the asset's number of `charges`."""
    ridge = share * charges * (row_dots(loadings, loadings) + specific.diagonal())
    weights = _minimum_variance(loadings, specific, ridge)
    charged = Specific(specific.layout, specific.values.copy())
    for members, block in charged.blocks():
        charge = ridge[members] * weights[members]
        if not charge.any():
            continue
        if len(members) == len(weights):
            # A charge common to all assets moves no weight, and takes the load off close pairs.
            charge += np.sqrt(share) / 2
        charge /= np.sqrt(charge @ weights[members])
        rise = charge @ np.linalg.solve(block + loadings[members] @ loadings[members].T, charge)
        # A hedge so close that this would swamp it is no error of the model.
        charge *= min(_MOST_RISE / float(rise), 1)
        block += np.outer(charge, charge)
    return charged


def _minimum_variance(loadings: Floats, specific: Specific, ridge: Floats) -> Floats:
    """(Σ + Λ)⁻¹ 1 by Woodbury's formula, with Λ only in the blocks."""
    solved = np.column_stack([np.ones(len(loadings)), loadings])
    solved[specific.layout.alone] /= specific.lone_variances[:, None]
    for members, block in specific.blocks():
        solved[members] = np.linalg.solve(block + np.diag(ridge[members]), solved[members])
    core = np.eye(loadings.shape[1]) + loadings.T @ solved[:, 1:]
    weights: Floats = solved[:, 0] - solved[:, 1:] @ np.linalg.solve(
        core, solved[:, 1:].sum(axis=0)
    )
    return weights
