"""A known market under random calendars and labels: the right risk, or a named cause."""

import numpy as np
import pandas as pd
import pytest

from calendars import (
    LABELS,
    WEEKS,
    as_kind,
    at_midnight,
    closes,
    days,
    found,
    load,
    long,
    market,
    spread_over,
)
from lrpd_core.errors import InputError

ZONES = ["Europe/London", "Europe/Athens", "Asia/Tokyo", "Australia/Sydney", "America/Chicago"]
PERIODS = {52: "W", 12: "M", 4: "Q"}


def render(prices, how, holds, pick):
    """The market's true prices, as one file shows them."""
    if how == "week":
        prices = prices[prices.index.isin(days(len(prices), pick(list(WEEKS))))]
        return as_kind(prices, holds)
    prices = prices[prices.index.day_of_week < 5]
    if how == "midnights":
        return at_midnight(as_kind(prices, holds), pick(ZONES), pick(["text", "seconds"]))
    if how == "bars":
        noon = (prices * prices.shift()) ** 0.5 * np.random.default_rng(0).normal(
            1, 0.005, prices.shape
        )
        bars = pd.concat([noon[1:].shift(freq="12h"), prices.shift(freq="16h")]).sort_index()
        return as_kind(bars, holds)
    if how in ("slower", "filled"):
        slower = as_kind(closes(prices, pick(["W", "M"]), pick(list(LABELS))), holds)
        fillings = ["blank", "forward", "zero"][: 2 + (holds == "returns")]
        return slower if how == "slower" else spread_over(slower, prices.index, pick(fillings))
    if how == "changing":
        cut = pick(["2016-01-01", "2017-06-30", "2018-08-31"])
        early = closes(prices[:cut], "W")
        return as_kind(pd.concat([early, prices[prices.index > early.index[-1]]]), holds)
    if how == "a day off":
        return as_kind(prices.shift(pick([1, -1])).dropna(), holds)
    if how == "cumulative":
        return pick([1, 100]) * (prices / prices.iloc[0] - 1)
    if how == "rolling":
        return prices["2015-01-09":].pct_change(5).dropna()
    return as_kind(prices, holds)


def risks(returns, per_year):
    """Of one asset of each file, and of a hedge across the files."""
    books = [returns["AAA"], returns["FFF"], returns["AAA"] - returns["FFF"]]
    return [book.std() * per_year**0.5 for book in books]


@pytest.mark.parametrize("seed", range(30))
def test_the_right_risk_or_a_named_cause(seed):
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    truth = market(days(1636, "every day"), 365, seed=seed, drift=pick([0, 0.3]))  # To a Friday.
    holds = pick(["prices", "returns"])
    usual = ["plain", "week", "midnights", "bars", "slower", "filled", "changing"]
    hows = [
        pick(usual),
        pick([*usual, "a day off", *["cumulative", "rolling"] * (holds == "returns")]),
    ]
    if hows[1] == "a day off":  # At a coarser frequency, a day's lag is too small to show.
        hows[0] = pick(usual[:4])
    tables = [
        render(truth[[*names]], how, holds, pick)
        for names, how in zip((["AAA", "BBB"], ["EEE", "FFF"]), hows, strict=True)
    ]
    if "cumulative" not in hows and pick([False, False, True]):
        tables[1] = long(tables[1], holds)
    try:
        dataset = load(tables[0], tables[1][:: pick([1, -1])])
    except InputError as error:
        assert hows[1] == "cumulative" and "cumulative" in str(error), hows  # noqa: PT017, PT018
        return
    findings, returns = found(dataset), dataset.values
    if left_out := {"AAA", "FFF"} - set(returns):
        assert left_out <= set(findings["mixed frequencies"]), hows
    elif "a day off" in hows:
        assert findings["lagged series"], hows
    else:
        period = PERIODS.get(dataset.periods_per_year)
        weekdays = truth[truth.index.day_of_week < 5]
        right = closes(weekdays, period) if period else truth.loc[returns.index]
        right = right.pct_change()
        if period:
            right, returns = right.to_period(period), returns.to_period(period)
        per_year = (
            dataset.periods_per_year
            if period
            else 365.25 * (len(right) - 1) / np.ptp(right.index).days
        )
        returns = returns.iloc[1:-1]
        expected = risks(right.reindex(returns.index).where(returns.notna()), per_year)
        if any("Weeks don't end with the month" in it.action for it in dataset.findings):
            return
        slack = 0.5 if period and "week" in hows else 0.06  # Its periods end on another day.
        measured = risks(returns, dataset.periods_per_year)
        assert measured == pytest.approx(expected, rel=slack), (
            f"{hows} {holds} {period} {list(findings)}"
        )
        assert "lagged series" not in findings, hows
