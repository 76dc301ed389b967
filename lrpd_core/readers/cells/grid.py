"""A file's cells before anything is known of their meaning, whatever the format."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from lrpd_core.arrays import Floats, Indices
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import name_some
from lrpd_core.files import unescape_cell

PADDING = " \t\r\n\x00\xa0\u200b\u202f\u3000\ufeff"
_NEEDS_CLEANING = re.compile(f"[{PADDING}=']")


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns of cells. Text stays in Arrow, so millions of cells cost no objects.

    `places` holds each cell's position in `texts`, whose entry 0 is "". `stored` holds the cells
    that the format itself keeps as numbers, and NaN elsewhere.
    """

    texts: Any
    places: NDArray[np.int32]
    stored: Floats | None = None
    separator: str = ""
    sheet: str = ""
    is_typed: bool = False  # Lines of a ticker and a number, rather than a table.
    diagnostics: tuple[Finding, ...] = ()
    currencies: Mapping[str, str] = field(default_factory=dict)  # By asset, where it is stored.
    # Where a workbook has numbers in a percent format: a cell that shows 60% stores 0.6.
    percent_rows: frozenset[int] = frozenset()
    percent_columns: frozenset[int] = frozenset()

    @property
    def height(self) -> int:
        return int(self.places.shape[0])

    @property
    def width(self) -> int:
        return int(self.places.shape[1])

    def transposed(self) -> "Grid":
        stored = None if self.stored is None else self.stored.T
        turned = replace(self, percent_rows=self.percent_columns, percent_columns=self.percent_rows)
        return replace(turned, places=self.places.T, stored=stored)

    def only(self, rows: Indices) -> "Grid":
        stored = None if self.stored is None else self.stored[rows]
        return replace(self, places=self.places[rows], stored=stored)

    def rewritten(self, texts: list[str], places: NDArray[np.int32]) -> "Grid":
        """With more `texts`, and new `places`. Where a place changes, a stored number goes."""
        stored = (
            None if self.stored is None else np.where(places == self.places, self.stored, np.nan)
        )
        joined = pa.concat_arrays([self.texts, pa.array(texts, self.texts.type)])
        return replace(self, texts=joined, places=places, stored=stored)

    def row(self, row: int) -> list[str]:
        return self.labels(row, slice(None))

    def take(self, places: NDArray[np.int32]) -> Any:
        """The texts at these places. A run of neighbours needs no copy."""
        if is_run(places):
            return self.texts.slice(places[0], len(places))
        return self.texts.take(places)

    def labels(self, rows: int | slice | Indices, columns: int | slice | Indices) -> list[str]:
        """Part of one row or one column, as trimmed text."""
        texts = self.texts.take(self.places[rows, columns]).to_pylist()
        if self.stored is not None:
            numbers = self.stored[rows, columns]
            for position in np.flatnonzero(~np.isnan(numbers)):
                texts[position] = f"{numbers[position]:.15g}"
        joined = "".join(texts)
        if joined.isascii() and not _NEEDS_CLEANING.search(joined):
            return list(texts)
        return [_clean(text) for text in texts]

    def coded(self, column: int, rows: Indices) -> tuple[Indices, list[str]]:
        """A long column as its distinct labels, and the label's position for each row."""
        texts = self.take(self.places[:, column][as_slice(rows)])
        codes = texts.dictionary_encode().indices.to_numpy()
        if self.stored is not None:
            number_codes = pd.factorize(self.stored[rows, column])[0]
            codes = pd.factorize(np.where(number_codes < 0, codes, -1 - number_codes))[0]
        codes = codes.astype(np.intp)
        examples = np.zeros(codes.max(initial=-1) + 1, np.intp)
        examples[codes] = rows
        positions: dict[str, int] = {}  # Cells that differ only in their padding are one label.
        merged = [
            positions.setdefault(text, len(positions)) for text in self.labels(examples, column)
        ]
        if len(positions) < len(merged):
            codes = np.array(merged)[codes]
        return codes, list(positions)


class Log(list[Finding]):
    """The diagnostics of one table, as they arise."""

    def note(self, text: str, remedy: str = "") -> None:
        self.append(reading_note(text, remedy))

    def note_of(self, template: str, names: Iterable[object], limit: int = 5) -> None:
        if listed := name_some(dict.fromkeys(names), limit):
            self.note(template.format(listed))

    def warn(self, *texts: Any, **fields: Any) -> None:
        """With the arguments of a `Finding`."""
        self.append(Finding(*texts, **fields))

    def listing(
        self, kind: str, heading: str, names: Iterable[str], *text: str, **more: Any
    ) -> None:
        """A finding that lists these, if there are any."""
        if names := tuple(dict.fromkeys(filter(None, names))):
            self.append(Finding.listing(kind, heading, names, *text, **more))


def reading_note(text: str, remedy: str = "") -> Finding:
    return Finding("reading", text, remedy=remedy, severity=Severity.NOTE)


def grid_of(rows: Sequence[Sequence[str | float]], **about: Any) -> Grid:
    """A grid from rows of text and numbers, of any lengths."""
    shape = len(rows), max(map(len, rows), default=0)
    places, stored = np.zeros(shape, np.int32), np.full(shape, np.nan)
    texts = [""]
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if not isinstance(cell, str):
                stored[row, column] = cell
            elif cell:
                places[row, column] = len(texts)
                texts.append(cell)
    return Grid(pa.array(texts, pa.large_string()), places, stored, **about)


def is_run(positions: NDArray[np.integer[Any]]) -> bool:
    spans = len(positions) and positions[-1] - positions[0] == len(positions) - 1
    return bool(spans and (positions[1:] > positions[:-1]).all())


def as_slice(positions: Indices) -> slice | Indices:
    """Slicing is many times quicker than picking."""
    return slice(positions[0], positions[-1] + 1) if is_run(positions) else positions


def _clean(text: str) -> str:
    text = text.strip(PADDING)
    if text.isascii() and text[:1] not in "='":
        return text
    if text.startswith('="') and text.endswith('"'):  # How exports keep the zeros of ="0700".
        text = text[2:-1]
    return unescape_cell(unicodedata.normalize("NFC", text.replace("\xa0", " ")))
