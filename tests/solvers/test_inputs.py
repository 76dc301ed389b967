"""What every solver must do, whatever it is given."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator

import lrpd_core as lrpd
from planted import planted_returns, relative_error


def blocks(matrix, rank, **options):
    return lrpd.block_alt(matrix, rank, np.arange(np.shape(matrix)[0]) % 5, **options)


@pytest.fixture(params=[lrpd.low_rank, lrpd.alt, blocks, lrpd.stochastic_alt])
def solver(request):
    return request.param


@pytest.mark.parametrize(
    ("n", "days", "rank"),
    [(12, 200, 0), (12, 200, 12), (1, 50, 0), (1, 50, 1), (2, 50, 1), (100, 20, 4), (100, 200, 0)],
)
def test_edge_sizes_report_the_true_error(solver, n, days, rank):
    matrix = lrpd.sample_covariance(planted_returns(n, days))
    fit = solver(matrix, rank)
    assert fit.converged
    assert fit.errors[-1] == pytest.approx(relative_error(matrix, fit.model), rel=1e-8, abs=1e-14)
    assert fit.model.loadings.shape == (n, rank)
    assert fit.model.to_dense().index.equals(matrix.index)
    assert rank < n or fit.errors[-1] < 1e-14


@pytest.mark.parametrize("n", [5, 100])
def test_a_zero_matrix_is_fitted_exactly(solver, n):
    fit = solver(np.zeros((n, n)), 2)
    assert fit.errors[-1] == 0
    assert not fit.model.to_dense().any()


@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_units_do_not_matter(solver, factor):
    matrix = planted_returns(100).cov()
    assert solver(matrix * factor, 3).errors[-1] == pytest.approx(
        solver(matrix, 3).errors[-1], 1e-9
    )


def test_the_input_is_left_alone(solver):
    matrix = planted_returns(20).cov().to_numpy().copy()
    before = matrix.copy()
    solver(matrix, 2, floor=0.2)
    assert (matrix == before).all()


@pytest.mark.parametrize(("n", "days"), [(100, 300), (200, 40)])
def test_returns_give_the_same_fit_as_their_matrix(solver, n, days):
    returns = planted_returns(n, days)
    expected = solver(returns.cov(), 3)
    fit = solver(lrpd.covariance_operator(returns), 3)
    assert fit.errors[-1] == pytest.approx(expected.errors[-1], rel=1e-4)
    assert fit.model.loadings.index.equals(returns.columns)


def test_alt_counts_what_a_bare_operator_costs():
    matrix = planted_returns(100).cov().to_numpy()
    widths = []

    def times(vectors):
        widths.append(vectors.shape[1])
        return matrix @ vectors

    bare = LinearOperator(matrix.shape, matrix.dot, matmat=times, dtype=float)
    fit, dense = lrpd.alt(bare, 3), lrpd.alt(matrix, 3)
    assert_allclose(fit.model.to_dense(), dense.model.to_dense(), rtol=1e-4)  # By another loop.
    assert fit.errors[-1] == pytest.approx(dense.errors[-1], rel=1e-9)
    assert fit.matvecs == sum(widths)


@pytest.mark.parametrize(
    ("matrix", "rank", "message"),
    [
        (np.ones((3, 4)), 1, "must be square"),
        (np.ones(3), 1, "must be square"),
        (np.empty((0, 0)), 0, "empty"),
        (1e-12 * np.array([[1, 0.5], [0.4, 1]]), 1, "not symmetric"),
        (np.array([[1, np.nan], [np.nan, 1]]), 1, "finite"),
        (np.diag([1, np.inf]), 1, "finite"),
        (np.eye(2) * 1j, 1, "real numbers"),
        (np.array([["a", "b"], ["b", "a"]]), 1, "real numbers"),
        (pd.DataFrame(np.eye(2), ["a", "b"], ["b", "c"]), 1, "differ in c"),
        (pd.DataFrame(np.eye(2), ["a", "a"], ["a", "a"]), 1, "more than once"),
        (np.eye(3), 4, "from 0 to 3"),
        (np.eye(3), -1, "from 0 to 3"),
        (np.eye(3), 1.5, "whole number"),
    ],
)
def test_bad_input_gets_a_clear_error(solver, matrix, rank, message):
    with pytest.raises(lrpd.InputError, match=message):
        solver(matrix, rank)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": [0, 1]}, "one label for each of the 3"),
        ({"labels": [0, None, 1]}, "No label for asset b"),
        ({"labels": {"a": 0, "b": 1}}, "No label for asset c"),
        ({"floor": -0.1}, "floor"),
        ({"floor": 2}, "floor"),
        ({"method": "quick"}, "method"),
        ({"max_iter": 0}, "max_iter"),
        ({"tol": -1}, "tol"),
    ],
)
def test_bad_options_get_a_clear_error(options, message):
    matrix = pd.DataFrame(np.eye(3), list("abc"), list("abc"))
    with pytest.raises(lrpd.InputError, match=message):
        lrpd.block_alt(matrix, 1, **{"labels": [0, 0, 1]} | options)
