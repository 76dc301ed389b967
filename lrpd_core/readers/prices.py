"""The entry point for prices, returns or a ready matrix: in files, or in any table in memory."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd

from lrpd_core.arrays import Indices, Returns
from lrpd_core.dates import clock
from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.readers.as_of import NothingKnown, known_on
from lrpd_core.readers.cells import source
from lrpd_core.readers.cells.frame_dates import dates_in
from lrpd_core.readers.cells.grid import Grid, Log, reading_note
from lrpd_core.readers.cells.parquet import CURRENCIES_KEY
from lrpd_core.readers.cells.source import File
from lrpd_core.readers.frames import as_frame, wide_table
from lrpd_core.readers.histories import names
from lrpd_core.readers.histories.history import DatedNumbers, read_history, side_by_side
from lrpd_core.readers.histories.kind import interpret, likeliest_kind
from lrpd_core.readers.matrix import matrix_in, read_matrix
from lrpd_core.readers.measures import move_alike
from lrpd_core.readers.options import ReadOptions, Unit
from lrpd_core.readers.sectors import read_lists

__all__ = [
    "CURRENCIES_KEY", "IN_MEMORY", "File", "RawTable", "as_frame", "currency_list_of", "dates_in",
    "likeliest_kind", "move_alike", "read_frame", "read_table", "wide_table",
]  # fmt: skip

IN_MEMORY = "a table in Python"


@dataclass(frozen=True, eq=False)
class RawTable:
    """Numbers as a source gave them, unchecked: a column an asset, a row a day.

    A covariance or correlation table has the assets on both axes. Returns are decimals.
    """

    values: pd.DataFrame
    holds: Literal["prices", "returns", "covariance", "correlation"]
    source: str
    diagnostics: tuple[Finding, ...] = ()
    sectors: "pd.Series[str] | None" = None
    currencies: "pd.Series[Any] | None" = None
    as_of: date | None = None

    @property
    def assets(self) -> pd.Index:
        return self.values.columns

    def window(self, rows: slice, assets: slice | Indices = slice(None)) -> Self:
        return replace(self, values=self.values.iloc[rows, assets])

    def known_on(self, day: date | None) -> Self:
        return replace(self, values=known_on(day, self.values), as_of=day) if day else self


def read_table(files: Sequence[File], options: ReadOptions = ReadOptions()) -> RawTable:
    """Read the files into one table. Each is a path or a (name, bytes) pair."""
    if not files:
        raise InputError("No file was given. Give a CSV, Excel or Parquet file.")
    tables, lists, too_late = [], [], {}
    for file in (*files, *_companions(files)):
        name = source.name_of(file)
        try:
            with source.naming(name):
                grids = source.load_grids(file, options)
                if listed := read_lists(grids):
                    lists += [(name, kind, it) for kind, it in listed.items()]
                else:
                    tables.append(_read_sheets(grids, name, options))
        except NothingKnown as error:  # As the file of a stock that was listed later.
            too_late[name] = error
    if not tables and too_late:
        raise next(iter(too_late.values()))
    if not tables:
        raise InputError(f"{lists[0][0]} only lists tickers. Give prices or returns with it.")
    table = _combine(tables)
    if too_late:
        table = _noted(table, f"Only later dates are in: {name_some(too_late)}.")
    for name, kind, of_ticker in lists:
        field = "sectors" if kind == "sector" else "currencies"
        known: dict[str, Any] = {field: _joined([getattr(table, field), of_ticker])}
        text = f"{name} is read as each ticker's {kind}."
        said = note("sector list", text) if kind == "sector" else reading_note(text)
        table = replace(table, diagnostics=(*table.diagnostics, said), **known)
    return table


def currency_list_of(prices: Path) -> Path:
    """Where the currencies of a CSV file are kept, since it has no place for them itself."""
    return prices.with_name(f"{prices.stem}.currencies.csv")


def _companions(files: Sequence[File]) -> list[Path]:
    paths = [Path(file) for file in files if not isinstance(file, tuple)]
    lists = (currency_list_of(path) for path in paths if path.suffix.lower() == ".csv")
    return [path for path in lists if os.access(path, os.R_OK) and path not in paths]


def read_frame(given: Returns, options: ReadOptions) -> RawTable:
    """A table in memory is judged as the same numbers in a file are."""
    if matrix := matrix_in(given, options, log := Log()):
        return RawTable(*matrix, IN_MEMORY, tuple(log))
    frame, _, log = wide_table(given, options.as_of)
    frame = known_on(options.as_of, frame)
    if len(frame) < 3:
        raise InputError(f"The table has {len(frame)} rows. Give a row a period, and at least 3.")
    if not isinstance(dates := frame.index, pd.DatetimeIndex):
        dates = pd.bdate_range("1900-01-01", periods=len(frame))
        action = "They count as weekdays from 1900-01-01, oldest first."
        remedy = Remedy("Index them by date, or set {periods_per_year} if they are not daily.")
        log.warn("no dates", "The rows have no dates.", action, remedy)
    if dates.hasnans:
        raise InputError("The table needs a date for every row. Drop totals and notes.")
    frame = frame.copy(deep=False)
    frame.index = moments = dates.tz_localize(None).as_unit("us")
    if not moments.is_normalized:
        frame = clock.on_trading_days(frame, str(dates.tz) == "UTC", log)
    values, holds, unit = interpret(DatedNumbers(frame), options, log)
    if unit and not (options.holds or options.unit) and (holds, unit) != ("returns", "decimal"):
        action = f"Read as {holds.replace('-', ' ')}{', in percent' * (unit == Unit.PERCENT)}."
        remedy = Remedy("If they are something else, set {holds} or {unit}.")
        log.warn("not returns", "The numbers don't look like decimal returns.", action, remedy)
    return RawTable(values, "returns" if unit else "prices", IN_MEMORY, tuple(log))


def _read_sheets(grids: list[Grid], name: str, options: ReadOptions) -> RawTable:
    asset = names.asset_in_file_name(name)

    def read(grid: Grid) -> tuple[RawTable, bool]:
        by_sheet = "" if names.is_ticker(asset.upper()) else names.asset_in_titles([[grid.sheet]])
        return _read_grid(grid, by_sheet or asset, options)

    sheets = source.read_sheets(grids, read)
    tables = [table for table, _ in sheets.values()]
    if len(sheets) > 1:
        if not all(unnamed for _, unnamed in sheets.values()):
            raise source.which_sheet(list(sheets))
        # A sheet for each asset.
        tables = [_read_grid(g, g.sheet, options)[0] for g in grids if g.sheet in sheets]
    table = _combine(tables)
    if skipped := [grid.sheet for grid in grids if grid.sheet not in sheets]:
        table = _noted(table, f"No table in: {name_some(skipped)}.")
    return replace(table, source=name)


def _noted(table: RawTable, text: str) -> RawTable:
    return replace(table, diagnostics=(*table.diagnostics, reading_note(text)))


def _read_grid(grid: Grid, name: str, options: ReadOptions) -> tuple[RawTable, bool]:
    """The table, and whether it is one asset that took the given name."""
    log = Log(grid.diagnostics)
    if matrix := read_matrix(grid, options, log):
        return RawTable(*matrix, grid.sheet, tuple(log)), False
    history = read_history(grid, name, options, log)
    values, _, unit = interpret(history, options, log)
    once = tuple(dict.fromkeys(log))  # Each block or asset may have said the same.
    table = RawTable(values, "returns" if unit else "prices", grid.sheet, once, history.sectors)
    quoted = pd.Series(grid.currencies, dtype=object) if grid.currencies else None
    return replace(table, currencies=quoted), history.unnamed


def _tell_apart(tables: list[RawTable]) -> list[RawTable]:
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
        labels = [names.asset_in_file_name(tables[n].source) for n in numbers]
        if len(set(labels)) < len(labels):
            both = pd.concat([first, second], axis=1, sort=True).to_numpy().T
            if move_alike(both[0], both[1], tables[numbers[0]].holds == "prices"):
                continue  # Downloads of one asset, made on different days.
            labels = [names.stem_of(tables[n].source) for n in numbers]
        elif names.is_ticker(shared) and not all(map(names.is_ticker, labels)):
            continue
        for n, name in zip(numbers, labels, strict=True):
            table = replace(tables[n], values=tables[n].values.set_axis([name], axis=1))
            tables[n] = _noted(table, f"Named after the file, since several hold a {shared}.")
    return tables


def _combine(tables: list[RawTable]) -> RawTable:
    if len(tables) == 1:
        return tables[0]
    first, *_ = tables = _tell_apart(tables)
    for table in tables:
        if table.holds not in ("prices", "returns"):
            raise InputError(f"{table.source} is a {table.holds} matrix. Give it alone.")
        if table.holds != first.holds:
            raise InputError(
                f"{first.source} holds {first.holds} and {table.source} holds {table.holds}.",
                Remedy("Give files of one kind, or name a field they share with {column}."),
            )
    sectors = _joined(table.sectors for table in tables)
    currencies = _joined(table.currencies for table in tables)
    values = side_by_side([table.values for table in tables])
    sources, merged = name_some((table.source for table in tables), 3), tuple(_merged(tables))
    return RawTable(values, first.holds, sources, merged, sectors, currencies)


def _joined(parts: "Iterable[pd.Series[Any] | None]") -> "pd.Series[Any] | None":
    known = [part for part in parts if part is not None]
    return pd.concat(known) if known else None


def _merged(tables: list[RawTable]) -> Iterator[Finding]:
    """One diagnostic of each kind, however many files have it. A note says which, unless all."""
    groups: dict[object, list[tuple[RawTable, Finding]]] = defaultdict(list)
    for table in tables:
        for it in table.diagnostics:
            key = (it.heading, it.action) if it.heading else it.kind == "reading" and it
            groups[it.kind, key].append((table, it))
    for group in groups.values():
        (first, *others), files = [it for _, it in group], [table.source for table, _ in group]
        # A finding that names no asset is about those of its own file.
        assets = dict.fromkeys(str(a) for table, it in group for a in it.assets or table.values)
        dates = tuple(sorted({date for _, it in group for date in it.dates}))
        if first.heading:
            yield replace(first, dates=dates).about(assets)
        elif first.kind == "reading":
            which = f"{name_some(files, 3)}: " * (len(files) < len(tables))
            yield replace(first, problem=which + first.problem)
        else:
            likewise = f" Likewise in {name_some(files[1:])}." if others else ""
            problem = f"{files[0]}: {first.problem}{likewise}"
            yield replace(first, problem=problem, assets=tuple(assets), dates=dates)
