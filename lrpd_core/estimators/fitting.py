"""The library's way to a risk model, from a file or a table."""

from collections.abc import Mapping
from os import PathLike
from typing import Unpack

import pandas as pd

from lrpd_core.arrays import Returns
from lrpd_core.data.descriptions import ByTicker, described
from lrpd_core.data.load import Source, load
from lrpd_core.data.options import options_from
from lrpd_core.data.read_returns import Keywords, parse_keywords
from lrpd_core.diagnostics import warn
from lrpd_core.estimators import Settings, fit
from lrpd_core.model.risk_model import RiskModel


def fit_risk_model(
    returns: Returns | PathLike[str],
    method: str = "forecast",
    *,
    rank: int | None = None,
    clusters: int | None = None,
    grouping: str = "k-means",
    scale: str = "covariance",
    budget: int | None = None,
    seed: int = 0,
    shrinkage: float | None = None,
    sectors: "pd.Series[str] | Mapping[str, str] | str | PathLike[str] | None" = None,
    market_values: ByTicker = None,
    characteristics: ByTicker = None,
    currencies: ByTicker = None,
    fx: "Source | None" = None,
    base: str | None = None,
    hedged: bool = False,
    **options: Unpack[Keywords],
) -> RiskModel:
    """Check the data and fit it, with the flags of `lrpd fit` as keywords.

    `returns` is a table of returns or prices, or the path of a file. Each finding is a
    `DataWarning`, and stays in the model for the reports that it touches.

    market_values: on the last date. They add the style Size, and weigh the named factors.
    characteristics: tickers × names. A column of numbers is a factor, and one of text a family.
    base: the currency to convert to, from each ticker's in `currencies`, unless it is `hedged`.
    fx: dates × currencies, in the base per unit. Without it, the rates are downloaded.
    """
    settings = options_from(Settings, locals())
    dataset = load(returns, *parse_keywords(options), sectors)
    dataset = described(dataset, market_values, characteristics, currencies, fx, base, hedged)
    risk_model = fit(dataset, settings)
    warn(*risk_model.findings)
    return risk_model
