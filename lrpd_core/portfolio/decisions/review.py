"""One portfolio against scenarios and limits: the library's calls, and the report's part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lrpd_core.data.dataset import Dataset
from lrpd_core.diagnostics import Finding, note, warn
from lrpd_core.errors import InputError
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.decisions.limits import measures_of
from lrpd_core.portfolio.decisions.scenarios import (
    ACTIVE,
    PORTFOLIO,
    Scenario,
    read_scenarios,
    shocked,
)
from lrpd_core.portfolio.decisions.stated_limits import Limits, read_limits
from lrpd_core.portfolio.decisions.typed import Document, decimal
from lrpd_core.portfolio.exposures import series_of
from lrpd_core.portfolio.findings import book_findings
from lrpd_core.portfolio.positions import Positions, Weights, checked_model, positions, with_funds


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
            results[name] = shocked(
                measures_of(risk_model, holdings, benchmark, shocks), shocks, series
            )
        except InputError as error:
            raise InputError(f"In the scenario {name}:", *error.sentences) from None
        findings += [it for it in results[name].findings if it not in findings]
    return Review(table, results, tuple(findings))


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
