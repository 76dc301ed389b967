"""The map of the stocks, and what each cluster holds."""

from functools import partial

import streamlit as st

from lrpd_core.explore.heatmap import membership
from lrpd_core.explore.stock_map import StockMap
from lrpd_core.model.export import asset_table
from lrpd_core.report.charts import cluster_charts
from workbench import show
from workbench.context import Context
from workbench.controls import linked
from workbench.memory import remembered


def show_clusters(context: Context) -> None:
    study, risk_model = context.study, context.risk_model
    groups, sectors = risk_model.clusters, risk_model.sectors
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        found = st.selectbox(
            "Find a stock",
            risk_model.assets,
            None,
            placeholder="Ticker",
            width=200,
            **linked("find"),
        )
        if sectors is not None:
            colour = st.radio(
                "Colour by", ["Cluster", "Sector"], horizontal=True, **linked("colour")
            )
            groups = sectors if colour == "Sector" else groups
    about = st.empty()
    with st.spinner("Placing the stocks", show_time=True):
        stock_map = remembered("stock map", study.dataset.digest, partial(StockMap, study))
    if found is not None:
        sector = "" if sectors is None or sectors[found] == "Unknown" else f" ({sectors[found]})"
        nearest = ", ".join(stock_map.neighbours(found)) or "no other"
        cluster = risk_model.clusters[found]
        place = "has no sector" if cluster == "Unknown" else f"is in “{cluster}”"
        about.text(f"{found}{sector} {place}. It moves most like {nearest}.")
    show.chart(cluster_charts.map_chart(stock_map.places(found), groups, found))
    if sectors is not None:
        show.chart(cluster_charts.membership_chart(membership(risk_model)))
    show.table(asset_table(risk_model).drop(columns="specific_variance"), "assets")
