"""A portfolio before and after some trades, the best hedge, and the trades that cut risk most."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding, warn
from lrpd_core.errors import InputError, name_some
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.decisions.limits import Measures, has_ended, measures_of
from lrpd_core.portfolio.decisions.shares import checked_value, lots_of
from lrpd_core.portfolio.decisions.stated_limits import Limits, read_limits
from lrpd_core.portfolio.decisions.typed import ByAsset, Document, decimal
from lrpd_core.portfolio.findings import in_order
from lrpd_core.portfolio.positions import Weights, with_funds
from lrpd_core.portfolio.risk import PortfolioRisk, assess
from lrpd_core.tickers import match_tickers

_TRADE = re.compile(
    r"(?P<sign>[-+]?)(?P<money>[$€£¥])?(?P<size>(\d{1,3}(,\d{3})+|\d+)(\.\d*)?)"
    r"(?(money)| ?(sh|shares?))"
)
_BEST_TRADES = 5
_NOTABLE = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf:
    """A portfolio before and after trades. With a benchmark, risk here is tracking error.

    Attributes:
        before, after: The two risk reports.
        trades: Changes of weight, paid for from cash. They include the `hedge`.
        hedge: The trades in `hedge_with` that leave the least risk.
        best_trades: The five single trades that would then cut the risk most, each on its own.
        limits: Each limit with its headroom after the trades.
        findings: Everything that was noticed.
    """

    before: PortfolioRisk
    after: PortfolioRisk
    trades: "pd.Series[float]"
    hedge: "pd.Series[float]"
    best_trades: pd.DataFrame
    limits: pd.DataFrame | None
    findings: tuple[Finding, ...]

    def __repr__(self) -> str:
        return f"WhatIf(before={self.before!r}, after={self.after!r})"


def what_if(
    risk_model: RiskModel,
    weights: Weights,
    trades: Mapping[str, float | str] | None = None,
    benchmark: "Weights | None" = None,
    *,
    hedge_with: Iterable[str] = (),
    account_value: float | None = None,
    share_prices: "ByAsset | None" = None,
    limits: "Document | None" = None,
    look_through: "Mapping[str, Weights] | None" = None,
) -> WhatIf:
    """Measure the risk before and after some trades.

    Args:
        risk_model, weights, benchmark, limits, look_through: As for `portfolio_risk`.
        trades: In weights, money or shares: {"NVDA": "-2%", "XOM": "$5,000", "KO": "40 sh"}.
        hedge_with: Tickers to trade too, in the sizes that leave the least risk.
        account_value: For trades in money or shares. By default that of the holdings' file.
        share_prices: By ticker. By default the model's last prices.
    """
    before = assess(with_funds(risk_model, look_through), weights, benchmark)
    result = tried(before, trades, hedge_with, read_limits(limits), account_value, share_prices)
    warn(*result.findings)
    return result


def tried(
    before: PortfolioRisk,
    trades: Any,
    hedge_with: Iterable[str] = (),
    limits: Limits | None = None,
    account_value: float | None = None,
    share_prices: "ByAsset | None" = None,
) -> WhatIf:
    """`what_if`, for callers that show the findings themselves."""
    risk_model, held, assets = before.risk_model, before.holdings, before.risk_model.assets
    if account_value is None and held.statement:
        account_value = held.statement.total_value
    changes = _changes(risk_model, trades, account_value, share_prices)
    hedges = [hedge_with] if isinstance(hedge_with, str) else list(hedge_with)
    places = np.unique(_places(hedges, assets))
    also = assets[changes != 0].append(assets[places])
    measures = replace(measures_of(risk_model, held, before.benchmark, also), traded=True)
    start, covariance = measures.held, measures.covariance

    hedge = pd.Series(0.0, assets[places], name="hedge")
    if len(places):
        exposed = (covariance @ (start + changes - measures.target))[places]
        hedge[:] = -np.linalg.lstsq(covariance.between(places, places), exposed, 1e-10)[0]
        changes[places] += hedge.to_numpy()
    end = np.where(np.abs(start + changes) < 1e-9, 0, start + changes)
    traded = replace(held, weights=pd.Series(end, assets), cash=held.cash - changes.sum())
    settings = before.benchmark, before.confidence, before.horizon
    after = assess(risk_model, traded, *settings) if changes.any() else before
    rooms = measures.headroom(limits, end) if limits else None
    findings = [*after.findings, *_funding(assets, start, end, hedge.index, held.missing.sum())]
    return WhatIf(
        before,
        after,
        pd.Series(changes, assets, name="trade")[changes != 0],
        hedge,
        _best_trades(measures, end),
        rooms,
        in_order([*findings, *measures.findings(limits or Limits(), rooms)]),
    )


def _places(names: list[Any], assets: pd.Index) -> Any:
    places = assets.get_indexer(pd.Index(match_tickers(map(str, names), assets), dtype=object))
    if lacking := [name for name, place in zip(names, places, strict=True) if place < 0]:
        raise InputError(
            f"The model lacks {name_some(lacking)}, so the risk of trading that is unknown. Check "
            "the spelling, or fit a model that includes it."
        )
    return places


def _changes(risk_model: RiskModel, trades: Any, value: Any, prices: Any) -> Floats:
    assets, trades = risk_model.assets, {} if trades is None else trades
    if not isinstance(trades, Mapping | pd.Series):
        raise InputError('Give trades by ticker, as {"KO": 0.02, "XOM": "-40 shares"}.')
    sizes, places = np.zeros((3, len(assets))), _places(list(trades.keys()), assets)
    for place, (name, given) in zip(places, trades.items(), strict=True):
        sizes[:, place] += _size(given, f"The trade in {name}")
    changes, money, shares = sizes
    if money.any():
        changes += money / checked_value(value)
    if shares.any():
        changes += np.nan_to_num(shares * lots_of(risk_model, value, prices, shares != 0))
    return np.asarray(changes)


def _size(given: object, what: str) -> tuple[float, float, float]:
    """As a weight, as money and as shares, of which two are zero."""
    if match := _TRADE.fullmatch(str(given).strip().lower().replace("−", "-")):
        size = float(match["sign"] + match["size"].replace(",", ""))
        return (0, size, 0) if match["money"] else (0, 0, size)
    try:
        return decimal(given, what, 1 + 1e-9), 0, 0
    except InputError:
        raise InputError(f"{what} must be like -2%, -$5,000 or 40 shares; got {given}.") from None


def _best_trades(measures: Measures, weights: Floats) -> pd.DataFrame:
    """Each to the size that leaves the least risk. A long portfolio is offered no short sale."""
    covariance, assets = measures.covariance, measures.risk_model.assets
    slopes = covariance @ (active := weights - measures.target)
    trades = -slopes / covariance.variances.clip(1e-300)
    trades = np.maximum(trades, -weights.clip(0)) if (measures.held >= 0).all() else trades
    closing = np.minimum(-weights, 0), np.maximum(-weights, 0)
    trades = np.where(has_ended(measures.risk_model), trades.clip(*closing), trades)
    trades[measures.is_index_fund] = 0
    scale = measures.through.scale(active) ** 0.5
    variances = active @ slopes + 2 * trades * slopes + trades**2 * covariance.variances
    left = scale * np.sqrt(variances.clip(0))
    measure = "tracking_error" if measures.benchmark else "volatility"
    columns = {"weight": weights, "trade": trades, measure: left}
    table = pd.DataFrame(columns | {"change": left - scale * covariance.volatility(active)}, assets)
    return table[table["change"] < -1e-9].nsmallest(_BEST_TRADES, "change").rename_axis("stock")


def _funding(
    assets: pd.Index, start: Floats, end: Floats, hedges: pd.Index, outside: float
) -> Iterator[Finding]:
    if (oversold := (start > 0) & (end < -1e-9) & ~assets.isin(hedges)).any():
        heading = "The trades sell more than is held, and leave a short position in"
        yield Finding.listing("oversold", heading, assets[oversold])
    if (borrowed := end.sum() + outside - max(1, start.sum() + outside)) > _NOTABLE:
        problem = f"The purchases exceed the sales and the cash by {borrowed:.2%}."
        yield Finding("borrows", problem, "That counts as borrowed.", figures={"cash": -borrowed})
