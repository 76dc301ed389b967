"""A report's sections on the page, so that a new one needs nothing here."""

from collections.abc import Iterable
from dataclasses import replace

import streamlit as st

from lrpd_core.diagnostics import Finding
from lrpd_core.portfolio import PortfolioRisk
from lrpd_core.report import Figures, Part, Table
from workbench import messages, show
from workbench.portfolio.holdings import with_controls
from workbench.state import settings as ws
from workbench.widgets import fold

_MOST_IN_A_SENTENCE = 3


def as_shown(risk: PortfolioRisk) -> PortfolioRisk:
    """For a download, which is of what is on the screen."""
    return replace(risk, findings=tuple(messages.audible(risk.findings)))


def word(finding: Finding) -> str:
    return finding.text(with_controls(finding, {})[1])


def show_parts(parts: Iterable[Part], key: str, own: ws.Options | None = None) -> None:
    """The words come last, together."""
    findings, texts, folded = [], [], None
    for part in parts:
        match part:
            case Finding():
                findings.append(with_controls(part, own or {}))
            case Figures(values, True):
                show.figures(values)
            case Figures(values) if len(values) > _MOST_IN_A_SENTENCE:
                folded = values
            case Figures(values):
                texts += [f"{name}: {value}." for name, value in values.items()]
            case Table(rows, name, most, chart, csv):
                left, right = (
                    st.columns(2, gap="medium") if chart and most != 0 else [st.container()] * 2
                )
                if chart:
                    show.chart(chart(), left)
                with right:
                    (show.table_download if most == 0 else show.table)(rows, name or key, csv)
            case _:
                texts.append(part)
    if texts:
        show.note(" ".join(texts))
    messages.tell_all(findings, key)
    if folded:
        with fold("More figures", key=f"figures of {key}"):
            show.figures(folded)
