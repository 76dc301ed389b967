"""The first screen: eigenvalues, error against rank and clusters, and the chosen fit."""

from functools import partial

import pandas as pd
import streamlit as st

from lrpd_core.errors import counted
from lrpd_core.explore.curves import Point
from lrpd_core.explore.heatmap import heat_maps
from lrpd_core.model.export import asset_table, recorded_findings
from lrpd_core.model.settings import METHOD_NAMES, Method, Scale
from lrpd_core.report.charts import fit_charts
from lrpd_core.report.tables import number_text, readable
from workbench import show
from workbench.context import Context, current
from workbench.controls import linked
from workbench.exploring.clusters import show_clusters
from workbench.exploring.curves import ClusterView, RankView, complete
from workbench.exploring.held_out import show_held_out
from workbench.flags import options_named
from workbench.memory import assign, give_way, remembered


def show_reopened(context: Context) -> None:
    context.show_model()
    st.info("An exported model holds no data to refit. Go on to Factors, Portfolio or Export.")
    for finding in recorded_findings(context.risk_model):
        show.note(finding)
    show.table(asset_table(context.risk_model), "assets")


def show_comparison(context: Context, view: RankView) -> None:
    analysis = context.analysis
    points = {}
    for name, curve in view.curves.items():
        give_way()
        points[METHOD_NAMES[name]] = curve.at(view.rank)
    if analysis.settings.method != Method.LOW_RANK:  # The curve has no floor, unlike the model.
        chosen = Point(view.rank, analysis.error, analysis.fit.converged, analysis.n_parameters)
        points[METHOD_NAMES[analysis.settings.method]] = chosen
    table = pd.DataFrame(list(points.values()), pd.Index(list(points), name="method"))
    table = table.rename(columns={"n_parameters": "free_parameters"})
    table = table[["error", "free_parameters", "converged"]]
    shown = table.astype({"free_parameters": float})
    shown["converged"] = shown["converged"].map({True: "Yes", False: "No"})
    st.table(readable(shown), hide_index=True)  # Far quicker to draw than a grid.
    show.table_download(table, "errors")
    size, budget = context.study.n_assets, context.settings.budget
    show.note(
        f"At rank {view.rank}. The matrix has {size * (size + 1) // 2:,} distinct entries: "
        "a model with nearly as many parameters can fit anything, noise included."
        + (
            f" Stochastic Alt stops where the rank reaches its budget of {budget}."
            if budget
            else ""
        )
    )


def show_figures(context: Context) -> None:
    analysis, settings = context.analysis, context.analysis.settings
    show.figures(
        {
            f"Error of {METHOD_NAMES[settings.method]}": number_text(analysis.error, "error"),
            "Free parameters": f"{analysis.n_parameters:,}",
            "Rank, clusters": f"{settings.rank}, {settings.clusters}",
            "Converged in" if analysis.fit.converged else "Not converged after": (
                counted(len(analysis.fit.errors), "iteration")
            ),
        }
    )
    with st.container():  # One place, so that a finding that comes or goes doesn't move the tabs.
        if settings.method == Method.FORECAST:
            show.note(
                "Forecast follows recent volatility, so its error against the whole sample is "
                "large by design. The Backtest page shows how well it forecasts."
            )
        for finding in analysis.findings:
            (st.info if finding.kind == "floor" else st.warning)(show.message(finding))
            if "scale" in options_named(finding.remedy):
                change = {"matrix": Scale.CORRELATION}
                st.button("Use the correlation scale", finding.kind, on_click=assign, kwargs=change)


def show_fit(context: Context) -> None:
    study, dataset, scale = context.study, context.study.dataset, context.settings.scale
    with st.container(horizontal=True, horizontal_alignment="distribute", gap="xsmall"):
        context.show_data()
        found = counted(len(dataset.findings), "finding")
        label = f":orange[{found} →]" if dataset.findings else ":primary[How it was read →]"
        st.page_link("views/data.py", label=label)
    with st.container(gap="xsmall"):
        left, middle, right = st.columns([3, 4, 2.7])
        with st.container(horizontal=True, vertical_alignment="center"):
            log = st.toggle("Log scale", **linked("log_scale"))
            st.caption("Click a point on a curve to choose its rank or its number of clusters.")
            progress_place = st.container(width=220)
    histogram = partial(fit_charts.eigenvalue_chart, study, scale)
    show.chart(remembered("eigenvalues", (dataset.digest, scale), histogram), left)

    analysis = context.analysis
    view = RankView(context, middle, log)
    views = [view, ClusterView(context, right, log)]
    if not view.missing():
        view.draw()
    show_figures(context)

    names = ["Compare methods", "Clusters", "Choose a rank", "Convergence", "Heat maps"]
    compare, clusters, held_out, convergence, heat = st.tabs(
        names, key="view", on_change="rerun", bind="query-params"
    )
    if held_out.open:
        with held_out, show.guarded():
            show_held_out(context)
    if convergence.open:
        show.chart(fit_charts.convergence_chart(analysis), convergence)
    if heat.open:
        show.chart(fit_charts.heat_chart(heat_maps(study.covariance, analysis.risk_model)), heat)
    if clusters.open:
        with clusters:
            show_clusters(context)
    complete(views, progress_place)
    if compare.open:
        with compare:
            show_comparison(context, view)


(show_fit if current().has_data else show_reopened)(current())
