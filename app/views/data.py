"""How the data was read, what was found in it, and what was done about that."""

from typing import Any

import pandas as pd
import streamlit as st

from lrpd_core.data.checks.suspects import chartable, suspect_values
from lrpd_core.data.dataset import Dataset
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import name_some
from lrpd_core.report.charts.data_charts import suspect_chart
from workbench import remedies, show
from workbench.context import current

PREVIEW_ROWS, PREVIEW_ASSETS, NAMES_LISTED, ASSETS_TO_CHART = 250, 50, 2000, 6


def show_values(dataset: Dataset, finding: Finding, assets: list[str], key: str) -> None:
    table = st.session_state["table in use"]
    look: dict[str, Any] = {"key": f"chart of {key}", "label_visibility": "collapsed"}
    if len(assets) > ASSETS_TO_CHART:
        asset = st.selectbox("Asset to chart", assets, width=200, **look)
    else:
        asset = st.radio("Asset to chart", assets, 0, show.escaped, horizontal=True, **look)
    history = suspect_values(table, finding, asset, dataset.values.index)
    show.chart(suspect_chart(history, table.holds == "prices"), key=f"values of {key}")


def show_finding(dataset: Dataset, finding: Finding, key: str) -> None:
    assets = chartable(st.session_state["table in use"], finding)
    with st.container(border=True):
        words, picture = st.columns(2, gap="medium") if assets else (st.container(), None)
        with words, st.container(gap="xsmall"):
            st.markdown(f"**{show.escaped(finding.kind.capitalize())}**")
            st.text(finding.problem)
            show.note(f"{finding.action} {finding.remedy}")
            with st.container(horizontal=True, vertical_alignment="center"):
                remedies.offer(finding, key)
                for names, noun in ((finding.assets, "assets"), (finding.dates, "dates")):
                    if len(names) > 5:
                        listing = name_some(names, NAMES_LISTED)
                        st.popover(f"All {len(names):,} {noun}", type="tertiary").text(listing)
        if picture:
            with picture, st.container(gap=None):
                show_values(dataset, finding, assets, key)


context = current()
dataset = context.study.dataset
context.show_data()
st.markdown("\n".join(f"- {show.message(note)}" for note in dataset.notes))

st.subheader("Findings", anchor=False)
remedies.offer_undoing()
if dataset.findings:
    for number, finding in enumerate(dataset.findings):
        show_finding(dataset, finding, f"{number} {finding.kind}")
    findings = pd.DataFrame(dataset.findings).set_index("kind")
    findings[["assets", "dates"]] = findings[["assets", "dates"]].map(", ".join)
    show.table_download(findings, "findings")
else:
    st.success("The checks found nothing odd: no gaps, stale prices, duplicates or suspect jumps.")

st.subheader(dataset.holds.capitalize(), anchor=False)
preview = dataset.values.iloc[-PREVIEW_ROWS:, :PREVIEW_ASSETS]
if dataset.has_returns:
    preview = preview.set_axis(pd.DatetimeIndex(preview.index).strftime("%Y-%m-%d")).iloc[::-1]
digits = "{:.2%}" if dataset.has_returns else "{:.3g}"
st.dataframe(preview.style.format(digits, na_rep=""), placeholder="")
if preview.shape != dataset.values.shape:
    show.note(f"The last {len(preview):,} rows of the first {preview.shape[1]:,} assets.")
show.table_download(dataset.values, "returns" if dataset.has_returns else dataset.holds)
