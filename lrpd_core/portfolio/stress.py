"""The history's worst stretches, and any that the user picks, replayed on today's weights."""

import re
from collections.abc import Iterable
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd

from lrpd_core.errors import InputError
from lrpd_core.portfolio.historical import HistoricalSimulation

Dates: TypeAlias = str | date | tuple[str | date, str | date]

_WORST_SHOWN = 3
_SPANS = {"day": 252, "week": 52, "month": 12}


def period_name(periods_per_year: float) -> str:
    for name, low, high in (("day", 200, 366), ("week", 50, 53), ("month", 12, 12)):
        if low <= periods_per_year <= high:
            return name
    return "period"


def replays(
    past: HistoricalSimulation, benchmark: HistoricalSimulation | None, chosen: Iterable[Dates]
) -> pd.DataFrame:
    """A row a stretch, both dates included. `estimated` is the weight that had no returns."""
    dates = pd.DatetimeIndex(past.returns.index)
    stretches = [("Your dates", _rows_of(dates, it)) for it in chosen]
    own = period_name(past.periods_per_year)
    lengths = {own: 1} | {
        name: round(past.periods_per_year / count)
        for name, count in _SPANS.items()
        if name != "day" and past.periods_per_year >= 2 * count
    }
    for name, length in lengths.items():
        stretches += [(f"Worst {name}s", rows) for rows in _worst(past.returns.to_numpy(), length)]

    def compounded(of: HistoricalSimulation, rows: slice) -> float:
        return float(np.prod(1 + of.returns.to_numpy()[rows].clip(-1)) - 1)

    table = pd.DataFrame(
        {
            "stretch": name,
            "first": f"{dates[rows][0]:%Y-%m-%d}",
            "last": f"{dates[rows][-1]:%Y-%m-%d}",
            "return": compounded(past, rows),
            **({} if benchmark is None else {"benchmark_return": compounded(benchmark, rows)}),
            "estimated": round(1 - past.known.iloc[rows].mean(), 12),
        }
        for name, rows in stretches
    )
    return table.set_index("stretch")


def _worst(returns: np.ndarray, length: int) -> list[slice]:
    """The worst stretches that don't overlap."""
    if length > len(returns):
        return []
    growth = np.convolve(np.log1p(returns.clip(-1 + 1e-12)), np.ones(length), "valid")
    found: list[slice] = []
    while len(found) < _WORST_SHOWN and np.isfinite(growth).any():
        start = int(growth.argmin())
        found.append(slice(start, start + length))
        growth[max(start - length + 1, 0) : start + length] = np.inf
    return found


def _rows_of(dates: pd.DatetimeIndex, chosen: Dates) -> slice:
    """A day, month or year, or two of them with a colon between."""
    ends = re.split(r"\s*:\s*|\s+to\s+", chosen) if isinstance(chosen, str) else chosen
    texts = [str(it)[:10].strip() for it in (ends if isinstance(ends, list | tuple) else [ends])]
    try:
        if len(texts) > 2 or not all(re.fullmatch(r"\d{4}(-\d\d){0,2}", it) for it in texts):
            raise ValueError
        first, last = pd.Period(texts[0]).start_time, pd.Period(texts[-1]).end_time
    except (ValueError, IndexError):
        raise InputError(
            f"Can't replay {chosen}. Write a day, a month or a range, as 2020-03 or "
            "2020-02-20:2020-03-23."
        ) from None
    rows = slice(int(dates.searchsorted(first)), int(dates.searchsorted(last, "right")))
    slack = 1.5 * (dates[1:] - dates[:-1]).max()
    if rows.start >= rows.stop or first < dates[0] - slack:
        raise InputError(
            f"The history doesn't cover {':'.join(texts)}: its returns run from "
            f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Choose trading days within those, or "
            "load a longer one."
        )
    return rows
