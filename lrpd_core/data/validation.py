"""The one way in for returns that a program holds: convert any table, then check it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Returns, all_finite
from lrpd_core.data.checks.doubts import NOT_RETURNS, value_doubts
from lrpd_core.data.dataset import Dataset
from lrpd_core.data.frames import as_frame, of_array, wide_floats
from lrpd_core.data.row_dates import dates_in as dates_in
from lrpd_core.data.timing.doubts import date_doubts, series_doubts
from lrpd_core.dates.spacing import spacing_of
from lrpd_core.diagnostics import Finding, warn_of_data
from lrpd_core.errors import CHECKED, InputError, name_some
from lrpd_core.readers import words

_MOST_FIELDS = 30


@dataclass(frozen=True, eq=False)
class Validated:
    """`assets` is None for an array. `rows` has each row's place among those given."""

    table: pd.DataFrame
    assets: pd.Index | None
    rows: Indices

    @property
    def values(self) -> Floats:
        return self.table.to_numpy()

    @property
    def dataset(self) -> Dataset:
        return Dataset.of(self.table)


def returns_table(returns: Returns) -> pd.DataFrame:
    """Any table as floats, a column an asset, oldest first, indexed by its dates if it has any.

    The numbers aren't judged, and repeated dates and names stay. Only doubt about the layout
    gives a `DataWarning`.
    """
    return convert(returns).table


def convert(returns: Returns) -> Validated:
    """`returns_table`, with what the table alone doesn't say."""
    findings: list[Finding] = []
    frame = as_frame(returns)
    table = of_array(returns) if frame is None else wide_floats(frame, findings)
    table, rows = _oldest_first(table, findings)
    _say(findings)
    return Validated(table, None if frame is None else table.columns, rows)


def usable(returns: Returns, *, partial: bool = False) -> Validated:
    """Convert, and refuse what has no covariance.

    `partial` admits a single period, and assets without returns.
    """
    validated = convert(returns)
    _refuse_unusable(validated.values, validated.table.columns, partial)
    return validated


def validate(returns: Returns, *, partial: bool = False) -> Validated:
    """As `usable`, with a `DataWarning` for each doubt about the dates or the numbers."""
    validated = usable(returns, partial=partial)
    if not CHECKED.get():
        _say(_doubts(validated.table))
    return validated


def periods_a_year(index: pd.Index) -> float | None:
    """None without dates."""
    dates = _known_dates(index)
    return None if dates is None else spacing_of(dates.unique()).per_year


def _known_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    return index.dropna().tz_localize(None) if isinstance(index, pd.DatetimeIndex) else None


def _doubts(table: pd.DataFrame) -> list[Finding]:
    findings = [*_label_doubts(table)]
    if (dates := _known_dates(table.index)) is None:
        return [*findings, *value_doubts(table, None, not isinstance(table.columns, pd.RangeIndex))]
    spacing = spacing_of(dates.unique())
    findings += [*date_doubts(dates, spacing), *value_doubts(table, spacing.per_year, True)]
    # Levels would pass for overlapping returns too.
    if len(dates) == len(table) and not any(it.kind in NOT_RETURNS for it in findings):
        findings += series_doubts(table, dates, spacing)
    return findings


def _say(findings: list[Finding]) -> None:
    if not CHECKED.get():
        for finding in findings:
            warn_of_data(str(finding))


def _label_doubts(table: pd.DataFrame) -> Iterator[Finding]:
    dates, kept = table.index, "Each row counts as a period."
    if not isinstance(dates, pd.RangeIndex) and len(dates) > 1 and dates.equals(table.columns):
        problem = "The rows have the columns' names, as in a covariance matrix and not in returns."
        yield Finding("matrix", problem, kept, "Give a matrix to a solver, such as alt.")
    for level in range(table.columns.nlevels):
        names = table.columns.unique(level)
        if 1 < len(names) < _MOST_FIELDS and _are_fields([str(name) for name in names]):
            problem = f"The columns are fields of a security, not assets: {name_some(names)}."
            remedy = "Keep the returns of the adjusted close alone."
            yield Finding("fields", problem, "Each counts as an asset.", remedy)


def _are_fields(names: list[str]) -> bool:
    """Stricter than for a file's header, since a program's columns may be called anything."""
    keys = {words.field_key(name) for name in names}
    return {"high", "low"} <= keys or bool({"close", "adjclose"} & keys and keys <= words.FIELDS)


def _oldest_first(table: pd.DataFrame, findings: list[Finding]) -> tuple[pd.DataFrame, Indices]:
    rows, dates = np.arange(len(table)), table.index
    if not isinstance(dates, pd.DatetimeIndex) or dates.is_monotonic_increasing:
        return table, rows
    if dates.hasnans:
        problem = f"Rows without a date, counted from 0: {name_some(rows[dates.isna()])}."
        remedy = "Drop them if they are totals or notes."
        findings.append(Finding("no date", problem, "They are kept as periods.", remedy))
        dates = pd.DatetimeIndex(dates.to_series().ffill().bfill())
    if dates.is_monotonic_decreasing and dates[0] > dates[-1]:
        return table.iloc[::-1], rows[::-1]  # A view.
    rows = dates.argsort(kind="stable")
    return table.iloc[rows], rows


def _refuse_unusable(values: Floats, names: pd.Index, partial: bool) -> None:
    if len(values) < 2 and not partial:
        raise InputError(
            f"The returns have shape {values.shape}. Give a table with a column an asset "
            "and at least two periods."
        )
    if all_finite(values):
        return
    if (infinite := np.asarray(np.isinf(values).any(axis=0))).any():
        raise InputError(
            f"The returns of {name_some(names[infinite])} hold infinity, as after a price of "
            "zero. Replace those values with NaN."
        )
    if not partial and (short := len(values) - np.isnan(values).sum(axis=0) < 2).any():
        raise InputError(
            f"{name_some(names[short])}: fewer than two returns, so no variance. Drop them."
        )
