"""What surrounds every page: the workspace, the sidebar, the link and the browser's script."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

import streamlit as st

from workbench import messages, show, widgets
from workbench.messages import guarded
from workbench.sidebar import model, sources
from workbench.state import link
from workbench.state import settings as ws
from workbench.state.workspace import workspace

_SCRIPT = (Path(__file__).parents[1] / "browser.js").read_text(encoding="utf-8")
_WITHOUT_DATA = ("paper", "workspaces")
_WITHOUT_A_MODEL = (*_WITHOUT_DATA, "history", "data", "backtest")
_ALTER_THE_DATA = ws.RETURNS, *(ws.CLEANING | ws.CURRENCY | ws.PRICES.options).values()


def run(title: str, draw_page: Callable[[], None]) -> None:
    # Rebalance was a tab of Portfolio, and still shares its method and its links.
    state, page = st.session_state, title.lower().replace("rebalance", "portfolio")
    if "workspace" not in state:
        link.open_workspace(page)
    widgets.take_edits()
    ws.METHOD_SEEN.set(link.method_of(page))
    state["keys in this run"], state["context"] = Counter(), None
    with st.container(key="unseen"):
        script = _SCRIPT.replace("VISITOR_COOKIE", f"{link.COOKIE}={workspace().store.visitor}")
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)
        st.html(f'<i data-run="{uuid4()}"></i>')

    # Fixed places, so that a message that comes or goes doesn't move, and so reset, what follows.
    top, body = st.container(), st.container()
    name = show.escaped(workspace().name or "unnamed")
    st.sidebar.page_link("views/workspaces.py", label=f"Workspace: :primary[{name}]")
    data_panel, has_model = st.sidebar.container(), page not in _WITHOUT_A_MODEL
    model_panel = st.sidebar.container() if has_model else st.sidebar.empty()
    cleaning_panel = st.sidebar.container()
    with top:
        if page != "model":  # The first screen has its own first line.
            st.subheader(title, anchor=False)
        trouble = st.empty()
        with guarded():
            if context := sources.load(data_panel, cleaning_panel, page):
                with model_panel:
                    settings = model.settings_for(context, page, has_model)
                state["context"] = replace(context, settings=settings)
        with st.container(horizontal=True, vertical_alignment="center"):
            messages.offer_undoing(_ALTER_THE_DATA)  # On every page, even one that they block.
            messages.offer_earlier()
        st.empty()  # Clears the last run's message now, not after the page's long work.

    def keep() -> None:
        link.write_link(page)
        with trouble.container(), guarded():
            workspace().save()

    keep()  # Before the page's long work too, which a reload may cut short.
    if state["context"] or page in _WITHOUT_DATA:
        with body, guarded():
            draw_page()
        keep()
