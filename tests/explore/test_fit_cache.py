import numpy as np
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from lrpd_core.data.dataset import Dataset
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.explore.heatmap import heatmaps
from lrpd_core.model.settings import Scale, Settings
from lrpd_core.solvers.engine.returns_operator import ReturnsOperator
from planted import planted_cache, planted_returns


def cache_of(returns):
    return FitCache(Dataset(returns, "simple returns", "test", 252))


def test_a_wide_universe_never_becomes_dense(monkeypatch):
    monkeypatch.setattr(ReturnsOperator, "to_dense", lambda _: pytest.fail("formed n × n"))
    cache, settings = cache_of(planted_returns(n=2400, days=60)), Settings("block", 2, 120)
    risk_model = cache.fit(settings)
    assert cache.eigenvalues(Scale.CORRELATION).sum() == pytest.approx(2400)
    assert risk_model.record.error < cache.curve("alt", settings).at(2).error
    assert heatmaps(cache.covariance, risk_model).sample.shape == (120, 120)


def test_curves_outlive_settings_that_they_do_not_depend_on():
    cache = cache_of(planted_returns(12))
    blocks = cache.curve("clustered_blocks", Settings(rank=1, clusters=2))
    assert cache.curve("clustered_blocks", Settings("block", 3, 2, budget=9)) is blocks
    assert cache.curve("clustered_blocks", Settings(rank=1, clusters=3)) is not blocks
    assert cache.curve("alt", Settings(clusters=2)) is cache.curve("alt", Settings(seed=1))


def test_pure_low_rank_has_one_error_on_its_curve_and_as_a_model():
    cache, settings = planted_cache(), Settings("low-rank", 3)
    point, record = cache.curve("low_rank", settings).at(3), cache.fit(settings).record
    assert (point.error, point.n_parameters) == pytest.approx(
        (record.error, record.free_parameters)
    )


def test_a_curve_reaches_past_its_last_drawn_rank():
    returns = planted_returns(60)
    point = cache_of(returns).curve("low_rank", Settings()).at(50)
    assert point.error == pytest.approx(lrpd.low_rank(returns.cov(), 50, floor=0.01).errors[-1])


def test_heatmaps_order_the_correlations_by_cluster():
    returns = planted_returns(12)
    cache = cache_of(returns)
    maps = heatmaps(cache.covariance, cache.fit(Settings(clusters=4)))
    assert_allclose(maps.sample, returns[maps.labels].corr())
    assert (np.diff([int(name[1:]) % 4 for name in maps.labels]) != 0).sum() == 3
    assert maps.boundaries.tolist() == [3, 6, 9]


def test_only_blocks_are_fitted_again_for_other_clusters():
    cache = planted_cache()
    for method, is_shared in (("alt", True), ("block", False)):
        few, many = (cache.fit(Settings(method, 3, clusters)) for clusters in (2, 4))
        assert (few.model is many.model) == is_shared
        assert many.clusters.nunique() == many.record.settings.clusters == 4
    others = (Settings(rank=2), Settings(rank=3, scale=Scale.CORRELATION), Settings(rank=3))
    assert len({cache.fit(settings).record.error for settings in others}) == 3
