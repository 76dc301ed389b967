"""The table under repair, and the findings so far."""

import weakref
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import name_some

SERIOUS, WARNING, MINOR = Severity.SERIOUS, Severity.WARNING, Severity.MINOR
_MOST_DATES = 10_000  # Of all assets together, since a model stores its findings.
LEFT_OUT = "They are left out."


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
    _known: tuple[weakref.ref[Floats], Mask] | None = None

    @property
    def known(self) -> Mask:
        """The cells that have a value. Most checks ask, so it is kept while `values` is."""
        if self._known is None or self._known[0]() is not self.values:
            self._known = weakref.ref(self.values), self.values == self.values
        return self._known[1]

    def part(self, columns: Indices) -> "Panel":
        """What is found in it goes to this panel's findings."""
        return Panel(self.values[:, columns], self.dates, self.assets[columns], self.findings)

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

    def report_rows(self, kind: str, rows: Mask, heading: str, *text: str, **fields: Any) -> None:
        """`text` is the action and the remedy."""
        if dates := iso_dates(self.dates[rows].unique()):
            problem, (action, remedy) = f"{heading}: {name_some(dates)}.", (*text, "")[:2]
            self.findings.append(Finding(kind, problem, action, remedy, dates=dates, **fields))

    def report_columns(
        self, kind: str, columns: Mask | Indices, heading: str, *text: str, **fields: Any
    ) -> None:
        """Any `details`, `figures` and `asset_dates` come in the order of the columns."""
        if names := [*map(str, self.assets[columns].tolist())]:
            for field_name in fields.keys() & {"details", "figures", "asset_dates"}:
                fields[field_name] = dict(zip(names, fields[field_name], strict=True))
            self.findings.append(Finding.listing(kind, heading, names, *text, **fields))

    def report_cells(
        self, kind: str, cells: Mask, heading: str, *text: str, show: str = "", **fields: Any
    ) -> None:
        """An asset's figure is the number of its cells.

        With `show`, a format, it is its largest marked value, and the largest come first.
        """
        if not len(columns := np.flatnonzero(cells.any(axis=0))):
            return
        marked = cells[:, columns]
        rows = (np.where(marked, np.abs(self.values[:, columns]), -1) if show else marked).argmax(0)
        counts = marked.sum(axis=0)
        figures = self.values[rows, columns] if show else counts
        order = np.argsort(-np.abs(figures) * bool(show), kind="stable")
        dates = np.array(iso_dates(self.dates), object)
        days = dates if len(dates) else [f"row {label}" for label in self.dates]
        fields["details"] = [
            f"{figures[it]:{show}} on " * bool(show)
            + days[rows[it]]
            + f" and {counts[it] - 1:,} more" * int(counts[it] > 1)
            for it in order
        ]
        fields["figures"] = np.nan_to_num(figures[order]).tolist()
        if len(dates):
            latest = slice(-max(10, _MOST_DATES // len(columns)), None)
            fields["asset_dates"] = (tuple(dates[marked[:, it]][latest]) for it in order)
            fields["dates"] = tuple(dates[marked.any(axis=1)])
        self.report_columns(kind, columns[order], heading, *text, **fields)


def iso_dates(dates: pd.Index) -> tuple[str, ...]:
    """None for rows that are only numbered or named."""
    if isinstance(dates, pd.DatetimeIndex) and not dates.hasnans:
        return tuple(dates.strftime("%Y-%m-%d").tolist())
    return ()


def lifetimes(known: Mask) -> Mask:
    """The rows from each asset's first value to its last."""
    alive, columns = known.copy(order="K"), np.flatnonzero(~known.all(axis=0))
    known, rows = known[:, columns], np.arange(len(known), dtype=np.int32)[:, None]
    first, last = known.argmax(axis=0), len(known) - 1 - known[::-1].argmax(axis=0)
    within = (rows >= first.astype(np.int32)) & (rows <= last.astype(np.int32))
    alive[:, columns] = within & known.any(axis=0)
    return alive
