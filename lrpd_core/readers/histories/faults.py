"""Faults in the rows of a history, which would otherwise be misread in silence."""

import numpy as np
import pandas as pd

from lrpd_core.arrays import Indices
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, name_some
from lrpd_core.readers.cells.grid import Grid, Remarks, as_slice
from lrpd_core.readers.cells.numbers import Numbers, is_number
from lrpd_core.readers.histories.body import Body
from lrpd_core.readers.histories.header import Header


def report_unreadable(
    grid: Grid,
    numbers: Numbers,
    body: Body,
    columns: Indices,
    assets: list[str],
    remarks: Remarks,
    asset_of_row: Indices | None = None,
) -> None:
    if not numbers.unreadable.any():
        return
    rows, places = np.nonzero(numbers.unreadable)
    owners = places if asset_of_row is None else asset_of_row[rows]
    examples = [
        f"{grid.row(body.rows[row])[columns[place]][:30]!r} for {assets[owner]} on {body.days[row]}"
        for row, place, owner in zip(rows[:3], places, owners, strict=False)
    ]
    remarks.findings.append(
        Finding(
            "unreadable number",
            f"Cells that hold no readable number ({len(rows):,}), such as {', '.join(examples)}.",
            "They count as missing.",
            "Correct them in the file, or set --decimal if the mark was misread.",
            tuple(assets[owner] for owner in np.unique(owners)),
            tuple(np.unique(body.days[rows]).astype(str).tolist()),
        )
    )


def check_row_lengths(grid: Grid, body: Body, header: Header, remarks: Remarks) -> None:
    """A separator too many or too few shifts a row's numbers to other assets."""
    named = [column for column, label in enumerate(header.labels) if label]
    if not named or not grid.separator:
        return
    end = max(*named, body.date_column) + 1
    for column in range(end, min(grid.width, end + 20)):
        codes, labels = grid.coded(column, body.rows)
        numbers = [code for code, label in enumerate(labels) if is_number(label)]
        if numbers:
            raise InputError(
                f"Row {body.rows[np.argmax(codes == numbers[0])] + 1:,} has more numbers than the "
                "header has names. Name every column, and quote numbers that hold the separator."
            )
    short = np.flatnonzero(grid.places[as_slice(body.rows), end - 1] == 0)
    if 0 < len(short) <= max(3, len(body.rows) / 50):  # Many: the export omits empty last cells.
        dates = tuple(np.unique(body.days[short]).astype(str).tolist())
        problem = f"Rows with fewer cells than the header, as if cut short: {name_some(dates)}."
        action = "Their cells are read from the left, and the rest count as missing."
        remarks.findings.append(Finding("short row", problem, action, "Check them.", dates=dates))


def refuse_lost_tickers(grid: Grid, body: Body, values: "pd.Series[float]") -> None:
    """Most dates with several values, and no times of day: the rows are of different assets."""
    if values.index.has_duplicates:
        stamps = grid.coded(body.date_column, body.rows)[0]
        if (values.groupby(stamps).nunique() > 1).mean() > 0.5:
            raise InputError(
                "Most dates come several times with different values, and no column tells the "
                "assets apart. Add a column headed ticker, or the time of day to intraday rows."
            )
