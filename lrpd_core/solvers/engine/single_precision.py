"""Work in single precision: good enough to start from, to take a small step, to tell a saddle."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import sgeqrf, sorgqr

from lrpd_core.arrays import Floats, Singles
from lrpd_core.solvers.engine.problem import Iterate, Problem, symmetric_eigen

# Vectors beyond the rank. With more assets, the eigenvalues of noise lie closer together.
_ASSETS_A_SPARE, _FEWEST_SPARE, _MOST_SPARE = 30, 12, 48
_ROUNDS = 3
# A first guess at the specific share. It moves the noise towards zero, where powers shed it.
_SPECIFIC_SHARE = 0.3


class Start(NamedTuple):
    """`spare` has the next eigenvectors of A − D, and `values` theirs, for A at unit norm."""

    loadings: Floats
    spare: Singles
    values: Floats
    matvecs: int


def approximate_start(problem: Problem, rank: int) -> Start | None:
    """U after a few alternations. Of a dense matrix, each takes two powers of A − D."""
    # Blocks absorb much of what spare vectors stand for, so their descent gets none.
    operator, is_diagonal = problem.operator, not problem.layout.blocks
    variances = (operator.diagonal()[:, None] / operator.norm).astype(np.float32)
    specific = _SPECIFIC_SHARE * variances
    wanted = min(max(operator.size // _ASSETS_A_SPARE, _FEWEST_SPARE), _MOST_SPARE)
    width = rank + (wanted if is_diagonal else _FEWEST_SPARE)
    if operator.is_dense:
        images = basis = np.random.default_rng(0).random((operator.size, width), np.float32) - 0.5
        matvecs = 2 * _ROUNDS * width
    elif (top := operator.cheap_eigenpairs(width)) and len(top[0]) > rank:
        basis, matvecs = top[1], 0
        images = basis * (top[0] / operator.norm).astype(np.float32)
    else:
        return None
    for _ in range(_ROUNDS):
        if operator.is_dense:
            once = images - specific * basis
            twice = operator.single_times(once) - specific * once
            basis = np.ascontiguousarray(sorgqr(*sgeqrf(twice)[:2])[0])
            images = operator.single_times(basis)
        values, rotation = symmetric_eigen(basis.T @ (images - specific * basis))
        # A column of zeros would never grow, so a negative eigenvalue starts one too.
        loadings = basis @ (rotation[:, -rank:] * np.abs(values[-rank:]) ** 0.5).astype(np.float32)
        specific = (variances - np.vecdot(loadings, loadings)[:, None]).clip(0)
    rest = slice(-rank if is_diagonal else 0)
    spare = basis @ rotation[:, rest].astype(np.float32)
    return Start(loadings.astype(float) * operator.norm**0.5, spare, values[rest], matvecs)


def grown(problem: Problem, iterate: Iterate, count: int, steps: int) -> Start:
    """U with the best columns added, by Lanczos on the dense residual: a product a step."""
    loadings = (iterate.loadings / problem.scale**0.5).astype(np.float32)
    shifted = problem.operator.in_singles.copy()
    shifted.ravel()[problem.layout.places] -= iterate.specific / problem.scale
    basis, images = np.zeros((2, steps, len(shifted)), np.float32)
    vector = np.random.default_rng(loadings.shape[1]).standard_normal(len(shifted), np.float32)
    for step in range(steps):
        basis[step] = vector = vector / (np.sqrt(vector @ vector) or 1)
        images[step] = vector = shifted @ vector - loadings @ (vector @ loadings)
        known = basis[: step + 1]
        for _ in range(2):
            vector = vector - (known @ vector) @ known
    values, rotation = symmetric_eigen((basis @ images.T).astype(float))
    vectors, spare = basis.T @ rotation.astype(np.float32), slice(steps // 2, -count)
    columns = vectors[:, -count:] * np.sqrt(values[-count:].clip(0) * problem.scale)
    return Start(np.hstack([iterate.loadings, columns]), vectors[:, spare], values[spare], steps)
