import numpy as np
import pandas as pd
import pytest

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market
from lrpd_core.model.scoring import minimum_variance
from planted import fitted, forecast

GOLD = 0.01


def with_pair(n_assets, n_periods, spread, slope=1, seed=0):
    """A market, and two gold funds whose difference has `spread` times gold's volatility."""
    rng = np.random.default_rng(seed)
    returns = simulated_market(max(n_assets, 10), n_periods).values.iloc[:, :n_assets]
    gold, noise = GOLD * rng.standard_t(5, (2, n_periods)) * np.sqrt(3 / 5)
    return returns.assign(A=gold, B=slope * gold + spread * noise)


def volatility(model, **weights):
    held = pd.Series(weights, dtype=float).reindex(model.assets, fill_value=0)
    return np.sqrt(held @ (model @ held))


@pytest.mark.parametrize("spread", [0.003, 0.03, 0.25, 0.4])
@pytest.mark.parametrize(("n_assets", "n_periods"), [(0, 500), (30, 500), (300, 500), (30, 60)])
def test_a_close_pair_gets_its_tracking_error(n_assets, n_periods, spread):
    rel = 0.4 if (n_periods, spread) == (60, 0.4) else 0.25  # Too few periods to link that pair.
    returns = with_pair(n_assets, n_periods, spread)
    model = forecast(returns).model_
    assert volatility(model, A=1, B=-1) == pytest.approx((returns.A - returns.B).std(), rel=rel)
    assert volatility(model, B=1) == pytest.approx(returns.B.std(), rel=0.25)


@pytest.mark.parametrize("slope", [-1, 3])
@pytest.mark.parametrize(("n_assets", "spread"), [(0, 0.05), (2, 0.05), (30, 0.03), (30, 0.15)])
def test_so_does_an_inverse_or_levered_fund(n_assets, spread, slope):
    model = forecast(with_pair(n_assets, 500, spread, slope)).model_
    assert volatility(model, A=-slope, B=1) == pytest.approx(spread * GOLD, rel=0.15)


@pytest.mark.parametrize(
    ("without_a", "without_b"),
    [
        (slice(0), slice(440)),
        (slice(0, None, 4), slice(1, None, 4)),
        (slice(350, None), slice(250)),
    ],
)
def test_gaps_part_no_pair_and_lose_no_period(without_a, without_b):
    returns = with_pair(30, 500, 0.03)
    returns.iloc[-100:, -2:] += 2 * returns.A.to_numpy()[-100:, None]
    whole = forecast(returns).model_
    returns.iloc[without_a, -2] = returns.iloc[without_b, -1] = np.nan
    model = forecast(returns).model_
    assert volatility(model, A=1, B=-1) == pytest.approx(0.03 * GOLD, rel=0.3)
    assert volatility(model, B=1) == pytest.approx(volatility(whole, B=1), rel=0.05)


def test_every_pair_of_a_family_gets_its_tracking_error():
    rng, spreads = np.random.default_rng(1), np.geomspace(0.01, 0.1, 8)
    returns = with_pair(30, 500, 0)
    funds = returns.pop("A").to_numpy()[:, None] + GOLD * spreads * rng.standard_normal((500, 8))
    matrix = forecast(np.column_stack([funds, returns.iloc[:, :30]])).model_.to_dense()
    first, second = np.triu_indices(8, 1)
    found = np.sqrt(matrix[first, first] + matrix[second, second] - 2 * matrix[first, second])
    assert found == pytest.approx(GOLD * np.hypot(spreads[first], spreads[second]), rel=0.25)


def test_a_crowd_of_like_funds_is_left_to_the_factors():
    rng = np.random.default_rng(0)
    funds = rng.standard_normal((500, 1)) + 0.15 * rng.standard_normal((500, 100))
    close = funds[:, 0] + 0.01 * rng.standard_normal(500)
    matrix = forecast(np.column_stack([funds, close])).model_.to_dense()
    books = rng.standard_normal((100, 20))
    books -= books.mean(axis=0)
    found = np.sqrt(np.diag(books.T @ matrix[:100, :100] @ books))
    assert found == pytest.approx(0.15 * np.linalg.norm(books, axis=0), rel=0.15)
    assert matrix[0, 0] + matrix[-1, -1] - 2 * matrix[0, -1] == pytest.approx(1e-4, rel=0.4)


def test_a_spread_that_widens_for_good_is_followed_and_one_jump_is_not():
    returns = with_pair(30, 500, 0.01)
    widened, jumped = returns.copy(), returns.copy()
    widened.iloc[-30:, -1] += 0.001 * np.resize([1, -1], 30)
    jumped.iloc[-15, -1] += 0.001 * np.sqrt(30)
    lasting, once = (volatility(forecast(it).model_, A=1, B=-1) for it in (widened, jumped))
    assert lasting > 0.00045 > 1.3 * once


def test_a_calm_fund_among_stocks_keeps_its_own_size():
    bills = 1e-4 * np.random.default_rng(0).standard_normal(500)
    model = forecast(simulated_market(300, 500).values.assign(BILLS=bills)).model_
    assert volatility(model, BILLS=1) == pytest.approx(1e-4, rel=0.15)


def test_copies_are_named_and_change_nothing_else():
    returns = simulated_market(30, 300).values
    alone = forecast(returns).model_.to_dense()
    found = fitted(returns.assign(COPY=returns.SIM01, AGAIN=returns.SIM01), "forecast")
    assert found.findings[0].assets == ("SIM01", "COPY", "AGAIN")
    matrix = found.model.to_dense()
    assert matrix.iloc[:30, :30].to_numpy() == pytest.approx(alone.to_numpy(), rel=1e-4)
    assert found.model.logdet() == pytest.approx(np.linalg.slogdet(matrix)[1])


@pytest.mark.parametrize("spread", [0, 1e-9, 5e-4, 2e-3, 1e-2, 3e-2])
def test_an_optimiser_does_not_lever_near_duplicates_against_each_other(spread):
    for seed in range(3):
        returns = with_pair(20, 250, spread, seed=seed)
        weights = minimum_variance(forecast(returns).model_)
        alone = minimum_variance(forecast(returns.drop(columns="B")).model_)
        assert weights[-2:].sum() == pytest.approx(alone[-1], abs=0.03)
        assert np.abs(weights[-2:]).max() < 1.5


@pytest.mark.filterwarnings("ignore::lrpd_core.DataWarning")
def test_an_export_names_copies_and_records_a_floor_that_holds():
    exported = lrpd.fit_risk_model(with_pair(10, 300, 0))
    about, model = exported.about, exported.model
    assert sorted(about["floored_assets"]) == ["A", "B"]
    assert ["A", "B"] in [sorted(it.assets) for it in exported.findings if it.kind == "floor"]
    scales = np.asarray(model.diagonal()) ** -0.5
    least = np.linalg.eigvalsh(model.specific.to_dense() * np.outer(scales, scales))[0]
    assert 0 < about["settings"]["floor"] == pytest.approx(least)


def test_settings_that_keep_assets_apart_are_obeyed():
    returns = with_pair(10, 300, 0)
    for options in ({"shrinkage": 1}, {"n_clusters": 12}, {"labels": np.arange(12) % 2}):
        model = forecast(returns, **options).model_
        assert model.specific.to_dense()[-1, -2] == 0
        assert volatility(model, A=1, B=-1) > 0.01 * GOLD
    assert forecast(returns, n_clusters=11).n_clusters_ == 11


def test_a_huge_move_parts_a_pair_only_if_one_alone_makes_it():
    returns = with_pair(5, 500, 0.03)
    before = forecast(returns).model_
    shared, alone = returns.copy(), returns.copy()
    shared.iloc[-5, -2:] -= 0.5
    alone.iloc[-5, -2] -= 0.5
    assert volatility(forecast(shared).model_, A=1, B=-1) == pytest.approx(0.03 * GOLD, rel=0.2)
    after = forecast(alone).model_
    assert volatility(after, A=1, B=-1) > GOLD
    assert volatility(after, B=1) == pytest.approx(volatility(before, B=1), rel=0.02)
