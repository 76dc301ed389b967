"""Error curves and cluster maps, and their cache: all that the dashboard explores data with."""

from lrpd_core.evaluation.rank_choice import held_out_map, recommended_rank
from lrpd_core.explore.cluster_curve import ClusterCurve, cluster_range
from lrpd_core.explore.curves import CURVES, LIKELIHOOD_CURVES, Curve, Point
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.explore.heatmap import heatmaps, membership
from lrpd_core.explore.stock_map import StockMap

__all__ = [
    "CURVES", "LIKELIHOOD_CURVES", "ClusterCurve", "Curve", "FitCache", "Point", "StockMap",
    "cluster_range", "heatmaps", "held_out_map", "membership", "recommended_rank",
]  # fmt: skip
