"""A file's cells before anything is known of their meaning, whatever the format."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lrpd_core.arrays import Floats, Indices
from lrpd_core.errors import Finding
from lrpd_core.files import unescape_cell

PADDING = " \t\r\n\x00\xa0\u200b\u202f\u3000\ufeff"
_NEEDS_CLEANING = re.compile(f"[{PADDING}=']")
_LONG_COLUMN, _PROBED = 10_000, 32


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
    notes: tuple[str, ...] = ()
    has_percent_formats: bool = False  # Then a cell that shows 60% may store 0.6.

    @property
    def height(self) -> int:
        return int(self.places.shape[0])

    @property
    def width(self) -> int:
        return int(self.places.shape[1])

    def transposed(self) -> "Grid":
        stored = None if self.stored is None else self.stored.T
        return replace(self, places=self.places.T, stored=stored)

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
        codes = _codes(self.take(self.places[:, column][as_slice(rows)]))
        if self.stored is not None:
            number_codes = pd.factorize(self.stored[rows, column])[0]
            codes = pd.factorize(np.where(number_codes < 0, codes, -1 - number_codes))[0]
        codes = codes.astype(np.intp, copy=False)
        examples = np.zeros(codes.max(initial=-1) + 1, np.intp)
        examples[codes] = rows
        positions: dict[str, int] = {}  # Cells that differ only in their padding are one label.
        merged = [
            positions.setdefault(text, len(positions)) for text in self.labels(examples, column)
        ]
        if len(positions) < len(merged):
            codes = np.array(merged)[codes]
        return codes, list(positions)


@dataclass
class Remarks:
    """What reading one file has to tell."""

    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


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


def _codes(texts: Any) -> Indices:
    """A number for each distinct text. A long table is sorted by date or by ticker, so in one of
    those columns only the first of each run is looked up."""
    if len(texts) < _LONG_COLUMN or len(texts[:_PROBED].unique()) > _PROBED // 8:
        return np.asarray(texts.dictionary_encode().indices, np.intp)
    runs = pc.run_end_encode(texts)
    codes = np.asarray(runs.values.dictionary_encode().indices, np.intp)
    return np.repeat(codes, np.diff(runs.run_ends, prepend=0))


def _clean(text: str) -> str:
    text = text.strip(PADDING)
    if text.isascii() and text[:1] not in "='":
        return text
    if text.startswith('="') and text.endswith('"'):  # How exports keep the zeros of ="0700".
        text = text[2:-1]
    return unescape_cell(unicodedata.normalize("NFC", text.replace("\xa0", " ")))
