"""The factor model as a value."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Self, TypeVar, cast

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, as_path, row_dots
from lrpd_core.errors import InputError
from lrpd_core.labels import NoArray, apply_by_name, by_name, from_the_left
from lrpd_core.model import storage
from lrpd_core.model.format import decode_model, encode, factor_names, pair_table
from lrpd_core.model.inverse import Inverse, Woodbury
from lrpd_core.model.nested import Nested
from lrpd_core.model.specific import Specific

Vectors = TypeVar("Vectors", Floats, "pd.Series[float]", pd.DataFrame)


@dataclass(frozen=True, eq=False, repr=False)
class FactorModel(NoArray):
    """A covariance matrix Σ = U Uᵀ + D = B F Bᵀ + D: a few factors, and a specific part.

    `model @ x` is Σ x. Results carry the assets' names when the input had them.

    Attributes:
        exposures: B, assets × factors. It is U with each column scaled to a root mean square of 1.
        factor_covariance: F, in the units of the returns.
        specific: D, which is diagonal or has blocks. It has `diagonal()` and `to_dense()`.
        assets: The assets' labels, or None.
    """

    exposures: Floats
    factor_covariance: Floats
    specific: Specific
    assets: pd.Index | None = None

    __array_ufunc__ = None  # Makes `array @ model` reach __rmatmul__.

    def __post_init__(self) -> None:
        expected = (self.specific.layout.size, self.rank)
        if self.exposures.shape != expected or self.factor_covariance.shape != (self.rank,) * 2:
            raise InputError(
                f"B {self.exposures.shape}, F {self.factor_covariance.shape} and D for "
                f"{expected[0]} assets don't fit together. Give n × k, k × k and n × n."
            )

    @classmethod
    def from_loadings(
        cls, loadings: Floats, specific: Specific, assets: pd.Index | None = None
    ) -> Self:
        """Rotate U to its principal axes, so that the same U Uᵀ always gives the same factors."""
        axes = loadings @ np.linalg.eigh(loadings.T @ loadings).eigenvectors
        return cls(*oriented(axes), specific, assets)

    @property
    def n_assets(self) -> int:
        """The number of assets."""
        return len(self.exposures)

    @property
    def rank(self) -> int:
        """The number of factors."""
        return len(self.factor_covariance)

    @cached_property
    def names(self) -> pd.Index:
        """The assets as text, or their numbers if they have no labels."""
        labels = range(self.n_assets) if self.assets is None else self.assets.tolist()
        return pd.Index([str(label) for label in labels], name="asset")

    @cached_property
    def _loadings(self) -> Floats:
        variances = self.factor_covariance.diagonal()
        if np.array_equal(self.factor_covariance, np.diag(variances)):
            return self.exposures * np.sqrt(variances)
        values, vectors = np.linalg.eigh(self.factor_covariance)
        root: Floats = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        return self.exposures @ root

    @cached_property
    def _inverse(self) -> Inverse | Woodbury:
        if isinstance(self.specific, Nested):
            return Woodbury(self._loadings, self.specific)
        return Inverse(self._loadings, self.specific)

    @property
    def loadings(self) -> Floats | pd.DataFrame:
        """U, assets × factors."""
        if self.assets is None:
            return self._loadings.copy()
        return pd.DataFrame(self._loadings, self.assets, factor_names(self.rank), copy=True)

    def diagonal(self) -> Floats:
        """Each asset's variance."""
        common = row_dots(self.exposures @ self.factor_covariance, self.exposures)
        return common + self.specific.diagonal()

    def to_dense(self) -> Floats | pd.DataFrame:
        """Σ as a whole matrix."""
        dense = self._loadings @ self._loadings.T + self.specific.to_dense()
        return dense if self.assets is None else pd.DataFrame(dense, self.assets, self.assets)

    def __matmul__(self, vectors: Vectors) -> Vectors:
        return self._apply(
            lambda block: self._loadings @ (self._loadings.T @ block) + self.specific @ block,
            vectors,
        )

    def __rmatmul__(self, vectors: Floats) -> Floats:
        return cast(Floats, from_the_left(self.__matmul__, vectors))

    def solve(self, vectors: Vectors) -> Vectors:
        """Σ⁻¹ times a vector, or times each column of a matrix."""
        return self._apply(self._inverse.solve, vectors)

    def logdet(self) -> float:
        """The logarithm of the determinant of Σ."""
        return self._inverse.logdet

    def variance_table(self) -> pd.DataFrame:
        """Each asset's specific variance, and the share of its variance that factors explain."""
        specific, total = self.specific.diagonal(), self.diagonal()
        explained = np.divide(total - specific, total, out=np.zeros_like(total), where=total > 0)
        return pd.DataFrame(
            {"specific_variance": specific, "share_explained": explained}, self.names
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """As they are stored, by the name of their file."""
        names, factors = self.names, factor_names(self.rank)
        if names.has_duplicates:
            raise InputError("Two assets have the same name as text. Rename one before saving.")
        return {
            "loadings.csv": pd.DataFrame(self.exposures, names, factors),
            "factor_covariance.csv": pd.DataFrame(self.factor_covariance, factors, factors),
            "specific_covariance.csv": pair_table(self.specific, names),
            "assets.csv": self.variance_table(),
        }

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a folder, or a zip if the name ends in .zip."""
        files = encode(self.tables(), self.assets, {})
        storage.write_files(files, as_path(path, "save"), overwrite=overwrite)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Open the covariance of an export, from its folder or zip."""
        return cls(*decode_model(storage.read_files(as_path(path, "load"))))

    def __repr__(self) -> str:
        blocks = len(self.specific.layout.blocks)
        return f"FactorModel(n_assets={self.n_assets}, rank={self.rank}, blocks={blocks})"

    def _apply(self, function: Callable[[Floats], Floats], vectors: Vectors) -> Vectors:
        return cast(Vectors, apply_by_name(function, vectors, self.assets, self.n_assets))


def oriented(loadings: Floats) -> tuple[Floats, Floats]:
    """B and F for U: the largest factor first, each signed to have a positive sum of cubes."""
    variances = row_dots(loadings.T, loadings.T) / len(loadings)
    order = np.argsort(-variances, kind="stable")
    exposures = (loadings / np.sqrt(np.where(variances > 0, variances, 1)))[:, order]
    exposures *= np.where((exposures * exposures * exposures).sum(axis=0) < 0, -1, 1)
    return np.ascontiguousarray(exposures), np.diag(variances[order])


def in_order_of(model: FactorModel, assets: pd.Index) -> FactorModel:
    """The same model, with its assets matched by name to these."""
    if model.assets is None or model.assets.equals(assets):
        return model
    places = pd.Series(np.arange(model.n_assets), model.assets)
    order = by_name(places, assets, "The model").to_numpy()
    specific = model.specific.reordered(order)
    return FactorModel(model.exposures[order], model.factor_covariance, specific, assets)


def rescaled(model: FactorModel, scales: Floats) -> FactorModel:
    """diag(scales) Σ diag(scales): turns a model of correlations into one of covariances."""
    loadings = scales[:, None] * np.asarray(model.loadings)
    return FactorModel.from_loadings(loadings, model.specific.scaled(scales), model.assets)


def free_parameters(n_assets: int, rank: int, specific_parameters: int) -> int:
    """Loadings count up to a rotation, which doesn't change the model."""
    return n_assets * rank - rank * (rank - 1) // 2 + specific_parameters
