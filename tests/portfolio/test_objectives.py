"""Returns, costs, caps on risk, budgets and the rules of trading, against independent answers."""

from dataclasses import replace
from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from lrpd_core.portfolio.positions import positions
from lrpd_core.report import OPTIMISED_SECTIONS, weights_csv
from planted import planted_returns

pytestmark = pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")

NAMES = pd.Index([f"S{number}" for number in range(24)])
SECTORS = pd.Series(np.resize(["Energy", "Banks", "Software", "Food"], 24), NAMES)
RETURNS = planted_returns(24).set_axis(NAMES, axis=1)
RANDOM = np.random.default_rng(0)
VIEWS = pd.Series(RANDOM.normal(0.06, 0.04, 24), NAMES)
INDEX = pd.Series(RANDOM.dirichlet(np.full(24, 2)), NAMES)
HELD = pd.Series(RANDOM.dirichlet(np.full(10, 4)), NAMES[::2][:10]).reindex(NAMES, fill_value=0)
PRICES = pd.Series(RANDOM.uniform(10, 400, 24).round(2), NAMES)


@pytest.fixture(scope="module")
def model():
    fitted = lrpd.fit_risk_model(RETURNS, "block", rank=2, clusters=4, sectors=SECTORS)
    return replace(fitted, last_prices=PRICES)


@pytest.fixture(scope="module")
def dense(model):
    return model.periods_per_year * model.model.to_dense().to_numpy()


def codes(best):
    return {it.kind: it for it in best._found}


@pytest.mark.parametrize(
    "case", ["utility", "active", "volatility", "tracking", "neutral", "130/30", "file"]
)
def test_each_convex_problem_agrees_with_cvxpy_on_the_dense_matrix(model, dense, case):
    w, root = cp.Variable(24), np.linalg.cholesky(dense).T
    index, held, rates = INDEX.to_numpy(), HELD.to_numpy(), np.linspace(0, 0.03, 24)
    risk, active = cp.norm2(root @ w), cp.norm2(root @ (w - index))
    cap = 1.1 * lrpd.optimise(model).annual_volatility
    long, gain = [cp.sum(w) == 1, w >= 0], VIEWS.to_numpy() @ w
    energy, beta = (SECTORS == "Energy").to_numpy(float), dense @ index / (index @ dense @ index)
    momentum = model.named.exposures["Momentum"]
    tilt, utility = np.array(momentum) @ (w - index), gain - 2.5 * cp.sum_squares(root @ w)
    stated = {"beta": [0.98, 1.02], "active_stock": "5%", "sector": {"Energy": {"max": 0.1}}}
    asked, objective, constraints = {
        "utility": (
            {"risk_aversion": 5, "costs": 0.01, "current": HELD},
            utility - 0.01 * cp.norm1(w - held),
            long,
        ),
        "active": (
            {"risk_aversion": 20, "benchmark": INDEX, "exposures": {"momentum": (0.3, 0.4)}},
            gain - 10 * cp.sum_squares(root @ (w - index)),
            [*long, tilt >= 0.3, tilt <= 0.4],
        ),
        "volatility": (
            {"max_volatility": cap, "costs": pd.Series(rates, NAMES)[::-1], "current": HELD},
            gain - rates @ cp.abs(w - held),
            [*long, risk <= cap],
        ),
        "tracking": (
            {"max_tracking_error": 0.02, "benchmark": INDEX},
            gain,
            [*long, active <= 0.02],
        ),
        "neutral": (
            {"risk_aversion": 5, "dollar_neutral": True, "bounds": (-0.1, 0.1), "max_gross": 1},
            utility,
            [cp.sum(w) == 0, cp.abs(w) <= 0.1, cp.norm1(w) <= 1],
        ),
        "130/30": (
            {"risk_aversion": 5, "bounds": None, "max_gross": 1.6},
            utility,
            [cp.sum(w) == 1, cp.norm1(w) <= 1.6],
        ),
        "file": (
            {"benchmark": INDEX, "limits": stated | {"tracking_error": 0.05}},
            gain,
            [*long, cp.abs(beta @ w - 1) <= 0.02, cp.abs(w - index) <= 0.05, energy @ w <= 0.1,
             active <= 0.05],
        ),
    }[case]  # fmt: skip
    optimum = cp.Problem(cp.Maximize(objective), constraints).solve(solver="CLARABEL")
    best = lrpd.optimise(model, expected_returns=VIEWS[::-1], **asked)
    assert_allclose(best.weights, w.value, atol=5e-4)
    w.value = best.weights.to_numpy()
    assert max(np.max(it.violation()) for it in constraints) < 1e-9
    assert (objective.value, best.objective) == pytest.approx((optimum, optimum), abs=1e-7)
    assert best.expected_return == pytest.approx(VIEWS @ best.weights)
    assert best.limits is None or not best.limits["breached"].any()


def test_dear_trades_are_not_made(model):
    best = lrpd.optimise(model, None, HELD, expected_returns=VIEWS, risk_aversion=1, costs=0.5)
    assert (best.turnover, best.cost, best.correction) == (0, 0, 1)


def test_the_frontier_runs_from_least_risk_to_the_best_view_through_the_optimum(model):
    best = lrpd.optimise(model, None, HELD, expected_returns=VIEWS, risk_aversion=5)
    risks, gains = best.frontier.to_numpy().T
    assert (risks[0], gains[-1]) == pytest.approx(
        (lrpd.optimise(model).annual_volatility, VIEWS.max())
    )
    capped = lrpd.optimise(model, expected_returns=VIEWS, max_volatility=risks[7])
    assert capped.expected_return == pytest.approx(gains[7], rel=1e-5)
    [table] = OPTIMISED_SECTIONS["frontier"].parts(best)
    marks = {it.name: (it.x[0], it.y[0]) for it in table.chart().figure.data}
    assert marks["Current"] == pytest.approx((best.current_volatility, VIEWS @ HELD))
    unbounded = lrpd.optimise(model, bounds=None, expected_returns=VIEWS, risk_aversion=5)
    assert unbounded.frontier["volatility"].max() == pytest.approx(2 * unbounded.annual_volatility)


@pytest.mark.parametrize("cap", [1, 0.05])
def test_risk_parity_agrees_with_skfolio(model, dense, cap):
    from skfolio.optimization import RiskBudgeting

    # Returns whose sample covariance is exactly the model's.
    noise = np.random.default_rng(0).normal(size=(60, 24))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0] * 59**0.5
    peer = RiskBudgeting(max_weights=cap).fit(white @ np.linalg.cholesky(dense).T)
    best = lrpd.optimise(model, risk_budgets="equal", bounds=(0, cap))
    assert_allclose(best.weights, peer.weights_, atol=2e-5)
    assert ("budgets missed" in codes(best)) == (cap < 1)


def test_each_asset_carries_its_budget(model, dense):
    weights = lrpd.optimise(model, risk_budgets={"S1": 6, "S2": 3, "S9": 1}, cash=0.1).weights
    parts = weights * (dense @ weights)
    assert (parts / parts.sum())[weights != 0].tolist() == pytest.approx([0.6, 0.3, 0.1])
    assert weights.sum() == pytest.approx(0.9)


def test_few_names_are_the_best_of_all_choices(model, dense):
    def tracked(names):
        block, pull = dense[np.ix_(names, names)], (dense @ INDEX)[names]
        system = np.block([[block, np.ones((3, 1))], [np.ones(3), 0]])
        weights = np.linalg.solve(system, np.append(pull, 1))[:3]
        return np.sqrt(weights @ block @ weights - 2 * weights @ pull + INDEX @ dense @ INDEX)

    least = min(tracked(list(it)) for it in combinations(range(24), 3))
    best = lrpd.optimise(model, INDEX, bounds=None, max_names=3)
    assert np.count_nonzero(best.weights) == 3
    assert best.tracking_error == pytest.approx(least)
    few, relaxed = lrpd.optimise(model, max_names=3), lrpd.optimise(model).annual_volatility
    assert (few.bound, few.gap) == pytest.approx((relaxed, few.annual_volatility - relaxed))


@pytest.mark.parametrize("seed", range(4))
def test_the_rules_of_trading_hold_beside_the_limits_and_in_whole_shares(model, dense, seed):
    value, counts = 200_000, 200_000 * HELD // PRICES
    held, low = counts * PRICES / value, [0, -0.1][seed % 2]
    aim = [{"benchmark": INDEX}, {"expected_returns": VIEWS, "risk_aversion": 10}][seed // 2]
    rules = {"max_names": 12, "min_position": 0.04, "min_trade": 0.03, "max_sector_weight": 0.5}
    rules |= {"current": held, "bounds": (low, 0.2), "max_turnover": 0.7, "account_value": value}
    best = lrpd.optimise(model, **rules | aim)
    weights, trades = best.weights[best.weights != 0], best.trades[best.weights != 0]
    assert len(weights) <= 12
    assert 0.04 - 1e-9 <= weights.abs().min() <= weights.max() <= 0.2 + 1e-9
    assert trades[trades != 0].abs().min() >= 0.03 - 1e-9
    assert best.turnover <= 0.7 + 1e-8
    assert weights.groupby(SECTORS).sum().max() <= 0.5 + 1e-8
    assert (best.shares == best.shares.round()).all()
    assert 0 <= best.cash_left == pytest.approx(value - (best.shares * PRICES).sum())
    assert best.cash_left < 2 * PRICES.max()
    assert best.annual_volatility == pytest.approx(np.sqrt(best.weights @ dense @ best.weights))
    assert_allclose(
        positions(model, ("w.csv", weights_csv(best))).weights, best.weights, atol=1e-12
    )


def test_a_simulated_var_limit_is_met_as_the_report_measures_it(model):
    limits = {"value_at_risk": 1.2 * lrpd.portfolio_risk(model, INDEX).simulated_value_at_risk}
    best = lrpd.optimise(model, expected_returns=VIEWS, limits=limits)
    found = lrpd.portfolio_risk(model, best.weights).simulated_value_at_risk
    assert 0.97 < found / limits["value_at_risk"] <= 1


def test_a_conflict_names_its_limits_and_no_others_with_values_that_work(model):
    asked = {"max_turnover": 0.1, "max_tracking_error": 0.01, "max_sector_weight": 0.9}
    with pytest.raises(lrpd.InputError, match=r"turnover.*together with the tracking") as error:
        lrpd.optimise(model, INDEX, HELD, **asked)
    assert "sector" not in str(error.value)
    needed = error.value.sentences[-1].cure["max_turnover"]
    assert (
        lrpd.optimise(model, INDEX, HELD, **asked | {"max_turnover": needed}).turnover
        <= needed + 1e-9
    )
    with pytest.raises(lrpd.InputError, match="No portfolio"):
        lrpd.optimise(model, INDEX, HELD, **asked | {"max_turnover": needed - 2e-4})


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"max_names": 4, "bounds": (0, 0.2)}, "max_names by 1.*weight to at least 25%"),
        ({"min_position": 0.4, "bounds": (0, 0.45)}, "min_position"),
        ({"max_names": 0}, "whole number"),
        ({"expected_returns": VIEWS}, "risk_aversion"),
        ({"expected_returns": {"NOPE": 0.1}, "risk_aversion": 1}, "some of the model's"),
        ({"expected_returns": VIEWS, "risk_aversion": -1}, "positive"),
        ({"expected_returns": VIEWS, "risk_aversion": 0, "bounds": None}, "Bound the weights"),
        ({"costs": 0.01, "risk_aversion": 1}, "current"),
        ({"costs": {"S1": 0.01}, "risk_aversion": 1, "current": HELD}, "No cost"),
        ({"dollar_neutral": True}, "short sales"),
        ({"max_tracking_error": 0.02}, "benchmark"),
        ({"exposures": {"Luck": 0}}, "no factor Luck.*Momentum"),
        ({"risk_budgets": "equal", "max_names": 5}, "fewer assets"),
        ({"risk_budgets": {"S1": 1}, "exclude": "S1"}, "S1 can't be bought"),
        ({"risk_budgets": "equal", "bounds": (0, 0.01)}, "4.17%"),
        ({"account_value": 1e5, "share_prices": PRICES * np.nan}, "No price"),
    ],
)
def test_what_cant_be_done_is_explained(model, asked, message):
    with pytest.raises(lrpd.InputError, match=message):
        lrpd.optimise(model, **asked)


def test_gaps_in_the_views_and_percents_are_warned_of(model):
    views = (100 * VIEWS).rename({"S3": "GONE"})
    found = codes(lrpd.optimise(model, expected_returns=views, risk_aversion=5))
    assert (found["no view"].assets, found["unused view"].assets) == (("S3",), ("GONE",))
    assert "unlikely input" in found


def test_views_may_be_a_table_or_a_file(model, tmp_path):
    table = VIEWS.rename("view").rename_axis("ticker").reset_index()
    table.to_csv(tmp_path / "views.csv", index=False)
    best = lrpd.optimise(model, expected_returns=VIEWS, risk_aversion=5).weights
    for given in (VIEWS.to_frame(), table, tmp_path / "views.csv", str(tmp_path / "views.csv")):
        found = lrpd.optimise(model, expected_returns=given, risk_aversion=5).weights
        assert_allclose(found, best, atol=1e-9)


def test_a_benchmark_that_is_no_stock_is_not_bought_even_if_it_cant_be_looked_through(model):
    unclassified = replace(model, sectors=SECTORS.mask(NAMES == "S0", "ETF"))
    assert lrpd.optimise(unclassified, "S0").weights["S0"] == 0
    assert lrpd.optimise(model, "S0").weights["S0"] == 1


def test_of_portfolios_that_earn_the_same_the_calmest_is_chosen(model):
    best = lrpd.optimise(model, bounds=(0, 0.2), expected_returns={"S0": 0.1}, max_volatility=0.9)
    calmest = lrpd.optimise(model, bounds=({"S0": 0.2}, 0.2))
    assert best.annual_volatility == pytest.approx(calmest.annual_volatility, rel=1e-3)
