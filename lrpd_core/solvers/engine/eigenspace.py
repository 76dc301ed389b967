"""The top eigenspace of A − D, kept from one iteration to the next while D changes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg

from lrpd_core.arrays import Floats, orthonormal, row_dots
from lrpd_core.model.specific import Specific
from lrpd_core.solvers.engine.operators import Operator, top_eigenpairs


@dataclass(frozen=True, eq=False)
class Eigenspace:
    """Orthonormal `vectors` with their `images` under A. Under A − D they then come free."""

    vectors: Floats
    images: Floats
    values: Floats
    matvecs: int

    @classmethod
    def spanning(cls, operator: Operator, basis: Floats, matvecs: int = 0) -> Self:
        """The best approximation to the eigenvectors of A within an orthonormal basis."""
        images = operator.times(basis)
        values, rotation = top_eigenpairs(basis.T @ images, basis.shape[1])
        return cls(_mix(basis, rotation), _mix(images, rotation), values, matvecs + basis.shape[1])

    @classmethod
    def random(cls, operator: Operator, width: int, seed: int, first: Floats | None = None) -> Self:
        sketch = np.random.default_rng(seed).standard_normal((operator.size, width))
        if first is not None:
            sketch[:, : first.shape[1]] = first
        return cls.spanning(operator, orthonormal(sketch))

    def narrowed(self, width: int) -> "Eigenspace":
        return Eigenspace(self.vectors[:, :width], self.images[:, :width], self.values[:width], 0)

    def exact(self, operator: Operator, specific: Specific) -> "Eigenspace":
        dense = operator.to_dense()
        values, vectors = top_eigenpairs(dense - specific.to_dense(), len(self.values))
        return Eigenspace(vectors, dense @ vectors, values, self.matvecs)

    def refined(self, operator: Operator, specific: Specific, twice: bool = False) -> "Eigenspace":
        """One Rayleigh–Ritz step on the span of the vectors and their residuals.

        `twice` doubles the products, and does the work of two or three steps.
        """
        width = len(self.values)
        search = self._search_directions(operator, specific, twice)
        basis = np.hstack([self.vectors, search])
        images = np.hstack([self.images, operator.times(search)])
        projected = basis.T @ images - basis.T @ (specific @ basis)
        # Passing the Gram matrix keeps rounding from piling up over the iterations.
        values, rotation = scipy.linalg.eigh(projected, basis.T @ basis, check_finite=False)
        rotation = np.asfortranarray(rotation[:, : -width - 1 : -1])
        return Eigenspace(
            _mix(basis, rotation),
            _mix(images, rotation),
            values[: -width - 1 : -1],
            self.matvecs + search.shape[1] + twice * width,
        )

    def _search_directions(self, operator: Operator, specific: Specific, twice: bool) -> Floats:
        shifted = self.images - specific @ self.vectors
        residuals = self._outside(shifted)
        if twice:
            estimates = row_dots(self.vectors.T, shifted.T)
            better = _chebyshev(operator, specific, residuals, estimates - estimates.min())
            residuals = self._outside(better)
        return complement(self.vectors, residuals)

    def _outside(self, directions: Floats) -> Floats:
        return directions - _mix(self.vectors, self.vectors.T @ directions)

    def loadings(self, rank: int) -> tuple[Floats, float]:
        """U, and trace(Uᵀ A U)."""
        weights, top = self.values[:rank].clip(0), self.vectors[:, :rank]
        captured = weights @ row_dots(top.T, self.images[:, :rank].T)
        return top * np.sqrt(weights), float(captured)

    def residual(self, rank: int, specific: Specific) -> float:
        """How far the top vectors are from being eigenvectors of A − D."""
        top = self.vectors[:, :rank]
        gaps = self.images[:, :rank] - specific @ top - top * self.values[:rank]
        lengths = np.sqrt(row_dots(gaps.T, gaps.T))
        # A vector whose eigenvalue is safely negative carries no factor, converged or not.
        return float(np.linalg.norm(lengths[self.values[:rank] + lengths > 0]))


def _chebyshev(operator: Operator, specific: Specific, residuals: Floats, gaps: Floats) -> Floats:
    """A polynomial of degree one in A − D that stands in for (θ − (A − D))⁻¹."""
    product = operator.times(residuals) - specific @ residuals
    squares = row_dots(residuals.T, residuals.T)
    quotients = row_dots(residuals.T, product.T) / np.where(squares > 0, squares, 1)
    lowest = float(min(-specific.diagonal().max(), 2 * quotients.min()))
    return product + (gaps - lowest) * residuals


def _mix(columns: Floats, weights: Floats) -> Floats:
    """columns @ weights, with contiguous columns: they are sliced and stacked all the time."""
    return (weights.T @ columns.T).T


def complement(basis: Floats, directions: Floats) -> Floats:
    """A well-conditioned basis for what `directions` add to `basis`."""
    lengths = np.sqrt(row_dots(directions.T, directions.T))
    if 2 * basis.shape[1] < len(basis) and lengths.all():
        unit = directions / lengths
        unit -= _mix(basis, basis.T @ unit)
        triangle, failed = scipy.linalg.lapack.dpotrf(unit.T @ unit)
        if not failed and triangle.diagonal().min() > 1e-3:
            inverse: Floats = scipy.linalg.lapack.dtrtri(triangle)[0]
            if np.abs(inverse).max() < 1e4:
                return _mix(unit, inverse)
    # Slower than Cholesky, but sound when directions vanish or depend on each other.
    return orthonormal(np.hstack([basis, directions]))[:, basis.shape[1] :]
