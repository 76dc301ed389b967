"""Data that needs no network: a dated sample of real prices, and a simulated market."""

from importlib.metadata import distribution

import numpy as np
import pandas as pd

from lrpd_core.diagnostics import note
from lrpd_core.errors import InputError
from lrpd_core.readers.prices import RawTable

# Model-labelled, and listed here because the sample outlives membership: RRC left the index.
_SAMPLE_SECTORS = {
    "Consumer Discretionary": "BBY HD",
    "Consumer Staples": "KO PEP PG WMT",
    "Energy": "CVX RRC XOM",
    "Financials": "BAC JPM",
    "Health Care": "JNJ LLY MRK PFE UNH",
    "Industrials": "GE",
    "Information Technology": "AAPL AMD MSFT",
}

# Share of the stocks, market beta, and annual volatility of the sector's own factor.
_PLANTED_SECTORS = {
    "Industrials": (0.16, 1.05, 0.09),
    "Financials": (0.15, 1.05, 0.12),
    "Information Technology": (0.14, 1.30, 0.14),
    "Health Care": (0.12, 0.80, 0.11),
    "Consumer Discretionary": (0.10, 1.15, 0.11),
    "Consumer Staples": (0.07, 0.55, 0.11),
    "Utilities": (0.06, 0.50, 0.17),
    "Real Estate": (0.06, 0.90, 0.15),
    "Materials": (0.05, 1.05, 0.13),
    "Communication Services": (0.05, 1.00, 0.12),
    "Energy": (0.04, 0.85, 0.23),
}
_MARKET_VOLATILITY = 0.16
_SPECIFIC_VOLATILITY = 0.21
_ANNUAL_DRIFT = 0.08
_TAIL_DEGREES = 5
_DAYS_A_YEAR = 252
_MOST_DAYS = 25_000
_ASSETS_AT_ONCE = 1_000


def offline_sample() -> RawTable:
    """Adjusted closes of 20 S&P 500 stocks from 2018 to 2022, as skfolio ships them."""
    # Reading the file spares the seconds that importing skfolio and its solvers takes.
    path = distribution("skfolio").locate_file("skfolio/datasets/data/sp500_dataset.csv.gz")
    prices = pd.read_csv(str(path), index_col=0, parse_dates=True).rename_axis("date")
    prices = prices[prices.index >= "2018-01-01"]
    sectors = {
        ticker: sector for sector, tickers in _SAMPLE_SECTORS.items() for ticker in tickers.split()
    }
    text = (
        f"A dated sample: real adjusted closes that end on {prices.index[-1]:%Y-%m-%d}. "
        "It shows the method and says nothing about today's risk."
    )
    source, said = "Offline sample (dated, from skfolio)", (note("source", text),)
    return RawTable(prices, "prices", source, said, pd.Series(sectors)[prices.columns])


def simulated_market(n_assets: int = 500, n_days: int = 504, seed: int = 0) -> RawTable:
    """Fat-tailed daily returns from one market factor, 11 sector factors and specific noise."""
    if n_assets < 1 or not 2 <= n_days <= _MOST_DAYS or seed < 0:
        raise InputError(
            f"A simulated market needs at least 1 asset, 2 to {_MOST_DAYS:,} days and a seed of "
            f"0 or more. Got {n_assets:,} assets, {n_days:,} days and seed {seed}."
        )
    rng = np.random.default_rng(seed)
    shares, betas, sector_volatilities = np.array(list(_PLANTED_SECTORS.values())).T
    # Shuffled, so that blocks cut by position don't find the sectors by accident.
    positions = (rng.permutation(n_assets) + 0.5) / n_assets
    sector = np.searchsorted(np.cumsum(shares), positions)

    riskiness = rng.lognormal(0, 0.2, n_assets)
    loadings = np.zeros((n_assets, 1 + len(shares)))
    loadings[:, 0] = _MARKET_VOLATILITY * betas[sector] * rng.uniform(0.7, 1.3, n_assets)
    exposure = rng.uniform(0.7, 1.3, n_assets)
    loadings[np.arange(n_assets), 1 + sector] = sector_volatilities[sector] * exposure
    loadings *= riskiness[:, None]
    specific = _SPECIFIC_VOLATILITY * riskiness * rng.lognormal(0, 0.2, n_assets)

    factors = _daily_shocks(rng, loadings.shape[1], n_days)
    returns = np.empty((n_assets, n_days))
    for first in range(0, n_assets, _ASSETS_AT_ONCE):  # In parts, so that no second copy exists.
        part = slice(first, first + _ASSETS_AT_ONCE)
        noise = specific[part, None] * _daily_shocks(rng, len(specific[part]), n_days)
        # Compounding log returns keeps every loss short of 100%, however far the tail.
        returns[part] = np.expm1(loadings[part] @ factors + noise + _ANNUAL_DRIFT / _DAYS_A_YEAR)

    assets = pd.Index([f"SIM{i:0{len(str(n_assets))}d}" for i in range(1, n_assets + 1)])
    dates = pd.bdate_range(end="2024-12-31", periods=n_days, name="date")
    text = (
        "Simulated: the stocks, their sectors and the dates are invented. Returns come from "
        "a market factor, 11 planted sector factors and fat-tailed noise."
    )
    table = pd.DataFrame(returns.T, dates, assets, copy=False)
    sectors = pd.Series(np.array(list(_PLANTED_SECTORS))[sector], assets)
    return RawTable(
        table, "returns", f"Simulated market (seed {seed})", (note("source", text),), sectors
    )


def _daily_shocks(rng: np.random.Generator, n_series: int, n_days: int) -> np.ndarray:
    """Student's t draws, scaled to an annual volatility of 1."""
    scale = ((_TAIL_DEGREES - 2) / _TAIL_DEGREES / _DAYS_A_YEAR) ** 0.5
    shocks: np.ndarray = scale * rng.standard_t(_TAIL_DEGREES, (n_series, n_days))
    return shocks
