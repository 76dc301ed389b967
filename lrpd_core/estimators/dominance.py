"""Notice when a few assets make up most of a covariance, so that its error is about them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lrpd_core.diagnostics import Finding
from lrpd_core.errors import name_some
from lrpd_core.solvers.engine.operators import Operator

_MOST_ASSETS, _MOST_SHARE_OF_ASSETS = 20, 0.2
# Volatilities over the median. In a small universe an ordinary stock can hold half of the norm.
_OUTSIZED, _WILD = 4, 10


def dominance_findings(covariance: Operator, assets: pd.Index) -> Iterator[Finding]:
    variances = covariance.diagonal()
    if not (variances > 0).any():
        return
    few = int(np.clip(_MOST_SHARE_OF_ASSETS * len(assets), 1, _MOST_ASSETS))
    top = np.argsort(-variances, kind="stable")[:few]
    multiples = np.sqrt(variances[top].clip(0) / np.median(variances[variances > 0]))
    top = top[multiples > _OUTSIZED]
    if not len(top):
        return
    units = np.zeros((len(assets), len(top)))
    units[top, np.arange(len(top))] = 1
    squares = (covariance.times(units) / covariance.norm) ** 2
    # The share of the squared norm in the rows and columns of the first one, two, and so on.
    shares = 2 * squares.sum(axis=0).cumsum() - squares[top].cumsum(0).cumsum(1).diagonal()
    if shares[-1] <= 0.5:
        return
    enough = int(np.argmax(shares > max(0.5, 0.9 * shares[-1]))) + 1
    count = max(enough, int((multiples > _WILD).sum()))
    names = tuple(map(str, assets[top[:count]]))
    listed = name_some(
        f"{name} ({multiple:,.0f} times the median volatility)"
        for name, multiple in zip(names, multiples, strict=False)
    )
    who = "One asset makes" if count == 1 else f"{count} assets make"
    share = "over 99%" if shares[count - 1] > 0.99 else f"{shares[count - 1]:.0%}"
    yield Finding(
        "dominant assets",
        f"{who} up {share} of the covariance's squared norm: {listed}.",
        "The error is relative to that norm, so it says little about the other assets.",
        "Check those prices, or set --scale correlation, where every asset counts alike.",
        assets=names,
    )
