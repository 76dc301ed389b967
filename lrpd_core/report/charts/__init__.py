"""Charts of the data and of a model. The dashboard needs only these names."""

from lrpd_core.report.charts.cluster_charts import (
    cluster_error_chart,
    map_chart,
    membership_chart,
    whereabouts,
)
from lrpd_core.report.charts.data_charts import suspect_chart
from lrpd_core.report.charts.factor_charts import (
    cumulative_chart,
    exposure_chart,
    profile_chart,
    stock_chart,
)
from lrpd_core.report.charts.fit_charts import (
    convergence_chart,
    eigenvalue_chart,
    error_chart,
    heat_chart,
    likelihood_chart,
)
from lrpd_core.report.charts.validation_charts import held_out_chart, rank_charts
from lrpd_core.report.style import Chart, plain

__all__ = [
    "Chart", "cluster_error_chart", "convergence_chart", "cumulative_chart", "eigenvalue_chart",
    "error_chart", "exposure_chart", "heat_chart", "held_out_chart", "likelihood_chart",
    "map_chart",
    "membership_chart", "plain", "profile_chart", "rank_charts", "stock_chart", "suspect_chart",
    "whereabouts",
]  # fmt: skip
