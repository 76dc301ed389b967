"""Charts of one factor and of one stock."""

import pandas as pd

from lrpd_core.model.factors import DRAWN
from lrpd_core.report.bars import bars
from lrpd_core.report.style import BLUE, Chart, new_figure


def exposure_chart(exposure: "pd.Series[float]") -> Chart:
    ordered = exposure.sort_values(ascending=False)
    if len(ordered) > 2 * DRAWN + 4:
        ordered = pd.concat([ordered.head(DRAWN), ordered.tail(DRAWN)])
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
        reading = (
            "This stock shares no block, so has no cluster risk; Clustered blocks estimates it."
        )
    return Chart("Where its variance comes from", reading, bars(shares, "Share of variance", ".1%"))
