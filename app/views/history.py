"""Risk through time: every month end, what changed, the return, and how the model did."""

from collections.abc import Hashable, Iterable
from functools import partial
from threading import Lock
from typing import Any

import streamlit as st

from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio import Fits, RiskHistory, book_of, history_of
from lrpd_core.report import HISTORY_SECTIONS, Pack, Part
from workbench import messages, show
from workbench.context import Context, current
from workbench.jobs import Job
from workbench.portfolio.holdings import BENCHMARK, HOLDINGS, Book, Choices, Inputs
from workbench.portfolio.sections import as_shown, offer_reports, show_parts
from workbench.state import settings as ws
from workbench.state.memory import forget, remembered
from workbench.state.workspace import workspace
from workbench.widgets import draw, fold

DATED = Book("portfolio", ws.DATED)


@st.cache_resource(max_entries=2, ttl="2h", show_spinner="Preparing the data")
def kept_fits(key: Hashable, _context: Context) -> tuple[Fits, Any]:
    """They outlive a reload. The lock keeps two jobs from making the same fits."""
    assert _context.table
    sectors = _context.dataset.sectors
    return Fits(_context.table, _context.options, sectors, **_context.known), Lock()


def read(book: Book, universe: RiskModel, _: Choices) -> object:
    if book == HOLDINGS and DATED.given.is_given:
        return None
    if not (files := book.given.contents()):
        return book.read(universe)
    asked = files, book.role, book.options()
    return remembered(f"dated {book.given.key}", (fits, asked), partial(book_of, fits, *asked))


def work(asked: tuple[Any, ...], job: Job[RiskHistory]) -> RiskHistory:
    def progress(done: int, total: int) -> None:
        if job.stop.is_set():
            raise InputError("The history was stopped.")
        job.progress(done, total)

    with lock:
        return history_of(*asked, progress=progress, on_disk=True)


def fitted(held: object, benchmark: object) -> RiskHistory:
    asked = benchmark, ws.FIRST_MONTH.value, ws.CONFIDENCE.value
    equal = dict.fromkeys(fits.assets, 1 / len(fits.assets))
    start = partial(Job, partial(work, (fits, held or equal, *asked)))
    job: Job[RiskHistory] = remembered("history", (fits, held, asked), start)
    last_fits, last_job = st.session_state.get("history job", (fits, job))
    if last_fits is not fits:
        last_job.stop.set()
    st.session_state["history job"] = fits, job
    try:
        return job.follow("Fitting each month end")
    except InputError:
        if job.stop.is_set():
            st.button("Run it again", on_click=forget, args=("history",), type="primary")
        raise


def show_section(parts: Iterable[Part], key: str) -> None:
    """In the pack's order, since its sentences are the answer."""
    findings = []
    for part in parts:
        if isinstance(part, str):
            st.markdown(show.escaped(part))
        elif isinstance(part, Finding):
            findings.append(part)
        else:
            show_parts([part], key)
    show_parts(findings, key)


def show_history(history: RiskHistory) -> None:
    since = ws.SINCE.value
    pack = remembered("pack", (history, since), partial(Pack, history, since))
    (first, summary), *others = HISTORY_SECTIONS.items()
    show_section(summary.parts(pack), first)
    offer_reports(Pack(as_shown(history), since), "month-end pack", "risk-history")
    for key, section in others:
        applies = history.has_benchmark or not ("active" in key or key == "brinson")
        if applies and (place := fold(section.title)).open:
            with place:
                show_section(section.parts(pack), key)


context = current()
dataset, title = context.dataset, ws.METHOD.name("forecast")
show.note(f"{title}, fitted anew at each month end, from {dataset.source}: {dataset.summary}.")
whose = workspace().store.visitor, ws.DATA.identity
fits, lock = kept_fits((*whose, dataset.digest, repr(context.options)), context)
inputs = Inputs("Holdings, benchmark and dates", ["Dates"], books=(HOLDINGS, DATED, BENCHMARK))
with inputs.places["Dates"], st.container(horizontal=True):
    for day in (ws.FIRST_MONTH, ws.SINCE):
        draw(day, width=180)
    draw(ws.CONFIDENCE, st.radio, horizontal=True)
if books := inputs.read(fits.universe, read):
    held, dated, benchmark = books
    with inputs.below:
        messages.offer_undoing((ws.FIRST_MONTH, ws.SINCE))
        if dated and HOLDINGS.given.is_given:
            st.caption("This page uses your holdings with dates, and not the undated ones.")
        if ws.FUNDS.is_given:
            st.caption("Your funds' files are of today, so this page estimates what they held.")
        if not (held or dated):
            st.info("Until you give holdings, this is an equal-weight portfolio of all the assets.")
    with messages.guarded(messages.Controls(ws.ON_PORTFOLIOS | {"start": ws.FIRST_MONTH})):
        show_history(fitted(dated or held, benchmark))
