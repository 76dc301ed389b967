"""A risk model as the files of an export, and back."""

import csv
import io
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.errors import InputError
from lrpd_core.files import unescape_cell
from lrpd_core.model import format as model_format
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.risk_model import MOST_RETURNS_BY_DEFAULT, RiskModel, history_fits
from lrpd_core.model.settings import METHOD_NAMES
from lrpd_core.model.tables import csv_bytes

MAX_DENSE_ASSETS = 5_000
_ASSUMED_PERIODS = 252.0


def asset_table(risk_model: RiskModel) -> pd.DataFrame:
    model, sectors = risk_model.model, risk_model.sectors
    variances = model_format.variance_table(model)
    columns = {
        "cluster": risk_model.clusters.to_numpy(),
        "sector": "" if sectors is None else sectors.to_numpy(),
        "specific_variance": variances["specific_variance"],
        "specific_vol_annual": risk_model.annual_volatility(variances["specific_variance"]),
        "total_vol_annual": risk_model.annual_volatility(model.diagonal()),
        "share_explained": variances["share_explained"],
        "floored": risk_model.assets.isin(risk_model.about.get("floored_assets", [])),
    }
    return pd.DataFrame(columns, risk_model.assets)


def extra_tables(risk_model: RiskModel) -> dict[str, pd.DataFrame]:
    """The tables that go beyond the bare model."""
    tables = {"assets.csv": asset_table(risk_model)}
    if risk_model.factor_returns is not None:
        tables["factor_returns.csv"] = risk_model.factor_returns.rename_axis("date")
    return tables


def description(risk_model: RiskModel) -> dict[str, Any]:
    return {"periods_per_year": risk_model.periods_per_year} | risk_model.about


def export_files(risk_model: RiskModel, history: bool | None = None) -> dict[str, bytes]:
    """`history` adds the returns and last prices. None does so unless they are very many."""
    tables = extra_tables(risk_model)
    if risk_model.returns is not None and (
        history or (history is None and history_fits(risk_model))
    ):
        tables["returns.csv"] = risk_model.returns.rename_axis(index="date", columns=None)
        if risk_model.last_prices is not None:
            tables["last_prices.csv"] = risk_model.last_prices.rename_axis("asset").to_frame(
                "price"
            )
    return model_format.encode_model(risk_model.model, tables, description(risk_model))


def history_note(risk_model: RiskModel, history: bool | None) -> str:
    """What `export_files` did with the history, and how to change that."""
    if risk_model.returns is None or history is False:
        return ""
    if history or history_fits(risk_model):
        return "The export holds the returns. If you may not pass them on, set --no-history."
    return (
        f"The export leaves out the {risk_model.returns.size:,} returns, which are over "
        f"{MOST_RETURNS_BY_DEFAULT:,}, so it gives no simulated tails or replays. Add them with "
        "--history (history=True in Python)."
    )


def provenance(risk_model: RiskModel) -> str:
    """What the model is and where it comes from, in a sentence or two."""
    model, about = risk_model.model, risk_model.about
    method, data = risk_model.method, about.get("data", {})
    text = f"{METHOD_NAMES.get(method, 'A model')} at rank {model.rank}, {model.n_assets:,} assets"
    if "source" in data:
        text += f", from {data['source']}"
    if "start" in data and "end" in data:
        text += f", {data['start']} to {data['end']}"
    if about.get("periods_per_year_assumed"):
        text += f". It states no frequency, so {_ASSUMED_PERIODS:g} periods a year are assumed"
    return text + "."


def recorded_findings(risk_model: RiskModel) -> list[str]:
    """The notes and findings of model.json, as sentences."""
    notes = risk_model.about.get("data", {}).get("notes", [])
    return [*map(str, notes), *(f"{it.problem} {it.action}" for it in risk_model.findings)]


def check_dense_size(risk_model: RiskModel) -> None:
    if risk_model.model.n_assets > MAX_DENSE_ASSETS:
        raise InputError(
            f"The dense covariance of {risk_model.model.n_assets:,} assets is too large for a CSV "
            f"(the limit is {MAX_DENSE_ASSETS:,}). The factor form holds the same numbers."
        )


def dense_covariance_csv(risk_model: RiskModel) -> bytes:
    check_dense_size(risk_model)
    assets = risk_model.assets
    return csv_bytes(pd.DataFrame(np.asarray(risk_model.model.to_dense()), assets, assets))


def reopen(files: Mapping[str, bytes], periods_per_year: float | None = None) -> RiskModel:
    """A model saved from Python has no clusters or dates, and is taken to be daily."""
    files = {name: files[name] for name in model_format.own_files(files) & files.keys()}
    model = FactorModel(**vars(model_format.decode_model(files)))
    about = model_format.decode_description(files)
    stated = about.pop("periods_per_year", None)
    for key in model_format.HEADER_KEYS:
        about.pop(key, None)
    if stated is not None and not (type(stated) in (int, float) and 0 < stated < np.inf):
        raise model_format.damaged("model.json", "periods_per_year is not a positive number")
    if periods_per_year is None and stated is None:
        about["periods_per_year_assumed"] = True

    assets = model_format.asset_names(model)
    blocks = np.full(len(assets), "No cluster", dtype=object)
    for number, members in enumerate(model.specific.layout.blocks):
        blocks[members] = f"Cluster {number + 1}"
    periods = periods_per_year or stated or _ASSUMED_PERIODS
    bare = RiskModel(model, periods, pd.Series(blocks, assets, str), None, None, about)
    try:
        (
            provenance(bare),
            recorded_findings(bare),
            asset_table(bare),
            json.dumps(about, allow_nan=False),
        )
    except (AttributeError, TypeError, ValueError):
        raise model_format.damaged("model.json", "an entry has the wrong type") from None
    factor_returns = _factor_returns(files, model.rank)
    return replace(
        _with_groups(bare, files) if "assets.csv" in files else bare,
        factor_returns=factor_returns,
        returns=_returns(files, assets, factor_returns),
        last_prices=_last_prices(files, assets),
    )


def _with_groups(bare: RiskModel, files: Mapping[str, bytes]) -> RiskModel:
    table = model_format.read_csv(files, "assets.csv", ["asset"], ["cluster", "sector"])
    if sorted(table["asset"]) != sorted(bare.assets):
        raise model_format.damaged("assets.csv", "its assets are not those of loadings.csv")
    table = table.set_index("asset").reindex(bare.assets)
    has_sectors = "sector" in table and (table["sector"] != "").any()
    return replace(
        bare,
        clusters=table.get("cluster", bare.clusters),
        sectors=table["sector"] if has_sectors else None,
    )


def _factor_returns(files: Mapping[str, bytes], rank: int) -> pd.DataFrame | None:
    name = "factor_returns.csv"
    if name not in files:
        return None
    returns = model_format.read_numbers(files, name, ["date"])
    dates = _dates(returns.index)
    if dates.hasnans or list(returns.columns) != list(model_format.factor_names(rank)):
        raise model_format.damaged(name, "its dates or factors are not as exported")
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
        raise model_format.damaged(name, "its assets are not those of loadings.csv")
    if factor_returns is None or not _dates(table.index).equals(factor_returns.index):
        raise model_format.damaged(name, "its dates are not those of factor_returns.csv")
    return pd.DataFrame(table.to_numpy(), factor_returns.index, assets)


def _last_prices(files: Mapping[str, bytes], assets: pd.Index) -> "pd.Series[float] | None":
    name = "last_prices.csv"
    if name not in files:
        return None
    if model_format.read_csv(files, name, ["asset"])["asset"].tolist() != list(assets):
        raise model_format.damaged(name, "its assets are not those of loadings.csv")
    return pd.Series(model_format.read_gappy(files, name, 1).to_numpy()[:, 0], assets)
