"""Horizontal bars, one a stock, sector or factor."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from lrpd_core.report.style import BLUE, GREY, VERMILION, Chart, new_figure, plain, plain_all
from lrpd_core.report.tables import flattened

_LONGEST_LABEL = 56
_MOST_PARTS = 10


def parts_chart(table: pd.DataFrame, column: str, axis_title: str, title: str = "") -> Chart:
    """The largest parts of a whole."""
    flat = flattened(table[table[column] != 0])
    figure = bars(flat[column].set_axis(flat.iloc[:, 0]), axis_title, ".2%", _MOST_PARTS)
    figure.update_layout(meta=plain(title))  # A page can't show two charts that are the same.
    return Chart(title, f"The bars add up to {flat[column].sum():.2%}.", figure)


def bars(
    values: "pd.Series[float]", axis_title: str, digits: str, most: int | None = None
) -> go.Figure:
    """In the order given, or the `most` largest in size and then the rest as one grey bar.

    `digits` is a d3 format.
    """
    rest = values.iloc[:0]
    if most is not None:
        values = values.sort_values(key=abs, ascending=False)
        if len(values) > most + 1:
            values, rest = values.iloc[:most], values.iloc[most:]
    names, lengths = list(map(str, values.index)), values.tolist()
    colours = [BLUE if length >= 0 else VERMILION for length in lengths]
    if len(rest):
        names, lengths = [*names, f"{len(rest):,} others"], [*lengths, rest.sum()]
        colours.append(GREY)

    figure = new_figure(axis_title, height=max(200, 80 + 20 * len(names)), margin_t=10)
    positions = np.arange(len(names))
    figure.add_bar(
        x=lengths,
        y=positions,
        text=plain_all(names),
        textposition="none",
        orientation="h",
        marker_color=colours,
        hovertemplate=f"%{{text}}: %{{x:{digits}}}<extra></extra>",
    )
    labels = [name[:_LONGEST_LABEL] + "…" * (len(name) > _LONGEST_LABEL) for name in names]
    figure.update_yaxes(tickvals=positions, ticktext=plain_all(labels), autorange="reversed")
    figure.update_yaxes(showgrid=False, zeroline=False)
    return figure.update_xaxes(tickformat=".2~%" if "%" in digits else None, showgrid=True)
