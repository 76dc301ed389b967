"""The dates in a table's index or in one of its columns, however they are held."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.readers.cells.dates import is_date, is_written_date, read_dates, seconds_into_day

_PROBES = 9
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
# Smaller numbers than 202401 may as well count rows, unless their name says otherwise.
_LEAST_NUMBER = 180_001
_NAMED = re.compile("date|datum|fecha|year", re.IGNORECASE)


def dates_in(labels: pd.Index) -> pd.DatetimeIndex | None:
    """None unless most labels are dates; the others become NaT.

    Raises the reader's InputError where the order of day and month is in doubt.
    """
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if isinstance(labels, pd.MultiIndex):
        # As `groupby` leaves them. Quarters and weeks come in the same form.
        parts = labels.to_frame(index=False, allow_duplicates=True)
        return dates_of_parts(parts) if parts.iloc[:, 1:2].isin([12]).any(axis=None) else None
    if isinstance(labels, pd.RangeIndex) or labels.dtype.kind in "bmc" or labels.empty:
        return None
    probes = labels[:: 1 + len(labels) // _PROBES].dropna()
    named = bool(_NAMED.search(str(labels.name)))
    if 2 * sum(_is_date(label, named) for label in probes) <= len(probes):
        return None
    try:
        codes, distinct = pd.factorize(labels)
    except TypeError:  # Cells that are lists.
        return None
    dates = _parse(pd.Index(distinct))
    if dates.hasnans and labels.dtype.kind in "iu":
        return None
    return dates.take(codes, allow_fill=True, fill_value=np.nan).rename(labels.name)


def _is_date(label: Any, named: bool) -> bool:
    if isinstance(label, date | pd.Period | np.datetime64):
        return True
    text = _text(label)
    if text.isascii() and text.isdigit() and len(text) < 20:
        return is_date(_year_end(text)) and (named or int(text) >= _LEAST_NUMBER)
    return is_written_date(text)


def _parse(labels: pd.Index) -> pd.DatetimeIndex:
    """Distinct labels. A time of day is kept, since it orders the rows of one day."""
    first = labels[0]
    with suppress(ValueError, TypeError):  # Such as two time zones, or a row named Total.
        if isinstance(first, pd.Period):
            return pd.PeriodIndex(list(labels)).to_timestamp()
        if isinstance(first, date | np.datetime64) or _ISO.match(str(first)):
            return pd.DatetimeIndex(pd.to_datetime(labels.astype(object), format="ISO8601"))
    texts = [_year_end(_text(label)) for label in labels]
    dates = pd.DatetimeIndex(read_dates(texts, None)[0]).as_unit("us")
    if dates.dropna().has_duplicates:
        dates += pd.to_timedelta([*map(seconds_into_day, texts)], "s")
    return dates


def _text(label: Any) -> str:
    return str(label).strip().removesuffix(".0")


def _year_end(text: str) -> str:
    return f"{text}-12-31" if len(text) == 4 and text.isdigit() else text


def dates_of_parts(parts: pd.DataFrame) -> pd.DatetimeIndex | None:
    """From whole numbers: a year, a month and perhaps a day."""
    if parts.shape[1] > 3 or any(dtype.kind not in "iu" for dtype in parts.dtypes):
        return None
    texts = pd.Index(["-".join(map(str, row)) for row in parts.to_numpy()])
    return dates_in(texts) if all(map(is_written_date, texts.unique())) else None
