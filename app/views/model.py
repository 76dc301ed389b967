"""The first screen: eigenvalues, error against rank and clusters, and the chosen fit."""

import json
from collections.abc import Iterable
from functools import partial
from html import escape

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lrpd_core.errors import counted
from lrpd_core.explore import CURVES, LIKELIHOOD_CURVES, Curve, Point, heatmaps
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.report import charts, number_text, readable
from workbench import messages, show
from workbench.context import Context, current
from workbench.exploring.clusters import show_clusters
from workbench.exploring.curves import ClusterView, RankView, complete, fill_in, own_curve
from workbench.exploring.held_out import show_held_out
from workbench.state import settings as ws
from workbench.state.memory import give_way, remembered
from workbench.widgets import draw, tabs


def show_reopened(context: Context) -> None:
    context.show_model()
    st.info("An exported model holds no data to refit. Go on to Factors, Portfolio or Export.")
    for note in context.risk_model.record.data.notes:
        show.note(note)
    messages.tell_all([(it, messages.Controls({})) for it in context.risk_model.findings], "model")
    show.table(context.risk_model.asset_table(), "assets")


def comparison(context: Context, view: RankView, names: Iterable[str]) -> pd.DataFrame:
    points, scores = {}, {}
    for name in names:
        give_way()
        points[CURVES[name]] = context.fits.curve(name, context.settings).at(view.rank)
        if view.held_out:
            held_out = view.curves[name].at(min(view.rank, view.fits.n_assets))
            scores[CURVES[name]] = held_out.log_likelihood
    points[context.risk_model.record.title] = headline(context.risk_model)
    table = pd.DataFrame(list(points.values()), pd.Index(list(points), name="method"))
    table = table.rename(columns={"n_parameters": "free_parameters"})
    table = table[["error", "free_parameters", "converged"]]
    if scores:
        table.insert(1, "log_likelihood", pd.Series(scores))
    return table


def show_comparison(table: pd.DataFrame, place: DeltaGenerator) -> None:
    shown = table.astype({"free_parameters": float})
    shown["converged"] = shown["converged"].map({True: "Yes", False: "No"}).fillna("Fitting…")
    place.table(readable(shown), hide_index=True)  # Far quicker to draw than a grid.


def explain_comparison(context: Context, view: RankView) -> None:
    size, budget = context.fits.n_assets, context.settings.budget
    show.note(
        f"At rank {view.rank}. The matrix has {size * (size + 1) // 2:,} distinct entries: "
        "a model with nearly as many parameters can fit anything, noise included."
        + " The likelihood is of the last quarter, held out." * view.held_out
        + (
            f" Stochastic Alt stops where the rank reaches its budget of {budget}."
            if budget
            else ""
        )
    )


def figures_of(point: Point, clusters: int | None, iterations: str = "…") -> list[str]:
    error = number_text(point.error, "error")
    return [error, f"{point.n_parameters:,}", f"{point.rank}, {clusters}", iterations]


def headline(risk_model: RiskModel) -> Point:
    record, rank = risk_model.record, risk_model.model.rank
    return Point(rank, record.error or 0, record.converged, record.free_parameters or 0)


def send_preview(context: Context, curve: Curve | None, place: DeltaGenerator) -> None:
    """For browser.js, which shows these figures as soon as the slider moves."""
    clusters = (context.risk_model.record.settings or context.settings).clusters
    points = [it for it in dict(curve.points).values() if it.converged] if curve else []
    figures = escape(json.dumps({it.rank: figures_of(it, clusters) for it in points}))
    place.html(f'<i data-rank="{context.settings.rank}" data-figures="{figures}"></i>')


def show_figures(context: Context) -> None:
    record = context.risk_model.record
    ending = "Converged in" if record.converged else "Not converged after"
    labels = f"Error of {record.title}", "Free parameters", "Rank, clusters", ending
    clusters, steps = (record.settings or context.settings).clusters, record.iterations
    texts = figures_of(headline(context.risk_model), clusters, counted(steps, "iteration"))
    with st.container(key="figures"):
        show.figures(dict(zip(labels, texts, strict=True)))
    with st.container():  # One place, so that a note that comes or goes doesn't move the tabs.
        if record.is_forecast:
            show.note(
                f"{record.title} follows recent volatility, so its error against the whole sample "
                "is large by design. The Backtest page shows how well it forecasts."
            )
        messages.tell_all([(it, messages.SIDEBAR) for it in record.findings], "fit")


def show_fit(context: Context) -> None:
    fits, dataset, scale = context.fits, context.dataset, context.settings.scale
    with st.container(horizontal=True, horizontal_alignment="distribute", gap="xsmall"):
        context.show_data()
        found = len(messages.audible(dataset.findings))
        label = (
            f":orange[{counted(found, 'finding')} →]" if found else ":primary[How it was read →]"
        )
        st.page_link("views/data.py", label=label)
    with st.container(gap="xsmall", key="charts"):
        left, middle, right = st.columns([3, 4, 2.7])
        with st.container(horizontal=True, vertical_alignment="center"):
            log = draw(ws.LOG_SCALE, st.toggle)
            held_out = dataset.has_returns and draw(ws.HELD_OUT, st.toggle)
            st.caption("Click a point on a curve to choose its rank or its number of clusters.")
            progress_place = st.container(width=220)
    histogram = partial(charts.eigenvalue_chart, fits, scale)
    show.chart(remembered("eigenvalues", (dataset.digest, scale), histogram), left)

    view = RankView(context, middle, log, held_out)
    views = [view, ClusterView(context, right, log)]
    if not view.missing():
        view.draw()
    show_figures(context)
    own, unseen = own_curve(context), st.container(key="unseen figures").empty()
    send_preview(context, own, unseen)

    names = ["Compare methods", "Clusters", "Choose a rank", "Convergence", "Heat maps"]
    name, places = tabs(ws.VIEW, names)
    ws.FIND.among(dataset.assets)
    with places[name], messages.guarded():
        if name == "Choose a rank":
            show_held_out(context)
        if name == "Convergence" and context.risk_model.record.errors:
            show.chart(charts.convergence_chart(context.risk_model.record))
        elif name == "Convergence":
            show.note("This method does not lower the error step by step.")
        if name == "Heat maps":
            show.chart(charts.heat_chart(heatmaps(fits.covariance, context.risk_model)))
        if name == "Clusters":
            show_clusters(context)
    complete(views, progress_place)
    # The fits by likelihood take seconds, so all else comes before them.
    if is_comparing := name == "Compare methods":
        due = [it for it, curve in view.curves.items() if view.rank not in curve.points]
        ready = (it for it in view.curves if it not in LIKELIHOOD_CURVES or it not in due)
        quick = comparison(context, view, ready)
        methods = pd.Index([*(CURVES[it] for it in view.curves), *quick.index], name="method")
        show_comparison(quick.reindex(methods.unique()), table_place := places[name].empty())
    if own and fill_in(own, view.rank, fits.max_rank):
        send_preview(context, own, unseen)
    complete(views, progress_place, last=True)
    if is_comparing:
        show_comparison(table := comparison(context, view, view.curves), table_place)
        with places[name]:
            show.table_download(table, "errors")
            explain_comparison(context, view)


(show_fit if current().has_data else show_reopened)(current())
