from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lrpd_core import InputError
from lrpd_core.data.dataset import Dataset
from lrpd_core.paper.catalogue import EXPERIMENTS
from lrpd_core.paper.matrices import decaying, gaussian
from lrpd_core.paper.results import Parameters


def dataset_of(returns):
    dates = pd.bdate_range("2024-01-02", periods=len(returns))
    return Dataset(pd.DataFrame(returns, dates).add_prefix("S"), "simple returns", "Test", 252)


@pytest.fixture(scope="module")
def dataset():
    random = np.random.default_rng(0)
    return dataset_of(0.01 * (random.standard_normal((200, 1)) + random.standard_normal((200, 9))))


def run(name, dataset=None, **changes):
    experiment = EXPERIMENTS[name]
    return experiment.run(replace(experiment.defaults, **changes), dataset)


def holds(result, words):
    (claim,) = (claim for claim in result.claims if words in claim.claim)
    return claim.holds


@pytest.mark.parametrize("make", [gaussian, decaying])
def test_noise_has_the_stated_decibels(make):
    planted = make(Parameters(30, 3, noise_db=20))
    clean = planted.truth.to_dense()
    assert np.sum(clean**2) / np.sum((planted.matrix - clean) ** 2) == pytest.approx(100)
    np.testing.assert_array_equal(planted.matrix, planted.matrix.T)


def test_convergence_follows_algorithm_1_and_breaks_the_printed_bound():
    result = run("convergence")
    matrix, variances = gaussian(Parameters(150, 5)).matrix, np.zeros(150)
    for error in result.table.loc["Alt", "error"][:5]:
        values, vectors = np.linalg.eigh(matrix - np.diag(variances))
        rest = matrix - vectors[:, -5:] * values[-5:] @ vectors[:, -5:].T
        variances = rest.diagonal()
        expected = np.linalg.norm(rest - np.diag(variances)) / np.linalg.norm(matrix)
        assert error == pytest.approx(expected)
    assert holds(result, "20 iterations")
    assert not holds(result, "spectral gap")


def test_verdicts_follow_the_parameters():
    crowded = run("convergence", size=12, rank=6)
    assert not holds(crowded, "20 iterations")
    assert "gap condition fails" in crowded.setting
    assert [claim.holds for claim in run("contraction").claims] == [False, True, False]
    assert [claim.holds for claim in run("contraction", size=100).claims] == [True, True, True]
    assert holds(run("recovery", size=60, rank=2, budget=20), "recovers")
    assert not holds(run("recovery", size=60, rank=2, budget=20, noise_db=40), "recovers")


def test_each_method_levels_off_just_under_the_noise():
    table = run("noise", size=40, rank=2).table
    for (_, level), errors in table.groupby(["method", "noise_db"])["error"]:
        assert 0.8 < errors.iloc[-1] / 10 ** (-level / 20) < 1


def test_products_ranks_the_methods_by_their_cost():
    result = run("products")
    exact = result.table[result.table["error"] < 1e-12]
    cost = exact.groupby("method")["products"].min()
    assert cost["Sketch Alt"] <= 16 < 150 < cost["Stochastic Alt"] < cost["Algorithm 2"]
    assert not holds(result, "far fewer products")


@pytest.mark.parametrize("name", ["majorization", "stochastic", "gradient"])
def test_alt_leads_and_a_seed_repeats(name):
    first, second = (run(name, size=30, rank=2, seed=3).table for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
    assert first[first["iteration"] == 8]["error"].idxmin() in ("Alt", "Stochastic Alt")


def test_the_spectrum_is_that_of_the_first_assets(dataset):
    result = run("stock_spectrum", dataset, size=6)
    expected = np.linalg.eigvalsh(dataset.values.iloc[:, :6].cov())[::-1]
    np.testing.assert_allclose(result.table["eigenvalue"], expected)
    assert "the first 6 assets" in result.setting
    assert all(claim.holds for claim in result.claims)


def test_a_matrix_gives_the_curves_of_its_returns(dataset):
    matrix = Dataset(dataset.values.cov(), "covariance", "Test", 252)
    tables = [run("stock_ranks", data, size=7, rank=1).table for data in (dataset, matrix)]
    values = np.linalg.eigvalsh(matrix.values.iloc[:7, :7])
    tails = [np.linalg.norm(values[: 7 - rank]) / np.linalg.norm(values) for rank in range(1, 8)]
    np.testing.assert_allclose(tables[0].loc["Pure low rank", "error"], tails, atol=1e-12)
    np.testing.assert_allclose(tables[0]["error"], tables[1]["error"], atol=1e-3)
    assert tables[0].loc["Alt", "free_parameters"].iloc[0] == 14


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_smallest_size_runs(name, dataset):
    result = run(name, dataset, size=2, rank=1)
    assert np.isfinite(result.table.to_numpy(dtype=float)).all()
    assert result.claims
    assert not any("nan" in claim.measured for claim in result.claims)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("noise", {"size": 10}, "rank must be"),
        ("products", {"budget": 8}, "at least 10"),
        ("products", {"noise_db": -1}, "0 to 300"),
        ("convergence", {"size": 5000}, "size must be"),
    ],
)
def test_bad_parameters_are_named(name, changes, message):
    with pytest.raises(InputError, match=message):
        run(name, **changes)


@pytest.mark.parametrize(("count", "message"), [(1, "two assets"), (70, "Lower the size")])
def test_too_few_or_too_many_stocks(count, message):
    returns = np.random.default_rng(0).normal(0, 0.01, (80, count))
    with pytest.raises(InputError, match=message):
        run("stock_ranks", dataset_of(returns), size=70)


@pytest.mark.parametrize("noise_db", [0, 5])
def test_gradient_descent_runs_where_noise_makes_a_variance_negative(noise_db):
    parameters = Parameters(30, 3, noise_db, seed=1)
    assert gaussian(parameters).matrix.diagonal().min() < 0
    errors = EXPERIMENTS["gradient"].run(parameters, None).table["error"]
    assert errors.index.nunique() == 3
    assert np.isfinite(errors).all()
