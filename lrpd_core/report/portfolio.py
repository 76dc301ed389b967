"""A portfolio's risk as the sections of a report, and as JSON."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from lrpd_core.diagnostics import unsilenced
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.breakdown import Breakdown
from lrpd_core.portfolio.risk import PortfolioRisk
from lrpd_core.portfolio.stress import period_name
from lrpd_core.report.bars import parts_chart
from lrpd_core.report.lines import rolling_chart
from lrpd_core.report.named import families, funds, looked_through, named_risk, statistical_risk
from lrpd_core.report.review import limit_parts, limits_json, scenario_json, scenario_parts
from lrpd_core.report.sections import Figures, Medium, Part, Section, Table, Wording, findings_json
from lrpd_core.report.tables import Figure, largest_first, records

_ENOUGH_COVERED = 0.95
_JSON_FIGURES = (
    "annual_volatility", "tracking_error", "beta", "value_at_risk", "confidence", "assumption",
    "horizon", "simulated_value_at_risk", "expected_shortfall", "factor_volatility",
    "specific_volatility", "historical_volatility", "historical_tracking_error", "coverage",
    "forecast_volatility", "forecast_tracking_error", "beta_against",
)  # fmt: skip


def summary(risk: PortfolioRisk) -> Iterator[Part]:
    yield Figures(headline(risk))
    yield explanation(risk)
    yield from (it for it in unsilenced(risk.findings) if it.kind != "factors left out")
    yield Figures(details(risk), leading=False)


def _sources(risk: PortfolioRisk) -> Iterator[Part]:
    books = {"Holdings": risk.holdings, "Benchmark": risk.benchmark}
    files = (f"{role}: {it.statement.source}." for role, it in books.items() if it and it.statement)
    yield " ".join([*files, f"Model: {risk.risk_model.provenance}"])


def _contributions(kind: str, is_active: bool, risk: PortfolioRisk) -> Iterator[Part]:
    parts, measure = (risk.active, "tracking error") if is_active else (risk.total, "volatility")
    if parts and len(parts.tables.get(kind, ())):
        rows = largest_first(parts.tables[kind], "share")
        rows = rows.rename(columns={"weight": "active_weight"}) if is_active else rows
        rows = rows.rename({fund: f"{fund} (residual)" for fund in risk.through.funds})
        chart = partial(
            parts_chart, rows, "contribution_annual", f"Contribution to annual {measure}"
        )
        yield f"The {measure} by {'statistical factor' if kind == 'factor' else kind}."
        yield Table(rows, f"contributions_by_{kind}", chart=chart)


def _history(risk: PortfolioRisk) -> Iterator[Part]:
    books = {"volatility": risk.history, "tracking_error": risk.active_history}
    lines = pd.DataFrame({name: it.through_time() for name, it in books.items() if it})
    if risk.history and len(lines):
        span = f"{risk.history.window} {period_name(risk.risk_model.periods_per_year)}s"
        yield f"Today's weights over each past {span}, against the model's figure."
        chart = partial(rolling_chart, lines, (risk.annual_volatility, risk.tracking_error))
        yield Table(lines.rename_axis("date"), "risk_through_time", 0, chart)


def _replays(risk: PortfolioRisk) -> Iterator[Part]:
    if (rows := risk.replays) is not None:
        reading = "Today's weights, kept constant, on the returns from the first date to the last."
        if rows["estimated"].max() < 5e-4:
            rows = rows.drop(columns="estimated")
        else:
            reading += " Holdings that had no prices then are estimated by the model."
        yield from (reading, Table(rows, "replays", None))


def _named_exposures(risk: PortfolioRisk) -> Iterator[Part]:
    if named := risk.named_exposures:
        yield named.note
        if named.betas is not None:
            yield Table(named.betas, "betas", None)
            yield (
                f"Together the series explain {named.r_squared:.0%} of the portfolio's variance. "
                "A beta within two standard errors of zero may be noise."
            )


def _resemblance(risk: PortfolioRisk) -> Iterator[Part]:
    if named := risk.named_exposures:
        yield Table(named.resemblance, "resemblance")


def _as_read(role: str, risk: PortfolioRisk) -> Iterator[Part]:
    book = risk.holdings if role == "holdings" else risk.benchmark
    if book and book.statement:
        yield from (" ".join(book.notes), Table(book.statement.rows, f"{role}_as_read"))
    elif book and len(book.missing):
        yield "These are not in the model."
        yield Table(book.missing.rename_axis("asset").to_frame("weight"), f"missing_{role}")


def _by(kind: str, reach: Medium, active_reach: Medium) -> dict[str, Section[PortfolioRisk]]:
    parts = named_risk if kind in ("named factor", "series") else _contributions
    return {
        f"risk by {kind}": Section(f"Risk by {kind}", partial(parts, kind, False), reach),
        f"active risk by {kind}": Section(
            f"Active risk by {kind}", partial(parts, kind, True), active_reach
        ),
    }


# To add a section, write a function like those above and list it here.
RISK_SECTIONS: dict[str, Section[PortfolioRisk]] = {
    "summary": Section("Portfolio risk", summary),
    "limits": Section("Limits", lambda risk: limit_parts(risk.limits)),
    "families": Section("Risk by family", families, Medium.PAGE),
    **_by("named factor", Medium.TERMINAL, Medium.TERMINAL),
    "scenarios": Section("Scenarios", lambda risk: scenario_parts(risk.scenarios)),
    **_by("stock", Medium.TERMINAL, Medium.TERMINAL),
    **_by("sector", Medium.TERMINAL, Medium.PAGE),
    "funds": Section("Funds", funds),
    "statistical": Section("Statistical risk by stock", statistical_risk, Medium.PAGE),
    "history": Section("Today's weights in the past", _history, Medium.PAGE),
    "replays": Section("Worst periods", _replays),
    **_by("series", Medium.TERMINAL, Medium.TERMINAL),
    "factors": Section("Betas to your series", _named_exposures),
    **_by("factor", Medium.PAGE, Medium.PAGE),
    **_by("cluster", Medium.WORKBOOK, Medium.WORKBOOK),
    "resemblance": Section("What factors resemble", _resemblance, Medium.PAGE),
    "holdings": Section("Holdings as read", partial(_as_read, "holdings"), Medium.PAGE),
    "benchmark": Section("Benchmark as read", partial(_as_read, "benchmark"), Medium.PAGE),
    "model": Section("Sources", _sources),
}


def headline(risk: PortfolioRisk) -> dict[str, Figure]:
    """Each figure says so if it is in sample, or that of only part of the holdings."""
    period = period_name(risk.risk_model.periods_per_year)
    level = f"{risk.horizon}-{period} {100 * risk.confidence:g}%"
    figures = {"Annual volatility": Figure(risk.annual_volatility)}
    if risk.tracking_error is None:
        figures[f"Beta to {risk.beta_against}"] = Figure(risk.beta, ".2f", risk.beta_caveat)
    else:
        figures["Tracking error"] = Figure(risk.tracking_error)
    if risk.simulated_value_at_risk is None or risk.expected_shortfall is None:
        normal, weights = risk.value_at_risk * risk.horizon**0.5, risk.holdings.weights
        at_stake = weights.sum() if weights.min() >= 0 else normal
        figures[f"{level} VaR, if normal"] = Figure(min(normal, at_stake))
    else:
        figures[f"{level} VaR"] = Figure(risk.simulated_value_at_risk)
        figures[f"{level} shortfall"] = Figure(risk.expected_shortfall)
    forecasts = {
        "Annual volatility": risk.forecast_volatility,
        "Tracking error": risk.forecast_tracking_error,
    }
    for name, figure in figures.items():
        caveats = [in_sample_label(risk.risk_model), figure.caveat]
        if forecast := forecasts.get(name):
            caveats[0] += f", forecast {forecast:.2%}"
        tracked = risk.benchmark if name == "Tracking error" else None
        for role, book in (("holdings", risk.holdings), ("benchmark", tracked)):
            if book and book.coverage < _ENOUGH_COVERED:
                caveats.append(f"lacks {1 - book.coverage:.0%} of the {role}")
        figures[name] = replace(figure, caveat="; ".join(filter(None, caveats)))
    return figures


def in_sample_label(risk_model: RiskModel) -> str:
    return "in sample" if risk_model.method and not risk_model.record.is_forecast else ""


def details(risk: PortfolioRisk) -> dict[str, Figure]:
    """The figures behind the headline. Those of the history name their period."""
    period = period_name(risk.risk_model.periods_per_year)
    figures = {
        "Volatility of shared factors alone": Figure(risk.factor_volatility),
        "Volatility of specific risk alone": Figure(risk.specific_volatility),
        f"1-{period} {100 * risk.confidence:g}% VaR, if normal": Figure(risk.value_at_risk),
    }
    if risk.benchmark:
        kind = "forecast" if risk.risk_model.record.is_forecast else "the model's"
        figures[f"Beta to {risk.beta_against}, {kind}"] = Figure(risk.beta, ".2f")
    for name, past in (("Volatility", risk.history), ("Tracking error", risk.active_history)):
        if past and past.volatility is not None:
            first, last = past.reliable.index[[0, -1]]
            figures[f"{name}, {first:%b %Y} to {last:%b %Y}"] = Figure(past.volatility)
    return figures


def explanation(risk: PortfolioRisk) -> str:
    """What the headline figures are a share of, and how to read the tails."""
    text, record = f"Figures are shares of {risk.holdings.basis}.", risk.risk_model.record
    if (known := risk.risk_model.descriptors).base:
        text += f" Returns are in {known.base}, {'hedged' if known.hedged else 'unhedged'}."
    if record.data.end:
        span = (
            "forecast the month after" if record.is_forecast else f"describe {record.data.start} to"
        )
        text += f" They {span} {record.data.end}."
    if risk.simulated_value_at_risk is None or risk.expected_shortfall is None:
        return f"{text} {risk.assumption}"
    statement = risk.holdings.statement
    value = statement.total_value if statement else None
    var, shortfall = (
        f" ({value * loss:,.0f})" if value else ""
        for loss in (risk.simulated_value_at_risk, risk.expected_shortfall)
    )
    text += (
        f" VaR{var} is the loss exceeded {100 * (1 - risk.confidence):.3g}% of the time, and "
        f"shortfall{shortfall} the mean loss beyond it. Both come from these weights' past "
        "returns, rescaled to the model's volatility."
    )
    return text + " The positions are bought and held, not rebalanced." * (risk.horizon > 1)


def risk_json(risk: PortfolioRisk, word: Wording) -> dict[str, Any]:
    """Decimals. Volatilities and contributions are annual, and what is unknown is None."""
    result = {name: getattr(risk, name) for name in _JSON_FIGURES} | {
        "contributions": _shares(risk.total),
        "factor_risk": records(risk.factor_risk),
        "active_factor_risk": records(risk.active_factor_risk),
        "funds": records(risk.through.table),
        "looked_through": records(looked_through(risk)) if len(risk.through.funds) else None,
        "marginal_risk": risk.marginal_risk.to_dict(),
        "missing": risk.missing.to_dict(),
        "weights_basis": risk.holdings.basis,
        "beta_caveat": risk.beta_caveat,
        "in_sample": bool(risk.in_sample),
        "replays": records(risk.replays),
        "limits": limits_json(risk.limits),
        "scenarios": {name: scenario_json(it) for name, it in risk.scenarios.items()},
        **findings_json(risk.findings, word),
    }
    if risk.active is not None and risk.benchmark is not None:
        result["active_contributions"] = _shares(risk.active)
        result["benchmark_missing"] = risk.benchmark.missing.to_dict()
    if named := risk.named_exposures:
        tables = {"betas": records(named.betas), "resemblance": records(named.resemblance)}
        result["named_exposures"] = {
            name: it for name, it in (vars(named) | tables).items() if name != "factors"
        }
    return result


def _shares(parts: Breakdown) -> dict[str, Any]:
    return {kind: table["contribution_annual"].to_dict() for kind, table in parts.tables.items()}
