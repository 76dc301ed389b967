import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from lrpd_core.data.samples import offline_sample, simulated_market
from lrpd_core.errors import InputError


def test_offline_sample_has_real_prices_without_importing_skfolio(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfolio", None)
    prices = offline_sample().values
    assert prices.shape == (1257, 20)
    assert prices.index[[0, -1]].astype(str).tolist() == ["2018-01-02", "2022-12-28"]
    assert (prices > 0).all(axis=None)
    assert prices.pct_change().mean(axis=1).idxmin() == pd.Timestamp("2020-03-16")


def test_offline_sample_is_labelled_as_dated_and_has_every_sector():
    table = offline_sample()
    assert table.holds == "prices"
    assert "2022-12-28" in str(table.diagnostics[0])
    assert table.sectors.index.equals(table.values.columns)
    assert "Unknown" not in set(table.sectors)


def test_simulated_market_is_labelled_and_seeded():
    table = simulated_market()
    assert (table.holds, table.values.shape) == ("returns", (504, 500))
    assert "Simulated" in table.source
    assert table.values.equals(simulated_market().values)
    assert not table.values.equals(simulated_market(seed=1).values)


def test_simulated_market_looks_like_stocks():
    returns = simulated_market().values
    low, high = (returns.std() * 252**0.5).quantile([0.05, 0.95])
    assert 0.15 < low < 0.25
    assert 0.38 < high < 0.6
    assert returns.kurt().median() > 0.7
    eigenvalues = np.linalg.eigvalsh(np.corrcoef(returns.to_numpy().T))
    assert 0.2 < eigenvalues[-1] / 500 < 0.4
    noise_edge = (1 + (500 / 504) ** 0.5) ** 2
    assert 9 <= (eigenvalues > noise_edge).sum() <= 12


def test_planted_sectors_are_uneven_shuffled_and_move_together():
    table = simulated_market()
    sizes = table.sectors.value_counts()
    assert (len(sizes), sizes.max(), sizes.min()) == (11, 80, 20)
    assert table.sectors.iloc[:20].nunique() > 5
    correlation = np.corrcoef(table.values.to_numpy().T) - np.eye(500)
    closest_peer = table.sectors.to_numpy()[correlation.argmax(axis=1)]
    assert (closest_peer == table.sectors.to_numpy()).mean() > 0.95


def test_a_large_market_is_held_in_memory_once():
    tracemalloc.start()
    returns = simulated_market(20_000, 200).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * returns.size * 8


def test_the_smallest_market_works():
    assert simulated_market(1, 2).values.shape == (2, 1)


@pytest.mark.parametrize("arguments", [(0, 10, 0), (5, 1, 0), (5, 10**7, 0), (5, 10, -1)])
def test_an_impossible_market_is_refused(arguments):
    with pytest.raises(InputError, match="simulated market needs"):
        simulated_market(*arguments)
