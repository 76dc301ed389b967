"""Shock a few things, and let every asset move by its expectation given those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import chdtrc

from lrpd_core.arrays import Floats
from lrpd_core.data.dataset import Dataset
from lrpd_core.diagnostics import Finding, warn
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.model.format import factor_names
from lrpd_core.model.risk_model import RiskModel, mimicking_weights
from lrpd_core.portfolio.alignment import Intervals
from lrpd_core.portfolio.decisions.limits import Measures, measures_of
from lrpd_core.portfolio.decisions.typed import Document, decimal, document, flat, place_of
from lrpd_core.portfolio.exposures import lag_findings, paired, recent_window, series_of
from lrpd_core.portfolio.findings import book_findings, why_no_history
from lrpd_core.portfolio.historical import simulate_history
from lrpd_core.portfolio.positions import Weights, checked_model, positions, with_funds
from lrpd_core.tickers import match_tickers

PORTFOLIO, BENCHMARK, ACTIVE = "Portfolio", "Benchmark", "Active"
_MONTHS = 12
_LEAST_PERIODS = 24
_DEPENDENT = 1e-8  # Of a shock's variance.


@dataclass(frozen=True, eq=False)
class Scenario:
    """What some shocks do to a portfolio. Returns are decimals, so a loss is negative.

    Attributes:
        shocks: The returns that were given.
        portfolio_return, active_return: The portfolio's, and that less any benchmark's.
        asset_returns: What the model expects of each asset, given the shocks.
        by_stock, by_factor: Each one's `effect`, which adds up to the portfolio's return. A fund
            counts as its stocks.
        distance: The shocks' joint size, in standard deviations of one month (Mahalanobis).
        probability: Of a month at least as extreme in any direction, if returns are normal.
        findings: Everything that was noticed.
    """

    shocks: "pd.Series[float]" = field(repr=False)
    portfolio_return: float
    active_return: float | None
    distance: float
    probability: float
    asset_returns: "pd.Series[float]" = field(repr=False)
    by_stock: pd.DataFrame = field(repr=False)
    by_factor: pd.DataFrame = field(repr=False)
    findings: tuple[Finding, ...] = field(repr=False)


def scenario(
    risk_model: RiskModel,
    weights: Weights,
    shocks: Mapping[str, float | str],
    benchmark: "Weights | None" = None,
    *,
    factors: Any = None,
    look_through: "Mapping[str, Weights] | None" = None,
) -> Scenario:
    """Shock a few things, and let every asset move by what the model then expects.

    Args:
        risk_model, weights, benchmark, look_through: As for `portfolio_risk`.
        shocks: Returns by ticker, named factor or outside series: {"NVDA": -0.3, "Market": -0.1}.
        factors: The history of any outside series, as for `portfolio_risk`.
    """
    names = list(shocks.keys()) if hasattr(shocks, "keys") else []
    held = positions(risk_model := with_funds(checked_model(risk_model), look_through), weights)
    measures = measures_of(risk_model, held, benchmark, names)
    result = shocked(measures, shocks, series_of(factors))
    warn(*book_findings(held, measures.benchmark), *result.findings)
    return result


def reverse_scenario(
    risk_model: RiskModel, weights: Weights, loss: float, benchmark: "Weights | None" = None
) -> Scenario:
    """Find the likeliest way to lose an amount, or to trail a benchmark by it.

    Args:
        risk_model, weights, benchmark: As for `portfolio_risk`.
        loss: A positive share of the portfolio, such as 0.1.
    """
    if (size := decimal(loss, "The loss", 1)) <= 0:
        raise InputError(f"Give the loss as a positive share, as 0.1 for 10%; got {size:g}.")
    shocks = {PORTFOLIO if benchmark is None else ACTIVE: -size}
    return scenario(risk_model, weights, shocks, benchmark)


def read_scenarios(given: Document) -> dict[str, dict[str, Any]]:
    content = document(given, "scenarios")
    if loose := [name for name, it in content.items() if not isinstance(it, Mapping)]:
        raise InputError(
            f'{loose[0]} belongs to no scenario. Put a title above it, such as ["Rates rise"].'
        )
    return {str(name): flat(shocks) for name, shocks in content.items()}


def shocked(measures: Measures, shocks: Any, series: Sequence[Dataset] = ()) -> Scenario:
    """A shock s to some portfolios Q moves all assets by Σ Qᵀ (Q Σ Qᵀ)⁻¹ s."""
    risk_model, through, weights = measures.risk_model, measures.through, measures.held
    named, lift, assets, sizes = through.named, through.lift, risk_model.assets, _sizes(shocks)
    found = {name: _portfolio(name, measures, series) for name in sizes.index}
    inside = {name: it for name, it in found.items() if it is not None}
    portfolios = np.reshape(list(inside.values()), (len(inside), len(assets)))
    picks = np.array([named.exposures.columns == _factor(it, measures) for it in inside], float)
    picks = picks.reshape(len(inside), len(named.unspanned))
    products = through.model @ portfolios.T if inside else portfolios.T
    covariance = portfolios @ products + picks @ named.unspanned @ picks.T
    pushes = _solve(covariance, sizes[list(inside)])
    moves, squares = products @ pushes, float(sizes[list(inside)] @ pushes)
    findings = list[Finding]()
    factors = named.portfolios.to_numpy() @ moves + named.unspanned @ picks.T @ pushes
    if len(inside) < len(sizes):
        unlift: Any = splu(sparse.csc_array(lift))  # The history has whole funds, not residuals.
        whole = unlift.solve(portfolios.T).T
        more, surprise, findings = _outside(risk_model, series, whole, sizes, list(inside))
        more, squares = unlift.solve(more, "T"), squares + surprise
        moves, factors = moves + more, factors + named.portfolios.to_numpy() @ more

    returns = lift.T @ moves
    asset_returns, active = pd.Series(returns, assets, name="return"), weights - measures.target
    by_stock = pd.DataFrame(
        {"weight": measures.stock.of(weights), "return": moves}, assets.rename("stock")
    )
    by_factor = pd.DataFrame(
        {"exposure": measures.factor.of(weights), "return": factors},
        named.exposures.columns.rename("factor"),
    )
    by_stock["effect"], by_factor["effect"] = lift @ weights * moves, by_factor.prod(axis=1)
    rest = weights @ returns - by_factor["effect"].sum()
    by_factor.loc["Statistical and specific", "effect"] = rest
    if measures.benchmark:
        by_stock["active_effect"] = lift @ active * moves
        parts = measures.factor.of(active) * factors
        by_factor["active_effect"] = np.append(parts, active @ returns - parts.sum())
    by_stock = by_stock[lift @ (abs(weights) + abs(active)) != 0]
    if len(ruined := asset_returns[(returns < -1 - 1e-9) & (weights != 0)]):
        heading = "The model is linear, and has these lose more than everything"
        findings.append(Finding.listing("extreme scenario", heading, ruined.index))
    squares *= _MONTHS / risk_model.periods_per_year
    return Scenario(
        sizes,
        float(weights @ returns),
        float(active @ returns) if measures.benchmark else None,
        squares**0.5,
        float(chdtrc(len(sizes), squares)),
        asset_returns,
        by_stock.sort_values("effect", kind="stable"),
        by_factor,
        tuple(findings),
    )


def _sizes(shocks: Any) -> "pd.Series[float]":
    if not isinstance(shocks, Mapping | pd.Series) or not len(shocks):
        raise InputError('A scenario needs shocks by name, as {"NVDA": -0.3, "Market": -0.1}.')
    sizes = {str(name): decimal(it, f"The shock to {name}", 5) for name, it in shocks.items()}
    if (least := min(sizes, key=sizes.__getitem__)) and sizes[least] < -1:
        raise InputError(f"{least} can't fall by more than 100%. Write a fall of 3% as -0.03.")
    return pd.Series(sizes, name="shock")


def _factor(name: str, measures: Measures) -> str | None:
    """A name that is a ticker as it stands is no factor in another case."""
    factors = measures.through.named.exposures.columns
    is_ticker = name in measures.risk_model.assets and name not in factors
    return None if is_ticker or (place := place_of(name, factors)) is None else factors[place]


def _portfolio(name: str, measures: Measures, series: Sequence[Dataset]) -> Floats | None:
    """The weights, on stocks and funds' residuals, whose return it is. None for a series."""
    risk_model, named, lift = measures.risk_model, measures.through.named, measures.through.lift
    outside = pd.Index([it for dataset in series for it in dataset.assets], dtype=str)
    if factor := _factor(name, measures):
        return np.asarray(named.portfolios.loc[factor])
    if name in outside and name not in risk_model.assets:
        return None
    held, target = measures.held, measures.target
    books = {PORTFOLIO: held, BENCHMARK: target, ACTIVE: held - target}
    if asset := match_tickers([name], risk_model.assets)[0]:
        return np.asarray(lift @ (risk_model.assets == asset).astype(float))
    if (book := name.capitalize()) in books:
        if book != PORTFOLIO and not measures.benchmark:
            raise InputError(f"A shock to {book} needs a benchmark.", Remedy("Give {benchmark}."))
        return np.asarray(lift @ books[book])
    if name in (statistical := list(factor_names(risk_model.model.rank))):
        return np.asarray(lift @ mimicking_weights(risk_model.model)[:, statistical.index(name)])
    if place_of(name, outside) is not None:
        return None
    raise InputError(
        f"There is no {name} to shock. Use a ticker, {PORTFOLIO}, or one of the factors: "
        f"{name_some([*named.exposures.columns, *outside], 30)}.",
        Remedy("For an outside series, give its history with {factors}."),
    )


def _solve(covariance: Floats, sizes: "pd.Series[float]") -> Floats:
    """Shocks may depend on one another, as all the sectors do, so long as they agree."""
    scales = np.sqrt(covariance.diagonal().clip(1e-300))
    inverse = np.linalg.pinv(covariance / np.outer(scales, scales), _DEPENDENT, hermitian=True)
    pushes: Floats = inverse @ (sizes.to_numpy() / scales) / scales
    if (missed := np.abs(covariance @ pushes - sizes.to_numpy()) > 1e-6).any():
        raise InputError(
            f"{name_some(sizes.index[missed])} can't move like that: one has no risk, or follows "
            "from the other shocks. Leave it out."
        )
    return pushes


def _outside(
    risk_model: RiskModel,
    series: Sequence[Dataset],
    portfolios: Floats,
    sizes: "pd.Series[float]",
    inside: list[str],
) -> tuple[Floats, float, list[Finding]]:
    """Each asset's beta to what the other shocks don't explain of the series, times that surprise.

    So those shocks still hold. Also the surprise's squared distance, over one period.
    """
    past = simulate_history(risk_model, pd.Series(1.0, risk_model.assets))
    if past is None or risk_model.factor_returns is None:
        raise InputError("An outside series takes the return history.", *why_no_history(risk_model))
    model = Intervals.of(pd.DataFrame(past.asset_returns, past.returns.index))
    ours, theirs, _ = paired(model, series, risk_model.last_prices is not None)
    wanted = sizes.drop(inside)
    theirs = theirs.iloc[:, [place_of(it, theirs.columns) or 0 for it in wanted.index]]
    is_known = theirs.notna().all(axis=1) & ours.notna().all(axis=1)
    dates = recent_window(pd.DatetimeIndex(theirs.index[is_known]), len(sizes), None)
    if len(dates) < max(_LEAST_PERIODS, 4 * len(sizes)):
        raise InputError(
            f"{name_some(wanted.index)} shares only {len(dates)} periods with the model's returns. "
            "Give a longer history of it, up to the model's last date."
        )
    returns, values = (np.asarray(it.loc[dates] - it.loc[dates].mean()) for it in (ours, theirs))
    betas = np.linalg.lstsq(returns @ portfolios.T, values)[0]
    residuals = values - returns @ portfolios.T @ betas
    residuals[:, residuals.var(axis=0) < _DEPENDENT * values.var(axis=0)] = 0
    surprise = wanted - sizes[inside].to_numpy() @ betas
    pushes = _solve(residuals.T @ residuals, surprise)
    periods = np.median(np.diff(model.dates.searchsorted(dates)))  # The model's, in one of these.
    squares = float(surprise @ pushes) * (len(dates) - 1 - len(inside)) * periods
    return returns.T @ residuals @ pushes, squares, list(lag_findings(ours, theirs, dates))
