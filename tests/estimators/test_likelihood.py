import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from sklearn.decomposition import FactorAnalysis

import lrpd_core as lrpd
from lrpd_core.data.dataset import Dataset
from lrpd_core.estimators import Grouping, Settings, fit
from lrpd_core.explore import FitCache
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.named.descriptors import Descriptors
from lrpd_core.model.nested import Level, Nested
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.likelihood import likeliest
from planted import fitted, planted_returns, specific_part


def deviance(model, covariance):
    return np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, covariance))


def dense(loadings, variances, groups, columns):
    parts = (np.outer(it, it) * (g[:, None] == g) for g, it in zip(groups, columns.T, strict=True))
    return loadings @ loadings.T + np.diag(variances) + sum(parts)


def planted_nested(size, seed=0):
    """Two factors, and 12 assets to a block, in three groups, shuffled."""
    rng = np.random.default_rng(seed)
    places = rng.permutation(size)
    loadings, columns = rng.normal(0.3, 0.5, (size, 2)), rng.uniform(0.5, 1, (size, 2))
    return loadings, rng.uniform(0.3, 1, size), [places // 12, places // 4], columns


def as_model(loadings, variances, groups, columns):
    return FactorModel.from_loadings(loadings, Nested(variances, [*map(Level, groups)], columns))


@pytest.mark.parametrize(("n", "days", "rank"), [(12, 300, 2), (60, 300, 4), (90, 50, 3)])
def test_is_the_maximum_that_scikit_learn_converges_to(n, days, rank):
    returns = planted_returns(n, days)
    peer = FactorAnalysis(rank, tol=1e-7, svd_method="lapack").fit(returns)
    theirs = peer.get_covariance() * days / (days - 1)
    ours = fitted(returns, "likelihood", rank=rank).model.to_dense()
    assert deviance(ours, returns.cov()) <= deviance(theirs, returns.cov()) + 1e-7
    assert_allclose(ours, theirs, atol=2e-3 * theirs.max())


def test_recovers_a_planted_nested_model():
    parts = planted_nested(48)
    truth = dense(*parts)
    truth /= np.sqrt(np.outer(truth.diagonal(), truth.diagonal()))
    found = likeliest(as_operator(truth), 2, 1e-4, parts[2], tol=1e-14)
    assert found.converged
    assert_allclose(found.loadings @ found.loadings.T + found.specific.to_dense(), truth, atol=1e-4)


def test_a_general_optimiser_finds_no_likelier_nested_model():
    parts = planted_nested(24)
    draws = np.random.default_rng(1).multivariate_normal(np.zeros(24), dense(*parts), 3000)
    sample, groups = np.corrcoef(draws.T), parts[2]
    found = likeliest(as_operator(sample), 2, 1e-4, groups, tol=1e-11)

    def objective(flat):
        table = flat.reshape(24, 5)
        return deviance(dense(table[:, :2], table[:, 2] ** 2, groups, table[:, 3:]), sample)

    own = found.specific
    start = np.column_stack([found.loadings, own.variances**0.5, own.loadings]).ravel()
    assert minimize(objective, start, options={"maxiter": 10}).fun > objective(start) - 1e-6


def test_a_nested_model_does_what_its_dense_matrix_does():
    parts = planted_nested(30)
    model, truth = pickle.loads(pickle.dumps(as_model(*parts))), dense(*parts)
    vectors = np.random.default_rng(0).standard_normal((30, 3))
    assert_allclose(model.to_dense(), truth)
    assert_allclose(model.diagonal(), truth.diagonal())
    assert_allclose(model @ vectors, truth @ vectors)
    assert_allclose(model.solve(vectors), np.linalg.solve(truth, vectors))
    assert model.logdet() == pytest.approx(np.linalg.slogdet(truth)[1])


def test_solving_takes_memory_linear_in_the_assets_however_large_a_block():
    loadings, variances, (_, inner), columns = planted_nested(6000)
    tracemalloc.start()
    model = as_model(loadings, variances, [np.zeros(6000, int), inner], columns)
    solved, _ = model.solve(np.ones(6000)), model.logdet()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * 8 * 6000
    assert_allclose(model @ solved, 1)


def test_industries_nest_in_sectors_and_an_asset_without_one_stands_alone():
    returns = planted_returns(16)
    sectors = pd.Series(np.resize(["A", "B"], 16), returns.columns)
    industries = pd.Series(np.resize(["x", "x", "y", "y"], 16), returns.columns).iloc[2:]
    known = {"sectors": sectors, "descriptors": Descriptors(industries=industries)}
    settings = Settings("nested", 1, grouping=Grouping.SECTORS)
    found = fit(replace(Dataset.of(returns), **known), settings)
    inner = found.model.specific.levels[1].codes
    assert inner.tolist() == [0, 1, *[2, 3, 4, 5] * 3, 2, 3]
    assert (specific_part(found.model)[::2, 1::2] == pytest.approx(0, abs=1e-15)) is True
    assert found.record.free_parameters == 16 + 16 + 16 + 14


def test_a_copy_is_floored_and_named():
    returns = planted_returns(12).assign(COPY=lambda it: it["S000"])
    found = fitted(returns, "likelihood", rank=3)
    assert {it.kind: set(it.assets) for it in found.findings} == {"floor": {"S000", "COPY"}}
    assert np.isfinite(found.model.logdet())


@pytest.mark.parametrize("scale", ["covariance", "correlation"])
@pytest.mark.parametrize("method", ["alt", "likelihood", "nested"])
def test_a_curve_has_the_fits_error_and_its_likelihood_on_the_last_quarter(method, scale):
    returns, asked = planted_returns(24), {"rank": 1, "clusters": 2, "scale": scale}
    past, held = returns[:300], returns[300:]
    point = FitCache(Dataset.of(returns)).held_out.curve(method, Settings(**asked)).at(1)
    alone = fitted(past, method, **asked)
    density = multivariate_normal(past.mean(), alone.model.to_dense())
    assert point.error == pytest.approx(alone.record.error, rel=5e-3)
    assert point.n_parameters == alone.record.free_parameters
    assert point.log_likelihood == pytest.approx(density.logpdf(held).mean() / 24, abs=5e-4)


def test_error_by_rank_adds_them_only_on_request():
    matrix, labels = planted_returns(24).cov(), np.arange(24) % 4
    assert len(lrpd.error_by_rank(matrix, [1], labels).columns) == 5
    errors = lrpd.error_by_rank(matrix, [1], labels, methods=["nested", "alt", "likelihood"])
    assert errors.loc[1].is_monotonic_increasing
