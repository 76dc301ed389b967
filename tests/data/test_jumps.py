"""Splits, switches of unit and joined files are caught, and real markets give no alarm."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from calendars import closes, days, load, market

PRICES = market(days(760), correlation=0.4)
DAY = "2016-06-15"  # A Wednesday.


def alarms(dataset):
    return [(it.kind, it.assets) for it in dataset.findings if it.severity != "minor"]


def changed(factor, first=DAY, last=None):
    prices = PRICES.copy()
    prices.loc[first:last, "AAA"] *= factor
    return prices


@pytest.mark.parametrize("frequency", ["daily", "weekly", "monthly"])
@pytest.mark.parametrize("ratio", [2, 10])
def test_a_split_on_a_day_without_a_price(frequency, ratio):
    prices = changed(1 / ratio)
    prices.loc[DAY, "AAA"] = np.nan
    assert alarms(load(prices, frequency=frequency)) == [("suspect jump", ("AAA",))]
    assert load(prices, frequency=frequency, mask_jumps=True).values["AAA"].min() > -0.2


def test_a_split_that_was_smoothed_shows_after_resampling():
    prices = changed(0.8, "2016-06-14")
    prices.loc[DAY:, "AAA"] *= 0.79
    prices.loc["2016-06-16":, "AAA"] *= 0.79
    assert alarms(load(prices, frequency="weekly")) == [("extreme move", ("AAA",))]


def test_every_two_for_one_split_in_monthly_prices():
    monthly = market(
        pd.date_range("2015", periods=60, freq="ME"), 4, correlation=0.3
    )  # 35% a year.
    for row in range(2, 60, 3):
        prices = monthly.copy()
        prices.iloc[row:, 0] /= 2
        assert [assets for _, assets in alarms(load(prices))] == [("AAA",)], row


def test_a_three_for_two_split_is_a_warning():
    assert alarms(load(changed(2 / 3))) == [("extreme move", ("AAA",))]


def test_real_crashes_and_listings_are_minor():
    prices = changed(0.55)
    prices.loc[DAY:] *= 0.91  # The market falls too.
    prices.loc["2017-02-01":, "BBB"] *= 1.5  # Alone, and by no split's ratio.
    prices.loc[:"2015-06", "CCC"] = prices.loc["2017-05-02", "DDD"] = np.nan
    dataset = load(prices)
    assert {it.kind for it in dataset.findings} == {"extreme move", "late start", "gap"}
    assert alarms(dataset) == []


def test_a_split_of_all_assets_is_no_crash():
    prices = PRICES.copy()
    prices.loc[DAY:] /= 2
    ((kind, assets),) = alarms(load(prices))
    assert (kind, sorted(assets)) == ("suspect jump", list(PRICES))


@pytest.mark.parametrize("span", [(DAY, "2016-06-29"), ("2017-11-20", None), (None, "2015-02-02")])
@pytest.mark.parametrize("frequency", [None, "weekly"])
def test_a_switch_of_unit_is_rescaled_on_request(span, frequency):
    prices, clean = changed(0.01, *span), load(PRICES, frequency=frequency)
    (finding,) = load(prices, frequency=frequency).findings
    assert (finding.severity, finding.cure) == ("serious", {"rescale_units": True})
    cured = load(prices, frequency=frequency, **finding.cure)
    assert_allclose(cured.values, clean.values, atol=1e-12)
    assert_allclose(cured.last_prices, clean.last_prices)
    assert [(it.kind, it.assets) for it in cured.findings] == [("unit switch", ("AAA",))]


def test_a_switch_of_unit_in_returns():
    returns = changed(0.01, DAY, "2016-06-29").pct_change()[1:]
    assert_allclose(load(returns, rescale_units=True).values, PRICES.pct_change()[1:], atol=1e-12)


@pytest.mark.parametrize("overlap", [1, 21])
@pytest.mark.parametrize("assets", [["AAA"], ["AAA", "BBB"]])
def test_overlapping_files_are_joined_by_their_returns(overlap, assets):
    earlier, later = 1.012 * PRICES[assets][:400], PRICES[assets][400 - overlap :]
    for files in ((earlier, later), (later, earlier)):
        dataset = load(*files)
        assert_allclose(dataset.values, PRICES[assets].pct_change()[1:], atol=1e-12)
        assert [it.kind for it in dataset.findings] == ["joined histories"]
        assert_allclose(dataset.last_prices, PRICES[assets].iloc[-1])


def test_another_stock_of_one_name_is_not_joined():
    other = PRICES[["BBB", "CCC"]].set_axis(["AAA", "CCC"], axis=1)[380:]
    assert "AAA (2)" in load(PRICES[["AAA", "CCC"]][:400], other).assets


def test_each_return_knows_the_date_that_it_runs_from():
    holed = PRICES.drop(PRICES.index[100:130])
    dataset = load(holed)
    assert_allclose(
        dataset.values, PRICES.loc[dataset.values.index] / PRICES.loc[dataset.starts].to_numpy() - 1
    )
    assert load(PRICES, frequency="weekly").starts[0] == closes(PRICES, "W").index[0]
    assert load(PRICES.pct_change()[1:]).starts[:2].tolist() == [pd.NaT, PRICES.index[1]]
