"""Majorization–minimization, gradient descent and Nyström Alt."""

from itertools import islice

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.decomposition import FactorAnalysis

import lrpd_core as lrpd
from lrpd_core.paper.baselines import (
    frobenius_gradient,
    gradient_descent,
    likelihood_and_gradients,
    majorization_minimization,
    nystrom,
    nystrom_alt,
)
from planted import planted


def dense(model):
    return model.loadings @ model.loadings.T + np.diag(model.specific)


def last_of(models, iterations, matrix):
    """It must report its true error."""
    *_, model = islice(models, iterations)
    error = np.linalg.norm(matrix - dense(model)) / np.linalg.norm(matrix)
    assert model.error == pytest.approx(error, abs=1e-12)
    return model


def test_majorization_never_climbs_and_ends_where_alt_does():
    matrix = planted(40, 3, noise=0.05)
    errors = [model.error for model in islice(majorization_minimization(matrix, 3), 200)]
    assert (np.diff(errors) <= 1e-15).all()
    assert errors[-1] == pytest.approx(lrpd.alt(matrix, 3).errors[-1], rel=1e-7)


def test_the_frobenius_gradient_matches_finite_differences():
    matrix, loadings = planted(7, 2), np.random.default_rng(0).standard_normal((7, 2))

    def squared_error(flat):
        return np.sum((matrix - flat.reshape(7, 2) @ flat.reshape(7, 2).T) ** 2)

    gradient = frobenius_gradient(matrix - loadings @ loadings.T, loadings)
    expected = approx_fprime(loadings.ravel(), squared_error)
    np.testing.assert_allclose(gradient.ravel(), expected, atol=1e-4)


def test_the_likelihood_gradients_match_finite_differences():
    matrix, point = planted(7, 2), np.random.default_rng(0).uniform(0.5, 2, 21)

    def objective(flat):
        model = flat[:14].reshape(7, 2) @ flat[:14].reshape(7, 2).T + np.diag(flat[14:])
        return np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, matrix))

    value, by_loadings, by_variances = likelihood_and_gradients(
        matrix, point[:14].reshape(7, 2), point[14:]
    )
    assert value == pytest.approx(objective(point))
    gradient = np.r_[by_loadings.ravel(), by_variances]
    np.testing.assert_allclose(gradient, approx_fprime(point, objective), atol=1e-4)


@pytest.mark.parametrize("start", ["random", "svd"])
def test_gradient_descent_reaches_the_maximum_likelihood_of_scikit_learn(start):
    random = np.random.default_rng(0)
    sample = random.standard_normal((400, 1)) + random.standard_normal((400, 6))
    matrix = np.cov(sample.T, ddof=0)
    model = last_of(gradient_descent(matrix, 1, 0.2, start, 0), 1000, matrix)
    expected = FactorAnalysis(1, tol=1e-10, svd_method="lapack").fit(sample).get_covariance()
    np.testing.assert_allclose(dense(model), expected, atol=1e-4)


@pytest.mark.parametrize("step_size", [1e-2, 1e300])
@pytest.mark.parametrize("start", ["random", "svd"])
def test_divergence_ends_the_descent_on_a_sound_model(step_size, start):
    matrix = planted(20, 2) * 1e-4
    models = list(islice(gradient_descent(matrix, 2, step_size, start, 0), 100))
    assert len(models) < 100
    assert np.linalg.eigvalsh(dense(last_of(models, 100, matrix)))[0] > 0


def sketch_of(size, width):
    return np.linalg.qr(np.random.default_rng(0).standard_normal((size, width))).Q


def test_nystrom_truncates_the_textbook_formula():
    matrix, sketch = planted(40, 6), sketch_of(40, 10)
    image = matrix @ sketch
    values, vectors = np.linalg.eigh(image @ np.linalg.solve(sketch.T @ image, image.T))
    loadings = nystrom(sketch, image, 4)
    expected = vectors[:, -4:] * values[-4:] @ vectors[:, -4:].T
    np.testing.assert_allclose(loadings @ loadings.T, expected, atol=1e-10)


@pytest.mark.parametrize("dent", [0, 1e-9, 1e-3])
def test_nystrom_copes_with_a_singular_or_indefinite_core(dent):
    random = np.random.default_rng(1)
    factors, sketch = random.standard_normal((60, 3)), sketch_of(60, 12)
    matrix = factors @ factors.T + np.diag(dent * random.standard_normal(60))
    loadings = nystrom(sketch, matrix @ sketch, 5)
    assert np.linalg.norm(loadings @ loadings.T - matrix) < 1e-11 + 50 * dent
    assert not nystrom(sketch, -sketch, 2).round(6).any()


def test_nystrom_alt_recovers_an_exact_model():
    matrix = planted(150, 5)
    assert last_of(nystrom_alt(matrix, 5, 30, 0), 60, matrix).error < 1e-12
