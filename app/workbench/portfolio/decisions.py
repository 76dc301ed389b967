"""Beside a portfolio's risk: scenarios, trades to try, and limits."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from lrpd_core.errors import InputError
from lrpd_core.model.factors import exposures, factor_titles
from lrpd_core.portfolio import (
    ACTIVE,
    PORTFOLIO,
    Limits,
    PortfolioRisk,
    Review,
    read_limits,
    read_scenarios,
    review,
    tried,
    typed,
)
from lrpd_core.report import WHAT_IF_SECTIONS, limit_parts, scenario_parts
from workbench.messages import Controls, guarded
from workbench.portfolio.sections import show_parts
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import choose, draw, fold, ticker, uploads

_OPTIONS = {
    "account_value": ws.TRADING["account_value"],
    "share_prices": ws.SHARE_PRICES.files,
    "factors": ws.NAMED.files,
    "benchmark": ws.BOOKS["benchmark"].files,
}
_EXAMPLE = 'volatility = "20%"\nbeta = [0.8, 1.2]\nstock = "10%"\n\n[sector]\nEnergy = "15%"'


def file_of(given: ws.FileInput) -> tuple[str, bytes] | None:
    return files[0].file() if (files := given.files.value) else None


def limits_input() -> None:
    if not uploads(ws.LIMITS_FILE):
        st.code(_EXAMPLE, "toml", width=320)


def stated_limits() -> Limits | None:
    return read_limits(file_of(ws.LIMITS_FILE))


def _review(risk: PortfolioRisk, limits: Limits | None, scenarios: Any, series: Any = ()) -> Review:
    given = risk.risk_model, risk.holdings, risk.benchmark
    compute = partial(review, *given, limits, scenarios or None, series)
    return remembered("review", (risk, repr(limits), repr(scenarios), series), compute, keep=4)


def _kept_scenarios() -> dict[str, Any]:
    return read_scenarios(file) if (file := file_of(ws.SCENARIOS)) else {}


def reviewed(risk: PortfolioRisk, series: Any) -> PortfolioRisk:
    """With the files' limits and scenarios. A slip in one is told in its fold."""
    limits, scenarios = Review(), Review()
    with suppress(InputError):
        limits = _review(risk, stated_limits(), None)
    with suppress(InputError):
        scenarios = _review(risk, None, _kept_scenarios(), series)
    findings = *limits.findings, *risk.findings
    return replace(risk, limits=limits.limits, scenarios=scenarios.scenarios, findings=findings)


def show_decisions(risk: PortfolioRisk, series: Any) -> None:
    for title, needed, show in (
        ("Limits", ws.LIMITS_FILE.files.is_set, _show_limits),
        (
            "Scenarios",
            ws.SHOCKED.is_set or ws.SHOCK.is_set,
            partial(_show_scenarios, series=series),
        ),
        ("What if I trade", False, _show_trades),
    ):
        if (place := fold(title, needed)).open:
            with place, guarded(Controls(_OPTIONS)):
                show(risk)


def _show_limits(risk: PortfolioRisk) -> None:
    limits_input()
    show_parts(limit_parts(_review(risk, stated_limits(), None).limits), "limits")


def _show_scenarios(risk: PortfolioRisk, series: Any) -> None:
    risk_model = risk.risk_model
    titles = (f"Factor {it}" for it in factor_titles(risk_model))
    statistical = dict(zip(titles, exposures(risk_model).columns, strict=True))
    names = [*risk.through.named.exposures, PORTFOLIO, *[ACTIVE] * bool(risk.benchmark)]
    names += [*(name for it in series for name in it.assets), *statistical, *risk_model.assets]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        reverse = f"{PORTFOLIO} finds the likeliest way to that return."
        name = choose(ws.SHOCKED, dict.fromkeys(names), format_func=ticker, width=240, help=reverse)
        draw(ws.SHOCK, width=160)
        draw(ws.MORE_SHOCKS, width=320)
    uploads(ws.SCENARIOS)
    shocks = {statistical.get(name, name): f"{ws.SHOCK.value}%"}
    shocks |= typed.named(typed.entries(ws.MORE_SHOCKS.value), ws.MORE_SHOCKS.label)
    found = _review(risk, None, {"Your shock": shocks} | _kept_scenarios(), series)
    show_parts([*scenario_parts(found.scenarios), *found.findings], "scenarios")


def _show_trades(risk: PortfolioRisk) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        trades = typed.named(typed.entries(draw(ws.TRADES, width=380)), ws.TRADES.label)
        hedges = draw(ws.HEDGES, options=risk.risk_model.assets, width=280)
        value = draw(_OPTIONS["account_value"], width=200)
    prices = typed.numbers_from(file_of(ws.SHARE_PRICES))
    found = tried(risk, trades, hedges, stated_limits(), value, prices)
    told = set(map(str, risk.findings))
    found = replace(found, findings=tuple(it for it in found.findings if str(it) not in told))
    for key, section in WHAT_IF_SECTIONS.items():
        show_parts(section.parts(found), f"what if {key}", _OPTIONS)
