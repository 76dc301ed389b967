"""Doubts about the timing of returns that a program passes in. Nothing is changed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, all_finite
from lrpd_core.data.checks.panel import Panel, iso_dates
from lrpd_core.data.timing.cadence import NAMES, UNKNOWN, cadences_of, news_in
from lrpd_core.data.timing.lags import report_echoes
from lrpd_core.dates.spacing import Spacing, day_gaps
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import name_some

_MOST_ASSETS = 512  # Of more, only some at even steps are looked at, and those with most gaps.
_KEPT = "Each row counts as one period."
_COMPOUND = 'as in (1 + returns).resample("{}").prod(min_count=1) - 1'


def date_doubts(dates: pd.DatetimeIndex, spacing: Spacing) -> Iterator[Finding]:
    """Of sorted dates without a time zone."""
    if spacing.name == "intraday":
        problem = f"The rows are intraday, about {1 / spacing.days:,.0f} a day."
        remedy = f"For daily figures, compound them, {_COMPOUND.format('B')}."
        yield Finding("intraday rows", problem, _KEPT, remedy)
    # A second row on one day is a repeat, whatever its time.
    repeats = dates.duplicated() if spacing.name == "intraday" else dates.normalize().duplicated()
    if repeats.any():
        problem = f"Dates that are repeated: {name_some(dict.fromkeys(iso_dates(dates[repeats])))}."
        yield Finding("repeated dates", problem, _KEPT, "Keep one row for each.")


def series_doubts(table: pd.DataFrame, dates: pd.DatetimeIndex, spacing: Spacing) -> list[Finding]:
    """Frequencies that differ or change, and series that lag or overlap."""
    if spacing.name == "intraday" or len(dates) < 3 or not (day_gaps(dates) > 0).all():
        return []
    values = table.to_numpy()
    columns = _looked_at(values)
    values = values if len(columns) == values.shape[1] else values[:, columns]
    names = pd.Index([str(name) for name in table.columns[columns].tolist()])
    if mixed := _frequencies(values, dates, names):
        return [mixed]
    panel = Panel(values, dates, names)
    report_echoes(panel, spacing)
    remedy = "Give each period's own return, on its own date, or use longer periods."
    return [replace(finding, remedy=remedy) for finding in panel.findings]


def _looked_at(values: Floats) -> Indices:
    columns = np.arange(0, values.shape[1], -(-values.shape[1] // _MOST_ASSETS))
    if len(columns) == values.shape[1] or all_finite(values):
        return columns
    blank = np.isnan(values)
    pauses = (blank[1:] & ~blank[:-1]).sum(axis=0, dtype=np.int32)
    return np.union1d(columns, np.argsort(-pauses, kind="stable")[: _MOST_ASSETS // 8])


def _frequencies(values: Floats, dates: pd.DatetimeIndex, names: pd.Index) -> Finding | None:
    cadences = cadences_of(news_in(values, holds_prices=False), ~np.isnan(values), dates)
    if cadences is None or len(paces := np.unique(cadences[cadences != UNKNOWN])) < 2:
        return None
    slow = cadences > paces[0]
    assets = tuple(names[np.flatnonzero(slow.any(axis=0))])
    first, last = iso_dates(dates[np.flatnonzero(slow.any(axis=1))[[0, -1]]])
    problem = (
        f"The frequency is mixed: returns are {' or '.join(NAMES[it] for it in paces[1:])} for "
        f"{name_some(assets)} between {first} and {last}, and otherwise {NAMES[paces[0]]}."
    )
    remedy = f"Drop that part, or bring all to one frequency, {_COMPOUND.format('ME')}."
    return Finding("mixed frequencies", problem, _KEPT, remedy, assets)
