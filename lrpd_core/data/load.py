"""The one way from any source to a Dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

import pandas as pd

from lrpd_core.arrays import Returns
from lrpd_core.data.checks.sectors import by_ticker
from lrpd_core.data.checks.suspects import chartable, suspect_values
from lrpd_core.data.dataset import Dataset
from lrpd_core.data.options import Duplicates, Frequency, ReturnOptions, options_from
from lrpd_core.data.prepare import prepare
from lrpd_core.data.samples import offline_sample, simulated_market
from lrpd_core.data.yahoo import Download
from lrpd_core.errors import InputError
from lrpd_core.readers.options import (
    AmbiguousFile,
    DateOrder,
    DecimalMark,
    Holds,
    ReadOptions,
    Unit,
)
from lrpd_core.readers.prices import File, RawTable, read_frame, read_table
from lrpd_core.readers.sectors import read_sectors

# With these, a front end needs no other module for its data.
__all__ = [
    "AmbiguousFile", "Dataset", "DateOrder", "DecimalMark", "Duplicates", "File", "Frequency",
    "Holds", "RawTable", "ReadOptions", "ReturnOptions", "Sectors", "Source", "Unit", "chartable",
    "load", "offline_sample", "options_from", "read", "simulated_market", "suspect_values",
]  # fmt: skip

Source: TypeAlias = File | Sequence[File] | Download | RawTable | Returns
Sectors: TypeAlias = "File | pd.DataFrame | pd.Series[str] | Mapping[str, str] | None"


def load(
    source: Source,
    reading: ReadOptions = ReadOptions(),
    options: ReturnOptions = ReturnOptions(),
    sectors: Sectors = None,
    sector_reading: ReadOptions | None = None,
) -> Dataset:
    """Read, make returns and check them. It warns of nothing: see the `diagnostics`."""
    table = read(source, reading)
    if not (options.frequency or options.periods_per_year):  # As `read_returns` leaves it.
        stated = getattr(source, "attrs", {}).get("periods_per_year")
        options = replace(options, periods_per_year=stated)
    given, *finer = _sectors(sectors, sector_reading)
    dataset = prepare(table, options, given)
    return dataset.knowing(industries=by_ticker(finer[0], dataset.assets)) if finer else dataset


def read(source: Source, reading: ReadOptions = ReadOptions()) -> RawTable:
    """The first half of `load`, for a caller who keeps it while the other options change."""
    files: Any = [source] if is_file(source) else source
    if isinstance(source, RawTable | Download):
        table = source if isinstance(source, RawTable) else source.table()
    elif isinstance(files, list | tuple) and all(map(is_file, files)):
        table = read_table(files, reading)
    else:
        table = read_frame(files, reading)
    return table.known_on(reading.as_of)


def is_file(given: object) -> bool:
    is_upload = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], bytes)
    return is_upload or isinstance(given, str | PathLike)


def _sectors(given: Any, reading: ReadOptions | None) -> "list[pd.Series[str] | None]":
    """The sectors, and then any industries."""
    if is_file(given) or isinstance(given, pd.DataFrame):
        return [labels for _, labels in read_sectors(given, reading).items()]
    if given is not None and not isinstance(given, pd.Series | Mapping):
        raise InputError("Give the sectors by ticker: a Series, a dict or the path of a file.")
    return [None if given is None else pd.Series(given)]
