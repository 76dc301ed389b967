"""The dashboard: `streamlit run app/main.py`. This runs before every page."""

from pathlib import Path

import streamlit as st

from workbench.start import importing

st.set_page_config(layout="wide", initial_sidebar_state=290)
st.html(Path(__file__).with_name("style.css"))
GROUPS = {
    "Explore": ["Model", "Factors", "Paper"],
    "Portfolio": ["Portfolio", "History", "Rebalance", "Backtest"],
    "Data": ["Data", "Export", "Workspaces"],
}
pages = {
    group: [st.Page(f"views/{it.lower()}.py", title=it, default=it == "Model") for it in titles]
    for group, titles in GROUPS.items()
}
page = st.navigation(pages, position="top")
st.set_page_config(f"{page.title} · LRPD")
with importing():
    from workbench import frame

frame.run(page.title, page.run)
