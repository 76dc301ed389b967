"""A portfolio's risk under a model: the one job that the library, command and dashboard share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from statistics import NormalDist

import numpy as np
import pandas as pd

from lrpd_core.arrays import Returns, whole_number
from lrpd_core.data.dataset import Dataset
from lrpd_core.diagnostics import warn_of_data
from lrpd_core.errors import InputError
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.breakdown import Breakdown, breakdown
from lrpd_core.portfolio.cautions import data_warnings, fit_note, why_no_history
from lrpd_core.portfolio.exposures import (
    NamedExposures,
    named_exposures,
    named_series,
    named_warnings,
)
from lrpd_core.portfolio.history import Past, disagreement, replay
from lrpd_core.portfolio.positions import Positions, Weights, checked_model, positions
from lrpd_core.portfolio.stress import Dates, period_name, replays
from lrpd_core.portfolio.tails import Tails, simulate

_MATERIAL = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioRisk:
    """Figures are decimals, named as the keys of `lrpd risk --json`. Losses are positive.

    `active` is the risk of holdings less benchmark. What needs the history is None without it,
    and `unavailable` says so. `warnings` bear on the figures, and `notes` explain them.
    """

    risk_model: RiskModel
    holdings: Positions
    benchmark: Positions | None
    total: Breakdown
    active: Breakdown | None
    beta: float
    beta_caveat: str
    confidence: float
    horizon: int
    simulated_value_at_risk: float | None
    expected_shortfall: float | None
    past: Past | None
    active_past: Past | None
    warnings: tuple[str, ...]
    unavailable: str
    replays: pd.DataFrame | None = None
    named_exposures: NamedExposures | None = None

    @property
    def annual_volatility(self) -> float:
        return self.total.volatility

    @property
    def tracking_error(self) -> float | None:
        return self.active.volatility if self.active else None

    @property
    def factor_volatility(self) -> float:
        return self.total.factor_volatility

    @property
    def specific_volatility(self) -> float:
        return self.total.specific_volatility

    @property
    def value_at_risk(self) -> float:
        """Over one period, whatever the horizon, if returns are normal with mean zero."""
        one_period = self.annual_volatility / float(self.risk_model.periods_per_year**0.5)
        return NormalDist().inv_cdf(self.confidence) * one_period

    @property
    def historical_volatility(self) -> float | None:
        return self.past.volatility if self.past else None

    @property
    def historical_tracking_error(self) -> float | None:
        return self.active_past.volatility if self.active_past else None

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
        """A sentence, if the model is no forecast."""
        return fit_note(self.risk_model)

    @property
    def active_weights(self) -> "pd.Series[float]":
        return self.holdings.weights - (0 if self.benchmark is None else self.benchmark.weights)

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
    factors: "Returns | PathLike[str] | None" = None,
    replay: Dates | list[Dates] | None = None,
) -> PortfolioRisk:
    """The risk of decimal weights by ticker. Each of its `warnings` is a `DataWarning` too.

    horizon: the periods that the simulated value at risk and the shortfall span.
    factors: named factor or index returns, as a table or a file, for betas to them.
    replay: dates to replay beside the worst: "2020-03", ("2020-02-20", "2020-03-23"), or a list.
    """
    chosen = [] if replay is None else replay if isinstance(replay, list) else [replay]
    risk = with_replays(assess(risk_model, weights, benchmark, confidence, horizon), chosen)
    risk = risk if factors is None else with_named(risk, named_series(factors))
    for warning in filter(None, [*risk.warnings, risk.unavailable]):
        warn_of_data(warning)
    return risk


def assess(
    risk_model: RiskModel,
    weights: Weights,
    benchmark: "Weights | None" = None,
    confidence: float = 0.95,
    horizon: int = 1,
) -> PortfolioRisk:
    """The figures of `portfolio_risk`, for callers that show the warnings themselves."""
    checked_model(risk_model)
    if not (isinstance(confidence, Real) and 0.5 < confidence < 1):
        raise InputError(f"The confidence must lie between 0.5 and 1, as 0.95; got {confidence}.")
    longest = max(round(risk_model.periods_per_year), 1)
    whole_number(horizon, "The horizon", 1, longest, ", the periods in a year")
    holdings = positions(risk_model, weights)
    against = None if benchmark is None else positions(risk_model, benchmark, "benchmark")
    total, past = breakdown(risk_model, holdings.weights), replay(risk_model, holdings.weights)
    active = active_past = None
    if against:
        active = breakdown(risk_model, holdings.weights - against.weights)
        active_past = replay(risk_model, holdings.weights - against.weights)

    books = [holdings, *filter(None, [against])]
    warnings = [warning for book in books for warning in book.warnings]
    warnings += data_warnings(risk_model, _names_that_matter(holdings, against, active))
    tails = Tails(None, None)
    if past:
        tails = simulate(past, total.volatility, confidence, horizon)
        warnings += filter(
            None, [disagreement(past, total.volatility, "volatility"), tails.warning]
        )
    if active and active_past:
        warnings += filter(None, [disagreement(active_past, active.volatility, "tracking error")])
    return PortfolioRisk(
        risk_model,
        holdings,
        against,
        total,
        active,
        *_beta(risk_model, holdings, against),
        confidence,
        int(horizon),
        tails.value_at_risk,
        tails.expected_shortfall,
        past,
        active_past,
        tuple(warnings),
        "" if past else _without_history(risk_model),
    )


def with_replays(risk: PortfolioRisk, chosen: Sequence[Dates]) -> PortfolioRisk:
    """Add the worst stretches of the history, after any that were chosen."""
    if risk.past is None:
        return risk
    tracked = replay(risk.risk_model, risk.benchmark.weights) if risk.benchmark else None
    return replace(risk, replays=replays(risk.past, tracked, chosen))


def with_named(risk: PortfolioRisk, named: Dataset) -> PortfolioRisk:
    """Add the exposures to named factors or indices."""
    returns, net = named.returns_for("A regression"), float(risk.holdings.weights.sum())
    exposures = named_exposures(risk.risk_model, returns, risk.past, risk.active_past, net)
    warnings = (*risk.warnings, *named_warnings(named))
    return replace(risk, named_exposures=exposures, warnings=warnings)


def _names_that_matter(
    holdings: Positions, benchmark: Positions | None, active: Breakdown | None
) -> pd.Index:
    """All that is held. Of a broad benchmark, what weighs much or drives the tracking error."""
    names = [part[part != 0] for part in (holdings.weights, holdings.missing)]
    if benchmark and active:
        sizes = (benchmark.weights, benchmark.missing, active.tables["stock"]["share"])
        names += [part[part.abs() >= _MATERIAL] for part in sizes]
    return pd.concat(names).index


def _beta(
    risk_model: RiskModel, holdings: Positions, benchmark: Positions | None
) -> tuple[float, str]:
    """To the benchmark, or else to equal weights, which one wrong price anywhere can take over."""
    size = len(holdings.weights)
    market = np.full(size, 1 / size) if benchmark is None else benchmark.weights.to_numpy()
    covariances = risk_model.model @ market
    variance = float(market @ covariances) or np.inf
    shares, caveat = market * covariances / variance, ""
    if benchmark is None and shares.max() > min(0.9, max(0.25, 4 / size)) and size > 2:
        caveat = f"{risk_model.assets[int(shares.argmax())]} makes {shares.max():.0%} of their risk"
    return float(holdings.weights.to_numpy() @ covariances) / variance, caveat


def _without_history(risk_model: RiskModel) -> str:
    return (
        "Simulated VaR, expected shortfall, volatility through time, replays and betas to named "
        f"series are missing. They need the return history, and {why_no_history(risk_model)}."
    )
