"""Cut a statement into its tables."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.readers.cells.dates import is_written_date
from lrpd_core.readers.cells.grid import Grid
from lrpd_core.readers.cells.numbers import is_number
from lrpd_core.readers.cells.source import list_rows
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.statement import Universe
from lrpd_core.readers.holdings.vocabulary import NUMBERS, SIZES, is_blank, is_ticker_like, role_of

SAMPLE = 500  # Lines that tell what a column holds.
DATE = re.compile(
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|[A-Z][a-z]+ \d\d?, \d{4}|\d\d? [A-Z][a-z]+ \d{4}"
)
_MARKERS = ("Data", "Total", "SubTotal")  # Beside "Header", where each line says what it is.
_DECIMAL_COMMA = re.compile(r",(?!\d{3}$)\d+$")
_PLAIN_NUMBER, _DIGIT = re.compile(r"[-+]?\$?\d[\d,.]{0,30}%?"), re.compile(r"\d")


@dataclass(frozen=True)
class Line:
    """`heading` is the last line of words alone above it, such as an account's name.

    `day` is the last date in any such line.
    """

    number: int
    cells: list[str]
    heading: str
    day: str = ""


@dataclass(eq=False)
class Table:
    """`header` is all "" if no row names the columns. That row is `top`."""

    title: str
    header: list[str]
    top: int | None = None
    lines: list[Line] = field(default_factory=list)

    def column(self, column: int) -> list[str]:
        return [line.cells[column] for line in self.lines]

    def name_of(self, column: int) -> str:
        """No two columns have the same, so that an option can name any."""
        name, place = self.header[column], f"column {column + 1}"
        return f"{name} ({place})" if name and name in self.header[:column] else name or place

    @cached_property
    def samples(self) -> dict[int, list[str]]:
        """The first cells of each column that has any."""
        columns = (list(filter(None, self.column(it))) for it in range(len(self.header)))
        return {column: cells[:SAMPLE] for column, cells in enumerate(columns) if cells}

    @cached_property
    def numeric(self) -> list[int]:
        """The columns in which numbers are a third or more of what is written."""
        return [c for c, it in self.samples.items() if 3 * sum(map(is_amount, it)) >= len(it)]

    def quick_numbers(self, column: int) -> Floats:
        """Enough to compare columns, with 0 for none. What counts is read with care later."""
        cells = [_digits(cell) if is_amount(cell) else "" for cell in self.column(column)]
        commas = any(map(_DECIMAL_COMMA.search, cells))
        return np.array([_float(it.replace(",."[commas], "").replace(",", ".")) for it in cells])


def _digits(cell: str) -> str:
    return re.sub(r"[^-\d.,eE]", "", cell.replace("(", "-").replace("−", "-"))


def _float(text: str) -> float:
    try:
        return min(max(float(text.strip("eE")), -1e100), 1e100)
    except ValueError:
        return 0.0


@lru_cache(4096)
def is_amount(cell: str) -> bool:
    if _PLAIN_NUMBER.fullmatch(cell):
        return True
    if not _DIGIT.search(cell):
        return False
    cell = vocabulary.MONEY.sub("", cell).strip().lstrip("<")
    return is_number(cell) and not ("/" in cell or ":" in cell or cell.lstrip("-").count("-") > 1)


def upright(grid: Grid, universe: Universe) -> Grid:
    """Turned, if a row of tickers stands above rows of numbers."""
    rows = [cells for cells in map(grid.row, range(min(grid.height, 4))) if any(cells)]
    if len(rows) < 2 or grid.width < 2:
        return grid
    top, second = rows[0][1:], rows[1][1:]
    if any(map(is_amount, top[-1:])) or not all(map(is_amount, filter(None, second))):
        return grid
    is_header = any(role_of(cell).name and not cell.isupper() for cell in rows[0])
    alone = len(rows) == 2 and is_amount(rows[1][0]) and not is_header
    known = sum(universe.match(name) is not None for name in top) > max(1, len(top) / 2)
    return grid.transposed() if alone or (known and not universe.match(rows[1][0])) else grid


def find_tables(grid: Grid, universe: Universe) -> list[Table]:
    """Lines such as "Cash balance, 250" that stand outside any table make the last one."""
    rows = [["" if is_blank(cell) else cell for cell in row] for row in list_rows(grid)]
    rows = [cells if any(cells) else [] for cells in rows]
    tables, loose = [Table("", [""] * grid.width)], Table("", [""] * grid.width)
    heading, day, opens_block, is_first = "", "", True, True
    for number, cells in enumerate(rows):
        below = next(filter(None, rows[number + 1 : number + 4]), [])
        if not cells:
            opens_block = True
        elif _is_header(cells, below, opens_block, is_first, universe):
            header = _joined(rows[number - 1] if number else [], cells)
            if header != tables[-1].header or heading != tables[-1].title:  # Else a new page.
                title = cells[0] if cells[1:2] == ["Header"] else heading
                tables.append(Table(title, header, number))
            heading, opens_block = tables[-1].title, False
        elif _is_heading(cells, tables[-1], universe):
            heading, opens_block = " ".join(filter(None, cells)), True
            day = _date_in(heading) or day
        elif _is_loose(cells, tables[-1], universe):
            loose.lines.append(Line(number, cells, heading))
        else:
            tables[-1].lines.append(Line(number, cells, heading, day))
            opens_block = is_first = False
    return [table for table in (*tables, loose) if table.lines]


def _is_header(
    cells: list[str], below: list[str], opens_block: bool, is_first: bool, universe: Universe
) -> bool:
    filled = [cell for cell in cells if cell]
    if cells[1:2] == ["Header"] or (cells[:2] == ["", "0"] and is_first):  # A Series, from pandas.
        return True
    if len(filled) > 1 and filled[0].lower() in ("ticker", "symbol") and any(map(is_amount, below)):
        return True
    if any(map(is_amount, filled)) or "".join(cells[1:2]) in _MARKERS:
        return False
    roles = {role_of(cell).name for cell in filled}
    if roles & {"ticker", "name"} and roles & {*SIZES, "price"}:
        return True
    above_numbers = any(cell and is_amount(it) for cell, it in zip(cells, below, strict=False))
    if not (opens_block and above_numbers) or (len(filled) < 2 and cells[0]):
        return False
    unknown = [cell for cell in filled[:2] if not role_of(cell).name]
    starts_with_ticker = is_ticker_like(filled[0]) and not all(map(str.isupper, filled))
    return not (any(map(universe.match, unknown)) or (starts_with_ticker and filled[0] in unknown))


def _joined(above: list[str], cells: list[str]) -> list[str]:
    """A header of two rows, in which "Weight" spans "Portfolio" and "Benchmark"."""
    spans = [role_of(cell).name in SIZES for cell in above]
    named_sizes = any(role_of(cell).name in SIZES for cell in cells)
    if not any(spans[1:]) or any(map(is_amount, above)) or named_sizes:
        return cells
    spread = accumulate(above[1:], lambda left, cell: cell or left, initial=above[0])
    return [f"{upper} {lower}".strip() for upper, lower in zip(spread, cells, strict=True)]


def _is_heading(cells: list[str], table: Table, universe: Universe) -> bool:
    """Words that are no holding. A ticker without its size is a holding, and is asked about."""
    filled = [cell for cell in cells if cell]
    label = filled[0]
    if len(filled) > 2 or any(map(is_amount, filled)):
        return False
    if (asset := universe.match(label)) and (label.isupper() or label == asset):
        return False
    if len(filled) == 2 and not (is_written_date(filled[1]) or "as of" in " ".join(filled).lower()):
        return not table.lines and not is_ticker_like(label)
    kinds = (*vocabulary.TYPES.values(), vocabulary.STOCK, vocabulary.CURRENCY_TICKER)
    names_group = any(it.fullmatch(label) for it in kinds) or label in ("LONG", "SHORT", "STOCKS")
    in_wide_table = len(filled) == 1 and sum(map(bool, table.header)) > 4
    return not is_ticker_like(label) or names_group or label == "CASH" or in_wide_table


def _date_in(heading: str) -> str:
    found = DATE.search(heading)
    is_other = re.search(r"(?i)inception|generated|download|print", heading)
    return found[0] if found and is_written_date(found[0]) and not is_other else ""


def _is_loose(cells: list[str], table: Table, universe: Universe) -> bool:
    """A label and a number, where the table has no size."""
    if not cells[0] or any(cells[2:]) or len(cells) < 2 or not is_amount(cells[1]):
        return False
    if universe.match(cells[0]):
        return False
    has_sizes_further = any(role_of(header).name in SIZES for header in table.header[2:])
    return has_sizes_further and role_of(table.header[1]).name not in ("", *NUMBERS)
