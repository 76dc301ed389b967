"""A portfolio's risk as a report for a committee: one HTML page, or an Excel workbook."""

from os import PathLike
from pathlib import Path
from typing import Any

from lrpd_core.errors import InputError
from lrpd_core.files import check_file, write_file
from lrpd_core.portfolio import RiskHistory
from lrpd_core.portfolio.risk import PortfolioRisk
from lrpd_core.report.document import Heading, html_document
from lrpd_core.report.pack import HISTORY_SECTIONS, Pack
from lrpd_core.report.portfolio import RISK_SECTIONS
from lrpd_core.report.sections import Medium, Wording, written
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
    kind = report_kind(Path(path), overwrite)
    write_file(Path(path), report_bytes(result, kind), overwrite=overwrite)


def report_kind(path: Path, overwrite: bool) -> str:
    """Refuse a path that can't take a report, before the work is done."""
    if (kind := path.suffix.lower()) not in (".html", ".htm", ".xlsx"):
        raise InputError(f"Can't write a report to {path}. Name a .html or .xlsx file.")
    check_file(path, overwrite=overwrite)
    return kind


def report_bytes(result: Any, kind: str, word: Wording = str, sections: Any = None) -> bytes:
    """By default with the sections of a `Pack`, or of a portfolio's risk."""
    sections = sections or (HISTORY_SECTIONS if isinstance(result, Pack) else RISK_SECTIONS)
    if kind == ".xlsx":
        return readable_workbook(written(sections, result, Medium.WORKBOOK), word)
    (title, summary), *rest = written(sections, result, Medium.PAGE)
    below = (part for name, parts in rest for part in (Heading(name), *parts))
    return html_document(title, [*summary, *below], word)
