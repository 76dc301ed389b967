"""Risk through time: each month end's, what changed it, the return, and the model's record."""

from lrpd_core.portfolio.history.books import Book, book_of, positions_on
from lrpd_core.portfolio.history.check import Check
from lrpd_core.portfolio.history.fits import Fits
from lrpd_core.portfolio.history.history import RiskHistory, history_of, risk_history
from lrpd_core.portfolio.history.measures import compare_portfolios, summarise

__all__ = [
    "Book", "Check", "Fits", "RiskHistory", "book_of", "compare_portfolios",
    "history_of", "positions_on", "risk_history", "summarise",
]  # fmt: skip
