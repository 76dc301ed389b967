"""Look through funds: each becomes its stocks and a residual."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import sparse

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, Remedy
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.named import SPECIFIC, STATISTICAL, NamedFactors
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

Sparse: TypeAlias = Any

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


# By a fund's place and the stocks that it may hold. None if they don't replicate it.
Estimates: TypeAlias = dict[tuple[int, bytes], _Fund | None]
_estimates: WeakKeyDictionary[FactorModel, Estimates] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class LookThrough:
    """A model in which each fund is its stocks and a residual. With no fund, nothing changes.

    In `model`, `named` and `sectors`, a fund's row is only its residual. `whole` is the model as it
    was fitted. `holdings` is assets × funds, and `table` has a row a fund. Weights are a vector,
    or have a column a portfolio. It keeps no history, and so is small enough to store.
    """

    model: FactorModel
    whole: FactorModel
    named: NamedFactors
    sectors: "pd.Series[str] | None"
    market_values: "pd.Series[float] | None"
    periods_per_year: float
    holdings: pd.DataFrame
    table: pd.DataFrame
    findings: tuple[Finding, ...] = ()

    @property
    def funds(self) -> pd.Index:
        return self.holdings.columns

    @cached_property
    def places(self) -> Indices:
        return self.holdings.index.get_indexer(self.funds)

    @cached_property
    def lift(self) -> Sparse:
        """Adds the funds' stocks to weights. A fund's own weight stays, as that of its residual."""
        units = sparse.eye_array(len(self.holdings), format="csr")
        return units + sparse.csr_array(self.holdings.to_numpy()) @ units[self.places]

    @cached_property
    def stocks(self) -> Sparse:
        """Replaces the funds by their stocks, but for any part that those don't make up."""
        rest = 1 - self.table["in_stocks"].reindex(self.holdings.index, fill_value=0).round(12)
        return sparse.diags_array(rest.to_numpy(float)) @ self.lift

    def _are_whole(self, weights: Floats) -> Mask:
        """For funds that are held without their stocks, the model's own forecast is better than
        one through estimated holdings. Those only split it.
        """
        held, is_given = weights[self.places] != 0, self.table["holdings"].to_numpy() == "Given"
        beside = np.abs(self.holdings.to_numpy().T) @ np.abs(weights) > 0
        return np.asarray(held.any(axis=0) & ~(held & beside).any(axis=0) & ~(is_given @ held))

    def scale(self, weights: Floats) -> Any:
        """What to multiply the variance of the lifted weights by: 1, but for whole funds."""
        if not (are_whole := self._are_whole(weights)).any():
            return 1.0
        own, seen = _variances(self.whole, weights), _variances(self.model, self.lift @ weights)
        return np.where(are_whole & (seen > 0), own / seen.clip(1e-300), 1)[()]

    def volatility(self, weights: Floats) -> Any:
        variances = _variances(self.model, self.lift @ weights) * self.scale(weights)
        return np.sqrt(variances * self.periods_per_year)

    def by_stock(self, weights: Floats) -> "pd.Series[float]":
        """Euler's split: each contributes its covariance with the whole, over the volatility."""
        seen = self.lift @ weights
        parts = pd.Series(seen * (self.model @ seen), self.model.names)
        return parts * float(self.volatility(weights) / (parts.sum() or 1))

    def by_factor(self, weights: Floats, named: NamedFactors | None = None) -> pd.DataFrame:
        per_year = self.periods_per_year * self.scale(weights)
        return (named or self.named).split(self.model, self.lift @ weights, per_year)

    @property
    def market_name(self) -> str:
        """What beta is measured against without a benchmark."""
        return "equal weights" if self.market_values is None else "market-value weights"

    def asset_betas(self, weights: Floats, benchmark: Floats | None) -> Floats:
        """A row for each portfolio, whose weights times it are its beta."""

        def betas(covariances: Floats, market: Floats) -> Floats:
            return np.asarray(covariances / (market @ covariances or np.inf))

        if benchmark is None:
            values = 1.0 if self.market_values is None else self.market_values
            sizes = pd.Series(values, self.whole.names).fillna(0).to_numpy()
            return betas(self.whole @ (market := sizes / sizes.sum()), market)
        whole = betas(self.whole @ benchmark, benchmark)
        seen = betas(self.lift.T @ (self.model @ (self.lift @ benchmark)), benchmark)
        return np.where(self._are_whole((weights.T - benchmark).T)[..., None], whole, seen)

    def figures(self, rows: Floats, benchmark: Floats | None, confidence: float) -> pd.DataFrame:
        """Those of `portfolio_risk` that need no simulation, for each row of weights."""
        volatility = self.volatility(rows.T)
        one_period = volatility / self.periods_per_year**0.5
        columns = {
            "annual_volatility": volatility,
            "tracking_error": np.nan
            if benchmark is None
            else self.volatility((rows - benchmark).T),
            "beta": (rows * self.asset_betas(rows.T, benchmark)).sum(axis=1),
            "value_at_risk": NormalDist().inv_cdf(confidence) * one_period,
        }
        parts = self.named.variances(self.model, self.lift @ rows.T)
        shares = parts / np.where(volatility > 0, parts.sum(axis=0), np.inf)
        families = np.array([*self.named.families, STATISTICAL, SPECIFIC])
        for family in dict.fromkeys(families):
            columns[f"{family.lower()}_share"] = shares[families == family].sum(axis=0)
        return pd.DataFrame(columns)


def _variances(model: FactorModel, weights: Floats) -> Any:
    return (weights * (model @ weights)).sum(axis=0).clip(0)


def look_through(
    risk_model: RiskModel,
    held: Iterable[str],
    given: Mapping[str, "pd.Series[float]"] | None = None,
    named: NamedFactors | None = None,
    known: Estimates | None = None,
) -> LookThrough:
    """The funds among `held`: by their `given` weights, or else by those that returns imply.

    `given` has decimal weights on the model's assets, by fund. Of two funds that track each other
    better than their stocks do, the later takes the holdings of the earlier. Estimates are kept
    in `known`, or else for as long as the model lives.
    """
    assets, given = risk_model.assets, {**risk_model.descriptors.funds, **(given or {})}
    known = _estimates.setdefault(risk_model.model, {}) if known is None else known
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
            if (key := (place, is_stock.tobytes())) not in known:
                known[key] = _imply(risk_model, place, is_stock)
            if fund := known[key]:
                funds[place] = fund
    plain = LookThrough(
        risk_model.model,
        risk_model.model,
        named or risk_model.named,
        risk_model.sectors,
        risk_model.descriptors.market_values,
        risk_model.periods_per_year,
        pd.DataFrame(index=assets, dtype=float),
        pd.DataFrame({"holdings": [], "in_stocks": []}),
    )
    return _with_residuals(plain, funds) if funds else plain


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


def _with_residuals(plain: LookThrough, found: dict[int, _Fund]) -> LookThrough:
    model, assets, places = plain.model, plain.holdings.index, np.array(list(found))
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
    names = assets[places].rename("fund")
    table = pd.DataFrame(
        {
            "holdings": ["Estimated" if it.is_implied else "Given" for it in funds],
            "in_stocks": direct.sum(axis=0),
            "residual_volatility": np.sqrt(covariance.diagonal() * plain.periods_per_year),
            "explained": [1 - it.misfit**2 for it in funds],
        },
        names,
    )
    return replace(
        plain,
        model=FactorModel(exposures, model.factor_covariance, specific, model.assets),
        named=_without(plain.named, places, direct, betas),
        sectors=None if plain.sectors is None else plain.sectors.mask(assets.isin(names), RESIDUAL),
        holdings=pd.DataFrame(holdings, assets, names),
        table=table,
        findings=tuple(_findings(table)),
    )


def _without(named: NamedFactors, places: Indices, holdings: Floats, betas: Floats) -> NamedFactors:
    """A residual has no exposure, but what the stocks that are lacking have to the market."""
    exposures, portfolios = named.exposures.copy(), named.portfolios.to_numpy()
    exposures.iloc[places] = 0.0
    if MARKET in exposures:
        exposures.iloc[places, 0] = betas * holdings.sum(axis=0)
    portfolios = portfolios + portfolios[:, places] @ holdings.T
    mimicking = pd.DataFrame(portfolios, named.portfolios.index, named.portfolios.columns)
    return replace(named, exposures=exposures, portfolios=mimicking)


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
         "These funds count as their stocks, at weights that are estimated from their returns"),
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
            noun = "in known stocks" if column == "in_stocks" else "of the variance explained"
            details = {name: f"{value:.1%} {noun}" for name, value in figures.items()}
            known = {"severity": severity, "figures": figures, "details": details}
            yield Finding.listing(code, heading, figures, "", remedy, **known)
