"""Named factors, against planted exposures, statsmodels and dense arithmetic."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.named import Descriptors, FactorPanel
from lrpd_core.model.named.implied import _ridge_nnls, implied_holdings
from lrpd_core.model.named.styles import raw_styles, recent_variances, standardised
from lrpd_core.model.specific import Specific
from named_market import market

MARKET = market()
STOCKS = MARKET.returns.iloc[:, :60]
VALUES = MARKET.index * 1e12


def any_model(assets):
    rng = np.random.default_rng(0)
    specific = Specific.from_variances(rng.uniform(1e-4, 3e-4, len(assets)))
    return FactorModel.from_loadings(rng.normal(0.004, 0.005, (len(assets), 4)), specific, assets)


def panel(returns=STOCKS, **known):
    sectors = MARKET.sectors.reindex(returns.columns).fillna("Unknown")
    return FactorPanel(returns, 252, sectors, Descriptors(**known))


def test_styles_are_their_definitions_with_gaps_and_a_late_listing():
    returns = STOCKS.iloc[:, :3].copy()
    returns.iloc[300:310, 1] = returns.iloc[:370, 2] = np.nan
    index = STOCKS.mean(axis=1)
    found = raw_styles(returns.to_numpy(), index.to_numpy(), 252, 5)
    year = returns.iloc[-254:-2, 1].dropna()
    fit = sm.OLS(year, sm.add_constant(index[year.index])).fit()
    growth = np.log1p(year)
    assert_allclose(found["Beta"][2, 1], fit.params.iloc[1])
    assert_allclose(found["Residual volatility"][2, 1], fit.resid.std(ddof=0))
    assert_allclose(found["Momentum"][2, 1], growth.iloc[:-21].sum())
    assert_allclose(found["Short-term reversal"][2, 1], -growth.iloc[-21:].sum())
    assert np.isnan([found["Beta"][2, 2], found["Momentum"][2, 2]]).all()


def test_only_earlier_returns_weigh_the_market():
    expected = (STOCKS**2).rolling(63, min_periods=1).sum().shift().fillna(0)
    assert_allclose(recent_variances(STOCKS.to_numpy(), 63), expected, atol=2e-8)


def test_scores_are_standard_whatever_the_outlier():
    raw = np.append(np.random.default_rng(0).normal(size=200), [1e12, np.nan])[None]
    scores = standardised(raw, np.ones_like(raw))[0]
    assert_allclose([scores[:-1].mean(), scores[:-1].std(), scores[-1]], [0, 1, 0], atol=1e-12)
    assert 2.5 < scores[-2] < 3.5


def test_planted_exposures_and_factor_returns_are_found():
    known = panel(characteristics=MARKET.value.to_frame("Value"))
    exposures = known.on(any_model(STOCKS.columns)).exposures
    assert exposures["Beta"].corr(MARKET.betas) > 0.85
    assert_allclose(exposures["Technology"], MARKET.sectors == "Technology")
    assert known.factor_returns()["Value"].corr(MARKET.value_returns) > 0.85


def test_a_day_is_statsmodels_weighted_regression_on_the_exposures_of_the_day_before():
    returns = STOCKS.copy()
    returns.iloc[-1, 7] = np.nan
    known, present = panel(returns, market_values=VALUES), STOCKS.columns.delete(7)
    exposures = known.on(any_model(present), returns.index[-2]).exposures
    values = (VALUES / (1 + returns.iloc[-1]))[present]
    shares = values.groupby(MARKET.sectors).sum()
    # The constraint, by putting one sector in terms of the others.
    design = exposures.drop(columns="Utilities")
    for name in ("Energy", "Technology"):
        design[name] -= exposures["Utilities"] * shares[name] / shares["Utilities"]
    expected = sm.WLS(returns.iloc[-1][present], design, weights=values**0.5).fit().params
    found = known.factor_returns(returns.index[-3]).iloc[-1]
    assert "Size" in expected
    assert_allclose(found[expected.index], expected, atol=1e-12)
    assert abs(found[shares.index] @ shares / shares.sum()) < 1e-12


def test_the_split_is_that_of_dense_arithmetic():
    model = any_model(STOCKS.columns)
    named, weights = panel().on(model), np.random.default_rng(1).normal(0.02, 0.05, 60)
    dense, specific = model.to_dense().to_numpy() * 252, model.specific.to_dense() * 252
    x, p = named.exposures.to_numpy().T @ weights, named.portfolios.to_numpy()
    left, volatility = weights - p.T @ x, np.sqrt(weights @ dense @ weights)
    rest = [left @ (dense - specific) @ weights, left @ specific @ weights]
    found = named.split(model, weights, 252)["contribution"]
    assert_allclose(found, np.append(x * (p @ dense @ weights), rest) / volatility, atol=1e-14)
    assert_allclose(found.sum(), volatility)
    assert_allclose(named.statistical_by_asset(model, weights).sum() * 252, rest[0])
    assert_allclose(named.exposures.to_numpy().T @ left, 0, atol=1e-12)


def test_later_returns_touch_no_earlier_figure():
    changed = STOCKS.copy()
    changed.iloc[300:] *= -2
    weights = pd.DataFrame(1 / 3, STOCKS.index[290:301], STOCKS.columns[:3])
    assert_allclose(*(panel(it).factor_returns().iloc[:300] for it in (STOCKS, changed)))
    before, after = (panel(it).exposures_of(weights) for it in (STOCKS, changed))
    assert_allclose(before, after)
    on_the_eve = panel().on(any_model(STOCKS.columns), STOCKS.index[299]).exposures
    assert_allclose(before.iloc[-1], on_the_eve.iloc[:3].mean(), atol=1e-12)


@pytest.mark.parametrize(
    ("returns", "sectors", "families"),
    [
        (STOCKS, None, {"Market", "Style"}),
        (STOCKS.iloc[:, :9], MARKET.sectors[:9], {"Market", "Sector"}),
        (STOCKS.iloc[:, :3], MARKET.sectors[:3], {"Market"}),
        (STOCKS.iloc[:0], MARKET.sectors, {"Market", "Sector"}),
    ],
)
def test_what_cannot_be_had_is_left_out_and_said(returns, sectors, families):
    named = FactorPanel(returns, 252, sectors).on(any_model(returns.columns))
    assert set(named.families) == families
    assert [it.kind for it in named.findings] == ["factors left out"]


def test_text_is_a_family_and_a_users_style_replaces_ours():
    own = pd.DataFrame({"Country": np.resize(["US", "Energy"], 60), "momentum": MARKET.value})
    named = panel(characteristics=own).on(any_model(STOCKS.columns))
    assert list(named.families[named.families == "Country"].index) == ["Energy (Country)", "US"]
    assert "Momentum" not in named.families
    assert named.exposures["momentum"].corr(MARKET.value) > 0.999


def test_bonds_and_gold_are_no_stocks():
    named = panel(MARKET.returns).on(any_model(MARKET.returns.columns))
    assert [it.assets for it in named.findings] == [("BOND", "GOLD")]
    assert named.exposures.loc[["BOND", "GOLD"]].abs().sum(axis=1).max() < 0.2
    assert not named.portfolios.iloc[:, 60:].any(axis=None)


@pytest.mark.parametrize("shape", [(40, 15), (15, 40)])
def test_the_ridge_regression_is_scipys(shape):
    rng = np.random.default_rng(2)
    design, target = rng.normal(size=shape) * 5, rng.normal(size=shape[0])
    stacked = np.vstack([design, np.eye(shape[1])]), np.append(target, np.zeros(shape[1]))
    found = _ridge_nnls(design, target, np.ones(shape[1], bool))
    assert_allclose(found, nnls(*stacked)[0], atol=1e-10)


def test_a_drifting_index_gives_todays_weights():
    values = (1 + STOCKS).cumprod() * MARKET.index
    fund = values.sum(axis=1).pct_change().to_numpy()[1:]
    found = implied_holdings(STOCKS.to_numpy()[1:], fund, 0.3)
    assert_allclose(found.weights, values.iloc[-1] / values.iloc[-1].sum(), atol=5e-4)


def test_no_square_matrix_at_ten_thousand_assets():
    rng, assets = np.random.default_rng(3), pd.Index(map(str, range(10_000)))
    returns = pd.DataFrame(rng.normal(0, 0.01, (70, 10_000)), columns=assets)
    model = any_model(assets)
    tracemalloc.start()
    FactorPanel(returns, 252).on(model).split(model, np.full(10_000, 1e-4), 252)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000**2
