"""A portfolio's risk as a report for a committee: one HTML page, or an Excel workbook."""

from os import PathLike
from pathlib import Path

from lrpd_core.errors import InputError
from lrpd_core.files import write_file
from lrpd_core.portfolio import RiskHistory
from lrpd_core.portfolio.risk import PortfolioRisk
from lrpd_core.report.document import Heading, html_document
from lrpd_core.report.history import HISTORY_SECTIONS, Pack
from lrpd_core.report.portfolio import RISK_SECTIONS
from lrpd_core.report.sections import Medium, Result, Section, Wording, written
from lrpd_core.report.workbook import readable_workbook


def save_report(
    risk: PortfolioRisk | RiskHistory, path: str | PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a risk report, or a month-end pack.

    Args:
        risk: What `portfolio_risk` or `risk_history` returned.
        path: A file whose name ends in .html or .xlsx.
        overwrite: Replace a file that is there.
    """
    if not isinstance(risk, PortfolioRisk | RiskHistory) or not isinstance(path, str | PathLike):
        raise InputError('Give what portfolio_risk returned, and a path such as "report.html".')
    result = Pack(risk) if isinstance(risk, RiskHistory) else risk
    write_file(Path(path), report_bytes(result, report_kind(Path(path))), overwrite=overwrite)


def report_kind(path: Path) -> str:
    if (kind := path.suffix.lower()) not in (".html", ".htm", ".xlsx"):
        raise InputError(
            f"Can't write a report to {path}. Name a file that ends in .html or .xlsx."
        )
    return kind


def report_bytes(risk: PortfolioRisk | Pack, kind: str, word: Wording = str) -> bytes:
    if isinstance(risk, Pack):
        return document_bytes(HISTORY_SECTIONS, risk, kind, word, charts=True)
    return document_bytes(RISK_SECTIONS, risk, kind, word)


def document_bytes(
    sections: dict[str, Section[Result]],
    result: Result,
    kind: str,
    word: Wording,
    charts: bool = False,
) -> bytes:
    if kind == ".xlsx":
        return readable_workbook(written(sections, result, Medium.WORKBOOK), word, charts)
    (title, summary), *rest = written(sections, result, Medium.PAGE)
    below = (part for name, parts in rest for part in (Heading(name), *parts))
    return html_document(title, [*summary, *below], word)
