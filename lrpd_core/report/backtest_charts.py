"""Charts of a backtest."""

import pandas as pd

from lrpd_core.report.style import GREY, METHOD_COLOURS, Chart, new_figure, plain, plain_all
from lrpd_core.risk.backtest import BASELINE, Backtest

# Measure: (title, axis, d3 format, which side wins).
_MEASURES = {
    "volatility": ("Volatility", "Annual volatility", "+.2~%", "left"),
    "log_likelihood": ("Likelihood", "Log-likelihood", "+.3~f", "right"),
}
_OURS = (BASELINE, "Alt", "Clustered blocks")


def difference_chart(result: Backtest, measure: str) -> Chart:
    title, axis, digits, winning_side = _MEASURES[measure]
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
            hovertemplate=f"%{{x:{digits}}} ({row['low']:{digits.replace('~', '')}} to "
            f"{row['high']:{digits.replace('~', '')}})<extra></extra>",
        )
    figure.add_vline(0, line_color=METHOD_COLOURS[BASELINE], opacity=1)
    figure.update_xaxes(tickformat=digits, showgrid=True).update_yaxes(autorange="reversed")
    reading = (
        f"A 95% interval wholly {winning_side} of the line beats {BASELINE}; "
        "one that crosses it may be noise."
    )
    return Chart(f"{title} against {BASELINE}", reading, figure.update_layout(showlegend=False))


def history_chart(result: Backtest, view: str) -> Chart:
    table, axis, digits, reading = histories(result)[view]
    table = table.dropna(how="all")
    figure = new_figure("", axis, height=380, hovermode="x unified")
    for name in table:
        figure.add_scatter(
            x=table.index,
            y=table[name].to_numpy(),
            name=plain(name),
            mode="lines",
            line={
                "color": METHOD_COLOURS.get(str(name), GREY),
                "width": 2.5 if name == BASELINE else 1.5,
                "dash": None if name in _OURS else "dot",
            },
            hovertemplate=f"%{{y:{digits}}}",
        )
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
