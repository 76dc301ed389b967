import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import lrpd_core as lrpd
from lrpd_core.data.dataset import Dataset
from lrpd_core.evaluation import rank_choice as validation
from lrpd_core.evaluation.rank_choice import held_out_map, recommend_rank


def planted(n_assets, n_periods, rank, seed=0):
    rng = np.random.default_rng(seed)
    common = rng.standard_normal((n_periods, rank)) @ rng.normal(0, 0.6, (rank, n_assets))
    return (common + rng.standard_normal(common.shape)) * rng.uniform(0.005, 0.03, n_assets)


@pytest.mark.parametrize(("n_assets", "rank"), [(20, 0), (20, 3), (60, 7), (90, 13)])
def test_the_planted_rank_is_found(n_assets, rank):
    found = recommend_rank(planted(n_assets, 400, rank))
    assert found.rank == rank
    assert f"ank {rank}" in found.reason
    assert found.curve.log_likelihood.idxmax() == rank


def test_gaps_late_listings_and_a_constant_asset_leave_the_rank():
    returns = planted(30, 300, 4)
    returns[np.random.default_rng(1).random(returns.shape) < 0.05] = np.nan
    returns[:240, 0] = np.nan
    returns[:, 1] = 0
    assert recommend_rank(returns).rank == 4


@pytest.mark.parametrize("scale", ["covariance", "correlation"])
def test_the_curve_matches_a_plain_cross_validation(scale):
    returns = planted(15, 200, 2)
    scores, squares, norms = [], 0, 0
    for rows in np.arange(200).reshape(4, 50):
        past = np.delete(returns, rows, axis=0)
        units = past.std(axis=0, ddof=1) if scale == "correlation" else np.ones(15)
        fitted = lrpd.alt(np.cov((past / units).T), 2, floor=0.01).model.to_dense()
        held = returns[rows] - past.mean(axis=0)
        scores += list(multivariate_normal(cov=fitted * np.outer(units, units)).logpdf(held) / 15)
        target = (held / units).T @ (held / units) / 50
        squares, norms = squares + ((fitted - target) ** 2).sum(), norms + (target**2).sum()
    row = recommend_rank(returns, scale=scale).curve.loc[2]
    assert row.tolist() == pytest.approx([np.sqrt(squares / norms), np.mean(scores)], rel=1e-3)


def test_the_map_finds_planted_blocks():
    rng = np.random.default_rng(0)
    groups = np.repeat(rng.standard_normal((600, 5)), 3, axis=1)
    returns = pd.DataFrame(rng.standard_normal((600, 1)) + groups + rng.standard_normal((600, 15)))
    calls = []
    found = held_out_map(Dataset.of(returns), progress=lambda *step: calls.append(step))
    assert found.log_likelihood.idxmax() == found.error.idxmin() == (1, 5)
    assert found.loc[(1, 15)].tolist() == recommend_rank(returns).curve.loc[1].tolist()
    assert calls[-1] == (len(found), len(found))


def test_a_vast_universe_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(validation, "MOST_ASSETS", 100)
    returns = planted(50_000, 80, 3)
    tracemalloc.start()
    found = recommend_rank(returns)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.rank == 3
    assert "100 of the 50,000 assets" in found.reason
    assert peak < returns.nbytes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: recommend_rank(planted(5, 10, 1)), "at least 16"),
        (lambda: recommend_rank(np.zeros((50, 3))), "assets that move"),
        (lambda: recommend_rank(planted(5, 50, 1), scale="log"), "scale must"),
    ],
)
def test_bad_input_gets_a_way_out(call, message):
    with pytest.raises(lrpd.InputError, match=message):
        call()


def test_the_search_goes_past_its_grid_or_says_where_it_ended(monkeypatch):
    monkeypatch.setattr("lrpd_core.evaluation.rank_choice._RANKS", (0, 1, 2, 3))
    found = recommend_rank(planted(40, 400, 6))
    assert (found.rank, found.at_edge) == (6, False)
    monkeypatch.setattr("lrpd_core.evaluation.rank_choice._HIGHEST_RANK", 5)
    found = recommend_rank(planted(40, 400, 6))
    assert (found.rank, found.at_edge) == (5, True)
