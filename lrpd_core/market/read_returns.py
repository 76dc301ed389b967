"""The library's way in to the reader and the checks."""

import warnings
from dataclasses import fields
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from lrpd_core.errors import DataWarning, InputError
from lrpd_core.market.options import ReadOptions, ReturnOptions
from lrpd_core.market.prepare import prepare
from lrpd_core.market.readers import read_table


def read_returns(*files: str | PathLike[str], **options: Any) -> pd.DataFrame:
    """Decimal returns from files of prices or returns, as `lrpd returns` prints them.

    Each flag of that command is an option here: `date_order="day-first"`, `start="2023-01-01"`.
    Each finding is a `DataWarning`, and `attrs` has the `notes` and `periods_per_year`.
    """
    reading, making = (_take(kind, options) for kind in (ReadOptions, ReturnOptions))
    if options:
        raise InputError(f"{', '.join(options)} is not an option. See `lrpd returns --help`.")
    table = read_table([Path(file) for file in files], ReadOptions(**reading))
    dataset = prepare(table, ReturnOptions(**making))
    returns = dataset.returns_for("read_returns").copy(deep=False)
    for finding in dataset.findings:
        warnings.warn(str(finding), DataWarning, stacklevel=2)
    returns.attrs = {"notes": dataset.notes, "periods_per_year": dataset.periods_per_year}
    return returns


def _take(kind: Any, options: dict[str, Any]) -> dict[str, Any]:
    given = [field for field in fields(kind) if field.name in options]
    return {field.name: _typed(field.name, field.type, options.pop(field.name)) for field in given}


def _typed(name: str, annotation: Any, value: Any) -> Any:
    if value is None:
        return None
    if name == "exclude":
        return (value,) if isinstance(value, str) else tuple(value)
    kind = (get_args(annotation) or [annotation])[0]
    is_choice = issubclass(kind, StrEnum)
    try:
        if name in ("start", "end"):
            return pd.Timestamp(value).date()
        return kind(value) if is_choice else value
    except ValueError:
        allowed = f"one of {', '.join(kind)}" if is_choice else "a date, as 2024-01-31"
        raise InputError(f"{name} must be {allowed}; got {value!r}.") from None
