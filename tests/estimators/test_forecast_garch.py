import numpy as np
import pandas as pd
import pytest

import lrpd_core as lrpd
from lrpd_core.estimators.forecast.garch import garch
from planted import forecast

REACTION, PERSISTENCE = 0.14, 0.95


def planted_garch(shape, asymmetry=0, seed=0):
    """Returns with a long-run variance of one, and each period's variance, with the next one's."""
    returns = np.random.default_rng(seed).standard_normal(shape)
    variances = np.ones((len(returns) + 1, *returns.shape[1:]))
    for period in range(len(returns)):
        returns[period] *= np.sqrt(variances[period])
        shock = returns[period] ** 2 * (1 - asymmetry * np.sign(returns[period]))
        kept = (PERSISTENCE - REACTION) * variances[period]
        variances[period + 1] = 1 - PERSISTENCE + REACTION * shock + kept
    return returns, variances


def true_mean(next_variance, horizon=21):
    return 1 + (next_variance - 1) * np.mean(PERSISTENCE ** np.arange(horizon))


def qlike(true, expected):
    ratios = np.asarray(true) / expected
    return np.mean(ratios - np.log(ratios) - 1)


def market(n_periods, seed=0):
    rng = np.random.default_rng(seed)
    return 0.01 * (rng.standard_normal((n_periods, 1)) + rng.standard_normal((n_periods, 30)))


@pytest.mark.parametrize("asymmetry", [0, 1])
def test_it_follows_a_planted_garch_better_than_any_moving_average(asymmetry):
    returns, truth = planted_garch((500, 100), asymmetry)
    found = [garch(series, 21) for series in returns.T]
    paths, ahead = np.transpose([it.path for it in found]), [it.ahead for it in found]
    averages = [pd.DataFrame(returns**2).ewm(halflife=it).mean() for it in (5, 10, 20, 60, 250)]
    best_path = min(qlike(truth[50:-1], it[49:-1].to_numpy()) for it in averages)
    best_ahead = min(qlike(true_mean(truth[-1]), it.iloc[-1]) for it in averages)
    assert qlike(truth[50:-1], paths[50:]) < best_path / 2
    assert qlike(true_mean(truth[-1]), ahead) < best_ahead * 0.7
    constants = np.mean([(it.reaction, it.persistence) for it in found], axis=0)
    assert constants == pytest.approx([REACTION, PERSISTENCE], abs=0.03)
    assert np.mean([it.asymmetry for it in found]) == pytest.approx(asymmetry, abs=0.25)


def test_it_fits_in_any_units_and_through_gaps():
    returns = planted_garch((500, 3))[0][:, 1]
    whole = garch(returns, 5)
    assert garch(1e-4 * returns, 5).path == pytest.approx(1e-8 * whole.path, rel=1e-9, abs=0)
    returns[:200] = returns[::9] = np.nan
    assert garch(returns, 5).ahead == pytest.approx(whole.ahead, rel=0.25)
    assert garch(np.zeros(500), 5).ahead == pytest.approx(0)


def test_the_forecast_follows_a_planted_market():
    true, ours, slow = [], [], []
    markets, variances = planted_garch((500, 25), asymmetry=1)
    for seed, factor in enumerate(markets.T):
        returns = factor[:, None] + np.random.default_rng(seed + 1).standard_normal((500, 30))
        true.append(true_mean(variances[-1, seed]) + 1 / 30)
        ours.append(forecast(returns).model_.to_dense().mean())
        slow.append(pd.Series(returns.mean(axis=1) ** 2).ewm(halflife=40).mean().iloc[-1])
    assert qlike(true, ours) < qlike(true, slow) / 2


def test_a_shock_fades_over_the_horizon():
    returns = market(500)
    returns[-4:] -= 0.04
    day, month, year = (
        forecast(returns, horizon=it).model_.to_dense().mean() for it in (1, 21, 252)
    )
    assert day > 1.2 * month > 1.2**2 * year > 1e-4


def test_specific_risk_rises_at_once_when_it_rises_everywhere():
    def rise(scaled):
        returns = market(500)
        common = returns.mean(axis=1, keepdims=True)
        returns[-5:, scaled] += 3 * (returns - common)[-5:, scaled]
        return np.mean(forecast(returns).model_.specific.diagonal()[scaled]) / 1e-4

    assert rise(slice(None)) > 3
    assert rise(slice(1)) < 2


@pytest.mark.parametrize(("step", "month"), [("B", 21), ("D", 30), ("W-FRI", 4), ("ME", 1)])
def test_the_horizon_is_a_month_of_the_data_s_periods(step, month):
    values = market(120)
    values[-3:] -= 0.03
    dated = pd.DataFrame(values, pd.date_range("2010-01-01", periods=120, freq=step))
    expected = lrpd.LRPDCovariance(horizon=month).fit(values).covariance_
    assert lrpd.LRPDCovariance().fit(dated).covariance_ == pytest.approx(expected)
    undated = lrpd.LRPDCovariance().fit(values).covariance_
    assert np.allclose(undated, expected, atol=0) == (month == 21)


@pytest.mark.parametrize("horizon", [0, 2.5, "month"])
def test_a_bad_horizon_is_refused(horizon):
    with pytest.raises(lrpd.InputError, match="The horizon must be a whole number"):
        forecast(market(50), horizon=horizon)
