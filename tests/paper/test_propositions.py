"""The paper's propositions and examples, and the places where they fail."""

import numpy as np
import pytest

import lrpd_core as lrpd
from lrpd_core.model.specific import Specific
from lrpd_core.paper.baselines import nystrom
from lrpd_core.paper.theory import (
    contraction_rate,
    implied_budget,
    iterate_bound,
    jacobian,
    weakest_factor,
)
from lrpd_core.solvers.randomized import diag_plus_plus
from planted import planted, true_error


def one_step(matrix, rank, floor=0.0):
    return lrpd.alt(matrix, rank, max_iter=1, tol=0, floor=floor, method="plain")


def model_of(loadings, variances):
    return lrpd.FactorModel.from_loadings(loadings, Specific.from_variances(variances))


@pytest.mark.parametrize("seed", range(10))
def test_one_correction_is_nonnegative_and_strictly_beats_low_rank(seed):
    root = np.random.default_rng(seed).standard_normal((12, 12))
    matrix, rank = root @ root.T, seed
    model = one_step(matrix, rank, floor=None).model
    assert model.specific.diagonal().min() >= 0
    assert np.linalg.norm(matrix - model.to_dense(), 2) < np.linalg.eigvalsh(matrix)[-rank - 1]


def test_a_low_rank_matrix_needs_no_correction():
    root = np.random.default_rng(0).standard_normal((12, 3))
    fit = one_step(root @ root.T, 3, floor=None)
    assert true_error(fit, root @ root.T) < 1e-14
    np.testing.assert_allclose(fit.model.specific.diagonal(), 0, atol=1e-13)


@pytest.mark.parametrize(
    ("matrix", "loading"), [([[2, 1], [1, 2]], 1.5**0.5), ([[1.5, 0.5], [0.5, 1.5]], 1)]
)
def test_the_two_by_two_examples_leave_a_half_that_iterating_removes(matrix, loading):
    model = one_step(matrix, 1).model
    np.testing.assert_allclose(model.loadings, [[loading], [loading]])
    np.testing.assert_allclose(model.specific.diagonal(), [0.5, 0.5])
    np.testing.assert_allclose(matrix - model.to_dense(), [[0, -0.5], [-0.5, 0]], atol=1e-15)
    assert true_error(lrpd.alt(matrix, 1, method="plain"), np.array(matrix)) < 1e-14


def test_taking_the_diagonal_first_leaves_twice_the_error_and_no_square():
    matrix = np.array([[2, 1], [1, 2]])
    rest = matrix - one_step(matrix, 0).model.to_dense()
    np.testing.assert_allclose(np.linalg.eigvalsh(rest), [-1, 1])


@pytest.mark.parametrize("seed", range(3))
def test_under_the_gap_condition_both_errors_fall(seed):
    random = np.random.default_rng(seed)
    truth = model_of(random.standard_normal((60, 3)), random.uniform(0, 10, 60))
    assert truth.specific.values.max() < weakest_factor(truth.loadings) / 2
    fits = [
        lrpd.alt(truth.to_dense(), 3, max_iter=count, tol=0, floor=None, method="plain")
        for count in range(1, 11)
    ]
    misses = [np.abs(fit.model.specific.values - truth.specific.values).max() for fit in fits]
    assert (np.diff(fits[-1].errors) < 0).all()
    assert (np.diff(misses) < 0).all()


@pytest.mark.parametrize(("size", "rank"), [(12, 5), (30, 2), (3, 3), (2, 1), (1, 1), (5, 0)])
def test_the_jacobian_matches_finite_differences(size, rank):
    loadings = np.random.default_rng(size).standard_normal((size, rank))
    matrix = loadings @ loadings.T

    def step(change):
        values, vectors = np.linalg.eigh(matrix - np.diag(change))
        return matrix.diagonal() - vectors[:, size - rank :] ** 2 @ values[size - rank :]

    slopes = np.array([step(unit) - step(-unit) for unit in 1e-6 * np.eye(size)]) / 2e-6
    values = np.linalg.eigvalsh(slopes)
    assert -1e-6 < values[0] <= values[-1] < 1 + 1e-6
    assert contraction_rate(loadings) == pytest.approx(values[-1], abs=1e-6)
    np.testing.assert_allclose(jacobian(loadings), slopes, atol=1e-6)


def test_the_row_sum_norm_exceeds_one_when_an_asset_dominates_a_factor():
    loadings = np.array([[3.0], [1], [1], [1]])
    assert np.linalg.norm(jacobian(loadings), np.inf) == pytest.approx(9 / 8)
    assert contraction_rate(loadings) < 1


def test_a_factor_along_an_axis_does_not_contract():
    assert contraction_rate(np.eye(6, 2)) == pytest.approx(1)


def test_the_contraction_rate_is_the_rate_of_plain_alt():
    fit = lrpd.alt(planted(40, 5), 5, max_iter=25, tol=0, method="plain")
    rate = fit.errors[-1] / fit.errors[-2]
    assert contraction_rate(fit.model.loadings) == pytest.approx(rate, rel=0.02)


def test_the_bound_and_budget_by_hand():
    matrix = np.diag([4.0, 2, 2, 1])
    assert iterate_bound(matrix, 1, 4, epsilon=0.1) == pytest.approx(2 + 5 / 2 + 0.5)
    assert implied_budget(matrix, 1, epsilon=0.5, delta=0.1) == (4, 33)


@pytest.mark.parametrize("seed", range(5))
def test_one_randomized_iterate_meets_the_bound_at_the_implied_budget(seed):
    matrix, random = planted(200, 4, seed), np.random.default_rng(seed)
    width, probes = implied_budget(matrix, 4, epsilon=0.9)
    sketch = np.linalg.qr(random.standard_normal((200, width))).Q
    loadings = nystrom(sketch, matrix @ sketch, 4)
    diagonal = diag_plus_plus(matrix.dot, 200, probes, random)
    model = model_of(loadings, diagonal - (loadings**2).sum(axis=1))
    assert np.linalg.norm(diagonal - matrix.diagonal()) < 0.9 * np.linalg.norm(matrix.diagonal())
    assert np.linalg.norm(matrix - model.to_dense(), 2) < iterate_bound(matrix, 4, width, 0.9)
