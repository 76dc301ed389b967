"""Add to a Dataset what the user knows of its assets: values, characteristics and currencies."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lrpd_core.data.currencies import in_base, unconverted
from lrpd_core.data.dataset import Dataset
from lrpd_core.data.load import File, Source, is_file
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.model.named.descriptors import has_sector
from lrpd_core.readers.sectors import column_for, read_characteristics
from lrpd_core.tickers import match_tickers

ByTicker: TypeAlias = "File | pd.DataFrame | pd.Series[Any] | Mapping[str, Any] | None"


def described(
    dataset: Dataset,
    market_values: ByTicker = None,
    characteristics: ByTicker = None,
    currencies: ByTicker = None,
    fx: "Source | None" = None,
    base: str | None = None,
    hedged: bool = False,
) -> Dataset:
    """The dataset itself, if nothing is given."""
    if market_values is not None:
        table, dataset = _matched(market_values, dataset, "market_values")
        values = pd.to_numeric(table.iloc[:, 0], errors="coerce").astype(float)
        if len(bad := values.index[table.iloc[:, 0].notna() & ~values.between(0, 1e30, "neither")]):
            way_out = "Give a number above 0 in {market_values}, or leave it empty, for {}."
            raise InputError(Remedy(way_out, name_some(bad)))
        stocks = has_sector(dataset.sectors, len(values)).sum() or len(values)
        if values.count() < stocks / 2:
            way_out = "{market_values} has only {} of {} stocks. Give most of them, or none."
            raise InputError(Remedy(way_out, values.count(), stocks))
        dataset = dataset.knowing(market_values=values)
    if characteristics is not None:
        table, dataset = _matched(characteristics, dataset, "characteristics")
        dataset = dataset.knowing(characteristics=table)
    if currencies is not None:
        codes = _matched(currencies, dataset, "currencies")[0].iloc[:, 0].astype(object)
        codes = codes if dataset.currencies is None else codes.fillna(dataset.currencies)
        dataset = replace(dataset, currencies=codes.where(codes.notna(), None))
    if base is not None or fx is not None or hedged:
        return in_base(dataset, fx, base, hedged)
    return unconverted(dataset)


def _matched(given: Any, dataset: Dataset, option: str) -> tuple[pd.DataFrame, Dataset]:
    """A row for each asset, and the dataset with a finding on the stocks that have no value."""
    given = read_characteristics(given) if is_file(given) else given
    if not isinstance(given, pd.DataFrame | pd.Series | Mapping):
        raise InputError(Remedy(f"Give {{{option}}} by ticker: a table, a Series or a file."))
    is_flat = isinstance(given, Mapping) and all(map(np.isscalar, given.values()))
    table = pd.DataFrame(pd.Series(given) if is_flat else given).rename(columns=str, index=str)
    if option != "characteristics":
        if (place := column_for(option, table)) is None:
            way_out = f"Give {{{option}}} one column beside the tickers. It has {{}}."
            raise InputError(Remedy(way_out, name_some(table.columns) or "none"))
        table = table.iloc[:, [place]]
    names = match_tickers(dataset.assets, table.index)
    table = table[table.index.isin(names)].infer_objects().replace([np.inf, -np.inf], np.nan)
    if twice := [name for axis in table.axes for name in axis[axis.duplicated()]]:
        raise InputError(Remedy(f"In {{{option}}}, keep one each of {{}}.", name_some(twice)))
    if table.isna().all(axis=None):
        way_out = f"{{{option}}} has nothing on {{}}. Index it by the same tickers."
        raise InputError(Remedy(way_out, name_some(dataset.assets, 3)))
    table = table.astype(dict.fromkeys(table.select_dtypes(["number", "bool"]), float))
    table = table.reindex(pd.Index(names)).set_axis(dataset.assets)
    classified = has_sector(dataset.sectors, len(table))
    lacking = table.index[table.isna().any(axis=1) & (classified | ~classified.any())]
    if lacking.empty or option == "currencies":  # Those are then presumed, which is reported.
        return table, dataset
    noun, action = option.replace("_", " "), "Each is given the average."
    found = Finding.listing(f"no {noun}", f"Stocks that lack {noun}", lacking, action)
    return table, dataset.knowing(found)
