"""One view of a symmetric matrix, whether it is held dense, as returns or as products."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy.linalg
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator, eigsh

from lrpd_core.arrays import AnyOperator, Floats, Indices, Matrix, Singles, as_floats
from lrpd_core.errors import InputError
from lrpd_core.labels import (
    Assets,
    NoArray,
    apply_by_name,
    from_the_left,
    require_distinct,
    square_by_name,
)
from lrpd_core.model.specific import Layout, Specific
from lrpd_core.solvers.engine.threads import product_in_strips

_SYMMETRY_TOLERANCE = 1e-6  # Allows for a matrix computed in single precision.
_LARGEST_DENSE_SIZE = 20_000


class NamedOperator(AnyOperator, NoArray):
    """SciPy's products, with a labelled vector matched to the assets by name."""

    assets: Assets

    def dot(self, x: Any) -> Any:
        if isinstance(x, Real):
            return _Multiple(self, float(x))
        if isinstance(x, LinearOperator | complex) or issparse(x) or self._fits(x):
            return super().dot(x)
        return apply_by_name(self._matmat, x, self.assets, self.shape[0])  # type: ignore[attr-defined]

    def matvec(self, x: Any) -> Any:
        return super().matvec(x) if self._fits(x) and x.size == len(x) else self @ x

    def matmat(self, X: Any) -> Any:
        return super().matmat(X) if (self._fits(X) and X.ndim == 2) or issparse(X) else self @ X

    rmatvec, rmatmat = matvec, matmat

    def __matmul__(self, x: Any) -> Any:
        return self.dot(np.asarray(x) if np.isscalar(x) else x)

    def __rmatmul__(self, x: Any) -> Any:
        if isinstance(x, LinearOperator) or issparse(x) or self._fits(getattr(x, "T", None)):
            return super().__rmul__(x)
        return from_the_left(self.__matmul__, x)

    def __rmul__(self, x: Any) -> Any:
        return self.dot(x) if isinstance(x, Real | complex) else self.__rmatmul__(x)

    def _fits(self, x: Any) -> bool:
        plain = isinstance(x, np.ndarray) and x.dtype.kind in "fiubc" and not np.ma.is_masked(x)
        return plain and x.ndim in (1, 2) and len(x) == self.shape[0]

    def _adjoint(self) -> Self:
        return self

    _transpose = _adjoint


class _Multiple(NamedOperator):
    """Such as `252 * operator`, which keeps the names."""

    def __init__(self, operator: NamedOperator, factor: float) -> None:
        super().__init__(operator.dtype, operator.shape)  # type: ignore[call-arg]
        self._operator, self._factor, self.assets = operator, factor, operator.assets

    def _matmat(self, vectors: Floats) -> Any:
        return self._factor * self._operator.matmat(vectors)


class Operator(NamedOperator):
    """A symmetric matrix. Subclasses give the product, and the rest where they know better."""

    products_for_entries = 0
    is_dense = False  # Whether the whole matrix is at hand, and the quickest way to its products.
    distance_is_estimated = False

    def __init__(self, size: int, assets: pd.Index | None) -> None:
        if size == 0:
            raise InputError("The matrix is empty. Give at least one asset.")
        require_distinct(assets)
        super().__init__(np.dtype(np.float64), (size, size))  # type: ignore[call-arg]
        self.size = size
        self.assets = assets

    @abstractmethod
    def times(self, vectors: Floats) -> Floats: ...

    @abstractmethod
    def diagonal(self) -> Floats: ...

    @abstractmethod
    def block(self, members: Indices) -> Floats:
        """The principal submatrix on these assets."""

    @cached_property
    @abstractmethod
    def norm(self) -> float:
        """The Frobenius norm."""

    def _matmat(self, vectors: Floats) -> Floats:
        return self.times(vectors)

    def to_dense(self) -> Floats:
        if self.size > _LARGEST_DENSE_SIZE:
            raise InputError(
                f"This needs the whole {self.size:,} × {self.size:,} matrix, which is too large. "
                'Use method="fast" and a rank well below the number of assets.'
            )
        return self.block(np.arange(self.size))

    @cached_property
    def in_singles(self) -> Singles:
        """The matrix at unit norm, in single precision."""
        singles = np.empty(self.shape, np.float32)
        return np.multiply(self.to_dense(), 1 / (self.norm or 1), out=singles, casting="same_kind")

    def single_times(self, vectors: Singles) -> Singles:
        """The product with the matrix at unit norm, in single precision."""
        return product_in_strips(self.in_singles, vectors)

    def entries(self, layout: Layout) -> Floats:
        blocks = [self.block(members).ravel() for members in layout.blocks]
        return np.concatenate([self.diagonal()[layout.alone], *blocks])

    def top_eigenpairs(self, count: int) -> tuple[Floats, Floats]:
        """The largest eigenvalues, in falling order, and their vectors."""
        if count == 0 or self.norm == 0:
            return np.zeros(count), np.eye(self.size, count)
        if self.size <= max(4 * count, 1000):
            return top_eigenpairs(self.to_dense(), count)
        start = np.random.default_rng(0).standard_normal(self.size)
        values, vectors = eigsh(self, count, which="LA", v0=start)
        return values[::-1], vectors[:, ::-1]

    def eigenvalues(self) -> Floats:
        return np.linalg.eigvalsh(self.to_dense())[::-1].astype(np.float64)

    def cheap_eigenpairs(self, count: int) -> tuple[Floats, Singles] | None:
        """Nearly the top eigenpairs, where they cost less than a few products. Maybe fewer."""
        return None

    def distance(self, loadings: Floats, specific: Specific) -> float:
        """‖A − U Uᵀ − D‖, from the residual itself so that small values keep their digits."""
        residual = self.to_dense() - loadings @ loadings.T
        return float(np.linalg.norm(residual - specific.to_dense()))


class DenseOperator(Operator):
    is_dense = True

    def __init__(self, matrix: Floats, assets: pd.Index | None = None) -> None:
        super().__init__(len(matrix), assets)
        self.matrix = matrix

    def times(self, vectors: Floats) -> Floats:
        return (vectors.T @ self.matrix).T  # The same by symmetry, and quicker in BLAS.

    def diagonal(self) -> Floats:
        return self.matrix.diagonal()

    def block(self, members: Indices) -> Floats:
        return self.matrix[np.ix_(members, members)]

    def to_dense(self) -> Floats:
        return self.matrix

    @cached_property
    def norm(self) -> float:
        return float(np.linalg.norm(self.matrix))


class BareOperator(Operator):
    """Products and nothing else. Entries cost a product a column, and are counted."""

    def __init__(self, operator: AnyOperator) -> None:
        _check_square(operator.shape)
        assets = operator.assets if isinstance(operator, NamedOperator) else None
        super().__init__(operator.shape[0], assets)
        self._operator = operator
        self._gain = 0.0

    def times(self, vectors: Floats) -> Floats:
        if vectors.shape[1] == 0:
            return vectors
        product = as_floats(self._operator.matmat(vectors), "The operator's product")
        if not np.isfinite(product).all():
            raise InputError("The operator returned NaN or infinity. It must be finite.")
        # Any two vectors witness asymmetry, at no extra product.
        core = vectors[:, :2].T @ product[:, :2]
        length = float(np.linalg.norm(vectors))
        # In the null space a product is all rounding, so judge by the largest gain so far.
        self._gain = max(self._gain, float(np.linalg.norm(product)) / (length or 1))
        if np.linalg.norm(core - core.T) > _SYMMETRY_TOLERANCE * self._gain * length**2:
            raise InputError("The operator is not symmetric. Pass (A + A.T) / 2 if that is meant.")
        return product

    def _columns(self, members: Indices) -> Iterator[tuple[Indices, Floats]]:
        for chunk in np.array_split(members, -(-len(members) // 256)):
            units = np.zeros((self.size, len(chunk)))
            units[chunk, np.arange(len(chunk))] = 1
            self.products_for_entries += len(chunk)
            yield chunk, self.times(units)

    @cached_property
    def _diagonal_and_norm(self) -> tuple[Floats, float]:
        diagonal, squares = np.empty(self.size), 0.0
        for chunk, columns in self._columns(np.arange(self.size)):
            diagonal[chunk] = columns[chunk].diagonal()
            squares += float(np.vdot(columns, columns))
        return diagonal, squares**0.5

    def diagonal(self) -> Floats:
        return self._diagonal_and_norm[0]

    @cached_property
    def norm(self) -> float:
        return self._diagonal_and_norm[1]

    def block(self, members: Indices) -> Floats:
        block = np.hstack([columns[members] for _, columns in self._columns(members)])
        return (block + block.T) / 2

    @cached_property
    def _dense(self) -> Floats:
        return super().to_dense()

    def to_dense(self) -> Floats:
        return self._dense


def top_eigenpairs(matrix: Floats | Singles, count: int) -> tuple[Any, Any]:
    size = len(matrix)
    if 0 < count < size // 8:
        values, vectors = scipy.linalg.eigh(matrix, subset_by_index=(size - count, size - 1))
        if len(values) == count:  # LAPACK can come back short when eigenvalues coincide.
            return values[::-1], vectors[:, ::-1]
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1][:count], vectors[:, ::-1][:, :count]


def as_operator(matrix: Matrix) -> Operator:
    if isinstance(matrix, Operator):
        return matrix
    if isinstance(matrix, LinearOperator):
        return BareOperator(matrix)
    matrix = square_by_name(matrix)
    values = as_floats(matrix, "The matrix")
    _check_square(values.shape)
    assets = matrix.columns if isinstance(matrix, pd.DataFrame) else None
    names = range(len(values)) if assets is None else assets
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"The matrix must be finite, but has {values[row, column]} at ({names[row]}, "
            f"{names[column]}). For returns with gaps, use sample_covariance(returns)."
        )
    if not np.array_equal(values, values.T):
        skew = np.abs(values - values.T)
        row, column = divmod(int(skew.argmax()), len(skew))
        if skew[row, column] > _SYMMETRY_TOLERANCE * np.abs(values).max():
            raise InputError(
                f"The matrix is not symmetric: ({names[row]}, {names[column]}) is "
                f"{values[row, column]:.6g} and its mirror {values[column, row]:.6g}. "
                "Pass (A + A.T) / 2 if that is meant."
            )
        values = (values + values.T) / 2
    return DenseOperator(np.ascontiguousarray(values.T if values.flags.fortran else values), assets)


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The matrix must be square, but has shape {shape}. "
            "If these are returns, pass sample_covariance(returns)."
        )
