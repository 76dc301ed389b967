"""The forecast model for skfolio, which takes only subclasses of its own base."""

from skfolio.moments import BaseCovariance

from lrpd_core.estimators.forecast.sklearn_adapter import LRPDCovariance


class SkfolioCovariance(LRPDCovariance, BaseCovariance):  # type: ignore[misc]
    """`LRPDCovariance`, for `EmpiricalPrior(covariance_estimator=...)` and the like."""

    assume_centered = False
    nearest = False  # The model is positive definite already.
