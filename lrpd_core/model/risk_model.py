"""A factor model with what an analyst needs beside it. It is what an export holds."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding, warn_of_data
from lrpd_core.model import storage
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.format import asset_names, factor_names

MOST_RETURNS_BY_DEFAULT = 2_500_000


@dataclass(frozen=True, eq=False, repr=False)
class RiskModel:
    """The Series and tables follow the model's order of assets. `about` goes into model.json.

    `returns` and `last_prices` are the history that it was fitted to, where that is known.
    """

    model: FactorModel
    periods_per_year: float
    clusters: "pd.Series[str]"
    sectors: "pd.Series[str] | None"
    factor_returns: pd.DataFrame | None
    about: dict[str, Any]
    returns: pd.DataFrame | None = None
    last_prices: "pd.Series[float] | None" = None

    @cached_property
    def assets(self) -> pd.Index:
        return asset_names(self.model)

    @property
    def holds(self) -> str:
        """What it was fitted to, such as "log returns" or "correlation". Empty if unknown."""
        return str(self.about.get("data", {}).get("holds", ""))

    @property
    def method(self) -> str:
        return str(self.about.get("settings", {}).get("method", ""))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What was noticed in the data and in the fit."""
        return tuple(map(Finding.from_json, self.about.get("findings", [])))

    def save(
        self, path: str | PathLike[str], *, overwrite: bool = False, history: bool | None = None
    ) -> None:
        """The whole export, as a folder or .zip. By default with the history, unless it's huge."""
        from lrpd_core.model.export import export_files, history_note

        storage.write_files(export_files(self, history), path, overwrite=overwrite)
        if history is None and not history_fits(self) and self.returns is not None:
            warn_of_data(history_note(self, history))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "RiskModel":
        from lrpd_core.model.export import reopen

        return reopen(storage.read_files(path))

    def __repr__(self) -> str:
        return f"RiskModel(method={self.method!r}, model={self.model!r})"

    def annual_volatility(self, variance: Any) -> Any:
        return np.sqrt(np.maximum(variance, 0) * self.periods_per_year)


def history_fits(risk_model: RiskModel) -> bool:
    """Whether an export takes the history unasked."""
    return risk_model.returns is not None and risk_model.returns.size <= MOST_RETURNS_BY_DEFAULT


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
