"""From a table as its source gave it to checked returns."""

import numpy as np
import pandas as pd

from lrpd_core.market.dataset import Dataset, Table
from lrpd_core.market.options import ReturnOptions


def prepare(
    table: Table, options: ReturnOptions = ReturnOptions(), sectors: "pd.Series[str] | None" = None
) -> Dataset:
    values = table.values.sort_index().rename_axis("date")
    returns = values.pct_change().iloc[1:] if table.holds == "prices" else values
    returns = returns.loc[options.start : options.end]
    returns = returns.loc[:, (returns.count() >= min(60, len(returns))) & (returns.std() > 0)]
    sectors = table.sectors if sectors is None else sectors
    return Dataset(
        np.log1p(returns) if options.log else returns,
        "log returns" if options.log else "simple returns",
        table.source,
        252.0,
        table.notes,
        table.findings,
        None if sectors is None else sectors.reindex(returns.columns).fillna("Unknown"),
    )
