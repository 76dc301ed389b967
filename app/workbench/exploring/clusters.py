"""The map of the stocks, and what each cluster holds."""

from functools import partial

import streamlit as st

from lrpd_core.explore import StockMap, membership
from lrpd_core.report import charts
from workbench import show
from workbench.context import Context
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import draw, ticker


def show_clusters(context: Context) -> None:
    fits, risk_model = context.fits, context.risk_model
    groups, sectors = risk_model.clusters, risk_model.sectors
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        found = draw(ws.FIND, options=risk_model.assets, format_func=ticker, width=200)
        if sectors is not None and draw(ws.COLOUR, st.radio, horizontal=True) == "Sector":
            groups = sectors
    about = st.empty()
    with st.spinner("Placing the stocks", show_time=True):
        stock_map = remembered("stock map", fits.dataset.digest, partial(StockMap, fits))
    if found is not None:
        about.text(charts.whereabouts(found, risk_model, stock_map.neighbours(found)))
    show.chart(charts.map_chart(stock_map.places(found), groups, found))
    if sectors is not None:
        show.chart(charts.membership_chart(membership(risk_model)))
    show.table(risk_model.asset_table().drop(columns="specific_variance"), "assets")
