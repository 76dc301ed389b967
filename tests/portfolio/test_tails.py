import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lrpd_core.portfolio.historical import HistoricalSimulation, disagreement
from lrpd_core.portfolio.tails import simulate

DAILY = 0.01
ANNUAL = DAILY * 252**0.5


def past(returns, weights=(1.0,)):
    assets, weights = returns.reshape(len(returns), -1), np.array(weights)
    series = pd.Series(assets @ weights), pd.Series(np.ones(len(returns)))
    return HistoricalSimulation(*series, 252, assets, weights)


@pytest.mark.parametrize("confidence", [0.95, 0.99])
@pytest.mark.parametrize("law", [stats.norm(), stats.t(4, scale=0.5**0.5)], ids=["normal", "t4"])
def test_one_period_has_the_tail_of_the_planted_law(law, confidence):
    returns = 3 * DAILY * law.rvs(20_000, np.random.default_rng(0))  # The model sets the size.
    tails = simulate(past(returns), ANNUAL, confidence, 1)
    edge = law.ppf(confidence)
    assert tails.value_at_risk == pytest.approx(DAILY * edge, rel=0.05)
    shortfall = law.expect(lb=edge, conditional=True)
    assert tails.expected_shortfall == pytest.approx(DAILY * shortfall, rel=0.05)
    assert not tails.findings


def test_a_horizon_compounds_and_thins_the_tails():
    random = np.random.default_rng(0)
    draws = DAILY * random.standard_t(4, (100_000, 21)) / 2**0.5
    exact = np.quantile(1 - (1 + draws).prod(axis=1), 0.99)
    tails = simulate(past(draws[:8000, 0]), ANNUAL, 0.99, 21)
    assert tails.value_at_risk == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize(("side", "rel"), [(1, 0.14), (-1, 0.25)])
def test_over_ten_days_a_fall_raises_the_volatility_that_follows(side, rel):
    def planted(shape):
        returns, variance = np.random.default_rng(0).standard_normal(shape), np.ones(shape[1:])
        for row in returns:
            row *= np.sqrt(variance)
            variance = 0.08 + 0.76 * variance + 0.32 * row.clip(max=0) ** 2
        return DAILY * returns

    paths = planted((10, 100_000))
    losses = np.sort(side * (1 - (1 + paths).prod(axis=0)))
    tails = simulate(past(planted((6000, 1)), (side,)), paths.std() * 252**0.5, 0.99, 10)
    assert tails.expected_shortfall == pytest.approx(losses[-1000:].mean(), rel=rel)


@pytest.mark.parametrize("weights", [(1.0,), (-1.0,), (3.0,), (1.0, -1.0)])
def test_a_year_is_bought_and_held(weights):
    random, daily = np.random.default_rng(0), 0.04
    returns = daily * random.standard_normal((4000, len(weights)))
    annual = daily * 252**0.5
    growth = random.lognormal(-(annual**2) / 2, annual, (400_000, len(weights)))
    tails = simulate(past(returns, weights), annual * np.linalg.norm(weights), 0.99, 252)
    exact = np.quantile((1 - growth) @ weights, 0.99)
    assert tails.value_at_risk == pytest.approx(exact, rel=0.08)


def test_a_long_position_loses_no_more_than_itself():
    returns = np.random.default_rng(0).standard_t(3, 1000) * 0.1
    tails = simulate(past(returns, (0.5,)), 4.0, 0.99, 63)
    assert 0.49 < tails.value_at_risk <= tails.expected_shortfall <= 0.5


def test_a_past_crisis_is_rescaled_to_today():
    returns = DAILY * np.random.default_rng(0).standard_normal(2000)
    returns[600:800] *= 5
    plain = -np.quantile(returns, 0.01)
    filtered = simulate(past(returns), ANNUAL, 0.99, 1).value_at_risk
    assert plain > 5 * DAILY
    assert 2.2 * DAILY < filtered < 3.1 * DAILY


def test_a_short_history_is_said():
    returns = DAILY * np.random.default_rng(0).standard_normal(504)
    assert not simulate(past(returns), ANNUAL, 0.99, 1).findings
    rough, none = (simulate(past(returns[:size]), ANNUAL, 0.99, 1) for size in (250, 60))
    assert rough.value_at_risk > 0
    assert rough.findings[0].figures == {"returns": 250, "needed": 500}
    assert (none.value_at_risk, none.expected_shortfall) == (None, None)
    assert none.findings[0].kind == "few tail losses"


def test_the_history_contradicts_only_a_wrong_model():
    for seed in range(40):
        returns = DAILY * np.random.default_rng(seed).standard_t(5, 504) * 0.6**0.5
        assert not list(disagreement(past(returns), ANNUAL, "volatility"))
    for wrong in (ANNUAL / 3, ANNUAL * 3):
        (found,) = disagreement(past(returns), wrong, "volatility")
        assert found.figures == {"model": wrong, "history": pytest.approx(returns.std() * 252**0.5)}
