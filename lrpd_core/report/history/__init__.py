"""A risk history as the month-end pack."""

from lrpd_core.report.history.pack import HISTORY_SECTIONS, Pack

__all__ = ["HISTORY_SECTIONS", "Pack"]
