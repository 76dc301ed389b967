"""The optimiser's one job, which the library, the command and the dashboard share."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding, warn
from lrpd_core.errors import Remedy
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.decisions.limits import measures_of
from lrpd_core.portfolio.decisions.measures import BREACH, Limit, Volatility
from lrpd_core.portfolio.decisions.shares import lots_of
from lrpd_core.portfolio.decisions.stated_limits import read_limits
from lrpd_core.portfolio.decisions.typed import ByAsset, Document, Range
from lrpd_core.portfolio.findings import book_findings, in_order, model_findings
from lrpd_core.portfolio.optimise.bounds import Bounds
from lrpd_core.portfolio.optimise.constraints import Constraints, mandate_of, rules_of
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.objective import Objective, with_objective
from lrpd_core.portfolio.optimise.result import Optimised
from lrpd_core.portfolio.optimise.solve import best_weights
from lrpd_core.portfolio.optimise.tradable import whole_shares
from lrpd_core.portfolio.positions import Weights, checked_model, with_funds
from lrpd_core.portfolio.relevance import relevant_findings

_ROUNDS = 6


def optimise(
    risk_model: RiskModel,
    benchmark: "Weights | None" = None,
    current: "Weights | None" = None,
    bounds: Bounds = (0, 1),
    max_turnover: float | None = None,
    *,
    exclude: Iterable[str] | None = (),
    sector_tilts: Mapping[str, float | Range] | None = None,
    max_sector_tilt: float | None = None,
    max_sector_weight: float | None = None,
    cash: float = 0.0,
    keep_missing: bool = False,
    expected_returns: "ByAsset | None" = None,
    risk_aversion: float | None = None,
    costs: "float | ByAsset | None" = None,
    risk_budgets: "str | ByAsset | None" = None,
    limits: "Document | None" = None,
    exposures: Mapping[str, float | Range] | None = None,
    max_volatility: float | None = None,
    max_tracking_error: float | None = None,
    max_gross: float | None = None,
    dollar_neutral: bool = False,
    max_names: int | None = None,
    min_position: float | None = None,
    min_trade: float | None = None,
    account_value: float | None = None,
    share_prices: "ByAsset | None" = None,
    look_through: Mapping[str, Weights] | None = None,
) -> Optimised:
    """Find the weights that maximise μᵀw − risk_aversion / 2 · wᵀΣw − costsᵀ|w − current|.

    μ and Σ are annual, and limits are decimals. Without returns or costs, it finds the least risk.
    With a benchmark, risk is tracking error. Each of the `warnings` is a `DataWarning` too.

    Args:
        risk_model, benchmark, limits, look_through: As for `portfolio_risk`.
        current: The holdings to trade from.
        bounds: (low, high), each a number, None, or numbers by ticker; or {ticker: (low, high)}.
        max_turnover: The most that purchases plus sales may add up to.
        exclude: Tickers or sectors to hold none of.
        sector_tilts: A sector's weight less the benchmark's, or less that of equal weights: one
            number, or (low, high).
        max_sector_tilt: The largest tilt, either way, of every other sector.
        max_sector_weight: The largest weight of a sector.
        cash: The share to leave uninvested.
        keep_missing: Keep the current holdings that the model lacks, rather than sell them.
        expected_returns: μ, by ticker. It needs `risk_aversion` or a cap on risk.
        risk_aversion: The weight of risk against return, such as 5.
        costs: The share of a trade that it costs: one number, or by ticker.
        risk_budgets: Each asset's share of the variance, or "equal" for risk parity.
        exposures: To named factors, less any benchmark's: one number, or (low, high).
        max_volatility, max_tracking_error: Caps on risk.
        max_gross: The most that longs plus shorts may add up to.
        dollar_neutral: Make the shorts equal the longs.
        max_names: The most holdings.
        min_position, min_trade: The smallest of each, as a share of the portfolio.
        account_value: Trade whole shares, for an account of this value.
        share_prices: By ticker. By default the model's last prices.
    """
    given: dict[str, Any] = locals() | {"own_bounds": None, "limits": read_limits(limits)}
    asked = Constraints(*(given[it.name] for it in fields(Constraints)))
    aim = Objective(expected_returns, risk_aversion, costs, risk_budgets)
    best = best_portfolio(with_funds(risk_model, look_through), benchmark, current, asked, aim)
    warn(*best._found)
    return best


def best_portfolio(
    risk_model: RiskModel,
    benchmark: "Weights | None",
    current: "Weights | None",
    asked: Constraints,
    aim: Objective = Objective(),  # noqa: B008
) -> Optimised:
    """`optimise`, for callers that show the findings themselves."""
    assets = checked_model(risk_model).assets
    measures = measures_of(risk_model, current, benchmark, assets, "current portfolio")
    held, tracked, through = measures.holdings, measures.benchmark, measures.through
    kept = measures.outside.iloc[: None if asked.keep_missing else 0]
    measures, rules = replace(measures, outside=kept, traded=bool(held)), rules_of(asked, len(kept))
    mandate, findings = mandate_of(asked, measures)
    mandate = with_objective(mandate, aim, held is not None, findings)

    found, relaxed = best_weights(mandate, rules)
    for turn in range(_ROUNDS):
        limits = tuple(_as_reported(it, found, is_first=not turn) for it in mandate.limits)
        if limits == mandate.limits:
            break
        found, relaxed = best_weights(mandate := replace(mandate, limits=limits), rules)
    lots = None
    if asked.account_value is not None:
        is_used = (found != 0) | (mandate.current != 0)
        lots = lots_of(risk_model, asked.account_value, asked.share_prices, is_used)
        found = whole_shares(mandate, rules, found, np.nan_to_num(lots, nan=1.0))
    weights = pd.concat([pd.Series(found, assets), kept]).rename("weight")

    sizes = pd.Series(np.abs([found, mandate.target, mandate.current]).max(axis=0), assets)
    funds = [it for it in through.funds if sizes[it]]
    findings += [*risk_model.descriptors.fund_findings, *_surprises(mandate, found)]
    for it in through.findings:
        findings += [it.about(own)] if (own := [x for x in it.assets if x in funds]) else []
    # Spelling out a whole index for each finding would take as long as the solve.
    sizes = sizes[sizes.index.isin([name for it in risk_model.findings for name in it.assets])]
    sizes = pd.concat([sizes[sizes > 0], *(it.missing.abs() for it in (held, tracked) if it)])
    findings = [*book_findings(held, tracked), *findings]
    findings += [*model_findings(risk_model), *relevant_findings(risk_model, sizes)]
    made = measures, mandate, asked, rules, found, relaxed, lots
    return Optimised(risk_model, weights, tracked, held, in_order(findings), *made)


def _as_reported(limit: Limit, weights: Floats, is_first: bool) -> Limit:
    """A cap on risk, rescaled if the report would find it breached, or at first too tight."""
    if not isinstance(limit.measure, Volatility):
        return limit
    near = limit.measure.near(weights)
    room, binds = limit.values[0] - near.of(weights)[0], limit.headroom(weights)[0] < BREACH
    if room < -BREACH or (is_first and binds and room > 0.005 * limit.values[0]):
        return replace(limit, measure=replace(near, scale=1.002 * near.scale))
    return limit


def _surprises(mandate: Mandate, weights: Floats) -> Iterator[Finding]:
    if not weights.any():
        remedy = Remedy("Give {expected_returns}, or a larger {account_value}.")
        yield Finding("empty portfolio", "The best portfolio holds nothing.", "", remedy)
    missed: dict[str, float] = {}
    for limit in map(mandate.in_force, mandate.limits):
        if (room := limit.headroom(weights).min(initial=0)) < -BREACH:
            missed[limit.name] = -room
    if weights.sum() > mandate.total + BREACH:
        missed["the money"] = weights.sum() - mandate.total
    if missed:
        listed = ", ".join(f"{name} by {it:.3%}" for name, it in missed.items())
        way = "Leave the limits a little room, or exclude the dearest shares."
        yield Finding("rounding breach", f"Whole shares miss {listed}.", "", way, figures=missed)
    if mandate.budgets is not None:
        parts = weights * (mandate.covariance @ weights)
        if (miss := np.abs(parts / parts.sum() - mandate.budgets).sum() / 2) > 0.005:
            problem = f"Limits or whole shares move {miss:.1%} of the risk off its budgets."
            yield Finding("budgets missed", problem, figures={"share": miss})
