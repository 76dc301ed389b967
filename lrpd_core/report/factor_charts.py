"""Charts of one factor and of one stock."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from lrpd_core.report.style import BLUE, VERMILION, Chart, new_figure, plain_all

_STOCKS_A_SIDE = 8


def bars(values: "pd.Series[float]", axis_title: str, digits: str) -> go.Figure:
    """Horizontal bars in the order given, coloured by sign. `digits` is a d3 format."""
    figure = new_figure(axis_title, height=max(200, 80 + 20 * len(values)))
    positions = np.arange(len(values))
    figure.add_bar(
        x=values.to_numpy(),
        y=positions,
        text=plain_all(values.index),
        textposition="none",
        orientation="h",
        marker_color=np.where(values >= 0, BLUE, VERMILION),
        hovertemplate=f"%{{text}}: %{{x:{digits}}}<extra></extra>",
    )
    labels = [text if len(text) <= 44 else text[:43] + "…" for text in map(str, values.index)]
    figure.update_yaxes(
        tickvals=positions, ticktext=plain_all(labels), autorange="reversed", showgrid=False
    )
    figure.update_yaxes(zeroline=False)
    percent = ".1~%" if digits.endswith("%") else None
    return figure.update_xaxes(tickformat=percent, showgrid=True).update_layout(margin_t=10)


def largest(values: "pd.Series[float]", count: int) -> "pd.Series[float]":
    """The largest in size, falling, and the rest as one so that the bars still add up."""
    if len(values) <= count + 1:
        return values.sort_values(ascending=False)
    kept = values.abs().nlargest(count).index
    rest = values.drop(kept)
    others = pd.Series({f"{len(rest):,} others": rest.sum()})
    return pd.concat([values[kept].sort_values(ascending=False), others])


def exposure_chart(exposure: "pd.Series[float]") -> Chart:
    ordered = exposure.sort_values(ascending=False)
    if len(ordered) > 2 * _STOCKS_A_SIDE + 4:
        ordered = pd.concat([ordered.head(_STOCKS_A_SIDE), ordered.tail(_STOCKS_A_SIDE)])
    reading = "A stock with exposure 2 gains 2% when the factor gains 1%."
    return Chart("Highest and lowest exposures", reading, bars(ordered, "Exposure", ".2f"))


def profile_chart(profile: "pd.Series[float]", of_sectors: bool) -> Chart:
    group = "sector" if of_sectors else "cluster"
    shown = profile[profile.abs().nlargest(20).index].sort_values(ascending=False)
    reading = f"Long bars on opposite sides mark the {group}s that this factor pulls apart."
    return Chart(f"Profile by {group}", reading, bars(shown, "Mean exposure", ".2f"))


def cumulative_chart(cumulative: "pd.Series[float]") -> Chart:
    figure = new_figure("", "Cumulative return", height=260, margin_t=10)
    figure.add_scatter(
        x=cumulative.index,
        y=cumulative.to_numpy(),
        line_color=BLUE,
        hovertemplate="%{x|%Y-%m-%d}: %{y:.1%}<extra></extra>",
    )
    reading = (
        "The in-sample return of a portfolio with exposure 1 to this factor and 0 to the rest."
    )
    return Chart("Cumulative return", reading, figure.update_yaxes(tickformat=".0%"))


def stock_chart(shares: "pd.Series[float]") -> Chart:
    reading = "Cluster is what the other stocks in its block explain after the factors."
    if shares["Cluster"] == 0:
        reading = "Cluster risk is zero because this stock shares no block with another."
    return Chart("Where its variance comes from", reading, bars(shares, "Share of variance", ".1%"))
