"""A report's sections on the page, so that a new one needs nothing here."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.portfolio import PortfolioRisk, RiskHistory
from lrpd_core.report import Figures, Part, Table, report_bytes
from workbench import messages, show
from workbench.portfolio.holdings import with_controls
from workbench.state import settings as ws
from workbench.widgets import fold

Result = TypeVar("Result", PortfolioRisk, RiskHistory)
_MOST_IN_A_SENTENCE = 3


def as_shown(result: Result) -> Result:
    """For a download, which is of what is on the screen."""
    return replace(result, findings=tuple(messages.audible(result.findings)))


def _word(finding: Finding) -> str:
    return finding.text(with_controls(finding, {})[1])


def show_parts(parts: Iterable[Part], key: str, own: ws.Options | None = None) -> None:
    """Figures, then what is said of them, and then charts beside their tables."""
    figures, words, tables = (st.container() for _ in range(3))
    parts, findings, notes, texts, folded = list(parts), [], [], [], None
    is_summary = any(isinstance(it, Figures) for it in parts)
    for part in parts:
        match part:
            case Finding(severity=Severity.NOTE) if is_summary and not part.cure:
                notes.append(with_controls(part, own or {}))
            case Finding():
                findings.append(with_controls(part, own or {}))
            case Figures(values, True):
                with figures:
                    show.figures(values)
            case Figures(values) if len(values) > _MOST_IN_A_SENTENCE:
                folded = values
            case Figures(values):
                texts += [f"{name}: {value}." for name, value in values.items()]
            case Table():
                with tables:
                    show_table(part, key)
            case _:
                texts.append(part)
    with words:
        if texts:
            show.note(" ".join(texts))
        messages.tell_all(findings, key)
        if folded or notes:
            with fold("More figures and notes" if folded else "Notes", key=f"more of {key}"):
                if folded:
                    show.figures(folded)
                messages.tell_all(notes, f"notes of {key}")


def show_table(table: Table, key: str) -> None:
    is_beside = table.chart and table.most != 0
    left, right = st.columns(2, gap="medium") if is_beside else [st.container()] * 2
    if table.chart:
        show.chart(table.chart(), left)
    with right:
        draw = show.table_download if table.most == 0 else show.table
        draw(table.rows, table.name or key, table.csv)


def offer_reports(result: Any, noun: str, name: str) -> None:
    with st.container(horizontal=True):
        for kind, suffix in (("HTML", ".html"), ("Excel", ".xlsx")):
            content = partial(report_bytes, result, suffix, _word)
            show.download(f"{kind} {noun}", name + suffix, content)
