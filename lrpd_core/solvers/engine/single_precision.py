"""Work in single precision: good enough to start from, to take a small step, to tell a saddle."""

from typing import TypeVar

import numpy as np
from scipy.linalg.lapack import sgeqrf, sorgqr

from lrpd_core.arrays import Floats, Singles
from lrpd_core.solvers.engine.operators import Operator
from lrpd_core.solvers.engine.problem import Iterate, Problem, symmetric_eigen
from lrpd_core.solvers.engine.threads import has_small_kernels

_Array = TypeVar("_Array", Floats, Singles)

_SPARE_VECTORS = 12
_ROUNDS = 3
# A first guess at the specific share. It moves the noise towards zero, where powers shed it.
_SPECIFIC_SHARE = 0.3
_STRIP_PRODUCTS, _THINNEST_STRIP = 1_000_000, 24


def product_in_strips(matrix: _Array, vectors: _Array) -> _Array:
    """With AVX-512, OpenBLAS multiplies strips this small without first copying them."""
    if not has_small_kernels():
        return matrix @ vectors
    rows = _STRIP_PRODUCTS // vectors.size
    if rows < _THINNEST_STRIP:
        return (vectors.T @ matrix).T.copy()
    product = np.empty_like(vectors, order="C")
    for first in range(0, len(matrix), rows):
        np.matmul(matrix[first : first + rows], vectors, out=product[first : first + rows])
    return product


def approximate_loadings(operator: Operator, rank: int) -> tuple[Floats, int]:
    """U after a few alternations, each with two powers of A − D, and the products that it took."""
    matrix, width = operator.in_singles, rank + _SPARE_VECTORS
    variances = matrix.diagonal()[:, None].copy()
    specific = _SPECIFIC_SHARE * variances
    basis = np.random.default_rng(0).random((operator.size, width), np.float32) - 0.5
    images = product_in_strips(matrix, basis)
    for _ in range(_ROUNDS):
        once = images - specific * basis
        twice = product_in_strips(matrix, once) - specific * once
        basis = np.ascontiguousarray(sorgqr(*sgeqrf(twice)[:2])[0])
        images = product_in_strips(matrix, basis)
        values, rotation = symmetric_eigen(basis.T @ (images - specific * basis))
        # A column of zeros would never grow, so a negative eigenvalue starts one too.
        top = rotation[:, -rank:] * np.sqrt(np.abs(values[-rank:]))
        loadings = basis @ top.astype(np.float32)
        specific = (variances - np.vecdot(loadings, loadings)[:, None]).clip(0)
    return loadings.astype(float) * operator.norm**0.5, (2 * _ROUNDS + 1) * width


def further_columns(problem: Problem, iterate: Iterate, count: int, steps: int) -> Floats:
    """The best to add to U, by Lanczos on the residual. Each of the `steps` takes a product."""
    loadings = (iterate.loadings / problem.scale**0.5).astype(np.float32)
    residual = loadings @ -loadings.T
    residual += problem.operator.in_singles
    residual.ravel()[problem.layout.places] -= iterate.specific / problem.scale
    basis, images = np.zeros((2, steps, len(residual)))
    vector = np.random.default_rng(loadings.shape[1]).standard_normal(len(residual))
    for step in range(steps):
        basis[step] = vector = vector / (np.sqrt(vector @ vector) or 1)
        images[step] = vector = residual @ vector.astype(np.float32)
        known = basis[: step + 1]
        for _ in range(2):
            vector = vector - (known @ vector) @ known
    values, rotation = symmetric_eigen(basis @ images.T)
    lengths = np.sqrt(values[-count:].clip(0) * problem.scale)
    columns: Floats = basis.T @ (rotation[:, -count:] * lengths)
    return columns
