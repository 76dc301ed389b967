"""The paper's experiments, with their parameters to vary."""

from dataclasses import replace
from typing import Any

import streamlit as st

from lrpd_core.data.load import load, offline_sample
from lrpd_core.paper import EXPERIMENTS, RULES, claims_table, paper_chart
from workbench import show
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import choose, draw

context = st.session_state["context"]
if context and context.has_data:
    dataset, stocks = context.dataset, "the sidebar's data"
else:
    dataset = remembered("stand-in", None, lambda: load(offline_sample()))
    stocks = "the offline sample, until the sidebar has data"
show.note(
    "The experiments of Yeon and Anitescu, Beyond Low Rank. Those on stocks take the first assets "
    f"of {stocks}."
)
names = {experiment.title: name for name, experiment in EXPERIMENTS.items()}
name = names[choose(ws.EXPERIMENT, names, width=320)]
experiment = EXPERIMENTS[name]
changes: dict[str, Any] = {}
with st.container(horizontal=True):
    for field in experiment.fields:
        usual = getattr(experiment.defaults, field)
        empty = "No noise" if usual is None else str(usual)
        if (value := draw(ws.PARAMETERS[name, field], placeholder=empty, width=180)) is not None:
            changes[field] = value

parameters = replace(experiment.defaults, **changes)
with st.spinner("Running the experiment", show_time=True):
    result = remembered(
        "paper",
        (name, parameters, dataset.digest),
        lambda: experiment.run(parameters, dataset),
        keep=20,
    )
show.note(result.setting)
show.chart(paper_chart(name, result))
claims = claims_table(result.claims).reset_index().rename(columns=str.capitalize)
st.table(claims.map(show.escaped), hide_index=True)
show.note(RULES)
show.table_download(result.table, name)
