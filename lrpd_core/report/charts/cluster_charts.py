"""Charts of the clusters: how many to take, what they hold, and where each stock lies."""

from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.errors import counted
from lrpd_core.explore.cluster_curve import ClusterCurve
from lrpd_core.explore.curves import Point
from lrpd_core.explore.heatmap import NO_SECTOR, cluster_order
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.report.charts.fit_charts import BELOW, MAX_CLUSTERS_SHOWN, error_axis, error_line
from lrpd_core.report.style import (
    BLUE,
    GROUP_COLOURS,
    VERMILION,
    Chart,
    marked,
    new_figure,
    plain,
    plain_all,
)
from lrpd_core.sectors import UNKNOWN_SECTOR

_MOST_LABELLED = 60
_FAINT = "rgba(140,140,140,0.45)"


def cluster_error_chart(
    curve: ClusterCurve, chosen: int | None, of_sectors: Point | None, log: bool
) -> Chart:
    """`chosen` counts the clusters, or with `of_sectors` the sectors."""
    counts = sorted(curve.points)
    lines = [error_line("Clustered blocks", counts, [curve.points[it] for it in counts], log)]
    reading = f"At rank {curve.rank}. Fewer clusters are larger, with more parameters"
    if chosen and of_sectors:
        diamond = {
            "name": "Sectors",
            "marker": {"symbol": "diamond", "size": 11, "color": VERMILION},
        }
        lines.append(error_line("Clustered blocks", [chosen], [of_sectors], log) | diamond)
        reading += "; the diamond is the sectors"
    every = [*counts, *curve.counts, *filter(None, [chosen])]
    first, last, mark = min(every), max(every), {}
    if chosen:
        text = counted(chosen, "sector" if of_sectors else "cluster")
        mark = marked(chosen, text, chosen > first**0.2 * last**0.8, log=True)
    figure = new_figure(
        "Number of clusters",
        data=lines,
        xaxis={
            "type": "log",
            "tickvals": curve.counts,
            "range": np.log10([first / 1.2, last * 1.2]),
            "automargin": False,
        },
        yaxis=error_axis([point.error for point in curve.points.values()], log),
        margin={"l": 44, "b": BELOW},
        showlegend=False,
        hovermode="x unified",
        **mark,
    )
    return Chart("Error against clusters", reading + ".", figure)


def map_chart(places: pd.DataFrame, groups: "pd.Series[str]", found: str | None) -> Chart:
    """`places` has an x and a y for each stock to draw. The `found` stock's group has a colour."""
    groups = groups.replace(UNKNOWN_SECTOR, NO_SECTOR)
    named = [name for name in cluster_order(groups) if name != NO_SECTOR]
    coloured = named[: len(GROUP_COLOURS)]
    if found is not None and groups[found] in named[len(coloured) :]:
        coloured[-1] = groups[found]
    shown = groups[places.index]

    def dots(name: str, members: "pd.Series[str]", colour: str) -> dict[str, Any]:
        return {
            "type": "scatter",
            **{axis: places[axis][members.index].tolist() for axis in "xy"},
            "name": plain(name),
            "mode": "markers+text" if len(places) <= _MOST_LABELLED else "markers",
            "marker": {"color": colour, "size": 12 if len(places) <= _MOST_LABELLED else 7},
            "text": plain_all(members.index),
            "textposition": "top center",
            "customdata": plain_all(members),
            "hovertemplate": "%{text}<br>%{customdata}<extra></extra>",
        }

    data = [
        dots(name, shown[shown == name], colour)
        for name, colour in zip(coloured, GROUP_COLOURS, strict=False)
    ]
    if len(rest := shown[~shown.isin(coloured)]):
        others = counted(len(named) - len(coloured), "smaller group")
        data.append(dots(others if len(named) > len(coloured) else NO_SECTOR, rest, _FAINT))
    pointers = []
    if found is not None:
        pointer = {"text": f"<b>{plain(found)}</b>", "ax": 36, "ay": 36, "standoff": 5}
        pointer |= {"arrowhead": 2, "arrowcolor": "#555555", "bgcolor": "#333333", "borderpad": 3}
        pointers = [places.loc[found].to_dict() | pointer | {"font": {"color": "white"}}]
    figure = new_figure(
        height=480,
        data=data,
        xaxis={"visible": False},
        yaxis={"visible": False},
        margin={"t": 10},
        legend={"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"},
        showlegend=True,
        annotations=pointers,
    )
    reading = "Stocks that move alike lie close together; long distances and the axes mean nothing"
    if len(places) < len(groups):
        reading += f". {len(places):,} of the {len(groups):,} are drawn, and any can be found"
    return Chart("Map of the stocks", reading + ".", figure)


def whereabouts(stock: str, risk_model: RiskModel, nearest: list[str]) -> str:
    sectors, cluster = risk_model.sectors, risk_model.clusters[stock]
    sector = "" if sectors is None or sectors[stock] == UNKNOWN_SECTOR else f" ({sectors[stock]})"
    place = "has no sector" if cluster == UNKNOWN_SECTOR else f"is in “{cluster}”"
    return f"{stock}{sector} {place}. It moves most like {', '.join(nearest) or 'no other'}."


def membership_chart(counts: pd.DataFrame) -> Chart:
    shown = counts.head(MAX_CLUSTERS_SHOWN)
    figure = new_figure(height=130 + 30 * len(shown))
    figure.add_heatmap(
        z=shown.where(shown > 0).to_numpy(),
        x=plain_all(shown.columns),
        y=plain_all(shown.index),
        text=shown.astype(str).where(shown > 0, "").to_numpy(),
        texttemplate="%{text}",
        colorscale=[[0, "#DCEBF5"], [1, BLUE]],
        showscale=False,
        hoverongaps=False,
        xgap=2,
        ygap=2,
        hovertemplate="%{y}<br>%{x}: %{z} assets<extra></extra>",
    )
    figure.update_xaxes(type="category", side="top", showgrid=False, ticks="", tickangle=-30)
    figure.update_yaxes(type="category", autorange="reversed", showgrid=False, ticks="")
    largest = f" of the {len(shown)} largest clusters" * (len(shown) < len(counts))
    reading = (
        f"Each cell counts assets{largest}; a row with one dark cell is a sector rediscovered."
    )
    return Chart("Clusters against sectors", reading, figure)
