"""Cells to numbers: decimal marks, thousands, currency and percent signs, missing markers."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.diagnostics import Finding
from lrpd_core.readers.cells.grid import PADDING, Grid, as_slice, reading_note
from lrpd_core.readers.options import AmbiguousFile, DecimalMark
from lrpd_core.readers.words import CURRENCY_CODES

_COMMON_MARKERS = pa.array(["", "NA", "N/A", "#N/A", "#N/A N/A", "null", "-", "."])
_MARKER = (
    r"(?i)^([-–—−.?*]*|#.*|n\.?/?[adm]\.?|<na>|nan|nat|null|none|nil|missing|\\n|[a-e]|\$\$er.*)$"
)
_CURRENCY = rf"(?:US|HK|NZ|[ACRS])?\p{{Sc}}|{'|'.join(CURRENCY_CODES)}"
_DECORATION = rf"{_CURRENCY}|[\s\p{{Zs}}%'’]"
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_WRITTEN = r"^[-+]?((\d*|[1-9]\d{{0,2}}({0}\d{{2,3}})*{0}\d{{3}})({1}\d*)?)([eE][-+]?\d+)?$"
_WITH_POINT, _WITH_COMMA = _WRITTEN.format(",", r"\."), _WRITTEN.format(r"\.", ",")
_MONEY = f"(?:{'|'.join(CURRENCY_CODES)}|[A-Z]{{1,2}}[$])?"
_NUMBER = re.compile(rf"[-+(]?{_MONEY}\W{{0,4}}\d[\d\W]{{0,40}}(?:[eE][-+]?\d+\W?)?{_MONEY}")
_CELLS_AT_ONCE = 1 << 17
_EVIDENCE_CELLS = 1 << 15


@dataclass(frozen=True)
class Numbers:
    """A block of cells. `values` is NaN where a cell is empty, a marker or `unreadable`.

    It may be a view of the grid's own numbers, so copy it before a change.
    """

    values: Floats
    unreadable: Mask
    percent: Mask  # These had a percent sign, and are divided by 100.
    has_currency: bool
    diagnostics: tuple[Finding, ...]


def is_number(cell: str) -> bool:
    """A loose test, for telling rows and columns of numbers from those of names."""
    return bool(_NUMBER.fullmatch(cell))


def read_numbers(grid: Grid, rows: Indices, columns: Indices, mark: DecimalMark | None) -> Numbers:
    places = _block(grid.places, rows, columns)
    if grid.stored is None:
        values = np.full(places.shape, np.nan)
    else:
        values = _block(grid.stored, rows, columns)
        values = values.copy(order="K") if places.any() else values
    unreadable, percent = np.zeros(places.shape, bool), np.zeros(places.shape, bool)
    has_currency = False
    if places.any():
        mark = mark or _find_mark(grid, places)
        step = max(1, _CELLS_AT_ONCE // len(columns))
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            shape = places[part].shape
            texts = grid.take(places[part].ravel())
            parsed = _plain(texts, mark)
            if parsed is None:
                parsed, failed, signed = _decorated(texts, mark)
                unreadable[part], percent[part] = failed.reshape(shape), signed.reshape(shape)
                has_currency = has_currency or bool(_matches(texts, _CURRENCY).any())
            np.copyto(values[part], parsed.reshape(shape), where=places[part] > 0)
    if (infinite := np.isinf(values)).any():
        unreadable |= infinite
        values = np.where(infinite, np.nan, values)
    notes = (reading_note("Numbers have a decimal comma."),) if mark == DecimalMark.COMMA else ()
    return Numbers(values, unreadable, percent, has_currency, notes)


def _block(cells: NDArray[Any], rows: Indices, columns: Indices) -> NDArray[Any]:
    return cells[:, as_slice(columns)][as_slice(rows)]


def _matches(texts: Any, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(texts, pattern))


def _floats(texts: Any) -> Floats:
    return np.asarray(texts.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True))


def _plain(texts: Any, mark: DecimalMark) -> Floats | None:
    """The quick way, for cells that are bare numbers or common markers."""
    if mark == DecimalMark.COMMA:
        if pc.any(pc.match_substring(texts, ".")).as_py():
            return None
        texts = pc.replace_substring(texts, ",", ".")
    # A failing cast is slow, so find out first on a few cells.
    if not _matches(texts[:64], rf"{_PLAIN}|{_MARKER}").all():
        return None
    _, offsets, letters = texts.buffers()
    size = 8 if texts.type == pa.large_string() else 4
    offsets = offsets.slice(size * texts.offset, size * (len(texts) + 1))
    # No marker ends in a digit, so few cells need looking up. Marking them as null copies none.
    ends = np.frombuffer(offsets, f"i{size}")
    known = np.diff(ends) > 0
    if known.any():
        odd = np.flatnonzero(known & (np.frombuffer(letters, np.uint8)[ends[1:] - 1] - 48 > 9))
        known[odd] = ~np.asarray(pc.is_in(texts.take(odd), _COMMON_MARKERS))
    valid = pa.py_buffer(np.packbits(known, bitorder="little"))
    texts = pa.Array.from_buffers(texts.type, len(texts), [valid, offsets, letters])
    try:
        return _floats(texts)
    except pa.ArrowInvalid:
        return None


def _undecorated(texts: Any) -> Any:
    texts = pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKC"), _DECORATION, "")
    texts = pc.replace_substring_regex(texts, "[−–]", "-")
    return pc.replace_substring_regex(texts, r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2")


def _decorated(texts: Any, mark: DecimalMark) -> tuple[Floats, Mask, Mask]:
    texts = pc.utf8_trim(texts, PADDING)
    bare = _undecorated(texts)
    comma = mark == DecimalMark.COMMA
    valid = _matches(bare, _WITH_COMMA if comma else _WITH_POINT)
    # Spaces may group thousands, and nothing else: "1.5 2" is not 1.52.
    valid &= ~_matches(texts, r"\d\s+(\d{1,2}|\d{4,})(\D|$)")
    bare = pc.replace_substring(pc.replace_substring(bare, "." if comma else ",", ""), ",", ".")
    valid &= _matches(bare, _PLAIN)
    values = _floats(pc.if_else(valid, bare, None))
    percent = valid & _matches(texts, "[%\uff05]")
    values[percent] /= 100
    return values, ~valid & ~_matches(texts, _MARKER), percent


def _find_mark(grid: Grid, places: NDArray[np.int32]) -> DecimalMark:
    """Decide from cells spread over the block. Any that disagree are reported as unreadable."""
    n_rows = max(2, _EVIDENCE_CELLS // places.shape[1])
    texts = grid.texts.take(places[:: max(1, len(places) // n_rows)].ravel())
    if grid.separator == "," and not pc.any(pc.match_substring(texts, ",")).as_py():
        return DecimalMark.POINT
    bare = _undecorated(texts)
    bare = bare.filter(pa.array(_matches(bare, r"\d")))
    point, comma = _matches(bare, _WITH_POINT), _matches(bare, _WITH_COMMA)
    only_point, only_comma = (
        bare.filter(pa.array(point & ~comma)),
        bare.filter(pa.array(comma & ~point)),
    )
    if len(only_point) and len(only_comma):
        cause = f"It has numbers like {only_point[0]} and numbers like {only_comma[0]}."
        raise AmbiguousFile(cause, "decimal", DecimalMark)
    if len(only_point) or len(only_comma):
        return DecimalMark.POINT if len(only_point) else DecimalMark.COMMA

    # What is left reads both ways, as 1.234 and 1,234 do.
    either = bare.filter(pa.array(point & comma))
    dotted, with_comma = _matches(either, r"\."), _matches(either, ",")
    if len(either) > 20 and with_comma.all() and grid.separator == ";":
        return DecimalMark.COMMA
    three_decimals = len(either) > 20 and dotted.all()
    unclear = dotted & (not three_decimals) | with_comma & (grid.separator == ";")
    if unclear.any():
        cause = (
            f"The mark in {either.filter(pa.array(unclear))[0]} may set off decimals or thousands."
        )
        raise AmbiguousFile(cause, "decimal", DecimalMark)
    return DecimalMark.POINT
