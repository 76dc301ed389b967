"""Name, reopen and delete the visitor's workspaces."""

import streamlit as st

from workbench import messages, show
from workbench.state.store import UNNAMED
from workbench.state.workspace import Workspace, workspace

own = workspace()


def reopen(key: str) -> None:
    st.session_state["workspace"] = Workspace(own.store, key)
    st.session_state["drawn"].clear()


st.markdown("Your files, holdings, limits and settings are kept as you work.")
with st.form("name", clear_on_submit=True, border=False):
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Name", max_chars=80, width=320).strip()
        asked = st.form_submit_button("Save a copy" if own.name else "Save", type="primary")
    if asked and name:
        with messages.guarded():
            own.save_as(name)
            st.rerun()

for key, name in ({UNNAMED: ""} | own.store.names()).items():
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.markdown(f"**{show.escaped(name)}**" if name else "Unnamed", width="stretch")
        is_open = key == own.key
        label = "In use" if is_open else "Open"
        st.button(label, f"open {key}", on_click=reopen, args=(key,), disabled=is_open)
        with st.popover("Delete"):
            st.write("Its holdings, settings and copies of your files are deleted for good.")
            if st.button("Delete it", f"delete {key}", type="primary"):
                own.store.delete(key)
                if is_open:
                    reopen(UNNAMED)
                st.rerun()
show.note(f"Only this browser opens them. They are in {own.store.folder}.")
