"""The value that every source of data ends in."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, counted


@dataclass(frozen=True, eq=False)
class Dataset:
    """Checked decimal returns, NaN where unknown, or else a ready matrix.

    `notes` say how the data was read and what to bear in mind. `sectors` has an entry for
    every asset, "Unknown" where there is none, or is None when no sector is known.
    `last_prices` are known if the data was prices, and value holdings that count shares.
    """

    values: pd.DataFrame
    holds: Literal["simple returns", "log returns", "covariance", "correlation"]
    source: str
    periods_per_year: float
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    sectors: "pd.Series[str] | None" = None
    last_prices: "pd.Series[float] | None" = None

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
        return f"{size}, {len(dates):,} {self.holds}, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"

    @cached_property
    def digest(self) -> str:
        """A fingerprint of every number and label, for cache keys."""
        sectors = None if self.sectors is None else self.sectors.tolist()
        labels = (self.assets.tolist(), self.values.index.astype(str).tolist(), sectors)
        about = (self.holds, self.source, self.periods_per_year, self.notes, self.findings)
        digest = hashlib.sha256(repr((labels, about)).encode())
        digest.update(b"" if self.last_prices is None else self.last_prices.to_numpy().tobytes())
        digest.update(np.ascontiguousarray(self.values.to_numpy().T).data)
        return digest.hexdigest()
