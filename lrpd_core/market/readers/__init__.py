"""Analysts' files in, labelled numbers out."""

from lrpd_core.market.readers.holdings import Holdings, read_holdings
from lrpd_core.market.readers.sectors import read_sectors
from lrpd_core.market.readers.source import File
from lrpd_core.market.readers.table import read_table

__all__ = ["File", "Holdings", "read_holdings", "read_sectors", "read_table"]
