"""Choosing rank and clusters on periods that the fit has not seen."""

from functools import partial

import streamlit as st

from lrpd_core.explore import held_out_map, recommended_rank
from lrpd_core.report import charts
from workbench import show
from workbench.context import Context
from workbench.exploring.curves import choose, choose_rank
from workbench.state import settings as ws
from workbench.state.memory import remembered


def show_held_out(context: Context) -> None:
    dataset, scale, seed = context.dataset, context.settings.scale, context.settings.seed
    with show.progress("Trying ranks") as report:
        advice = remembered(
            "advice",
            (dataset.digest, scale),
            lambda: recommended_rank(dataset, scale=scale, progress=report),
            keep=4,
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            f"Use rank {advice.rank}",
            type="primary",
            on_click=partial(choose, context, {ws.RANK: advice.rank}),
            disabled=advice.rank == context.settings.rank,
        )
        st.markdown(show.escaped(advice.reason))
    for column, chart in zip(st.columns(2), charts.rank_charts(advice), strict=True):
        show.chart(chart, column, chart.title, partial(choose_rank, context))
    show.table_download(advice.curve, "held_out_by_rank")
    with show.progress("Trying ranks and clusters") as report:
        grid = remembered(
            "map",
            (dataset.digest, scale, seed),
            lambda: held_out_map(dataset, scale=scale, seed=seed, progress=report),
            keep=4,
        )
    show.chart(charts.held_out_chart(grid, context.fits.n_assets))
    show.table_download(grid, "held_out_map")
