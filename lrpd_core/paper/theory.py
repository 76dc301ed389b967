"""What the paper's theorems say of a model, and of a randomized iterate."""

from math import ceil, floor, log, sqrt

import numpy as np

from lrpd_core.arrays import Floats


def weakest_factor(loadings: Floats) -> float:
    """The smallest eigenvalue of U Uᵀ. The gap condition asks for ‖D‖₂ below half of it."""
    return float(np.linalg.svd(loadings, compute_uv=False)[-1] ** 2)


def jacobian(loadings: Floats) -> Floats:
    """Of Alt's step on D: I − Q∘Q, where Q projects away from the factors.

    The paper bounds its ∞-norm by 1, but that can reach 9/8.
    """
    axes, identity = np.linalg.qr(loadings).Q, np.eye(len(loadings))
    return np.asarray(identity - (identity - axes @ axes.T) ** 2)


def contraction_rate(loadings: Floats) -> float:
    """What a plain iteration multiplies the error by, near an exact model.

    At 1 the split into U and D is not unique.
    """
    return float(np.linalg.eigvalsh(jacobian(loadings))[-1].clip(0, 1))


def iterate_bound(R: Floats, rank: int, sketch_size: int, epsilon: float) -> float:
    """Nyström's expected spectral error, plus a diagonal known to the relative error `epsilon`.

    R = A − D must be positive semidefinite, as it is when D = 0.
    """
    tail = np.abs(np.linalg.eigvalsh(R)[::-1][rank:])
    low_rank = tail.max(initial=0) + rank / (sketch_size - rank - 1) * tail.sum()
    return float(low_rank + epsilon * np.linalg.norm(R.diagonal()))


def implied_budget(R: Floats, rank: int, epsilon: float, delta: float = 0.05) -> tuple[int, int]:
    """The products that the bound asks for the sketch, and for Diag++. The budget is the larger.

    They fail with probability `delta` at most. The theorem leaves the constant of its
    log(1 / delta) term open. It is taken as 1.
    """
    flatness = R.trace() / (np.linalg.norm(R.diagonal()) or 1)
    probes = 4 * flatness * sqrt(log(2 * len(R) / delta)) / epsilon + log(1 / delta)
    return ceil(rank + rank / epsilon) + 1, floor(probes) + 1
