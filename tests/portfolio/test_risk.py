import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import lrpd_core as lrpd
from lrpd_core.estimators import Settings, fit
from lrpd_core.portfolio import risk as portfolio
from planted import planted_cache, specific_part

STUDY = planted_cache(names=["BRK-B", *(f"S{number}" for number in range(1, 24))])
SETTINGS = Settings("block", 2, 4)
WEIGHTS = pd.Series({"S1": 0.7, "S2": 0.6, "S7": -0.3})


@pytest.fixture(scope="module")
def risk_model():
    return fit(STUDY.dataset, SETTINGS)


def annual(matrix, weights):
    weights = weights.reindex(STUDY.dataset.assets, fill_value=0).to_numpy()
    return np.sqrt(252 * weights @ np.asarray(matrix) @ weights)


def test_figures_agree_with_the_dense_covariance(risk_model):
    dense, benchmark = risk_model.model.to_dense(), pd.Series({"S1": 0.5, "S3": 0.5})
    risk = portfolio.portfolio_risk(risk_model, WEIGHTS, benchmark, confidence=0.99)
    volatility = annual(dense, WEIGHTS)
    assert risk.total.volatility == pytest.approx(volatility)
    assert risk.active.volatility == pytest.approx(
        annual(dense, WEIGHTS.sub(benchmark, fill_value=0))
    )
    assert risk.value_at_risk == pytest.approx(norm.ppf(0.99) * volatility / 252**0.5)
    specific = annual(specific_part(risk_model.model), WEIGHTS)
    assert risk.total.specific_volatility == pytest.approx(specific)
    assert np.hypot(risk.total.factor_volatility, specific) == pytest.approx(volatility)
    for parts in (risk.total, risk.active):
        for table in parts.tables.values():
            assert table["contribution_annual"].sum() == pytest.approx(parts.volatility)


def test_a_stocks_contribution_is_its_weight_times_the_slope(risk_model):
    dense, nudged = risk_model.model.to_dense(), WEIGHTS * [1, 1, 1 + 1e-6]
    stocks = portfolio.portfolio_risk(risk_model, WEIGHTS).total.tables["stock"]
    slope = (annual(dense, nudged) - annual(dense, WEIGHTS)) / 1e-6
    assert stocks.loc["S7", "contribution_annual"] == pytest.approx(slope, rel=1e-4)


def test_tracking_oneself_has_no_error(risk_model):
    assert portfolio.portfolio_risk(risk_model, WEIGHTS, WEIGHTS).active.volatility == 0


def test_unknown_holdings_are_named_and_not_rescaled(risk_model):
    risk = portfolio.portfolio_risk(risk_model, pd.Series({"brk.b": 0.75, "GONE": 0.25}))
    assert risk.holdings.missing.to_dict() == {"GONE": 0.25}
    assert "GONE (25.00%)" in risk.warnings[0]
    assert "brk.b as BRK-B" in risk.holdings.notes[0]
    expected = annual(risk_model.model.to_dense(), pd.Series({"BRK-B": 0.75}))
    assert risk.total.volatility == pytest.approx(expected)
    with pytest.raises(lrpd.InputError, match="none of the portfolio's assets"):
        portfolio.portfolio_risk(risk_model, pd.Series({"GONE": 1.0}))
