"""What the factors are, in an analyst's words, and what they leave of one stock."""

from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, row_dots
from lrpd_core.model.factor_model import FactorModel, oriented
from lrpd_core.model.format import factor_names
from lrpd_core.model.risk_model import RiskModel, mimicking_weights
from lrpd_core.sectors import UNKNOWN_SECTOR

# The stocks that the summary lists for each side of a factor, and that its chart draws.
LISTED, DRAWN = 3, 8


def exposures(risk_model: RiskModel) -> pd.DataFrame:
    model = risk_model.model
    return pd.DataFrame(model.exposures, risk_model.assets, factor_names(model.rank))


def sector_profile(risk_model: RiskModel) -> pd.DataFrame:
    """Mean exposure by sector, or by cluster without sectors. An unknown one is left out."""
    groups = risk_model.clusters if risk_model.sectors is None else risk_model.sectors
    means = exposures(risk_model).groupby(groups.to_numpy()).mean()
    return means.drop(UNKNOWN_SECTOR, errors="ignore")


def factor_summary(risk_model: RiskModel) -> pd.DataFrame:
    model, table = risk_model.model, exposures(risk_model)
    loadings = np.asarray(model.loadings)
    columns = {
        "label": _labels(risk_model),
        "variance_share": row_dots(loadings.T, loadings.T) / model.diagonal().sum(),
        "vol_annual": risk_model.annual_volatility(model.factor_covariance.diagonal()),
        "most_positive": [", ".join(_leaders(table[factor], LISTED)) for factor in table],
        "most_negative": [", ".join(_leaders(-table[factor], LISTED)) for factor in table],
    }
    return pd.DataFrame(columns, table.columns)


def factor_titles(risk_model: RiskModel) -> list[str]:
    """Such as "2: Energy against Information Technology"."""
    return [f"{number}: {label}" for number, label in enumerate(_labels(risk_model), 1)]


def _leaders(exposure: "pd.Series[float]", count: int) -> list[str]:
    values = exposure.to_numpy()
    top = np.argsort(-values, kind="stable")[:count]
    return [str(exposure.index[place]) for place in top if values[place] > 0]


def _labels(risk_model: RiskModel) -> list[str]:
    table = exposures(risk_model)
    # Only a factor with most of the equal-weight portfolio's factor risk can be called the market.
    risks = np.asarray(risk_model.model.loadings).mean(axis=0) ** 2
    is_market = dict(zip(table, risks > risks.sum() / 2, strict=True))
    return [_label(table[it], risk_model.sectors, is_market[it]) for it in table]


def _label(exposure: "pd.Series[float]", sectors: "pd.Series[str] | None", market: bool) -> str:
    """Exposures have a mean square of one, so each test below reads as a share of the factor."""
    values = exposure.to_numpy()
    if not values.any():
        return "Unused"
    if market and (values > 0).mean() >= 0.9 and values.mean() ** 2 >= 0.6:
        return "Market"
    if (values**2).max() >= 0.5 * len(values):
        return f"Mostly {exposure.abs().idxmax()}"
    if market and (values > 0).mean() >= 0.75 and values.mean() ** 2 >= 0.3:
        return f"Market, led by {_side_name(exposure, sectors)}"
    signs = [sign for sign in (1, -1) if ((sign * values).clip(0) ** 2).mean() >= 0.15]
    return " against ".join(_side_name(sign * exposure, sectors) for sign in signs)


def _side_name(exposure: "pd.Series[float]", sectors: "pd.Series[str] | None") -> str:
    """A sector only if all that the page shows bears it out, and otherwise the first two stocks."""
    if sectors is not None:
        values, of_stock = exposure.to_numpy(), sectors.to_numpy()
        order = np.argsort(-values, kind="stable")
        drawn, opposite = order[values[order] > 0][:DRAWN], order[values[order] < 0][-LISTED:]
        listed = [sector for sector in of_stock[drawn[:LISTED]] if sector != UNKNOWN_SECTOR]
        if len(listed) > 1 and len(set(listed)) == 1:
            within, squares = of_stock == listed[0], values[drawn] ** 2
            leads = squares[within[drawn]].sum() > squares.sum() / 2
            if leads and values[within].mean() > 0 and not within[opposite].any():
                return str(listed[0])
    return " and ".join(_leaders(exposure, 2))


def cumulative_returns(risk_model: RiskModel, named: bool = False) -> pd.DataFrame | None:
    returns = risk_model.named_factor_returns if named else risk_model.factor_returns
    if returns is None:
        return None
    if risk_model.holds == "log returns" and not named:
        return returns.cumsum().apply(np.expm1)
    return (1 + returns).cumprod() - 1


def varimax(risk_model: RiskModel) -> RiskModel:
    """The same covariance, with factors turned so that each rests on fewer assets."""
    model = risk_model.model
    loadings = np.asarray(model.loadings)
    if model.rank < 2:
        return risk_model
    turned = loadings @ varimax_rotation(loadings / np.sqrt(model.diagonal())[:, None])
    rotated = FactorModel(*oriented(turned), model.specific, model.assets)
    returns = risk_model.factor_returns
    if returns is not None:
        change = np.linalg.lstsq(rotated.exposures, model.exposures)[0]
        returns = pd.DataFrame(returns.to_numpy() @ change.T, returns.index, returns.columns)
    return replace(risk_model, model=rotated, factor_returns=returns)


def varimax_rotation(loadings: Floats) -> Floats:
    """Kaiser's criterion, raised by repeated polar steps."""
    rotation: Floats = np.eye(loadings.shape[1])
    criterion = 0.0
    for _ in range(500):
        turned = loadings @ rotation
        squares = turned * turned
        left, values, right = np.linalg.svd(loadings.T @ (turned * (squares - squares.mean(0))))
        rotation = left @ right
        if values.sum() <= criterion * (1 + 1e-9):
            break
        criterion = values.sum()
    return rotation


def stock_risk(risk_model: RiskModel, asset: str) -> "pd.Series[float]":
    """Shares of one stock's variance: factors, what its block's other members explain, its own."""
    model, position = risk_model.model, risk_model.assets.get_loc(asset)
    specific, total = model.specific.diagonal()[position], model.diagonal()[position]
    own = specific
    for members, block in model.specific.blocks():
        if position in members:
            others, row = members != position, block[members == position][0]
            shared = np.linalg.lstsq(block[np.ix_(others, others)], row[others])[0]
            own = specific - row[others] @ shared
    parts = {"Factors": total - specific, "Cluster": specific - own, "Specific": own}
    return pd.Series(parts, dtype=float) / float(total)


class _Matrix(Protocol):
    def times(self, vectors: Floats) -> Floats: ...
    def diagonal(self) -> Floats: ...


def closest_peers(
    risk_model: RiskModel, asset: str, covariance: _Matrix | None, count: int = 10
) -> pd.DataFrame:
    """By correlation once the factors' returns are taken out.

    Without the data's `covariance`, only the model's own blocks are known.
    """
    model = risk_model.model
    unit = np.asarray(risk_model.assets == asset, dtype=float)[:, None]
    if covariance is None:
        shared, variances = model.specific @ unit, model.specific.diagonal()
    else:
        betas, weights = model.exposures, mimicking_weights(model)
        images = covariance.times(weights)
        hedged = covariance.times(unit - weights @ (betas.T @ unit))
        shared = hedged - betas @ (weights.T @ hedged)
        removed = row_dots(betas, 2 * images - betas @ (weights.T @ images))
        variances = covariance.diagonal() - removed
    spreads = np.sqrt(np.where(variances > 1e-10 * model.diagonal(), variances, np.inf))
    correlations = shared[:, 0] / spreads / spreads[unit[:, 0] == 1]
    table = pd.DataFrame({"residual_correlation": correlations}, risk_model.assets)
    if risk_model.sectors is None:
        table["cluster"] = risk_model.clusters.to_numpy()
    else:
        table["sector"] = risk_model.sectors.replace(UNKNOWN_SECTOR, "").to_numpy()
    peers: pd.DataFrame = table[(correlations != 0) & (unit[:, 0] == 0)]
    return peers.nlargest(count, "residual_correlation")
