"""Read files of prices, of returns, or of a ready matrix."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, name_some
from lrpd_core.readers.cells.grid import Grid, Remarks
from lrpd_core.readers.cells.source import (
    File,
    NoTable,
    load_grids,
    name_of,
    naming,
    read_sheets,
    which_sheet,
)
from lrpd_core.readers.histories.history import read_history
from lrpd_core.readers.histories.join import side_by_side
from lrpd_core.readers.histories.kind import interpret
from lrpd_core.readers.histories.names import (
    asset_in_file_name,
    asset_in_titles,
    is_ticker,
    stem_of,
)
from lrpd_core.readers.matrix import read_matrix
from lrpd_core.readers.options import Holds, ReadOptions

__all__ = ["File", "Table", "read_table"]


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers as a source gave them, unchecked: a column an asset, a row a date.

    A covariance or correlation table has the assets on both axes. Returns are decimals.
    """

    values: pd.DataFrame
    holds: Literal["prices", "returns", "covariance", "correlation"]
    source: str
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    sectors: "pd.Series[str] | None" = None
    currencies: "pd.Series[Any] | None" = None


def read_table(files: File | Sequence[File], options: ReadOptions = ReadOptions()) -> Table:
    """Read one file, or several into one table. A file is a path or a (name, bytes) pair."""
    if isinstance(files, str | os.PathLike):
        files = [files]
    elif isinstance(files, tuple) and len(files) == 2 and isinstance(files[1], bytes):
        files = [(str(files[0]), files[1])]
    if not files:
        raise InputError("No file was given. Give a CSV, Excel or Parquet file.")
    return _combine(_tell_apart([_read_file(file, options) for file in files]))


def _read_file(file: File, options: ReadOptions) -> Table:
    name = name_of(file)
    with naming(name):
        grids = load_grids(file, options)
        asset = asset_in_file_name(name)

        def read(grid: Grid) -> tuple[Table, bool]:
            by_sheet = "" if is_ticker(asset.upper()) else asset_in_titles([[grid.sheet]])
            return _read_grid(grid, by_sheet or asset, options)

        sheets = read_sheets(grids, read)
        tables = [table for table, _ in sheets.values()]
        if len(sheets) > 1:
            if not all(unnamed for _, unnamed in sheets.values()):
                raise which_sheet(list(sheets))
            # A sheet for each asset.
            tables = [_read_grid(g, g.sheet, options)[0] for g in grids if g.sheet in sheets]
        table = _combine(_tell_apart(tables))
        if skipped := [grid.sheet for grid in grids if grid.sheet not in sheets]:
            table = replace(table, notes=(*table.notes, f"No table in: {name_some(skipped)}."))
        return replace(table, source=name)


def _read_grid(grid: Grid, name: str, options: ReadOptions) -> tuple[Table, bool]:
    """The table, and whether it is one asset that took the given name."""
    remarks = Remarks(list(grid.notes))
    wants_matrix = options.holds in (Holds.COVARIANCE, Holds.CORRELATION)
    if matrix := read_matrix(grid, options, remarks):
        if options.holds and not wants_matrix:
            raise InputError(f"It is a {matrix[1]} matrix, not {options.holds}. Leave out --holds.")
        return Table(*matrix, grid.sheet, tuple(remarks.notes)), False
    if wants_matrix:
        raise NoTable("A matrix must be square, with the same names along its top and its side.")
    history = read_history(grid, name, options, remarks)
    values, holds = interpret(history, options, remarks)
    notes, findings = tuple(remarks.notes), tuple(remarks.findings)
    return Table(values, holds, grid.sheet, notes, findings, history.sectors), history.unnamed


def _tell_apart(tables: list[Table]) -> list[Table]:
    """Files of one column each that share its name and their dates are named after the files.

    The name is then a field's, or what told the files apart was taken for a vendor's filler.
    """
    by_name: dict[str, list[int]] = defaultdict(list)
    for number, table in enumerate(tables):
        if table.values.shape[1] == 1:
            by_name[table.values.columns[0]].append(number)
    for shared, numbers in by_name.items():
        if len(numbers) < 2:
            continue
        first, second = (tables[n].values.iloc[:, 0].groupby(level=0).last() for n in numbers[:2])
        if (first - second).abs().gt(0).sum() <= min(len(first), len(second)) / 2:
            continue
        names = [asset_in_file_name(tables[n].source) for n in numbers]
        if len(set(names)) < len(names):
            names = [stem_of(tables[n].source) for n in numbers]
        elif is_ticker(shared) and not all(map(is_ticker, names)):
            continue
        for n, name in zip(numbers, names, strict=True):
            values = tables[n].values.set_axis([name], axis=1)
            note = f"Named after the file, since several hold a {shared}."
            tables[n] = replace(tables[n], values=values, notes=(*tables[n].notes, note))
    return tables


def _combine(tables: list[Table]) -> Table:
    first = tables[0]
    if len(tables) == 1:
        return first
    for table in tables:
        if table.holds not in ("prices", "returns"):
            raise InputError(f"{table.source} is a {table.holds} matrix. Give it alone.")
        if table.holds != first.holds:
            raise InputError(
                f"{first.source} holds {first.holds} and {table.source} holds {table.holds}. "
                "Give files of one kind, or name a field they share with --column."
            )
    sources: dict[str, list[str]] = defaultdict(list)
    for table in tables:
        for note in table.notes:
            shared = re.sub(r"^One asset, named .*?(, from .*|\.)$", r"One asset each\1", note)
            shared = re.sub(r"^Workbook sheet .*", "A workbook.", shared)
            sources[shared].append(table.source)
    notes = tuple(
        note if len(names) == len(tables) else f"{name_some(names, 3)}: {note}"
        for note, names in sources.items()
    )
    sectors = [table.sectors for table in tables if table.sectors is not None]
    return Table(
        side_by_side([table.values for table in tables]),
        first.holds,
        name_some((table.source for table in tables), 3),
        notes,
        _merge_findings(tables),
        pd.concat(sectors) if sectors else None,
    )


def _merge_findings(tables: list[Table]) -> tuple[Finding, ...]:
    """One finding of each kind, however many files have it."""
    by_kind: dict[str, list[tuple[str, Finding]]] = defaultdict(list)
    for table in tables:
        for finding in table.findings:
            assets = finding.assets or tuple(map(str, table.values))  # Not those of other files.
            by_kind[finding.kind].append((table.source, replace(finding, assets=assets)))
    merged = []
    for (source, first), *others in by_kind.values():
        likewise = f" Likewise in {name_some(name for name, _ in others)}." if others else ""
        findings = [first, *(finding for _, finding in others)]
        merged.append(
            replace(
                first,
                problem=f"{source}: {first.problem}{likewise}",
                assets=tuple(dict.fromkeys(a for finding in findings for a in finding.assets)),
                dates=tuple(sorted({date for finding in findings for date in finding.dates})),
            )
        )
    return tuple(merged)


# The old paths of two modules, until their last user calls data.load.
for _name in ("history", "kind"):
    sys.modules[f"{__name__}.{_name}"] = sys.modules[f"lrpd_core.readers.histories.{_name}"]
