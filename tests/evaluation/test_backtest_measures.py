"""The books, the long-only portfolio and the dynamic peers."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import digamma

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market
from lrpd_core.estimators import peers
from lrpd_core.evaluation.backtest import DYNAMIC
from lrpd_core.evaluation.backtest.estimators import Dense
from lrpd_core.evaluation.backtest.outcome import draw_long_books, score_books
from lrpd_core.model.long_only import long_only_minimum_variance
from planted import forecast

SHORT = {"window": 80, "hold": 20, "correct": False}
NEW_MEASURES = ["long_only_volatility", "qlike_long", "qlike_active", "qlike_asset"]


@pytest.fixture
def returns():
    return simulated_market(12, 145).values.copy()


def slowly_long_only(matrix):
    size, scaled = len(matrix), matrix / matrix.mean()
    return minimize(
        lambda weights: (weights @ scaled @ weights, 2 * scaled @ weights),
        np.full(size, 1 / size),
        jac=True,
        bounds=[(0, 1)] * size,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-14,
    ).x


def test_every_figure_matches_a_plain_loop(returns):
    returns.iloc[:10, 0] = np.nan  # The first window has an asset less, and so counts for less.
    random, ratios, earned = np.random.default_rng(0), {"long": [], "active": [], "asset": []}, []
    for first in (80, 100, 120):
        past = returns.iloc[first - 80 : first].dropna(axis=1)
        matrix, held = past.cov().to_numpy(), returns[past.columns][first : first + 20].to_numpy()
        earned += list(held @ slowly_long_only(matrix))
        long, size = draw_long_books(past.columns, random).T, len(matrix)
        for kind, books in zip(ratios, (long, long - 1 / size, np.eye(size)), strict=True):
            ratios[kind] += [np.mean((held @ it) ** 2) / (it @ matrix @ it) for it in books]
    result = lrpd.backtest(returns, ["Sample"], **SHORT)
    found = result.summary.loc["Sample"]
    assert result.long_only_returns["Sample"].tolist() == pytest.approx(earned, abs=1e-7)
    assert found.long_only_volatility == pytest.approx(np.std(earned, ddof=1) * 252**0.5)
    for kind, ratio in ratios.items():
        assert found[f"bias_{kind}"] == pytest.approx(np.mean(ratio) ** 0.5)
        assert found[f"qlike_{kind}"] == pytest.approx(np.mean(ratio - np.log(ratio) - 1))
    gaps = result.differences.loc["Sample"].difference
    assert gaps.to_dict() == pytest.approx((found - result.summary.iloc[0])[gaps.index].to_dict())


def test_new_rows_and_columns_follow_the_released_ones(returns):
    result = lrpd.backtest(returns, ["Alt", "Sample"], **SHORT)
    measures = result.differences.index.get_level_values("measure").tolist()
    assert measures == ["volatility", "log_likelihood"] * 2 + NEW_MEASURES * 2
    assert result.summary.columns[6:11].tolist() == ["leverage", *NEW_MEASURES]


def test_the_order_of_the_columns_changes_no_figure(returns):
    shuffled = returns.sample(frac=1, axis=1, random_state=1)
    one, other = (lrpd.backtest(it, ["Sample"], **SHORT).summary for it in (returns, shuffled))
    pd.testing.assert_series_equal(one.loc["Sample"], other.loc["Sample"])


@pytest.mark.parametrize(("n_assets", "size"), [(1, 1), (2, 1), (20, 6), (490, 30)])
def test_a_long_book_holds_a_third_of_the_assets_or_30(n_assets, size):
    books = draw_long_books(pd.RangeIndex(n_assets), np.random.default_rng(0))
    assert ((books > 0).sum(axis=0) == size).all()
    assert books.sum(axis=0) == pytest.approx(1)


def scored(scale, held):
    """Of independent assets whose variance is 1, forecast as `scale`."""
    size, random = held.shape[1], np.random.default_rng(1)
    books, past = draw_long_books(pd.RangeIndex(size), random), random.normal(size=(50, size))
    return score_books(Dense(scale * np.eye(size), size), books, past, held)


@pytest.mark.parametrize("hold", [1, 21])
def test_the_truth_has_the_least_qlike_even_where_prices_stand_still(hold):
    held = np.random.default_rng(0).standard_normal((hold, 900))
    expected = np.log(hold / 2) - digamma(hold / 2)
    assert scored(1, held)["asset"].qlike == pytest.approx(expected, rel=0.1)
    held[:, :90] = 0
    low, right, high = (scored(np.mean(held**2) * it, held)["asset"].qlike for it in (0.9, 1, 1.1))
    assert right < min(low, high) < expected + 1


def test_missing_returns_leave_the_forecast_too():
    random = np.random.default_rng(0)
    held = np.where(random.random((500, 30)) < 0.4, np.nan, random.standard_normal((500, 30)))
    held[:, 0] = held[7] = np.nan
    for score in scored(1, held).values():
        assert score.ratio == pytest.approx(1, abs=0.06)
        assert score.qlike < 0.01


def test_a_window_with_no_held_return_is_not_scored(returns):
    returns.iloc[120:] = np.nan
    result, shorter = (lrpd.backtest(it, ["Sample"], **SHORT) for it in (returns, returns[:120]))
    columns = result.summary.filter(regex="(qlike|bias)_(long|active|asset)").columns
    pd.testing.assert_frame_equal(result.summary[columns], shorter.summary[columns])
    assert np.isfinite(result.differences[["low", "high"]]).all(axis=None)


@pytest.mark.parametrize("n_assets", [1, 2])
def test_the_smallest_panels_run(returns, n_assets):
    result = lrpd.backtest(returns.iloc[:, :n_assets], list(DYNAMIC), **SHORT)
    assert result.summary.index.tolist() == ["Forecast", *DYNAMIC]
    assert result.summary.qlike_active.isna().all() == (n_assets == 1)
    assert result.differences.notna().all(axis=None)


@pytest.mark.parametrize("market_share", [1, 0.3])
def test_long_only_weights_match_a_convex_solver(market_share):
    """With little of the market left, it holds more assets than the first candidates."""
    values = simulated_market(200, 300).values.to_numpy()
    model = forecast(values - (1 - market_share) * values.mean(axis=1, keepdims=True)).model_
    bare = lrpd.RiskModel(model, 252, pd.Series("All", range(200)), None, None, {})
    expected = lrpd.optimise(bare).weights.to_numpy()
    for form in (model, Dense(model.to_dense(), 200)):
        weights = long_only_minimum_variance(form)
        assert weights.min() == 0
        assert ((weights > 0).sum() > 100) == (market_share < 1)
        assert weights == pytest.approx(expected, abs=1e-4)
        assert weights @ (model @ weights) <= expected @ (model @ expected) * (1 + 1e-9)


def planted_dcc(n_periods, n_paths=1, state=None, garch=(0.1, 0.87), dcc=(0.04, 0.94), size=8):
    """Shocks and their true covariances, by period and path, and the state at the end."""
    random, target = np.random.default_rng(3), 0.4 + 0.6 * np.eye(size)
    variances, memory = state or (np.ones((1, size)), target[None])
    shocks, covariances = [], []
    for _ in range(n_periods):
        scales = np.sqrt(variances / np.einsum("pii->pi", memory))
        covariances.append(memory * scales[:, :, None] * scales[:, None])
        noise = random.standard_normal((n_paths, size, 1))
        shocks.append((np.linalg.cholesky(covariances[-1]) @ noise)[..., 0])
        scores = shocks[-1] / np.sqrt(variances)
        variances = 1 - sum(garch) + garch[0] * shocks[-1] ** 2 + garch[1] * variances
        news = scores[:, :, None] * scores[:, None]
        memory = (1 - sum(dcc)) * target + dcc[0] * news + dcc[1] * memory
    return np.array(shocks), covariances, (variances, memory)


def divergence(estimate, truth):
    ratios = np.linalg.eigvals(np.linalg.solve(estimate, truth)).real
    return np.mean(ratios - np.log(ratios) - 1)


def test_dcc_finds_the_mean_covariance_of_the_horizon_on_planted_data():
    shocks, _, state = planted_dcc(3000)
    past, ahead = pd.DataFrame(shocks[:, 0]), planted_dcc(100, 200, state)[1]
    for horizon in (1, 21, 100):
        truth = np.mean([it.mean(axis=0) for it in ahead[:horizon]], axis=0)
        errors = {it: divergence(peers.dcc_nl(past, it), truth) for it in (1, 21, 100)}
        assert min(errors, key=errors.get) == horizon
        assert errors[horizon] < 0.3 * divergence(past.cov(), truth)


@pytest.mark.parametrize(("a", "b"), [(0.04, 0.95), (0.015, 0.97), (0, 0)])
def test_the_composite_likelihood_finds_planted_dynamics(a, b):
    scores = planted_dcc(3000, garch=(0, 0), dcc=(a, b))[0][:, 0]
    found = peers.correlation_dynamics(scores, np.corrcoef(scores.T))
    assert found[0] == pytest.approx(a, abs=0.004)
    assert a == 0 or found[1] == pytest.approx(b, abs=0.035)


def test_the_factor_version_finds_a_planted_garch_market():
    market, _, (next_variance, _) = planted_dcc(3000, size=1)
    random = np.random.default_rng(0)
    betas = random.uniform(0.5, 1.5, 30)
    past = pd.DataFrame(market[:, 0] * betas + random.standard_normal((3000, 30)))
    truth = next_variance * np.outer(betas, betas) + np.eye(30)
    found = peers.afm_dcc_nl(past, 1)
    assert abs(past.cov().mean(axis=None) / truth.mean() - 1) > 0.25
    assert found.mean() == pytest.approx(truth.mean(), rel=0.12)
    assert divergence(found, truth) < 0.01


def test_dynamic_peers_are_given_the_holding_period(returns):
    returns["COPY"] = returns.iloc[:, 0]
    result = lrpd.backtest(returns, ["dcc-nl", "afm-dcc-nl"], window=80, hold=7, correct=False)
    for name, estimator in DYNAMIC.items():
        variance = estimator(returns[:80], 7).diagonal().mean()
        assert result.windows.forecast_volatility_asset[name].iloc[0] ** 2 == pytest.approx(
            252 * variance
        )


@pytest.mark.parametrize("name", DYNAMIC)
def test_dynamic_peers_take_any_units_and_more_assets_than_periods(name):
    returns = simulated_market(40, 30).values
    found = DYNAMIC[name](returns, 4)
    assert np.linalg.eigvalsh(found).min() > 1e-3 * found.diagonal().min()
    np.testing.assert_allclose(DYNAMIC[name](100 * returns, 4), 1e4 * found, rtol=1e-6)
