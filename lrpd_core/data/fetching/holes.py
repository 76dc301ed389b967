"""Whether a reply lacks a recent day, which Yahoo often fills in later."""

from datetime import date, timedelta
from functools import cache

import pandas as pd
from pandas.tseries import holiday

RECENT = timedelta(days=30)

_NEW_YORK_HOLIDAYS = (
    holiday.Holiday("New Year", month=1, day=1, observance=holiday.sunday_to_monday),
    holiday.USMartinLutherKingJr,
    holiday.USPresidentsDay,
    holiday.GoodFriday,
    holiday.USMemorialDay,
    holiday.Holiday("Juneteenth", month=6, day=19, observance=holiday.nearest_workday),
    holiday.Holiday("Independence", month=7, day=4, observance=holiday.nearest_workday),
    holiday.USLaborDay,
    holiday.USThanksgivingDay,
    holiday.Holiday("Christmas", month=12, day=25, observance=holiday.nearest_workday),
)


def has_recent_hole(symbol: str, days: pd.Index, end: date, fetched: date) -> bool:
    """Another exchange's holiday counts as a hole, which costs a request and no more."""
    if days.empty or end < fetched - RECENT:
        return False
    expected = _trading_days(fetched - RECENT, end, in_new_york="." not in symbol)
    return not expected[expected > days[0]].isin(days).all()


@cache
def _trading_days(start: date, end: date, *, in_new_york: bool) -> pd.DatetimeIndex:
    days = pd.bdate_range(start, end)
    rules = _NEW_YORK_HOLIDAYS if in_new_york else ()
    return days[~days.isin([day for rule in rules for day in rule.dates(start, end)])]
