"""The export format: a model to named files and back. docs/export.md describes it."""

import hashlib
import io
import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lrpd_core.arrays import Floats
from lrpd_core.errors import InputError
from lrpd_core.files import unescape_cell
from lrpd_core.model.specific import Layout, Specific
from lrpd_core.model.tables import EXACT_FLOATS, csv_bytes

FORMAT_VERSION = 1
_PAIR = ["asset_1", "asset_2"]
# They expose a file that was cut at the end of a line.
_ROW_COUNTS = {
    "loadings.csv": "n_assets",
    "factor_covariance.csv": "rank",
    "specific_covariance.csv": "specific_entries",
}
HEADER_KEYS = (
    "format_version",
    *_ROW_COUNTS.values(),
    "asset_labels",
    "history_files",
    "checksums",
)
# A user's own files may have these names, so model.json lists those that are the model's.
HISTORY_FILES = ("returns.csv", "last_prices.csv")
NAMED_FILES = tuple(
    f"named_{it}.csv" for it in ("exposures", "portfolios", "factor_returns", "inputs")
)
ALL_FILES = (
    "model.json",
    "loadings.csv",
    "factor_covariance.csv",
    "specific_covariance.csv",
    "assets.csv",
    "factor_returns.csv",
    *NAMED_FILES,
    *HISTORY_FILES,
)


def factor_names(rank: int) -> pd.Index:
    return pd.Index([f"factor_{number + 1}" for number in range(rank)], name="factor", dtype=str)


def pair_table(specific: Specific, names: pd.Index) -> pd.DataFrame:
    """The diagonal, and each pair within a block once."""
    alone = specific.layout.alone
    firsts, seconds, values = [alone], [alone], [specific.lone_variances]
    for members, block in specific.blocks():
        rows, columns = np.triu_indices(len(members))
        firsts.append(members[rows])
        seconds.append(members[columns])
        values.append(block[rows, columns])
    first, second = np.concatenate(firsts), np.concatenate(seconds)
    order = np.lexsort((second, first))
    pairs = pd.MultiIndex.from_arrays([names[first[order]], names[second[order]]], names=_PAIR)
    return pd.DataFrame({"covariance": np.concatenate(values)[order]}, pairs)


def encode(
    tables: Mapping[str, pd.DataFrame], assets: pd.Index | None, about: Mapping[str, Any]
) -> dict[str, bytes]:
    """The files of an export. `assets` are the model's own labels, whose type is kept."""
    integer = assets is not None and assets.dtype.kind in "iu"
    files = {name: csv_bytes(table) for name, table in tables.items()}
    header = {
        "format_version": FORMAT_VERSION,
        **{key: len(tables[name]) for name, key in _ROW_COUNTS.items()},
        "asset_labels": "none" if assets is None else "integer" if integer else "text",
        "history_files": [name for name in HISTORY_FILES if name in tables],
        **about,
        "checksums": {name: _checksum(content) for name, content in files.items()},
    }
    description = json.dumps(header, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    return files | {"model.json": description.encode()}


def decode_description(files: Mapping[str, bytes]) -> dict[str, Any]:
    if "model.json" not in files:
        raise damaged("model.json", "it is missing")
    try:
        description = json.loads(files["model.json"])
        version = description["format_version"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged("model.json", "it is not JSON with a format_version") from None
    if type(version) is not int or version < 1:
        raise damaged("model.json", f"{version!r} is not a format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"This model has format version {version}, and this LRPD reads up to version "
            f"{FORMAT_VERSION}. Upgrade LRPD to open it."
        )
    return dict(description)


def own_files(files: Mapping[str, bytes]) -> set[str]:
    """The names that belong to the export that this model.json describes."""
    try:
        about = decode_description(files)
        listed = set(map(str, about.get("history_files", [])))
        listed |= set(NAMED_FILES).intersection(about.get("checksums", ()))
    except (InputError, TypeError):
        listed = set()
    return {name for name in ALL_FILES if name in listed or name not in HISTORY_FILES + NAMED_FILES}


def _checksum(content: bytes) -> str:
    """Git and some transfers change line ends, and no number with them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def check_files(files: Mapping[str, bytes], names: Collection[str]) -> None:
    """Refuse those of `names` that aren't the files which model.json lists."""
    if (listed := decode_description(files).get("checksums")) is None:
        return  # The first two releases kept no list.
    if not isinstance(listed, dict):
        raise damaged("model.json", "its checksums are not listed by file")
    for name in names:
        if name in listed and name not in files:
            raise missing(name)
        if name in files and name not in listed:
            raise damaged(name, "model.json doesn't list it, so it is from another export")
    changed = [it for it in names if listed.get(it) and listed[it] != _checksum(files[it])]
    if changed:
        raise InputError(
            f"Can't open this model: {', '.join(changed)} doesn't match its checksum in "
            "model.json, so it was changed or is from another export. Export the model again.",
            "To keep a change of your own, set that file's checksum to null.",
        )


def decode_model(files: Mapping[str, bytes]) -> tuple[Floats, Floats, Specific, pd.Index | None]:
    """B, F, D and the assets' labels."""
    check_files(files, _ROW_COUNTS)
    description = decode_description(files)
    exposures = read_numbers(files, "loadings.csv", ["asset"])
    factors = read_numbers(files, "factor_covariance.csv", ["factor"])
    pairs = read_numbers(files, "specific_covariance.csv", _PAIR)
    for (name, key), table in zip(_ROW_COUNTS.items(), (exposures, factors, pairs), strict=True):
        if (found := len(table)) != description.get(key, found):
            raise damaged(name, f"it has {found:,} rows and model.json says {description[key]}")
    if not list(exposures.columns) == list(factors.columns) == list(factors.index):
        raise damaged("factor_covariance.csv", "its factors are not those of loadings.csv")
    covariance = factors.to_numpy(np.float64)
    slack = 1e-10 * np.abs(covariance).max(initial=0)
    lowest = np.linalg.eigvalsh(covariance).min(initial=0)
    if (
        np.abs(covariance - covariance.T).max(initial=0) > slack
        or lowest < -slack
        or (covariance.diagonal() < 0).any()
    ):
        raise damaged("factor_covariance.csv", "it is not symmetric positive semidefinite")
    specific = _decode_specific(pairs, exposures.index)
    assets: pd.Index | None = exposures.index.rename(None)
    if description.get("asset_labels") == "none":
        assets = None
    elif description.get("asset_labels") == "integer":
        try:
            assets = exposures.index.rename(None).astype(np.int64)
        except ValueError:
            raise damaged("loadings.csv", "its assets should be whole numbers") from None
    matrix = np.ascontiguousarray(exposures.to_numpy(np.float64))
    return matrix, covariance, specific, assets


def _decode_specific(pairs: pd.DataFrame, assets: pd.Index) -> Specific:
    name, size = "specific_covariance.csv", len(assets)
    first, second = (assets.get_indexer(pairs.index.get_level_values(end)) for end in _PAIR)
    if list(pairs.columns) != ["covariance"] or (first < 0).any() or (second < 0).any():
        raise damaged(name, "its columns or assets don't match loadings.csv")
    if size == 0 or (first == second).sum() != size:
        raise damaged(name, "it lacks the variance of an asset")
    low, high = np.minimum(first, second), np.maximum(first, second)
    if len(np.unique(low * size + high)) < len(pairs):
        raise damaged(name, "it lists a pair twice")
    upper = coo_array((pairs["covariance"].to_numpy(), (low, high)), (size, size)).tocsr()
    links = coo_array((np.ones(len(pairs)), (low, high)), (size, size))
    layout = Layout(connected_components(links, directed=False)[1].astype(np.intp))
    specific = Specific(layout, layout.of_diagonal(upper.diagonal()))
    for members, block in specific.blocks():
        triangle = np.triu(upper[members][:, members].toarray(), 1)
        block += triangle + triangle.T
    return specific


def read_csv(
    files: Mapping[str, bytes], name: str, keys: list[str], optional_text: Sequence[str] = ()
) -> pd.DataFrame:
    if name not in files:
        raise missing(name)
    if not files[name].endswith(b"\n"):
        raise damaged(name, "its last line is cut short")
    try:
        text = dict.fromkeys([*keys, *optional_text], str)
        table: pd.DataFrame = pd.read_csv(
            io.BytesIO(files[name]), dtype=text, na_filter=False, index_col=False, **EXACT_FLOATS
        )
    except ValueError:
        raise damaged(name, "it is not a UTF-8 CSV file") from None
    for column in text:
        if column in table:
            table[column] = table[column].map(unescape_cell)
        elif column in keys:
            raise damaged(name, f"it lacks the column {column}")
    return table


def read_numbers(files: Mapping[str, bytes], name: str, keys: list[str]) -> pd.DataFrame:
    table = read_csv(files, name, keys).set_index(keys)
    numeric = table.empty or all(dtype.kind in "fi" for dtype in table.dtypes)
    if not numeric or not np.isfinite(table.to_numpy(np.float64)).all():
        raise damaged(name, "a value is not a finite number")
    if table.index.has_duplicates:
        raise damaged(name, "a row appears twice")
    return table.astype(np.float64)


def read_gappy(files: Mapping[str, bytes], name: str, width: int) -> pd.DataFrame:
    """A column of labels and `width` of numbers, NaN where empty. Columns count by position."""
    if not files[name].endswith(b"\n"):
        raise damaged(name, "its last line is cut short")
    try:
        types = {0: str} | dict.fromkeys(range(1, width + 1), np.float64)
        names, content = list(range(width + 1)), io.BytesIO(files[name])
        table: pd.DataFrame = pd.read_csv(
            content, header=0, names=names, dtype=types, **EXACT_FLOATS
        ).set_index(0)
    except ValueError:
        raise damaged(name, "it is not a table of numbers, as exported") from None
    if np.isinf(table.to_numpy()).any():
        raise damaged(name, "a value is not a finite number")
    return table


def read_dates(texts: pd.Index) -> pd.DatetimeIndex:
    return pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True).tz_localize(None)


def damaged(name: str, cause: str) -> InputError:
    return InputError(f"Can't open this model's {name}: {cause}. Export the model again.")


def missing(name: str) -> InputError:
    way_out = 'To open it without, take that name out of "history_files" in model.json.'
    return InputError(str(damaged(name, "it is missing")), way_out * (name in HISTORY_FILES))
