"""A risk model and weights in, answers out. Front ends need only these names."""

from lrpd_core.portfolio.decisions import typed
from lrpd_core.portfolio.exposures import named_series
from lrpd_core.portfolio.findings import SourcedFinding
from lrpd_core.portfolio.history import Fits, RiskHistory, book_of, history_of, positions_on
from lrpd_core.portfolio.optimise import Constraints, Objective, Optimised, best_portfolio
from lrpd_core.portfolio.positions import checked_model
from lrpd_core.portfolio.risk import PortfolioRisk, assess

__all__ = [
    "Constraints", "Fits", "Objective", "Optimised", "PortfolioRisk", "RiskHistory",
    "SourcedFinding", "assess", "best_portfolio", "book_of", "checked_model", "history_of",
    "named_series", "positions_on", "typed",
]  # fmt: skip
