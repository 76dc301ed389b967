"""One name and one colour a method, and the look that all charts share."""

import html
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, GREY = "#56B4E9", "#CC79A7", "#C9BC1F", "#8C8C8C"
WINE, INDIGO, TEAL = "#AA4499", "#6655CC", "#44AA99"  # After Paul Tol's, for more lines.
GROUP_COLOURS = [BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, YELLOW, INDIGO]
GROUP_COLOURS += ["#882255", "#8B5A2B", "#88DDBB", "#556B2F"]
DIVERGING = [[0, BLUE], [0.5, "#F5F5F5"], [1, VERMILION]]

METHOD_COLOURS = {
    "Pure low rank": GREY,
    "Alt": BLUE,
    "Uniform blocks": SKY,
    "Clustered blocks": GREEN,
    "Stochastic Alt": ORANGE,
    "Maximum likelihood": "#8B5A2B",
    "Nested blocks": "#882255",
    "Forecast": VERMILION,
    "Sample": GREY,
    "PCA + diagonal": SKY,
    "Ledoit-Wolf": PURPLE,
    "Nonlinear shrinkage": ORANGE,
    "Factor analysis": YELLOW,
    "Denoised": WINE,
    "DCC-NL": INDIGO,
    "AFM-DCC-NL": TEAL,
}


@dataclass(frozen=True)
class Chart:
    """`reading` is one plain sentence on how to read the figure."""

    title: str
    reading: str
    figure: go.Figure


def new_figure(
    x_title: str = "",
    y_title: str = "",
    height: int = 310,
    data: Iterable[Mapping[str, Any]] = (),
    **layout: Any,
) -> go.Figure:
    """Give here what is known at once: each later update of a figure takes milliseconds."""
    axis = {"automargin": True, "exponentformat": "power"}
    usual: dict[str, Any] = {
        "template": "none",
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "xaxis": {"title": {"text": x_title}, **axis},
        "yaxis": {"title": {"text": y_title}, **axis},
    }
    for name, value in layout.items():
        is_part = isinstance(usual.get(name), dict) and isinstance(value, dict)
        usual[name] = usual[name] | value if is_part else value
    return go.Figure(list(data), usual)


def marked(x: float, text: str, on_the_right: bool, log: bool = False) -> dict[str, Any]:
    """The layout for a dashed upright line. Its text is above the plot, where nothing else is."""
    line = {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"}
    label = {"x": math.log10(x) if log else x, "y": 1, "yref": "paper", "yanchor": "bottom"}
    label |= {"xanchor": "right" if on_the_right else "center", "text": text, "showarrow": False}
    return {
        "shapes": [line | {"line": {"color": GREY, "dash": "dash", "width": 1.5}, "opacity": 1}],
        "annotations": [label],
    }


def plain(text: object) -> str:
    """Plotly reads HTML tags in labels; a user's text must stay text."""
    return html.escape(str(text), quote=False)


def plain_all(texts: Iterable[object]) -> list[str]:
    return [plain(text) for text in texts]
