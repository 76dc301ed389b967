"""A walk-forward comparison of covariance estimators."""

from lrpd_core.evaluation.backtest.estimators import BASELINE, DYNAMIC, ESTIMATORS
from lrpd_core.evaluation.backtest.run import Backtest, backtest
from lrpd_core.evaluation.backtest.schedule import default_lengths

__all__ = ["BASELINE", "DYNAMIC", "ESTIMATORS", "Backtest", "backtest", "default_lengths"]
