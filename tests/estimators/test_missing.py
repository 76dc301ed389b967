import numpy as np
import pytest

from lrpd_core.estimators.missing import complete


def market(n_days, n_assets, seed=0):
    """Any two assets have a correlation of 0.5."""
    rng = np.random.default_rng(seed)
    moves = rng.normal(size=(n_days, 1)) + rng.normal(size=(n_days, n_assets))
    return moves * rng.uniform(0.005, 0.02, n_assets) + 0.001


def estimate(returns):
    root, extra_variance = complete(returns)
    assert root.shape == returns.shape
    assert (extra_variance >= 0).all()
    return root.T @ root + np.diag(extra_variance)


def correlations(returns):
    covariance = estimate(returns)
    return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))


def test_without_holes_it_is_the_sample_covariance():
    returns = market(30, 50)
    assert not complete(returns)[1].any()
    np.testing.assert_allclose(estimate(returns), np.cov(returns.T), rtol=1e-9)


@pytest.mark.parametrize("n_assets", [2, 3, 20, 200])
def test_hiding_most_of_a_history_keeps_its_volatility_and_correlations(n_assets):
    returns = market(1000, n_assets)
    full = np.cov(returns.T)
    seen = np.corrcoef(returns[800:].T)[0, 1:].mean()
    returns[:800, 0] = np.nan
    covariance = estimate(returns)
    assert covariance[0, 0] == pytest.approx(np.nanvar(returns[:, 0], ddof=1))
    assert correlations(returns)[0, 1:].mean() == pytest.approx(seen, abs=0.06)
    np.testing.assert_allclose(covariance[1:, 1:], full[1:, 1:], rtol=1e-9)


@pytest.mark.parametrize("n_assets", [3, 12])
def test_assets_that_are_missing_together_stay_correlated(n_assets):
    returns = market(2000, n_assets)
    returns[:1600, 1:] = np.nan
    assert correlations(returns)[1, 2:].mean() == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("hidden", [[0], [0, 1]])
def test_share_classes_stay_close(hidden):
    returns = market(600, 150)
    returns[:, 0] = returns[:, 1] + np.random.default_rng(1).normal(0, 0.001, 600)
    returns[:480, hidden] = np.nan
    assert correlations(returns)[0, 1] > 0.98


@pytest.mark.parametrize("n_assets", [2, 10])
def test_with_no_complete_asset(n_assets):
    returns = market(2000, n_assets)
    full = np.corrcoef(returns.T)[0, 1:].mean()
    returns[np.random.default_rng(1).random(returns.shape) < 0.3] = np.nan
    returns[::17, ::2] = returns[::19, 1::2] = np.nan
    assert correlations(returns)[0, 1:].mean() == pytest.approx(full, abs=0.05)


def test_assets_that_never_overlap_get_no_correlation():
    returns = market(400, 2)
    returns[:200, 0] = returns[200:, 1] = np.nan
    assert abs(correlations(returns)[0, 1]) < 0.01


def test_units_and_order_do_not_matter_and_the_input_is_untouched():
    returns = market(200, 9)
    returns[:120, :3] = returns[150:, 5] = np.nan
    returns.flags.writeable = False
    scales = np.logspace(-8, 4, 9)
    covariance = estimate(returns)
    np.testing.assert_allclose(estimate(returns * scales), covariance * np.outer(scales, scales))
    np.testing.assert_allclose(estimate(returns[:, ::-1]), covariance[::-1, ::-1])


@pytest.mark.parametrize("seed", range(40))
def test_any_pattern_gives_a_sound_matrix(seed):
    rng = np.random.default_rng(seed)
    returns = market(rng.integers(3, 60), rng.integers(1, 30), seed)
    returns[:, -1] = [returns[:, 0], 0.0, returns[:, -1]][seed % 3]
    returns[2:][rng.random(returns[2:].shape) < rng.uniform(0, 0.9)] = np.nan
    covariance = estimate(returns)
    np.testing.assert_allclose(np.diag(covariance), np.nanvar(returns, axis=0, ddof=1))
    assert np.linalg.eigvalsh(covariance)[0] > -1e-15
