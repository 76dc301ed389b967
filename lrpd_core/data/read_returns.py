"""The library's way in to the reader and the checks."""

from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Real
from os import PathLike
from typing import Any, TypedDict, Unpack, get_args

import numpy as np
import pandas as pd

from lrpd_core.arrays import as_path, is_list
from lrpd_core.data.load import load
from lrpd_core.data.options import ReturnOptions, options_from
from lrpd_core.diagnostics import warn
from lrpd_core.errors import InputError
from lrpd_core.readers.options import ReadOptions


class Keywords(TypedDict, total=False):
    """The fields of `ReadOptions` and `ReturnOptions`, as a caller may write them."""

    holds: str | None
    unit: str | None
    date_order: str | None
    decimal: str | None
    sheet: str | None
    encoding: str | None
    column: str | None
    as_of: str | date | None
    start: str | date | None
    end: str | date | None
    frequency: str | None
    log: bool
    min_observations: int | None
    mask_jumps: bool
    mask_extremes: bool
    mask_stale: bool
    keep_filled_days: bool
    duplicates: str
    exclude: Iterable[str]
    periods_per_year: float | None
    rescale_units: bool


def read_returns(*files: str | PathLike[str], **options: Unpack[Keywords]) -> pd.DataFrame:
    """Decimal returns from files of prices or returns, as `lrpd returns` prints them.

    Each finding is a `DataWarning`, and `attrs` has the `notes` and `periods_per_year`.

    files: CSV, Excel or Parquet, in any layout. Several are joined on their dates.
    options: Each flag of that command, as `date_order="day-first"` or `start="2023-01-01"`.
    """
    chosen = parse_keywords(options)
    dataset = load([as_path(file, "Each argument of read_returns") for file in files], *chosen)
    returns = dataset.returns_for("read_returns").copy(deep=False)
    warn(*dataset.diagnostics)
    returns.attrs = {"notes": dataset.notes, "periods_per_year": dataset.periods_per_year}
    return returns


def parse_keywords(keywords: Mapping[str, Any]) -> tuple[ReadOptions, ReturnOptions]:
    if unknown := [name for name in keywords if name not in Keywords.__annotations__]:
        known = ", ".join(Keywords.__annotations__)
        raise InputError(f"{', '.join(unknown)} is not an option. Those for data are {known}.")
    for name, value in keywords.items():
        _check_type(name, value)
    return options_from(ReadOptions, keywords), options_from(ReturnOptions, keywords)


def _check_type(name: str, value: Any) -> None:
    kinds = get_args(Keywords.__annotations__[name]) or (bool,)
    if name == "exclude":
        wanted = "a list of tickers"
        fits = is_list(value) and (iter(value) is value or all(isinstance(it, str) for it in value))
    elif date in kinds:
        wanted, fits = 'a date, as "2024-01-31"', isinstance(value, str | date | np.datetime64)
    elif str in kinds:
        wanted, fits = "text", isinstance(value, str)
    else:
        wanted = "True or False" if bool in kinds else "a number"
        fits = isinstance(value, Real | np.bool_)
    if value is not None and not fits:
        raise InputError(f"{name} must be {wanted}; got {type(value).__name__}.")
