"""A portfolio's risk: four figures and a chart, with the rest a click away."""

from collections.abc import Callable
from functools import partial

import numpy as np
import streamlit as st

from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.exposures import named_series
from lrpd_core.portfolio.positions import MISSING_NAMED, checked_model
from lrpd_core.portfolio.risk import PortfolioRisk, assess, with_named, with_replays
from lrpd_core.report import portfolio as report
from lrpd_core.report.risk_report import report_bytes
from workbench import holdings, reading, risk_details, show
from workbench.context import current
from workbench.controls import linked
from workbench.memory import remembered
from workbench.optimiser import show_optimiser


def choose_tails(risk_model: RiskModel) -> tuple[float, int]:
    with st.container(horizontal=True, gap="large"):
        levels, longest = [0.95, 0.975, 0.99], max(round(risk_model.periods_per_year), 1)
        confidence = st.radio(
            "VaR confidence", levels, format_func="{:.1%}".format, horizontal=True, **linked("var")
        )
        return confidence, st.number_input(
            "Horizon, in periods", 1, longest, width=180, **linked("horizon")
        )


def show_headline(risk: PortfolioRisk) -> None:
    show.figures(report.headline(risk))
    show.note(f"{report.explanation(risk)} {risk.in_sample}")
    show.warnings([*risk.warnings, *filter(None, [risk.unavailable])])
    for role, book in (("holdings", risk.holdings), ("benchmark", risk.benchmark)):
        if book and len(book.missing) > MISSING_NAMED:
            with st.expander(f"All of the {role} that the model lacks"):
                show.table(book.missing.rename_axis("asset").to_frame("weight"), f"missing_{role}")


def fold(label: str, content: Callable[[], None], opened_by: tuple[str, ...] = ()) -> None:
    """Drawn only when open. A link that sets one of its widgets opens it."""
    linked_to = st.session_state.setdefault(
        f"linked {label}", any(map(st.query_params.get, opened_by))
    )
    expander = st.expander(label, linked_to, key=f"fold {label}", on_change="rerun")
    if expander.open:
        with expander, show.guarded():
            content()


def show_parts(risk: PortfolioRisk) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="large"):
        kinds = list(risk.total.tables)
        kind = st.radio("Contributions by", kinds, horizontal=True, format_func=str.capitalize,
                        label_visibility="collapsed", **linked("by"))  # fmt: skip
        active = bool(risk.active and st.toggle("Against the benchmark"))
    parts = risk.active if risk.active and active else risk.total
    show.chart(report.contribution_chart(parts, kind, "tracking error" if active else "volatility"))
    with st.container(horizontal=True):
        show.download("HTML report", "portfolio-risk.html", partial(report_bytes, risk, ".html"))
        show.download("Excel report", "portfolio-risk.xlsx", partial(report_bytes, risk, ".xlsx"))
    fold("As a table", lambda: show.table(parts.tables[kind], f"contributions_by_{kind}"))
    fold("Risk through time", partial(risk_details.show_history, risk))
    fold("The worst days, weeks and months", partial(risk_details.show_replays, risk), ("replay",))
    fold("What if", partial(risk_details.show_shock, risk, active), ("if", "shock"))
    fold("Named exposures", partial(risk_details.show_named_exposures, risk))


def with_extras(risk: PortfolioRisk) -> PortfolioRisk:
    """A slip in the dates or the named series costs only that part."""
    risk = with_replays(risk, ())
    with show.guarded():
        typed = st.session_state.get("replay") or st.query_params.get("replay") or ""
        if chosen := [part.strip() for part in typed.split(",") if part.strip()]:
            risk = with_replays(risk, chosen)
    with show.guarded():
        if files := st.session_state.get("named files"):
            asked = files[0], st.session_state.get("named unit")
            read = partial(remembered, "named", asked, partial(named_series, *asked))
            if named := reading.settled("named", read):
                risk = with_named(risk, named)
    return risk


def show_risk(risk_model: RiskModel) -> None:
    st.session_state["portfolio"] = None
    books = {key: book for key in ("holdings", "benchmark") if (book := holdings.given(key))}
    top, figures, below = st.container(), st.container(), st.container()
    with top.expander("Holdings, benchmark and horizon", expanded="holdings" not in books):
        for key, tab in zip(
            ("holdings", "benchmark"), st.tabs(["Holdings", "Benchmark"]), strict=True
        ):
            with tab:
                holdings.inputs(key)
        tails = choose_tails(risk_model)
    with top:
        read = {key: holdings.read_and_show(book, risk_model, below) for key, book in books.items()}
        holdings.download_button(list(books.values()), risk_model)
        if not all(read.values()):
            return
        if "holdings" not in read:
            st.info("Until you give holdings, this is an equal-weight portfolio of all the assets.")
    equal = np.full(len(risk_model.assets), 1 / len(risk_model.assets))
    inputs = (read.get("holdings") or equal, read.get("benchmark"), *tails)
    with figures:
        asked = (risk_model, *books.values(), *tails)
        risk = with_extras(remembered("risk", asked, lambda: assess(risk_model, *inputs)))
        st.session_state["portfolio"] = inputs if "holdings" in read else None
        show_headline(risk)
        show_parts(risk)


context = current()
context.show_model()
checked_model(context.risk_model)
mine, lowest = st.tabs(
    ["My portfolio", "Minimum variance"], key="which", on_change="rerun", bind="query-params"
)
with mine if mine.open else lowest, show.guarded():
    if mine.open:
        show_risk(context.risk_model)
    else:
        show_optimiser(context.risk_model)
