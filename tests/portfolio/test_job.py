"""The whole job through the public names: fit, read, assess, save and reopen."""

import io
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from lrpd_core.model import risk_model as risk_model_module
from lrpd_core.portfolio import assess, named_series
from lrpd_core.report import RISK_SECTIONS, Section, workbook_bytes
from planted import planted_prices, planted_returns

pytestmark = pytest.mark.filterwarnings("error::lrpd_core.errors.DataWarning")

RETURNS = planted_returns(12, 520)
SECTORS = dict(zip(RETURNS, ["Oil", "Banks", "Food"] * 4, strict=True))
WEIGHTS = pd.Series({"S001": 0.5, "S004": 0.7, "S006": -0.2})
BENCHMARK = pd.Series({"S001": 0.5, "S002": 0.5})
OWN = RETURNS[WEIGHTS.index] @ WEIGHTS


@pytest.fixture(scope="module")
def risk_model():
    return lrpd.fit_risk_model(RETURNS, sectors=SECTORS)


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), " ".join(str(it.message) for it in caught)


def full(weights):
    return weights.reindex(RETURNS.columns, fill_value=0)


def test_beta_sectors_and_marginal_risk_agree_with_the_dense_matrix(risk_model):
    dense, held = 252 * risk_model.model.to_dense(), full(WEIGHTS)
    for benchmark, market in ((BENCHMARK, full(BENCHMARK)), (None, 0 * held + 1 / 12)):
        risk = lrpd.portfolio_risk(risk_model, WEIGHTS, benchmark)
        assert risk.beta == pytest.approx(held @ dense @ market / (market @ dense @ market))
    slopes = dense @ held / np.sqrt(held @ dense @ held)
    assert risk.marginal_risk.to_dict() == pytest.approx(slopes[WEIGHTS.index].to_dict())
    by_sector = (held * slopes).groupby(SECTORS).sum()
    assert risk.contributions["sector"].to_dict() == pytest.approx(by_sector.drop("Food").to_dict())
    assert risk.historical_volatility == pytest.approx(OWN.std() * 252**0.5)
    assert not risk.beta_caveat
    assert risk.simulated_value_at_risk < risk.expected_shortfall


def test_the_normal_value_at_risk_stays_that_of_one_period(risk_model):
    day, month = (lrpd.portfolio_risk(risk_model, WEIGHTS, horizon=it) for it in (1, 21))
    assert month.value_at_risk == day.value_at_risk
    assert month.simulated_value_at_risk / day.simulated_value_at_risk == pytest.approx(4.5, 0.1)


def test_any_form_of_the_same_input_gives_the_same_risk(risk_model, tmp_path):
    right = lrpd.portfolio_risk(risk_model, WEIGHTS).annual_volatility
    for weights in (WEIGHTS.to_dict(), full(WEIGHTS).to_numpy(), {**WEIGHTS, "Cash": 0.3}):
        assert lrpd.portfolio_risk(risk_model, weights).annual_volatility == pytest.approx(right)
    RETURNS.to_csv(tmp_path / "returns.csv")
    table = polars.DataFrame({"date": list(RETURNS.index.date), **RETURNS.to_dict("list")})
    for returns in (tmp_path / "returns.csv", table, RETURNS[::-1]):
        risk = lrpd.portfolio_risk(lrpd.fit_risk_model(returns), WEIGHTS)
        assert risk.annual_volatility == pytest.approx(right)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (100 * RETURNS, "in percent"),
        (RETURNS.reset_index(drop=True), "no dates"),
    ],
)
def test_a_table_that_is_not_dated_returns_is_right_and_says_so(risk_model, given, words):
    fitted, messages = said(lambda: lrpd.fit_risk_model(given))
    assert words in messages
    assert_allclose(fitted.model.diagonal(), risk_model.model.diagonal(), rtol=0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model: lrpd.portfolio_risk(model.model, WEIGHTS), "no RiskModel"),
        (lambda model: lrpd.portfolio_risk(model, [0.5, 0.5]), "12 assets"),
        (lambda model: lrpd.portfolio_risk(model, {"S001": np.nan}), "NaN or infinity for S001"),
        (lambda model: lrpd.portfolio_risk(model, "book.csv"), "real numbers"),
        (lambda model: lrpd.portfolio_risk(model, WEIGHTS, confidence=95), "confidence"),
        (lambda model: lrpd.portfolio_risk(model, WEIGHTS, horizon=0), "horizon"),
        (lambda model: lrpd.portfolio_risk(model, WEIGHTS, replay="2008"), "doesn't cover 2008"),
        (lambda model: lrpd.portfolio_risk(model, WEIGHTS, replay="last May"), "Can't replay"),
        (lambda model: lrpd.portfolio_risk(model, WEIGHTS, factors=RETURNS[:10]), "share 9"),
        (lambda model: lrpd.fit_risk_model(RETURNS, method="best"), "one of alt"),
        (lambda model: lrpd.fit_risk_model(RETURNS, ranks=3), "ranks is not an option"),
        (lambda model: lrpd.read_holdings(WEIGHTS, model), "path of a file"),
    ],
)
def test_bad_calls_are_explained(risk_model, call, words):
    with pytest.raises(lrpd.InputError, match=words):
        call(risk_model)


def test_percents_passed_as_weights_are_pointed_out(risk_model):
    assert "add up to 10,000%" in said(lambda: lrpd.portfolio_risk(risk_model, 100 * WEIGHTS))[1]


def test_a_report_repeats_only_the_findings_that_touch_it():
    prices = planted_prices(n=12, days=520)
    prices.iloc[200, [1, 9]] *= 100
    fitted, _ = said(lambda: lrpd.fit_risk_model(prices, holds="prices"))
    risk, messages = said(lambda: lrpd.portfolio_risk(fitted, WEIGHTS))
    assert (risk.findings[0].kind, risk.findings[0].assets) == ("suspect jump", ("S001",))
    assert "S009" not in messages
    clean, _ = said(lambda: lrpd.portfolio_risk(fitted, {"S004": 1}))
    assert "suspect jump" not in [it.kind for it in clean.findings]


def test_findings_are_weighed_by_their_window_and_their_effect():
    prices = planted_prices(n=6, days=1300)
    prices.iloc[:300, 0] = prices.iloc[:1000, 1] = np.nan  # Listed long ago, and lately.
    prices.iloc[100:, 2] /= 10  # An old split still spoils the tails.
    prices.iloc[-200:, 3] = np.nan
    fitted, _ = said(lambda: lrpd.fit_risk_model(prices, holds="prices"))

    def found(weights):
        risk = assess(fitted, weights)
        return [(it.kind, *it.assets) for it in risk.findings if it.assets or not risk.warnings]

    assert found({"S000": 0.5, "S001": 0.005, "S004": 0.495}) == [
        ("other findings",),
        ("factors left out",),
    ]
    assert found({"S000": 0.05, "S001": 0.3, "S002": 0.25, "S003": 0.4}) == [
        ("suspect jump", "S002"),
        ("early end", "S003"),
        ("late start", "S001"),
    ]


def test_one_asset_from_each_of_two_pairs_is_no_pair():
    fitted, _ = said(lambda: lrpd.fit_risk_model(RETURNS.assign(A=RETURNS.S001, B=RETURNS.S004)))
    assert assess(fitted, {"A": 0.5, "B": 0.5}).warnings == ()
    assert assess(fitted, {"A": 0.5, "S001": 0.3, "B": 0.2}).findings[0].assets == ("A", "S001")


def test_an_in_sample_report_says_so_beside_the_forecast(risk_model):
    risk = lrpd.portfolio_risk(lrpd.fit_risk_model(RETURNS, "alt"), WEIGHTS, BENCHMARK)
    forecast = lrpd.portfolio_risk(lrpd.fit_risk_model(RETURNS), WEIGHTS, BENCHMARK)
    assert risk.forecast_volatility == pytest.approx(forecast.annual_volatility)
    assert risk.forecast_tracking_error == pytest.approx(forecast.tracking_error)
    assert forecast.forecast_volatility is None
    caveat = next(RISK_SECTIONS["summary"].parts(risk)).values["Annual volatility"].caveat
    assert caveat == f"in sample, forecast {forecast.annual_volatility:.2%}"


def test_markets_that_close_hours_apart_get_a_warning_with_the_long_run_figure():
    random = np.random.default_rng(0)
    morning, afternoon = random.normal(0, 0.008, (2, 1001, 1))
    noise = random.normal(0, 0.005, (1000, 2))
    moves = np.hstack([morning[1:] + afternoon[1:], morning[1:] + afternoon[:-1]]) + noise
    returns = pd.DataFrame(moves, pd.bdate_range("2020-01-01", periods=1000), ["NY", "LON"])
    fitted, _ = said(lambda: lrpd.fit_risk_model(returns))
    risk, messages = said(lambda: lrpd.portfolio_risk(fitted, {"LON": 1}, {"NY": 1}))
    assert "hours apart" in messages
    likely = float(messages.split("tracking error is likely nearer ")[1].split("%")[0]) / 100
    assert likely == pytest.approx(0.005 * (2 * 252) ** 0.5, rel=0.25)
    assert risk.historical_tracking_error == pytest.approx(np.diff(moves).std() * 252**0.5, 0.01)


def test_replays_are_the_worst_stretches_and_the_chosen_ones(risk_model):
    chosen = ["2022-03", ("2022-06-01", "2022-06-10")]
    table = lrpd.portfolio_risk(risk_model, WEIGHTS, BENCHMARK, replay=chosen).replays
    growth = [(1 + OWN["2022-03":"2022-03"]).prod(), (1 + OWN["2022-06-01":"2022-06-10"]).prod()]
    assert_allclose(1 + table.loc["Your dates", "return"], growth)
    assert_allclose(table.loc["Worst days", "return"], OWN.nsmallest(3))
    months = (1 + OWN).rolling(21).apply(np.prod) - 1
    worst = table.loc["Worst months"].iloc[0]
    assert (worst["return"], worst["last"]) == (
        pytest.approx(months.min()),
        f"{months.idxmin():%F}",
    )
    index = (RETURNS[BENCHMARK.index] @ BENCHMARK)[worst["first"] : worst["last"]]
    assert worst["benchmark_return"] == pytest.approx((1 + index).prod() - 1)
    ordered = table.loc["Worst months"].sort_values("first")
    assert (ordered["first"].to_numpy()[1:] > ordered["last"].to_numpy()[:-1]).all()


def test_if_lenient_a_slip_costs_only_its_own_part(risk_model):
    risk = assess(
        risk_model, WEIGHTS, factors=[named_series(RETURNS[:9])], replay=["May"], lenient=True
    )
    assert [it.kind for it in risk.findings] == [
        "factors failed",
        "replay failed",
        "factors left out",
    ]
    assert risk.replays.equals(assess(risk_model, WEIGHTS).replays)


def test_the_models_workbook_has_a_sheet_for_each_file_of_the_export(risk_model):
    for history in (True, False):
        book = openpyxl.load_workbook(
            io.BytesIO(workbook_bytes(risk_model, history)), read_only=True
        )
        assert set(book.sheetnames) == {Path(it).stem for it in risk_model.files(history)}


def test_a_holding_without_returns_yet_is_estimated_and_marked():
    returns = RETURNS.copy()
    returns.loc[:"2022-06", "S001"] = np.nan
    fitted, _ = said(lambda: lrpd.fit_risk_model(returns))
    risk, _ = said(
        lambda: lrpd.portfolio_risk(fitted, {"S001": 0.5, "S004": 0.5}, replay="2022-03")
    )
    assert risk.replays.loc["Your dates", "estimated"] == 0.5
    seen = returns[["S001", "S004"]].dropna().mean(axis=1)
    assert risk.historical_volatility == pytest.approx(seen.std() * 252**0.5)


@pytest.mark.parametrize("name", ["model", "model.zip"])
def test_a_reopened_export_gives_the_same_report(tmp_path, name):
    prices = planted_prices(n=6, days=200).set_axis(["=A1", "NA", "0700", "a,b", "E", "F"], axis=1)
    prices.iloc[:30, 1] = np.nan
    fitted, _ = said(lambda: lrpd.fit_risk_model(prices, holds="prices"))
    fitted.save(tmp_path / name)
    reopened = lrpd.RiskModel.load(tmp_path / name)
    assert reopened.last_prices.to_dict() == prices.iloc[-1].to_dict()
    (one, messages), (other, again) = (
        said(lambda it=it: lrpd.portfolio_risk(it, {"=A1": 0.5, "NA": 0.3, "GONE": 0.2}))
        for it in (fitted, reopened)
    )
    assert other.expected_shortfall == pytest.approx(one.expected_shortfall, rel=1e-9)
    assert other.replays.round(12).equals(one.replays.round(12))
    assert again == messages != ""


def test_without_the_history_the_rest_is_given_and_the_gap_explained(risk_model, tmp_path):
    risk_model.save(tmp_path / "model")
    risk_model.save(tmp_path / "model", history=False, overwrite=True)
    assert not (tmp_path / "model" / "returns.csv").exists()
    reopened = lrpd.RiskModel.load(tmp_path / "model")
    risk, messages = said(lambda: lrpd.portfolio_risk(reopened, WEIGHTS, factors=RETURNS[["S001"]]))
    assert risk.beta == pytest.approx(lrpd.portfolio_risk(risk_model, WEIGHTS).beta)
    assert (risk.expected_shortfall, risk.replays, risk.named_exposures.betas) == (None,) * 3
    assert "exported without it" in messages


def test_a_huge_history_is_left_out_unless_asked_for(risk_model, tmp_path, monkeypatch):
    monkeypatch.setattr(risk_model_module, "MOST_RETURNS_BY_DEFAULT", 100)
    assert "leaves out the 6,240 returns" in said(lambda: risk_model.save(tmp_path / "one"))[1]
    risk_model.save(tmp_path / "other", history=True)
    assert [(tmp_path / it / "returns.csv").exists() for it in ("one", "other")] == [False, True]


@pytest.mark.parametrize("damage", [lambda it: it[:-20], lambda it: it.replace(b"S003", b"S999")])
def test_a_damaged_history_is_refused(risk_model, tmp_path, damage):
    risk_model.save(tmp_path / "model")
    file = tmp_path / "model" / "returns.csv"
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(lrpd.InputError, match=r"returns\.csv"):
        lrpd.RiskModel.load(tmp_path / "model")


def test_the_command_and_the_library_give_the_same_numbers(command):
    planted_prices(n=12, days=520).to_csv("prices.csv")
    Path("book.csv").write_text("Symbol,Value\nS001,$600\nS004,$300\nCash,$100\n")
    code, out, err = command("risk", "prices.csv", "book.csv", "--horizon", "5", "--json")
    fitted = lrpd.fit_risk_model("prices.csv")
    weights = lrpd.read_holdings("book.csv", fitted)
    risk, printed = lrpd.portfolio_risk(fitted, weights, horizon=5), json.loads(out)
    assert (code, "Warning" in err, weights.attrs["cash"]) == (0, False, 0.1)
    for key in ("annual_volatility", "beta", "simulated_value_at_risk", "expected_shortfall"):
        assert printed[key] == getattr(risk, key)
    assert (
        printed["weights_basis"] == risk.holdings.basis == "the net value, 1,000.00, cash included"
    )
    rescaled, _ = said(lambda: lrpd.portfolio_risk(fitted, weights / 2))
    assert "as given" in rescaled.holdings.basis


def test_the_librarys_report_shows_the_holdings_as_read_and_any_new_section(
    risk_model, tmp_path, monkeypatch
):
    (tmp_path / "book.csv").write_text("Symbol,Value\nS001,$600\nS004,$300\nCash,$100\n")
    risk = lrpd.portfolio_risk(risk_model, lrpd.read_holdings(tmp_path / "book.csv", risk_model))
    monkeypatch.setitem(RISK_SECTIONS, "new", Section("Beta alone", lambda it: [f"{it.beta:.9f}"]))
    for name in ("report.html", "report.xlsx"):
        lrpd.save_report(risk, tmp_path / name)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ("Holdings as read" in page, f"{risk.beta:.9f}" in page) == (True, True)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert {"Holdings as read", "Beta alone", "Risk by cluster"} <= set(book.sheetnames)


def test_users_text_stays_text_in_both_reports(tmp_path):
    names = ["=1+1", "{=2+2}", "<img src=x>", "</script><b>"]
    fitted = lrpd.fit_risk_model(planted_returns(4, 200).set_axis(names, axis=1), method="alt")
    risk, _ = said(lambda: lrpd.portfolio_risk(fitted, dict.fromkeys([*names, "<u>gone"], 0.2)))
    for name in ("report.html", "report.xlsx"):
        lrpd.save_report(risk, tmp_path / name)
    body = (tmp_path / "report.html").read_text(encoding="utf-8").split("<body>")[1]
    assert "&lt;img src=x&gt;" in body
    assert not [tag for tag in ("<img", "<u>", "</script><b>") if tag in body]
    assert "in-sample fit" in body
    assert "lacks 20% of the holdings" in body
    content = (tmp_path / "report.xlsx").read_bytes()
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert not [name for name in parts.namelist() if b"</f>" in parts.read(name)]
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert {row[0] for row in book["Risk by stock"].values} >= set(names)
    summary = {row[0]: row[1] for row in book["Portfolio risk"].values}
    assert summary["Annual volatility"] == pytest.approx(risk.annual_volatility)
    with pytest.raises(lrpd.InputError, match="exists already"):
        lrpd.save_report(risk, tmp_path / "report.html")


def test_a_fund_against_the_basket_that_replicates_it_gets_a_warning():
    noise = np.random.default_rng(0).normal(0, 1e-4, len(RETURNS))
    fitted, _ = said(lambda: lrpd.fit_risk_model(RETURNS.assign(FUND=RETURNS.mean(axis=1) + noise)))
    basket = dict.fromkeys(RETURNS, 1 / 12)
    risk, messages = said(lambda: lrpd.portfolio_risk(fitted, {"FUND": 1}, basket))
    assert risk.historical_tracking_error == pytest.approx(noise.std() * 252**0.5, rel=0.01)
    assert f"the history shows {risk.historical_tracking_error:.2%}" in messages
