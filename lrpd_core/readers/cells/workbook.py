"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError, name_some
from lrpd_core.readers.cells.grid import Grid, grid_of
from lrpd_core.readers.cells.limits import check_cells
from lrpd_core.readers.options import AmbiguousFile

Cell = tuple[int, int]  # A row and a column, from 0.

_OWN_PERCENTS = {"9", "10"}  # Excel's built-in formats.
_PLACE = rb'c r="([A-Z]{1,3})(\d+)"'
_FORMULA = re.compile(
    _PLACE + rb"([^>/]*)>\s*<f\b(?:[^>]*/>|[^>]*>[^<]*</f>)\s*(<v\b[^>]*>)?([^<]*)"
)


class Xlsx:
    """What an .xlsx file says and the parser doesn't pass on. Any other workbook says nothing."""

    def __init__(self, content: bytes) -> None:
        is_zip = zipfile.is_zipfile(io.BytesIO(content))
        self._archive = zipfile.ZipFile(io.BytesIO(content)) if is_zip else None
        self._names = self._archive.namelist() if self._archive else []
        targets = {
            it.get("Id"): "xl/" + it.get("Target", "").removeprefix("/").removeprefix("xl/")
            for it in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        }
        self._paths = {
            sheet.get("name"): targets.get(value, "")
            for sheet in self._elements("xl/workbook.xml", "sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }

    def check_extent(self) -> None:
        """The parser fills the rectangle up to the farthest cell, so a stray one can be costly."""
        for name in self._names:
            height = width = 0
            for part in self._parts(name) if re.match(r"xl/worksheets/.*\.xml$", name) else ():
                # Cells that close at once hold a format and no value.
                cells = re.findall(_PLACE + rb"[^>/]*>", part)
                height = max(height, int(cells[-1][1]) if cells else 0)
                width = max([width, *map(_column_number, {cell[0] for cell in cells})])
            check_cells(height * width)

    def percent_cells(self, sheet: str) -> Iterator[Cell]:
        formats = _OWN_PERCENTS | {
            it.get("numFmtId", "")
            for it in self._elements("xl/styles.xml", "numFmt")
            if "%" in re.sub(r'"[^"]*"|\\.', "", it.get("formatCode", ""))  # Not a literal sign.
        }
        styles = enumerate(self._elements("xl/styles.xml", "cellXfs/{*}xf"))
        if numbers := "|".join(str(n) for n, it in styles if it.get("numFmtId") in formats):
            pattern = _PLACE + rb'[^>/]* s="(?:%b)"[^>/]*>' % numbers.encode()
            for part in self._parts(self._paths.get(sheet, "")):
                yield from (_cell(*place) for place in re.findall(pattern, part))

    def uncalculated(self, sheet: str) -> list[Cell]:
        """Programs that write formulas store no result, or 0 and a request to calculate all."""
        parts = (it for it in self._parts(self._paths.get(sheet, "")) if b"<f" in it)
        formulas = [found for part in parts for found in _FORMULA.findall(part)]
        settings = self._elements("xl/workbook.xml", "calcPr")
        asks = any(it.get("fullCalcOnLoad") in ("1", "true") for it in settings)
        all_zero = asks and all(value.strip() in (b"", b"0") for *_, value in formulas)
        return [
            _cell(column, row)
            for column, row, about, tag, value in formulas
            if (all_zero or not value.strip()) and not (tag and not value and b'"str"' in about)
        ]

    def _elements(self, name: str, path: str) -> list[ElementTree.Element]:
        text = b"".join(self._parts(name))
        return ElementTree.fromstring(text).findall(".//{*}" + path) if text else []

    def _parts(self, name: str) -> Iterator[bytes]:
        """Pieces that end with a row, so that a large sheet is never held whole."""
        if self._archive and name in self._names:
            with self._archive.open(name) as stream:
                rest = b""
                while part := stream.read(1 << 22):
                    whole, end, rest = (rest + part).rpartition(b"</row>")
                    yield whole + end
                yield rest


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


def _cell(column: bytes, row: bytes) -> Cell:
    return int(row) - 1, _column_number(column) - 1


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
