"""Made-up securities with all the fields that vendors export."""

import numpy as np
import pandas as pd

from lrpd_core.data.options import ReturnOptions
from lrpd_core.data.prepare import prepare


def security(seed, n_days=40):
    """`adj` has the right returns where a file offers it or its factors, and else `close`.

    `raw` is the close before a split of 4 for 1, and `adj` counts one dividend.
    """
    rng = np.random.default_rng(seed)
    size = rng.uniform(0.004, 0.025)
    steps = rng.normal(0, size / 4, (n_days, 16)) * np.r_[2, np.ones(15)]
    path = rng.uniform(30, 900) * np.exp(steps.cumsum()).reshape(steps.shape)
    days = pd.bdate_range("2024-01-02", periods=n_days, name="Date")
    prices = {"open": path[:, 0], "high": path.max(1), "low": path.min(1), "close": path[:, -1]}
    table = pd.DataFrame(prices | {"vwap": path.mean(1)}, days).round(2)
    close, day = table["close"], np.arange(n_days)
    split = np.where(day < n_days // 2, 4.0, 1.0)
    cash = np.where(day == n_days // 4, 2.0, 0.0)
    growth = (1 + cash / (close * split)).cumprod()
    return table.assign(
        volume=rng.lognormal(15, 0.45, n_days).astype(int),
        cap=(close * 14_900).round(1),
        pe=(close / 6.4).round(4),
        bid=(close - 0.02).round(2),
        ask=(close + 0.02).round(2),
        previous=close.shift().bfill(),
        change=(100 * close.pct_change()).round(2),
        raw=close * split,
        split=split,
        event=np.where(day == n_days // 2, 4.0, 1.0),
        cash=cash,
        growth=growth,
        factor=growth / split,
        adj=close * growth,
    )


def columns(table, layout):
    """The columns of "Last=close,Open=open", under their labels. Other words are constants."""
    pairs = [part.split("=") for part in layout.split(",")]
    cells = [table.get(field, pd.Series(field, table.index)) for _, field in pairs]
    return pd.concat(cells, axis=1).set_axis([label for label, _ in pairs], axis=1)


def assert_returns(table, prices):
    """`prices` has a column for each asset, or is a dict of them."""
    expected = pd.DataFrame(prices).pct_change().iloc[1:]
    found = prepare(table, ReturnOptions(min_observations=2)).values
    assert sorted(found) == sorted(expected)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found[list(expected)], expected, atol=1e-9)
