"""Series that keep different calendars."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from calendars import (
    ASSETS,
    TIME_FINDINGS,
    as_kind,
    assert_returns_of,
    closes,
    days,
    found,
    load,
    market,
    spread_over,
)
from lrpd_core.data.prepare import prepare
from lrpd_core.data.samples import offline_sample, simulated_market
from lrpd_core.data.timing.lead_lag import find_lead_lag
from lrpd_core.readers.prices import RawTable

ALL, FOREIGN = tuple(ASSETS), tuple(ASSETS[3:])
KINDS = ["prices", "returns"]
PRICES = market(days(1000))[:"2018-08-31"]  # To a Friday that ends a month.
PER_YEAR = {"W": 52, "M": 12, "Q": 4}
NAMES = {"W": "weekly", "M": "monthly", "Q": "quarterly"}


def joined(holds, *prices, **options):
    return load(*(as_kind(it, holds) for it in prices), **options)


@pytest.mark.parametrize("holds", KINDS)
def test_a_history_that_is_mostly_weekly_is_made_weekly(holds):
    changing = pd.concat([PRICES[4:700:5], PRICES[700:]])
    dataset = joined(holds, changing)
    assert_returns_of(dataset, closes(PRICES, "W"), 52)
    assert found(dataset) == {"change of frequency": ()}
    assert "weekly between 2015-01" in dataset.findings[0].problem
    assert_returns_of(joined(holds, changing, frequency="daily"), PRICES[699:], 252)


@pytest.mark.parametrize("holds", KINDS)
def test_an_old_monthly_stretch_is_left_out_and_a_recent_one_is_not(holds):
    monthly = closes(PRICES, "M")
    dataset = joined(holds, pd.concat([monthly[:"2015"], PRICES["2016":]]))
    assert_returns_of(dataset, PRICES["2015-12-31":], 252)
    assert found(dataset) == {"change of frequency": ALL}
    assert_returns_of(
        joined(holds, pd.concat([PRICES["2015-01-30":"2017"], monthly["2018":]])), monthly, 12
    )


def test_one_series_that_was_once_monthly():
    returns = as_kind(PRICES, "returns")
    fund = pd.concat([closes(PRICES, "M")[:"2015"], PRICES["2016":]])["FFF"].pct_change()
    dataset = load(returns.assign(FFF=fund))
    assert found(dataset) == {"change of frequency": ("FFF",), "late start": ("FFF",)}
    np.testing.assert_allclose(dataset.values["FFF"].dropna(), returns["FFF"]["2016":])


@pytest.mark.parametrize(
    ("period", "label"), [("W", "last weekday"), ("M", "last day"), ("M", "first day")]
)
@pytest.mark.parametrize(
    ("holds", "filling"),
    [
        ("prices", "apart"),
        ("prices", "forward"),
        ("returns", "blank"),
        ("returns", "zero"),
        ("returns", "forward"),
    ],
)
def test_a_slower_fund_among_daily_stocks(period, label, holds, filling):
    stocks = as_kind(PRICES.iloc[:, :5], holds)
    fund = as_kind(closes(PRICES, period, label)[["FFF"]], holds)
    files = [stocks, fund]
    if filling != "apart":
        files = [stocks.join(spread_over(fund, stocks.index, filling), how="outer")]
    dataset = load(*files)
    assert_returns_of(dataset, PRICES.iloc[:, :5], 252)
    assert found(dataset) == {"mixed frequencies": ("FFF",)}
    assert dataset.findings[0].cure == {"frequency": NAMES[period]}
    kept = load(*files, frequency=NAMES[period])
    kept = replace(kept, values=kept.values.dropna())  # The stocks have a first week of their own.
    assert_returns_of(kept, closes(PRICES, period), PER_YEAR[period])


@pytest.mark.parametrize("holds", KINDS)
def test_daily_stocks_among_monthly_funds_are_made_monthly(holds):
    monthly = closes(PRICES, "M", "last day")
    dataset = joined(holds, PRICES["2015-01-30":].iloc[:, :2], monthly.iloc[:, 2:])
    assert_returns_of(dataset, monthly, 12)
    assert found(dataset) == {"mixed frequencies": ()}


def test_a_pace_that_fits_no_period_is_named():
    thinned = as_kind(PRICES[::3], "returns")
    assert found(load(pd.concat([thinned[:"2016"], as_kind(PRICES, "returns")["2017":]]))) == {
        "change of frequency": ()
    }
    dataset = load(as_kind(PRICES, "returns").assign(FFF=thinned["FFF"]))
    assert found(dataset)["mixed frequencies"] == ("FFF",)


def test_one_fund_filled_forward_is_monthly():
    monthly = closes(PRICES, "M")[["FFF"]]
    dataset = load(spread_over(monthly, PRICES.index, "forward").dropna())
    assert_returns_of(dataset, monthly, 12)
    assert found(dataset) == {"filled dates": ("FFF",)}


def test_labels_that_change_midway():
    firsts, lasts = (closes(PRICES, "M", label) for label in ("first day", "last day"))
    changing = pd.concat([firsts[:20], lasts[20:]])
    assert_returns_of(load(lasts.iloc[:, :3], changing.iloc[:, 3:]), lasts, 12)


def test_a_split_is_still_found_beside_and_in_a_slower_series():
    split = PRICES.copy()
    split.iloc[500:, [0, 5]] /= 4
    dataset = load(split.iloc[:, :5], closes(split, "W")[["FFF"]], frequency="weekly")
    assert set(found(dataset)["suspect jump"]) == {"AAA", "FFF"}


@pytest.mark.parametrize("holds", KINDS)
@pytest.mark.parametrize(
    ("period", "labels"),
    [
        ("M", ("last day", "first day")),
        ("M", ("last day", "last weekday")),
        ("M", ("first weekday", "first day")),
        ("W", ("first day", "last weekday")),
        ("W", ("last weekday", "last day")),
        ("Q", ("first day", "last weekday")),
    ],
)
def test_one_period_under_two_labels(period, labels, holds):
    first, second = (closes(PRICES, period, label) for label in labels)
    dataset = joined(holds, first.iloc[:, :3], second.iloc[:, 3:])
    assert_returns_of(dataset, first, PER_YEAR[period])
    assert {kind: set(it) for kind, it in found(dataset).items()} == {"date labels": set(ASSETS)}


@pytest.mark.parametrize(("period", "shift"), [("M", "1D"), ("W", "-7D")])
def test_a_label_in_the_neighbouring_period_is_told_by_the_moves(period, shift):
    """The 1st for the close just before it, and Sunday for the week that it starts."""
    table = closes(PRICES, period, "last day")
    dataset = load(closes(PRICES, period).iloc[:, :3], table.iloc[:, 3:].shift(freq=shift))
    assert_returns_of(dataset, table, PER_YEAR[period])
    assert {it for it, shift in dataset.findings[0].figures.items() if shift} == {*ASSETS[3:]}


@pytest.mark.parametrize(
    ("week", "per_year"), [("Sun-Thu", 252), ("Mon-Sat", 313), ("Sat-Thu", 313), ("every day", 365)]
)
def test_another_working_week(week, per_year):
    prices = market(days(400, week), per_year)
    dataset = load(prices)
    assert_returns_of(dataset, prices, pytest.approx(per_year, abs=1))
    assert dataset.findings == ()


@pytest.mark.parametrize("holds", KINDS)
@pytest.mark.parametrize(
    ("weeks", "per_year"),
    [
        (("Mon-Fri", "Sun-Thu"), 209),
        (("Mon-Fri", "Mon-Sat"), 252),
        (("Mon-Fri", "every day"), 252),
        (("Sun-Thu", "every day"), 252),
    ],
)
def test_mixed_working_weeks_keep_the_days_that_they_share(weeks, per_year, holds):
    prices = market(days(400, "every day"), 365)
    first, second = (prices[prices.index.isin(days(400, week))] for week in weeks)
    dataset = joined(holds, first.iloc[:, :3], second.iloc[:, 3:])
    shared = prices.loc[first.index.intersection(second.index)]
    assert_returns_of(dataset, shared, pytest.approx(per_year, abs=1))
    assert list(found(dataset)) == ["mixed calendars"]
    assert "working weeks differ" in dataset.findings[0].problem


@pytest.mark.parametrize("holds", KINDS)
@pytest.mark.parametrize(
    ("moved", "by", "word"), [(FOREIGN, 1, "late"), (("BBB",), 1, "late"), (("BBB",), -1, "early")]
)
def test_a_series_dated_a_day_off_is_named(moved, by, word, holds):
    prices = market(days(250), correlation=0.5)
    dataset = joined(holds, prices.assign(**prices[list(moved)].shift(by)).dropna())
    assert found(dataset) == {"lagged series": moved}
    assert set(dataset.findings[0].figures.values()) == {1 if word == "late" else -1}


def test_markets_that_close_hours_apart():
    hours = market(bars := pd.date_range("2020-01-01", periods=3 * 750, freq="8h"), 3 * 365, 0.6)
    east, west = (hours[bars.hour == hour].set_axis(days(750)) for hour in (8, 16))
    table = west.assign(**east[list(FOREIGN)])
    assert found(load(table)) == {"lagged series": FOREIGN}
    assert load(table, frequency="monthly").findings == ()


def test_a_few_late_series_are_found_among_thousands():
    returns = simulated_market(2000, 500).values.to_numpy().copy()
    late = np.arange(2000) % 100 == 7
    returns[:, late] = np.roll(returns[:, late], 1, axis=0)
    found = find_lead_lag(returns, 252)
    assert (found.late.tolist(), found.own.any()) == (late.tolist(), False)


@pytest.mark.parametrize("seed", range(12))
def test_clean_and_thinly_traded_panels_raise_no_alarm(seed):
    rng = np.random.default_rng(seed)
    prices = offline_sample().values.sample(rng.integers(1, 21), axis=1, random_state=seed)
    prices = prices[rng.integers(700) :][: rng.choice([15, 60, 250, 1000])]
    traded = rng.random(len(prices)) < rng.choice([0.2, 0.5, 1])
    prices = prices.assign(THIN=market(prices.index, seed=99)["AAA"].where(traded).ffill())
    dataset = prepare(RawTable(prices, "prices", "test"))
    assert dataset.periods_per_year == 252
    assert not set(found(dataset)) & TIME_FINDINGS


def test_a_deposit_rate_that_changes_monthly_is_daily():
    returns = as_kind(PRICES, "returns")
    dataset = load(returns.assign(RF=1e-4 + 1e-6 * returns.index.to_period("M").asi8))
    assert found(dataset) == {"cash-like": ("RF",)}
