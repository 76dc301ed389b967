"""Which estimator would have forecast risk best on this data."""

from collections.abc import Hashable
from functools import partial

import streamlit as st

from lrpd_core.data.load import Dataset
from lrpd_core.errors import InputError
from lrpd_core.evaluation.backtest import (
    BASELINE,
    DYNAMIC,
    USUAL,
    USUAL_COSTS,
    Backtest,
    default_lengths,
    net_of,
    optional_estimators,
    rebalancing_rows,
    run_backtest,
)
from lrpd_core.report import backtest_charts as charts
from workbench import messages, show
from workbench.context import current
from workbench.jobs import Job
from workbench.state import settings as ws
from workbench.state.workspace import workspace
from workbench.widgets import choose, draw, fold

# Below this many assets, starting worker processes takes longer than the work.
PARALLEL_FROM = 100
RESULTS_KEPT = 4
MARKS = {
    "won": ":green[:material/arrow_upward:]",
    "lost": ":red[:material/arrow_downward:]",
    "tied": ":gray[:material/equal:]",
}


@st.cache_resource(max_entries=8, show_spinner=False)
def jobs_of(visitor: str) -> dict[Hashable, Job[Backtest]]:
    """They outlive a change of page, and a reload."""
    return {}


def walk(
    dataset: Dataset, chosen: list[str], window: int, hold: int, job: Job[Backtest]
) -> Backtest:
    def progress(done: int, total: int) -> None:
        if job.stop.is_set():
            raise InputError("The backtest was stopped.")
        job.progress(done, total)

    n_jobs = -1 if len(dataset.assets) >= PARALLEL_FROM else 1
    return run_backtest(dataset, chosen, window=window, hold=hold, n_jobs=n_jobs, progress=progress)


def show_verdict(result: Backtest) -> None:
    found = charts.verdict(result)
    st.markdown(f"##### {show.escaped(found.headline)}\n{show.escaped(found.caveat)}")
    lines = (
        f"{MARKS[it.outcome]} **{it.subject}:** {show.escaped(it.text)}" for it in found.contests
    )
    st.markdown("  \n".join(lines))
    place = st.container()
    portfolio = choose(ws.RISK_OF, charts.PORTFOLIOS, radio=True, label_visibility="collapsed")
    show.chart(charts.forecast_chart(result, portfolio), place)
    show.note(f"{found.calibration} {found.trading}")


def show_details(result: Backtest) -> None:
    with fold("Every figure"):
        show.table(result.summary, "backtest")
        show.note(
            "QLIKE is the verdict's forecast error, so lower is better. Bias is realised "
            "over forecast volatility, so 1 is right; as shown, it includes the correction for "
            "optimised portfolios. Long books are random, with up to 30 assets; active books are "
            "the same less equal weights. A plain volatility, bias or return is of minimum "
            "variance. Returns and the trading cost are annual; turnover is of one rebalancing."
        )
    if measures := [
        it for it in charts.MEASURES if it in result.differences.index.unique("measure")
    ]:
        with fold("Differences, with their intervals"):
            names = {charts.MEASURES[measure][0]: measure for measure in measures}
            name = choose(ws.MEASURE, names, width=320)
            show.chart(charts.difference_chart(result, names[name]))
            show.table_download(result.differences, "differences")
    with fold("Every estimator over time", ws.OVER.is_set):
        view = choose(ws.OVER, charts.histories(result), radio=True)
        show.chart(charts.history_chart(result, view))
        show.table_download(result.windows, "windows")
    with fold("Notes on the data and the method"):
        st.markdown("\n".join(f"- {show.escaped(note)}" for note in result.notes))


context = current()
dataset = context.dataset
returns = dataset.returns_for("A backtest")
usual_window, usual_hold = default_lengths(len(returns), dataset.periods_per_year)
context.show_data()
messages.mention(dataset.findings, "They can change the verdict")
with fold("Estimators, periods and costs"):
    offered = [*USUAL, *optional_estimators()]
    chosen = draw(ws.AGAINST, options=offered)
    with st.container(horizontal=True):
        window = draw(ws.WINDOW, placeholder=str(usual_window), width=180) or usual_window
        hold = draw(ws.HOLD, placeholder=str(usual_hold), width=180) or usual_hold
        costs = draw(ws.TRADING_COST, usual=100 * USUAL_COSTS, step=0.05, width=180) / 100
    show.note(f"Each is compared with {BASELINE}, and chooses its own rank and clusters.")
n_windows = len(rebalancing_rows(returns.index, window, hold, None))

# The usual backtest of the sample is quick, and the same for all.
is_usual = not any(it.is_set for it in (ws.SOURCE, ws.AGAINST, ws.WINDOW, ws.HOLD))
jobs = jobs_of("" if is_usual else workspace().store.visitor)
key = (dataset.digest, tuple(chosen), window, hold)
wanted = st.session_state.pop("backtest wanted", False) or is_usual
with st.container(horizontal=True):
    wanted |= st.button(
        "Run the backtest", type="secondary" if wanted or key in jobs else "primary"
    )
    absent = [name for name in DYNAMIC if name not in chosen]
    why = "The strongest peers, whose risk moves with the market."
    if absent and st.button(f"Add {' and '.join(absent)}", help=why):
        # Whoever is looking at a result wants the new one; others may not want to wait yet.
        st.session_state["backtest wanted"] = key in jobs
        ws.AGAINST.set([*chosen, *absent])
        st.rerun()

if wanted and key not in jobs:
    running = [it for it, job in jobs.items() if job.is_alive() and not is_usual]
    for older in {*running, *list(jobs)[: 1 - RESULTS_KEPT]}:
        jobs.pop(older).stop.set()
    jobs[key] = Job(partial(walk, dataset, chosen, window, hold))
if key not in jobs:
    st.info(
        f"On each of {n_windows:,} dates, every estimator sees the {window:,} periods before, and "
        f"its forecast is scored on the next {hold:,}. Hundreds of assets over many years take "
        "minutes, and it goes on while you look at other pages."
    )
else:
    try:
        result = net_of(jobs[key].follow("Walking forward"), costs)
    except Exception:
        jobs.pop(key, None)
        raise
    show_verdict(result)
    if skipped := [name for name in chosen if name not in result.summary.index]:
        st.info(f"Skipped on this data: {', '.join(skipped)}. The notes below say why.")
    show_details(result)
