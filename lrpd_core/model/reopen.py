"""What an export holds beyond the bare model, read back from its files."""

import csv
import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.files import unescape_cell
from lrpd_core.model import format as model_format
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.format import damaged
from lrpd_core.model.record import FitRecord

ASSUMED_PERIODS = 252.0


def read_parts(files: Mapping[str, bytes], periods_per_year: float | None) -> dict[str, Any]:
    """The arguments of `RiskModel`. A saved `FactorModel` has no dates, and is taken as daily."""
    files = {name: files[name] for name in model_format.own_files(files) & files.keys()}
    model = FactorModel(*model_format.decode_model(files))
    about = model_format.decode_description(files)
    stated = about.pop("periods_per_year", None)
    for key in model_format.HEADER_KEYS:
        about.pop(key, None)
    if stated is not None and not (type(stated) in (int, float) and 0 < stated < np.inf):
        raise damaged("model.json", "periods_per_year is not a positive number")
    if periods_per_year is None and stated is None:
        about["periods_per_year_assumed"] = True
    try:
        FitRecord.from_json(about)
        json.dumps(about, allow_nan=False)
    except (AttributeError, TypeError, ValueError):
        raise damaged("model.json", "an entry has the wrong type") from None
    factor_returns = _factor_returns(files, model.rank)
    return _labels(files, model) | {
        "model": model,
        "periods_per_year": periods_per_year or stated or ASSUMED_PERIODS,
        "factor_returns": factor_returns,
        "about": about,
        "returns": _returns(files, model.names, factor_returns),
        "last_prices": _last_prices(files, model.names),
    }


def _labels(files: Mapping[str, bytes], model: FactorModel) -> dict[str, Any]:
    """Clusters and sectors. Without clusters of their own, the blocks are numbered."""
    table = pd.DataFrame(index=model.names)
    if "assets.csv" in files:
        table = model_format.read_csv(files, "assets.csv", ["asset"], ["cluster", "sector"])
        if sorted(table["asset"]) != sorted(model.names):
            raise damaged("assets.csv", "its assets are not those of loadings.csv")
        table = table.set_index("asset").reindex(model.names)
    blocks = np.full(model.n_assets, "No cluster", dtype=object)
    for number, members in enumerate(model.specific.layout.blocks):
        blocks[members] = f"Cluster {number + 1}"
    has_sectors = "sector" in table and (table["sector"] != "").any()
    return {
        "clusters": table.get("cluster", pd.Series(blocks, model.names, str)),
        "sectors": table["sector"] if has_sectors else None,
    }


def _factor_returns(files: Mapping[str, bytes], rank: int) -> pd.DataFrame | None:
    name = "factor_returns.csv"
    if name not in files:
        return None
    returns = model_format.read_numbers(files, name, ["date"])
    dates = _dates(returns.index)
    if dates.hasnans or list(returns.columns) != list(model_format.factor_names(rank)):
        raise damaged(name, "its dates or factors are not as exported")
    return returns.set_axis(dates)


def _dates(texts: pd.Index) -> pd.DatetimeIndex:
    return pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True).tz_localize(None)


def _returns(
    files: Mapping[str, bytes], assets: pd.Index, factor_returns: pd.DataFrame | None
) -> pd.DataFrame | None:
    name = "returns.csv"
    if name not in files:
        return None
    table = model_format.read_gappy(files, name, len(assets))
    header = next(csv.reader(io.StringIO(files[name].decode("utf-8-sig"))))[1:]
    if list(map(unescape_cell, header)) != list(assets):
        raise damaged(name, "its assets are not those of loadings.csv")
    if factor_returns is None or not _dates(table.index).equals(factor_returns.index):
        raise damaged(name, "its dates are not those of factor_returns.csv")
    return pd.DataFrame(table.to_numpy(), factor_returns.index, assets)


def _last_prices(files: Mapping[str, bytes], assets: pd.Index) -> "pd.Series[float] | None":
    name = "last_prices.csv"
    if name not in files:
        return None
    if model_format.read_csv(files, name, ["asset"])["asset"].tolist() != list(assets):
        raise damaged(name, "its assets are not those of loadings.csv")
    return pd.Series(model_format.read_gappy(files, name, 1).to_numpy()[:, 0], assets)
