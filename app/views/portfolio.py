"""A portfolio's risk: four figures and a chart, with the rest a click away."""

from dataclasses import replace

import streamlit as st

from lrpd_core.errors import counted
from lrpd_core.portfolio import PortfolioRisk
from lrpd_core.portfolio.positions import Positions
from lrpd_core.report import RISK_SECTIONS, Table
from workbench import show
from workbench.context import current
from workbench.messages import Controls, guarded
from workbench.portfolio.decisions import show_limits, show_others, show_scenarios, show_trades
from workbench.portfolio.holdings import BOOKS, NAMED_CONTROLS, Inputs
from workbench.portfolio.risk import assessed, has_own_shock, longest_horizon, own_series
from workbench.portfolio.sections import as_shown, offer_reports, show_parts
from workbench.sidebar.sources import read_options
from workbench.state import settings as ws
from workbench.widgets import choose, draw, fold, tabs, uploads

DECISIONS = {"Scenarios": show_scenarios, "What if I trade": show_trades, "Limits": show_limits}
SOURCES, MORE = "Where it comes from", "More"
# A slip is told beside its field while that is in view, and otherwise with the figures.
SLIPS = {
    "limits failed": "Limits", "scenarios failed": "Scenarios",
    "replay failed": "replays", "factors failed": "factors",
}  # fmt: skip


def counts(book: Positions | None) -> str:
    if not (book and (statement := book.statement)):
        return book.name if book else ""
    cash = f", {statement.cash:.1%} cash" if statement.cash else ""
    left_out = int(statement.rows["weight"].isna().sum())
    skipped = f", {counted(left_out, 'row')} left out" if left_out else ""
    return f"{counted(len(statement.weights), 'position')}{cash}{skipped}"


def choose_breakdown(risk: PortfolioRisk) -> str:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        kinds = [*reversed(risk.total.splits), *risk.total.tables]
        names = {"series": "Your series", "factor": "Statistical factor"}
        kind = choose(ws.BY, kinds, True, format_func=lambda it: names.get(it, it.capitalize()))
        active = bool(risk.active and draw(ws.ACTIVE, st.toggle))
    return f"{'active ' * active}risk by {kind}"


def show_breakdown(risk: PortfolioRisk, key: str) -> None:
    """The chart leads, at full width."""
    parts = list(RISK_SECTIONS[key].parts(risk))
    for chart in (it.chart for it in parts if isinstance(it, Table) and it.chart):
        show.chart(chart())
    show_parts([replace(it, chart=None) if isinstance(it, Table) else it for it in parts], key)


def show_more(risk: PortfolioRisk) -> None:
    elsewhere = {"summary", "model", "limits", "scenarios", *ws.BOOKS}
    is_idle = {"funds": risk.through.funds.empty, "resemblance": not risk.named_exposures}
    is_asked = {"replays": ws.REPLAY.is_set, "factors": ws.NAMED.is_given}
    for key, section in RISK_SECTIONS.items():
        if key in elsewhere or "risk by " in key or is_idle.get(key):
            continue
        if (place := fold(section.title, is_asked.get(key, False))).open:
            with place, guarded(NAMED_CONTROLS):
                if key == "replays":
                    draw(ws.REPLAY, width=420)
                if key == "factors" and uploads(ws.NAMED):
                    with st.container(horizontal=True):
                        draw(ws.BETAS_FROM, width=150)
                        read_options(ws.NAMED, ws.NAMED.options)
                    own_series()  # A question about a file comes with its answers as buttons.
                slips = (it for it in risk.findings if SLIPS.get(it.kind) == key)
                show_parts([*slips, *section.parts(risk)], key)
    if (place := fold("Beside other portfolios", ws.OTHERS.is_given)).open:
        with place, guarded(Controls({})):
            show_others(risk)


def show_risk(risk: PortfolioRisk) -> None:
    summary = st.container()
    offer_reports(as_shown(risk), "report", "portfolio-risk")
    usual = "Scenarios" if has_own_shock() else MORE if ws.REPLAY.is_set else SOURCES
    view, places = tabs(ws.WHICH, [SOURCES, *DECISIONS, MORE], usual)
    with places[SOURCES]:
        breakdown = choose_breakdown(risk)
    in_view = ("replays", "factors") if view == MORE else (view,)
    told = tuple(it for it in risk.findings if SLIPS.get(it.kind) not in in_view)
    with summary:
        show_parts(RISK_SECTIONS["summary"].parts(replace(risk, findings=told)), "summary")
    with places[view], guarded(NAMED_CONTROLS):
        if view == SOURCES:
            show_breakdown(risk, breakdown)
        else:
            DECISIONS.get(view, show_more)(risk)


if ws.WHICH.value == "Minimum variance":  # A link from when that was a tab here.
    ws.WHICH.set(None)
    st.switch_page("views/rebalance.py")
context = current()
context.show_model()
is_new = not any(it.given.is_given for it in BOOKS)
inputs = Inputs("Holdings, benchmark and horizon", ["Funds", "Horizon"], is_new)
risk_model = inputs.with_funds(context.risk_model)
with inputs.places["Horizon"], st.container(horizontal=True, gap="large"):
    draw(ws.CONFIDENCE, st.radio, horizontal=True)
    draw(ws.HORIZON, bounds=(1, longest_horizon(risk_model)), width=180)
if books := inputs.read(risk_model):
    risk = assessed(risk_model, books)
    for book, place in inputs.as_read.items():
        if place.open:
            with place:
                show_parts(RISK_SECTIONS[book.given.key].parts(risk), book.given.key)
    with inputs.below:
        if books[0] is None:
            st.info("Until you give holdings, this is an equal-weight portfolio of all the assets.")
        read = zip(("Holdings", "Benchmark"), map(counts, books), strict=True)
        if text := " ".join(f"{role}: {text}." for role, text in read if text):
            show.note(text)
    show_risk(risk)
