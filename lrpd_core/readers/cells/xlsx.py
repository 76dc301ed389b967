"""What an .xlsx file says of its cells, and the parser doesn't pass on."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from lrpd_core.readers.cells.limits import check_cells

Cell = tuple[int, int]  # A row and a column, from 0.

_OWN_PERCENTS = {"9", "10"}  # Excel's built-in formats.
_PLACE = rb'c r="([A-Z]{1,3})(\d+)"'
_FORMULA = re.compile(
    _PLACE + rb"([^>/]*)>\s*<f\b(?:[^>]*/>|[^>]*>[^<]*</f>)\s*(<v\b[^>]*>)?([^<]*)"
)


class Xlsx:
    """Any other kind of workbook has no parts, and so says nothing."""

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


def _cell(column: bytes, row: bytes) -> Cell:
    return int(row) - 1, _column_number(column) - 1


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
