"""A portfolio's risk as figures, charts and JSON."""

from dataclasses import replace
from typing import Any

import pandas as pd

from lrpd_core.portfolio.breakdown import Breakdown
from lrpd_core.portfolio.exposures import NamedExposures
from lrpd_core.portfolio.risk import PortfolioRisk
from lrpd_core.portfolio.stress import period_name
from lrpd_core.report.bars import bars
from lrpd_core.report.style import BLUE, ORANGE, Chart, new_figure
from lrpd_core.report.tables import Figure, flattened

_MOST_BARS = 14
_ENOUGH_COVERED = 0.95
_JSON_FIGURES = (
    "annual_volatility", "tracking_error", "beta", "value_at_risk", "confidence", "assumption",
    "horizon", "simulated_value_at_risk", "expected_shortfall", "factor_volatility",
    "specific_volatility", "historical_volatility", "historical_tracking_error", "coverage",
)  # fmt: skip


def span_name(risk: PortfolioRisk) -> str:
    return f"{risk.horizon}-{period_name(risk.risk_model.periods_per_year)}"


def headline(risk: PortfolioRisk) -> dict[str, Figure]:
    """The four figures. Each says so if it is that of only part of the holdings."""
    level = f"{span_name(risk)} {100 * risk.confidence:g}%"
    figures = {"Annual volatility": Figure(risk.annual_volatility)}
    if risk.tracking_error is None:
        figures["Beta to equal weights"] = Figure(risk.beta, ".2f", risk.beta_caveat)
    else:
        figures["Tracking error"] = Figure(risk.tracking_error)
    if risk.simulated_value_at_risk is None or risk.expected_shortfall is None:
        figures[f"{level} VaR, if normal"] = Figure(risk.value_at_risk * risk.horizon**0.5)
    else:
        figures[f"{level} VaR"] = Figure(risk.simulated_value_at_risk)
        figures[f"{level} shortfall"] = Figure(risk.expected_shortfall)
    for role, book in (("benchmark", risk.benchmark), ("holdings", risk.holdings)):
        if book and book.coverage < _ENOUGH_COVERED:
            caveat = f"lacks {1 - book.coverage:.0%} of the {role}"
            for name in figures if role == "holdings" else ["Tracking error"]:
                figures[name] = replace(figures[name], caveat=caveat)
    return figures


def details(risk: PortfolioRisk) -> dict[str, Figure]:
    """The figures behind the headline."""
    period = period_name(risk.risk_model.periods_per_year)
    percents = {
        "Factor risk": risk.factor_volatility,
        "Specific risk": risk.specific_volatility,
        "Volatility in the history": risk.historical_volatility,
        "Tracking error in the history": risk.historical_tracking_error,
        f"1-{period} {100 * risk.confidence:g}% VaR, if normal": risk.value_at_risk,
    }
    figures = {name: Figure(value) for name, value in percents.items() if value is not None}
    return figures | ({"Beta to the benchmark": Figure(risk.beta, ".2f")} if risk.benchmark else {})


def explanation(risk: PortfolioRisk) -> str:
    """What the headline figures are a share of, and how to read the tails."""
    text = f"Figures are shares of {risk.holdings.basis}."
    if risk.simulated_value_at_risk is None or risk.expected_shortfall is None:
        return f"{text} {risk.assumption}"
    statement = risk.holdings.statement
    value = statement.total_value if statement else None
    var, shortfall = (
        f" ({value * loss:,.0f})" if value else ""
        for loss in (risk.simulated_value_at_risk, risk.expected_shortfall)
    )
    return (
        f"{text} VaR{var} is the loss exceeded {100 * (1 - risk.confidence):.3g}% of the time, and "
        f"shortfall{shortfall} the mean loss beyond it. Both come from these weights' past "
        "returns, rescaled to the model's volatility."
    )


def main_tables(parts: Breakdown) -> dict[str, pd.DataFrame]:
    """Clusters add little where sectors are known."""
    skipped = "cluster" if "sector" in parts.tables else ""
    return {kind: table for kind, table in parts.tables.items() if kind != skipped}


def contribution_chart(parts: Breakdown, kind: str, of: str = "volatility") -> Chart:
    flat = flattened(parts.tables[kind])
    values = flat["contribution_annual"].set_axis(flat.iloc[:, 0])
    reading = f"The bars add up to the {of} of {parts.volatility:.2%}; a negative one is a hedge."
    figure = bars(values, f"Contribution to annual {of}", ".2%", _MOST_BARS)
    return Chart(f"Contributions by {kind}", reading, figure)


def history_chart(risk: PortfolioRisk) -> Chart | None:
    if risk.past is None or risk.past.through_time().empty:
        return None
    figure = new_figure("", "Annual", height=320, hovermode="x unified", showlegend=True)
    for name, past, modelled, colour in (
        ("Volatility", risk.past, risk.annual_volatility, BLUE),
        ("Tracking error", risk.active_past, risk.tracking_error, ORANGE),
    ):
        if past is not None and len(line := past.through_time()):
            style = {"mode": "lines", "hovertemplate": "%{y:.2%}"}
            figure.add_scatter(
                x=line.index, y=line.to_numpy(), name=name, line_color=colour, **style
            )
            level = {"x": line.index[[0, -1]], "y": [modelled] * 2, "name": f"{name}, the model's"}
            figure.add_scatter(line={"color": colour, "dash": "dash", "width": 1}, **level, **style)
    period = period_name(risk.risk_model.periods_per_year)
    reading = (
        f"Today's weights over each past {risk.past.window} {period}s, against the model's figure."
    )
    figure.update_yaxes(tickformat=".1~%", rangemode="tozero")
    return Chart("Risk through time", reading, figure)


def replay_table(risk: PortfolioRisk) -> tuple[pd.DataFrame, str] | None:
    """The table, and how to read it."""
    if risk.replays is None:
        return None
    reading = "Today's weights, kept constant, on the returns from the first date to the last."
    if risk.replays["estimated"].max() < 5e-4:
        return risk.replays.drop(columns="estimated"), reading
    return risk.replays, f"{reading} Estimated is the weight that the factors stand in for."


def exposure_reading(named: NamedExposures) -> str:
    if named.r_squared is None:
        return named.note
    return (
        f"{named.note} Together the series explain {named.r_squared:.0%} of the portfolio's "
        "variance. A beta within two standard errors of zero may be noise."
    )


def shock_chart(effects: "pd.Series[float]") -> Chart:
    figure = bars(effects[effects != 0], "Effect on the portfolio", ".2%", _MOST_BARS)
    reading = "Every holding moves as the model expects given the shock, and the bars add up."
    return Chart("Effect by holding", reading, figure)


def risk_json(risk: PortfolioRisk) -> dict[str, Any]:
    """Decimals. Volatilities and contributions are annual, and what is unknown is None."""
    result = {name: getattr(risk, name) for name in _JSON_FIGURES} | {
        "contributions": _contributions(risk.total),
        "marginal_risk": risk.marginal_risk.to_dict(),
        "missing": risk.missing.to_dict(),
        "weights_basis": risk.holdings.basis,
        "beta_caveat": risk.beta_caveat,
        "in_sample": bool(risk.in_sample),
        "replays": _records(risk.replays),
        "warnings": [*risk.warnings, *filter(None, [risk.unavailable])],
    }
    if risk.active is not None and risk.benchmark is not None:
        result["active_contributions"] = _contributions(risk.active)
        result["benchmark_missing"] = risk.benchmark.missing.to_dict()
    if named := risk.named_exposures:
        tables = {"betas": _records(named.betas), "resemblance": _records(named.resemblance)}
        result["named_exposures"] = tables | {"r_squared": named.r_squared, "note": named.note}
    return result


def _records(table: pd.DataFrame | None) -> object:
    return None if table is None else table.reset_index().to_dict("records")


def _contributions(parts: Breakdown) -> dict[str, Any]:
    return {kind: table["contribution_annual"].to_dict() for kind, table in parts.tables.items()}
