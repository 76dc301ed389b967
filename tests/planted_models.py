"""Matrices with a known answer, and an operator that counts what a solver asks of it."""

import numpy as np
from scipy.sparse.linalg import LinearOperator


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
