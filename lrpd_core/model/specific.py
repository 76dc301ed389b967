"""The specific part D. A diagonal is the case in which every asset is a block of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Labels, row_dots
from lrpd_core.errors import InputError, name_some
from lrpd_core.labels import by_name, one_an_asset

# A fit holds about ten copies of the blocks: 4 GB at this limit.
MAX_BLOCK_ENTRIES = 50_000_000


class Layout:
    """Which entries of D are free, and their order in one flat vector.

    The vector starts with the variances of the assets that stand alone; each block follows
    in full. Its dot product is therefore the Frobenius product of the matrices.
    """

    def __init__(self, codes: Indices) -> None:
        counts = np.bincount(codes)
        self.size = len(codes)
        self.alone: Indices = np.flatnonzero(counts[codes] == 1)
        order, ends = np.argsort(codes, kind="stable"), np.cumsum(counts)
        self.blocks: list[Indices] = [
            order[ends[code] - counts[code] : ends[code]] for code in np.flatnonzero(counts > 1)
        ]
        self.length = int(counts @ counts)
        if self.length > MAX_BLOCK_ENTRIES:
            raise InputError(
                f"The blocks would hold {self.length:,} numbers (the largest has "
                f"{counts.max():,} assets), and the limit is {MAX_BLOCK_ENTRIES:,}. "
                f"Use more clusters, about {self.size // 100:,}, or the diagonal model."
            )

    @classmethod
    def diagonal(cls, size: int) -> Self:
        return cls(np.arange(size))

    @property
    def n_parameters(self) -> int:
        return (self.length + self.size) // 2

    @cached_property
    def places(self) -> Indices:
        """Where each free entry lies in the flattened matrix."""
        blocks = [(members[:, None] * self.size + members).ravel() for members in self.blocks]
        return np.concatenate([self.alone * (self.size + 1), *blocks])

    def split(self, values: Floats) -> Iterator[tuple[Indices, Floats]]:
        """Each block's assets, and its square view into `values`."""
        start = len(self.alone)
        for members in self.blocks:
            end = start + len(members) ** 2
            yield members, values[start:end].reshape(len(members), -1)
            start = end

    def of_diagonal(self, variances: Floats) -> Floats:
        blocks = [np.diag(variances[members]).ravel() for members in self.blocks]
        return np.concatenate([variances[self.alone], *blocks])

    def of_product(self, factor: Floats) -> Floats:
        """The free entries of factor @ factor.T."""
        values = np.empty(self.length)
        lone = factor[self.alone] if self.blocks else factor
        values[: len(self.alone)] = row_dots(lone, lone)
        for members, block in self.split(values):
            rows = factor[members]
            np.matmul(rows, rows.T, out=block)
        return values


def label_codes(labels: Labels, size: int, assets: pd.Index | None) -> Indices:
    """Number the labels from 0. A Series or mapping is matched to the assets by name."""
    matched = by_name(labels, assets, "The labels", fill=np.nan, extra=True)
    codes, _ = pd.factorize(one_an_asset(matched, size, "label"))
    if (codes < 0).any():
        unlabelled = np.flatnonzero(codes < 0) if assets is None else assets[codes < 0]
        raise InputError(f"No label for asset {name_some(unlabelled)}. Give every asset one.")
    return codes


@dataclass(frozen=True, eq=False)
class Specific:
    layout: Layout
    values: Floats

    @classmethod
    def from_variances(cls, variances: Floats) -> Self:
        return cls(Layout.diagonal(len(variances)), variances)

    @property
    def lone_variances(self) -> Floats:
        return self.values[: len(self.layout.alone)]

    def blocks(self) -> Iterator[tuple[Indices, Floats]]:
        return self.layout.split(self.values)

    def diagonal(self) -> Floats:
        variances = np.empty(self.layout.size)
        variances[self.layout.alone] = self.lone_variances
        for members, block in self.blocks():
            variances[members] = block.diagonal()
        return variances

    def __matmul__(self, vectors: Floats) -> Floats:
        if not self.layout.blocks:
            return self.values[:, None] * vectors
        product = np.empty_like(vectors)
        alone = self.layout.alone
        product[alone] = self.lone_variances[:, None] * vectors[alone]
        for members, block in self.blocks():
            product[members] = block @ vectors[members]
        return product

    def to_dense(self) -> Floats:
        dense = np.zeros((self.layout.size, self.layout.size))
        dense.ravel()[self.layout.places] = self.values
        return dense

    def reordered(self, order: Indices) -> "Specific":
        """The same matrix, with the asset that was at order[i] at i."""
        codes = np.arange(self.layout.size) + len(self.layout.blocks)
        for code, members in enumerate(self.layout.blocks):
            codes[members] = code
        layout = Layout(codes[order])
        moved = Specific(layout, layout.of_diagonal(self.diagonal()[order]))
        for (old, block), (new, target) in zip(self.blocks(), moved.blocks(), strict=True):
            places = old.searchsorted(order[new])
            target[:] = block[np.ix_(places, places)]
        return moved

    def scaled(self, scales: Floats) -> "Specific":
        """diag(scales) D diag(scales)."""
        return Specific(self.layout, self.values * self.layout.of_product(scales[:, None]))
