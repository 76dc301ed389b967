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
from lrpd_core.model.named.stored import read_named
from lrpd_core.model.record import DataRecord, FitRecord

ASSUMED_PERIODS = 252.0
_MIXED = ", so one is from another export, or was changed"


def read_parts(files: Mapping[str, bytes], periods_per_year: float | None) -> dict[str, Any]:
    """The arguments of `RiskModel`. A saved `FactorModel` has no dates, and is taken as daily."""
    own = model_format.own_files(files)
    files = {name: files[name] for name in own & files.keys()}
    model_format.check_files(files, sorted(own - {"model.json"}))
    model = FactorModel(*model_format.decode_model(files))
    about = model_format.decode_description(files)
    stated = about.pop("periods_per_year", None)
    is_unlisted = "checksums" not in about and "n_assets" in about
    named = about.pop("named_factors", None)
    for key in model_format.HEADER_KEYS:
        about.pop(key, None)
    if stated is not None and not (type(stated) in (int, float) and 0 < stated < np.inf):
        raise damaged("model.json", "periods_per_year is not a positive number")
    if periods_per_year is None and stated is None:
        about["periods_per_year_assumed"] = True
    try:
        record = FitRecord.from_json(about)
        json.dumps(about, allow_nan=False)
    except (AttributeError, TypeError, ValueError):
        raise damaged("model.json", "an entry has the wrong type") from None
    factor_returns = _factor_returns(files, model.rank)
    returns = _returns(files, model.names, factor_returns)
    parts = _labels(files, model) | {
        "model": model,
        "periods_per_year": periods_per_year or stated or ASSUMED_PERIODS,
        "factor_returns": factor_returns,
        "about": about,
        "returns": returns,
        "last_prices": _last_prices(files, model.names),
    }
    if is_unlisted:
        expected = own if record.data.periods else own - {"factor_returns.csv"}
        if absent := sorted(expected - files.keys()):
            raise model_format.missing(absent[0])
        _check_variances(files, model, stated)
        if record.data.periods and factor_returns is not None:
            _check_history(model, record.data, factor_returns, returns)
    return parts if named is None or is_unlisted else parts | read_named(files, named, model.names)


def _check_variances(
    files: Mapping[str, bytes], model: FactorModel, per_year: float | None
) -> None:
    """Without checksums, what assets.csv repeats of the other files shows if they are mixed."""
    table = model_format.read_csv(files, "assets.csv", ["asset"]).set_index("asset")
    found = model.variance_table()
    found["total_vol_annual"] = np.sqrt(model.diagonal().clip(0) * (per_year or ASSUMED_PERIODS))
    for column, others in (
        ("specific_variance", "specific_covariance.csv"),
        ("share_explained", "loadings.csv and factor_covariance.csv"),
        ("total_vol_annual", "model.json"),
    ):
        if column in table:
            stated = pd.to_numeric(table[column].reindex(model.names), errors="coerce")
            slack = 1e-4 * found[column].abs().max()  # A spreadsheet may have rounded them.
            if ((stated - found[column]).abs() > slack).any():
                raise damaged("assets.csv", f"its {column} doesn't agree with {others}{_MIXED}")


def _check_history(
    model: FactorModel, data: DataRecord, factor_returns: pd.DataFrame, returns: pd.DataFrame | None
) -> None:
    name, days = "factor_returns.csv", factor_returns.index.astype(str).str[:10].tolist()
    if (len(days), days[:1], days[-1:]) != (data.periods, [data.start], [data.end]):
        raise damaged(name, f"its dates are not those of model.json{_MIXED}")
    if returns is not None:
        # The factors' returns are a regression, which leaves nothing that the exposures explain.
        weights, values = model.solve(model.exposures), returns.to_numpy()
        left = values - factor_returns.to_numpy() @ model.exposures.T
        after, before = (np.abs(np.nan_to_num(it) @ weights).sum(axis=1) for it in (left, values))
        if np.mean(after > 1e-4 * before) > 0.5:
            raise damaged(name, f"it doesn't agree with returns.csv and loadings.csv{_MIXED}")


def _labels(files: Mapping[str, bytes], model: FactorModel) -> dict[str, Any]:
    """Clusters, sectors and currencies. Without clusters of their own, the blocks are numbered."""
    table = pd.DataFrame(index=model.names)
    if "assets.csv" in files:
        table = model_format.read_csv(
            files, "assets.csv", ["asset"], ["cluster", "sector", "currency"]
        )
        if sorted(table["asset"]) != sorted(model.names):
            raise damaged("assets.csv", "its assets are not those of loadings.csv")
        table = table.set_index("asset").reindex(model.names)
    blocks = np.full(model.n_assets, "No cluster", dtype=object)
    for number, members in enumerate(model.specific.layout.blocks):
        blocks[members] = f"Cluster {number + 1}"
    currencies = table.get("currency")
    has_sectors = "sector" in table and (table["sector"] != "").any()
    return {
        "clusters": table.get("cluster", pd.Series(blocks, model.names, str)),
        "sectors": table["sector"] if has_sectors else None,
        "currencies": None
        if currencies is None
        else currencies.astype(object).where(currencies != "", None),
    }


def _factor_returns(files: Mapping[str, bytes], rank: int) -> pd.DataFrame | None:
    name = "factor_returns.csv"
    if name not in files:
        return None
    returns = model_format.read_numbers(files, name, ["date"])
    dates = model_format.read_dates(returns.index)
    if dates.hasnans or list(returns.columns) != list(model_format.factor_names(rank)):
        raise damaged(name, "its dates or factors are not as exported")
    return returns.set_axis(dates)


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
    if factor_returns is None:
        raise model_format.missing("factor_returns.csv")
    if not model_format.read_dates(table.index).equals(factor_returns.index):
        raise damaged(name, "its dates are not those of factor_returns.csv")
    return pd.DataFrame(table.to_numpy(), factor_returns.index, assets)


def _last_prices(files: Mapping[str, bytes], assets: pd.Index) -> "pd.Series[float] | None":
    name = "last_prices.csv"
    if name not in files:
        return None
    if model_format.read_csv(files, name, ["asset"])["asset"].tolist() != list(assets):
        raise damaged(name, "its assets are not those of loadings.csv")
    return pd.Series(model_format.read_gappy(files, name, 1).to_numpy()[:, 0], assets)
