"""The values behind a finding, as the source gave them."""

import numpy as np
import pandas as pd

from lrpd_core.arrays import Mask
from lrpd_core.data.checks.panel import iso_dates
from lrpd_core.data.checks.values import jump_cells, stale_cells
from lrpd_core.diagnostics import Finding
from lrpd_core.readers.prices import RawTable

_NOT_ABOUT_VALUES = ("no sector", "excluded", "identical series", "near-identical series")


def chartable(table: RawTable, finding: Finding) -> list[str]:
    """The finding's assets that have a history in the table."""
    if table.holds not in ("prices", "returns") or finding.kind in _NOT_ABOUT_VALUES:
        return []
    present = set(map(str, table.values.columns[table.values.notna().any()]))
    return [asset for asset in finding.assets if asset in present]


def suspect_values(table: RawTable, finding: Finding, asset: str, dates: pd.Index) -> pd.DataFrame:
    """One asset's `value` over the span of the returns' `dates`, and whether each is `suspect`."""
    column = table.values.iloc[:, list(map(str, table.values.columns)).index(asset)]
    days = pd.DatetimeIndex(column.index).tz_localize(None).normalize()
    values = column.astype(float).set_axis(days).sort_index(kind="stable")
    first = max(int(values.index.searchsorted(dates[0])) - 1, 0)
    values = values.iloc[first:].loc[: dates[-1]]
    # A finding lists the dates of all its assets together.
    listed = np.isin(iso_dates(pd.DatetimeIndex(values.index)), finding.dates)
    suspect = listed & _shows(finding.kind, values, table.holds == "prices")
    return pd.DataFrame({"value": values, "suspect": suspect})


def _shows(kind: str, values: "pd.Series[float]", are_prices: bool) -> Mask:
    known = values.notna()
    prices = values.where(np.isfinite(values) & (values > 0))
    moves = prices / prices.ffill().shift() - 1 if are_prices else values
    returns = np.asarray(moves, np.float64)[:, None]
    match kind:
        case "stale prices":
            return stale_cells(returns)[:, 0]
        case "suspect jump" | "extreme move":
            return np.logical_or(*jump_cells(returns))[:, 0]
        case "impossible price" | "impossible return":
            return np.asarray(values <= (0 if are_prices else -1))
        case "gap":
            return np.asarray(known & ~known.shift(fill_value=True))
        case "late start":
            return np.asarray(known & (known.cumsum() == 1 + are_prices))
        case "early end":
            return np.asarray(known & (known.cumsum() == known.sum()))
    return np.zeros(len(values), bool)
