"""Analysts' files in, labelled numbers out."""

from lrpd_core.market.readers.table import File, read_sectors, read_table

__all__ = ["File", "read_sectors", "read_table"]
