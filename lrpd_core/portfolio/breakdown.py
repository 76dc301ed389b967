"""Where a portfolio's volatility comes from."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.model.factors import factor_titles
from lrpd_core.model.named import NamedFactors
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.funds import LookThrough, look_through

_titles: WeakKeyDictionary[RiskModel, list[str]] = WeakKeyDictionary()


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
    risk_model: RiskModel,
    held_weights: "pd.Series[float]",
    through: LookThrough | None = None,
    series: NamedFactors | None = None,
) -> Breakdown:
    """Euler's split: a part contributes its covariance with the whole, over the volatility."""
    through = through or look_through(risk_model, held_weights.index[held_weights != 0])
    titles = _titles[risk_model] = _titles.get(risk_model) or factor_titles(risk_model)
    risk_model = through.risk_model
    model, periods = risk_model.model, risk_model.periods_per_year * through.scale(held_weights)
    weights = np.asarray(through.weights(held_weights), np.float64)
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
    stocks = table(by_stock, risk_model.assets, weight=np.asarray(through.stocks(held_weights)))[
        held
    ]

    def by_group(groups: "pd.Series[str]", name: str) -> pd.DataFrame:
        sums: pd.DataFrame = stocks.groupby(groups.to_numpy()[held]).sum()
        return sums.rename_axis(name).sort_values("share", ascending=False)

    slopes = through.per_asset(pd.Series(covariances / (volatility or 1), risk_model.assets))
    marginal = stocks.assign(marginal_risk=slopes[held])
    tables = {"stock": marginal.sort_values("share", ascending=False)}
    if risk_model.sectors is not None:
        tables["sector"] = by_group(risk_model.sectors, "sector")
    sources = pd.Index([*titles, "Specific"], name="factor")
    variances, exposures = np.append(by_factor, specific), np.append(exposure, np.nan)
    tables["factor"] = table(variances, sources, exposure=exposures)
    tables["cluster"] = by_group(risk_model.clusters, "cluster")
    views = {"named factor": through.named, "series": series}
    splits = {name: it.split(model, weights, periods) for name, it in views.items() if it}
    unnamed = through.named.statistical_by_asset(model, weights) * periods / (volatility or 1)
    sizes = max(by_factor.sum(), 0) ** 0.5, max(specific, 0) ** 0.5
    return Breakdown(volatility, *sizes, tables, splits, pd.Series(unnamed[held], stocks.index))
