"""A known market under random calendars and labels: the true returns, or a named cause."""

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
from lrpd_core.readers.options import AmbiguousFile

ZONES = ["Europe/London", "Europe/Athens", "Asia/Tokyo", "Australia/Sydney", "America/Chicago"]
PERIODS = {"weekly": "W-FRI", "monthly": "M"}


def render(prices, how, holds, pick):
    """The market's true prices as one file shows them, and the days on which they were taken."""
    prices = prices[
        prices.index.isin(days(len(prices), pick(list(WEEKS)) if how == "week" else "Mon-Fri"))
    ]
    if how in ("slower", "filled"):
        period = pick(["W", "M"])
        slower = as_kind(closes(prices, period, pick(list(LABELS))), holds)
        fillings = ["blank", "forward", "zero"][: 2 + (holds == "returns")]
        shown = slower if how == "slower" else spread_over(slower, prices.index, pick(fillings))
        return shown, closes(prices, period).index
    if how == "changing":
        early = closes(prices[: pick(["2016-01-01", "2017-06-30", "2018-08-31"])], "W")
        prices = pd.concat([early, prices[prices.index > early.index[-1]]])
    shown = as_kind(prices, holds)
    if how == "midnights":
        shown = at_midnight(shown, pick(ZONES), pick(["text", "seconds"]))
    elif how == "bars":
        noise = np.random.default_rng(0).normal(1, 0.005, prices.shape)
        noon = (prices * prices.shift()) ** 0.5 * noise
        bars = pd.concat([noon[1:].shift(freq="12h"), prices.shift(freq="16h")]).sort_index()
        shown = as_kind(bars, holds)
    elif how == "a day off":
        shown = as_kind(prices.shift(pick([1, -1])).dropna(), holds)
    elif how == "cumulative":
        shown = pick([1, 100]) * (prices / prices.iloc[0] - 1)
    elif how == "rolling":
        return prices["2015-01-09":].pct_change(5).dropna(), closes(prices, "W").index
    return shown, prices.index


@pytest.mark.parametrize("seed", range(30))
def test_the_true_returns_or_a_named_cause(seed):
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
    (first, first_days), (second, second_days) = (
        render(truth[names], how, holds, pick)
        for names, how in zip((["AAA", "BBB"], ["EEE", "FFF"]), hows, strict=True)
    )
    if hows[1] == "cumulative":
        try:
            load(second)
        except AmbiguousFile:  # Then the analyst answers.
            second = load(second, holds="cumulative-returns").values
    elif pick([False, False, True]):
        second = long(second, holds)
    dataset = load(first, second[:: pick([1, -1])])
    findings, returns = found(dataset), dataset.values
    assert {"AAA", "FFF"} - set(returns) <= set(findings.get("mixed frequencies", ())), hows
    assert ("lagged series" in findings) == ("a day off" in hows), hows
    period = PERIODS.get(dataset.frequency)
    if not period:
        a_year = 365.25 * (len(returns) - 1) / np.ptp(returns.index).days
        assert dataset.periods_per_year == pytest.approx(a_year, rel=0.04), hows  # 252 for 261.
    for asset, taken in (("AAA", first_days), ("FFF", second_days)):
        if asset in returns and (asset == "AAA" or "a day off" not in hows):
            ours, prices = returns[asset], truth[asset]
            if period:
                ours = ours.to_period(period)
                prices = prices[taken].groupby(taken.to_period(period)).last()
            right = (prices if period else prices[ours.index]).pct_change()
            both = pd.concat([ours, right], axis=1).iloc[1:].dropna()
            assert len(both) > 0.9 * (len(ours) - 2) * ours.notna().mean() > 20, hows
            np.testing.assert_allclose(*both.T.to_numpy(), atol=1e-9, err_msg=f"{hows} {holds}")
