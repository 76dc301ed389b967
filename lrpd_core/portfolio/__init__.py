"""A risk model and weights in, answers out. Front ends need only these names."""

from lrpd_core.portfolio.decisions import typed
from lrpd_core.portfolio.decisions.review import Review, review
from lrpd_core.portfolio.decisions.scenarios import ACTIVE, PORTFOLIO, read_scenarios
from lrpd_core.portfolio.decisions.stated_limits import Limits, read_limits
from lrpd_core.portfolio.exposures import named_series
from lrpd_core.portfolio.findings import SourcedFinding
from lrpd_core.portfolio.history import Fits, RiskHistory, book_of, history_of, positions_on
from lrpd_core.portfolio.optimise import Constraints, Objective, Optimised, best_portfolio
from lrpd_core.portfolio.positions import checked_model
from lrpd_core.portfolio.risk import PortfolioRisk, assess
from lrpd_core.portfolio.what_if import tried

__all__ = [
    "ACTIVE", "PORTFOLIO", "Constraints", "Fits", "Limits", "Objective", "Optimised",
    "PortfolioRisk", "Review", "RiskHistory", "SourcedFinding", "assess", "best_portfolio",
    "book_of", "checked_model", "history_of", "named_series", "positions_on", "read_limits",
    "read_scenarios", "review", "tried", "typed",
]  # fmt: skip
