"""Named factors, funds and currencies, from the library's and the command's side."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import lrpd_core as lrpd
from lrpd_core.errors import InputError
from named_market import market

pytestmark = pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")
MARKET = market()
PRICES = 50 * (1 + MARKET.returns).cumprod()
BOOK = {"S00": 0.3, "S01": 0.3, "S02": 0.2, "S04": 0.2}
_MOVES = np.random.default_rng(9).normal(0, 0.006, (len(PRICES), 2))
RATES = pd.DataFrame(np.exp(_MOVES.cumsum(axis=0)) * [1.1, 1.3], PRICES.index, ["EUR", "GBP"])
QUOTED = pd.Series(np.resize(["EUR", "GBp", "USD", "USD"], 24), PRICES.columns[:24])
FOREIGN = {"currencies": QUOTED, "fx": RATES, "base": "USD"}


@cache
def model():
    return lrpd.fit_risk_model(PRICES, sectors=MARKET.sectors)


def small(prices=PRICES, **options):
    return lrpd.fit_risk_model(prices.iloc[:, :24], "low-rank", rank=6, **options)


def kinds(result):
    return {it.kind for it in result.findings}


def test_the_parts_add_up_and_a_sector_book_is_long_its_sector():
    risk = lrpd.portfolio_risk(model(), {"S01": 0.5, "S04": 0.5}, "index")
    total, active = risk.factor_risk, risk.active_factor_risk
    assert list(total.index[[0, -2, -1]]) == ["Market", "Statistical", "Specific"]
    assert_allclose(total["contribution"].sum(), risk.annual_volatility)
    assert_allclose(active["contribution"].sum(), risk.tracking_error)
    assert_allclose(risk.total.statistical.sum(), total["contribution"]["Statistical"])
    in_index = MARKET.index[MARKET.sectors == "Technology"].sum()
    assert_allclose(active["exposure"][["Market", "Technology"]], [0, 1 - in_index], atol=0.01)
    assert risk.beta_against == "INDEX"


@pytest.mark.parametrize("given", [None, {"index": MARKET.index}])
def test_a_fund_against_its_basket_leaves_its_residual(given):
    risk = lrpd.portfolio_risk(model(), MARKET.index, "INDEX", look_through=given)
    # Estimated weights add their own error.
    assert 0.85 < risk.tracking_error / (3e-4 * 252**0.5) < (1.2 if given else 1.35)
    assert risk.active_weights.abs().max() < (1e-12 if given else 0.005)
    assert ("implied holdings" in kinds(risk)) == (given is None)


def test_funds_are_found_without_sectors_and_no_stock_is_taken_for_one():
    risk = lrpd.portfolio_risk(lrpd.fit_risk_model(PRICES), np.full(65, 1 / 65))
    assert list(risk.through.funds) == ["INDEX", "COPY", "TECH"]


def test_a_stock_held_three_ways_is_one_exposure_and_dense_arithmetic_agrees():
    given = {"INDEX": MARKET.index, "TECH": MARKET.tech}
    held = {"S01": 0.2, "INDEX": 0.5, "TECH": 0.3}
    risk = lrpd.portfolio_risk(model(), held, look_through=given)
    stocks = 0.5 * MARKET.index + 0.3 * MARKET.tech + 0.2 * (MARKET.index.index == "S01")
    assert_allclose(risk.total.tables["stock"]["weight"][stocks.index], stocks)
    dense = model().model.to_dense().iloc[:60, :60] * 252
    assert_allclose(risk.annual_volatility, (stocks @ dense @ stocks) ** 0.5, rtol=1e-3)
    assert_allclose(risk.marginal_risk[list(held)] @ list(held.values()), risk.annual_volatility)


def test_whole_funds_keep_the_models_own_forecast_and_bonds_stay_bonds():
    held = {"COPY": 0.6, "BOND": 0.2, "GOLD": 0.2}
    risk = lrpd.portfolio_risk(model(), held, "INDEX")
    active = pd.Series(held | {"INDEX": -1}).reindex(PRICES.columns, fill_value=0)
    assert_allclose(risk.tracking_error**2, active @ (model().model @ active) * 252)
    assert list(risk.through.funds) == ["COPY", "INDEX"]
    assert risk.factor_risk["exposure"]["Market"] == pytest.approx(0.6, abs=0.05)


def test_a_fund_without_prices_is_its_holdings_also_inside_another():
    given = {"MINE": {"S01": 0.5, "TECH": 0.5}, "TECH": MARKET.tech}
    risk = lrpd.portfolio_risk(model(), {"MINE": 1.0}, "TECH", look_through=given)
    assert_allclose(risk.active_weights[["S01", "S04", "TECH"]], [0.475, -0.025, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("holdings", "code"),
    [(MARKET.index[:10], "partial holdings"), (MARKET.tech, "holdings differ")],
)
def test_doubtful_holdings_are_told_and_lose_no_risk(holdings, code):
    risk = lrpd.portfolio_risk(model(), {"INDEX": 1}, look_through={"INDEX": holdings})
    assert code in kinds(risk)
    plain = lrpd.portfolio_risk(model(), {"INDEX": 1}).annual_volatility
    assert risk.annual_volatility > 0.9 * plain


def test_a_benchmark_that_is_unknown_or_opaque_is_said_to_be():
    with pytest.raises(InputError, match="QQQ"):
        lrpd.portfolio_risk(model(), BOOK, "QQQ")
    few = lrpd.fit_risk_model(PRICES[[*BOOK, "INDEX"]], sectors=MARKET.sectors)
    assert "not looked through" in kinds(lrpd.portfolio_risk(few, BOOK, "INDEX"))


def test_the_users_factor_returns_give_time_series_betas_and_the_same_total():
    series = MARKET.value_returns.to_frame("HML").assign(Index=MARKET.returns["INDEX"])
    risk = lrpd.portfolio_risk(model(), BOOK, "INDEX", factors=series)
    betas = risk.named_exposures.betas
    assert_allclose(risk.factor_risk["exposure"][:2], betas["beta"])
    assert_allclose(risk.active_factor_risk["exposure"][:2], betas["active_beta"], atol=1e-12)
    plain = lrpd.portfolio_risk(model(), BOOK).annual_volatility
    assert_allclose(risk.factor_risk["contribution"].sum(), plain)
    explained = risk.factor_risk["share"][:2].sum()
    assert explained == pytest.approx(risk.named_exposures.r_squared, abs=0.1)


def test_conversion_is_that_of_the_prices_and_currency_gets_its_share():
    rates = RATES.assign(GBp=RATES["GBP"] / 100, USD=1.0)[QUOTED].set_axis(QUOTED.index, axis=1)
    converted = small(**FOREIGN)
    assert_allclose(converted.returns, small(PRICES.iloc[:, :24] * rates).returns, atol=1e-14)
    risk = lrpd.portfolio_risk(converted, BOOK)
    assert_allclose(risk.factor_risk["exposure"][["EUR", "GBP"]], [0.5, 0.3])
    assert_allclose(risk.factor_risk["contribution"].sum(), risk.annual_volatility)
    own = converted.returns[list(BOOK)] @ list(BOOK.values())
    share = 0.5 * own.cov(RATES["EUR"].pct_change()) / own.var()
    assert risk.factor_risk["share"]["EUR"] == pytest.approx(share, rel=0.1)
    hedged = lrpd.portfolio_risk(small(**FOREIGN, hedged=True), BOOK)
    assert hedged.annual_volatility == lrpd.portfolio_risk(small(), BOOK).annual_volatility
    assert not hedged.factor_risk.loc[["EUR", "GBP"], "contribution"].any()


def test_rates_come_as_pairs_or_from_yahoo_and_cross_through_dollars(yahoo):
    expected = small(
        **FOREIGN | {"base": "EUR", "fx": RATES.assign(USD=1).div(RATES["EUR"], axis=0)}
    )
    yahoo.prices |= {f"{code}=X": 1 / RATES[code] for code in RATES}
    for fx in (None, RATES.add_suffix("USD")):
        found = small(**FOREIGN | {"base": "eur", "fx": fx})
        assert_allclose(found.returns, expected.returns, atol=1e-7)


def test_a_missing_rate_names_its_currency_and_dates_but_a_holiday_is_carried():
    with pytest.raises(InputError, match=r"GBP.*2022-01-03 to 2023-07-14"):
        small(**FOREIGN | {"fx": RATES[["EUR"]]})
    with pytest.raises(InputError, match=r"EUR.*2022-06-.. to 2022-06-30"):
        small(**FOREIGN | {"fx": RATES.drop(RATES.loc["2022-06"].index)})
    carried = small(**FOREIGN | {"fx": RATES.drop("2022-04-18")}).findings
    assert {it.dates for it in carried if it.kind == "rate carried"} == {("2022-04-18",)}
    assert "currencies" in kinds(small(currencies=QUOTED))


def test_shares_are_valued_at_the_models_last_rates():
    risk = lrpd.portfolio_risk(small(**FOREIGN), ("a.csv", b"Ticker,Shares\nS00,1\nS01,100\nS02,1"))
    values = PRICES.iloc[-1, :3] * [*RATES.iloc[-1], 1]
    assert_allclose(risk.holdings.weights[:3], values / values.sum())


@pytest.mark.parametrize(
    "wrong",
    [
        {"market_values": {"S00": -1.0}},
        {"market_values": [1, 2]},
        {"characteristics": pd.DataFrame({"a": [1.0]}, ["OTHER"])},
        {"characteristics": ("a.csv", b"ticker,a\nS00,1\nS00,2\n")},
        {"characteristics": ("a.csv", b"ticker,a\nS00,1\nS01,2\nS02,high\n")},
        {"fx": RATES},
        {"fx": {"EUR": 1.1}, "base": "USD"},
        {"market_values": {"S00": 1.0}},
        {
            "base": "USD",
            "currencies": {"S00": "JPY"},
            "fx": 100 * RATES.rename(columns={"EUR": "JPY"}),
        },
    ],
)
def test_bad_descriptions_are_refused(wrong):
    with pytest.raises(InputError):
        small(**wrong)


@pytest.mark.parametrize("history", [True, False])
def test_a_saved_model_gives_the_same_split(history, tmp_path):
    own = pd.DataFrame({"=Value": MARKET.value, "Country": np.resize(["NA", "1"], 60)})
    fitted = small(
        **FOREIGN, sectors=MARKET.sectors, market_values=MARKET.index, characteristics=own
    )
    fitted.save(tmp_path / "model", history=history)
    reopened = lrpd.RiskModel.load(tmp_path / "model")
    before, after = (lrpd.portfolio_risk(it, BOOK) for it in (fitted, reopened))
    assert {"Size", "=Value", "NA", "EUR"} < set(before.factor_risk.index)
    assert_frame_equal(after.factor_risk, before.factor_risk)
    assert (after.beta, after.beta_against) == (pytest.approx(before.beta), "market-value weights")
    assert_allclose(reopened.named_factor_returns, fitted.named_factor_returns, atol=1e-12)
    (tmp_path / "model" / "named_exposures.csv").unlink()
    with pytest.raises(InputError, match="named"):
        lrpd.RiskModel.load(tmp_path / "model")


def test_the_command_takes_every_input(command):
    PRICES.iloc[:, :24].to_csv("stocks.csv", index_label="date")
    PRICES[["INDEX"]].to_csv("fund.csv", index_label="date")
    RATES.to_csv("rates.csv", index_label="date")
    about = {"sector": MARKET.sectors, "currency": QUOTED, "market cap": MARKET.index * 1e9}
    for name, column in {**about, "Value": MARKET.value, "weight": pd.Series(BOOK)}.items():
        column.rename(name).to_csv(f"{name.split()[0]}.csv", index_label="ticker")
    flags = (
        "risk stocks.csv weight.csv --prices fund.csv --benchmark INDEX --look-through "
        "INDEX=weight.csv --sectors sector.csv --characteristics Value.csv --market-values "
        "market.csv --currencies currency.csv --base USD --prices-fx rates.csv --json --out a.xlsx"
    )
    code, out, err = command(*flags.split())
    assert code == 0, err
    result = json.loads(out, parse_constant=pytest.fail)
    rows = pd.DataFrame(result["active_factor_risk"]).set_index("factor")
    assert_allclose(rows["exposure"][["Size", "Value", "EUR", "Energy"]], 0, atol=1e-12)
    assert_allclose(rows["contribution"].sum(), result["tracking_error"])
    assert "Active risk by named factor" in pd.ExcelFile("a.xlsx", "calamine").sheet_names


def test_downloaded_market_values_count_each_share_class_once(command, yahoo):
    quotes = [
        {"symbol": name, "sharesOutstanding": shares, "regularMarketPrice": 10, "marketCap": 40}
        for name, shares in (("GOOGL", 3), ("GOOG", 1))
    ]
    yahoo.quotes = quotes
    code, _, err = command("download", "GOOG", "GOOGL", "KO", "--market-values", "index.csv")
    assert (code, "no-market-values" in err) == (0, True)
    assert lrpd.read_holdings("index.csv").to_dict() == {"GOOG": 0.25, "GOOGL": 0.75}
