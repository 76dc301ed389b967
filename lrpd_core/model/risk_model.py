"""A factor model with what an analyst needs beside it. It is what an export holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding, Severity, warn
from lrpd_core.errors import InputError, Remedy
from lrpd_core.model import storage
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.format import encode, factor_names
from lrpd_core.model.named import FactorPanel, NamedFactors
from lrpd_core.model.named.descriptors import NOTHING_KNOWN, Descriptors
from lrpd_core.model.named.stored import Stored, named_entry, named_tables
from lrpd_core.model.record import About, FitRecord
from lrpd_core.model.reopen import ASSUMED_PERIODS, read_parts
from lrpd_core.model.settings import Scale
from lrpd_core.model.tables import csv_bytes as csv_bytes

MOST_RETURNS_BY_DEFAULT = 2_500_000
MAX_DENSE_ASSETS = 5_000


@dataclass(frozen=True, eq=False, repr=False)
class RiskModel:
    """A fitted covariance model, with the data and settings behind it.

    Its Series and tables follow the model's order of assets.

    Attributes:
        model: The covariance of one period's returns, as a `FactorModel`.
        periods_per_year: What a variance is multiplied by to make it annual.
        clusters: The name of each asset's cluster.
        sectors: Each asset's sector, or None if none is known.
        factor_returns: Dates × statistical factors, each from a regression on the exposures.
        about: How it was fitted, as in an export's model.json.
        returns: The history that it was fitted to, if that is known.
        last_prices: Each asset's last price, if the data was prices.
        currencies: The currency in which each asset is quoted, if that is known.

    Internal: descriptors, stored, named, record, annual_volatility, description, files,
    from_files, history_fits, history_findings, check_dense_size, dense_csv.
    """

    model: FactorModel
    periods_per_year: float
    clusters: "pd.Series[str]"
    sectors: "pd.Series[str] | None"
    factor_returns: pd.DataFrame | None
    about: dict[str, Any]
    returns: pd.DataFrame | None = None
    last_prices: "pd.Series[float] | None" = None
    currencies: "pd.Series[str] | None" = None
    descriptors: Descriptors = NOTHING_KNOWN
    stored: Stored | None = None

    @cached_property
    def named(self) -> NamedFactors:
        """Market, sectors, styles and so on, on the last date."""
        return self.stored.factors if self.stored else FactorPanel.of(self).on(self.model)

    @cached_property
    def named_factor_returns(self) -> pd.DataFrame | None:
        """Dates × named factors, such as Market and Momentum. None without a history."""
        if self.returns is None:
            return self.stored.factor_returns if self.stored else None
        return FactorPanel.of(self).factor_returns()

    @cached_property
    def record(self) -> FitRecord:
        about = self.about
        return about.record if isinstance(about, About) else FitRecord.from_json(about)

    @property
    def assets(self) -> pd.Index:
        """The tickers."""
        return self.model.names

    @property
    def holds(self) -> str:
        """What it was fitted to, such as "log returns" or "correlation". Empty if unknown."""
        return str(self.record.data.holds)

    @property
    def method(self) -> str:
        """The name of the method that fitted it, such as "forecast". Empty if unknown."""
        return str(self.record.settings.method) if self.record.settings else ""

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What was noticed in the data and in the fit."""
        both = (*self.record.data.findings, *self.record.findings)
        return tuple(it for it in both if it.severity != Severity.NOTE)

    @property
    def provenance(self) -> str:
        """What the model is and where it comes from, in a sentence or two."""
        record, data, settings = self.record, self.record.data, self.record.settings
        text = f"{record.title} at rank {self.model.rank}, {self.model.n_assets:,} assets"
        if data.source:
            text += f", from {data.source}"
        if data.holds in ("covariance", "correlation"):
            text += f", a {data.holds} matrix"
        elif data.holds:
            text += f", {data.frequency} {data.holds}" if data.frequency else f", {data.holds}"
        if data.start and data.end:
            text += f", {data.start} to {data.end}"
        if not data.frequency and self.periods_per_year != ASSUMED_PERIODS:
            text += f", {self.periods_per_year:g} periods a year"
        if settings and settings.scale == Scale.CORRELATION and not record.is_forecast:
            text += ", fitted to the correlations"
        if record.periods_assumed:
            text += f". It states no frequency, so {ASSUMED_PERIODS:g} periods a year are assumed"
        return text + "."

    def __repr__(self) -> str:
        return f"RiskModel(method={self.method!r}, model={self.model!r})"

    def annual_volatility(self, variance: Any) -> Any:
        return np.sqrt(np.maximum(variance, 0) * self.periods_per_year)

    def asset_table(self) -> pd.DataFrame:
        """A row an asset: its cluster, sector, volatilities and the share that factors explain."""
        variances = self.model.variance_table()
        columns = {
            "cluster": self.clusters.to_numpy(),
            "sector": "" if self.sectors is None else self.sectors.to_numpy(),
            "specific_variance": variances["specific_variance"],
            "specific_vol_annual": self.annual_volatility(variances["specific_variance"]),
            "total_vol_annual": self.annual_volatility(self.model.diagonal()),
            "share_explained": variances["share_explained"],
            "floored": self.assets.isin(self.record.floored),
        }
        if self.currencies is not None:
            columns["currency"] = self.currencies.to_numpy()
        return pd.DataFrame(columns, self.assets)

    def tables(self, history: bool | None = False) -> dict[str, pd.DataFrame]:
        """By file name. `history` adds the returns and last prices: None, unless they're huge."""
        tables = self.model.tables() | {"assets.csv": self.asset_table()}
        if self.factor_returns is not None:
            tables["factor_returns.csv"] = self.factor_returns.rename_axis("date")
        if self.returns is not None and (self.history_fits if history is None else history):
            tables["returns.csv"] = self.returns.rename_axis(index="date", columns=None)
            if self.last_prices is not None:
                tables["last_prices.csv"] = self.last_prices.rename_axis("asset").to_frame("price")
        # For a history too large to export unasked, they would take longer than all the rest.
        is_huge = self.returns is not None and not (history or self.history_fits)
        named_returns = None if is_huge else self.named_factor_returns
        return tables | named_tables(self.named, named_returns, self.descriptors)

    def description(self) -> dict[str, Any]:
        named = named_entry(self.named, self.descriptors)
        return {"periods_per_year": self.periods_per_year} | self.about | {"named_factors": named}

    def files(self, history: bool | None = None) -> dict[str, bytes]:
        return encode(self.tables(history), self.model.assets, self.description())

    def to_zip(self, history: bool | None = None) -> bytes:
        """The whole export as the bytes of a zip. `history` is as for `save`."""
        return storage.zip_bytes(self.files(history))

    def save(
        self, path: str | PathLike[str], *, overwrite: bool = False, history: bool | None = None
    ) -> None:
        """The whole export, as a folder or .zip. By default with the history, unless it's huge."""
        storage.write_files(self.files(history), path, overwrite=overwrite)
        warn(*self.history_findings(history))

    @classmethod
    def from_files(cls, files: Mapping[str, bytes], periods_per_year: float | None = None) -> Self:
        return cls(**read_parts(files, periods_per_year))

    @classmethod
    def from_zip(cls, content: bytes, periods_per_year: float | None = None) -> Self:
        """Open the bytes of an exported zip."""
        return cls.from_files(storage.unzip(content), periods_per_year)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Open an export, from its folder or zip."""
        return cls.from_files(storage.read_files(path))

    @property
    def history_fits(self) -> bool:
        """Whether an export takes the history unasked."""
        return self.returns is not None and self.returns.size <= MOST_RETURNS_BY_DEFAULT

    def history_findings(self, history: bool | None) -> list[Finding]:
        """What an export does with the history, and how to change that."""
        if self.returns is None or history is False:
            return []
        if history or self.history_fits:
            remedy = Remedy("If you may not pass them on, set {history}.", history=False)
            problem = "The export holds the returns."
            return [Finding("history exported", problem, "", remedy, severity=Severity.NOTE)]
        problem = (
            f"The export leaves out the {self.returns.size:,} returns, which are over "
            f"{MOST_RETURNS_BY_DEFAULT:,}, so it gives no simulated tails, replays or returns of "
            "named factors."
        )
        remedy = Remedy("Add them with {history}.", history=True)
        return [Finding("history left out", problem, "", remedy)]

    def check_dense_size(self) -> None:
        if self.model.n_assets > MAX_DENSE_ASSETS:
            raise InputError(
                f"The dense covariance of {self.model.n_assets:,} assets is too large for a CSV "
                f"(the limit is {MAX_DENSE_ASSETS:,}). The factor form holds the same numbers."
            )

    def dense_csv(self) -> bytes:
        self.check_dense_size()
        return csv_bytes(pd.DataFrame(np.asarray(self.model.to_dense()), self.assets, self.assets))


def mimicking_weights(model: FactorModel) -> Floats:
    """The portfolios whose returns are the factors', by generalised least squares: n × k."""
    weighted = model.solve(model.exposures)
    weights: Floats = weighted @ np.linalg.pinv(model.exposures.T @ weighted, hermitian=True)
    return weights


def factor_returns(model: FactorModel, returns: pd.DataFrame) -> pd.DataFrame:
    """Each period's regression on the exposures, over the assets that have a return in it."""
    weights, values = mimicking_weights(model), returns.to_numpy()
    absent = np.isnan(values)
    estimates = (np.where(absent, 0, values) if absent.any() else values) @ weights
    for period in np.flatnonzero(absent.any(axis=1)):
        # An absent asset is taken to return just what the factors give it.
        lost = weights[absent[period]].T @ model.exposures[absent[period]]
        estimates[period] = np.linalg.lstsq(np.eye(model.rank) - lost, estimates[period], 1e-8)[0]
    return pd.DataFrame(estimates, returns.index, factor_names(model.rank))
