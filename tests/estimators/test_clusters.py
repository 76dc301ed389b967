import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score, homogeneity_score

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market
from lrpd_core.estimators import clusters
from lrpd_core.estimators.clusters import name_clusters
from planted import planted_returns


@pytest.mark.parametrize(("n", "groups"), [(12, 3), (60, 4), (200, 2)])
def test_finds_sectors_whatever_the_volatilities(n, groups):
    returns = planted_returns(n, groups=groups) * np.geomspace(0.01, 100, n)
    labels = lrpd.cluster_assets(returns, groups)
    assert labels.index.equals(returns.columns)
    assert adjusted_rand_score(np.arange(n) % groups, labels) == 1


def test_the_shortcuts_for_very_many_assets_keep_the_directions_and_the_sectors(monkeypatch):
    market = simulated_market(600, 250)
    covariance = lrpd.covariance_operator(market.values)
    exact = clusters.directions_of_covariance(covariance)
    monkeypatch.setattr(clusters, "_MANY_ASSETS", 500)
    quick = clusters.directions_of_covariance(covariance)
    assert 0 < np.abs(quick @ quick.T - exact @ exact.T).mean() < 0.05
    assert homogeneity_score(market.sectors, clusters.k_means(quick, 101, 0)) > 0.9


def test_names_the_simulated_sectors():
    market = simulated_market()
    names = lrpd.cluster_assets(market.values, 11, sectors=market.sectors)
    assert (names.str.split(": ").str[1] == market.sectors).mean() > 0.98


def test_is_seeded_and_numbers_by_size():
    returns = planted_returns(groups=1)
    labels = lrpd.cluster_assets(returns, 6, seed=3)
    assert labels.equals(lrpd.cluster_assets(returns, 6, seed=3))
    assert labels.value_counts().sort_index().is_monotonic_decreasing


@pytest.mark.parametrize(("n", "clusters"), [(1, 1), (2, 2), (3, 2), (9, 1), (9, 9)])
def test_edge_counts(n, clusters):
    assert lrpd.cluster_assets(planted_returns(n), clusters).nunique() == clusters


def test_too_many_clusters_get_a_clear_error():
    with pytest.raises(lrpd.InputError, match="from 1 to 4"):
        lrpd.cluster_assets(planted_returns(4), 5)


def test_mixed_and_unknown_clusters_are_named_so():
    sectors = pd.Series(list("EEUU") + list("EEU") + ["E", "Unknown", "Unknown"] + ["Unknown"])
    names = name_clusters(pd.Series([0] * 4 + [1] * 3 + [2] * 3 + [3]), sectors)
    assert names.unique().tolist() == ["1: Mixed", "2: E", "Cluster 3", "Cluster 4"]
