"""The paper's experiments as charts, and as files."""

from collections.abc import Mapping
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go

from lrpd_core.model.tables import csv_bytes
from lrpd_core.paper.catalogue import EXPERIMENTS
from lrpd_core.paper.results import COMPARABLE, PRECISION, Result, claims_table
from lrpd_core.report import style
from lrpd_core.report.document import Heading, Part, html_document
from lrpd_core.report.style import Chart, new_figure

RULES = (
    f"Machine precision means a relative error below {PRECISION:g}, and about as low means within "
    f"{COMPARABLE - 1:.0%}. A claim marked implied is one that the paper's use of a method needs, "
    "and does not state."
)
_READINGS = {
    "convergence": "A bound should lie above what it bounds. Errors in D are relative to ‖D‖.",
    "contraction": "A point is an asset. Above 1, one step can enlarge the error in its variance.",
    "majorization": "Lower is better. A line that wanders is not converging.",
    "noise": "Each method levels off at the noise, which no model of this rank can fit.",
    "stochastic": "Algorithm 2 draws a new sketch each iteration; Stochastic Alt improves one.",
    "recovery": "A straight line down to rounding is exact recovery.",
    "products": "Further left is cheaper. Each point of Sketch Alt is a fit of its own.",
    "gradient": "Gradient descent takes steps of 0.01 on the Gaussian likelihood.",
    "stock_spectrum": "The few eigenvalues far to the right are common factors.",
    "stock_ranks": "Blocks have more parameters than a diagonal; hover to count them.",
}
_AXES = {
    "iteration": "Iteration",
    "products": "Products with the matrix, in all",
    "rank": "Rank",
    "q_ii": "Qᵢᵢ: the share of an asset's axis outside the factors",
    "error": "Relative error",
    "row_sum": "Absolute row sum",
}
_SPARE_COLOURS = (style.VERMILION, style.PURPLE, style.GREEN, style.SKY)
_LEAST_DRAWN = 1e-17


def paper_chart(name: str, result: Result) -> Chart:
    table = result.table
    figure = _histogram(table["eigenvalue"]) if "eigenvalue" in table else _lines(table)
    return Chart(EXPERIMENTS[name].title, _READINGS[name], figure)


def _histogram(eigenvalues: "pd.Series[float]") -> go.Figure:
    figure = new_figure("Eigenvalue", "Number of eigenvalues", 400, bargap=0.05)
    return figure.add_histogram(x=eigenvalues, nbinsx=40, marker_color=style.BLUE)


def _lines(table: pd.DataFrame) -> go.Figure:
    x, y = table.columns[:2]
    figure, spare = new_figure(_AXES[x], _AXES[y], 400), cycle(_SPARE_COLOURS)
    for method, rows in table.groupby("method", sort=False):
        colour = style.METHOD_COLOURS.get(str(method)) or next(spare)
        lines = [(str(method), rows)]
        if "noise_db" in rows:
            lines = [(f"{method}, {db} dB", at) for db, at in rows.groupby("noise_db", sort=False)]
        for (name, line), dash in zip(lines, ("solid", "dash", "dot"), strict=False):
            counts = line.get("free_parameters")
            figure.add_scatter(
                x=line[x],
                y=line[y].clip(lower=_LEAST_DRAWN),
                name=name,
                mode="lines+markers" if len(line) <= 40 else "lines",
                line={"color": colour, "dash": dash},
                marker_size=5,
                customdata=counts,
                hovertemplate="%{x}: %{y:.3g}"
                + " with %{customdata:,} parameters" * (counts is not None),
            )
    figure.update_xaxes(type="log" if x == "products" else "linear")
    return figure.update_yaxes(type="log" if y == "error" else "linear")


def all_claims(results: Mapping[str, Result]) -> pd.DataFrame:
    return claims_table(claim for result in results.values() for claim in result.claims)


def paper_files(results: Mapping[str, Result]) -> dict[str, bytes]:
    """A CSV an experiment, one of the claims, and a page that needs no network."""
    claims = all_claims(results)
    parts: list[Part] = ["The experiments of Yeon and Anitescu, Beyond Low Rank.", RULES, claims]
    for name, result in results.items():
        chart = paper_chart(name, result)
        reading = f"{result.setting} {chart.reading}"
        parts += [Heading(chart.title), Chart("", reading, chart.figure)]
    return {f"{name}.csv": csv_bytes(result.table) for name, result in results.items()} | {
        "claims.csv": csv_bytes(claims),
        "paper.html": html_document("The paper, reproduced", parts),
    }
