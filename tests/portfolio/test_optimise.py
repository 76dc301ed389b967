import re
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import lrpd_core as lrpd
from lrpd_core.model.specific import Layout, Specific
from lrpd_core.portfolio.optimise import calibration, programme
from lrpd_core.report import report_bytes
from planted import planted_returns

pytestmark = pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")

NAMES = pd.Index(["BRK-B", *(f"S{number}" for number in range(1, 24))])
SECTORS = pd.Series(np.resize(["Energy", "Banks", "Software", "Food"], 24), NAMES)
RETURNS = planted_returns(24).set_axis(NAMES, axis=1)
EQUAL = pd.Series(1 / 24, NAMES)
SHAPES = ["diagonal", "blocks", "rank 0", "cash-like", "twins", "singular"]


def fitted(returns=RETURNS, method="block", **settings):
    settings = {"rank": 2, "clusters": 4} | settings
    return lrpd.fit_risk_model(returns, method, sectors=SECTORS, **settings)


@pytest.fixture(scope="module")
def risk_model():
    return fitted()


def planted_model(shape, random):
    loadings = 0.006 * random.normal(0.5, 1, (24, 0 if shape == "rank 0" else 3))
    layout = Layout(random.integers(0, 9, 24) if shape == "blocks" else np.arange(24))
    roots = 0.005 * random.normal(size=(24, 8))
    if shape == "cash-like":
        loadings[:2], roots[:2] = 1e-3 * loadings[:2], 1e-3 * roots[:2]
    if shape in ("twins", "singular"):
        loadings[1], roots[:2] = loadings[0], roots[0] * (0.05 if shape == "twins" else 0)
    specific = Specific(layout, layout.of_product(roots))
    model = lrpd.FactorModel.from_loadings(loadings, specific, NAMES)
    return lrpd.RiskModel(model, 252, SECTORS, SECTORS, None, {})


def random_limits(random):
    def sometimes(value, chance=0.5):
        return value if random.random() < chance else None

    def book(size):
        return pd.Series(random.dirichlet(np.ones(size)), random.choice(NAMES, size, False))

    current = sometimes(book(14) * random.choice([1, 0.9]), 0.7)
    low = [0, 0, None, -0.05, 0.01, book(3) / 4][random.integers(6)]
    high = [1, None, 0.07, 0.15, 0.3 + book(6)][random.integers(5)]
    return {
        "benchmark": sometimes(book(20)),
        "current": current,
        "bounds": (low, 0.3 if isinstance(low, pd.Series) else high),
        "max_turnover": None if current is None else sometimes(random.uniform(0, 1.2), 0.8),
        "exclude": sometimes(list(random.choice(NAMES, 3, False))),
        "sector_tilts": sometimes({"Energy": 0.05, "Food": (None, -0.02)}, 0.3),
        "max_sector_tilt": sometimes(random.choice([0, 0.02, 0.1]), 0.3),
        "max_sector_weight": sometimes(random.uniform(0.24, 0.4), 0.3),
    }


def on_all(given, default=0.0):
    if isinstance(given, pd.Series):
        return given.reindex(NAMES, fill_value=default).to_numpy().copy()
    return np.full(24, float(given))


def dense_constraints(weights, limits):
    """The mandate written out plainly, sharing no code with the optimiser."""
    low, high = limits["bounds"]
    free = ~NAMES.isin(limits["exclude"] or [])
    constraints = [cp.sum(weights) == 1, cp.multiply(~free, weights) == 0]
    constraints += [] if low is None else [weights[free] >= on_all(low)[free]]
    constraints += [] if high is None else [weights <= on_all(high, 1.0)]
    if limits["max_turnover"] is not None:
        constraints.append(cp.norm1(weights - on_all(limits["current"])) <= limits["max_turnover"])
    neutral = on_all(EQUAL if limits["benchmark"] is None else limits["benchmark"])
    for sector in SECTORS.unique():
        members = (sector == SECTORS).to_numpy(float)
        tilt = members @ (weights - neutral)
        if limits["max_sector_weight"] is not None:
            constraints.append(members @ weights <= limits["max_sector_weight"])
        if limits["sector_tilts"] and sector in ("Energy", "Food"):
            constraints.append(tilt == 0.05 if sector == "Energy" else tilt <= -0.02)
        elif limits["max_sector_tilt"] is not None:
            constraints += [tilt <= limits["max_sector_tilt"], -tilt <= limits["max_sector_tilt"]]
    return constraints


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("shape", SHAPES)
def test_agrees_with_a_dense_solve_on_the_least_risk_and_on_what_is_possible(shape, seed):
    random = np.random.default_rng([seed, SHAPES.index(shape)])
    risk_model, limits = planted_model(shape, random), random_limits(random)
    dense, weights = 252 * risk_model.model.to_dense().to_numpy(), cp.Variable(24)
    target = on_all(0 if limits["benchmark"] is None else limits["benchmark"])
    values, vectors = np.linalg.eigh(dense)
    risk = cp.norm2((vectors * np.sqrt(values.clip(0))).T @ (weights - target))
    peer = cp.Problem(cp.Minimize(risk), dense_constraints(weights, limits))
    if peer.solve(solver="CLARABEL") == np.inf:
        with pytest.raises(lrpd.InputError, match="No portfolio"):
            lrpd.optimise(risk_model, **limits)
        return
    best = lrpd.optimise(risk_model, **limits)
    weights.value = best.weights.to_numpy()
    assert max(np.max(it.violation()) for it in peer.constraints) < 1e-12
    assert risk.value == pytest.approx(peer.value, rel=1e-5, abs=1e-7)
    figure = best.annual_volatility if limits["benchmark"] is None else best.tracking_error
    assert figure == pytest.approx(risk.value, abs=1e-8)


@pytest.mark.parametrize("cap", [None, 0.08, 1.0])
def test_minimum_variance_agrees_with_scipy(risk_model, cap):
    dense = 1e4 * risk_model.model.to_dense().to_numpy()
    peer = minimize(
        lambda weights: weights @ dense @ weights,
        EQUAL,
        bounds=None if cap is None else [(0, cap)] * 24,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        options={"ftol": 1e-14, "maxiter": 500},
    )
    best = lrpd.optimise(risk_model, bounds=cap and (0, cap))
    assert_allclose(best.weights, peer.x, atol=1e-5)
    assert list(best.weights == 0) == list(np.abs(peer.x) < 1e-9)
    assert best.trades is best.turnover is best.tracking_error is None


@pytest.mark.parametrize("scale", [1e-4, 100])
def test_the_unit_of_the_returns_changes_no_weight(risk_model, scale):
    model = risk_model.model
    specific = model.specific.scaled(np.full(24, scale))
    scaled = lrpd.FactorModel(model.exposures, scale**2 * model.factor_covariance, specific, NAMES)
    found = lrpd.optimise(replace(risk_model, model=scaled), bounds=(0, 0.1))
    assert_allclose(found.weights, lrpd.optimise(risk_model, bounds=(0, 0.1)).weights, atol=1e-8)


def test_limits_that_leave_one_portfolio_give_it(risk_model):
    held = pd.Series({"S1": 0.6, "S2": 0.4})
    assert_allclose(lrpd.optimise(risk_model, bounds=(0, 1 / 24)).weights, EQUAL, atol=1e-15)
    assert lrpd.optimise(risk_model, current=held, max_turnover=0).turnover == 0
    tracker = lrpd.optimise(risk_model, held)
    assert (tracker.tracking_error, tracker.corrected_tracking_error) == (0, 0)


def test_every_form_of_bounds_and_exclusions_means_the_same(risk_model):
    low, high = pd.Series(0.0, NAMES), pd.Series(1.0, NAMES)
    low["BRK-B"], high["BRK-B"], high[SECTORS == "Food"] = 0.3, 0.35, 0
    expected = lrpd.optimise(risk_model, bounds=(low.to_numpy(), high.to_numpy())).weights
    assert 0.3 <= expected["BRK-B"] <= 0.35
    for limits in (
        {"bounds": (low[::-1], high[::-1])},
        {"bounds": {"brk.b": (0.3, 0.35)}, "exclude": "food"},
        {"bounds": ({"BRK/B": 0.3}, {"BRK-B": 0.35}), "exclude": NAMES[SECTORS == "Food"]},
    ):
        assert_allclose(lrpd.optimise(risk_model, **limits).weights, expected, atol=1e-8)


def test_cash_and_unknown_holdings_count_in_the_trades_and_are_named(risk_model):
    held = {"S1": 0.4, "S2": 0.3, "GONE": 0.2, "Cash": 0.1}
    with pytest.warns(lrpd.DataWarning) as caught:
        best = lrpd.optimise(risk_model, current=held, max_turnover=0.6)
    found = {it.message.finding.kind: it.message.finding for it in caught}
    assert (found["sells missing"].assets, found["trades cash"].cure) == (("GONE",), {"cash": 0.1})
    assert best.trades["GONE"] == -0.2
    assert best.trades.sum() == pytest.approx(0.1)
    changes = best.weights.sub(pd.Series(held).drop("Cash"), fill_value=0)
    assert best.turnover == pytest.approx(changes.abs().sum()) == pytest.approx(0.6)
    with pytest.raises(lrpd.InputError, match=r"20.00%.*keep_missing.* 10.00%.*cash.* 50%"):
        lrpd.optimise(risk_model, current=held, max_turnover=0.3)

    kept = lrpd.optimise(risk_model, None, held, max_turnover=0.1, cash=0.1, keep_missing=True)
    assert (kept.weights["GONE"], kept.trades["GONE"]) == (0.2, 0)
    assert (kept.weights.sum(), kept.turnover) == pytest.approx((0.9, 0.1))
    assert not {"sells missing", "trades cash"} & {it.kind for it in kept.findings}
    again = lrpd.portfolio_risk(risk_model, kept.weights)
    assert again.annual_volatility == pytest.approx(kept.annual_volatility)


CONCENTRATED = {"current": {"S1": 0.5, "S2": 0.5}, "bounds": (0, 0.2)}
NO_ENERGY = {"benchmark": EQUAL, "exclude": "Energy"}


@pytest.mark.parametrize(
    ("limits", "asked", "name", "value"),
    [
        (lambda it: {"bounds": (0, it)}, 0.04, "maximum weight", 0.0417),
        (lambda it: {"bounds": (it, 1)}, 0.05, "minimum weight", 0.0416),
        (lambda it: {"bounds": (0, it), "exclude": "Food"}, 0.05, "maximum weight", 0.0556),
        (lambda it: {"max_sector_weight": it}, 0.2, "maximum sector weight", 0.25),
        (lambda it: {"max_sector_tilt": it} | NO_ENERGY, 0.1, "maximum sector tilt", 0.25),
        (lambda it: {"sector_tilts": {"Food": it}, "bounds": (0, 0.05)}, 0.1, "Food's tilt", 0.05),
        (lambda it: {"sector_tilts": {"Food": it}}, -0.3, "Food's tilt", -0.25),
        (lambda it: {"max_turnover": it} | CONCENTRATED, 0.5, "turnover limit", 1.2),
        (
            lambda it: CONCENTRATED | {"max_turnover": 0.5, "bounds": (0, it)},
            0.2,
            "maximum weight",
            0.375,
        ),
    ],
)
def test_an_impossible_limit_is_named_with_the_nearest_value_that_works(
    risk_model, limits, asked, name, value
):
    with pytest.raises(lrpd.InputError, match=f"{name} to at (least|most) {100 * value:g}%"):
        lrpd.optimise(risk_model, **limits(asked))
    assert lrpd.optimise(risk_model, **limits(value)).weights.sum() == pytest.approx(1, abs=1e-12)
    with pytest.raises(lrpd.InputError, match="No portfolio"):
        lrpd.optimise(risk_model, **limits(value + 1e-4 * np.sign(asked - value)))


def test_two_impossible_limits_get_values_that_work_together(risk_model):
    held = CONCENTRATED["current"]
    with pytest.raises(lrpd.InputError, match=r"maximum weight of 1% and the turnover") as error:
        lrpd.optimise(risk_model, None, held, (0, 0.01), 0.1)
    cap, turnover, alone = (
        float(it) / 100 for it in re.findall(r"least ([\d.]+)%", str(error.value))
    )
    assert lrpd.optimise(risk_model, None, held, (0, cap), turnover).turnover <= turnover + 1e-12
    assert alone == 0.475  # Or the cap alone gives way.


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"max_turnover": 0.1}, "needs the current holdings"),
        ({"current": EQUAL, "max_turnover": -1}, "can't be negative"),
        ({"current": EQUAL, "max_turnover": "10%"}, "must be a number"),
        ({"bounds": 0.05}, "must be a pair"),
        ({"bounds": (0.2, 0.1)}, "above the maximum"),
        ({"bounds": (0, np.nan)}, "must be a number"),
        ({"bounds": (np.inf, None)}, "can't be inf"),
        ({"bounds": (0, [0.5, 0.5])}, "shape"),
        ({"bounds": {"NOPE": (0, 0.1)}}, "NOPE, which the model lacks"),
        ({"bounds": (0, {"BRK-B": 0.1, "BRK.B": 0.2})}, "BRK-B twice"),
        ({"exclude": NAMES}, "Every asset is excluded"),
        ({"sector_tilts": {"Oil": 0.1}}, "no sector Oil.*Banks"),
        ({"sector_tilts": 0.1}, "max_sector_tilt"),
        ({"sector_tilts": {"Food": (0.1, 0)}}, "lower end first"),
        ({"benchmark": 0.8 * EQUAL, "max_sector_tilt": 0.01}, "benchmark adds up to 80.0%.* 5%"),
        ({"cash": 5}, "nothing to invest"),
        ({"benchmark": 0 * EQUAL}, "all zero"),
    ],
)
def test_bad_limits_are_explained(risk_model, limits, message):
    with pytest.raises(lrpd.InputError, match=message):
        lrpd.optimise(risk_model, **limits)


@pytest.mark.parametrize(
    ("limits", "code", "cure"),
    [
        ({"bounds": (0, 5)}, "idle limit", {"max_weight": 0.05}),
        ({"current": EQUAL, "max_turnover": 20}, "idle limit", {"max_turnover": 0.2}),
        ({"exclude": ["S1", "XOMM"]}, "unknown exclusion", {}),
        ({"benchmark": {"S1": 0.8, "GONE": 0.2}}, "partial benchmark", {}),
    ],
)
def test_likely_slips_are_warned_of(limits, code, cure):
    risk_model = planted_model("blocks", np.random.default_rng(0))
    assert {it.kind: it.cure for it in lrpd.optimise(risk_model, **limits).findings}[code] == cure
    assert lrpd.optimise(risk_model, EQUAL, EQUAL, (0, 0.05), 2, exclude="S1").warnings == ()


def test_a_bad_price_is_repeated_only_where_it_touches_the_result():
    returns = RETURNS.copy()
    returns.iloc[100:102, 5] = [99, -0.99]
    risk_model = fitted(returns, "alt")
    assert any("S5" in it for it in lrpd.optimise(risk_model, EQUAL, exclude="S5").warnings)
    assert not any("S5" in it for it in lrpd.optimise(risk_model, exclude="S5").warnings)


@pytest.mark.parametrize("benchmark", [None, EQUAL])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_correction_is_of_the_measure_that_was_optimised(benchmark, noise):
    """Two fits' disagreement sets it, unless the last periods are far wilder than the model."""
    returns = RETURNS.copy()
    returns.iloc[-63:] += np.random.default_rng(0).normal(0, noise, (63, 24)) * (NAMES != "S1")
    limits = {"benchmark": benchmark, "bounds": (0, 0.1), "exclude": ["S1", "S2"]}
    fits = fitted(returns[:-63]), fitted(returns)
    then, best = (lrpd.optimise(it, **limits) for it in fits)
    actives = [it.weights - (0 if benchmark is None else benchmark) for it in (then, best)]
    (own, other), (new_other, new_own) = ([w @ (it.model @ w) for w in actives] for it in fits)
    excess = (other / own * new_other / new_own) ** 0.25
    realised = np.sqrt(((returns[-63:] @ actives[0]) ** 2).ewm(halflife=21).mean().iloc[-1] / own)
    usual = calibration.USUAL_MONTH * excess**calibration.POWER
    assert best.correction == pytest.approx(realised / calibration.LUCK if noise else usual)
    corrected = [best.corrected_volatility, best.corrected_tracking_error]
    expected = [best.correction * (best.tracking_error or best.annual_volatility), None]
    assert corrected == (expected if benchmark is None else expected[::-1])


def test_only_what_the_optimiser_chose_is_corrected():
    returns = RETURNS.copy()
    returns.iloc[-63:] *= 2
    risk_model = fitted(returns)
    none, little, some, ample = (
        lrpd.optimise(risk_model, current=EQUAL, max_turnover=it) for it in (0, 0.01, 0.5, 2)
    )
    assert none.corrected_volatility == none.current_volatility
    assert 1 < little.correction < 1.02 < some.correction < ample.correction
    assert ample.correction == pytest.approx(lrpd.optimise(risk_model).correction)
    assert lrpd.optimise(risk_model, bounds=(0, 1 / 24)).correction == 1


@pytest.mark.parametrize("history", [True, False])
def test_an_asset_whose_prices_have_ended_can_only_be_closed(risk_model, history):
    favourite, returns = lrpd.optimise(risk_model).weights.idxmax(), RETURNS.copy()
    returns.loc[returns.index[-100:], favourite] = np.nan
    ended = lrpd.RiskModel.from_files(fitted(returns).files(history))
    for limits in ({}, {"bounds": None}, {"bounds": (0.01, 1)}, {"benchmark": EQUAL}):
        best = lrpd.optimise(ended, **limits)
        assert (best.weights[favourite], best.weights.sum()) == (0, pytest.approx(1))
        assert {it.kind: it.assets for it in best.findings}["not bought"] == (favourite,)
    assert 0 <= lrpd.optimise(ended, current=EQUAL).weights[favourite] <= 1 / 24


def test_a_solver_that_stops_short_gives_no_portfolio(risk_model, monkeypatch):
    monkeypatch.setitem(programme.TOLERANCES, "max_iter", 2)
    with pytest.raises(lrpd.InputError, match="solver failed"):
        lrpd.optimise(risk_model, bounds=(0, 0.06))


def test_an_all_cash_book_is_invested(risk_model):
    best, fresh = lrpd.optimise(risk_model, current={"Cash": 1.0}), lrpd.optimise(risk_model)
    assert_allclose(best.trades, fresh.weights)
    assert (best.turnover, best.current_volatility) == pytest.approx((1, 0))
    assert (best.correction, best.warnings) == (fresh.correction, fresh.warnings)
    risk = lrpd.portfolio_risk(risk_model, {"Cash": 1.0}, EQUAL, horizon=5, factors=RETURNS[["S1"]])
    index = lrpd.portfolio_risk(risk_model, EQUAL).annual_volatility
    assert (risk.annual_volatility, risk.tracking_error) == pytest.approx((0, index))
    assert b"<b>0.00%</b>" in report_bytes(risk, ".html")


def test_tilts_need_the_benchmarks_sectors(risk_model):
    with_fund = replace(risk_model, sectors=SECTORS.mask(NAMES == "S1", "Unknown"))
    with pytest.raises(lrpd.InputError, match="has no sector"):
        lrpd.optimise(with_fund, {"S1": 1.0}, sector_tilts={"Food": 0.02})
    best = lrpd.optimise(with_fund, EQUAL, sector_tilts={"Food": 0.02})
    assert "benchmark sectors" in [it.kind for it in best.findings]


def test_the_calibration_survives_limits_that_need_the_newest_listings():
    returns = RETURNS.copy()
    returns.loc[returns.index[:-62], SECTORS == "Food"] = np.nan
    risk_model = fitted(returns, "forecast", min_observations=20)
    limits = {"bounds": (0, 0.045), "sector_tilts": {"Food": 0.01}, "max_turnover": 0.05}
    assert 0.86 <= lrpd.optimise(risk_model, current=EQUAL, **limits).correction < 2


@pytest.mark.parametrize("settings", [{"method": "forecast"}, {"grouping": "sectors"}])
def test_a_reopened_export_gives_the_same_or_says_what_it_lacks(tmp_path, settings):
    returns = RETURNS.mul(np.linspace(1, 3, len(RETURNS)) ** 4 / 40, axis=0)
    risk_model = fitted(returns, **settings)
    risk_model.save(tmp_path / "whole")
    risk_model.save(tmp_path / "bare", history=False)
    best, whole, bare = (
        lrpd.optimise(it, EQUAL, exclude="S3")
        for it in (risk_model, *(lrpd.RiskModel.load(tmp_path / it) for it in ("whole", "bare")))
    )
    assert whole.correction == pytest.approx(best.correction)
    assert best.correction > 1
    assert_allclose(bare.weights, best.weights, atol=1e-9)
    assert bare.corrected_tracking_error is None
    assert bare.findings[-1].cure == {"history": True}


def test_the_weights_dont_wait_for_the_correction(risk_model, monkeypatch):
    fits, trial = [], calibration.holdout_fit
    monkeypatch.setattr(calibration, "holdout_fit", lambda *it: fits.append(1) or trial(*it))
    best = lrpd.optimise(risk_model)
    assert "holdings=" in repr(best)
    assert fits == []
    assert best.corrected_volatility == best.correction * best.annual_volatility
    assert fits == [1]
