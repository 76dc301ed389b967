"""Tables as CSV: floats read back exactly, and users' text never becomes a formula."""

import pandas as pd

from lrpd_core.files import escape_cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as UTF-8 CSV, with its index as the first column or columns."""
    flat = table.reset_index(allow_duplicates=True)
    for position, dtype in enumerate(flat.dtypes):
        if dtype.kind == "O":
            flat.isetitem(position, flat.iloc[:, position].map(_escape).to_numpy())
    header = [str(_escape(name)) for name in flat.columns]
    return flat.to_csv(index=False, header=header, lineterminator="\r\n").encode()


def _escape(cell: object) -> object:
    return escape_cell(cell) if isinstance(cell, str) else cell
