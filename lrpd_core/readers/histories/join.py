"""Put tables of several files or blocks on one calendar."""

import pandas as pd

from lrpd_core.readers.cells.limits import check_table


def side_by_side(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join on the dates. Repeated dates and labels stay, for the data checks to report."""
    if len(tables) == 1:
        return tables[0]
    dates = tables[0].index.append([table.index for table in tables[1:]])
    check_table(dates.nunique(), sum(table.shape[1] for table in tables))
    if not any(table.index.has_duplicates for table in tables):
        return pd.concat(tables, axis=1, sort=True)
    numbered = [
        table.set_index(table.groupby(level=0).cumcount().to_numpy(), append=True)
        for table in tables
    ]
    return pd.concat(numbered, axis=1, sort=True).droplevel(1)
