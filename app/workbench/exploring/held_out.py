"""Choosing rank and clusters on periods that the fit has not seen."""

from functools import partial

import streamlit as st

from lrpd_core.evaluation import rank_choice as validation
from lrpd_core.report.charts import validation_charts
from workbench import show
from workbench.context import Context
from workbench.exploring.curves import choose, choose_rank
from workbench.memory import remembered


def show_held_out(context: Context) -> None:
    dataset, scale, seed = context.study.dataset, context.settings.scale, context.settings.seed
    returns = dataset.returns_for("Holding periods out")
    with show.progress("Trying ranks") as report:
        advice = remembered(
            "advice",
            (dataset.digest, scale),
            lambda: validation.recommend_rank(returns, scale=scale, progress=report),
            keep=4,
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            f"Use rank {advice.rank}",
            type="primary",
            on_click=partial(choose, context, rank=advice.rank),
            disabled=advice.rank == context.settings.rank,
        )
        st.markdown(show.escaped(advice.reason))
    for column, chart in zip(st.columns(2), validation_charts.rank_charts(advice), strict=True):
        show.chart(chart, column, chart.title, partial(choose_rank, context))
    show.table_download(advice.curve, "held_out_by_rank")
    with show.progress("Trying ranks and clusters") as report:
        grid = remembered(
            "map",
            (dataset.digest, scale, seed),
            lambda: validation.held_out_map(returns, scale=scale, seed=seed, progress=report),
            keep=4,
        )
    show.chart(validation_charts.map_chart(grid, context.study.n_assets))
    show.table_download(grid, "held_out_map")
