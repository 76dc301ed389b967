"""The value that every source of data ends in."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from lrpd_core.arrays import Indices, Mask
from lrpd_core.dates.spacing import SPACINGS, spacing_of
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, counted
from lrpd_core.model.named.descriptors import NOTHING_KNOWN, Descriptors
from lrpd_core.readers.prices import IN_MEMORY


@dataclass(frozen=True, eq=False)
class Dataset:
    """Checked decimal returns, NaN where unknown, or else a ready matrix.

    `sectors` has an entry for every asset, `UNKNOWN_SECTOR` where there is none. `currencies` has
    each one's as it is quoted, such as GBp, or None. Either is None as a whole if nothing is known.
    `last_prices` are known if the data was prices, and value holdings that count shares.
    `frequency` is the name of a `Spacing`, and None without dates. `starts` has the date from
    which each row's return runs, or NaT, and is None where the returns were taken as given.
    """

    values: pd.DataFrame
    holds: Literal["simple returns", "log returns", "covariance", "correlation"]
    source: str
    periods_per_year: float
    diagnostics: tuple[Finding, ...] = ()
    sectors: "pd.Series[str] | None" = None
    last_prices: "pd.Series[float] | None" = None
    frequency: str | None = None
    currencies: "pd.Series[Any] | None" = None
    starts: pd.DatetimeIndex | None = None
    descriptors: Descriptors = NOTHING_KNOWN

    @classmethod
    def of(cls, returns: pd.DataFrame) -> Self:
        """Of validated returns, oldest first. Without dates, they count as daily."""
        if not isinstance(returns.index, pd.DatetimeIndex):
            return cls(returns, "simple returns", IN_MEMORY, SPACINGS["daily"].per_year)
        spacing = spacing_of(returns.index.dropna().tz_localize(None).unique())
        return cls(returns, "simple returns", IN_MEMORY, spacing.per_year, frequency=spacing.name)

    def window(self, rows: slice | Mask, assets: slice | Mask | Indices = slice(None)) -> Self:
        """These rows and assets, by position, with nothing checked again. Slices copy nothing."""
        sectors, currencies = (
            None if it is None else it.iloc[assets] for it in (self.sectors, self.currencies)
        )
        known: dict[str, Any] = {"sectors": sectors, "currencies": currencies, "last_prices": None}
        known["starts"] = None if self.starts is None else self.starts[rows]
        return replace(self, values=self.values.iloc[rows, assets], diagnostics=(), **known)

    def knowing(self, *findings: Finding, **descriptors: Any) -> Self:
        known = replace(self.descriptors, **descriptors)
        return replace(self, descriptors=known, diagnostics=(*self.diagnostics, *findings))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(str(it) for it in self.diagnostics if it.severity == Severity.NOTE)

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(it for it in self.diagnostics if it.severity != Severity.NOTE)

    @property
    def assets(self) -> pd.Index:
        return self.values.columns

    @property
    def has_returns(self) -> bool:
        return self.holds.endswith("returns")

    def returns_for(self, purpose: str) -> pd.DataFrame:
        if not self.has_returns:
            raise InputError(
                f"{purpose} needs a history, and this data is a {self.holds} matrix. "
                "Load prices or returns instead."
            )
        return self.values

    @property
    def summary(self) -> str:
        size = counted(len(self.assets), "asset")
        if not self.has_returns:
            return f"{size}, a {self.holds} matrix"
        dates = self.values.index
        is_dated = isinstance(dates, pd.DatetimeIndex)
        span = f", {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}" if is_dated else ""
        return f"{size}, {len(dates):,} {self.holds}{span}"

    @cached_property
    def digest(self) -> str:
        """A fingerprint of every number and label, for cache keys."""
        names = (self.assets, self.values.index.astype(str), self.sectors, self.currencies)
        labels = [None if it is None else it.tolist() for it in names]
        about = (self.holds, self.source, self.periods_per_year, self.diagnostics)
        digest = hashlib.sha256(repr((labels, about)).encode())
        digest.update(b"" if self.last_prices is None else self.last_prices.to_numpy().tobytes())
        digest.update(np.ascontiguousarray(self.values.to_numpy().T).data)
        known = self.descriptors
        for table in (known.market_values, known.characteristics, known.industries):
            digest.update(b"" if table is None else table.to_csv().encode())
        return digest.hexdigest()
