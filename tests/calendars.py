"""A known market, and the calendars and labels under which people's files show it."""

import numpy as np
import pandas as pd

from lrpd_core.data import load as data
from lrpd_core.data.read_returns import parse_keywords
from lrpd_core.diagnostics import Severity

ASSETS = [letter * 3 for letter in "ABCDEF"]
TIME_FINDINGS = {
    "intraday rows", "time zone", "change of frequency", "mixed frequencies", "date labels",
    "mixed calendars", "lagged series", "cumulative returns", "overlapping returns",
}  # fmt: skip
WEEKS = {
    "Mon-Fri": "1111100", "Sun-Thu": "1111001", "Mon-Sat": "1111110", "Sat-Thu": "1111011",
    "every day": "1111111",
}  # fmt: skip
LABELS = {
    "first day": lambda periods: periods.start_time,
    "first weekday": lambda periods: periods.start_time + pd.offsets.BDay(0),
    "last day": lambda periods: periods.end_time.normalize(),
    "last weekday": lambda periods: (periods + 1).start_time - pd.offsets.BDay(),
}


def days(count, week="Mon-Fri", start="2015-01-05"):
    first = np.busday_offset(start, 0, "forward", WEEKS[week])
    return pd.DatetimeIndex(np.busday_offset(first, np.arange(count), weekmask=WEEKS[week]))


def market(dates, per_year=252, correlation=0.8, seed=0, drift=0.0):
    """Prices from one factor, each with an annual volatility of 20%."""
    draws = np.random.default_rng(seed).normal(size=(len(dates), 1 + len(ASSETS)))
    scores = correlation**0.5 * draws[:, :1] + (1 - correlation) ** 0.5 * draws[:, 1:]
    levels = 100 * np.cumprod(1 + 0.2 * scores / per_year**0.5 + drift / per_year, axis=0)
    return pd.DataFrame(levels, pd.DatetimeIndex(dates, name="date").as_unit("us"), ASSETS)


def as_kind(prices, holds):
    return prices if holds == "prices" else prices.pct_change().iloc[1:]


def closes(prices, period, label="last weekday"):
    """The last price of each week ("W"), month ("M") or quarter ("Q")."""
    last = prices.groupby(prices.index.to_period(period)).last()
    return last.set_axis(LABELS[label](last.index)).rename_axis("date")


def spread_over(values, dates, filling):
    """A slower series on daily rows."""
    values = values.reindex(dates.union(values.index))
    return {"blank": values, "forward": values.ffill(), "zero": values.fillna(0)}[filling]


def stamped(table, form):
    """Moments in UTC as text, or as Unix seconds or milliseconds."""
    seconds = table.index.as_unit("s").asi8
    forms = {"text": table.index, "seconds": seconds, "milliseconds": 1000 * seconds}
    return table.set_axis(forms[form]).rename_axis("date")


def at_midnight(table, zone, form="text"):
    return stamped(table.tz_localize(zone).tz_convert("UTC"), form)


def bars_of(dates, minutes, opening="09:30", hours=6):
    times = pd.Timedelta(f"{opening}:00") + pd.to_timedelta(range(0, 60 * hours, minutes), "min")
    return pd.DatetimeIndex((dates.to_numpy()[:, None] + times.to_numpy()).ravel())


def long(table, holds="prices"):
    field = "close" if holds == "prices" else "return"
    return table.rename_axis(columns="ticker").stack().dropna().rename(field)


def load(*tables, **options):
    """Write each table as a file, and read them together."""
    texts = [table if isinstance(table, str) else table.to_csv() for table in tables]
    files = [(f"part{number}.csv", text.encode()) for number, text in enumerate(texts)]
    return data.load(files, *parse_keywords(options))


def findings_of(table):
    return [it for it in table.diagnostics if it.severity != Severity.NOTE]


def found(dataset):
    return {finding.kind: finding.assets for finding in dataset.findings}


def assert_returns_of(dataset, prices, per_year):
    expected, values = as_kind(prices, "returns"), dataset.values
    assert dataset.periods_per_year == per_year
    assert sorted(values) == sorted(expected)
    np.testing.assert_allclose(values[list(expected)], expected, atol=1e-9)
