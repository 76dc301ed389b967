"""A specific part of blocks within blocks, held in memory that is linear in the assets."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from lrpd_core.arrays import Floats, Indices, row_dots
from lrpd_core.model.specific import Layout, Specific


class Level:
    """One division of the assets into groups, numbered from 0."""

    def __init__(self, codes: Indices) -> None:
        self.codes, places = codes, np.arange(len(codes) + 1)
        self._members = csc_array((np.ones(len(codes)), codes, places))

    def sums(self, rows: Floats) -> Floats:
        """For each asset, the sum of the rows of its group."""
        return np.asarray(self._members @ rows)[self.codes]

    def outer_times(self, column: Floats, vectors: Floats) -> Floats:
        """column @ column.T, kept only within the groups, times the vectors."""
        return column * self.sums(column * vectors)


class Nested(Specific):
    """D is diagonal, plus one factor for each group of each level.

    `levels` run from the broadest, and each lies within the one before. `loadings` has a column
    for each. The dense blocks, `values`, are formed only for a caller who reads them.
    """

    def __init__(self, variances: Floats, levels: Sequence[Level], loadings: Floats) -> None:
        self.variances, self.levels, self.loadings = variances, levels, loadings

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.levels[0].codes)

    @property
    def values(self) -> Floats:
        entries = Specific(self.layout, self.layout.of_diagonal(self.diagonal()))
        for members, block in entries.blocks():
            for level, column in zip(self.levels, self.loadings[members].T, strict=True):
                together = level.codes[members, None] == level.codes[members]
                np.fill_diagonal(together, False)
                block += together * np.outer(column, column)
        return entries.values

    def diagonal(self) -> Floats:
        return self.variances + row_dots(self.loadings, self.loadings)

    def __matmul__(self, vectors: Floats) -> Floats:
        product = self.variances[:, None] * vectors
        for level, column in zip(self.levels, self.loadings.T, strict=True):
            product += level.outer_times(column[:, None], vectors)
        return product

    def scaled(self, scales: Floats) -> "Nested":
        return Nested(self.variances * scales**2, self.levels, scales[:, None] * self.loadings)


class NestedInverse:
    """D⁻¹ is diagonal, less one term a group: Sherman and Morrison's formula, from the inside out.

    `terms` has each level with its column of those terms.
    """

    def __init__(self, nested: Nested) -> None:
        self._variances, self.logdet = nested.variances, float(np.log(nested.variances).sum())
        self.terms: list[tuple[Level, Floats]] = []
        for level, column in reversed([*zip(nested.levels, nested.loadings.T, strict=True)]):
            weighted = self.solve(column[:, None])
            signals = np.bincount(level.codes, column * weighted[:, 0])
            self.terms.insert(0, (level, weighted / np.sqrt(1 + signals[level.codes, None])))
            self.logdet += float(np.log1p(signals).sum())

    def solve(self, vectors: Floats) -> Floats:
        solved = vectors / self._variances[:, None]
        for level, column in self.terms:
            solved -= level.outer_times(column, vectors)
        return solved
