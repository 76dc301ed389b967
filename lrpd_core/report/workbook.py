"""Excel workbooks: a model with a sheet for each file of its export, and reports to read."""

import io
import json
import re
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import cache
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError
from lrpd_core.model.format import FORMAT_VERSION
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.findings import is_warning
from lrpd_core.report.excel_charts import CHART_ROWS, ChartData
from lrpd_core.report.sections import Figures, Part, Table, Wording
from lrpd_core.report.tables import heading, number_format

_TEXT_COLUMNS = 6
_EXCEL_ROWS = 1_048_575
_EXCEL_CELL_CHARACTERS = 32_767


def check_fits_workbook(risk_model: RiskModel) -> None:
    rows = risk_model.model.specific.layout.n_parameters
    if rows > _EXCEL_ROWS:
        raise InputError(
            f"The specific covariance has {rows:,} rows, more than an Excel sheet holds. "
            "Use the CSV files, or more clusters."
        )


def workbook_bytes(risk_model: RiskModel, history: bool | None = None) -> bytes:
    check_fits_workbook(risk_model)
    about = {"format_version": FORMAT_VERSION} | risk_model.description()
    values = [json.dumps(value, ensure_ascii=False) for value in about.values()]
    overview = pd.Series(values, pd.Index(about, name="key"), name="value")
    sheets = {"model": overview.str.slice(0, _EXCEL_CELL_CHARACTERS).to_frame()}
    sheets |= risk_model.tables(history)
    content = io.BytesIO()
    as_text = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
    with pd.ExcelWriter(content, "xlsxwriter", engine_kwargs=as_text) as writer:
        for name, table in sheets.items():
            sheet = writer.book.add_worksheet(name.removesuffix(".csv"))
            # Even with the option above, "{=...}" would be written as an array formula.
            sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
            sheet.set_column(0, table.shape[1] + 1, 20)
            table.reset_index().to_excel(
                writer, sheet_name=sheet.name, index=False, freeze_panes=(1, 1)
            )
    return content.getvalue()


def readable_workbook(sheets: Iterable[tuple[str, list[Part]]], word: Wording) -> bytes:
    """Text, figures, charts and tables down each sheet. Numbers stay numbers, and text text.

    A table that a page shows only as a chart comes last on its sheet.
    """
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": datetime(1980, 1, 1)})  # The same report, the same bytes.
        style = cache(lambda **properties: book.add_format(properties))
        drawn = ChartData(book)
        for name, parts in sheets:
            sheet, row = book.add_worksheet(name), 2
            sheet.hide_gridlines(2)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.write_string(0, 0, name, style(bold=True, font_size=14))
            sheet.set_column(0, 0, 44)
            sheet.set_column(1, 2 * _TEXT_COLUMNS, 22)
            charted = [it for it in parts if isinstance(it, Table) and it.most == 0]
            for part in parts:
                if isinstance(part, Table) and part.chart and len(part.rows):
                    sheet.insert_chart(row, 0, drawn.draw(part.chart()))
                    row += CHART_ROWS
                if part not in charted:
                    row = _write_part(sheet, row, part, style, word)
            for table in charted:
                row = _write_part(sheet, row, table, style, word)
        drawn.write()
    return content.getvalue()


def _write_part(sheet: Any, row: int, part: Part, style: Callable[..., Any], word: Wording) -> int:
    """The next free row."""
    match part:
        case str() | Finding():
            text = (part if isinstance(part, str) else word(part))[:_EXCEL_CELL_CHARACTERS]
            colour = (
                {"bg_color": "#FFF8E1"} if isinstance(part, Finding) and is_warning(part) else {}
            )
            wrapped = style(text_wrap=True, valign="top", **colour)
            sheet.merge_range(row, 0, row, _TEXT_COLUMNS - 2, "", wrapped)
            sheet.write_string(row, 0, text, wrapped)
            sheet.set_row(row, min(15 * (1 + len(text) // 115) + 3, 400))
            return row + 2
        case Figures():
            for line, (name, figure) in enumerate(part.values.items(), row):
                sheet.write_string(line, 0, name, style(bold=part.leading))
                digits = _excel_format(figure.digits)
                sheet.write_number(
                    line, 1, figure.value, style(num_format=digits, bold=part.leading)
                )
                sheet.write_string(line, 2, figure.caveat, style(indent=1))
            return row + len(part.values) + 1
        case Table(rows):
            for column, (title, cells) in enumerate(rows.reset_index().items()):
                kind = cells.dtype.kind
                side = "right" if kind == "f" else "left"
                sheet.write_string(
                    row, column, heading(title), style(bold=True, bottom=1, align=side)
                )
                digits = "yyyy-mm-dd" if kind == "M" else _excel_format(number_format(title))
                look = style(num_format=digits, align=side)
                for line, cell in enumerate(cells, row + 1):
                    if pd.notna(cell):
                        write = sheet.write_string if isinstance(cell, str) else sheet.write
                        write(line, column, cell, look)
            return row + len(rows) + 2


def _excel_format(digits: str) -> str:
    if not (match := re.search(r"\.(\d)([%f])", digits)):
        return "General"
    return f"0.{'0' * int(match[1])}".rstrip(".") + "%" * (match[2] == "%")
