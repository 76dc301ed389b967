"""Low-rank-plus-diagonal risk models. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lrpd_core.data.read_returns import read_returns as read_returns
    from lrpd_core.diagnostics import silence as silence
    from lrpd_core.errors import ConvergenceWarning as ConvergenceWarning
    from lrpd_core.errors import DataWarning as DataWarning
    from lrpd_core.errors import InputError as InputError
    from lrpd_core.estimators.clusters import cluster_assets as cluster_assets
    from lrpd_core.estimators.covariance import covariance_operator as covariance_operator
    from lrpd_core.estimators.covariance import sample_covariance as sample_covariance
    from lrpd_core.estimators.fitting import fit_risk_model as fit_risk_model
    from lrpd_core.estimators.forecast.skfolio_adapter import SkfolioCovariance as SkfolioCovariance
    from lrpd_core.estimators.forecast.sklearn_adapter import LRPDCovariance as LRPDCovariance
    from lrpd_core.evaluation.backtest import backtest as backtest
    from lrpd_core.evaluation.optimism import optimism as optimism
    from lrpd_core.evaluation.rank_choice import recommend_rank as recommend_rank
    from lrpd_core.explore.curves import error_by_rank as error_by_rank
    from lrpd_core.model.factor_model import FactorModel as FactorModel
    from lrpd_core.model.risk_model import RiskModel as RiskModel
    from lrpd_core.portfolio.comparison import compare_portfolios as compare_portfolios
    from lrpd_core.portfolio.decisions.scenarios import reverse_scenario as reverse_scenario
    from lrpd_core.portfolio.decisions.scenarios import scenario as scenario
    from lrpd_core.portfolio.history.history import risk_history as risk_history
    from lrpd_core.portfolio.optimise.best import optimise as optimise
    from lrpd_core.portfolio.positions import read_holdings as read_holdings
    from lrpd_core.portfolio.risk import portfolio_risk as portfolio_risk
    from lrpd_core.portfolio.what_if import what_if as what_if
    from lrpd_core.report.risk_report import save_report as save_report
    from lrpd_core.solvers.alt import alt as alt
    from lrpd_core.solvers.block_alt import block_alt as block_alt
    from lrpd_core.solvers.fit import Fit as Fit
    from lrpd_core.solvers.low_rank import low_rank as low_rank
    from lrpd_core.solvers.sketch_alt import sketch_alt as sketch_alt
    from lrpd_core.solvers.stochastic_alt import stochastic_alt as stochastic_alt

# Imported on first use, so that `lrpd --help` doesn't load the numeric stack.
_MODULES = {
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "FactorModel": "model.factor_model",
    "Fit": "solvers.fit",
    "InputError": "errors",
    "LRPDCovariance": "estimators.forecast.sklearn_adapter",
    "RiskModel": "model.risk_model",
    "SkfolioCovariance": "estimators.forecast.skfolio_adapter",
    "alt": "solvers.alt",
    "backtest": "evaluation.backtest",
    "block_alt": "solvers.block_alt",
    "cluster_assets": "estimators.clusters",
    "compare_portfolios": "portfolio.comparison",
    "covariance_operator": "estimators.covariance",
    "error_by_rank": "explore.curves",
    "fit_risk_model": "estimators.fitting",
    "low_rank": "solvers.low_rank",
    "optimise": "portfolio.optimise.best",
    "optimism": "evaluation.optimism",
    "portfolio_risk": "portfolio.risk",
    "read_holdings": "portfolio.positions",
    "read_returns": "data.read_returns",
    "recommend_rank": "evaluation.rank_choice",
    "reverse_scenario": "portfolio.decisions.scenarios",
    "risk_history": "portfolio.history.history",
    "sample_covariance": "estimators.covariance",
    "save_report": "report.risk_report",
    "scenario": "portfolio.decisions.scenarios",
    "silence": "diagnostics",
    "sketch_alt": "solvers.sketch_alt",
    "stochastic_alt": "solvers.stochastic_alt",
    "what_if": "portfolio.what_if",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
