"""Realised over forecast tracking error of funds against baskets of their stocks.

python benchmarks/funds.py PRICES FUND-PRICES

From 2019, every 42 days: fit 504 days, and hold for 21.
"""

import sys
import warnings

import pandas as pd

import lrpd_core as lrpd
from lrpd_core.portfolio.funds import look_through

FUNDS = ["SPY", "XLB", "XLE", "XLF", "XLI", "XLK", "XLP", "XLU", "XLV", "XLY"]

warnings.simplefilter("ignore", lrpd.DataWarning)
returns, rows = lrpd.read_returns(*sys.argv[1:]), []
for day in range(returns.index.searchsorted("2019"), len(returns) - 21, 42):
    window = returns.iloc[day - 504 : day + 21].dropna(axis=1)
    window = window.loc[:, (window == 0).mean() < 0.1]
    model = lrpd.fit_risk_model(window.iloc[:504])
    for fund, holdings in look_through(model, FUNDS).holdings.items():
        for size in (10, 30, 60):
            basket = holdings.nlargest(size)
            active = (basket / basket.sum()).reindex(model.assets, fill_value=0)
            active[fund] = -1
            realised = ((window.iloc[504:] @ active) ** 2).mean() * 252
            forecasts = {
                "looked through": look_through(model, [fund]).volatility(active.to_numpy()) ** 2,
                "the model alone": active @ (model.model @ active) * 252,
            }
            rows += [(how, size, fund, realised / it) for how, it in forecasts.items()]
table = pd.DataFrame(rows, columns=["forecast", "largest holdings", "fund", "ratio"])
ratios = table.pivot_table("ratio", ["forecast", "largest holdings"], "fund") ** 0.5
print(ratios.round(2).to_string())
