"""A risk model and weights in, answers out. Front ends need only these names."""

from lrpd_core.portfolio.breakdown import Breakdown
from lrpd_core.portfolio.comparison import summarise
from lrpd_core.portfolio.decisions import typed
from lrpd_core.portfolio.decisions.scenarios import ACTIVE, PORTFOLIO, Scenario, read_scenarios
from lrpd_core.portfolio.decisions.stated_limits import Limits, read_limits
from lrpd_core.portfolio.exposures import NamedExposures, named_series
from lrpd_core.portfolio.findings import SourcedFinding
from lrpd_core.portfolio.history.books import book_of, positions_on
from lrpd_core.portfolio.history.check import Check
from lrpd_core.portfolio.history.fits import Fits
from lrpd_core.portfolio.history.history import RiskHistory, history_of
from lrpd_core.portfolio.optimise.best import best_portfolio
from lrpd_core.portfolio.optimise.constraints import Constraints
from lrpd_core.portfolio.optimise.objective import Objective
from lrpd_core.portfolio.optimise.result import Optimised
from lrpd_core.portfolio.positions import checked_model
from lrpd_core.portfolio.risk import PortfolioRisk, Review, assess, review
from lrpd_core.portfolio.what_if import WhatIf, tried

__all__ = [
    "ACTIVE", "PORTFOLIO", "Breakdown", "Check", "Constraints", "Fits", "Limits",
    "NamedExposures", "Objective", "Optimised", "PortfolioRisk", "Review", "RiskHistory",
    "Scenario", "SourcedFinding", "WhatIf", "assess", "best_portfolio", "book_of", "checked_model",
    "history_of", "named_series", "positions_on", "read_limits", "read_scenarios", "review",
    "summarise", "tried", "typed",
]  # fmt: skip
