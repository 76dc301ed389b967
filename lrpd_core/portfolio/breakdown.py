"""Where a portfolio's volatility comes from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.model.factors import factor_titles
from lrpd_core.model.risk_model import RiskModel


@dataclass(frozen=True, eq=False)
class Breakdown:
    """In each table, `contribution_annual` sums to `volatility`, which is annual too.

    `tables` is by stock, by sector where sectors are known, by factor and by cluster. A stock's
    `marginal_risk` is the slope of the volatility in its weight.
    """

    volatility: float
    factor_volatility: float
    specific_volatility: float
    tables: dict[str, pd.DataFrame]


def breakdown(risk_model: RiskModel, held_weights: "pd.Series[float]") -> Breakdown:
    """Euler's split: a part contributes its covariance with the whole, over the volatility."""
    model, periods = risk_model.model, risk_model.periods_per_year
    weights = np.asarray(held_weights, np.float64)
    covariances = (model @ weights) * periods
    by_stock = weights * covariances
    exposure = model.exposures.T @ weights
    by_factor = exposure * (model.factor_covariance @ exposure) * periods
    specific = float(weights @ (model.specific @ weights[:, None])[:, 0]) * periods
    volatility = float(np.sqrt(max(by_stock.sum(), 0)))

    def table(variances: Floats, index: pd.Index, **columns: Floats) -> pd.DataFrame:
        shares = variances / (volatility**2 or 1)
        parts = {"contribution_annual": shares * volatility, "share": shares}
        return pd.DataFrame(columns | parts, index)

    held = weights != 0
    stocks = table(by_stock, risk_model.assets, weight=weights)[held]

    def by_group(groups: "pd.Series[str]", name: str) -> pd.DataFrame:
        sums: pd.DataFrame = stocks.groupby(groups.to_numpy()[held]).sum()
        return sums.rename_axis(name).sort_values("share", ascending=False)

    marginal = stocks.assign(marginal_risk=covariances[held] / (volatility or 1))
    tables = {"stock": marginal.sort_values("share", ascending=False)}
    if risk_model.sectors is not None:
        tables["sector"] = by_group(risk_model.sectors, "sector")
    sources = pd.Index([*factor_titles(risk_model), "Specific"], name="factor")
    variances, exposures = np.append(by_factor, specific), np.append(exposure, np.nan)
    tables["factor"] = table(variances, sources, exposure=exposures)
    tables["cluster"] = by_group(risk_model.clusters, "cluster")
    return Breakdown(volatility, max(by_factor.sum(), 0) ** 0.5, max(specific, 0) ** 0.5, tables)
