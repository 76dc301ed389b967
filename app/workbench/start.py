"""The server's first run, which spends seconds on importing the numeric libraries."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import plotly.graph_objects as go
import streamlit as st


@contextmanager
def importing() -> Iterator[None]:
    place = st.container(key="unseen chart").empty()  # In every run, so that nothing else moves.
    if "workbench.frame" in sys.modules:
        yield
        return
    # An unseen chart has the browser load Plotly meanwhile, which takes it as long.
    place.plotly_chart(go.Figure(layout={"template": "none"}))
    gc.disable()
    try:
        yield
    finally:
        # Streamlit collects garbage after every run, and would search all that was imported.
        gc.freeze()
        gc.enable()
    place.empty()
