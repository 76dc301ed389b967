import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import parametrize_with_checks

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market
from lrpd_core.model.scoring import minimum_variance
from planted import forecast

RETURNS = simulated_market(20, 300).values


@parametrize_with_checks([lrpd.LRPDCovariance()])
def test_scikit_learn_s_checks(estimator, check):
    check(estimator)


def test_attributes_and_score_agree_with_the_dense_answer():
    past, held = RETURNS[:250], RETURNS[250:]
    fitted = lrpd.LRPDCovariance(rank=2).fit(past)
    matrix = forecast(past, rank=2).model_.to_dense().to_numpy()
    assert fitted.covariance_ == pytest.approx(matrix)
    assert fitted.precision_ == pytest.approx(np.linalg.inv(matrix))
    assert fitted.model_.assets.equals(RETURNS.columns)
    density = multivariate_normal(past.mean(), matrix)
    assert fitted.score(held) == pytest.approx(density.logpdf(held).mean())
    distances = 2 * (density.logpdf(past.mean()) - density.logpdf(held))
    assert fitted.mahalanobis(held) == pytest.approx(distances)


def test_a_grid_search_prefers_a_factor_to_none():
    grid = {"rank": [0, 1], "shrinkage": [1]}
    holed = RETURNS.mask(np.random.default_rng(0).random(RETURNS.shape) < 0.02)
    search = GridSearchCV(lrpd.LRPDCovariance(), grid, cv=TimeSeriesSplit(2)).fit(holed)
    assert search.best_estimator_.rank_ == 1


def test_skfolio_optimises_against_the_model():
    from skfolio.optimization import MeanRisk
    from skfolio.prior import EmpiricalPrior

    prior = EmpiricalPrior(covariance_estimator=lrpd.SkfolioCovariance(rank=2))
    optimiser = MeanRisk(prior_estimator=prior, min_weights=-10, max_weights=10).fit(RETURNS)
    expected = minimum_variance(forecast(RETURNS, rank=2).model_)
    assert optimiser.weights_ == pytest.approx(expected, abs=1e-4)
