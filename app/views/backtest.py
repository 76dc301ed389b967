"""Which estimator would have forecast risk best on this data."""

import streamlit as st

from lrpd_core.report import backtest_charts as charts
from lrpd_core.risk.backtest import BASELINE, ESTIMATORS, Backtest, backtest, default_lengths
from workbench import show
from workbench.context import current
from workbench.controls import linked
from workbench.memory import is_remembered, remembered

# Below this many assets, starting worker processes takes longer than the work.
PARALLEL_FROM = 100


def show_result(result: Backtest, chosen: list[str]) -> None:
    show.table(result.summary, "backtest")
    show.note(
        "Bias is realised over forecast volatility, so 1 is right; as shown, it includes the "
        "correction for optimised portfolios."
    )
    if skipped := [name for name in chosen if name not in result.summary.index]:
        st.info(f"Skipped on this data: {', '.join(skipped)}. The notes below say why.")
    if len(result.differences):
        measures = ("volatility", "log_likelihood")
        for column, measure in zip(st.columns(2, gap="medium"), measures, strict=True):
            show.chart(charts.difference_chart(result, measure), column)
        show.table_download(result.differences, "differences")
    view = st.radio("Over time", list(charts.histories(result)), horizontal=True, **linked("over"))
    show.chart(charts.history_chart(result, view))
    show.table_download(result.windows, "windows")
    st.markdown("\n".join(f"- {show.escaped(note)}" for note in result.notes))


context = current()
dataset = context.study.dataset
returns, per_year = dataset.returns_for("A backtest"), dataset.periods_per_year
context.show_data()
show.note(
    "Each estimator sees only the past window, and its minimum-variance portfolio is then held. "
    "They choose their own settings, not the sidebar's."
)
others = [name for name in ESTIMATORS if name != BASELINE]
chosen = st.multiselect(f"Compare {BASELINE} with", others, others, **linked("against"))
default_window, default_hold = default_lengths(len(returns), per_year)
with st.container(horizontal=True, vertical_alignment="bottom"):
    window = st.number_input(
        "Window, in periods", 1, None, None, placeholder=str(default_window), **linked("window")
    )
    hold = st.number_input(
        "Hold, in periods", 1, None, None, placeholder=str(default_hold), **linked("hold")
    )
    asked = st.button("Run the backtest", type="primary")

key = (dataset.digest, tuple(chosen), window, hold)
if asked or is_remembered("backtest", key):
    with show.progress("Walking forward") as report:
        result = remembered(
            "backtest",
            key,
            lambda: backtest(
                returns,
                chosen,
                window=window,
                hold=hold,
                periods_per_year=per_year,
                n_jobs=-1 if len(dataset.assets) >= PARALLEL_FROM else 1,
                progress=report,
            ),
            keep=4,
        )
    show_result(result, chosen)
