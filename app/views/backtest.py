"""Which estimator would have forecast risk best on this data."""

from collections.abc import Callable, Hashable
from functools import partial

import streamlit as st

from lrpd_core.evaluation.backtest import BASELINE, DYNAMIC, ESTIMATORS, Backtest, backtest
from lrpd_core.evaluation.backtest.duration import expected_seconds
from lrpd_core.evaluation.backtest.schedule import default_lengths, rebalancing_rows
from lrpd_core.report import backtest_charts as charts
from lrpd_core.report.backtest_verdict import MEASURES, verdict
from workbench import show
from workbench.context import current
from workbench.controls import linked
from workbench.memory import assign, is_remembered, remembered
from workbench.sources import SAMPLE

# Below this many assets, starting worker processes takes longer than the work.
PARALLEL_FROM = 100
USUAL = [name for name in ESTIMATORS if name != BASELINE]
MARKS = {
    "won": ":green[:material/arrow_upward:]",
    "lost": ":red[:material/arrow_downward:]",
    "tied": ":gray[:material/equal:]",
}


@st.cache_resource(max_entries=4, show_spinner="Walking forward through the sample", show_time=True)
def shared_result(key: Hashable, _run: Callable[[], Backtest]) -> Backtest:
    return _run()


def show_verdict(result: Backtest) -> None:
    found = verdict(result)
    st.markdown(f"##### {show.escaped(found.headline)}\n{show.escaped(found.caveat)}")
    lines = (
        f"{MARKS[it.outcome]} **{it.subject}:** {show.escaped(it.text)}" for it in found.contests
    )
    st.markdown("  \n".join(lines))
    place = st.container()
    portfolio = st.radio(
        "Portfolio", list(charts.PORTFOLIOS), horizontal=True, label_visibility="collapsed",
        **linked("risk_of"),
    )  # fmt: skip
    show.chart(charts.forecast_chart(result, portfolio), place)
    show.note(found.calibration)


def show_details(result: Backtest) -> None:
    with st.expander("Every figure"):
        show.table(result.summary, "backtest")
        show.note(
            "QLIKE is the verdict's forecast error, so lower is better. Bias is realised "
            "over forecast volatility, so 1 is right; as shown, it includes the correction for "
            "optimised portfolios. Long books are random, with up to 30 assets; active books are "
            "the same less equal weights. A plain volatility or bias is of minimum variance."
        )
    if measures := [it for it in MEASURES if it in result.differences.index.unique("measure")]:
        with st.expander("Differences, with their intervals"):
            names = {MEASURES[measure][0]: measure for measure in measures}
            name = st.selectbox("Measure", list(names), width=320, **linked("measure"))
            show.chart(charts.difference_chart(result, names[name]))
            show.table_download(result.differences, "differences")
    with st.expander("Every estimator over time", expanded="over" in st.query_params):
        views = list(charts.histories(result))
        view = st.radio("Over time", views, horizontal=True, **linked("over"))
        show.chart(charts.history_chart(result, view))
        show.table_download(result.windows, "windows")
    with st.expander("Notes on the data and the method"):
        st.markdown("\n".join(f"- {show.escaped(note)}" for note in result.notes))


context = current()
dataset = context.study.dataset
returns, per_year = dataset.returns_for("A backtest"), dataset.periods_per_year
default_window, default_hold = default_lengths(len(returns), per_year)
context.show_data()
with st.container(horizontal=True, vertical_alignment="center"):
    with st.popover("Estimators and periods"):
        chosen = st.multiselect(
            f"Compare {BASELINE} with", [*USUAL, *DYNAMIC], USUAL, **linked("against")
        )
        window = st.number_input(
            "Window, in periods", 1, None, None, placeholder=str(default_window), **linked("window")
        )
        hold = st.number_input(
            "Hold, in periods", 1, None, None, placeholder=str(default_hold), **linked("hold")
        )
        show.note("Each estimator chooses its own rank and clusters.")
    key = (dataset.digest, tuple(chosen), window, hold)
    known = is_remembered("backtest", key)
    at_once = st.session_state["data"] == SAMPLE and (chosen, window, hold) == (USUAL, None, None)
    wanted = st.session_state.pop("backtest wanted", False) or known or at_once
    wanted |= st.button("Run the backtest", type="secondary" if wanted else "primary")
    if absent := [name for name in DYNAMIC if name not in chosen]:
        # Whoever is looking at a result wants the new one; others may not want to wait yet.
        changes = {"against": [*chosen, *absent], "backtest wanted": wanted}
        st.button(
            f"Add {' and '.join(absent)}",
            help="The strongest peers, whose risk moves with the market.",
            on_click=partial(assign, **changes),
        )

window, hold = window or default_window, hold or default_hold
n_windows = len(rebalancing_rows(returns.index, window, hold, None))
n_jobs = -1 if len(dataset.assets) >= PARALLEL_FROM else 1
run = partial(
    backtest, returns, chosen, window=window, hold=hold, periods_per_year=per_year, n_jobs=n_jobs
)
plan = st.empty()
if not known:
    seconds = expected_seconds(chosen, len(dataset.assets), window, n_windows, n_jobs)
    advice = " Fewer estimators or dates shorten the wait." if seconds > 60 else ""
    plan.info(
        f"This takes about {show.duration(seconds)} on an idle computer. On each of {n_windows:,} "
        f"dates, every estimator sees the {window:,} periods before, and its forecast is scored on "
        f"the next {hold:,}.{advice}"
    )
if wanted:
    with show.progress("Walking forward") as report:
        compute = partial(shared_result, key, run) if at_once else partial(run, progress=report)
        result = remembered("backtest", key, compute, keep=4)
    plan.empty()
    show_verdict(result)
    if skipped := [name for name in chosen if name not in result.summary.index]:
        st.info(f"Skipped on this data: {', '.join(skipped)}. The notes below say why.")
    show_details(result)
