"""Error against the number of clusters, at one rank."""

from dataclasses import replace

from lrpd_core.explore.curves import Point
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.model.settings import Scale, Settings, default_clusters

_COUNTS = (2, 3, 5, 10, 20, 40)
_LARGEST_QUICK_BLOCK, _MOST_ASSETS_FOR_ALL = 50, 2000


def cluster_range(n_assets: int) -> tuple[int, int]:
    """The fewest and the most to offer. Few clusters of very many assets take hours to fit."""
    return max(n_assets // 500, 1), min(n_assets, max(n_assets // 20, 40))


class ClusterCurve:
    """Its points are those of the cache's curves against rank, so the two always agree."""

    def __init__(self, cache: FitCache, rank: int, scale: Scale, seed: int) -> None:
        self.rank, self._cache, self._settings = rank, cache, Settings(scale=scale, seed=seed)
        self.points: dict[int, Point] = {}
        size, usual = cache.n_assets, default_clusters(cache.n_assets)
        fewest, most = cluster_range(size)
        # Blocks far larger than the usual ones take most of the time, and are seldom wanted.
        counts = [it for it in _COUNTS if it >= usual or size <= it * _LARGEST_QUICK_BLOCK]
        if size > _MOST_ASSETS_FOR_ALL:
            counts = [usual, 2 * usual]
        self.counts = sorted({min(max(count, fewest), most) for count in [usual, *counts]})

    def at(self, count: int) -> Point:
        if count not in self.points:
            curve = self._cache.curve("clustered_blocks", replace(self._settings, clusters=count))
            self.points[count] = curve.at(self.rank)
        return self.points[count]
