"""A portfolio's risk: four figures and a chart, with the rest a click away."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from lrpd_core.data.load import Dataset
from lrpd_core.errors import InputError, counted
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio import PortfolioRisk, assess, named_series
from lrpd_core.portfolio.positions import Positions
from lrpd_core.report import RISK_SECTIONS, Table, report_bytes
from workbench import messages, show
from workbench.messages import guarded
from workbench.portfolio.decisions import reviewed, show_decisions
from workbench.portfolio.holdings import BOOKS, NAMED_CONTROLS, Book, Choices, download_button
from workbench.portfolio.sections import as_shown, show_parts, word
from workbench.sidebar.sources import read_options
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import choose, draw, fold, uploads

# A slip in one of these costs only its section, and is told beside its field.
_FAILURES = {"replays": "replay failed", "factors": "factors failed"}


def assessed(risk_model: RiskModel, books: Sequence[Positions | None]) -> PortfolioRisk:
    """With the workspace's horizon, dates and named series, and equal weights if none are held."""
    size, (held, benchmark) = len(risk_model.assets), books
    tails = ws.CONFIDENCE.value, ws.HORIZON.among(range(1, _longest_horizon(risk_model) + 1))
    dates = tuple(filter(None, map(str.strip, (ws.REPLAY.value or "").split(","))))
    named = _named_series()
    factors = () if isinstance(named, InputError) else named
    weights, start = held or np.full(size, 1 / size), ws.BETAS_FROM.value
    compute = partial(
        assess, risk_model, weights, benchmark, *tails,
        factors=factors, factors_start=start, replay=dates, lenient=True,
    )  # fmt: skip
    return remembered("risk", (risk_model, *books, tails, dates, factors, start), compute)


def _longest_horizon(risk_model: RiskModel) -> int:
    return max(round(risk_model.periods_per_year), 1)


def _named_series() -> tuple[Dataset, ...] | InputError:
    files, options = ws.NAMED.files.value, read_options(ws.NAMED, ())
    try:
        return remembered(
            "named",
            (files, options),
            lambda: tuple(named_series(it.file(), options) for it in files),
        )
    except InputError as error:
        return error


def show_risk(risk_model: RiskModel) -> None:
    top, middle, below = (st.container() for _ in range(3))
    with top, fold("Holdings, benchmark and horizon", not any(it.is_given for it in BOOKS)):
        *places, funds = st.tabs([*(it.role.capitalize() for it in BOOKS), "Funds"])
        for book, tab in zip(BOOKS, places, strict=True):
            with tab:
                book.inputs()
                if book.role == "benchmark" and risk_model.descriptors.market_values is not None:
                    draw(ws.BY_VALUE)
        with funds:
            uploads(ws.FUNDS, several=True)
            show.note("Without a file, a fund's holdings are estimated from its returns.")
        with st.container(horizontal=True, gap="large"):
            draw(ws.CONFIDENCE, st.radio, horizontal=True)
            draw(ws.HORIZON, bounds=(1, _longest_horizon(risk_model)), width=180)
    books: list[Positions | None] = []
    choices: dict[Book, Choices] = {book: {} for book in BOOKS}
    with top, st.container():
        for book in BOOKS:
            try:
                books.append(book.read(risk_model, choices[book]))
            except InputError as error:
                messages.explain(error, book.controls)
                choices[book]["failed"] = ()
        download_button(risk_model)
    risk = None
    if len(books) == len(BOOKS):
        with middle, guarded():
            risk = assessed(risk_model, books)
            _show_results(risk, is_equal=books[0] is None)
    with below:
        for book, offered in choices.items():
            if book.is_given:
                _show_as_read(book, offered, risk)


def _show_as_read(book: Book, choices: Choices, risk: PortfolioRisk | None) -> None:
    with fold(RISK_SECTIONS[book.role].title, "failed" in choices):
        book.pickers(choices)
        if risk:
            show_parts(RISK_SECTIONS[book.role].parts(risk), book.role)


def _counts(book: Positions | None) -> str:
    if not (book and (statement := book.statement)):
        return ""
    cash = f", {statement.cash:.1%} cash" if statement.cash else ""
    left_out = int(statement.rows["weight"].isna().sum())
    skipped = f", {counted(left_out, 'row')} left out" if left_out else ""
    return f"{counted(len(statement.weights), 'position')}{cash}{skipped}"


def _show_results(risk: PortfolioRisk, is_equal: bool) -> None:
    series = () if isinstance(named := _named_series(), InputError) else named
    risk = reviewed(risk, series)
    with st.container():
        if is_equal:
            st.info("Until you give holdings, this is an equal-weight portfolio of all the assets.")
        counts = {"Holdings": _counts(risk.holdings), "Benchmark": _counts(risk.benchmark)}
        if read := " ".join(f"{role}: {text}." for role, text in counts.items() if text):
            show.note(read)
    general = tuple(it for it in risk.findings if it.kind not in _FAILURES.values())
    with st.container():
        show_parts(RISK_SECTIONS["summary"].parts(replace(risk, findings=general)), "summary")

    with st.container(horizontal=True, vertical_alignment="bottom"):
        kinds = [*reversed(risk.total.splits), *risk.total.tables]
        kind = choose(ws.BY, kinds, radio=True, label_visibility="collapsed")
        active = bool(risk.active and draw(ws.ACTIVE, st.toggle))
    parts = list(RISK_SECTIONS[f"{'active ' * active}risk by {kind}"].parts(risk))
    tables = [it for it in parts if isinstance(it, Table)]
    for chart in filter(None, (it.chart for it in tables)):
        show.chart(chart())
    show_parts([it for it in parts if isinstance(it, str)], kind)
    with st.container(horizontal=True):
        for label, suffix in (("HTML report", ".html"), ("Excel report", ".xlsx")):
            content = partial(report_bytes, as_shown(risk), suffix, word)
            show.download(label, f"portfolio-risk{suffix}", content)
    if (place := fold("As a table", kind in risk.total.splits and not is_equal)).open:
        with place:
            show_parts([replace(it, chart=None) for it in tables], "table")
    show_decisions(risk, series)
    is_idle = {"funds": risk.through.funds.empty, "resemblance": not risk.named_exposures}
    for key in RISK_SECTIONS:
        if (
            key not in ("summary", "limits", "scenarios", *ws.BOOKS)
            and "risk by " not in key
            and not is_idle.get(key)
        ):
            _show_section(key, risk)


def _show_section(key: str, risk: PortfolioRisk) -> None:
    section, named = RISK_SECTIONS[key], _named_series()
    failed = (it for it in risk.findings if it.kind == _FAILURES.get(key))
    problems = [InputError(it.problem, it.action, it.remedy) for it in failed]
    problems += [named] if key == "factors" and isinstance(named, InputError) else []
    needed = bool(problems) or (key == "replays" and ws.REPLAY.is_set)
    if (place := fold(section.title, needed)).open:
        with place:
            if key == "replays":
                draw(ws.REPLAY, width=420)
            if key == "factors" and uploads(ws.NAMED, several=True):
                with st.container(horizontal=True):
                    draw(ws.BETAS_FROM, width=150)
                    read_options(ws.NAMED, ws.NAMED.options)
            for error in problems:
                messages.explain(error, NAMED_CONTROLS)
            show_parts(section.parts(risk), key)
