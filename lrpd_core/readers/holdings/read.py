"""Read a portfolio from a broker's statement, a fund's file or typed lines."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isfinite
from typing import Self

import pandas as pd

from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import Remedy
from lrpd_core.readers.cells import source
from lrpd_core.readers.cells.dates import is_written_date
from lrpd_core.readers.cells.grid import Grid
from lrpd_core.readers.cells.source import File, NoTable, Result
from lrpd_core.readers.holdings.columns import Layout
from lrpd_core.readers.holdings.kinds import classify
from lrpd_core.readers.holdings.rows import read_rows
from lrpd_core.readers.holdings.selection import NO_HOLDINGS, choose_layouts, select_rows
from lrpd_core.readers.holdings.sizes import Whole, size_rows
from lrpd_core.readers.holdings.statement import LEFT_OUT, Reading, Row, Universe, counted, distinct
from lrpd_core.readers.holdings.tables import DATE, Table, find_tables, upright
from lrpd_core.readers.holdings.totals import drop_breakdowns, mark_repeats
from lrpd_core.readers.holdings.typed import split_typed
from lrpd_core.readers.holdings_options import HoldingsOptions
from lrpd_core.readers.options import AmbiguousFile, ReadOptions

_LIKE_HOLDING = re.compile(r"(?i)([A-Z][A-Z0-9.-]{0,11}?)[\s,;:|=(+−-]*(\$?\d[\d.,]*\s?%?)")
_DAYS = 50  # So many dates in a row suggest prices.
_NO_MODEL, _DETECT = Universe(), HoldingsOptions()


@dataclass(frozen=True, eq=False)
class Holdings:
    """Decimal weights, negative if short, under the model's names where it has the asset.

    Cash is not among them. `basis` says what they are a share of, and `total_value` is that in
    money, if known. `rows` tells what became of each row of the file. `universe` is the digest of
    the names that its tickers are matched to.
    """

    weights: "pd.Series[float]"
    cash: float
    basis: str
    total_value: float | None
    rows: pd.DataFrame
    findings: tuple[Finding, ...]
    universe: int
    source: str = ""

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(str(it) for it in self.findings if it.severity == Severity.NOTE)

    def to_json(self) -> str:
        plain = {
            "weights": self.weights.to_dict(),
            "rows": self.rows.to_dict("tight"),
            "findings": [it.to_json() for it in self.findings],
        }
        return json.dumps([1, vars(self) | plain])

    @classmethod
    def from_json(cls, text: str) -> Self | None:
        """None if it is of another version."""
        version, fields = json.loads(text)
        if version != 1:
            return None
        fields["weights"] = pd.Series(fields["weights"], dtype=float, name="weight")
        fields["rows"] = pd.DataFrame.from_dict(fields["rows"], "tight")
        return cls(**fields | {"findings": tuple(map(Finding.from_json, fields["findings"]))})


def read_statement(
    file: File,
    options: HoldingsOptions = _DETECT,
    universe: Universe = _NO_MODEL,
    choices: dict[str, tuple[str, ...]] | None = None,
) -> Holdings:
    """Typed text is a file too: ("typed", b"AAPL 10%").

    `choices` is filled with the file's tables, columns, accounts and dates, even if reading fails.
    """

    def read(grid: Grid) -> Holdings:
        reading = Reading(options, universe, {} if choices is None else choices)
        rows, layouts, unread = rows_of(grid, reading)
        whole = size_rows(rows, layouts, unread, grid, reading)
        return holdings_of([*rows, *_other_lines(grid, rows, layouts, reading)], whole, reading)

    return replace(from_one_sheet(file, options, read), source=source.name_of(file))


def held_tickers(file: File, options: HoldingsOptions, universe: Universe) -> tuple[str, ...]:
    """The stocks and funds of a statement, which can be had before any price is."""
    rows, _, _ = from_one_sheet(
        file, options, lambda grid: rows_of(grid, Reading(options, universe))
    )
    sized = (row for row in rows if any(it and isfinite(it) for it in row.sizes))
    return distinct(row.asset or row["ticker"] for row in sized if row.kind == "position")


def from_one_sheet(file: File, options: HoldingsOptions, read: Callable[[Grid], Result]) -> Result:
    with source.naming(source.name_of(file)):
        cells = ReadOptions(sheet=options.sheet, encoding=options.encoding)
        grids = source.load_grids(file, cells, split_typed)
        try:
            return source.read_one_sheet(grids, read)
        except AmbiguousFile as error:
            labels = grids[0].labels(slice(_DAYS + 10), 0) if grids[0].width else []
            if sum(map(is_written_date, set(labels))) < _DAYS:
                raise
            cause = "If these are prices, give them with the others, and a benchmark as its ticker."
            raise AmbiguousFile(
                f"{cause} If not: {error.cause}", error.option, error.choices
            ) from None


def rows_of(grid: Grid, reading: Reading) -> tuple[list[Row], list[Layout], list[Table]]:
    """The rows, the layouts that they come from, and the other tables."""
    grid = upright(grid, reading.universe)
    reading.extend(grid.diagnostics)
    if reading.options.sheet and not grid.sheet:
        problem = f"The file is no workbook, so it has no sheet {reading.options.sheet}."
        reading.warn("no such sheet", problem, "All of it is read.", Remedy("Leave out {sheet}."))
    tables = find_tables(grid, reading.universe)
    layouts = choose_layouts(tables, reading)
    rows = read_rows(grid, layouts, reading)
    mark_repeats(rows, reading)
    select_rows(rows, reading)
    classify(rows, reading)
    drop_breakdowns(rows)
    if not counted(rows):
        raise NoTable(NO_HOLDINGS)
    read = {layout.table for layout in layouts}
    return rows, layouts, [table for table in tables if table not in read]


def _other_lines(grid: Grid, rows: list[Row], layouts: list[Layout], reading: Reading) -> list[Row]:
    """A row for each line that is in no table of positions, so that none vanishes."""
    is_typed, numbers = grid.is_typed, {row.line for row in rows}
    headers, first, others = [layout.table.header for layout in layouts], min(numbers), []
    for number in sorted(set(range(1, grid.height + 1)) - numbers):
        cells = grid.row(number - 1)
        text = " ".join(filter(None, cells))[:60]
        is_header = number - 1 in (it.table.top for it in layouts) or cells in headers
        if text and (not is_header or (is_typed and re.search(r"\d", text))):
            others.append(Row(number, 0, "", {}, [text], kind="other", reason="Not a position"))

    def may_be_holding(row: Row) -> bool:
        text, cells = DATE.sub("", row.label), sum(map(bool, grid.row(row.line - 1)))
        if is_typed or cells > 2 or not (start := _LIKE_HOLDING.match(text)):
            word = re.split(r"[\s:=,]", text)[0]
            is_named = reading.universe.match(word) and (word.isupper() or word == text)
            return is_typed and bool(is_named or re.match(r"[^#]*\d", text))
        if reading.universe.match(start[1]):
            return start[1].isupper() or start.end() == len(text)
        is_sized = cells == 1 and row.line > first and re.search("[%$]", start[2])
        return bool(is_sized and (start[1].isupper() or start[1].lower() == "cash"))

    unsized = (row for row in rows if row.kind == "other" and not any(map(isfinite, row.sizes)))
    unread = (row.label for row in (*others, *unsized) if may_be_holding(row))
    advice = "They are left out.", "If they are holdings, write them like the others."
    heading = "These lines can't be read as holdings"
    reading.listing("unread line", heading, unread, *advice, severity=Severity.SERIOUS)
    return others


def holdings_of(rows: list[Row], whole: Whole, reading: Reading) -> Holdings:
    held = [row for row in counted(rows) if row.kind != "cash"]
    for row in held:
        if row.kind == "position" and not row["ticker"]:
            row.asset = reading.universe.match(row.label)
    names = pd.Index(map(_name, held), name="asset", dtype=str)
    sizes = pd.Series([row.size / whole.divisor for row in held], names, float, "weight")
    weights = sizes.groupby(level=0, sort=False).sum()
    cash = sum(row.size for row in rows if row.kind == "cash") / whole.divisor
    renamed = (f"{row.label} as {row.asset}" for row in held if row.asset not in (None, row.label))
    reading.note_of("The rows of {} are added up.", names[names.duplicated()])
    reading.note_of("Read {}.", renamed)
    reading.note_of("Left out: rows of {}.", (r.label[:30] for r in rows if r.kind == "other"), 3)
    reading.note(
        f"The weights are shares of {whole.basis}, and add up to {weights.sum():.1%} net and "
        f"{weights.abs().sum():.1%} gross{f', beside {cash:.1%} in cash' if cash else ''}."
    )
    lines = [(row.line, row.label, *_outcome(row, whole, reading)) for row in rows]
    table = pd.DataFrame(lines, columns=["row", "written", "read_as", "weight"])
    table = table.set_index("row").sort_index(kind="stable")
    findings, digest = tuple(dict.fromkeys(reading)), reading.universe.digest
    return Holdings(weights, cash, whole.basis, whole.value, table, findings, digest)


def _name(row: Row) -> str:
    label = row.label or f"row {row.line}"
    return row.asset or (label if row.kind == "position" else f"{label} ({row.kind})")


def _outcome(row: Row, whole: Whole, reading: Reading) -> tuple[str, float | None]:
    if row.kind in LEFT_OUT:
        return f"Left out: {row.reason[0].lower()}{row.reason[1:]}", None
    text = "Cash" if row.kind == "cash" else f"{row.kind.capitalize()}: its risk is left out"
    if row.kind == "position":
        unknown = (row.reason or "Not in the model") if reading.universe.assets else row.label
        text = row.asset or unknown
    return text, row.size / whole.divisor
