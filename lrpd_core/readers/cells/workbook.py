"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from lrpd_core.diagnostics import note
from lrpd_core.errors import InputError
from lrpd_core.readers.cells.grid import Grid, grid_of
from lrpd_core.readers.cells.limits import check_cells
from lrpd_core.readers.options import AmbiguousFile


def workbook_grids(content: bytes, sheet: str | None) -> list[Grid]:
    """The named sheet, or else every visible one."""
    try:
        _check_extent(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        names = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible]
        if sheet is not None or not names:
            names = [s.name for s in sheets if s.name.casefold() == str(sheet).casefold()]
        if not names:
            raise AmbiguousFile(f"It has no sheet {sheet}.", "sheet", [s.name for s in sheets])
        percents = _has_percent_formats(content)
        return [replace(_grid(book, name), has_percent_formats=percents) for name in names]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the Rust parser is no Exception.
        raise InputError(
            "The workbook is damaged or locked by a password. Save it again, or as CSV."
        ) from None


def _grid(book: CalamineWorkbook, name: str) -> Grid:
    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    cells = [[cell if type(cell) is float else _text(cell) for cell in row] for row in rows]
    return grid_of(cells, sheet=name, diagnostics=(note("sheet", f"Workbook sheet {name}."),))


def _text(cell: object) -> str:
    if isinstance(cell, bool):  # The ticker TRUE, as a spreadsheet stores it.
        return str(cell).upper()
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _has_percent_formats(content: bytes) -> bool:
    """The parser gives no formats. 9 and 10 are Excel's own for percents."""
    styles = io.BytesIO(content)
    if not zipfile.is_zipfile(styles) or "xl/styles.xml" not in zipfile.ZipFile(styles).namelist():
        return False
    percent = rb'numFmtId="(9|10)"|formatCode="[^"]*0%'
    return bool(re.search(percent, zipfile.ZipFile(styles).read("xl/styles.xml")))


def _check_extent(content: bytes) -> None:
    """The parser fills the rectangle up to the farthest cell, so one stray cell can be costly."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            height = width = 0
            with archive.open(name) as sheet:
                while part := sheet.read(1 << 22):
                    # Cells that close at once hold a format and no value.
                    cells = re.findall(rb'c r="([A-Z]{1,3})(\d+)"[^>/]*>', part)
                    height = max(height, int(cells[-1][1]) if cells else 0)
                    width = max([width, *map(_column_number, {cell[0] for cell in cells})])
            check_cells(height * width)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
