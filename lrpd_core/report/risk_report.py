"""A portfolio's risk as a report for a committee: one HTML page, or an Excel workbook."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from lrpd_core.errors import InputError
from lrpd_core.files import write_file
from lrpd_core.model.export import provenance
from lrpd_core.portfolio.risk import PortfolioRisk
from lrpd_core.report import portfolio
from lrpd_core.report.document import Caution, Figures, Heading, Part, html_document
from lrpd_core.report.workbook import readable_workbook

_ROWS_ON_A_PAGE = 15


def save_report(risk: PortfolioRisk, path: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Write what `portfolio_risk` found to a file whose name ends in .html or .xlsx."""
    if not isinstance(risk, PortfolioRisk) or not isinstance(path, str | PathLike):
        raise InputError('Give what portfolio_risk returned, and a path such as "report.html".')
    write_file(Path(path), report_bytes(risk, report_kind(Path(path))), overwrite=overwrite)


def report_kind(path: Path) -> str:
    if (kind := path.suffix.lower()) not in (".html", ".htm", ".xlsx"):
        raise InputError(
            f"Can't write a report to {path}. Name a file that ends in .html or .xlsx."
        )
    return kind


def report_bytes(risk: PortfolioRisk, kind: str) -> bytes:
    if kind == ".xlsx":
        sheets = {"Portfolio risk": list(summary(risk))} | dict(_sections(risk, most=None))
        return readable_workbook(sheets)
    parts = list(summary(risk))
    for title, section in _sections(risk, _ROWS_ON_A_PAGE):
        parts += [Heading(title), *section]
    return html_document("Portfolio risk", parts)


def summary(risk: PortfolioRisk) -> Iterator[Part]:
    books = {"Holdings": risk.holdings, "Benchmark": risk.benchmark}
    files = (f"{role}: {it.statement.source}." for role, it in books.items() if it and it.statement)
    yield " ".join([*files, f"Model: {provenance(risk.risk_model)}"])
    yield Figures(portfolio.headline(risk))
    yield portfolio.explanation(risk)
    yield from map(Caution, filter(None, [risk.in_sample, *risk.warnings, risk.unavailable]))
    yield Figures(portfolio.details(risk), leading=False)


def _sections(risk: PortfolioRisk, most: int | None) -> Iterator[tuple[str, list[Part]]]:
    def listed(table: pd.DataFrame) -> list[Part]:
        if most is None or len(table) <= most:
            return [table]
        return [table.head(most), f"The first {most} of {len(table):,}. The Excel report has all."]

    for title, parts, measure in (
        ("Risk", risk.total, "volatility"),
        ("Active risk", risk.active, "tracking error"),
    ):
        if parts is not None:
            for kind, table in (portfolio.main_tables(parts) if most else parts.tables).items():
                chart = replace(portfolio.contribution_chart(parts, kind, measure), title="")
                largest_first = table.sort_values("share", key=abs, ascending=False)
                yield f"{title} by {kind}", [chart, *listed(largest_first)]
    if risk.past and (history := portfolio.history_chart(risk)):
        lines = {"volatility": risk.past, "tracking_error": risk.active_past}
        table = pd.DataFrame({name: it.through_time() for name, it in lines.items() if it})
        yield (
            history.title,
            [replace(history, title="")] if most else [history.reading, table.rename_axis("date")],
        )
    if replayed := portfolio.replay_table(risk):
        yield "Worst periods", [replayed[1], replayed[0]]
    if named := risk.named_exposures:
        tables = [] if named.betas is None else [named.betas]
        yield (
            "Named exposures",
            [portfolio.exposure_reading(named), *tables, *listed(named.resemblance)],
        )
    for role, book in (("Holdings", risk.holdings), ("Benchmark", risk.benchmark)):
        if book and book.statement:
            yield f"{role} as read", [" ".join(book.notes), *listed(book.statement.rows)]
        elif book and len(book.missing):
            lacking = book.missing.rename_axis("asset").to_frame("weight")
            yield f"{role} not in the model", listed(lacking)
