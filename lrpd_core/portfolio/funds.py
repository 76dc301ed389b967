"""Look through funds: each becomes its stocks and a residual."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, Remedy
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.named import NamedFactors
from lrpd_core.model.named.attribution import MARKET
from lrpd_core.model.named.descriptors import has_sector
from lrpd_core.model.named.implied import (
    LEAST_PERIODS,
    MOST_PERIODS,
    Replica,
    implied_holdings,
    stated_holdings,
)
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.specific import Layout, Specific

ByAsset = TypeVar("ByAsset", "pd.Series[float]", pd.DataFrame)

RESIDUAL = "Funds' residuals"
GIVE_HOLDINGS = Remedy("Give its holdings with {look_through}, or add its stocks' prices.")
# A replica's tracking error over the fund's volatility: good up to the first, and of use up to
# the second.
_CLOSE, _LOOSE = 0.2, 0.3
_LEAST_STOCKS = 5
_REBALANCING = 1.07  # A fund's rare large trades are seldom among its latest residuals.


@dataclass(frozen=True, eq=False)
class _Fund:
    """`residuals` are by date. `beta` is theirs to the stocks, where those are not all the fund."""

    weights: Floats
    residuals: "pd.Series[float]"
    misfit: float
    is_implied: bool
    beta: float = 0.0


_implied: WeakKeyDictionary[FactorModel, dict[tuple[int, bytes], _Fund | None]] = (
    WeakKeyDictionary()
)


@dataclass(frozen=True, eq=False)
class LookThrough:
    """In `risk_model`, a fund's row is only its residual, and `weights` gives the weights for it.

    `holdings` is assets × funds. `table` has a row a fund. `whole` is the model as it was
    given. With no fund, nothing changes.
    """

    risk_model: RiskModel
    named: NamedFactors
    holdings: pd.DataFrame
    table: pd.DataFrame
    whole: RiskModel
    findings: tuple[Finding, ...] = ()

    @property
    def funds(self) -> pd.Index:
        return self.holdings.columns

    def weights(self, held: ByAsset) -> ByAsset:
        """With the funds' stocks added. A fund's own weight stays, as that of its residual."""
        return held + self.holdings @ held.loc[self.funds] if len(self.funds) else held

    def stocks(self, held: ByAsset) -> ByAsset:
        """With the funds replaced by their stocks, but for any part that those don't make up."""
        rest = 1 - self.table["in_stocks"].reindex(self.holdings.index, fill_value=0).round(12)
        return self.weights(held).mul(rest, axis=0) if len(self.funds) else held

    def per_asset(self, values: ByAsset) -> ByAsset:
        """Values by row of `risk_model`, such as covariances, as those of whole funds."""
        return values + (self.holdings.T @ values).reindex(values.index, fill_value=0)

    def scale(self, held: "pd.Series[float]") -> float:
        """What to multiply the variances of `weights(held)` by: 1, but for a book of whole funds.

        Where none of their stocks is held beside them, the model's own forecast is better than
        one through estimated holdings, and those only split it.
        """
        funds = self.funds[held.loc[self.funds].to_numpy() != 0]
        if funds.empty or (self.table.loc[funds, "holdings"] == "Given").any():
            return 1.0
        if held[self.holdings[funds].any(axis=1)].any():
            return 1.0
        own, seen = held.to_numpy(), self.weights(held).to_numpy()
        variance = seen @ (self.risk_model.model @ seen)
        return float(own @ (self.whole.model @ own) / variance) if variance > 0 else 1.0


def look_through(
    risk_model: RiskModel,
    held: Iterable[str],
    given: Mapping[str, "pd.Series[float]"] | None = None,
    named: NamedFactors | None = None,
) -> LookThrough:
    """The funds among `held`: by their `given` weights, or else by those that returns imply.

    `given` has decimal weights on the model's assets, by fund. Of two funds that track each other
    better than their stocks do, the later takes the holdings of the earlier.
    """
    assets, given = risk_model.assets, {**risk_model.descriptors.funds, **(given or {})}
    named = named or risk_model.named
    wanted = list(held)
    for name in wanted:  # It grows by what funds of funds hold.
        if name in given and name in assets:
            wanted += list(given[name].index[given[name] != 0].difference(wanted))
    may_be_fund, is_stock = _kinds(risk_model)
    funds: dict[int, _Fund] = {}
    for name, place in zip(wanted, assets.get_indexer(pd.Index(wanted)).tolist(), strict=True):
        if place >= 0 and name in given:
            funds[place] = _stated(risk_model, place, given[name].reindex(assets, fill_value=0))
        elif place >= 0 and may_be_fund[place]:
            known = _implied.setdefault(risk_model.model, {})
            if (key := (place, is_stock.tobytes())) not in known:
                known[key] = _imply(risk_model, place, is_stock)
            if fund := known[key]:
                funds[place] = fund
    if not funds:
        nothing, table = pd.DataFrame(index=assets, dtype=float), pd.DataFrame({"in_stocks": []})
        return LookThrough(risk_model, named, nothing, table, risk_model)
    return _with_residuals(risk_model, named, funds)


def _kinds(risk_model: RiskModel) -> tuple[Mask, Mask]:
    """What may be a fund, and what it may hold. Sectors tell, or else a tiny specific risk."""
    specific, total = risk_model.model.specific.diagonal(), risk_model.model.diagonal()
    is_stock = has_sector(risk_model.sectors, len(total))
    if is_stock.mean() < 0.5:
        others = specific > np.median(specific) / 4
        # Where factors explain nearly everything, all the assets are funds.
        is_stock = is_stock | (others & (np.median(specific / total.clip(1e-300)) > 0.25))
    can_imply = is_stock.sum() >= _LEAST_STOCKS and risk_model.returns is not None
    return ~is_stock & can_imply, is_stock


def _history(risk_model: RiskModel, place: int) -> tuple[pd.DataFrame, Floats]:
    """The latest simple returns on the fund's dates, and the same with the day's mean for gaps."""
    assert risk_model.returns is not None
    returns = risk_model.returns.iloc[-MOST_PERIODS:]
    returns = returns[returns.iloc[:, place].notna()]
    values = np.asarray(np.expm1(returns) if risk_model.holds == "log returns" else returns)
    return returns, np.where(np.isnan(values), np.nanmean(values, axis=1, keepdims=True), values)


def _fund(
    model: FactorModel, replica: Replica, dates: pd.Index, values: Floats, place: int
) -> _Fund:
    """The residuals are rescaled as the forecast rescales the stocks' own volatilities."""
    sizes, count = np.abs(replica.weights), len(replica.residuals)
    level = sizes @ model.diagonal() / (sizes @ (values[-count:] ** 2).mean(axis=0) or np.inf)
    residuals = pd.Series(replica.residuals * np.sqrt(level / count), dates[-count:])
    return _Fund(replica.weights, residuals, replica.misfit(values[:, place]), True)


def _imply(risk_model: RiskModel, place: int, is_stock: Mask) -> _Fund | None:
    returns, values = _history(risk_model, place)
    usable = is_stock & (returns.iloc[-MOST_PERIODS // 2 :].notna().mean() > 0.9).to_numpy()
    if len(returns) < LEAST_PERIODS or usable.sum() < _LEAST_STOCKS:
        return None
    is_sure = has_sector(risk_model.sectors, len(usable))[usable].all()
    found = implied_holdings(values[:, usable], values[:, place], _LOOSE if is_sure else _CLOSE)
    if found is None or found.weights.max() > 0.6 * found.weights.sum():  # A second share class.
        return None
    weights = np.zeros(len(usable))
    weights[usable] = found.weights
    fund = _fund(risk_model.model, replace(found, weights=weights), returns.index, values, place)
    return replace(fund, residuals=fund.residuals * _REBALANCING)


def _stated(risk_model: RiskModel, place: int, given: "pd.Series[float]") -> _Fund:
    weights = np.asarray(given, np.float64)
    if risk_model.returns is None or risk_model.returns.iloc[-MOST_PERIODS:, place].count() < 12:
        covariances = risk_model.model @ weights
        beta = covariances[place] / (weights @ covariances) - 1 if weights.sum() < 0.995 else 0.0
        return _Fund(weights, pd.Series(dtype=float), np.nan, False, beta)
    returns, values = _history(risk_model, place)
    replica, beta = stated_holdings(values, values[:, place], weights), 0.0
    if abs(weights.sum() - 1) > 0.005:
        basket = values[-len(replica.residuals) :, place] - replica.residuals
        beta = float(basket @ replica.residuals / (basket @ basket or np.inf))
        replica = replace(replica, residuals=replica.residuals - beta * basket)
    fund = _fund(risk_model.model, replica, returns.index, values, place)
    return replace(fund, is_implied=False, beta=beta)


def _with_residuals(
    risk_model: RiskModel, named: NamedFactors, found: dict[int, _Fund]
) -> LookThrough:
    model, assets, places = risk_model.model, risk_model.assets, np.array(list(found))
    units = np.zeros((len(assets), len(places)))
    units[places, np.arange(len(places))] = 1
    among, funds = (model @ units)[places], list(found.values())
    gaps = among.diagonal()[:, None] + among.diagonal() - 2 * among
    leaders: list[int] = []
    for own, fund in enumerate(funds):
        near = (it for it in leaders if gaps[it, own] < fund.residuals @ fund.residuals)
        leaders.append(next(near, own) if fund.is_implied else own)
    funds = [funds[it] for it in leaders]
    residuals = pd.concat([it.residuals for it in funds], axis=1, sort=True).fillna(0).to_numpy()
    differences = np.eye(len(funds)) - np.eye(len(funds))[leaders]
    covariance = residuals.T @ residuals + differences @ among @ differences.T
    covariance += np.diag(among.diagonal()) * 1e-12  # So that it can be inverted.

    direct = np.column_stack([it.weights for it in funds])
    if np.abs(np.linalg.eigvals(direct[places])).max() > 0.999:
        raise InputError(Remedy("In {look_through}, a fund holds only itself. Give its stocks."))
    holdings = direct @ np.linalg.inv(np.eye(len(funds)) - direct[places])
    betas, exposures = np.array([it.beta for it in funds]), model.exposures.copy()
    exposures[places] = betas[:, None] * (direct.T @ model.exposures)
    specific = _with_block(model.specific, places, covariance)
    names, sectors = assets[places].rename("fund"), risk_model.sectors
    of_residuals = replace(
        risk_model,
        model=FactorModel(exposures, model.factor_covariance, specific, model.assets),
        sectors=None if sectors is None else sectors.mask(assets.isin(names), RESIDUAL),
    )
    table = pd.DataFrame(
        {
            "holdings": ["Estimated" if it.is_implied else "Given" for it in funds],
            "in_stocks": direct.sum(axis=0),
            "residual_volatility": risk_model.annual_volatility(covariance.diagonal()),
            "explained": [1 - it.misfit**2 for it in funds],
        },
        names,
    )
    held = pd.DataFrame(holdings, assets, names)
    named = _without(named, places, direct, betas)
    return LookThrough(of_residuals, named, held, table, risk_model, tuple(_findings(table)))


def _without(named: NamedFactors, places: Indices, holdings: Floats, betas: Floats) -> NamedFactors:
    """A residual has no exposure, but what the stocks that are lacking have to the market."""
    exposures, portfolios = named.exposures.copy(), named.portfolios.to_numpy()
    exposures.iloc[places] = 0.0
    if MARKET in exposures:
        exposures.iloc[places, 0] = betas * holdings.sum(axis=0)
    portfolios = portfolios + portfolios[:, places] @ holdings.T
    return replace(
        named,
        exposures=exposures,
        portfolios=pd.DataFrame(portfolios, named.portfolios.index, named.portfolios.columns),
    )


def _with_block(specific: Specific, places: Indices, covariance: Floats) -> Specific:
    """These assets leave their blocks, and make one of their own."""
    old = list(specific.blocks())
    codes, variances = np.arange(specific.layout.size) + len(old) + 1, specific.diagonal()
    for code, (members, _) in enumerate(old):
        codes[members] = code
    order = np.argsort(places)
    old.append((places[order], covariance[np.ix_(order, order)]))
    codes[places], variances[places] = len(old) - 1, covariance.diagonal()
    layout = Layout(codes)
    values = layout.of_diagonal(variances)
    for members, block in layout.split(values):
        before, source = old[codes[members[0]]]
        kept = before.searchsorted(members)
        block[:] = source[np.ix_(kept, kept)]
    return Specific(layout, values)


def _findings(table: pd.DataFrame) -> Iterator[Finding]:
    implied, explained = table["holdings"] == "Estimated", table["explained"]
    misfit = (1 - explained) ** 0.5
    partial = ~implied & (table["in_stocks"] < 0.95)
    cases = (
        ("implied holdings", implied & (misfit <= _CLOSE), Severity.NOTE, "",
         "Looked through by the holdings that their returns imply, which are estimates"),
        ("loose holdings", implied & (misfit > _CLOSE), Severity.WARNING, GIVE_HOLDINGS,
         "The stocks match these funds only loosely, so their estimated holdings are uncertain"),
        ("holdings differ", ~implied & ~partial & (misfit > _LOOSE), Severity.WARNING,
         "Check that each file is the fund's, and recent.",
         "The given holdings don't move as these funds did"),
        ("partial holdings", partial, Severity.WARNING,
         "Add the prices of the other stocks, and give all the holdings.",
         "Only part of these funds is looked through, and the rest has no sector or style"),
        ("no residual", explained.isna(), Severity.WARNING, "Fit it with their prices.",
         "Without their returns in the model, these funds are taken to follow their holdings"),
    )  # fmt: skip
    for code, chosen, severity, remedy, heading in cases:
        column = "in_stocks" if chosen is partial or code == "no residual" else "explained"
        if figures := table.loc[chosen, column].to_dict():
            details = {
                name: f"{value:.1%} {column.replace('_', ' ')}" for name, value in figures.items()
            }
            known = {"severity": severity, "figures": figures, "details": details}
            yield Finding.listing(code, heading, figures, "", remedy, **known)
