"""Risk through time: every month end, what changed, the return, and how the model did."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from threading import Lock
from typing import Any

import streamlit as st

from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError
from lrpd_core.portfolio import Fits, RiskHistory, book_of, history_of
from lrpd_core.report import HISTORY_SECTIONS, Pack, Part, report_bytes
from workbench import messages, show
from workbench.context import current
from workbench.jobs import Job
from workbench.portfolio.holdings import BENCHMARK, HOLDINGS, Book
from workbench.portfolio.sections import show_parts, word
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import draw, fold, uploads


class Dated(Book):
    given = ws.DATED


def read(book: Book, role: str) -> object:
    files = [it.file() for it in book.given.files.value] if book is DATED else [book.file()]
    try:
        asked = tuple(filter(None, files)), role, book.options()
        return (
            remembered(role + " dated", (fits, asked), partial(book_of, fits, *asked))
            if asked[0]
            else None
        )
    except InputError as error:
        messages.explain(error, book.controls)
        return error


def work(asked: tuple[Any, ...], job: Job[RiskHistory]) -> RiskHistory:
    def progress(done: int, total: int) -> None:
        if job.stop.is_set():
            raise InputError("The history was stopped. Reload the page to run it again.")
        job.progress(done, total)

    with lock:  # A job for other holdings may be making the same fits.
        return history_of(*asked, progress=progress)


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


DATED, context = Dated("holdings"), current()
context.show_data()
assert context.table
making = partial(Fits, context.table, context.options, context.dataset.sectors, **context.known)
fits, lock = remembered("fits", context.dataset.digest, lambda: (making(), Lock()))
with fold("Holdings, benchmark and dates"):
    own, other = st.tabs(["Holdings", "Benchmark"])
    with own:
        mine = DATED if uploads(ws.DATED, several=True) else HOLDINGS
        ws.DATED.reading.attach(ws.DATED.identity)
        show.note(
            "A table of dates by tickers, a file with a date column, or a statement for each date. "
            "Without any, the Portfolio page's holdings are used."
        )
    with other:
        BENCHMARK.inputs()
    with st.container(horizontal=True):
        start, since = (draw(it, width=180) for it in (ws.FIRST_MONTH, ws.SINCE))
        confidence = draw(ws.CONFIDENCE, st.radio, horizontal=True)

held, benchmark = read(mine, "portfolio"), read(BENCHMARK, "benchmark")
if not any(isinstance(it, InputError) for it in (held, benchmark)):
    if not held:
        st.info("Until you give holdings, this is an equal-weight portfolio of all the assets.")
    equal = dict.fromkeys(fits.assets, 1 / len(fits.assets))
    run = partial(Job, partial(work, (fits, held or equal, benchmark, start, confidence)))
    job = remembered("history", (fits, held, benchmark, start, confidence), run)
    history = job.follow("Fitting each month end")
    pack = remembered("pack", (history, since), partial(Pack, history, since))
    show_section(HISTORY_SECTIONS["summary"].parts(pack), "summary")
    shown = Pack(replace(history, findings=tuple(messages.audible(history.findings))), since)
    with st.container(horizontal=True):
        for label, suffix in (("HTML pack", ".html"), ("Excel pack", ".xlsx")):
            show.download(
                label, f"risk-history{suffix}", partial(report_bytes, shown, suffix, word)
            )
    for key, section in list(HISTORY_SECTIONS.items())[1:]:
        applies = benchmark or not ("active" in key or key == "brinson")
        if applies and (place := fold(section.title)).open:
            with place:
                show_section(section.parts(pack), key)
