"""Yeon and Anitescu, *Beyond Low Rank*: its experiments, and all that only they use."""

from lrpd_core.paper.catalogue import EXPERIMENTS
from lrpd_core.paper.charts import RULES, paper_chart
from lrpd_core.paper.results import MAX_SIZE, claims_table

__all__ = ["EXPERIMENTS", "MAX_SIZE", "RULES", "claims_table", "paper_chart"]
