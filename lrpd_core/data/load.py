"""The one way from any source to a Dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

import pandas as pd

from lrpd_core.arrays import Returns
from lrpd_core.data.checks.suspects import chartable, suspect_values
from lrpd_core.data.dataset import IN_MEMORY, Dataset
from lrpd_core.data.options import ReturnOptions
from lrpd_core.data.prepare import prepare
from lrpd_core.data.samples import offline_sample, simulated_market
from lrpd_core.data.validation import returns_table
from lrpd_core.data.yahoo import Download
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError
from lrpd_core.readers.cells.grid import Remarks
from lrpd_core.readers.histories.history import History
from lrpd_core.readers.histories.kind import interpret
from lrpd_core.readers.options import ReadOptions
from lrpd_core.readers.prices import File, Table, read_table
from lrpd_core.readers.sectors import read_sectors

__all__ = [
    "Dataset", "File", "Sectors", "Source", "Table", "chartable", "load", "offline_sample", "read",
    "simulated_market", "suspect_values",
]  # fmt: skip

Source: TypeAlias = File | Sequence[File] | Download | Table | Returns
Sectors: TypeAlias = "File | pd.Series[str] | Mapping[str, str] | None"


def load(
    source: Source,
    reading: ReadOptions = ReadOptions(),
    options: ReturnOptions = ReturnOptions(),
    sectors: Sectors = None,
    sector_reading: ReadOptions = ReadOptions(),
) -> Dataset:
    """Read, make returns and check them. It warns of nothing: see the `diagnostics`."""
    table = read(source, reading)
    if not (options.frequency or options.periods_per_year):  # As `read_returns` leaves it.
        stated = getattr(source, "attrs", {}).get("periods_per_year")
        options = replace(options, periods_per_year=stated)
    return prepare(table, options, _sectors(sectors, sector_reading))


def read(source: Source, reading: ReadOptions = ReadOptions()) -> Table:
    """The first half of `load`, for a caller who keeps it while the other options change."""
    if isinstance(source, Table | Download):
        return source if isinstance(source, Table) else source.table()
    files: Any = [source] if _is_file(source) else source
    if isinstance(files, list | tuple) and all(map(_is_file, files)):
        return read_table(files, reading)
    return _as_table(returns_table(files), reading)


def _is_file(given: object) -> bool:
    is_upload = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], bytes)
    return is_upload or isinstance(given, str | PathLike)


def _sectors(given: Any, reading: ReadOptions) -> "pd.Series[str] | None":
    if _is_file(given):
        return read_sectors(given, reading)
    if given is not None and not isinstance(given, pd.Series | Mapping):
        raise InputError("Give the sectors by ticker: a Series, a dict or the path of a file.")
    return None if given is None else pd.Series(given)


def _as_table(frame: pd.DataFrame, options: ReadOptions) -> Table:
    """A table in memory is judged as the same numbers in a file are."""
    remarks = Remarks()
    if len(frame) < 3:
        raise InputError(f"The table has {len(frame)} rows. Give a row a period, and at least 3.")
    if not isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.set_axis(pd.bdate_range("1900-01-01", periods=len(frame)))
        action = "They count as weekdays from 1900-01-01, oldest first."
        remedy = "Index them by date, or set periods_per_year if they are not daily."
        remarks.findings.append(Finding("no dates", "The rows have no dates.", action, remedy))
    values, holds = interpret(History(frame), options, remarks)
    said = [note for note in remarks.notes if note.startswith("Read as")]
    if not (options.holds or options.unit) and said != ["Read as simple returns, in decimals."]:
        problem, remedy = "The numbers don't look like decimal returns.", "Set holds or unit."
        kind = "prices" if holds == "prices" else "not returns"
        remarks.findings.append(Finding(kind, problem, " ".join(said), remedy))
    return Table(values, holds, IN_MEMORY, tuple(remarks.notes), tuple(remarks.findings))
