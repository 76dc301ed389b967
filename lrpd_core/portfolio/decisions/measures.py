"""What a limit can be set on. The report and the optimiser measure a portfolio in one way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from lrpd_core.arrays import Floats, Indices, row_dots
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.specific import Specific
from lrpd_core.portfolio.funds import LookThrough, Sparse

ROUNDING, BREACH = 1e-9, 1e-8


@dataclass(frozen=True, eq=False)
class Covariance:
    """Annual, as U Uᵀ + RᵀR with a sparse R. `lift` adds each fund's stocks to the weights."""

    model: FactorModel
    periods_per_year: float
    lift: Sparse

    @classmethod
    def of(cls, through: LookThrough, assets: pd.Index) -> Self:
        """An asset that the model lacks has no risk."""
        places = through.model.names.get_indexer(assets)
        known, shape = np.flatnonzero(places >= 0), (through.model.n_assets, len(assets))
        picks = sparse.csr_array((np.ones(len(known)), (places[known], known)), shape)
        return cls(through.model, through.periods_per_year, through.lift @ picks)

    def __matmul__(self, weights: Floats) -> Floats:
        specific = self._root_transposed @ (self.root @ weights)
        return np.asarray(self.loadings @ (self.loadings.T @ weights) + specific)

    def volatility(self, weights: Floats) -> float:
        return sqrt(max(float(weights @ (self @ weights)), 0))

    @cached_property
    def loadings(self) -> Floats:
        lifted: Floats = self.lift.T @ np.asarray(self.model.loadings)
        return lifted * float(self.periods_per_year**0.5)

    @cached_property
    def root(self) -> Sparse:
        specific, size = self.model.specific, self.model.n_assets
        roots = Specific(specific.layout, np.sqrt(specific.values.clip(0)))
        for (_, block), (_, root) in zip(specific.blocks(), roots.blocks(), strict=True):
            values, vectors = np.linalg.eigh(block)
            root[:] = (vectors * np.sqrt(values.clip(0))).T
        places = np.divmod(specific.layout.places, size)
        entries = roots.values * self.periods_per_year**0.5
        return sparse.csr_array((entries, places), (size, size)) @ self.lift

    @cached_property
    def _root_transposed(self) -> Sparse:
        return self.root.T

    @cached_property
    def specific_variances(self) -> Floats:
        return np.asarray(self.root.power(2).sum(axis=0))

    @cached_property
    def variances(self) -> Floats:
        return row_dots(self.loadings, self.loadings) + self.specific_variances

    def between(self, rows: Indices, columns: Indices) -> Floats:
        """A dense block of it."""
        specific = self.root[:, rows].T @ self.root[:, columns]
        return np.asarray(self.loadings[rows] @ self.loadings[columns].T + specific)


@dataclass(frozen=True, eq=False)
class Linear:
    """A value for each of `names`: `rows` times the weights, less `centre`."""

    rows: Sparse
    centre: Floats
    names: pd.Index

    @classmethod
    def by(cls, rows: Any, names: Any) -> Self:
        return cls(sparse.csr_array(rows), np.zeros(len(names)), pd.Index(names))

    def less(self, values: Floats) -> Self:
        return replace(self, centre=self.centre + values)

    def of(self, weights: Floats) -> Floats:
        return np.asarray(self.rows @ weights - self.centre)

    def slopes(self, weights: Floats) -> Sparse:
        return self.rows


class Weights(Linear):
    """Each asset's own weight."""


@dataclass(frozen=True, eq=False)
class Distance:
    """The sum of absolute differences from `centre`, plus what lies `outside` the model."""

    centre: Floats
    outside: float
    is_of_trades: bool = False

    def of(self, weights: Floats) -> Floats:
        return np.array([np.abs(weights - self.centre).sum() + self.outside])

    def slopes(self, weights: Floats) -> Sparse:
        return sparse.csr_array(np.sign(weights - self.centre)[None])


@dataclass(frozen=True, eq=False)
class Volatility:
    """Of the weights less `centre`, times `scale`.

    The report's figure is a `multiple` of it that depends a little on the weights, as a simulated
    VaR does. `near` gives the measure that agrees with the report there.
    """

    covariance: Covariance
    centre: Floats
    scale: float = 1.0
    multiple: Callable[[Floats], float] = lambda _: 1.0

    def near(self, weights: Floats) -> Self:
        return replace(self, scale=self.multiple(weights - self.centre))

    def of(self, weights: Floats) -> Floats:
        return np.array([self.scale * self.covariance.volatility(weights - self.centre)])

    def slopes(self, weights: Floats) -> Sparse:
        product = self.covariance @ (weights - self.centre)
        return sparse.csr_array(product[None] * self.scale**2 / (self.of(weights) + 1e-300))


Measure: TypeAlias = Linear | Distance | Volatility


@dataclass(frozen=True, eq=False)
class Limit:
    """A ceiling (`sign` 1) or a floor (−1) on a measure, or a ceiling on its size `both_ways`.

    `values` is NaN where it doesn't apply. A limit that is `usual`, as no short sales is, isn't
    offered as the way out of a conflict. `option` sets it, if one number does.
    """

    name: str
    measure: Measure
    sign: int
    values: Floats
    both_ways: bool = False
    usual: bool = False
    option: str = ""
    is_share: bool = True

    @property
    def sides(self) -> tuple[int, ...]:
        return (-1, 1) if self.both_ways else (self.sign,)

    @property
    def is_turnover(self) -> bool:
        return isinstance(self.measure, Distance) and self.measure.is_of_trades

    @property
    def applies(self) -> Any:
        return np.flatnonzero(np.isfinite(self.values))

    def headroom(self, weights: Floats, side: int = 0) -> Floats:
        """Where it applies, on one side or else the nearer. Below zero is a breach."""
        values = self.measure.of(weights)
        used = np.abs(values) if self.both_ways and not side else (side or self.sign) * values
        return np.asarray((self.sign * self.values - used)[self.applies])

    def loosened(self, slack: float) -> Self:
        return replace(self, values=self.values + self.sign * slack)

    def text(self, value: float) -> str:
        return percent(value) if self.is_share else f"{value + 0:.6g}"


def percent(value: float) -> str:
    return f"{100 * value + 0:.6g}%"
