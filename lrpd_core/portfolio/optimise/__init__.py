"""The best portfolio within a mandate: objective terms and limits, added up and solved."""

from lrpd_core.portfolio.optimise.best import best_portfolio, optimise
from lrpd_core.portfolio.optimise.constraints import Constraints
from lrpd_core.portfolio.optimise.objective import Objective
from lrpd_core.portfolio.optimise.result import Optimised

__all__ = ["Constraints", "Objective", "Optimised", "best_portfolio", "optimise"]
