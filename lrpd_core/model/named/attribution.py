"""A portfolio's risk, split among named factors. The parts add up under any covariance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding
from lrpd_core.model.factor_model import FactorModel

MARKET, SECTOR, STYLE, CURRENCY = "Market", "Sector", "Style", "Currency"
STATISTICAL, SPECIFIC = "Statistical", "Specific"


@dataclass(frozen=True, eq=False)
class NamedFactors:
    """On one date. `exposures` is X, assets × factors, and `portfolios` is P, factors × assets.

    A row of P is the portfolio that mimics a factor. No portfolio quite mimics a currency, so the
    factors' covariance is P Σ Pᵀ + `unspanned`.
    """

    exposures: pd.DataFrame
    families: "pd.Series[str]"
    portfolios: pd.DataFrame
    unspanned: Floats
    findings: tuple[Finding, ...] = ()

    def variances(self, model: FactorModel, weights: Floats) -> Floats:
        """For each column w: xⱼ (P Σ w)ⱼ with x = Xᵀw, then vᵀU Uᵀw and vᵀD w with v = w − Pᵀx."""
        mimicking, exposure = self.portfolios.to_numpy(), self.exposures.to_numpy().T @ weights
        total, specific = model @ weights, model.specific @ weights
        left = weights - mimicking.T @ exposure
        rest = [(left * part).sum(axis=0) for part in (total - specific, specific)]
        return np.vstack([exposure * (mimicking @ total), *rest])

    def split(self, model: FactorModel, weights: ArrayLike, per_year: float) -> pd.DataFrame:
        """The contributions add up to the annual volatility."""
        held = np.asarray(weights, np.float64)
        variances = self.variances(model, held[:, None])[:, 0] * per_year
        variance = max(variances.sum(), 0)
        shares = variances / (variance or np.inf)
        columns = {
            "family": [*self.families, STATISTICAL, SPECIFIC],
            "exposure": [*(held @ self.exposures.to_numpy()), np.nan, np.nan],
            "contribution": shares * variance**0.5,
            "share": shares,
        }
        rows = pd.Index([*self.families.index, STATISTICAL, SPECIFIC], name="factor")
        return pd.DataFrame(columns, rows)

    def statistical_by_asset(self, model: FactorModel, weights: Floats) -> Floats:
        """The statistical variance, by the holding whose unnamed returns bring it."""
        common = model @ weights - (model.specific @ weights[:, None])[:, 0]
        named = self.exposures.to_numpy() @ (self.portfolios.to_numpy() @ common)
        return np.asarray(weights * (common - named))


def by_family(split: pd.DataFrame) -> pd.DataFrame:
    return split.groupby("family", sort=False)[["contribution", "share"]].sum()
