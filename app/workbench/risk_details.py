"""What stands a click below a portfolio's headline."""

import streamlit as st

from lrpd_core.model.factors import factor_titles
from lrpd_core.portfolio import shocks
from lrpd_core.portfolio.risk import PortfolioRisk
from lrpd_core.report import portfolio as report
from workbench import reading, show
from workbench.controls import linked


def show_history(risk: PortfolioRisk) -> None:
    show.figures(report.details(risk))
    if chart := report.history_chart(risk):
        show.chart(chart)


def show_replays(risk: PortfolioRisk) -> None:
    st.text_input(
        "Your own dates",
        placeholder="2020-03, 2022-01-03:2022-10-12",
        width=420,
        **linked("replay"),
    )
    if replayed := report.replay_table(risk):
        show.note(replayed[1])
        show.table(replayed[0], "replays")


def show_named_exposures(risk: PortfolioRisk) -> None:
    reading.uploads(
        "Factor or index returns, such as Ken French's, or funds' prices", "named", fields=["unit"]
    )
    if named := risk.named_exposures:
        show.note(report.exposure_reading(named))
        if named.betas is not None:
            show.table(named.betas, "betas")
        show.table(named.resemblance, "resemblance")


def show_shock(risk: PortfolioRisk, active: bool) -> None:
    risk_model, exposed = risk.risk_model, risk.active_weights if active else risk.holdings.weights
    left, right = st.columns([1, 2], gap="medium")
    titles = [f"Factor {title}" for title in factor_titles(risk_model)]
    shocked = left.selectbox(
        "Factor or stock to shock", [*titles, *risk_model.assets], **linked("if")
    )
    size = (
        left.number_input("Its return, in %", -100.0, 1000.0, -10.0, 1.0, **linked("shock")) / 100
    )
    if shocked in titles:
        moves = shocks.factor_shock(risk_model, titles.index(shocked), size)
    else:
        moves = shocks.stock_shock(risk_model, shocked, size)
    effects = exposed * moves
    left.metric("Expected effect", f"{effects.sum():+.2%}")
    show.chart(report.shock_chart(effects), right)
