import numpy as np
import pytest

from lrpd_core.data.samples import offline_sample, simulated_market
from lrpd_core.model.settings import Scale
from planted import fitted, planted_returns


def found(returns, **settings):
    findings = fitted(returns, rank=2, **settings).findings
    return [finding for finding in findings if finding.kind == "dominant assets"]


@pytest.mark.parametrize("n_assets", [12, 1200])
def test_bad_prices_are_named_on_the_covariance_scale_alone(n_assets):
    returns = simulated_market(n_assets, 100).values.copy()
    returns.iloc[50, 7], returns.iloc[20, 3] = 62_499, 99
    (finding,) = found(returns)
    assert finding.assets == tuple(returns.columns[[7, 3]])
    assert "over 99%" in finding.problem
    assert finding.cure == {"scale": "correlation"}
    assert not found(returns, scale=Scale.CORRELATION)


def test_the_share_is_that_of_the_assets_rows_and_columns():
    returns = simulated_market(40, 200).values.copy()
    returns.iloc[:, :2] *= 6 * returns.std().median() / returns.iloc[:, :2].std()
    squares = returns.cov().to_numpy() ** 2
    (finding,) = found(returns, method="low-rank")
    assert set(finding.assets) == set(returns.columns[:2])
    assert f"{1 - squares[2:, 2:].sum() / squares.sum():.0%}" in finding.problem


def test_ordinary_stocks_raise_no_alarm():
    sample = offline_sample().values.pct_change().iloc[1:]
    assert not found(sample)
    assert not found(sample[["AMD", "KO", "JNJ"]])
    broad = planted_returns(300)
    broad.iloc[:, 0] *= 4.5 * np.median(broad.std()) / broad.iloc[:, 0].std()
    assert not found(broad)


@pytest.mark.parametrize("method", ["alt", "block", "stochastic", "forecast"])
def test_a_fit_of_clean_prices_finds_nothing(method):
    assert fitted(offline_sample().values.pct_change().iloc[1:], method).findings == ()
