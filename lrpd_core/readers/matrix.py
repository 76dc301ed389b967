"""Read a ready covariance or correlation matrix."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, as_floats
from lrpd_core.errors import InputError, Remedy
from lrpd_core.labels import square_by_name
from lrpd_core.readers.cells.dates import is_written_date
from lrpd_core.readers.cells.grid import Grid, Log
from lrpd_core.readers.cells.numbers import is_number, read_numbers
from lrpd_core.readers.cells.source import NoTable
from lrpd_core.readers.options import Holds, ReadOptions, Unit

Matrix = tuple[pd.DataFrame, Literal["covariance", "correlation"]]
_KINDS = Holds.COVARIANCE, Holds.CORRELATION
_NOT_SQUARE = "A matrix must be square, with the same names along its top and its side."
_MOST_TITLE_ROWS = 20
_ROUNDING = 1e-4  # How far two halves may differ, as a correlation.


def read_matrix(grid: Grid, options: ReadOptions, log: Log) -> Matrix | None:
    """None if the grid is no matrix."""
    is_squarish = abs(grid.height - grid.width) <= 3 * _MOST_TITLE_ROWS
    labelled = _find_labelled(grid) if is_squarish else None
    if not (is_squarish and (found := labelled or _find_bare(grid))):
        if options.holds in _KINDS:
            raise NoTable(_NOT_SQUARE)
        return None
    rows, columns, assets = found
    numbers = read_numbers(grid, rows, columns, options.decimal)
    if not (labelled or options.holds in _KINDS) and _find_fault(_mirrored(numbers.values), assets):
        return None
    if numbers.unreadable.any():
        row, column = np.argwhere(numbers.unreadable)[0]
        raise _faulty(f"its entry for {assets[row]} and {assets[column]} is no number")
    log += numbers.diagnostics
    return _checked(numbers.values, assets, options, log)


def matrix_in(given: Any, options: ReadOptions, log: Log) -> Matrix | None:
    """As `read_matrix`, for a table in memory."""
    is_labelled = isinstance(given, pd.DataFrame) and not isinstance(given.index, pd.RangeIndex)
    is_labelled = is_labelled and 1 < len(given) == given.shape[1]
    if not (options.holds in _KINDS or (is_labelled and set(given.index) == set(given.columns))):
        return None
    table = square_by_name(given)
    values = as_floats(table, "The matrix")
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(_NOT_SQUARE)
    return _checked(
        values, [*map(str, getattr(table, "columns", range(len(values))))], options, log
    )


def _checked(given: Floats, assets: list[str], options: ReadOptions, log: Log) -> Matrix:
    if fault := _find_fault(values := _mirrored(given), assets):
        raise _faulty(fault)
    if np.isnan(given).any():
        log.note("Empty entries are taken from across the diagonal.")
    diagonal = np.diag(values)
    in_hundreds = np.allclose(diagonal, 100) and options.holds != Holds.COVARIANCE
    is_correlation = in_hundreds or np.allclose(diagonal, 1, atol=_ROUNDING)
    if options.holds == Holds.CORRELATION and not is_correlation:
        cause = "A correlation matrix has ones on its diagonal."
        raise InputError(cause, Remedy("Set {holds}.", holds="covariance"))
    is_correlation = is_correlation and options.holds != Holds.COVARIANCE
    if in_hundreds or (options.unit == Unit.PERCENT and not is_correlation):
        values = values / (100 if in_hundreds else 100**2)
        log.note("The entries are in percent, and are turned into decimals.")
    holds: Literal["covariance", "correlation"] = "correlation" if is_correlation else "covariance"
    if options.holds not in (None, *_KINDS):
        cause = f"It is a {holds} matrix, not {options.holds}."
        raise InputError(cause, Remedy("Leave out {holds}."))
    log.note(f"Read as a {holds} matrix.")
    return pd.DataFrame(values / 2 + values.T / 2, assets, assets), holds


def _mirrored(values: Floats) -> Floats:
    return np.where(np.isnan(values), values.T, values)


def _faulty(fault: str) -> InputError:
    return InputError(f"It is laid out as a matrix, but {fault}. Correct that.")


def _find_labelled(grid: Grid) -> tuple[Indices, Indices, list[str]] | None:
    """A row of names that come again down a column, in any order."""
    for side in (*range(min(3, grid.width)), grid.width - 1):
        down = grid.labels(slice(None), side) if grid.width else []
        for top in range(min(_MOST_TITLE_ROWS, grid.height)):
            header = grid.row(top)
            if side == 0 and not header[-1] and header[:1] == down[top + 1 : top + 2]:
                header = ["", *header[:-1]]  # R writes no corner cell.
            across = {c: name for c, name in enumerate(header) if name and c != side}
            rows = {name.casefold(): row for row, name in enumerate(down) if row > top}
            names = [name.casefold() for name in across.values()]
            matched = len(rows.keys() & names)
            if len(set(names)) < 2 or matched <= len(set(names)) / 2 or _are_values(names):
                continue
            columns = [c for c, name in across.items() if name.casefold() in rows]
            extra = [c for c in across if c not in columns and _has_numbers(grid, top, c)]
            if extra or len(set(names)) < len(names):
                if len(rows) > 3 * len(set(names)) + 3:  # A history whose header comes again.
                    continue
                fault = f"no row for {across[extra[0]]}" if extra else "a name twice"
                raise _faulty(f"has {fault}")
            picked = [rows[across[c].casefold()] for c in columns]
            for row in set(range(top + 1, max(picked) + 2)) - set(picked) - {grid.height}:
                cells = grid.labels(row, np.array(columns))
                if down[row].casefold() not in ("", "total") and all(map(is_number, cells)):
                    raise _faulty(f"has no column for {down[row]}")
            return np.array(picked), np.array(columns), [across[c] for c in columns]
    return None


def _are_values(names: list[str]) -> bool:
    return any(is_number(name) and not name.isdecimal() for name in names[:5])


def _has_numbers(grid: Grid, top: int, column: int) -> bool:
    return any(map(is_number, grid.labels(slice(top + 1, None), column)))


def _find_bare(grid: Grid) -> tuple[Indices, Indices, list[str]] | None:
    """A square of numbers with names above it, beside it, or nowhere."""
    first_column = grid.labels(slice(None), 0) if grid.width else []
    rows = np.flatnonzero([bool(cell) for cell in first_column])
    if len(rows) < 2 or any(map(is_written_date, first_column[1:4])):
        return None
    width = max((c + 1 for c, cell in enumerate(grid.row(rows[-1])) if cell), default=0)
    if len(rows) == width + 1:
        return rows[1:], np.arange(width), grid.row(rows[0])[:width]
    if len(rows) == width - 1:
        return rows, np.arange(1, width), grid.labels(rows, 0)
    if len(rows) == width:
        return rows, np.arange(width), [f"asset {number + 1}" for number in range(width)]
    return None


def _find_fault(values: Floats, assets: list[str]) -> str:
    variances = np.diag(values)
    if (variances < 0).any():
        return f"the variance of {assets[np.argmax(variances < 0)]} is negative"
    scale = np.outer(np.sqrt(variances), np.sqrt(variances))
    # An asset without any entry is left out later. One with some has holes.
    present = ~np.asarray(np.isnan(values).all(axis=0))
    faults = {
        "has no value": np.isnan(values) & present & present[:, None],
        "differs from its mirror image": np.abs(values / 2 - values.T / 2) > _ROUNDING * scale,
        "implies a correlation beyond 1": np.abs(values) / 1.05 > scale,
    }
    for fault, cells in faults.items():
        if cells.any():
            row, column = np.argwhere(cells)[0]
            return f"its entry for {assets[row]} and {assets[column]} {fault}"
    return "" if present.any() else "it holds no numbers"
