"""Charts of a matrix and of how well the models fit it."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from lrpd_core.arrays import Floats
from lrpd_core.explore.curves import CURVES, LIKELIHOOD_CURVES, Point
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.explore.heatmap import Heatmaps
from lrpd_core.model.record import FitRecord
from lrpd_core.model.settings import Scale
from lrpd_core.report.style import (
    BLUE,
    DIVERGING,
    METHOD_COLOURS,
    Chart,
    marked,
    new_figure,
    plain_all,
)

_ERROR_AXIS = "Relative error, ‖A − Σ‖ / ‖A‖"
MAX_CLUSTERS_SHOWN = 40
BELOW = 60  # The margin under the charts that stand in a row, so that their axes line up.


def eigenvalue_chart(fits: FitCache, scale: Scale) -> Chart:
    values = fits.eigenvalues(scale)
    positive = values[values > 1e-12 * values[0]]
    bins = int(np.clip(3 * np.sqrt(len(positive)), 12, 50))
    edges = np.geomspace(positive[-1] / 1.1, positive[0] * 1.1, bins + 1)
    counts = np.histogram(positive, edges)[0]
    unit = "" if scale == Scale.CORRELATION else "variance, "
    bar = {
        "type": "bar",
        "x": (edges[:-1] + edges[1:]) / 2,
        "y": counts,
        "width": np.diff(edges) * 0.92,
        "customdata": np.column_stack([edges[:-1], edges[1:]]),
        "marker": {"color": BLUE},
        "hovertemplate": "%{y} from %{customdata[0]:.3g} to %{customdata[1]:.3g}<extra></extra>",
    }
    reading, mark = "The few far to the right are common factors, and the bulk is specific risk", {}
    if scale == Scale.CORRELATION and (edge := fits.noise_edge):
        mark = marked(edge, f"Noise edge, {edge:.2f}", edge > edges[3 * bins // 4], log=True)
        above = int((values > edge).sum())
        reading = f"Those right of the Marchenko–Pastur edge, {above} here, are too large for noise"
    reading += f". The largest is {positive[0] / positive.sum():.0%} of all variance"
    if len(positive) < len(values):
        reading += f", and {len(values) - len(positive):,} that are not above zero are not drawn"
    decades = np.log10(edges[-1] / edges[0])
    step = int(decades // 5) + 1 if decades > 1.5 else "D2"
    figure = new_figure(
        f"Eigenvalue ({unit}log scale)",
        "Count",
        data=[bar],
        xaxis={"type": "log", "dtick": step, "minorloglabels": "complete", "automargin": False},
        margin={"b": BELOW},
        yaxis={"dtick": 1 if counts.max() < 6 else None},
        **mark,
    )
    return Chart(f"Eigenvalues of the {scale}", reading + ".", figure)


def error_line(name: str, places: list[int], points: list[Point], log: bool) -> dict[str, Any]:
    """One method's errors. A point that had not converged is hollow."""
    on_top = name == "Stochastic Alt"  # It usually coincides with Alt.
    thin = name in LIKELIHOOD_CURVES.values()  # The paper's methods stand out.
    marker: dict[str, Any] = {"size": 3 if on_top else 4 if thin else 7, "opacity": 1}
    line = {"color": METHOD_COLOURS[name], "width": 1.2 if thin else 2.5}
    if not all(point.converged for point in points):
        marker["symbol"] = ["circle" if point.converged else "circle-open" for point in points]
    return {
        "type": "scatter",
        "x": places,
        "y": [max(point.error, 1e-16) if log else point.error for point in points],
        "name": name,
        "mode": "lines+markers",
        "line": line | {"dash": "dot" if on_top else "solid"},
        "marker": marker,
        "unselected": {"marker": {"opacity": 1}},
        "text": [
            f"{point.n_parameters:,} parameters{'' if point.converged else ', not converged'}"
            for point in points
        ],
        "hovertemplate": "%{y:.4g} with %{text}",
    }


def error_axis(errors: list[float], log: bool) -> dict[str, Any]:
    """In percent, but for a log scale that plunges to an exact fit."""
    if not log:
        return {"rangemode": "tozero", "tickformat": ".3~p"}
    if min(errors, default=1) < 1e-4:
        return {"type": "log"}
    wide = max(errors, default=1) > 4 * min(errors, default=1)
    return {
        "type": "log",
        "tickformat": ".3~p",
        "minorloglabels": "complete",
        "dtick": "D2" if wide else None,
    }


def error_chart(
    curves: Mapping[str, list[Point]], rank: int, max_rank: int, log: bool, with_mark: bool = True
) -> Chart:
    lines = [
        error_line(CURVES[key], [point.rank for point in points], points, log)
        for key, points in curves.items()
    ]
    # Rank 0 is far above the rest, and would flatten the part worth reading.
    later = [p.error for points in curves.values() for p in points if p.rank > 0 and p.error > 0]
    top = 1.15 * max(later) if later and rank > 0 and max(later) > 1e-9 else None
    # The corner that falling curves leave free.
    corner = {"x": 0.02, "y": 0.02, "xanchor": "left", "yanchor": "bottom"}
    errors = error_axis(later, log)
    if "tickformat" in errors:
        corner = {"x": 1, "y": 1, "xanchor": "right", "yanchor": "top"}
    axis = errors | {"title": {"text": _ERROR_AXIS}} | ({} if log else {"range": [0, top]})
    reading = "Lower is a closer fit to the sample, which more parameters always buy"
    if not all(point.converged for points in curves.values() for point in points):
        reading += "; a hollow point had not converged"
    figure = _against_rank(lines, axis, corner, rank, max_rank, with_mark)
    return Chart("Error against rank", reading + ".", figure)


def likelihood_chart(curves: Mapping[str, list[Point]], rank: int, max_rank: int) -> Chart:
    """The same curves, of `FitCache.held_out`, by their likelihood. It has no mark."""
    scores = {key: [point.log_likelihood for point in points] for key, points in curves.items()}
    lines = [
        error_line(CURVES[key], [point.rank for point in points], points, False)
        | {"y": scores[key], "hovertemplate": "%{y:.3f} with %{text}"}
        for key, points in curves.items()
    ]
    # Pure low rank is so unlikely that it would flatten the rest. The legend lies below them,
    # and left of where that curve comes up at full rank.
    axis: dict[str, Any] = {"title": {"text": "Log-likelihood per asset and period"}}
    reading = "Higher is better. Fitted to the first three quarters, and scored on the last"
    if usual := scores.get("alt"):
        high = np.nanmax(np.concatenate([*scores.values()]))
        span = max(high - min(usual[1:] or usual), 0.02)
        axis["range"] = low, _ = [high - 2.6 * span, high + 0.1 * span]
        if below := [CURVES[key] for key, it in scores.items() if it and np.max(it) < low]:
            reading += f". Far below the chart: {', '.join(below)}"
    corner = {"x": 0.85, "y": 0.02, "xanchor": "right", "yanchor": "bottom"}
    figure = _against_rank(lines, axis, corner, rank, max_rank, with_mark=False)
    return Chart("Held-out likelihood against rank", reading + ".", figure)


def _against_rank(
    lines: list[dict[str, Any]],
    axis: dict[str, Any],
    corner: Mapping[str, object],
    rank: int,
    max_rank: int,
    with_mark: bool,
) -> go.Figure:
    """Its margins and range of ranks are fixed, so that a page can lay its own mark on it."""
    last, fixed = max(rank, max_rank), {"automargin": False}
    ranks = {"range": [0, last * 1.03], "dtick": 1 if max_rank < 8 else None, "fixedrange": True}
    return new_figure(
        "Rank (number of factors)",
        data=lines,
        margin={"l": 70, "b": BELOW},
        xaxis=fixed | ranks,
        yaxis=fixed | axis,
        legend={"orientation": "v", "font": {"size": 11}, "tracegroupgap": 0, **corner},
        showlegend=True,
        hovermode="x unified",
        **(marked(rank, f"Rank {rank}", rank > 0.9 * last) if with_mark else {}),
    )


def convergence_chart(record: FitRecord) -> Chart:
    errors, name = np.array(record.errors), record.title
    figure = new_figure("Iteration", _ERROR_AXIS)
    figure.add_scatter(
        x=np.arange(1, len(errors) + 1),
        y=errors,
        name=name,
        mode="lines+markers",
        line_color=METHOD_COLOURS.get(name, BLUE),
        hovertemplate="Iteration %{x}: %{y:.6g}<extra></extra>",
    )
    figure.update_xaxes(dtick=1 if len(errors) < 12 else None)
    wide = errors.min() > 0 and errors.max() > 100 * errors.min()
    figure.update_yaxes({"type": "log"} if wide else {"tickformat": ".3~%"})
    reading = "A line that has gone flat has nothing left to gain"
    if record.is_forecast:
        reading += f"; this is {name}'s inner fit, of standardised returns and not of the sample"
    return Chart("Convergence", reading + ".", figure)


def heat_chart(maps: Heatmaps) -> Chart:
    residual = maps.sample - maps.model
    panels = {"Sample": maps.sample, "Model": maps.model, "Residual: sample − model": residual}
    figure = make_subplots(1, 3, subplot_titles=list(panels), horizontal_spacing=0.05)
    labels, size = plain_all(maps.labels), len(maps.labels)
    for column, (title, values) in enumerate(panels.items(), 1):
        heat = go.Heatmap(
            z=values.astype(np.float32),
            x=labels,
            y=labels,
            coloraxis="coloraxis2" if values is residual else "coloraxis",
            hovertemplate=f"%{{y}} with %{{x}}: %{{z:.2f}}<extra>{title}</extra>",
        )
        figure.add_trace(heat, 1, column)
    ends = np.concatenate([[0], maps.boundaries, [size]]) - 0.5
    outlines = [
        {"type": "rect", "xref": f"x{axis}", "yref": f"y{axis}", "line_width": 1}
        | {"x0": start, "y0": start, "x1": end, "y1": end, "line_color": "#333333"}
        | {"fillcolor": "rgba(0,0,0,0)", "opacity": 1}
        for axis in ("", "2", "3")
        for start, end in pairwise(ends)
        if len(ends) <= MAX_CLUSTERS_SHOWN + 1
    ]
    figure.update_layout(
        template="none",
        height=440,
        margin={"l": 10, "r": 10, "t": 30, "b": 10},
        shapes=outlines,
        coloraxis=_colour_axis(maps.sample, 0.325, "Correlation"),
        coloraxis2=_colour_axis(residual, 0.85, "Difference"),
    )
    axes = {"type": "category", "showticklabels": size <= 30, "dtick": 1, "tickfont_size": 10}
    axes |= {"ticks": ""}
    figure.update_xaxes(axes, automargin=True, showgrid=False)
    figure.update_yaxes(axes, automargin=True, showgrid=False, autorange="reversed")
    averaged = f" (a cell averages {maps.assets_a_cell} assets a side)" * (maps.assets_a_cell > 1)
    reading = (
        f"Assets are ordered by cluster{averaged}; a pattern left in the residual, which has its "
        "own finer scale, is structure that the model misses."
    )
    return Chart("Sample, model and residual", reading, figure)


def _colour_axis(values: Floats, x: float, title: str) -> dict[str, object]:
    reach = max(float(np.quantile(np.abs(values), 0.995)), 0.01)
    bar = {"orientation": "h", "x": x, "y": 0, "yref": "container", "yanchor": "bottom"}
    bar |= {"len": 0.3, "thickness": 10, "title": {"text": title, "side": "right"}, "nticks": 5}
    return {"colorscale": DIVERGING, "cmin": -reach, "cmax": reach, "colorbar": bar}
