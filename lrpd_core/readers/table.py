"""The old name of readers.prices."""

from typing import Any

from lrpd_core.readers import prices
from lrpd_core.readers.options import ReadOptions

Table = prices.RawTable


def read_table(files: Any, options: ReadOptions = ReadOptions()) -> prices.RawTable:
    return prices.read_table(files if isinstance(files, list) else [files], options)
