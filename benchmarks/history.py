"""Time a five-year risk history, a second portfolio, and 1,000 portfolios against one model.

Run `python benchmarks/history.py [PRICES]`. Times are CPU seconds of one process.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import lrpd_core as lrpd
from lrpd_core.data.load import read, simulated_market

warnings.simplefilter("ignore", lrpd.DataWarning)
table = read(sys.argv[1]) if sys.argv[1:] else simulated_market()
prices = table.values.iloc[-6 * 252 :]
weights = np.random.default_rng(0).dirichlet(np.ones(prices.shape[1]), 1000)
books = pd.DataFrame(weights, columns=prices.columns)


def timed(name, work):
    start = time.process_time()
    work()
    print(f"{name:<20}{time.process_time() - start:6.2f} s", flush=True)


def history(number):
    found = lrpd.risk_history(prices, books.iloc[number], books.iloc[-1], n_jobs=1)
    return found.table, found.change(), found.attribution(), found.check


timed("First portfolio", lambda: history(0))
timed("Second portfolio", lambda: history(1))
model = lrpd.fit_risk_model(prices)
timed("1,000 portfolios", lambda: lrpd.compare_portfolios(model, books, books.iloc[-1]))
