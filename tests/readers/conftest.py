import numpy as np
import pandas as pd
import pytest

from lrpd_core.data.prepare import prepare
from lrpd_core.readers.options import ReadOptions
from lrpd_core.readers.prices import read_table


@pytest.fixture
def prices():
    """Forty days of prices, under tickers that parsers like to mistake for something else."""
    moves = np.random.default_rng(0).normal(0, 0.012, (40, 4))
    dates = pd.bdate_range("2024-01-02", periods=40, name="Date")
    levels = np.cumprod(1 + moves, axis=0) * [180, 1450, 35, 310]
    return pd.DataFrame(levels, dates, ["NA", "TRUE", "0700", "BRK.B"]).round(2)


@pytest.fixture
def read():
    def read(content, name="file.csv", **options):
        content = content.encode() if isinstance(content, str) else content
        return read_table([(name, content)], ReadOptions(**options))

    return read


@pytest.fixture
def assert_same_returns(prices):
    def check(table, assets=None):
        expected = prices.pct_change().iloc[1:][assets or list(prices)]
        found = prepare(table).values
        assert sorted(found) == sorted(expected)
        assert list(found.index) == list(expected.index)
        np.testing.assert_allclose(found[list(expected)], expected, atol=1e-12)

    return check
