"""A covariance held as its returns, so that memory grows only linearly in the assets."""

from functools import cached_property

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Singles, orthonormal, row_dots
from lrpd_core.model.specific import Specific
from lrpd_core.solvers.engine.operators import Operator, top_eigenpairs

_LARGEST_EXACT_DISTANCE = 2_000
_LARGEST_EXACT_NORM = 1_000
_DISTANCE_PROBES = 32
# Eigenvalues below this share of the largest are lost in single precision.
_LEAST_SHARE = 1e-5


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

    def single_times(self, vectors: Singles) -> Singles:
        if self.is_dense:
            return super().single_times(vectors)
        root = self._single_root
        product: Singles = root.T @ (root @ vectors * (self._unit**2 / self.norm))
        if self.extra_variance.any():
            product += (self.extra_variance / self.norm).astype(np.float32)[:, None] * vectors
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
    def _unit(self) -> float:
        return float(self._root_variance.sum() ** 0.5) or 1.0

    @cached_property
    def _single_root(self) -> Singles:
        singles = np.empty_like(self.root, np.float32)
        return np.multiply(self.root, 1 / self._unit, out=singles, casting="same_kind")

    @cached_property
    def _single_gram(self) -> Singles:
        return self._single_root @ self._single_root.T

    @cached_property
    def norm(self) -> float:
        """Over many assets, the rounding of single precision averages out to about 1e-9."""
        if self.is_dense or self.size <= _LARGEST_EXACT_NORM:
            gram = self._gram
        else:
            gram = np.multiply(self._single_gram, self._unit**2, dtype=float)
        extra = self.extra_variance @ (self.extra_variance + 2 * self._root_variance)
        return float(np.sqrt(np.vdot(gram, gram) + extra))

    def eigenvalues(self) -> Floats:
        """With more assets than periods, the extra variance enters to first order only."""
        if self.is_dense:
            return super().eigenvalues()
        values = np.full(self.size, self.extra_variance.mean())
        values[: len(self.root)] += np.linalg.eigvalsh(self._gram)[::-1]
        return values

    def cheap_eigenpairs(self, count: int) -> tuple[Floats, Singles] | None:
        if self.is_dense:
            return None
        values, axes = top_eigenpairs(self._single_gram, count)
        sound = values > _LEAST_SHARE * values[0]
        vectors = self._single_root.T @ (axes[:, sound] / np.sqrt(values[sound]))
        return np.multiply(values[sound], self._unit**2, dtype=float), vectors

    def top_eigenpairs(self, count: int) -> tuple[Floats, Floats]:
        if not self.extra_variance.any() and 0 < count < len(self.root) <= self.size / 2:
            values, axes = top_eigenpairs(self._gram, count)
            if values[-1] > 1e-7 * values[0]:
                return values, orthonormal((axes.T @ self.root).T)
        return super().top_eigenpairs(count)

    def distance(self, loadings: Floats, specific: Specific) -> float:
        if not self.distance_is_estimated:
            return super().distance(loadings, specific)
        probes = np.random.default_rng(0).standard_normal((self.size, _DISTANCE_PROBES))
        residual = self.times(probes) - loadings @ (loadings.T @ probes) - specific @ probes
        return float(np.linalg.norm(residual) / np.sqrt(_DISTANCE_PROBES))
