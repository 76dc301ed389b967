"""A walk-forward comparison of covariance estimators."""

from lrpd_core.evaluation.backtest.estimators import BASELINE, DYNAMIC, USUAL, optional_estimators
from lrpd_core.evaluation.backtest.run import USUAL_COSTS, Backtest, backtest, net_of, run_backtest
from lrpd_core.evaluation.backtest.schedule import default_lengths, rebalancing_rows

__all__ = [
    "BASELINE", "DYNAMIC", "USUAL", "USUAL_COSTS", "Backtest", "backtest", "default_lengths",
    "net_of", "optional_estimators", "rebalancing_rows", "run_backtest",
]  # fmt: skip
