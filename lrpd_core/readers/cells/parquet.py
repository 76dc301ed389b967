"""Parquet files, laid out as the same table would be in a sheet."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lrpd_core.errors import InputError
from lrpd_core.readers.cells import limits
from lrpd_core.readers.cells.grid import Grid, reading_note

CURRENCIES_KEY = "lrpd-currencies-v1"
_TEXT_TYPES = {it.id for it in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())}
_PAIR = re.compile(r"\('(.*)', '(.*)'\)")  # How pandas writes a two-level column name.


def parquet_grid(content: bytes | Path) -> Grid:
    try:
        source = pa.BufferReader(content) if isinstance(content, bytes) else pa.OSFile(str(content))
        file = pq.ParquetFile(source, pre_buffer=False)
        about = file.metadata
        limits.check_limit(about.num_columns - 1, limits.MAX_ASSETS, "assets")
        limits.check_cells(about.num_rows * about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        limits.check_unpacked(sum(group.total_byte_size for group in groups))
        # As dictionaries, a long text that many rows share stays one text.
        schema = file.schema_arrow
        texts = list(compress(schema.names, (it.id in _TEXT_TYPES for it in schema.types)))
        if texts:
            file = pq.ParquetFile(source, metadata=about, read_dictionary=texts, pre_buffer=False)
        with source:
            return replace(_grid(file, schema), currencies=_currencies(schema))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError):
        raise InputError("The Parquet file is damaged or cut short. Export it again.") from None


def _currencies(schema: Any) -> dict[str, str]:
    """From the table's `attrs`, as pandas stores them. Another program's may be anything."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        stored = json.loads(schema.metadata[b"PANDAS_ATTRS"])[CURRENCIES_KEY]
        return {asset: code for asset, code in stored.items() if isinstance(code, str)}
    return {}


def _grid(file: Any, schema: Any) -> Grid:
    """A column at a time, so that the numbers are never held twice."""
    names = schema.names
    # pandas writes its index last. A sheet has it first, and nameless if it has no name.
    # Its notes describe every column too, which is slow to parse.
    _, _, rest = (schema.metadata or {}).get(b"pandas", b"").partition(b'"index_columns":')
    index = json.JSONDecoder().raw_decode(rest.decode().lstrip())[0] if rest else []
    order = sorted(range(len(names)), key=lambda column: names[column] not in index)
    names = ["" if names[c].startswith("__index_level_") else names[c] for c in order]
    pairs = [_PAIR.fullmatch(name) for name in names]
    if any(pairs):
        levels = [p.groups() if p else ("", name) for p, name in zip(pairs, names, strict=True)]
        header = [*(upper for upper, _ in levels), *(lower for _, lower in levels)]
    else:
        header = names

    top = 2 if any(pairs) else 1
    shape = top + file.metadata.num_rows, len(names)
    places, stored = np.zeros(shape, np.int32, order="F"), np.empty(shape, order="F")
    places[:top] = np.arange(1, len(header) + 1).reshape(top, -1)
    stored[:top] = np.nan
    texts = [pa.array(["", *header], pa.large_string())]
    n_texts = len(texts[0])
    for position, column in enumerate(map(file.reader.read_column, order)):
        kind = column.type
        if pa.types.is_floating(kind) or pa.types.is_integer(kind):
            stored[top:, position] = column.to_numpy()
            continue
        stored[top:, position] = np.nan
        codes, labels = _coded(column)
        places[top:, position] = np.where(codes < 0, 0, codes + n_texts)
        texts.append(pa.array(labels, pa.large_string()))
        n_texts += len(labels)
    return Grid(pa.concat_arrays(texts), places, stored, diagnostics=(reading_note("Parquet."),))


def _coded(column: Any) -> tuple[np.ndarray, list[str]]:
    if pa.types.is_nested(column.type):
        return np.zeros(len(column), int), ["(a list)"]
    codes, distinct = pd.factorize(column.to_pandas())
    return codes, [str(value) for value in distinct]
