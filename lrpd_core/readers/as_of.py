"""Which rows were known on a date."""

from datetime import date

import numpy as np
import pandas as pd

from lrpd_core.arrays import Mask
from lrpd_core.dates.clock import Days
from lrpd_core.errors import InputError, Remedy
from lrpd_core.readers.cells.source import NoTable


class NothingKnown(NoTable):
    """Every row is later than the date."""


def later_than(as_of: date | None, dates: "Days | pd.Index") -> Mask:
    """By the day as it is written, whatever the time and zone. Some rows must remain."""
    if as_of is None:
        return np.zeros(len(dates), bool)
    days = pd.DatetimeIndex(dates).tz_localize(None).to_numpy().astype("datetime64[D]")
    later: Mask = days > np.datetime64(as_of)
    if later.all():
        cause = f"Nothing was known on {as_of}: the dates begin on {days.min()}."
        raise NothingKnown(cause, Remedy("Set a later {as_of}."))
    return later


def known_on(as_of: date | None, table: pd.DataFrame) -> pd.DataFrame:
    if as_of and not isinstance(table.index, pd.DatetimeIndex):
        cause = f"The rows have no dates, so they can't be cut off at {as_of}."
        raise InputError(cause, Remedy("Give dated prices or returns, or leave out {as_of}."))
    later = later_than(as_of, table.index)
    return table.iloc[~later] if later.any() else table
