"""The risk history against dense arithmetic, planted causes and published test values."""

import os
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import chdtri

import lrpd_core as lrpd
from lrpd_core import compare_portfolios, risk_history
from lrpd_core.data.load import ReturnOptions, read
from lrpd_core.portfolio import Check, Fits, book_of, history_of

pytestmark = pytest.mark.filterwarnings("ignore::lrpd_core.DataWarning")

DATES = pd.bdate_range("2023-01-02", "2024-06-14")
NAMES = [f"S{number:02}" for number in range(24)]
SECTORS = pd.Series(["Energy", "Utilities", "Financials"] * 8, NAMES)
MARCH, APRIL, MAY = "2024-03-29", "2024-04-30", "2024-05-31"
EQUAL = pd.Series(1 / 24, NAMES)
BOOK = pd.DataFrame(
    [{"S00": 0.5, "S01": 0.4, "S02": 0.2, "S03": -0.2}, {"S00": 0.2, "S01": 0.3, "S04": 0.5}],
    pd.to_datetime([MARCH, MAY]),
)


@cache
def _prices(storm=1):
    random = np.random.default_rng(1)
    common = random.normal(size=(len(DATES), 4))
    moves = common[:, :1] + 0.6 * np.tile(common[:, 1:], 8) + random.normal(size=(len(DATES), 24))
    moves[DATES > APRIL] *= storm
    return pd.DataFrame(50 * np.cumprod(1 + 0.008 * moves, axis=0), DATES, NAMES)


@cache
def _fits():
    return Fits(read(_prices()), ReturnOptions(), SECTORS)


def _history(holdings=BOOK, benchmark=EQUAL, start=None):
    return history_of(_fits(), holdings, benchmark, start, 0.95)


def _worth(weights, start):
    """Of a book that is bought at one close and kept, beside its cash."""
    prices = _prices().loc[start:, weights.dropna().index]
    values = prices / prices.iloc[0] * weights.dropna()
    return values, values.sum(axis=1) + 1 - weights.sum()


def _finding(history, kind):
    return next(it for it in history.findings if it.kind == kind)


def _assert_agrees(history, model, weights, benchmark):
    risk = lrpd.portfolio_risk(model, weights, benchmark)
    row = history.table.loc[model.record.data.end]
    for name in ("annual_volatility", "beta", "value_at_risk", "tracking_error"):
        assert row[name] == pytest.approx(getattr(risk, name) or np.nan, rel=1e-9, nan_ok=True)
    for family, part in risk.factor_risk.groupby("family")["contribution"].sum().items():
        assert row[f"{family.lower()}_share"] == pytest.approx(part / risk.annual_volatility)


def test_each_month_end_is_portfolio_risk_on_the_model_of_that_day():
    history = _history()
    assert list(history.table.index.astype(str)) == [MARCH, APRIL, MAY, "2024-06-14"]
    values, worth = _worth(BOOK.iloc[0], MARCH)
    for day, weights in ((APRIL, values.loc[APRIL] / worth[APRIL]), (MAY, BOOK.iloc[1].dropna())):
        model = lrpd.fit_risk_model(_prices(), sectors=SECTORS, as_of=day)
        _assert_agrees(history, model, weights, EQUAL)
    april = worth[:APRIL].pct_change().dropna()
    assert history.table.loc[MARCH, "realised_return"] == pytest.approx(worth[APRIL] - 1)
    realised = history.table.loc[MARCH, "realised_volatility"]
    assert realised == pytest.approx(np.sqrt(252 * (april**2).mean()))


def test_trades_and_drift_land_in_their_parts():
    history = _history()
    one, other = (
        np.asarray(lrpd.fit_risk_model(_prices(), as_of=day).model.to_dense())
        for day in (MARCH, MAY)
    )
    values, worth = _worth(BOOK.iloc[0], MARCH)

    def risk(weights, covariance):
        held = weights.reindex(NAMES).fillna(0).to_numpy()
        return np.sqrt(252 * held @ covariance @ held)

    old, kept, new = BOOK.iloc[0], values.loc[MAY] / worth[MAY], BOOK.iloc[1]
    levels = [risk(old, one), risk(old, other), risk(kept, other), risk(new, other)]
    assert_allclose(history.change(MARCH, MAY)[["model", "drift", "trades"]], np.diff(levels))
    scales = np.sqrt(other.diagonal() / one.diagonal())
    volatilities = risk(old, one * np.outer(scales, scales)) - levels[0]
    for by in ("factor", "stock"):
        assert history.changes(MARCH, MAY, by=by)["volatilities"].sum() == pytest.approx(
            volatilities
        )
    assert history.changes(MARCH, MAY, by="stock")["trades"].idxmax() == "S04"
    assert history.change("2024-03", pd.Period("2024-04"))["trades"] == pytest.approx(0, abs=1e-14)
    moved = history.table["tracking_error"].diff()[MAY]
    assert history.change(APRIL, MAY, active=True).sum() == pytest.approx(moved)


def test_a_storm_is_the_models_part_and_fails_the_check():
    history = risk_history(_prices(storm=4), EQUAL, start="2024-04-01")
    parts = history.changes(APRIL, MAY).sum()
    assert parts["trades"] == parts["drift"] == 0
    assert parts["volatilities"] > 0.15 > 3 * abs(parts["correlations"])
    assert {"bias", "kupiec"} <= set(history.check.failed)
    assert _finding(history, "constant weights")
    # The calm prices are the same until April, and so is the figure.
    assert history.table.iloc[0, 0] == pytest.approx(_history(EQUAL, None, APRIL).table.iloc[0, 0])


def test_attributions_add_up_to_the_compounded_return():
    history, day = _history(), "2024-04-10"
    first, second = _worth(BOOK.iloc[0], MARCH)[1], _worth(BOOK.iloc[1], MAY)[1]
    earned = first[MAY] / first[day] * second.iloc[-1] - 1
    tracked = (1 + _prices().loc[day:].pct_change().mean(axis=1)).prod() - 1
    for by in ("factor", "family", "stock"):
        for active in (False, True):
            parts = history.attribution(day, by=by, active=active)["contribution"]
            assert parts.sum() == pytest.approx(earned - active * tracked, abs=1e-12)
    assert history.brinson(day)["total"].sum() == pytest.approx(earned - tracked, abs=1e-12)
    gains = _worth(BOOK.iloc[0], MARCH)[0].loc[MAY] - BOOK.iloc[0].dropna()
    assert_allclose(history.attribution(MARCH, MAY, by="stock")["contribution"][gains.index], gains)


def test_brinson_tells_allocation_from_selection():
    tilted = EQUAL * SECTORS.map({"Energy": 1.5, "Utilities": 0.5, "Financials": 1})
    table = _history(tilted, start=MAY).brinson(MAY, "2024-06-03")
    day = _prices().pct_change().loc["2024-06-03"]
    assert_allclose(table["selection"], 0, atol=1e-15)
    excess = day[SECTORS == "Energy"].mean() - day.mean()
    assert table.loc["Energy", "allocation"] == pytest.approx(excess / 6)
    picked = _history(pd.Series(1 / 3, NAMES[:3]), start=MAY).brinson()
    assert_allclose(picked["allocation"], 0, atol=1e-15)


def test_the_market_itself_earns_only_the_markets_return():
    parts = _history(EQUAL, start=MAY).attribution(by="family")["contribution"]
    assert_allclose(parts.drop("Market"), 0, atol=1e-12)


@pytest.mark.parametrize("held", [{"S00": 0.5, "S01": 0.5}, {"FUND": 0.9}])
def test_a_fund_is_looked_through_as_portfolio_risk_does(held):
    returns = _prices().pct_change().iloc[1:]
    noise = np.random.default_rng(2).normal(0, 2e-4, len(returns))
    returns["FUND"] = returns.mean(axis=1) + noise
    history = risk_history(returns, {MAY: held}, "FUND", sectors=SECTORS)
    _assert_agrees(history, lrpd.fit_risk_model(returns, sectors=SECTORS, as_of=MAY), held, "FUND")
    table, growth = history.brinson(), (1 + history.returns).prod()
    assert table.loc["Energy", "benchmark"] == pytest.approx(1 / 3, abs=0.03)
    assert table["total"].sum() == pytest.approx(growth["portfolio"] - growth["benchmark"])
    assert history.change().sum() == pytest.approx(history.table.iloc[:, 0].diff().iloc[-1])


def test_currencies_and_market_values_are_those_of_the_day():
    rates = pd.DataFrame({"EUR": _prices(storm=4)["S23"] / 50})
    known = {"currencies": EQUAL.map(lambda _: "USD"), "fx": rates, "base": "USD"}
    known["currencies"]["S00"] = "EUR"
    values = _prices().assign(S00=_prices()["S00"] * rates["EUR"])
    held = {"S00": 0.6, "S01": 0.4}
    history = risk_history(_prices(), {MAY: held}, market_values=values.iloc[-1], **known)
    model = lrpd.fit_risk_model(_prices(), as_of=MAY, market_values=values.loc[MAY], **known)
    _assert_agrees(history, model, held, None)
    gains = (values.iloc[-1] / values.loc[MAY] - 1) * pd.Series(held)
    assert history.attribution()["contribution"].sum() == pytest.approx(gains.sum())


def _check(returns, confidence):
    index = pd.bdate_range("2020-01-01", periods=len(returns))
    return Check(pd.DataFrame({"return": returns, "forecast": 1.0}, index), confidence)


def test_kupiec_and_christoffersen_match_jorions_example():
    """20 exceedances in 252 days at 95%, 6 of them after another: LR of 3.91 and 9.53."""
    returns = np.zeros(253)
    starts = 5 + 15 * np.arange(14)
    returns[starts] = returns[starts[:6] + 1] = -3
    assert chdtri(1, _check(returns[1:], 0.95).kupiec_p) == pytest.approx(3.91, abs=0.005)
    assert chdtri(1, _check(returns, 0.95).christoffersen_p) == pytest.approx(9.53, abs=0.005)


@pytest.mark.parametrize(
    ("count", "zone"), [(4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")]
)
def test_basels_zones(count, zone):
    returns = np.r_[np.full(50, -3.0), np.zeros(250 - count), np.full(count, -3.0)]
    assert _check(returns, 0.95).traffic_light == zone


def test_the_band_holds_a_right_model_with_fat_tails():
    draws = np.random.default_rng(0).standard_t(6, (100, 500)) / 1.5**0.5
    assert sum("bias" in _check(it, 0.95).failed for it in draws) <= 9
    assert sum("bias" in _check(1.3 * it, 0.95).failed for it in draws) >= 95


def test_the_check_sets_each_return_against_the_forecast_before_it():
    history = _history()
    periods, table = history.check.periods, history.table
    assert periods.loc["2024-05-01", "forecast"] * 252**0.5 == pytest.approx(table.iloc[1, 0])
    assert history.check.expected_exceedances == pytest.approx(0.05 * (DATES > MARCH).sum())


LONG = BOOK.rename_axis(index="date", columns="ticker").stack().dropna().rename("weight")
FORMS = {
    "by date": {day: row.dropna() for day, row in BOOK.iterrows()},
    "stacked": LONG,
    "long table": LONG.reset_index(),
    "long file": ("book.csv", LONG.to_csv().encode()),
    "wide file": ("book.csv", BOOK.to_csv().encode()),
    "percent, turned": ("book.csv", (100 * BOOK.T).to_csv(sep=";", decimal=",").encode()),
    "statements": [
        (f"book {day:%Y%m%d}.csv", row.dropna().rename("weight").to_csv().encode())
        for day, row in BOOK.iterrows()
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_dated_holdings_is_the_same_book(form):
    book = book_of(_fits(), FORMS[form])
    assert list(_fits().dates[list(book.statements)]) == list(BOOK.index)
    weights = [it.weights for it in book.statements.values()]
    assert_allclose(weights, BOOK.reindex(columns=NAMES).fillna(0))


def test_shares_are_valued_at_their_own_days_prices():
    lines = "".join(f"{day},{name},10\n" for day in (MARCH, MAY) for name in NAMES[:2])
    book = book_of(_fits(), ("book.csv", f"date,ticker,shares\n{lines}".encode()))
    prices = _prices().loc[MARCH, NAMES[:2]]
    assert_allclose(book.statements[book.first].weights[:2], prices / prices.sum())


def test_what_has_no_prices_or_falls_on_a_holiday_is_named():
    prices = _prices().copy()
    prices.loc["2024-05-10":, "S00"] = prices.loc[:"2024-05-01", "S01"] = np.nan
    prices.loc["2024-06-04":"2024-06-05", "S02"] = np.nan
    held = {"S00": 0.3, "S01": 0.2, "S02": 0.4, "GONE": 0.1}
    history = risk_history(prices, {"2024-06-01": held, "2025-01-31": held})
    assert _finding(history, "no prices").assets == ("GONE",)
    assert _finding(history, "delisted").assets == ("S00",)
    assert _finding(history, "not in model").assets == ("S01",)
    assert _finding(history, "holiday").dates == ("2024-06-01",)
    assert _finding(history, "holdings too late").dates == ("2025-01-31",)
    assert history.table.loc[MAY, "coverage"] == pytest.approx(0.4)
    # The move over the gap is earned too.
    gains = (prices.iloc[-1] / prices.loc[MAY] - 1) * pd.Series(held)
    assert history.attribution()["contribution"].sum() == pytest.approx(gains.sum())


def test_the_check_leaves_out_what_the_model_lacked():
    prices = _prices().assign(NEW=_prices(storm=4)["S05"].loc["2024-04-25":])
    both = risk_history(prices, {"S00": 0.5, "NEW": 0.5}, start=APRIL).check
    assert_allclose(both.periods["return"], prices["S00"].pct_change().loc["2024-05":] / 2)


def test_a_stopped_run_keeps_its_fits(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    monkeypatch.setattr("lrpd_core.portfolio.history.fits._FITS_A_CORE", 2)
    fits, seen = Fits(read(_prices()), ReturnOptions(), SECTORS), []

    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        history_of(fits, BOOK, None, None, 0.95, progress=stop)
    history_of(fits, BOOK, None, None, 0.95, progress=lambda *it: seen.append(it))
    assert seen[-1] == (2, 2)


@pytest.mark.parametrize("kind", ["html", "xlsx"])
def test_the_pack_as_of_a_date_is_the_same_bytes_whatever_came_later(kind, tmp_path):
    for storm in (1, 4):
        history = risk_history(_prices(storm), BOOK, as_of=APRIL)
        lrpd.save_report(history, tmp_path / f"{storm}.{kind}")
    assert (tmp_path / f"1.{kind}").read_bytes() == (tmp_path / f"4.{kind}").read_bytes()


def test_nothing_after_the_as_of_date_counts():
    later = pd.concat([BOOK.iloc[:1], 9 * BOOK.iloc[1:]])
    one = risk_history(_prices(), BOOK, as_of=APRIL)
    other = risk_history(_prices(storm=4), later, as_of=APRIL)
    assert one.table.equals(other.table)
    assert one.findings == other.findings
    assert one._timeline.fits is other._timeline.fits  # So a second portfolio needs no fit.


@pytest.mark.parametrize(
    "call",
    [
        lambda: _history().change(MAY, APRIL),
        lambda: _history().change("2023-06", APRIL),
        lambda: _history().change(APRIL, "2025-06"),
        lambda: _history().attribution("soon"),
        lambda: _history(benchmark=None).brinson(),
        lambda: _history(start="2030-01-01"),
        lambda: _history([("a.csv", b"S00 100%"), ("b.csv", b"S01 100%")]),
        lambda: risk_history(_prices().to_numpy(), EQUAL),
        lambda: risk_history(_prices().iloc[:30], EQUAL),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(lrpd.InputError):
        call()


def test_many_portfolios_in_one_call():
    model = lrpd.fit_risk_model(_prices(), sectors=SECTORS)
    books = BOOK.set_axis(["old", "new"])
    table = compare_portfolios(model, books, EQUAL)
    assert table.attrs["beta_against"] == "the benchmark"
    assert table.equals(compare_portfolios(model, books.T, EQUAL))
    for name, weights in books.iterrows():
        risk = lrpd.portfolio_risk(model, weights.dropna(), EQUAL)
        expected = risk.annual_volatility, risk.tracking_error, risk.beta, risk.value_at_risk
        assert_allclose(table.loc[name].iloc[:4], expected)
    with pytest.warns(lrpd.DataWarning) as caught:
        compare_portfolios(model, {"a": {"S00": 0.5, "X": 0.5}, "b": {"S00": 0.5, "Y": 0.5}})
    assert [it.message.finding.assets for it in caught] == [("X", "Y")]
