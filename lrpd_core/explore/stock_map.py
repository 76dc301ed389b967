"""A place on a plane for each stock, near those that it moves with."""

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.explore.fit_cache import FitCache

_MOST_DRAWN = 1500


class StockMap:
    """t-SNE of the directions that k-means clusters. Of very many stocks, a sample is drawn."""

    def __init__(self, cache: FitCache) -> None:
        self._assets, self._directions = cache.dataset.assets, cache.directions
        size = len(self._assets)
        self._drawn = np.sort(np.random.default_rng(0).permutation(size)[:_MOST_DRAWN])
        self._places = _embed(self._directions[self._drawn])

    def places(self, found: str | None = None) -> pd.DataFrame:
        """A `found` stock from outside the sample goes where its nearest neighbour in it is."""
        table = pd.DataFrame(self._places, self._assets[self._drawn], ["x", "y"])
        if found is not None and found not in table.index:
            table.loc[found] = self._places[self._likeness(found)[self._drawn].argmax()]
        return table

    def neighbours(self, asset: str, count: int = 5) -> list[str]:
        likeness = pd.Series(self._likeness(asset), self._assets).drop(asset)
        return list(map(str, likeness.nlargest(count).index))

    def _likeness(self, asset: str) -> Floats:
        return self._directions @ self._directions[self._assets.get_loc(asset)]


def _embed(points: Floats) -> Floats:
    centred = np.pad(points - points.mean(axis=0), ((0, 0), (0, 2)))
    flat: Floats = centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    if points.shape[1] <= 2 or not flat.std() > 1e-9:
        return flat
    from sklearn.manifold import TSNE  # Slow to import.

    perplexity = min(30, (len(points) - 1) / 3)
    # The usual rate of learning, 50 at least, scatters a few dozen points.
    rate, start = max(len(points) / 10, 2), 1e-4 * flat / flat.std()
    layout = TSNE(perplexity=perplexity, learning_rate=rate, init=start, max_iter=500)
    return np.asarray(layout.fit_transform(points), float)
