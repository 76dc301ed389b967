"""Excel and OpenDocument workbooks."""

import io
from datetime import date

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError, name_some
from lrpd_core.readers.cells.grid import Grid, grid_of
from lrpd_core.readers.cells.xlsx import Xlsx
from lrpd_core.readers.options import AmbiguousFile


def workbook_grids(content: bytes, sheet: str | None) -> list[Grid]:
    """The named sheet, or else every visible one."""
    try:
        xlsx = Xlsx(content)
        xlsx.check_extent()
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        names = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible]
        if sheet is not None or not names:
            names = [s.name for s in sheets if s.name.casefold() == str(sheet).casefold()]
        if not names:
            raise AmbiguousFile(f"It has no sheet {sheet}.", "sheet", [s.name for s in sheets])
        return [_grid(book, name, xlsx) for name in names]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the Rust parser is no Exception.
        raise InputError(
            "The workbook is damaged or locked by a password. Save it again, or as CSV."
        ) from None


def _grid(book: CalamineWorkbook, name: str, xlsx: Xlsx) -> Grid:
    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    cells = [[cell if type(cell) is float else _text(cell) for cell in row] for row in rows]
    found = [note("sheet", f"Workbook sheet {name}.")]
    if formulas := xlsx.uncalculated(name):
        for row, column in formulas:  # The parser gives 0 for them, or leaves them out.
            cells += [[] for _ in range(row + 1 - len(cells))]
            cells[row] += [""] * (column + 1 - len(cells[row]))
            cells[row][column] = "(uncalculated formula)"
        places = name_some(dict.fromkeys(row + 1 for row, _ in formulas))
        problem = f"The sheet {name} has formulas that were never calculated, in row {places}."
        remedy = "Open the workbook in Excel, and save it."
        found.append(Finding("uncalculated formula", problem, "They have no value.", remedy))
    percents = [*map(frozenset, zip(*xlsx.percent_cells(name), strict=True))]
    where = dict(zip(("percent_rows", "percent_columns"), percents, strict=False))
    return grid_of(cells, sheet=name, diagnostics=tuple(found), **where)


def _text(cell: object) -> str:
    if isinstance(cell, bool):  # The ticker TRUE, as a spreadsheet stores it.
        return str(cell).upper()
    return cell.isoformat() if isinstance(cell, date) else str(cell)
