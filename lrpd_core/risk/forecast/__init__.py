"""The model built to forecast risk, and the correction for portfolios optimised against one."""

from lrpd_core.risk.forecast.correction import optimism
from lrpd_core.risk.forecast.recipe import Forecast, forecast
from lrpd_core.risk.forecast.scoring import log_likelihoods, minimum_variance

__all__ = ["Forecast", "forecast", "log_likelihoods", "minimum_variance", "optimism"]
