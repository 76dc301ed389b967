"""stochastic_alt on a bare LinearOperator, and the estimators under it."""

import numpy as np
import pytest

import lrpd_core as lrpd
from lrpd_core.solvers.randomized import diag_plus_plus
from planted import CountingOperator, planted, true_error


@pytest.mark.parametrize(
    ("rank", "budget", "method"),
    [(8, 30, "fast"), (8, None, "fast"), (8, 10, "fast"), (0, 2, "fast"), (8, 30, "plain")],
)
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_recovers_an_exact_model_and_counts_every_product(rank, budget, method, unit):
    matrix = planted(150, rank) * unit
    operator = CountingOperator(matrix)
    fit = lrpd.stochastic_alt(operator, rank, budget=budget, method=method)
    assert true_error(fit, matrix) < 1e-12
    assert fit.matvecs == sum(operator.blocks)
    assert fit.converged
    assert fit.errors_estimated


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize("budget", [6, 7, 20])
def test_each_iteration_stays_within_the_budget(method, budget):
    spent = [0]
    for iterations in range(1, 7):
        operator = CountingOperator(planted(200, 4))
        fit = lrpd.stochastic_alt(
            operator, 4, budget=budget, method=method, max_iter=iterations, tol=0
        )
        spent.append(sum(operator.blocks))
        assert fit.matvecs == spent[-1]
    assert np.diff(spent).max() <= budget


def test_comes_near_alt_on_a_sample_covariance_and_estimates_its_error():
    random = np.random.default_rng(0)
    returns = random.multivariate_normal(np.zeros(200), planted(200, 6), 300)
    matrix = np.cov(returns.T)
    fit = lrpd.stochastic_alt(CountingOperator(matrix), 6, floor=0.0)
    assert fit.converged
    assert true_error(fit, matrix) == pytest.approx(lrpd.alt(matrix, 6).errors[-1], rel=0.01)
    assert fit.errors[-1] == pytest.approx(true_error(fit, matrix), rel=0.15)
    assert fit.model.specific.diagonal().min() >= 0


def test_the_floor_holds_without_the_diagonal():
    matrix = planted(100, 5)
    fit = lrpd.stochastic_alt(CountingOperator(matrix), 5, floor=0.3)
    assert fit.converged
    assert fit.floored
    assert (fit.model.specific.diagonal() / matrix.diagonal()).min() > 0.28


@pytest.mark.parametrize("method", ["fast", "plain"])
def test_a_small_budget_is_refused_and_the_matrix_is_not_read_instead(method):
    operator = CountingOperator(planted(50, 5))
    with pytest.raises(lrpd.InputError, match="at least 7"):
        lrpd.stochastic_alt(operator, 5, budget=5, method=method)
    assert not operator.blocks


def test_diag_plus_plus_is_exact_on_a_low_rank_within_its_budget():
    random = np.random.default_rng(0)
    loadings = random.standard_normal((80, 4))
    operator = CountingOperator(loadings @ loadings.T)
    estimate = diag_plus_plus(operator.matmat, 80, 13, random)
    np.testing.assert_allclose(estimate, (loadings**2).sum(axis=1), rtol=1e-10)
    assert sum(operator.blocks) == 13


def test_diag_plus_plus_is_unbiased():
    matrix, random = planted(12, 6), np.random.default_rng(0)
    estimates = np.array([diag_plus_plus(matrix.dot, 12, 6, random) for _ in range(500)])
    standard_errors = estimates.std(axis=0) / np.sqrt(len(estimates))
    assert (np.abs(estimates.mean(axis=0) - matrix.diagonal()) < 4 * standard_errors).all()
