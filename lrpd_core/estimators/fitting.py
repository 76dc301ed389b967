"""The library's way to a risk model, from a file or a table."""

from os import PathLike
from typing import Unpack

from lrpd_core.arrays import Returns
from lrpd_core.data.descriptions import ByTicker, described
from lrpd_core.data.load import Sectors, Source, load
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
    sectors: Sectors = None,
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

    Args:
        method: "forecast" for the risk ahead. These describe the sample instead: "alt", "block",
            "stochastic", "low-rank", "likelihood" and "nested".
        rank: The number of factors. By default the forecast chooses, and others take up to 10.
        clusters: The number of k-means clusters, which are the blocks of the specific part.
        grouping: "sectors" makes the sectors the blocks instead.
        scale: "correlation" makes the paper's methods weigh every asset alike.
        budget: Stochastic Alt's products an iteration. By default twice the rank.
        seed: For k-means and stochastic Alt.
        shrinkage: How far the forecast shrinks correlations within a block, from 0 to 1.
        sectors: By ticker: a Series, a dict or a file. A second column may give industries.
        market_values: On the last date. They add the style Size, and weigh the named factors.
        characteristics: Tickers × names. A column of numbers is a factor, and one of text a family.
        currencies: The currency of each ticker's prices.
        fx: Dates × currencies, in the base per unit. Without it, the rates are downloaded.
        base: The currency to convert returns to.
        hedged: Keep each asset's returns in its own currency.
        options: The keywords of `read_returns`, such as `as_of`.
    """
    settings = options_from(Settings, locals())
    dataset = load(returns, *parse_keywords(options), sectors)
    dataset = described(dataset, market_values, characteristics, currencies, fx, base, hedged)
    risk_model = fit(dataset, settings)
    warn(*risk_model.findings)
    return risk_model
