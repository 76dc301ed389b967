"""How often the value at risk is exceeded, out of sample: python benchmarks/tails.py PRICES

Every 21 days, fit the forecast model to the last 504, and hold random books for 21. Long books have
up to 30 assets in equal weights; active books are the same, less equal weights in all.
"""

import sys
import warnings
from collections import defaultdict
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

import lrpd_core as lrpd
from lrpd_core.portfolio.historical import simulate_history
from lrpd_core.portfolio.tails import simulate

WINDOW, HOLD, BOOKS = 504, 21, 5
CASES = [(1, 0.99), (1, 0.95), (10, 0.99), (10, 0.95), (21, 0.99), (21, 0.95)]


def windows(returns: pd.DataFrame):
    first = max(WINDOW, returns.index.searchsorted(pd.Timestamp("2012-01-01")))
    for row in range(first, len(returns) - HOLD, HOLD):
        block = returns.iloc[row - WINDOW : row + HOLD].dropna(axis=1)
        block = block.loc[:, (block.iloc[:WINDOW] == 0).mean() < 0.1]
        yield block.iloc[:WINDOW], block.iloc[WINDOW:].to_numpy()


def main(path: str) -> None:
    warnings.simplefilter("ignore", lrpd.DataWarning)
    random, rows = np.random.default_rng(0), defaultdict(list)
    for past, held in windows(lrpd.read_returns(path)):
        model, size = lrpd.fit_risk_model(past), past.shape[1]
        count = min(30, size // 3)
        for long in [(random.permutation(size) < count) / count for _ in range(BOOKS)]:
            for book, weights in (("long", long), ("active", long - 1 / size)):
                weights = pd.Series(weights, past.columns)
                chosen = weights[model.assets]
                volatility = float(np.sqrt(chosen @ (model.model @ chosen)))
                for horizon, confidence in CASES:
                    growth = sliding_window_view(1 + held, horizon, axis=0).prod(axis=2)
                    losses = (1 - growth) @ weights.to_numpy()
                    tails = simulate(
                        simulate_history(model, chosen), volatility * 252**0.5, confidence, horizon
                    )
                    beyond = losses[losses > tails.value_at_risk]
                    normal = NormalDist().inv_cdf(confidence) * volatility * horizon**0.5
                    rows[horizon, confidence, book].append(
                        [len(losses), len(beyond), (losses > normal).sum(), beyond.sum(),
                         len(beyond) * tails.expected_shortfall]
                    )  # fmt: skip
    print("Days  Level  Book    Exceeded  Normal  Realised loss / shortfall")
    for (horizon, confidence, book), counts in rows.items():
        total, ours, normal, lost, expected = np.sum(counts, axis=0)
        print(
            f"{horizon:<6}{confidence:<7.0%}{book:<8}{ours / total:<10.2%}{normal / total:<8.2%}"
            f"{lost / expected:.2f}"
        )


if __name__ == "__main__":
    main(sys.argv[1])
