"""Times of day, and returns that span more than their row."""

import numpy as np
import pandas as pd
import pytest

from calendars import (
    ASSETS,
    as_kind,
    assert_returns_of,
    at_midnight,
    bars_of,
    closes,
    days,
    found,
    load,
    long,
    market,
    stamped,
)
from lrpd_core.data.prepare import prepare
from lrpd_core.dates.spacing import spacing_of
from lrpd_core.errors import InputError
from lrpd_core.readers.options import AmbiguousFile, ReadOptions
from lrpd_core.readers.prices import read_frame

ALL, FOREIGN = tuple(ASSETS), tuple(ASSETS[3:])
BARS = market(bars_of(days(40), 60), 6 * 252)
CLOSES = BARS.groupby(BARS.index.normalize()).last()


def with_clock_column(table, form):
    rows = table.reset_index()
    rows.insert(1, "Time", rows["date"].dt.strftime(form))
    return rows.assign(date=rows["date"].dt.date).to_csv(index=False)


@pytest.mark.parametrize("holds", ["prices", "returns"])
@pytest.mark.parametrize(
    "write",
    [
        lambda table, holds: table,
        lambda table, holds: table[::-1],
        lambda table, holds: stamped(table, "milliseconds"),
        lambda table, holds: table.to_csv(date_format="%m/%d/%Y %I:%M %p"),
        lambda table, holds: table.to_csv(date_format="%Y%m%d%H%M"),
        lambda table, holds: table.set_axis(table.index.to_julian_date() - 2_415_018.5).rename_axis(
            "date"
        ),
        lambda table, holds: with_clock_column(table, "%H:%M"),
        lambda table, holds: with_clock_column(long(table, holds), "%H%M%S"),
        lambda table, holds: long(table, holds).sample(frac=1, random_state=0),
        lambda table, holds: long(stamped(table, "seconds"), holds),
        # Sydney's session, which crosses midnight in UTC.
        lambda table, holds: table.shift(freq="-10h").tz_localize("UTC"),
    ],
)
def test_intraday_rows_become_daily_returns(write, holds):
    table = BARS if holds == "prices" else as_kind(BARS, holds)[CLOSES.index[1] :]
    dataset = load(write(table, holds))
    assert_returns_of(dataset, CLOSES, 252)
    assert list(dataset.values.index) == list(CLOSES.index[1:])
    assert {kind: tuple(sorted(it)) for kind, it in found(dataset).items()} == {
        "intraday rows": ALL
    }


def test_bars_join_daily_prices_and_only_they_are_named():
    dataset = load(CLOSES.iloc[:, :3], BARS.iloc[:, 3:])
    assert_returns_of(dataset, CLOSES, 252)
    assert found(dataset) == {"intraday rows": FOREIGN}
    assert_returns_of(prepare(read_frame(BARS, ReadOptions(holds="prices"))), CLOSES, 252)


def test_the_unit_of_small_bars_allows_for_their_number():
    prices = market(bars_of(days(8), 2), 180 * 252)
    dataset = load(100 * as_kind(prices, "returns")[180 - 1 :])
    assert_returns_of(dataset, prices.groupby(prices.index.normalize()).last(), 252)
    assert spacing_of(prices.index).per_year == 180 * 252


def test_a_repeated_bar_is_not_compounded_twice():
    returns = as_kind(BARS, "returns")[CLOSES.index[1] :]
    dataset = load(pd.concat([returns, returns[7:9]]))
    assert_returns_of(dataset, CLOSES, 252)
    assert "repeated times" in found(dataset)


def test_one_day_of_bars_is_refused():
    with pytest.raises(InputError, match=r"Intraday rows.*only 1 day"):
        load(market(bars_of(days(1), 5), 72 * 252))


def test_a_live_quote_after_the_last_close_is_no_bar():
    table = pd.concat([CLOSES, 1.01 * CLOSES[-1:].shift(freq="15h")])[["AAA", "BBB"]]
    assert list(found(load(table))) == ["conflicting dates"]


@pytest.mark.parametrize("form", ["text", "seconds"])
@pytest.mark.parametrize(
    "zone",
    [
        "Europe/London",
        "Europe/Berlin",
        "Asia/Kolkata",
        "Asia/Tokyo",
        "Pacific/Auckland",
        "America/Denver",
    ],
)
def test_local_midnights_in_utc_keep_their_day(zone, form):
    prices = market(days(260))
    dataset = load(prices.iloc[:, :3], at_midnight(prices.iloc[:, 3:], zone, form))
    assert_returns_of(dataset, prices, 252)
    assert found(dataset) == ({} if "America" in zone else {"time zone": FOREIGN})


def test_each_market_of_one_file_has_its_own_zone():
    prices = market(days(260))
    zones = {"AAA": "America/New_York", "BBB": "Europe/London", "CCC": "Asia/Tokyo"}
    table = pd.concat(
        [at_midnight(prices[[a]], zone) for a, zone in zones.items()], axis=1, sort=True
    )
    for written in (table, long(table)):
        dataset = load(written)
        assert_returns_of(dataset, prices[list(zones)], 252)
        assert {k: set(it) for k, it in found(dataset).items()} == {"time zone": {"BBB", "CCC"}}


@pytest.mark.parametrize(
    ("week", "time", "zone"),
    [
        ("Mon-Fri", "16h", "America/New_York"),
        ("Mon-Fri", "17h", "America/New_York"),
        ("Sun-Thu", "15h", "Asia/Riyadh"),
        ("every day", "16h", "Europe/London"),
    ],
)
def test_a_closing_time_is_no_midnight(week, time, zone):
    prices = market(days(260, week))
    dataset = load(at_midnight(prices.shift(freq=time), zone))
    assert (list(dataset.values.index), dataset.findings) == (list(prices.index[1:]), ())


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("first_row", [0, 1])
@pytest.mark.parametrize("drift", [0, 0.5])
def test_cumulative_returns(scale, first_row, drift):
    prices = market(days(500), drift=drift)
    dataset = load(scale * (prices / prices.iloc[0] - 1)[first_row:])
    assert_returns_of(dataset, prices[first_row:], 252)
    assert found(dataset) == {"cumulative returns": ALL}
    assert dataset.last_prices is None


@pytest.mark.parametrize("period", ["M", "Y"])
def test_returns_to_date_start_again(period):
    prices = market(days(700), drift=0.2)
    returns = as_kind(prices, "returns")
    to_date = (1 + returns).groupby(returns.index.to_period(period)).cumprod() - 1
    assert_returns_of(load(to_date, holds="cumulative-returns"), prices[1:], 252)


def test_the_later_part_of_a_cumulative_history_is_doubted():
    prices = market(days(500), drift=0.5, seed=5)
    assert found(load((prices / 100 - 1)[250:])) == {"cumulative returns": ALL}
    assert load(prices / 100).findings == ()


def test_cumulative_returns_that_never_go_below_zero_are_asked_about():
    prices = market(days(500), drift=0.5, seed=2)
    cumulative = (prices / 98.5 - 1).abs()
    with pytest.raises(AmbiguousFile, match="cumulative") as error:
        load(cumulative)
    assert "cumulative-returns" in error.value.choices
    assert_returns_of(load(cumulative, holds="cumulative-returns"), 1 + cumulative, 252)


def test_added_up_returns_are_asked_about():
    prices = market(days(750), drift=0.5)
    sums = prices.pct_change().fillna(0).cumsum()
    with pytest.raises(AmbiguousFile, match="compounded or added up"):
        load(sums)
    assert_returns_of(load(sums, holds="summed-returns"), prices, 252)


def test_a_cumulative_header_is_asked_about_unless_it_is_an_index():
    prices = market(days(300), drift=0.3).add_suffix(" cumulative return")
    np.testing.assert_allclose(load(prices).values, as_kind(prices, "returns"))
    with pytest.raises(AmbiguousFile, match="header says cumulative"):
        load(prices / 60 - 1)


@pytest.mark.parametrize(
    ("window", "per_year", "scale"), [(2, 130, 1), (4, 65, 1), (5, 52, 100), (21, 12, 1)]
)
def test_overlapping_returns_are_thinned(window, per_year, scale):
    prices = market(days(841))
    dataset = load(scale * prices.pct_change(window).dropna())
    assert_returns_of(dataset, prices[::window], pytest.approx(per_year, rel=0.01))
    assert found(dataset) == {"overlapping returns": ALL}


def test_overlapping_gross_returns_and_interpolated_ones():
    prices = market(days(401))
    assert_returns_of(load(1 + prices.pct_change(5).dropna()), prices[::5], 52)
    smooth = as_kind(prices[::5].reindex(prices.index).interpolate(), "returns")
    dataset = load(smooth)
    assert (len(dataset.values), found(dataset)["overlapping returns"]) == (400, ALL)


def test_trailing_years_in_a_rising_market_are_no_prices():
    monthly = closes(market(days(4000), drift=0.6), "M")[:181]
    dataset = load(monthly.pct_change(12).dropna())
    assert_returns_of(dataset, monthly[::12], 1)
    with pytest.raises(InputError, match="rolling window of 252 rows"):
        load(market(days(800), drift=0.6).pct_change(252).dropna())


def test_overlap_in_some_columns_or_against_the_users_word_is_reported():
    prices = market(days(400))
    rolling = prices.pct_change(5).dropna()
    for columns in (ASSETS[:1], ASSETS[:5]):
        mixed = as_kind(prices, "returns")[4:].assign(**rolling[columns])
        dataset = load(mixed)
        assert found(dataset) == {"overlapping returns": tuple(columns)}
        np.testing.assert_allclose(dataset.values, mixed)
    assert found(load(rolling, holds="returns")) == {"overlapping returns": ALL}
