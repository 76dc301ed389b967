import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import eigvalsh
from scipy.stats import multivariate_normal
from sklearn.covariance import LedoitWolf
from sklearn.metrics import adjusted_rand_score

import lrpd_core as lrpd
from lrpd_core.data.samples import offline_sample, simulated_market
from lrpd_core.estimators.forecast import hyperparameters
from lrpd_core.estimators.forecast.garch import phased_decay
from lrpd_core.evaluation.optimism import optimism
from lrpd_core.model.scoring import log_likelihoods, minimum_variance
from planted import fitted, forecast


def planted(n_assets, n_periods, rank, seed=0):
    """Gaussian returns, and their true covariance."""
    rng = np.random.default_rng(seed)
    loadings, scales = rng.normal(0, 0.7, (n_assets, rank)), rng.uniform(0.005, 0.03, n_assets)
    truth = (loadings @ loadings.T + np.eye(n_assets)) * np.outer(scales, scales)
    return rng.multivariate_normal(np.zeros(n_assets), truth, n_periods), truth


def divergence(estimate, truth):
    ratios = np.linalg.eigvals(np.linalg.solve(estimate, truth)).real
    return (ratios - 1 - np.log(ratios)).mean()


def dense(returns, **options):
    return np.asarray(forecast(returns, **options).model_.to_dense())


def least_specific_share(model):
    scales = model.diagonal() ** -0.5
    return np.linalg.eigvalsh(model.specific.to_dense() * np.outer(scales, scales))[0]


@pytest.fixture
def returns():
    return simulated_market(30, 300).values.copy()


@pytest.mark.parametrize(
    ("n_assets", "n_periods", "rank"), [(20, 500, 2), (100, 500, 6), (150, 80, 3)]
)
def test_it_finds_a_planted_model_better_than_ledoit_wolf(n_assets, n_periods, rank):
    draws, truth = planted(n_assets, n_periods, rank)
    found = fitted(draws, "forecast")
    assert (found.model.rank, found.record.converged) == (rank, True)
    ours = found.model.to_dense().to_numpy()
    assert divergence(ours, truth) < divergence(LedoitWolf().fit(draws).covariance_, truth)
    assert np.mean(ours.diagonal() / truth.diagonal()) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("n_assets", [1, 2, 3])
def test_a_few_assets_get_about_their_true_covariance(n_assets):
    truth = 0.7 + 0.3 * np.eye(n_assets)
    rng = np.random.default_rng(0)
    estimates = [dense(rng.multivariate_normal([0] * n_assets, truth, 500)) for _ in range(10)]
    assert np.mean(estimates, axis=0) == pytest.approx(truth, rel=0.12)


def test_it_beats_every_peer_s_likelihood_on_real_prices():
    real = offline_sample().values.pct_change().iloc[1:]
    peers = ["Sample", "Ledoit-Wolf", "Nonlinear shrinkage"]
    summary = lrpd.backtest(real, peers, correct=False).summary
    assert summary.log_likelihood.idxmax() == "Forecast"


def test_units_and_the_order_of_assets_do_not_matter(returns, monkeypatch):
    moved = dense((returns * 1e-6).iloc[:, ::-1])[::-1, ::-1]
    assert moved * 1e12 == pytest.approx(dense(returns), rel=0.01, abs=1e-7)
    # Nor does each asset's own, but for the charge along the minimum-variance portfolio.
    monkeypatch.setattr(hyperparameters, "RIDGE", 0)
    scales = np.logspace(-6, 3, 30)
    moved = dense((returns * scales).iloc[:, ::-1])[::-1, ::-1]
    assert moved / np.outer(scales, scales) == pytest.approx(dense(returns), rel=0.01, abs=1e-7)


@pytest.mark.parametrize("n_clusters", [1, 4])
def test_the_optimiser_is_steered_as_by_shrinkage_and_other_risks_stay(
    returns, monkeypatch, n_clusters
):
    charged = forecast(returns, n_clusters=n_clusters)
    share = hyperparameters.RIDGE * 30 * (phased_decay(300, 250) ** 2).sum()
    monkeypatch.setattr(hyperparameters, "RIDGE", 0)
    plain = dense(returns, n_clusters=n_clusters)
    in_a_block = np.bincount(charged.labels_)[charged.labels_] > 1
    weights = np.linalg.inv(plain + share * np.diag(plain.diagonal() * in_a_block)).sum(axis=1)
    assert minimum_variance(charged.model_) == pytest.approx(weights / weights.sum())
    rises = eigvalsh(charged.covariance_, plain) - 1
    assert (rises > 1e-9).sum() <= n_clusters
    assert -1e-9 < rises.min() < rises.max() < 0.15


def test_new_periods_are_phased_in_so_that_weights_move_less(monkeypatch):
    draws, _ = planted(40, 600, 3)

    def traded():
        models = [forecast(draws[first : first + 500]).model_ for first in range(0, 40, 5)]
        return np.abs(np.diff([minimum_variance(it) for it in models], axis=0)).sum()

    phased = traded()
    monkeypatch.setattr(hyperparameters, "PHASE_IN", 1e-9)
    assert phased < 0.85 * traded()


def test_old_periods_count_only_where_an_asset_needs_them():
    draws, truth = planted(6, 2500, 1)
    assert dense(draws) == pytest.approx(dense(draws[-hyperparameters.WINDOW :]))
    for since in (np.nan, 0.0001):
        draws[1200:, 0] = since
        assert np.isfinite(dense(draws)).all()
    draws[1200:, 0] = np.nan
    assert dense(draws)[0, 0] == pytest.approx(truth[0, 0], rel=0.4)


def test_gross_returns_give_nearly_the_same_model(returns):
    assert divergence(dense(returns + 1), dense(returns)) < 0.005


def test_recent_turbulence_counts_for_more_than_old(returns):
    returns.iloc[-30:] *= 3
    now, long_ago = dense(returns), dense(returns.to_numpy()[::-1])
    assert now.mean() > 1.3 * returns.cov().mean(axis=None) > 1.3 * long_ago.mean()


def test_one_shared_jump_does_not_link_two_assets(returns):
    def link(matrix):
        return matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])

    before = link(dense(returns))
    returns.iloc[100, :2] = 0.6
    assert returns.corr().iloc[0, 1] > 0.75
    assert link(dense(returns)) < before + 0.15


def test_planted_pairs_share_a_block_and_keep_their_link():
    rng = np.random.default_rng(0)
    pairs = np.repeat(rng.standard_normal((500, 20)), 2, axis=1)
    draws = rng.standard_normal((500, 1)) + pairs + 0.7 * rng.standard_normal((500, 40))
    found = forecast(draws, rank=1, n_clusters=20)
    assert adjusted_rand_score(found.labels_, np.arange(40) // 2) == 1
    truth = 1 + np.kron(np.eye(20), np.ones((2, 2))) + 0.49 * np.eye(40)
    assert divergence(found.model_.to_dense(), truth) < 0.03


def test_each_choice_can_be_overridden_or_repeated(returns):
    found = forecast(returns, rank=4, n_clusters=7, shrinkage=1)
    assert (found.model_.rank, found.n_clusters_, found.shrinkage_) == (4, 7, 1)
    assert found.model_.specific.to_dense() == pytest.approx(
        np.diag(found.model_.specific.diagonal())
    )
    chosen = forecast(returns)
    again = dense(returns, rank=chosen.rank_, labels=chosen.labels_, shrinkage=chosen.shrinkage_)
    assert again == pytest.approx(chosen.model_.to_dense().to_numpy())


def test_sectors_supply_the_blocks_by_name(returns):
    sectors = simulated_market(30, 300).sectors
    found = forecast(returns, labels=sectors[::-1])
    linked = found.model_.specific.to_dense() != 0
    assert (linked == np.equal.outer(*[sectors.to_numpy()] * 2)).all()
    assert found.model_.assets.equals(returns.columns)


@pytest.mark.parametrize(
    "options",
    [{}, {"rank": 0}, {"rank": 30}, {"clusters": 1, "shrinkage": 0}, {"clusters": 30}],
)
@pytest.mark.parametrize("n_periods", [2, 10, 300])
def test_the_floor_holds_on_hard_data(returns, options, n_periods):
    returns = returns.iloc[:n_periods].copy()
    returns.iloc[:, 2] = returns.iloc[:, 0] + returns.iloc[:, 1]
    returns.iloc[3:6] = 0
    risk_model = fitted(returns, "forecast", **options)
    model, found = risk_model.model, risk_model.record
    assert found.floor == pytest.approx(0.01 * min(30 / n_periods, 1), rel=0.1)
    assert least_specific_share(model) >= found.floor - 1e-12
    assert model.logdet() == pytest.approx(np.linalg.slogdet(model.to_dense())[1])


def test_heavily_weighted_periods_do_not_pass_for_factors(monkeypatch):
    monkeypatch.setattr(hyperparameters, "HALF_LIFE", 50)
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((150, 1)) + rng.standard_normal((150, 4000))
    assert forecast(draws, n_clusters=4000).rank_ in (1, 2)


def test_floored_assets_are_named(returns):
    assert fitted(returns, "forecast").record.floored == ()
    singular = fitted(returns[:10], "forecast", rank=8, clusters=1, shrinkage=0).record
    assert len(singular.floored) > 15
    assert set(singular.floored) <= set(returns.columns)


def test_gaps_cost_little_and_shrink_no_variance():
    draws, truth = planted(40, 500, 3)
    holed = np.where(np.random.default_rng(1).random(draws.shape) < 0.1, np.nan, draws)
    holed[:400, :4] = holed[200:, 4:8] = holed[17] = np.nan
    estimate = dense(holed)
    assert divergence(estimate, truth) < 2 * divergence(dense(draws), truth)
    assert (estimate.diagonal() / truth.diagonal())[:8] == pytest.approx(np.ones(8), abs=0.4)


def test_a_large_universe_forms_no_square_matrix():
    wide = simulated_market(5000, 60).values
    forecast(wide.iloc[:, :50], n_clusters=1)
    tracemalloc.start()
    found = forecast(wide, n_clusters=250)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 5000**2 / 2
    assert np.corrcoef(found.model_.diagonal(), wide.var())[0, 1] > 0.9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table: forecast(table.assign(CASH=0.0001)), "CASH: the returns never vary"),
        (lambda table: forecast(table, rank=31), "The rank"),
        (lambda table: forecast(table, n_clusters=0), "number of clusters"),
        (lambda table: forecast(table, shrinkage=1.5), "from 0 to 1"),
        (lambda table: forecast(table, labels=[1, 2]), "one label for each"),
        (lambda table: optimism(table[:23], np.cov), "at least 24 periods"),
        (lambda table: optimism(table * 0, np.cov), "No asset moves"),
    ],
)
def test_bad_input_gets_a_way_out(returns, call, message):
    with pytest.raises(lrpd.InputError, match=message):
        call(returns)


def test_likelihoods_with_gaps_are_the_marginal_ones(returns):
    model, held = forecast(returns).model_, returns.to_numpy()[:6].copy()
    held[1, 3] = held[2, 3] = held[3, ::2] = held[5] = np.nan
    matrix = model.to_dense().to_numpy()
    expected = [
        multivariate_normal(cov=matrix[np.ix_(seen, seen)]).logpdf(row[seen])
        for row, seen in zip(held[:5], ~np.isnan(held[:5]), strict=True)
    ]
    assert log_likelihoods(model, held) == pytest.approx([*expected, 0], abs=1e-8)


def test_optimism_matches_the_theory_for_the_sample_covariance():
    """With n assets and T periods, true over forecast volatility tends to 1 / (1 − n / T)."""

    def sample(past):
        return lrpd.low_rank(past.cov(), past.shape[1], floor=1e-6).model

    factors = [optimism(planted(60, 160, 2, seed)[0], sample) for seed in range(20)]
    assert np.mean(factors) == pytest.approx(1 / (1 - 60 / 120), rel=0.1)


def test_optimism_holds_out_the_given_optimiser_without_new_listings(returns):
    returns.iloc[:260, 0] = np.nan
    returns.iloc[-63:] *= 2
    past, held = returns.iloc[:-63, 1:], returns.iloc[-63:, 1:]
    model = forecast(past).model_
    long_only = pd.Series(minimum_variance(model).clip(0), past.columns)
    realised = ((held @ long_only) ** 2).ewm(halflife=21).mean().iloc[-1]
    expected = np.sqrt(realised / (long_only @ model.to_dense() @ long_only))
    found = optimism(
        returns, lambda it: forecast(it).model_, lambda it: minimum_variance(it).clip(0)
    )
    assert found == pytest.approx(expected)


def test_a_calm_holdout_lowers_no_risk(returns):
    returns.iloc[-63:] /= 10
    assert optimism(returns, lambda past: forecast(past).model_) == 1


def test_importing_loads_neither_scikit_learn_nor_skfolio():
    code = "import sys, lrpd_core.evaluation.backtest\n"
    code += "print({'sklearn', 'skfolio'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("changes", [{-2: 11}, {-2: 0.5}, {-150: 2 / 3}, {-12: 100, -2: 0.01}])
@pytest.mark.parametrize("n_assets", [2, 8, 30])
def test_a_fault_in_one_asset_moves_no_other_forecast(returns, n_assets, changes):
    returns = returns.iloc[:, :n_assets].copy()
    before = dense(returns).diagonal() ** 0.5
    for period, factor in changes.items():
        returns.iloc[period, 0] = (1 + returns.iloc[period, 0]) * factor - 1
    after = dense(returns).diagonal() ** 0.5
    assert after[1:] == pytest.approx(before[1:], rel=0.03)
    assert after[0] > before[0]


def test_past_winners_are_expected_to_move_together():
    draws, _ = planted(200, 300, 1)
    sides = np.resize([1, -1], 200) / draws.std(axis=0)
    trending = draws + 0.2 * draws.var(axis=0) * sides
    assert sides @ dense(trending, rank=2) @ sides > 2 * sides @ np.cov(trending.T) @ sides
