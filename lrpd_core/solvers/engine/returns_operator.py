"""A covariance held as its returns, so that memory grows only linearly in the assets."""

from functools import cached_property

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, orthonormal, row_dots
from lrpd_core.model.specific import Specific
from lrpd_core.solvers.engine.operators import Operator, top_eigenpairs

_LARGEST_EXACT_DISTANCE = 2_000
_DISTANCE_PROBES = 32


class ReturnsOperator(Operator):
    """root.T @ root + diag(extra_variance), for centred returns `root` with a row a period."""

    def __init__(self, root: Floats, extra_variance: Floats, assets: pd.Index | None) -> None:
        super().__init__(root.shape[1], assets)
        self.root = root
        self.extra_variance = extra_variance
        self._root_variance = row_dots(root.T, root.T)
        self.is_dense = len(root) >= self.size
        self.distance_is_estimated = self.size > _LARGEST_EXACT_DISTANCE

    def times(self, vectors: Floats) -> Floats:
        rows = vectors.T @ self._gram if self.is_dense else vectors.T @ self.root.T @ self.root
        product = rows.T
        if self.extra_variance.any():
            product += self.extra_variance[:, None] * vectors
        return product

    def diagonal(self) -> Floats:
        return self._root_variance + self.extra_variance

    def block(self, members: Indices) -> Floats:
        everything = np.array_equal(members, np.arange(self.size))
        if everything and self.is_dense:  # A small fit asks for this in every iteration.
            block = self._gram.copy()
        else:
            columns = self.root if everything else self.root[:, members]
            block = columns.T @ columns
        block[np.diag_indices(len(members))] += self.extra_variance[members]
        return block

    @cached_property
    def _gram(self) -> Floats:
        """The smaller of the two Gram matrices, which share their non-zero eigenvalues."""
        return self.root.T @ self.root if self.is_dense else self.root @ self.root.T

    @cached_property
    def norm(self) -> float:
        extra = self.extra_variance @ (self.extra_variance + 2 * self._root_variance)
        return float(np.sqrt(np.vdot(self._gram, self._gram) + extra))

    def eigenvalues(self) -> Floats:
        """With more assets than periods, the extra variance enters to first order only."""
        if self.is_dense:
            return super().eigenvalues()
        values = np.full(self.size, self.extra_variance.mean())
        values[: len(self.root)] += self._gram_eigenpairs[0]
        return values

    @cached_property
    def _gram_eigenpairs(self) -> tuple[Floats, Floats]:
        values, vectors = top_eigenpairs(self._gram, len(self._gram))
        return values, np.asfortranarray(vectors)

    def _gram_serves(self, count: int) -> bool:
        """Whether its eigendecomposition is cheap, and has this many sound eigenvectors."""
        if 2 * len(self.root) > self.size or not 0 < count < len(self.root):
            return False
        values = self._gram_eigenpairs[0]
        return bool(values[count - 1] > 1e-7 * values[0])

    def cheap_eigenvectors(self, count: int) -> Floats | None:
        if not self._gram_serves(count):
            return None
        spanning = (self._gram_eigenpairs[1][:, :count].T @ self.root).T
        return orthonormal(spanning)

    def resolved(self, residuals: Floats) -> Floats | None:
        count = residuals.shape[1]
        if not self._gram_serves(count):
            return None
        values, axes = self._gram_eigenpairs
        top = values[:count, None]
        gaps = np.maximum(top - values[count:], 0.01 * top)
        scores = (residuals.T @ self.root.T) @ axes[:, count:] / gaps
        return residuals + (scores @ axes[:, count:].T @ self.root).T

    def top_eigenpairs(self, count: int) -> tuple[Floats, Floats]:
        vectors = None if self.extra_variance.any() else self.cheap_eigenvectors(count)
        if vectors is None:
            return super().top_eigenpairs(count)
        return self._gram_eigenpairs[0][:count], vectors

    def distance(self, loadings: Floats, specific: Specific) -> float:
        if not self.distance_is_estimated:
            return super().distance(loadings, specific)
        probes = np.random.default_rng(0).standard_normal((self.size, _DISTANCE_PROBES))
        residual = self.times(probes) - loadings @ (loadings.T @ probes) - specific @ probes
        return float(np.linalg.norm(residual) / np.sqrt(_DISTANCE_PROBES))
