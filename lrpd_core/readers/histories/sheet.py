"""A grid whose dates and header are found, and faults in its rows that would pass in silence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.arrays import Indices
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.readers.cells.grid import Grid, Log, as_slice
from lrpd_core.readers.cells.numbers import Numbers, is_number, read_numbers
from lrpd_core.readers.histories.body import Body
from lrpd_core.readers.histories.header import Header
from lrpd_core.readers.options import ReadOptions


@dataclass(frozen=True)
class Sheet:
    grid: Grid
    body: Body
    header: Header
    options: ReadOptions
    log: Log

    def numbers(self, columns: Sequence[int]) -> Numbers:
        picked = np.array(columns, np.intp)
        return read_numbers(self.grid, self.body.rows, picked, self.options.decimal)

    def coded(self, column: int) -> tuple[Indices, list[str]]:
        return self.grid.coded(column, self.body.rows)

    def has_numbers(self, column: int) -> bool:
        sample = self.body.rows[:: max(1, len(self.body.rows) // 200)]
        cells = (cell for rows in (sample[-3:], sample) for cell in self.grid.labels(rows, column))
        return any(map(is_number, cells))

    def report_unreadable(
        self, numbers: Numbers, columns: list[int], assets: list[str], codes: Indices | None = None
    ) -> None:
        """`codes` has each row's asset, where the table is long."""
        if not numbers.unreadable.any():
            return
        rows, places = np.nonzero(numbers.unreadable)
        owners, days = places if codes is None else codes[rows], self.body.days[rows]
        cells = zip(self.body.rows[rows[:3]], places, owners, days, strict=False)
        examples = ", ".join(
            f"{self.grid.row(row)[columns[place]][:30]!r} for {assets[owner]} on {day}"
            for row, place, owner, day in cells
        )
        problem = f"Cells that hold no readable number ({len(rows):,}), such as {examples}."
        remedy = Remedy("Correct them in the file, or set {decimal} if the mark was misread.")
        names, dates = tuple(assets[it] for it in np.unique(owners)), _distinct(days)
        action = "They count as missing."
        self.log.warn("unreadable number", problem, action, remedy, names, dates)

    def check_row_lengths(self) -> None:
        """A separator too many or too few shifts a row's numbers to other assets."""
        grid, body = self.grid, self.body
        named = [column for column, label in enumerate(self.header.labels) if label]
        if not named or not grid.separator:
            return
        end = max(*named, body.date_column) + 1
        for column in range(end, min(grid.width, end + 20)):
            codes, labels = self.coded(column)
            if numbers := [code for code, label in enumerate(labels) if is_number(label)]:
                raise InputError(
                    f"Row {body.rows[np.argmax(codes == numbers[0])] + 1:,} has more numbers than "
                    "the header has names. Name every column, and quote numbers that hold the "
                    "separator."
                )
        short = np.flatnonzero(grid.places[as_slice(body.rows), end - 1] == 0)
        if 0 < len(short) <= max(3, len(body.rows) / 50):  # Many: the export omits empty cells.
            dates = _distinct(body.days[short])
            problem = f"Rows with fewer cells than the header, as if cut short: {name_some(dates)}."
            action = "Their cells are read from the left, and the rest count as missing."
            self.log.warn("short row", problem, action, "Check them.", dates=dates)

    def refuse_lost_tickers(self, values: "pd.Series[float]") -> None:
        """Most dates with several values, and no times of day: the rows are of different assets."""
        if values.index.has_duplicates:
            stamps = self.coded(self.body.date_column)[0]
            if (values.groupby(stamps).nunique() > 1).mean() > 0.5:
                raise InputError(
                    "Most dates come several times with different values, and no column tells the "
                    "assets apart. Add a column headed ticker, or the time of day to intraday rows."
                )


def _distinct(days: np.ndarray) -> tuple[str, ...]:
    return tuple(np.unique(days).astype(str).tolist())
