"""A statement for each date of a file: a table of dates by tickers, or rows that have dates."""

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from lrpd_core.errors import InputError, name_some
from lrpd_core.readers.cells import source
from lrpd_core.readers.cells.dates import is_date, is_written_date, read_dates
from lrpd_core.readers.cells.grid import Grid, grid_of
from lrpd_core.readers.holdings.read import Holdings, from_one_sheet, holdings_of, rows_of
from lrpd_core.readers.holdings.selection import ALL, date_of, days_of, latest_snapshots
from lrpd_core.readers.holdings.sizes import size_rows
from lrpd_core.readers.holdings.statement import Reading, Universe, counted
from lrpd_core.readers.holdings.tables import is_amount
from lrpd_core.readers.holdings.vocabulary import BARE_TOTAL, is_blank
from lrpd_core.readers.holdings_options import HoldingsOptions, HoldingsUnit
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.readers.words import DATE, key

_DAY = re.compile(r"((?:19|20)\d\d)[-_.]?(0[1-9]|1[012])(?:[-_.]?([0-3]\d))?(?!\d)")
_TOP_ROWS = 20


def read_snapshots(
    file: source.File,
    options: HoldingsOptions,
    universe_on: Callable[[str], Universe],
    last: str = "9999",
) -> dict[str, Holdings]:
    """By day, as 2024-01-31, up to the `last`. Empty if the file is one undated statement.

    `universe_on` gives a day's prices, for holdings that count shares.
    """
    name, whole = source.name_of(file), replace(options, date=ALL)

    def read(grid: Grid) -> dict[str, Holdings]:
        reading = Reading(whole, universe_on(last))
        parts = _across(grid, reading) or _across(grid.transposed(), reading)
        parts = parts or _down(grid, reading) or dict.fromkeys(_day_in(name), grid)
        if parts and min(parts) > last and len(parts) > 1:
            raise InputError(
                f"Its holdings begin on {min(parts)}, after {last}. Give earlier ones."
            )
        parts = {it: parts[it] for it in sorted(parts) if it <= last or len(parts) == 1}

        def on(day: str, unit: HoldingsUnit | None = options.unit) -> Holdings:
            with source.naming(day):
                reading = Reading(replace(whole, unit=unit), universe_on(day))
                rows, layouts, unread = rows_of(parts[day], reading)
                sized = size_rows(rows, layouts, unread, parts[day], reading)
                return replace(holdings_of(rows, sized, reading), source=name)

        found: dict[str, Holdings] = {}
        for day in parts:
            with suppress(AmbiguousFile):
                found[day] = on(day)
        unit = options.unit
        if 0 < len(found) < len(parts):  # Sizes that add up to 90 are in the other dates' unit.
            day, clear = next(iter(found.items()))
            units = HoldingsUnit.DECIMAL, HoldingsUnit.PERCENT
            unit = next((it for it in units if on(day, it).weights.equals(clear.weights)), unit)
        return {day: found.get(day) or on(day, unit) for day in parts}

    return from_one_sheet(file, options, read)


def _across(grid: Grid, reading: Reading) -> dict[str, Grid]:
    """Where each row has a date, first or last, and a number for each ticker."""
    filled = [c for c in range(grid.width) if any(grid.labels(slice(_TOP_ROWS), c))]
    for side, top in product(filled[:1] + filled[-1:], range(min(_TOP_ROWS, grid.height))):
        header = grid.row(top)
        known = [c for c, name in enumerate(header) if c != side and reading.universe.match(name)]
        labels = grid.labels(slice(None), side) if known else []
        is_day = is_date if key(header[side]) in DATE else _is_day
        first = next((row for row, it in enumerate(labels[top:][:3], top) if is_day(it)), top)
        if first > top and any(map(is_amount, grid.labels(first, np.array(known)))):
            break
    else:
        return {}
    rows = [row for row in range(first, grid.height) if any(map(is_amount, grid.row(row)))]
    rows = [row for row in rows if not BARE_TOTAL.fullmatch(labels[row])]
    days = read_dates([labels[row] for row in rows], None)[0]
    if unread := [labels[row] or "a blank" for row in np.array(rows)[np.isnat(days)]]:
        raise InputError(f"No date can be read in {name_some(unread)}. Write it as 2024-01-31.")
    if len(set(days)) < len(days):
        raise InputError("A date has two rows of holdings. Keep one.")
    others = (c for c in range(grid.width) if c != side)  # A column of remarks is no holding.
    columns = [
        c for c in others if c in known or any(map(is_amount, grid.labels(np.array(rows), c)))
    ]
    parts = {}
    for row, day in zip(rows, days, strict=True):
        stored = np.full(grid.width, np.nan) if grid.stored is None else grid.stored[row]
        cells = grid.row(row)
        held = (c for c in columns if not is_blank(cells[c]) and cells[c] != "NA")
        lines = [(header[c], cells[c] if np.isnan(stored[c]) else stored[c]) for c in held]
        percents = frozenset([1] * (row in grid.percent_rows))
        about = {"separator": grid.separator, "sheet": grid.sheet, "percent_columns": percents}
        parts[str(day)] = grid_of(lines, **about)
    return parts


def _is_day(label: str) -> bool:
    return is_written_date(label) or bool(_DAY.fullmatch(label))


def _down(grid: Grid, reading: Reading) -> dict[str, Grid]:
    """Where rows carry their dates, unless those are of purchases or quotes."""
    rows = rows_of(grid, reading)[0]
    held = [row for row in counted(rows) if date_of(row)]
    days = days_of([row for row in rows if date_of(row)])
    with suppress(AmbiguousFile):  # Snapshots or purchases: for a history, the first.
        if len(reading.choices["date"]) > 1 and not latest_snapshots(held, days, reading):
            return {}
    lines: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row.kind != "other" and date_of(row):
            lines[days[date_of(row)]][row["account"]].append(row.line - 1)
    if unread := [day for day in lines if not _DAY.match(day)]:
        if len(lines) == 1:
            return {}
        raise InputError(f"The dates {name_some(unread)} are unclear. Write them as 2024-01-31.")
    if len(lines) == 1:
        return {min(lines)[:10]: grid}
    frame = np.delete(np.arange(grid.height), [row.line - 1 for row in rows])
    parts = {}
    latest: dict[str, list[int]] = {}
    for day in sorted(lines):
        latest |= lines[day]  # An account stands until its next statement.
        kept = np.union1d(frame, np.concatenate(list(latest.values())))
        parts[day[:10]] = grid.only(kept)
    return parts


def _day_in(name: str) -> list[str]:
    """As in holdings_2024-06-28.csv. A month stands for its last day."""
    labels = ["-".join(filter(None, parts)) for parts in _DAY.findall(name)[-1:]]
    return [str(day) for day in read_dates(labels, None)[0] if not np.isnat(day)] if labels else []
