"""Read files of prices."""

import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from lrpd_core.market.dataset import Table
from lrpd_core.market.options import ReadOptions

File = Path | tuple[str, bytes]


def _load(file: File) -> tuple[str, pd.DataFrame]:
    name, content = (file.name, file.read_bytes()) if isinstance(file, Path) else file
    if content.startswith(b"PAR1"):
        return name, pd.read_parquet(io.BytesIO(content))
    return name, pd.read_csv(io.BytesIO(content), index_col=0)


def read_table(files: Sequence[File], options: ReadOptions = ReadOptions()) -> Table:
    names, frames = zip(*map(_load, files), strict=True)
    values = pd.concat(frames, axis=1)
    values.index = pd.to_datetime(values.index)
    return Table(values, "prices", ", ".join(names), ("Read as prices, a column an asset.",))


def read_sectors(file: File) -> "pd.Series[str]":
    return _load(file)[1]["sector"].astype(str)
