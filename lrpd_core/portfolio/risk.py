"""A portfolio's risk under a model: the one job that the library, command and dashboard share."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from statistics import NormalDist
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from lrpd_core.data.load import Dataset, Source
from lrpd_core.diagnostics import Finding, note, warn
from lrpd_core.errors import InputError
from lrpd_core.estimators import Settings, fit
from lrpd_core.estimators.sample import dataset_of
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.breakdown import Breakdown, breakdown
from lrpd_core.portfolio.decisions.limits import Measures, measures_of
from lrpd_core.portfolio.decisions.scenarios import Scenario, read_scenarios, shocked
from lrpd_core.portfolio.decisions.stated_limits import Limits, read_limits
from lrpd_core.portfolio.decisions.typed import Document, check_tails
from lrpd_core.portfolio.exposures import NamedExposures, named_exposures, series_of
from lrpd_core.portfolio.findings import (
    book_findings,
    in_order,
    is_warning,
    model_findings,
    named_findings,
    text_of,
    why_no_history,
)
from lrpd_core.portfolio.funds import LookThrough
from lrpd_core.portfolio.funds import look_through as through_funds
from lrpd_core.portfolio.historical import HistoricalSimulation, disagreement, simulate_history
from lrpd_core.portfolio.positions import Positions, Weights, checked_model, positions, with_funds
from lrpd_core.portfolio.relevance import MATERIAL, relevant_findings
from lrpd_core.portfolio.stress import Dates, period_name, replays
from lrpd_core.portfolio.tails import Tails, simulate

_forecasts: WeakKeyDictionary[RiskModel, RiskModel | None] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioRisk:
    """A portfolio's risk. Figures are decimals, volatilities annual, and losses positive.

    What needs a benchmark, or the model's return history, is None without it.

    Attributes:
        annual_volatility, tracking_error: Of the holdings, and of holdings less benchmark.
        beta, beta_against, beta_caveat: The beta, what it is measured against, and any doubt.
        factor_risk, active_factor_risk: The volatility and the tracking error by named factor, or
            by the series given as `factors`. The last two rows are Statistical and Specific.
        contributions, marginal_risk: The volatility by stock, sector, statistical factor and
            cluster; and its slope in each holding's weight.
        total, active: Every table of the volatility, and of the tracking error.
        active_weights: Holdings less benchmark, with funds looked through.
        factor_volatility, specific_volatility: Their squares add up to the variance.
        simulated_value_at_risk, expected_shortfall: The loss over `horizon` periods that is not
            exceeded with `confidence`, and the mean loss beyond it.
        value_at_risk, assumption: The same loss over one period if returns are normal, and a
            sentence that says so.
        historical_volatility, historical_tracking_error: Of today's weights on all past returns.
        history, active_history: Those past returns.
        forecast_volatility, forecast_tracking_error: Beside the figures of an in-sample model.
            They take a fit when first read.
        replays: The returns of the worst past days, weeks and months, and of the dates asked for.
        named_exposures: Betas to the series given as `factors`.
        limits, scenarios: Each limit with its headroom, and each scenario by its title.
        missing, coverage: The holdings that the model lacks, and the share of the gross weight
            that it has.
        risk_model, holdings, benchmark: The inputs, as matched to each other.
        confidence, horizon: As given.
        findings: Everything that was noticed. `warnings` has the warnings as text, `in_sample`
            says if the model is no forecast, and `unavailable` what needs the history.

    Internal: through.
    """

    risk_model: RiskModel
    holdings: Positions
    benchmark: Positions | None
    through: LookThrough
    total: Breakdown
    active: Breakdown | None
    beta: float
    beta_caveat: str
    beta_against: str
    confidence: float
    horizon: int
    simulated_value_at_risk: float | None
    expected_shortfall: float | None
    history: HistoricalSimulation | None
    active_history: HistoricalSimulation | None
    replays: pd.DataFrame | None
    named_exposures: NamedExposures | None
    limits: pd.DataFrame | None
    scenarios: dict[str, Scenario]
    findings: tuple[Finding, ...]

    @property
    def annual_volatility(self) -> float:
        return self.total.volatility

    @property
    def tracking_error(self) -> float | None:
        return self.active.volatility if self.active else None

    @cached_property
    def forecast_volatility(self) -> float | None:
        return _forecast(self.risk_model, self.holdings.weights)

    @cached_property
    def forecast_tracking_error(self) -> float | None:
        if self.benchmark is None:
            return None
        return _forecast(self.risk_model, self.holdings.weights - self.benchmark.weights)

    @property
    def factor_risk(self) -> pd.DataFrame:
        return list(self.total.splits.values())[-1]

    @property
    def active_factor_risk(self) -> pd.DataFrame | None:
        return list(self.active.splits.values())[-1] if self.active else None

    @property
    def factor_volatility(self) -> float:
        return self.total.factor_volatility

    @property
    def specific_volatility(self) -> float:
        return self.total.specific_volatility

    @property
    def value_at_risk(self) -> float:
        one_period = self.annual_volatility / float(self.risk_model.periods_per_year**0.5)
        return NormalDist().inv_cdf(self.confidence) * one_period

    @property
    def historical_volatility(self) -> float | None:
        return self.history.volatility if self.history else None

    @property
    def historical_tracking_error(self) -> float | None:
        return self.active_history.volatility if self.active_history else None

    @property
    def contributions(self) -> dict[str, "pd.Series[float]"]:
        return {kind: table["contribution_annual"] for kind, table in self.total.tables.items()}

    @property
    def marginal_risk(self) -> "pd.Series[float]":
        return self.total.tables["stock"]["marginal_risk"]

    @property
    def missing(self) -> "pd.Series[float]":
        return self.holdings.missing

    @property
    def coverage(self) -> float:
        return self.holdings.coverage

    @property
    def in_sample(self) -> str:
        return text_of(self.findings, "in sample")

    @property
    def unavailable(self) -> str:
        return text_of(self.findings, "no history")

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(str(it) for it in self.findings if is_warning(it) and it.kind != "no history")

    @property
    def active_weights(self) -> "pd.Series[float]":
        active = self.holdings.weights - (self.benchmark.weights if self.benchmark else 0)
        return pd.Series(self.through.stocks @ active.to_numpy(), active.index)

    @property
    def assumption(self) -> str:
        return (
            f"VaR is the loss over one {period_name(self.risk_model.periods_per_year)} that is "
            f"exceeded {100 * (1 - self.confidence):.3g}% of the time if returns are normal with "
            "mean zero. Real tails are fatter."
        )

    def __repr__(self) -> str:
        names = "annual_volatility tracking_error beta simulated_value_at_risk expected_shortfall"
        figures = {name: getattr(self, name) for name in names.split()}
        shown = [f"{name}={value:.4g}" for name, value in figures.items() if value is not None]
        shown += [f"coverage={self.coverage:.3g}"] * (self.coverage < 1)
        return f"PortfolioRisk({', '.join(shown)})"


def portfolio_risk(
    risk_model: RiskModel,
    weights: Weights,
    benchmark: "Weights | None" = None,
    confidence: float = 0.95,
    horizon: int = 1,
    *,
    factors: "Source | list[Source] | None" = None,
    factors_start: date | str | None = None,
    replay: Dates | list[Dates] | None = None,
    look_through: "Mapping[str, Weights] | None" = None,
    limits: "Document | None" = None,
    scenarios: "Document | None" = None,
) -> PortfolioRisk:
    """Measure a portfolio's risk. Each of the result's `warnings` is a `DataWarning` too.

    Args:
        risk_model: From `fit_risk_model` or `RiskModel.load`.
        weights: Decimals by ticker, or a file of holdings.
        benchmark: The same, or a ticker such as SPY.
        confidence: Of the value at risk and the shortfall.
        horizon: The periods that the simulated value at risk and the shortfall span.
        factors: Returns of factors or indices, for betas to them: a table, a file, or a list.
        factors_start: The first date for those betas. By default about a year back.
        replay: Dates to replay: "2020-03", ("2020-02-20", "2020-03-23"), or a list of such.
        look_through: Funds' holdings, by ticker. Other funds' are estimated from their returns.
        limits: A TOML file of limits, or a dict of the same.
        scenarios: A TOML file of scenarios, or a dict of shocks by title.
    """
    chosen = [] if replay is None else replay if isinstance(replay, list) else [replay]
    risk = assess(
        with_funds(risk_model, look_through),
        weights,
        benchmark,
        confidence,
        horizon,
        factors=series_of(factors),
        factors_start=factors_start,
        replay=chosen,
        limits=limits,
        scenarios=scenarios,
    )
    warn(*risk.findings)
    return risk


def assess(
    risk_model: RiskModel,
    weights: Weights,
    benchmark: "Weights | None" = None,
    confidence: float = 0.95,
    horizon: int = 1,
    *,
    factors: Sequence[Dataset] = (),
    factors_start: date | str | None = None,
    replay: Sequence[Dates] = (),
    limits: "Document | None" = None,
    scenarios: "Document | None" = None,
    lenient: bool = False,
) -> PortfolioRisk:
    """`portfolio_risk`, for callers that show the findings themselves.

    If `lenient`, a slip in `factors` or `replay` is a finding, and costs only that part.
    """
    holdings = positions(checked_model(risk_model), weights)
    check_tails(confidence, horizon, risk_model.periods_per_year)
    measures = measures_of(risk_model, holdings, benchmark)
    against, through = measures.benchmark, measures.through
    differences = measures.held - measures.target
    history = simulate_history(risk_model, holdings.weights)
    active_history = simulate_history(risk_model, pd.Series(differences)) if against else None
    findings = [*book_findings(holdings, against), *model_findings(risk_model)]

    @contextmanager
    def optional(code: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if not lenient:
                raise
            findings.append(Finding(code, " ".join(error.sentences)))

    tails, replayed, named = Tails(), None, None
    if factors:
        with optional("factors failed"):
            books = (history, active_history), float(holdings.weights.sum())
            named, found = named_exposures(risk_model, through, factors, *books, factors_start)
            findings += found
    series = named.factors if named else None
    total = breakdown(risk_model, through, measures.held, series)
    active = breakdown(risk_model, through, differences, series) if against else None
    findings += relevant_findings(risk_model, _sizes(holdings, total, against, active))
    held = risk_model.assets[(measures.held != 0) | (measures.target != 0)]
    findings += named_findings(risk_model, through, held, against)
    if history:
        tails = simulate(history, total.volatility, confidence, horizon)
        findings += [*disagreement(history, total.volatility, "volatility"), *tails.findings]
        tracked = simulate_history(risk_model, against.weights) if against else None
        with optional("replay failed"):
            replayed = replays(history, tracked, replay)
        replayed = replays(history, tracked, ()) if replayed is None else replayed
    else:
        problem = (
            "Simulated VaR, expected shortfall, volatility through time, replays and betas to "
            "factor series are missing. They need the return history."
        )
        findings.append(Finding("no history", problem, *why_no_history(risk_model)))
    if active and active_history:
        findings += disagreement(active_history, active.volatility, "tracking error")
    checked = review(risk_model, holdings, against, limits, scenarios, factors)
    return PortfolioRisk(
        risk_model,
        holdings,
        against,
        through,
        total,
        active,
        *_beta(measures),
        confidence,
        int(horizon),
        tails.value_at_risk,
        tails.expected_shortfall,
        history,
        active_history,
        replayed,
        named,
        checked.limits,
        checked.scenarios,
        in_order([*checked.findings, *findings]),
    )


@dataclass(frozen=True, eq=False)
class Review:
    """`limits` has a row a limit: its `bound`, the `value`, the `headroom`, and if `breached`."""

    limits: pd.DataFrame | None = None
    scenarios: dict[str, Scenario] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()


def review(
    risk_model: RiskModel,
    holdings: Positions,
    benchmark: Positions | None,
    limits: "Document | Limits | None",
    scenarios: "Document | None",
    series: Sequence[Dataset] = (),
) -> Review:
    table, results, findings = None, {}, list[Finding]()
    if stated := read_limits(limits):
        measures = measures_of(risk_model, holdings, benchmark)
        table = measures.headroom(stated, measures.held)
        findings += measures.findings(stated, table)
        if "turnover" in stated.ceilings:
            findings.append(note("limit not checked", "The turnover limit holds for trades only."))
    for name, shocks in ({} if scenarios is None else read_scenarios(scenarios)).items():
        try:
            measures = measures_of(risk_model, holdings, benchmark, shocks)
            results[name] = shocked(measures, shocks, series)
        except InputError as error:
            raise InputError(f"In the scenario {name}:", *error.sentences) from None
        findings += [it for it in results[name].findings if it not in findings]
    return Review(table, results, tuple(findings))


def _sizes(
    holdings: Positions, total: Breakdown, benchmark: Positions | None, active: Breakdown | None
) -> "pd.Series[float]":
    """All that is held. Of a broad benchmark, what weighs much or drives the tracking error."""
    shares = total.tables["stock"]["share"]
    is_direct = holdings.weights[shares.index] != 0
    parts = [holdings.weights, holdings.missing, shares[is_direct | (shares.abs() >= MATERIAL)]]
    if benchmark and active:
        sizes = (benchmark.weights, benchmark.missing, active.tables["stock"]["share"])
        parts += [part[part.abs() >= MATERIAL] for part in sizes]
    held: pd.Series[float] = pd.concat([part[part != 0].abs() for part in parts])
    return held.groupby(level=0).max()


def _forecast(risk_model: RiskModel, weights: "pd.Series[float]") -> float | None:
    if risk_model.record.is_forecast or risk_model.returns is None:
        return None
    if risk_model not in _forecasts:
        try:
            _forecasts[risk_model] = fit(dataset_of(risk_model), Settings("forecast"))
        except InputError:  # The history is too short for one.
            _forecasts[risk_model] = None
    forecast = _forecasts[risk_model]
    through = forecast and through_funds(forecast, weights.index[weights != 0])
    return float(through.volatility(np.asarray(weights))) if through else None


def _beta(measures: Measures) -> tuple[float, str, str]:
    """With a caveat, and what it is against. One wrong price can take over equal weights."""
    beta, through = float(measures.beta.of(measures.held)[0]), measures.through
    if measures.benchmark:
        return beta, "", measures.benchmark.name or "the benchmark"
    assets, caveat = measures.risk_model.assets, ""
    shares, most = (
        measures.beta.rows.toarray()[0] / len(assets),
        min(0.9, max(0.25, 4 / len(assets))),
    )
    if through.market_values is None and shares.max() > most and len(assets) > 2:
        caveat = f"{assets[int(shares.argmax())]} makes {shares.max():.0%} of their risk"
    return beta, caveat, through.market_name
