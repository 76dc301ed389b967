"""Charts of a backtest."""

from typing import Any

import pandas as pd

from lrpd_core.evaluation.backtest import BASELINE, Backtest
from lrpd_core.evaluation.backtest.statistics import good_sign
from lrpd_core.report.backtest_verdict import MEASURES as MEASURES
from lrpd_core.report.backtest_verdict import best_rival
from lrpd_core.report.backtest_verdict import verdict as verdict
from lrpd_core.report.style import BLUE, GREY, METHOD_COLOURS, Chart, new_figure, plain, plain_all
from lrpd_core.report.tables import heading, number_format

_OURS = (BASELINE, "Alt", "Clustered blocks")
# Portfolio: (how its columns in `windows` end, the measure that picks the rival, what is drawn).
PORTFOLIOS = {
    "Long books": ("_long", "qlike_long", "A typical random long book"),
    "Active books": ("_active", "qlike_active", "A typical random long book less equal weights"),
    "Single assets": ("_asset", "qlike_asset", "A typical asset"),
    "Minimum variance": ("", None, f"{BASELINE}'s own portfolio, with short sales"),
}
_SHADE = "rgba(140, 140, 140, 0.25)"
_LEAST_PERIODS_A_POINT = 6  # The volatility of fewer is mostly noise.


def forecast_chart(result: Backtest, portfolio: str) -> Chart:
    ending, measure, subject = PORTFOLIOS[portfolio]
    ours = result.windows.loc[BASELINE]
    forecasts = result.windows[f"forecast_volatility{ending}"]
    lines = {"Realised": ours[f"realised_volatility{ending}"], BASELINE: forecasts[BASELINE]}
    if measure is None:
        lines[f"{BASELINE}, corrected"] = ours["shown_volatility"]
    elif rival := best_rival(result, measure):
        lines[f"{rival}, the best other"] = forecasts[rival]
    span = -(-_LEAST_PERIODS_A_POINT // result.hold)
    looks: tuple[dict[str, Any], ...] = (
        {"line": {"color": GREY, "width": 1}, "fill": "tozeroy", "fillcolor": _SHADE},
        {"line": {"color": METHOD_COLOURS[BASELINE], "width": 2.5}},
        {"line": {"color": BLUE, "width": 1.5, "dash": "dot"}},
    )
    figure = new_figure("", "Annual volatility", height=280, hovermode="x unified")
    for (name, line), look in zip(lines.items(), looks, strict=False):
        points = (line**2).rolling(span).mean().iloc[span - 1 :] ** 0.5
        _add_line(figure, name, points, ".1%", **look)
    reading = f"{subject}: the risk forecast on each date, and what followed"
    reading += f", both averaged over the last {span} dates." if span > 1 else "."
    reading += " Where the grey rises above a line, that forecast was too low."
    title = f"Forecast against realised volatility: {portfolio.lower()}"
    return Chart(title, reading, figure.update_yaxes(tickformat=".1~%"))


def _add_line(figure: Any, name: Any, values: pd.Series, digits: str, **look: Any) -> None:
    look |= {"mode": "lines", "hovertemplate": f"%{{y:{digits}}}"}
    figure.add_scatter(x=values.index, y=values.to_numpy(), name=plain(name), **look)


def difference_chart(result: Backtest, measure: str) -> Chart:
    title, axis, digits = MEASURES[measure][0], heading(measure), f"+{number_format(measure)}"
    winning_side = "right" if good_sign(measure) > 0 else "left"
    rows = result.differences[result.differences.index.get_level_values("measure") == measure]
    names = rows.index.get_level_values("estimator")
    figure = new_figure(f"{axis}, less {BASELINE}'s", height=110 + 28 * len(rows), margin_t=10)
    for name, (_, row) in zip(names, rows.iterrows(), strict=True):
        figure.add_scatter(
            x=[row["difference"]],
            y=plain_all([f"{name}: {row['verdict']}"]),
            error_x={"array": [row["high"] - row["difference"]], "width": 0, "thickness": 2.5},
            mode="markers",
            marker={"color": METHOD_COLOURS.get(name, GREY), "size": 9},
            hovertemplate=f"%{{x:{digits}}} ({row['low']:{digits}} to "
            f"{row['high']:{digits}})<extra></extra>",
        )
    figure.add_vline(0, line_color=METHOD_COLOURS[BASELINE], opacity=1)
    figure.update_xaxes(tickformat=digits, showgrid=True).update_yaxes(autorange="reversed")
    reading = (
        f"A 95% interval wholly {winning_side} of the line beats {BASELINE}; "
        "one that crosses it may be noise."
    )
    return Chart(f"{title}, against {BASELINE}", reading, figure.update_layout(showlegend=False))


def history_chart(result: Backtest, view: str) -> Chart:
    table, axis, digits, reading = histories(result)[view]
    table = table.dropna(how="all")
    figure = new_figure("", axis, height=380, hovermode="x unified")
    for name in table:
        look = {
            "color": METHOD_COLOURS.get(str(name), GREY),
            "width": 2.5 if name == BASELINE else 1.5,
            "dash": None if name in _OURS else "dot",
        }
        _add_line(figure, name, table[name], digits, line=look)
    return Chart(view, reading, figure.update_yaxes(tickformat=digits))


def histories(result: Backtest) -> dict[str, tuple[pd.DataFrame, str, str, str]]:
    """For each view: a column an estimator, the axis title, its format, and how to read it."""
    year, likelihoods = result.periods_per_year, result.log_likelihoods
    span = max(min(round(year), len(result.returns) // 4), 3)
    windows = result.windows.unstack("estimator")
    bias = (windows["realised_volatility"] / windows["shown_volatility"]) ** 2
    n_windows = max(span // result.hold, 1)
    order = result.returns.columns
    return {
        "Realised volatility": (
            result.returns.rolling(span).std() * year**0.5, "Annual volatility", ".1~%",
            f"Each minimum-variance portfolio over the last {span} periods; lower is better.",
        ),
        "Likelihood gained": (
            likelihoods.sub(likelihoods[BASELINE], axis=0).cumsum(),
            f"Cumulative log-likelihood, less {BASELINE}'s", ".1~f",
            f"A rising line is beating {BASELINE}, and a falling one is losing to it.",
        ),
        "Bias": (
            pd.DataFrame(bias.rolling(n_windows).mean() ** 0.5)[order],
            "Realised / shown volatility", ".2~f",
            f"Over the last {n_windows} windows; above 1, the corrected risk was still too low.",
        ),
        "Leverage": (
            pd.DataFrame(windows["leverage"])[order], "Longs plus shorts", ".0%",
            "100% is long-only, and more means short positions.",
        ),
        "Turnover": (
            pd.DataFrame(windows["turnover"])[order], "Traded a rebalancing", ".0%",
            "Buys plus sells, as a share of the portfolio's value; lower is cheaper.",
        ),
    }  # fmt: skip
