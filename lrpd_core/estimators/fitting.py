"""The library's way to a risk model: what `lrpd fit` does, from a file or a table."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Unpack

import pandas as pd

from lrpd_core.arrays import Returns
from lrpd_core.data.options import ReturnOptions, options_from
from lrpd_core.data.prepare import prepare
from lrpd_core.data.read_returns import Keywords
from lrpd_core.data.validation import returns_table
from lrpd_core.diagnostics import Finding, warn_of_data
from lrpd_core.errors import InputError, already_checked
from lrpd_core.estimators.analysis import analyse
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import Settings
from lrpd_core.readers.cells.grid import Remarks
from lrpd_core.readers.options import ReadOptions
from lrpd_core.readers.prices.history import History
from lrpd_core.readers.prices.kind import interpret
from lrpd_core.readers.sectors import read_sectors
from lrpd_core.readers.table import Table, read_table


def fit_risk_model(
    returns: Returns | PathLike[str],
    method: str = "forecast",
    *,
    rank: int | None = None,
    clusters: int | None = None,
    grouping: str = "k-means",
    scale: str = "covariance",
    budget: int | None = None,
    seed: int = 0,
    shrinkage: float | None = None,
    sectors: "pd.Series[str] | Mapping[str, str] | str | PathLike[str] | None" = None,
    **options: Unpack[Keywords],
) -> RiskModel:
    """Check the data and fit it, with the flags of `lrpd fit` as keywords.

    `returns` is a table of returns or prices, or the path of a file. Each finding is a
    `DataWarning`, and stays in the model for the reports that it touches.
    """
    settings = options_from(Settings, locals())
    if unknown := [name for name in options if name not in Keywords.__annotations__]:
        raise InputError(f"{', '.join(unknown)} is not an option. See `lrpd fit --help`.")
    reading = options_from(ReadOptions, options)
    if isinstance(returns, str | PathLike):
        table = read_table(Path(returns), reading)
    else:
        stated = getattr(returns, "attrs", {}).get("periods_per_year")
        if not options.get("frequency") and not options.get("periods_per_year"):
            options["periods_per_year"] = stated
        table = as_table(returns_table(returns), reading)
    dataset = prepare(table, options_from(ReturnOptions, options), _sectors(sectors))
    with already_checked():
        risk_model = analyse(FitCache(dataset), settings).risk_model
    for finding in risk_model.findings:
        warn_of_data(str(finding))
    return risk_model


def as_table(frame: pd.DataFrame, options: ReadOptions) -> Table:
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
    return Table(values, holds, "a table in Python", tuple(remarks.notes), tuple(remarks.findings))


def _sectors(given: object) -> "pd.Series[str] | None":
    if isinstance(given, str | PathLike):
        return read_sectors(Path(given))
    if given is not None and not isinstance(given, pd.Series | Mapping):
        raise InputError("Give the sectors by ticker: a Series, a dict or the path of a file.")
    return None if given is None else pd.Series(given)
