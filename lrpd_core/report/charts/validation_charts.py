"""Charts of how models do on periods that they have not seen."""

from collections.abc import Iterator

import pandas as pd

from lrpd_core.evaluation.rank_choice import Recommendation
from lrpd_core.report.style import BLUE, METHOD_COLOURS, Chart, marked, new_figure


def rank_charts(advice: Recommendation) -> Iterator[Chart]:
    for column, title, axis, digits, reading in (
        ("error", "Held-out error", "Relative error", ".1%",
         "Where Alt's line stops falling, further factors only fit noise."),
        ("log_likelihood", "Held-out likelihood", "Per asset and period", ".3f",
         "Higher is better; unlike the error, it weighs calm directions as much as volatile ones."),
    ):  # fmt: skip
        # Rank 0 is far from the rest, and would flatten the part worth reading.
        curve = advice.curve[column].iloc[1 if advice.rank > 0 else 0 :]
        mark = marked(
            advice.rank, f"Recommended: {advice.rank}", advice.rank > 0.8 * curve.index[-1]
        )
        figure = new_figure("Rank (number of factors)", axis, 300, **mark)
        figure.add_scatter(
            x=curve.index,
            y=curve.to_numpy(),
            mode="lines+markers",
            line_color=METHOD_COLOURS["Alt"],
            hovertemplate=f"Rank %{{x}}: %{{y:{digits}}}<extra></extra>",
        )
        yield Chart(title, reading, figure.update_yaxes(tickformat=digits))


def held_out_chart(grid: pd.DataFrame, n_assets: int) -> Chart:
    table = grid["log_likelihood"].unstack("rank")
    figure = new_figure("Rank (number of factors)", "Clusters", height=110 + 34 * len(table))
    figure.add_heatmap(
        z=table.to_numpy(),
        x=table.columns.astype(str),
        y=["No blocks" if count == n_assets else str(count) for count in table.index],
        zmin=float(grid["log_likelihood"].quantile(0.25)),
        zmax=float(grid["log_likelihood"].max()),
        colorscale=[[0, "#F0F5F9"], [1, BLUE]],
        showscale=False,
        texttemplate="%{z:.3f}",
        xgap=2,
        ygap=2,
        hovertemplate="Rank %{x}, clusters: %{y}<br>%{z:.4f}<extra></extra>",
    )
    figure.update_xaxes(type="category", showgrid=False, ticks="")
    figure.update_yaxes(type="category", showgrid=False, ticks="")
    reading = "Darker is a higher held-out log-likelihood; a few large blocks often lose to none."
    return Chart("Rank against clusters, held out", reading, figure)
