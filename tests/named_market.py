"""A made-up market whose named factors and funds are known."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Market:
    """`returns` has 60 stocks, then INDEX and its copy, TECH, BOND and GOLD."""

    returns: pd.DataFrame
    sectors: pd.Series
    betas: pd.Series
    value: pd.Series
    value_returns: pd.Series
    index: pd.Series
    tech: pd.Series


@cache
def market(periods=400):
    rng = np.random.default_rng(5)
    stocks = pd.Index([f"S{number:02}" for number in range(60)])
    dates = pd.bdate_range("2022-01-03", periods=periods)
    sectors = pd.Series(np.resize(["Energy", "Technology", "Utilities"], 60), stocks)
    betas = pd.Series(rng.uniform(0.6, 1.6, 60), stocks)
    value = pd.Series(rng.uniform(-1.7, 1.7, 60), stocks)
    common = rng.normal(size=(periods, 5)) * [0.01, 0.005, 0.005, 0.005, 0.005]
    loadings = np.column_stack([betas, value, pd.get_dummies(sectors)]).astype(float)
    returns = pd.DataFrame(common @ loadings.T + rng.normal(0, 0.012, (periods, 60)), dates, stocks)
    index = pd.Series(1 / np.arange(4, 64), stocks)
    index /= index.sum()
    tech = (sectors == "Technology") / 20
    noise = rng.normal(size=(5, periods))
    funds = {"INDEX": returns @ index + 3e-4 * noise[0]}
    funds |= {"COPY": funds["INDEX"] + 5e-5 * noise[1], "TECH": returns @ tech + 3e-4 * noise[2]}
    funds |= {"BOND": 0.003 * noise[3], "GOLD": 0.012 * noise[4]}
    value_returns = pd.Series(common[:, 1], dates)
    return Market(returns.assign(**funds), sectors, betas, value, value_returns, index, tech)
