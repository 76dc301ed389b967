"""The table under repair, and the findings so far."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import name_some

_NAMED = 5


@dataclass
class Panel:
    """A row for each date and a column for each asset. `values` is replaced, never written to.

    `masked` has the cells that a check emptied, and so has explained already.
    """

    values: Floats
    dates: pd.DatetimeIndex
    assets: pd.Index
    findings: list[Finding] = field(default_factory=list)
    masked: Mask | None = None

    def keep_rows(self, keep: Mask) -> None:
        if not keep.all():
            self.values, self.dates = self.values[keep], self.dates[keep]
            self.masked = None if self.masked is None else self.masked[keep]

    def keep_columns(self, keep: Mask) -> None:
        if not keep.all():
            self.values, self.assets = self.values[:, keep], self.assets[keep]
            self.masked = None if self.masked is None else self.masked[:, keep]

    def mask(self, cells: Mask) -> None:
        if cells.any():
            self.values = np.where(cells, np.nan, self.values)
            self.masked = cells if self.masked is None else cells | self.masked

    def report_rows(self, kind: str, rows: Mask, problem: str, action: str, remedy: str) -> None:
        if dates := iso_dates(self.dates[rows].unique()):
            text = f"{problem}: {name_some(dates)}."
            self.findings.append(Finding(kind, text, action, remedy, dates=dates))

    def report_columns(
        self,
        kind: str,
        columns: Mask | Indices,
        problem: str,
        action: str,
        remedy: str,
        details: Iterable[object] | None = None,
        dates: tuple[str, ...] = (),
    ) -> None:
        """`details` has a remark for each marked column, or at least for the first few."""
        if assets := tuple(self.assets[columns].tolist()):
            named = list(assets)
            for position, detail in zip(
                range(_NAMED), () if details is None else details, strict=False
            ):
                named[position] += f" ({detail})"
            text = f"{problem}: {name_some(named, _NAMED)}."
            self.findings.append(Finding(kind, text, action, remedy, assets, dates))

    def report_cells(
        self, kind: str, cells: Mask, problem: str, action: str, remedy: str, show: str = ""
    ) -> None:
        """`show` is a format for each asset's largest marked value; the largest then come first."""
        columns = np.flatnonzero(cells.any(axis=0))
        if show:
            sizes = np.where(cells[:, columns], np.abs(self.values[:, columns]), 0)
            columns = columns[np.argsort(-sizes.max(axis=0, initial=0), kind="stable")]
        details = []
        for column in columns[:_NAMED]:
            rows = np.flatnonzero(cells[:, column])
            if show:
                rows = rows[np.argsort(-np.abs(self.values[rows, column]), kind="stable")]
            value = f"{self.values[rows[0], column]:{show}} on " if show else ""
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            details.append(f"{value}{self.dates[rows[0]]:%Y-%m-%d}{more}")
        if details:
            dates = iso_dates(self.dates[np.asarray(cells.any(axis=1))])
            self.report_columns(kind, columns, problem, action, remedy, details, dates)


def iso_dates(dates: pd.DatetimeIndex) -> tuple[str, ...]:
    return tuple(dates.strftime("%Y-%m-%d").tolist())


def lifetimes(known: Mask) -> Mask:
    """The rows from each asset's first value to its last."""
    alive, columns = known.copy(order="K"), np.flatnonzero(~known.all(axis=0))
    known, rows = known[:, columns], np.arange(len(known), dtype=np.int32)[:, None]
    first, last = known.argmax(axis=0), len(known) - 1 - known[::-1].argmax(axis=0)
    alive[:, columns] = (
        (rows >= first.astype(np.int32)) & (rows <= last.astype(np.int32)) & known.any(axis=0)
    )
    return alive
