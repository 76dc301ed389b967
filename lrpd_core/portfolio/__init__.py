"""A risk model and weights in, answers out. Front ends need only these names."""

from lrpd_core.portfolio.decisions.typed import Range, exclusions, ranges
from lrpd_core.portfolio.exposures import named_series
from lrpd_core.portfolio.findings import SourcedFinding
from lrpd_core.portfolio.history import Fits, RiskHistory, book_of, history_of, positions_on
from lrpd_core.portfolio.optimise import Constraints, Optimised, best_portfolio
from lrpd_core.portfolio.positions import checked_model
from lrpd_core.portfolio.risk import PortfolioRisk, assess
from lrpd_core.portfolio.shocks import factor_shock, stock_shock

__all__ = [
    "Constraints", "Fits", "Optimised", "PortfolioRisk", "Range", "RiskHistory", "SourcedFinding",
    "assess", "best_portfolio", "book_of", "checked_model", "exclusions", "factor_shock",
    "history_of", "named_series", "positions_on", "ranges", "stock_shock",
]  # fmt: skip
