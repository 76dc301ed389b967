"""The model built to forecast risk."""

from lrpd_core.estimators.forecast.recipe import Forecast, forecast

__all__ = ["Forecast", "forecast"]
