"""The dashboard: `streamlit run app/main.py`. This runs before every page."""

from pathlib import Path

import streamlit as st

from workbench.start import importing

st.set_page_config("LRPD", layout="wide", initial_sidebar_state=290)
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
with importing():
    from workbench import frame

# Rebalance was a tab of Portfolio, and still shares its method and its links.
frame.run(page.title.lower().replace("rebalance", "portfolio"), page.run)
