"""How the data was read, what was found in it, and what was done about that."""

from typing import Any

import pandas as pd
import streamlit as st

from lrpd_core.data.load import RawTable, chartable, suspect_values
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import name_some, worded
from lrpd_core.report.charts import suspect_chart
from workbench import messages, show
from workbench.context import current
from workbench.state import settings as ws

PREVIEW_ROWS, PREVIEW_ASSETS, NAMES_LISTED, ASSETS_TO_CHART = 250, 50, 2000, 6
COLOURS = {Severity.SERIOUS: "red", Severity.WARNING: "orange", Severity.MINOR: "gray"}


def show_values(table: RawTable, finding: Finding, assets: list[str], key: str) -> None:
    look: dict[str, Any] = {"key": f"chart of {key}", "label_visibility": "collapsed"}
    if len(assets) > ASSETS_TO_CHART:
        asset = st.selectbox("Asset to chart", assets, width=200, **look)
    else:
        asset = st.radio("Asset to chart", assets, 0, show.escaped, horizontal=True, **look)
    history = suspect_values(table, finding, asset, dataset.values.index)
    show.chart(suspect_chart(history, table.holds == "prices"), key=f"values of {key}")


def show_finding(table: RawTable, finding: Finding, key: str) -> None:
    assets = chartable(table, finding)
    with st.container(border=True):
        words, picture = st.columns(2, gap="medium") if assets else (st.container(), None)
        with words, st.container(gap="xsmall"):
            badge = f":{COLOURS[finding.severity]}-badge[{finding.severity}]"
            st.markdown(f"**{show.escaped(finding.kind.capitalize())}** {badge}")
            st.text(finding.problem)
            show.note(worded((finding.action, finding.remedy), messages.SIDEBAR))
            with st.container(horizontal=True, vertical_alignment="bottom"):
                messages.SIDEBAR.offer(finding.remedy, finding.assets, fields=True)
                for names, noun in ((finding.assets, "assets"), (finding.dates, "dates")):
                    if len(names) > 5:
                        listing = name_some(names, NAMES_LISTED)
                        st.popover(f"All {len(names):,} {noun}", type="tertiary").text(listing)
                messages.offer_silence(finding.kind)
        if picture:
            with picture, st.container(gap=None):
                show_values(table, finding, assets, key)


context = current()
dataset = context.dataset
context.show_data()
notes = (it.text(messages.SIDEBAR) for it in dataset.diagnostics if it.severity == Severity.NOTE)
st.markdown("\n".join(f"- {show.escaped(note)}" for note in notes))

st.subheader("Findings", anchor=False)
with st.container(horizontal=True):
    for code in (silenced := ws.SILENCED.value):
        left = tuple(it for it in silenced if it != code)
        messages.button(ws.SILENCED, left, f"Show “{code}” again")
if context.table and dataset.findings:
    found = sorted(
        messages.audible(dataset.findings), key=lambda it: [*Severity].index(it.severity)
    )
    for number, finding in enumerate(found):
        show_finding(context.table, finding, f"{number} {finding.kind}")
    rows = [
        (it.kind, it.severity, it.text(messages.SIDEBAR), ", ".join(it.assets), ", ".join(it.dates))
        for it in found
    ]
    listed = pd.DataFrame(rows, columns=["kind", "severity", "text", "assets", "dates"])
    show.table_download(listed.set_index("kind"), "findings")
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
