"""Solve and log-determinant of U Uᵀ + D, with no n × n matrix."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from lrpd_core.arrays import Floats, row_dots
from lrpd_core.errors import InputError
from lrpd_core.model.nested import Nested, NestedInverse
from lrpd_core.model.specific import Specific

# Shares of an asset's variance.
_WEAK = 1e-4
_SINGULAR = 1e-13


class Inverse:
    """Woodbury's formula, in coordinates where D is diagonal and assets have unit variance.

    The formula divides by D, and an unfloored fit can leave zeros there although the model is
    positive definite. Up to k such weak coordinates are solved by a Schur complement instead.
    """

    def __init__(self, loadings: Floats, specific: Specific) -> None:
        total = row_dots(loadings, loadings) + specific.diagonal()
        if (total <= 0).any():
            raise _not_positive_definite()
        self._scales = total[:, None] ** -0.5
        unit = specific.scaled(self._scales[:, 0])
        variances, axes = unit.diagonal(), np.ones_like(unit.values)
        self._axes = Specific(unit.layout, axes)
        self._axes_transposed = Specific(unit.layout, axes.copy())
        for (members, block), (_, axis), (_, transposed) in zip(
            unit.blocks(), self._axes.blocks(), self._axes_transposed.blocks(), strict=True
        ):
            variances[members], axis[:] = np.linalg.eigh(block)
            transposed[:] = axis.T

        rank = loadings.shape[1]
        smallest = np.argsort(variances)[:rank]
        self._weak = smallest[variances[smallest] < _WEAK]
        strong = np.delete(np.arange(len(total)), self._weak)
        if (variances[strong] <= _SINGULAR).any():
            raise _not_positive_definite()
        self._precisions = np.zeros((len(total), 1))
        self._precisions[strong, 0] = 1 / variances[strong]

        self._loadings = self._axes_transposed @ (self._scales * loadings)
        weighted = self._precisions * self._loadings
        self._core = cho_factor(np.eye(rank) + self._loadings.T @ weighted)
        exposed = self._loadings[self._weak]
        schur = np.diag(variances[self._weak]) + exposed @ cho_solve(self._core, exposed.T)
        if (np.linalg.eigvalsh(schur) <= _SINGULAR).any():
            raise _not_positive_definite()
        self._schur = cho_factor(schur)

        pivots = np.concatenate([self._core[0].diagonal(), self._schur[0].diagonal()])
        logs = np.log(total).sum() + np.log(variances[strong]).sum() + 2 * np.log(pivots).sum()
        self.logdet = float(logs)

    def solve(self, vectors: Floats) -> Floats:
        right = self._axes_transposed @ (self._scales * vectors)
        exposed = self._loadings[self._weak]
        factors = cho_solve(self._core, self._loadings.T @ (self._precisions * right))
        weak_part = cho_solve(self._schur, right[self._weak] - exposed @ factors)
        factors += cho_solve(self._core, exposed.T @ weak_part)
        solution = self._precisions * (right - self._loadings @ factors)
        solution[self._weak] = weak_part
        return self._scales * (self._axes @ solution)


class Woodbury:
    """The plain formula, for nested blocks. Their floor keeps D clear of singular."""

    def __init__(self, loadings: Floats, specific: Nested) -> None:
        if (specific.variances <= 0).any():
            raise _not_positive_definite()
        self._specific = NestedInverse(specific)
        self._weighted = self._specific.solve(loadings)
        self._core = cho_factor(np.eye(loadings.shape[1]) + loadings.T @ self._weighted)
        self.logdet = self._specific.logdet + 2 * float(np.log(self._core[0].diagonal()).sum())

    def solve(self, vectors: Floats) -> Floats:
        factors: Floats = cho_solve(self._core, self._weighted.T @ vectors)
        return self._specific.solve(vectors) - self._weighted @ factors


def _not_positive_definite() -> InputError:
    return InputError(
        "The model is singular or not positive definite: some assets have no specific variance "
        "left. Fit again with a floor, such as floor=0.01, and without constant assets."
    )
