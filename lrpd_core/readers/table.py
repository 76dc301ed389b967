"""The old name of readers.prices."""

from typing import Any

from lrpd_core.readers import prices
from lrpd_core.readers.options import ReadOptions


class Table(prices.RawTable):
    def __init__(self, values: Any, holds: Any, source: str, _: Any, findings: Any) -> None:
        super().__init__(values.tz_localize(None), holds, source, findings)


def read_table(files: Any, options: ReadOptions = ReadOptions()) -> prices.RawTable:
    return prices.read_table(files if isinstance(files, list) else [files], options)
