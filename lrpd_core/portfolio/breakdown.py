"""Where a portfolio's volatility comes from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.model.factors import factor_titles
from lrpd_core.model.named import NamedFactors
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.funds import LookThrough


@dataclass(frozen=True, eq=False)
class Breakdown:
    """A volatility or a tracking error, and its parts. All are annual.

    Attributes:
        volatility, factor_volatility, specific_volatility: The whole, and the two parts whose
            squares add up to its square.
        tables: By "stock", "sector", statistical "factor" and "cluster". In each,
            `contribution_annual` adds up to `volatility`.
        splits: By "named factor", and by the user's "series" if there are any.
        statistical: Each stock's part of the shared risk that the named factors miss.
    """

    volatility: float
    factor_volatility: float
    specific_volatility: float
    tables: dict[str, pd.DataFrame]
    splits: dict[str, pd.DataFrame]
    statistical: "pd.Series[float]"


def breakdown(
    risk_model: RiskModel, through: LookThrough, held: Floats, series: NamedFactors | None
) -> Breakdown:
    model, weights = through.model, through.lift @ held
    volatility, titles = float(through.volatility(held)), factor_titles(risk_model)
    # From a covariance with the portfolio to a contribution to its annual volatility.
    unit = through.periods_per_year * through.scale(held) / (volatility or np.inf)

    def table(parts: Any, index: pd.Index, **columns: Floats) -> pd.DataFrame:
        shares = {"contribution_annual": parts, "share": parts / (volatility or 1)}
        return pd.DataFrame(columns | shares, index)

    is_held, slopes = weights != 0, (model @ weights) * unit
    stocks = table(weights * slopes, risk_model.assets, weight=through.stocks @ held)[is_held]

    def by_group(groups: "pd.Series[str]", name: str) -> pd.DataFrame:
        sums: pd.DataFrame = stocks.groupby(groups.to_numpy()[is_held]).sum()
        return sums.rename_axis(name).sort_values("share", ascending=False)

    marginal = stocks.assign(marginal_risk=(through.lift.T @ slopes)[is_held])
    tables = {"stock": marginal.sort_values("share", ascending=False)}
    if through.sectors is not None:
        tables["sector"] = by_group(through.sectors, "sector")
    exposure = model.exposures.T @ weights
    by_factor = exposure * (model.factor_covariance @ exposure) * unit
    specific = weights @ (model.specific @ weights[:, None])[:, 0] * unit
    sources, parts = pd.Index([*titles, "Specific"], name="factor"), np.append(by_factor, specific)
    tables["factor"] = table(parts, sources, exposure=np.append(exposure, np.nan))
    tables["cluster"] = by_group(risk_model.clusters, "cluster")
    views = {"named factor": through.named, "series": series}
    splits = {name: through.by_factor(held, it) for name, it in views.items() if it}
    unnamed = through.named.statistical_by_asset(model, weights)[is_held] * unit
    common, own = (float(max(it * volatility, 0)) ** 0.5 for it in (by_factor.sum(), specific))
    return Breakdown(volatility, common, own, tables, splits, pd.Series(unnamed, stocks.index))
