"""The values behind a finding, as the source gave them."""

import pandas as pd

from lrpd_core.data.checks.panel import iso_dates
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
    values = column.astype(float).sort_index(kind="stable")
    first = max(int(values.index.searchsorted(dates[0])) - 1, 0)
    values = values.iloc[first:].loc[: dates[-1]]
    listed = pd.Index(iso_dates(values.index)).isin(finding.asset_dates.get(asset, ()))
    return pd.DataFrame({"value": values, "suspect": listed & values.notna().to_numpy()})
