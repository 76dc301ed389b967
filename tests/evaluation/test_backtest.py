import threading

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from sklearn.covariance import OAS, EmpiricalCovariance
from sklearn.decomposition import FactorAnalysis

import lrpd_core as lrpd
from lrpd_core.data.dataset import Dataset
from lrpd_core.data.samples import simulated_market
from lrpd_core.estimators import peers
from lrpd_core.evaluation.backtest import USUAL, default_lengths
from lrpd_core.evaluation.backtest.schedule import universe
from lrpd_core.evaluation.backtest.statistics import bootstraps, differences
from lrpd_core.evaluation.optimism import optimism
from lrpd_core.evaluation.walk_forward import Window, walk_forward
from planted import forecast

SHORT = {"window": 80, "hold": 20}


@pytest.fixture
def returns():
    return simulated_market(12, 145).values.copy()


def assets_by_code(result):
    return {it.kind: it.assets for it in result.findings}


def test_a_walk_fits_each_window_alone_and_gives_what_followed(returns):
    windows = [Window(slice(10), slice(10, 15)), Window(slice(5, 20), slice(20, 22), np.arange(3))]
    first, second = walk_forward(Dataset.of(returns), windows, lambda past: past.values.sum())
    assert first.model.equals(returns[:10].sum())
    assert second.model.equals(returns.iloc[5:20, :3].sum())
    assert second.held.equals(returns.iloc[20:22, :3])


def test_a_user_s_estimator_does_not_repeat_the_warnings(returns):
    returns.iloc[::3, 1] = 0
    with pytest.warns(lrpd.DataWarning) as alone:
        lrpd.backtest(100 * returns, [], **SHORT)
    with pytest.warns(lrpd.DataWarning) as with_own:
        lrpd.backtest(100 * returns, [lrpd.LRPDCovariance()], **SHORT)
    assert len(with_own) == len(alone)


def test_long_only_trades_are_charged_on_their_own_weights(returns):
    def diagonal(past):
        return np.diag(past.var())

    summary = lrpd.backtest(returns, [diagonal, "Sample"], costs=0.01, **SHORT).summary
    long_only = summary[["long_only_turnover", "long_only_net_return"]]
    with_shorts = summary.loc["diagonal", ["turnover", "net_return"]]  # It has none.
    assert long_only.loc["diagonal"].tolist() == pytest.approx(with_shorts.tolist())
    assert summary.long_only_turnover["Sample"] < summary.turnover["Sample"]


@pytest.mark.parametrize("costs", [-0.001, 10, np.nan, "0.1%", None])
def test_a_cost_that_is_no_share_is_refused(returns, costs):
    with pytest.raises(lrpd.InputError, match="cost of trading"):
        lrpd.backtest(returns, [], costs=costs, **SHORT)


def test_every_figure_matches_a_plain_loop(returns):
    values = returns.to_numpy()
    earned, scores, biases, equal, held_weights = [], [], [], [], []
    for first in (80, 100, 120):
        matrix, held = np.cov(values[first - 80 : first].T), values[first : first + 20]
        weights = np.linalg.inv(matrix).sum(axis=1) / np.linalg.inv(matrix).sum()
        earned += list(held @ weights)
        biases += list(held @ weights / np.sqrt(weights @ matrix @ weights))
        equal += list(held.mean(axis=1) / np.sqrt(matrix.mean()))
        scores += list(multivariate_normal(cov=matrix).logpdf(held) / 12)
        held_weights.append(weights)

    result = lrpd.backtest(returns, ["Sample"], costs=0.002, **SHORT)
    paid = 0.002 * np.abs(np.diff(held_weights, axis=0)).sum() / 40 * 252
    expected = {
        "gross_return": np.mean(earned) * 252,
        "trading_cost": paid,
        "net_return": np.mean(earned) * 252 - paid,
        "volatility": np.std(earned, ddof=1) * 252**0.5,
        "log_likelihood": np.mean(scores),
        "bias": np.std(biases, ddof=1),
        "bias_equal_weight": np.std(equal, ddof=1),
        "turnover": np.abs(np.diff(held_weights, axis=0)).sum(axis=1).mean(),
        "leverage": np.abs(held_weights).sum(axis=1).mean(),
    }
    assert result.summary.loc["Sample", list(expected)].to_dict() == pytest.approx(expected)
    assert result.returns["Sample"].tolist() == pytest.approx(earned)
    assert result.returns.index.equals(returns.index[80:140])


def test_the_risk_shown_is_the_public_correction(returns):
    result = lrpd.backtest(returns, [], **SHORT)
    windows = result.windows.loc["Forecast"]
    factor = optimism(returns.iloc[20:100], lambda past: forecast(past, horizon=20).model_)
    assert (windows.shown_volatility / windows.forecast_volatility).iloc[1] == pytest.approx(factor)
    scores = result.returns["Forecast"] / np.repeat(windows.shown_volatility.to_numpy(), 20)
    assert result.summary.bias_shown["Forecast"] == pytest.approx(scores.std() * 252**0.5)


def test_no_estimate_uses_the_future(returns):
    returns = returns.iloc[:120]
    changed = returns.copy()
    changed.iloc[100:] = 3 * changed.iloc[100:, ::-1].to_numpy()
    changed.iloc[100:, 0] = np.nan  # Nor may the choice of assets know who will delist.
    before, after = (lrpd.backtest(table, **SHORT) for table in (returns, changed))
    known = ["n_assets", "forecast_volatility", "shown_volatility", "turnover", "leverage"]
    assert before.summary.index.tolist() == ["Forecast", *USUAL]
    pd.testing.assert_frame_equal(before.windows[known], after.windows[known], check_exact=True)
    pd.testing.assert_frame_equal(before.returns[:20], after.returns[:20], check_exact=True)
    assert (before.returns[20:] != after.returns[20:]).all(axis=None)


def test_a_delisted_asset_earns_zero_and_leaves_the_likelihood(returns):
    returns.iloc[90:, 0] = np.nan
    result = lrpd.backtest(returns, ["Sample"], **SHORT)
    matrix, day = returns.iloc[:80].cov().to_numpy(), returns.iloc[95, 1:]
    weights = np.linalg.solve(matrix, np.ones(12))
    assert result.returns["Sample"].iloc[15] == pytest.approx(day @ weights[1:] / weights.sum())
    marginal = multivariate_normal(cov=matrix[1:, 1:]).logpdf(day) / 11
    assert result.log_likelihoods["Sample"].iloc[15] == pytest.approx(marginal)
    assert result.windows.loc["Sample"].n_assets.tolist() == [12, 11, 11]
    assert assets_by_code(result)["missing while held"] == ("SIM01",)
    assert any(note.startswith("Survivorship") for note in result.notes)


def test_new_stale_and_holed_assets_are_handled_and_named(returns):
    returns.iloc[:10, 0] = np.nan
    returns.iloc[::3, 1] = 0
    returns.iloc[50, 2] = np.nan
    returns.iloc[[60, 110]] = np.nan
    returns["LATER"] = np.nan
    with pytest.warns(lrpd.DataWarning, match="SIM02"):
        result = lrpd.backtest(returns, ["Alt"], **SHORT)
    assert result.windows.loc["Alt"].n_assets.tolist() == [10, 11, 11]
    assert assets_by_code(result)["never held"] == ("SIM02", "LATER")
    assert "SIM03" in assets_by_code(result)["gaps as zeros"]
    assert np.isfinite(result.summary).all(axis=None)


def test_a_market_of_often_still_prices_keeps_its_assets(returns):
    still = returns.mask(np.random.default_rng(0).random(returns.shape) < 0.3, 0.0)
    assert len(universe(still.to_numpy())) == 12


def test_any_estimator_is_accepted_and_one_that_fails_is_named(returns):
    estimators = {
        "Empirical": EmpiricalCovariance(),
        "Function": lambda past: past.cov(ddof=0),
        "Ours": lrpd.LRPDCovariance(horizon=20),
        "Latent": FactorAnalysis(2),
        "Flat": lambda past: np.ones((12, 12)),
    }
    result = lrpd.backtest(returns, estimators, correct=False, **SHORT)
    assert result.summary.index.tolist() == ["Forecast", *list(estimators)[:4]]
    assert result.returns["Empirical"].tolist() == pytest.approx(
        result.returns["Function"].tolist()
    )
    assert result.differences.loc["Ours"].verdict.tolist() == ["can't tell"] * 6
    assert result.findings[-1].kind == "estimator skipped"
    assert not hasattr(estimators["Empirical"], "covariance_")


def test_the_sample_covariance_is_skipped_where_singular():
    result = lrpd.backtest(simulated_market(40, 50).values, ["sample", OAS()], window=30, hold=10)
    assert result.summary.index.tolist() == ["Forecast", "OAS()"]
    assert "40 assets and 30 periods make the matrix singular" in result.notes[-1]


def test_defaults_follow_the_frequency_and_the_history(returns):
    assert default_lengths(4000, 252) == (504, 21)
    assert default_lengths(502, 252) == (251, 21)
    assert default_lengths(500, 52) == (104, 4)
    monthly = returns.set_axis(pd.date_range("2000-01-31", periods=145, freq="ME", tz="UTC"))
    result = lrpd.backtest(monthly, [], start="2011-01-01", correct=False)
    assert (result.window, result.hold, result.periods_per_year) == (60, 1, 12)
    assert result.returns.index[0] == pd.Timestamp("2011-01-31", tz="UTC")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 140}, "too short"),
        ({"window": 5}, "at least 24"),
        ({"hold": 0}, "holding period"),
        ({"start": "2001-01-01"}, "Start on 2024-"),
        ({"start": "2030-01-01"}, "too short"),
        ({"start": "soon"}, "Can't start"),
        ({"estimators": ["magic"]}, "Choose among Forecast"),
        ({"estimators": [OAS]}, "not an estimator"),
        ({"n_jobs": 0}, "number of jobs"),
        ({"periods_per_year": -1}, "positive"),
    ],
)
def test_bad_settings_get_a_way_out(returns, options, message):
    with pytest.raises(lrpd.InputError, match=message):
        lrpd.backtest(returns, **options)


def test_dates_must_rise(returns):
    with pytest.raises(lrpd.InputError, match="Sort them"):
        lrpd.backtest(returns.reset_index(drop=True)[::-1])


def test_processes_give_equal_results_and_report_on_the_calling_thread(returns):
    calls, results = [], []

    def run():
        def progress(done, total):
            calls.append((threading.current_thread(), done, total))

        results.append(lrpd.backtest(returns, ["Alt"], n_jobs=2, progress=progress, **SHORT))

    thread = threading.Thread(target=run)
    thread.start()
    thread.join()
    assert calls == [(thread, 0, 3), (thread, 3, 3)]
    serial = lrpd.backtest(returns, ["Alt"], **SHORT)
    pd.testing.assert_frame_equal(results[0].windows, serial.windows, rtol=1e-10)


def test_a_dask_cluster_gives_equal_results(returns):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=0,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        address = cluster.scheduler_address
        with pytest.raises(lrpd.InputError, match="no workers"):
            lrpd.backtest(returns, ["Alt"], scheduler=address, **SHORT)
        cluster.scale(2)
        cluster.wait_for_workers(2)
        remote = lrpd.backtest(returns, ["Alt"], scheduler=address, **SHORT)
        assert cluster.scheduler.n_tasks >= 3
    serial = lrpd.backtest(returns, ["Alt"], **SHORT)
    pd.testing.assert_frame_equal(remote.windows, serial.windows, rtol=1e-10)


def verdicts_on(returns, likelihoods):
    draw, _ = bootstraps(len(returns) // 21, 21)
    figures = {
        "volatility": (draw.volatilities(returns, 1), draw.n_blocks),
        "log_likelihood": (draw.means(likelihoods), draw.n_blocks),
    }
    return differences(returns.columns, figures)


def test_verdicts_follow_the_sign_of_each_measure():
    noise = np.random.default_rng(0).standard_normal((504, 1))
    table = pd.DataFrame(noise * [1, 0.8, 1.2], columns=["Forecast", "Calm", "Wild"])
    found = verdicts_on(table, pd.DataFrame(noise + np.array([0, -1, 1])))
    assert found.verdict.tolist() == ["better", "worse", "worse", "better"]
    assert found.difference["Wild", "volatility"] == pytest.approx(0.2 * noise.std(ddof=1))


def test_equal_estimators_with_persistent_luck_are_seldom_told_apart():
    rng = np.random.default_rng(0)
    verdicts = []
    for _ in range(100):
        luck = np.repeat(rng.normal(0, 0.3, (12, 2)), 21, axis=0)
        noise = rng.standard_normal((252, 2))
        found = verdicts_on(pd.DataFrame(noise * np.exp(luck)), pd.DataFrame(luck + noise))
        verdicts += found.verdict.tolist()
    assert 0.85 <= verdicts.count("can't tell") / 200 < 1


@pytest.mark.parametrize("n_periods", [60, 300])
def test_nonlinear_shrinkage_comes_close_to_the_best_eigenvalues(n_periods):
    """No matrix with the sample's eigenvectors can beat the oracle, which knows the truth."""
    truth = 0.6 ** np.abs(np.subtract.outer(np.arange(120), np.arange(120)))
    draws = pd.DataFrame(np.random.default_rng(0).multivariate_normal([0] * 120, truth, n_periods))
    draws /= draws.std()
    vectors = np.linalg.eigh(draws.cov())[1]
    oracle = vectors * np.diag(vectors.T @ truth @ vectors) @ vectors.T
    best, shrunk, sample = (
        np.linalg.norm(matrix - truth)
        for matrix in (oracle, peers.nonlinear_shrinkage(draws), draws.cov())
    )
    assert best <= shrunk < best + 0.2 * (sample - best)


def test_factor_peers_match_their_definitions(returns):
    scales = np.outer(returns.std(), returns.std())
    values, vectors = np.linalg.eigh(returns.corr())
    expected = vectors[:, -3:] * values[-3:] @ vectors[:, -3:].T
    np.fill_diagonal(expected, 1)
    assert peers.principal_components(returns).to_dense() / scales == pytest.approx(expected)
    expected = FactorAnalysis(3).fit(returns / returns.std()).get_covariance()
    assert peers.factor_analysis(returns).to_dense() / scales == pytest.approx(expected, abs=0.011)
