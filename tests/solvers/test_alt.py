import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.multivariate.factor import Factor

import lrpd_core as lrpd
from planted import planted_matrix, planted_returns, relative_error, specific_part

METHODS = ["fast", "plain"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", METHODS)
def test_recovers_the_papers_model(method, seed):
    matrix = planted_matrix(seed=seed)
    fit = lrpd.alt(matrix, 5, max_iter=25, method=method)
    assert fit.converged
    assert fit.errors[-1] < 1e-14
    assert relative_error(matrix, fit.model) < 1e-14


@pytest.mark.parametrize("n", [30, 120])
@pytest.mark.parametrize("method", METHODS)
def test_agrees_with_statsmodels_principal_axes(method, n):
    correlation = planted_returns(n).corr().to_numpy()
    peer = Factor(corr=correlation, n_factor=4, method="pa", smc=False).fit(500, 1e-12)
    model = lrpd.alt(correlation, 4, method=method).model
    assert_allclose(specific_part(model).diagonal(), peer.uniqueness, atol=1e-5)
    assert_allclose(model.loadings @ model.loadings.T, peer.loadings @ peer.loadings.T, atol=1e-5)


def test_plain_is_the_algorithm_as_printed():
    matrix = planted_returns(n=10, days=30).cov().to_numpy()
    diagonal, errors = np.zeros(10), []
    for _ in range(40):
        values, vectors = np.linalg.eigh(matrix - np.diag(diagonal))
        common = vectors[:, -4:] * values[-4:].clip(0) @ vectors[:, -4:].T
        diagonal = np.diag(matrix - common)
        errors.append(np.linalg.norm(matrix - common - np.diag(diagonal)) / np.linalg.norm(matrix))
    fit = lrpd.alt(matrix, 4, max_iter=40, tol=0, floor=None, method="plain")
    assert_allclose(fit.errors, errors)


@pytest.mark.parametrize("method", METHODS)
def test_the_floor_stops_negative_variances_and_says_where(method):
    loadings = np.array([1.1, 0.8, 0.7, 0.6])  # The first would need a specific variance of -0.21.
    matrix = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    free = lrpd.alt(matrix, 1, floor=None, method=method)
    assert specific_part(free.model)[0, 0] == pytest.approx(-0.21)
    assert free.floored == ()
    floored = lrpd.alt(matrix, 1, floor=0.05, method=method)
    assert specific_part(floored.model)[0, 0] == pytest.approx(0.05)
    assert floored.floored == (0,)


@pytest.mark.parametrize("method", METHODS)
def test_an_unfinished_fit_says_so(method):
    with pytest.warns(lrpd.ConvergenceWarning, match="2 iterations"):
        fit = lrpd.alt(planted_matrix(), 5, max_iter=2, method=method)
    assert not fit.converged


@pytest.mark.parametrize("method", METHODS)
def test_a_tolerance_of_zero_runs_every_iteration(method):
    fit = lrpd.alt(planted_matrix(100), 5, max_iter=45, tol=0, method=method)
    assert len(fit.errors) == 45
    assert fit.errors[-1] < 1e-14


def test_low_rank_leaves_the_tail_of_the_spectrum():
    matrix = planted_returns().cov()
    values = np.linalg.eigvalsh(matrix)
    fit = lrpd.low_rank(matrix, 3)
    assert fit.errors[-1] == pytest.approx(np.linalg.norm(values[:-3]) / np.linalg.norm(values))
    assert_allclose(specific_part(fit.model), 0, atol=1e-18)
