import numpy as np
import pytest
from scipy.spatial.distance import cdist

from lrpd_core.explore import stock_map
from lrpd_core.explore.stock_map import StockMap
from planted import planted_cache


def test_a_stocks_nearest_dot_is_of_its_planted_sector():
    cache = planted_cache()
    places, sectors = StockMap(cache).places(), cache.dataset.sectors.to_numpy()
    distances = cdist(places, places) + np.diag(np.full(len(places), np.inf))
    assert (sectors[distances.argmin(axis=1)] == sectors).all()


def test_a_stock_outside_the_sample_is_found_among_its_sector(monkeypatch):
    monkeypatch.setattr(stock_map, "_MOST_DRAWN", 16)
    cache = planted_cache()
    sampled, sectors = StockMap(cache), cache.dataset.sectors
    drawn = sampled.places()
    absent = cache.dataset.assets.difference(drawn.index)[0]
    distances = cdist(drawn, sampled.places(absent).loc[[absent]])
    assert sectors[drawn.index[distances.argmin()]] == sectors[absent]
    assert set(sectors[sampled.neighbours(absent, 3)]) == {sectors[absent]}


@pytest.mark.parametrize("size", [1, 2, 4, 6])
def test_very_few_stocks_have_places(size):
    places = StockMap(planted_cache(size)).places()
    assert places.shape == (size, 2)
    assert np.isfinite(places.to_numpy()).all()
