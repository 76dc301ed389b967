"""Beside a portfolio's risk: scenarios, trades to try, limits, and other portfolios."""

from dataclasses import replace

import streamlit as st

from lrpd_core.portfolio import ACTIVE, PORTFOLIO, PortfolioRisk, summarise, tried, typed
from lrpd_core.portfolio.positions import positions
from lrpd_core.report import WHAT_IF_SECTIONS, Table, limit_parts, scenario_parts
from workbench.portfolio.risk import against_limits, in_scenarios, shockable, stated_limits
from workbench.portfolio.sections import show_parts
from workbench.state import settings as ws
from workbench.widgets import choose, draw, fold, ticker, uploads

_REVERSE = {PORTFOLIO: "My portfolio", ACTIVE: "My portfolio less the benchmark"}


def show_limits(risk: PortfolioRisk) -> None:
    uploads(ws.LIMITS_FILE)
    show_parts(limit_parts(against_limits(risk).limits), "limits")
    st.caption("The reports show these limits too, and the Rebalance page keeps within them.")


def show_others(risk: PortfolioRisk) -> None:
    if uploads(ws.OTHERS):
        books = {it[0]: positions(risk.risk_model, it) for it in ws.OTHERS.contents()}
        books = {"This portfolio": risk.holdings} | books
        table, findings = summarise(risk.risk_model, books, risk.benchmark, risk.confidence)
        new = (it for it in findings if it not in risk.findings)
        show_parts([Table(table.dropna(axis=1, how="all")), *new], "portfolios")


def show_scenarios(risk: PortfolioRisk) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        choose(
            ws.SHOCKED, shockable(risk), format_func=lambda it: _REVERSE.get(it) or ticker(it),
            width=280, help="Choose “My portfolio” for the likeliest way to a given loss.",
        )  # fmt: skip
        draw(ws.SHOCK, width=160)
        draw(ws.MORE_SHOCKS, width=280)
    with fold("More scenarios", ws.SCENARIOS.is_given):
        uploads(ws.SCENARIOS)
    found = in_scenarios(risk)
    show_parts([*scenario_parts(found.scenarios), *found.findings], "scenarios")


def show_trades(risk: PortfolioRisk) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        text = draw(ws.TRADES, width=340)
        hedges = draw(ws.HEDGES, options=risk.risk_model.assets, format_func=ticker, width=240)
        why = "For trades in money or shares, unless the holdings' file has it."
        value = draw(ws.TRADING["account_value"], width=180, help=why)
        with st.popover("Share prices"):
            uploads(ws.SHARE_PRICES)
    trades = typed.named(typed.entries(text), ws.TRADES.label)
    prices = typed.numbers_from(ws.SHARE_PRICES.file())
    limits = None if risk.limits is None else stated_limits()
    found = tried(risk, trades, hedges, limits, value, prices)
    new = tuple(it for it in found.findings if it not in risk.findings)
    for key, section in WHAT_IF_SECTIONS.items():
        if parts := list(section.parts(replace(found, findings=new))):
            st.markdown(f"**{section.title}**")
            show_parts(parts, f"what if {key}")
