"""A statement of holdings: tables, whose rows are positions, lots, totals, cash or notes."""

from lrpd_core.readers.holdings.dated import read_snapshots
from lrpd_core.readers.holdings.read import Holdings, held_tickers, read_statement
from lrpd_core.readers.holdings.sizes import AS_GIVEN, check_total
from lrpd_core.readers.holdings.statement import Universe

__all__ = [
    "AS_GIVEN", "Holdings", "Universe", "check_total", "held_tickers", "read_snapshots",
    "read_statement",
]  # fmt: skip
