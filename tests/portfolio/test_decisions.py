"""Scenarios, trades and limits, against dense arithmetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import norm

import lrpd_core as lrpd
from lrpd_core.portfolio.decisions.scenarios import reverse_scenario, scenario
from lrpd_core.portfolio.decisions.typed import entries
from lrpd_core.portfolio.what_if import what_if
from planted import planted_returns

pytestmark = pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")

NAMES = pd.Index(["BRK-B", *(f"S{number}" for number in range(1, 24))])
SECTORS = pd.Series(np.resize(["Energy", "Banks", "Software", "Food"], 24), NAMES)
RETURNS = planted_returns(24).set_axis(NAMES, axis=1)
EQUAL = pd.Series(1 / 24, NAMES)
HELD = pd.Series([0.3, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05], NAMES[:7]).reindex(NAMES, fill_value=0)


@pytest.fixture(scope="module")
def model():
    fitted = lrpd.fit_risk_model(RETURNS, "block", rank=2, clusters=4, sectors=SECTORS)
    return replace(fitted, last_prices=pd.Series(50.0, NAMES))


@pytest.fixture(scope="module")
def dense(model):
    return model.periods_per_year * model.model.to_dense()


def test_the_rest_moves_by_its_conditional_expectation(model, dense):
    shocks = {"brk.b": -0.3, "Market": "-10%", "momentum": 0.02}
    found = scenario(model, HELD, shocks, EQUAL)
    mimicking, sizes = model.named.portfolios, np.array([-0.3, -0.1, 0.02])
    shocked = np.vstack([NAMES == "BRK-B", mimicking.loc[["Market", "Momentum"]]])
    pushes = np.linalg.solve(shocked @ dense @ shocked.T, sizes)
    assert_allclose(found.asset_returns, moves := dense @ shocked.T @ pushes)
    assert found.distance == pytest.approx(np.sqrt(12 * sizes @ pushes))
    assert found.by_factor.loc["Market", "return"] == pytest.approx(-0.1)
    for table in (found.by_stock, found.by_factor):
        assert table["effect"].sum() == pytest.approx(found.portfolio_return)
        assert table["active_effect"].sum() == pytest.approx(found.active_return)
    assert (found.portfolio_return, found.active_return) == pytest.approx(
        (HELD @ moves, (HELD - EQUAL) @ moves)
    )


@pytest.mark.parametrize("benchmark", [None, EQUAL])
def test_the_reverse_question_finds_the_likeliest_loss(model, dense, benchmark):
    weights, root = HELD - (0 if benchmark is None else benchmark), np.linalg.cholesky(dense / 12)
    loses = {"type": "eq", "fun": lambda z: 100 * (weights @ root @ z + 0.05)}
    nearest = minimize(lambda z: z @ z, np.zeros(24), constraints=loses, tol=1e-12).x
    found = reverse_scenario(model, HELD, 0.05, benchmark)
    assert_allclose(found.asset_returns, root @ nearest, atol=1e-6)
    assert found.probability == pytest.approx(2 * norm.sf(np.linalg.norm(nearest)), rel=1e-4)


def test_an_outside_series_moves_assets_by_their_betas_and_leaves_the_other_shocks_whole(model):
    oil = (RETURNS["S4"] + np.random.default_rng(1).normal(0, 0.01, len(RETURNS))).to_frame("Oil")
    alone = scenario(model, HELD, {"oil": 0.2}, factors=oil)
    recent = RETURNS.index > RETURNS.index[-1] - pd.Timedelta(days=365)
    betas = np.polyfit(oil["Oil"][recent], RETURNS[recent], 1)[0]
    assert_allclose(alone.asset_returns, 0.2 * betas)
    assert alone.distance == pytest.approx(0.2 / (oil["Oil"][recent].std() * 21**0.5), rel=0.03)
    both = scenario(model, HELD, {"Oil": 0.2, "S4": -0.1, "Market": 0}, factors=oil)
    assert both.asset_returns["S4"] == pytest.approx(-0.1)
    assert both.by_factor.loc["Market", "return"] == pytest.approx(0, abs=1e-12)
    assert both.distance > alone.distance


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        ({}, "needs shocks"),
        ({"Oil": 0.1}, "no Oil.*Market"),
        ({"S1": -3}, "-0.03"),
        ({"Market": 10}, "10%"),
        ({"S1": "a lot"}, "number"),
        ({"Active": -0.1}, "benchmark"),
        ({"BRK-B": 0.1, "BRK.B": 0.2}, "follows from"),
        (dict.fromkeys(SECTORS, 0.1), "follows from"),
    ],
)
def test_a_bad_scenario_is_explained(model, shocks, message):
    with pytest.raises(lrpd.InputError, match=message):
        scenario(model, HELD, shocks)


def test_trades_in_weights_money_and_shares_are_the_same(model, dense):
    after = HELD.add(pd.Series({"BRK-B": -0.05, "S9": 0.02}), fill_value=0)[NAMES]
    statement = "ticker,value\n" + "".join(f"{k},{1e5 * it}\n" for k, it in HELD[:7].items())
    for trades in (
        {"brk.b": -0.05, "S9": "2%"},
        {"BRK-B": "-100sh", "S9": "+40 shares"},
        {"BRK-B": "-$5,000", "S9": "€2000.00"},
    ):
        found = what_if(model, ("held.csv", statement.encode()), trades)
        assert_allclose(found.after.holdings.weights, after, atol=1e-12)
    risks = found.before.annual_volatility, found.after.annual_volatility
    assert risks == pytest.approx([np.sqrt(it @ dense @ it) for it in (HELD, after)])
    kinds = {it.kind for it in what_if(model, HELD, {"S1": -0.25, "S2": 0.4}).findings}
    assert {"oversold", "borrows"} <= kinds
    assert entries("A=$5,000, B=-2%,7203.T=100,005930.KS=1") == [
        "A=$5,000",
        "B=-2%",
        "7203.T=100",
        "005930.KS=1",
    ]


@pytest.mark.parametrize(
    ("trades", "message"),
    [({"S1": 40}, "must be like"), ({"S1": "$500"}, "account_value"), ({"NOPE": 0.1}, "lacks NOPE"),
     ({"S1": "1,5%"}, "must be like")],
)  # fmt: skip
def test_a_bad_trade_is_explained(model, trades, message):
    with pytest.raises(lrpd.InputError, match=message):
        what_if(model, HELD, trades)


def test_shares_are_not_valued_in_pence_or_in_mixed_currencies(model):
    pence = replace(model, currencies=pd.Series("GBp", NAMES))
    with pytest.raises(lrpd.InputError, match="share_prices"):
        what_if(pence, HELD, {"S1": "10 sh"}, account_value=1000)
    found = what_if(pence, HELD, {"S1": "10 sh"}, account_value=1000, share_prices={"S1": 0.5})
    assert found.trades["S1"] == pytest.approx(0.005)


@pytest.mark.parametrize("benchmark", [None, EQUAL])
def test_the_hedge_and_the_best_trades_leave_the_least_risk(model, dense, benchmark):
    active, matrix = (HELD - (0 if benchmark is None else benchmark)).to_numpy(), dense.to_numpy()

    def risk(sizes, places):
        weights = active + np.eye(24)[places].T @ np.atleast_1d(sizes)
        return np.sqrt(weights @ matrix @ weights)

    hedged = what_if(model, HELD, None, benchmark, hedge_with=["S1", "S20"])
    assert_allclose(hedged.hedge, minimize(risk, [0, 0], [1, 20], tol=1e-10).x, atol=1e-5)
    singles = (minimize_scalar(risk, None, (-HELD.iloc[it], 2), ([it],)) for it in range(24))
    least = pd.Series([it.fun for it in singles], NAMES).nsmallest(5)
    best = what_if(model, HELD, None, benchmark).best_trades
    assert best.iloc[:, 2].to_dict() == pytest.approx(least.to_dict(), abs=1e-5)


LIMITS = b"""
volatility = "50%"
tracking_error = 0.01
value_at_risk = "20%"
confidence = 0.99
beta = { max = 3 }
gross = "105%"
names = 8
[stock]
"*" = "15%"
BRK.B = ["1%", "35%"]
TSLA = 0
[active_sector]
energy = 0.2
[factor]
Market = [0.5, 1.5]
"""


def test_the_report_measures_each_limit_as_its_own_figures_do(model):
    held = {**HELD[:7], "GONE": 0.16}
    risk = lrpd.portfolio_risk(model, held, EQUAL, 0.99, limits=("limits.toml", LIMITS))
    assert risk.limits["value"].to_dict() == pytest.approx({
        "Volatility": risk.annual_volatility, "Tracking error": risk.tracking_error,
        "Value at risk": risk.simulated_value_at_risk, "Beta": risk.beta, "Gross": 1.16, "Names": 8,
        "Stock: BRK-B": 0.3, "Stock: S1": 0.2, "Stock: S2": 0.2, "Stock: GONE": 0.16,
        "Stock: TSLA": 0, "Active sector: Energy": 0.4 - 0.25,
        "Factor: Market": risk.factor_risk.exposure["Market"],
    })  # fmt: skip
    found = {it.kind: it for it in risk.findings}
    assert found["limit breached"].figures == pytest.approx({
        "Tracking error": 0.01 - risk.tracking_error, "Gross": -0.11,
        "Stock: S1": -0.05, "Stock: S2": -0.05, "Stock: GONE": -0.01,
    })  # fmt: skip
    assert found["unknown limit"].assets == ("TSLA",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no limits"),
        ("version = 2\nbeta = 1", "version 2"),
        ("volatilty = 0.1", "no limit called volatilty"),
        ("volatility = 15", "0.15"),
        ("volatility = 15%", "quotes"),
        ("volatility = -0.1", "largest size"),
        ("beta = [1.1, 0.9]", "lower first"),
        ("beta = {low = 1}", "min"),
        ("tracking_error = 0.1", "benchmark"),
        ("[stock]\nS1 = 0.1\nvolatility = 0.1", "above the first"),
        ("[stock]\nBRK-B = 0.1\nBRK.B = 0.2", "twice"),
        ("[sector]\nEnergi = 0.1", "no sector Energi"),
    ],
)
def test_a_bad_file_of_limits_is_explained(model, text, message):
    with pytest.raises(lrpd.InputError, match=message):
        lrpd.portfolio_risk(model, HELD, limits=("limits.toml", text.encode()))


def test_a_fund_is_looked_through_in_tilts_limits_and_scenarios():
    index = pd.Series(np.arange(24, 0, -1) / 300, NAMES)
    noise = np.random.default_rng(0).normal(0, 1e-4, len(RETURNS))
    model = lrpd.fit_risk_model(RETURNS.assign(FUND=RETURNS @ index + noise), sectors=SECTORS)
    best = lrpd.optimise(model, "FUND", sector_tilts={"Food": 0.02})
    food = SECTORS.index[SECTORS == "Food"]
    assert best.weights[food].sum() == pytest.approx(index[food].sum() + 0.02, abs=0.005)
    again = lrpd.portfolio_risk(model, best.weights, {"FUND": 1})
    assert best.tracking_error == pytest.approx(again.tracking_error)
    assert best.tracking_error < 0.01
    assert best.weights["FUND"] == 0
    book = {"FUND": 0.9, "BRK-B": 0.1}
    rooms = lrpd.portfolio_risk(model, book, limits={"stock": 0.15}).limits["value"]
    assert rooms.to_dict() == pytest.approx({"Stock: BRK-B": 0.1 + 0.9 * 0.08}, abs=0.005)
    shocked = scenario(model, book, {"FUND": -0.1, "S1": -0.3})
    moves, effects = shocked.asset_returns, shocked.by_stock["effect"]
    assert effects["S1"] == pytest.approx(-0.3 * 0.9 * index["S1"], abs=0.002)
    assert effects.sum() == pytest.approx(shocked.portfolio_return)
    assert (moves["FUND"], index @ moves[NAMES]) == pytest.approx((-0.1, -0.1), abs=0.003)


def test_a_range_is_one_row_at_its_nearer_end(model):
    table = lrpd.portfolio_risk(model, EQUAL, limits={"beta": [0.9, 2]}).limits
    assert table["headroom"].tolist() == pytest.approx([0.1])


def test_scenarios_and_trades_take_a_funds_holdings(model):
    funds, shocks = {"look_through": {"FUND": HELD}}, {"S1": -0.2}
    found = scenario(model, {"FUND": 1}, shocks, **funds).portfolio_return
    assert found == pytest.approx(scenario(model, HELD, shocks).portfolio_return)
    before = what_if(model, {"FUND": 1}, **funds).before
    assert before.annual_volatility == pytest.approx(what_if(model, HELD).before.annual_volatility)
