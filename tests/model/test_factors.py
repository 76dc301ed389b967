import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.multivariate.factor_rotation import rotate_factors

import lrpd_core as lrpd
from lrpd_core.data.load import offline_sample
from lrpd_core.model import factors
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import Settings
from lrpd_core.model.specific import Specific
from planted import planted_cache, specific_part


def label_of(loadings, with_sectors=True, third="Food"):
    assets = pd.Index([f"S{number}" for number in range(12)])
    model = FactorModel.from_loadings(
        np.array(loadings, float)[:, None], Specific.from_variances(np.ones(12)), assets
    )
    sectors = pd.Series(np.repeat(["Energy", "Technology", third], 4), assets)
    risk_model = RiskModel(model, 252, sectors, sectors if with_sectors else None, None, {})
    return factors.factor_summary(risk_model)["label"].iloc[0]


def test_labels_say_what_a_factor_rests_on():
    assert label_of([1, 2, 1, 1] * 3) == "Market"
    assert label_of([2] * 4 + [-1] * 4 + [0] * 4) == "Energy against Technology"
    assert label_of([0] * 8 + [1] * 4) == "Food"
    assert label_of([0.1] * 11 + [-5]) == "Mostly S11"
    assert label_of([3, -2.5, 0, 0, 2.9, -2, 0, 0, 0, 0, 0, 0]) == "S0 and S4 against S1 and S5"
    assert label_of([0] * 10 + [1, 0.99], with_sectors=False) == "Mostly S10"
    assert label_of([0] * 12) == "Unused"


def test_a_label_names_no_sector_that_the_listed_stocks_contradict():
    assert label_of([1, 1, 1, 1, 1.2, 0, 0, 0, -1, -1, -1, 0]) == "S4 and S0 against Food"
    assert label_of([2, 2, 2, -2, -1.9] + [0] * 7) == "S0 and S1 against S3 and S4"
    assert label_of([2, 1.9, -2, -1.9] + [0] * 8) == "S0 and S1 against S2 and S3"
    assert label_of([0] * 8 + [1, 2, 2.1, 1], third="Unknown") == "S10 and S9"
    assert label_of([3] * 4 + [1] * 6 + [-1] * 2) == "Market, led by Energy"


def test_variance_shares_and_the_specific_part_make_the_whole():
    risk_model = planted_cache().fit(Settings(rank=4))
    specific = np.trace(specific_part(risk_model.model)) / np.trace(risk_model.model.to_dense())
    assert factors.factor_summary(risk_model)["variance_share"].sum() + specific == pytest.approx(1)


def test_varimax_agrees_with_statsmodels():
    loadings = np.random.default_rng(0).standard_normal((30, 3)) ** 3 / 5
    ours, peer = (
        loadings @ factors.varimax_rotation(loadings),
        rotate_factors(loadings, "varimax")[0],
    )
    assert_allclose(np.sort(np.abs(ours)), np.sort(np.abs(peer)), atol=1e-3)


def test_varimax_keeps_the_covariance_and_finds_the_sectors():
    fitted = planted_cache().fit(Settings(rank=4))
    rotated = factors.varimax(fitted)
    assert_allclose(rotated.model.to_dense(), fitted.model.to_dense())
    explained = (each.factor_returns @ each.model.exposures.T for each in (rotated, fitted))
    assert_allclose(*explained, atol=1e-12)
    assert set(factors.sector_profile(rotated).idxmax()) == {"Energy", "Banks", "Software", "Food"}


def test_a_stocks_own_risk_is_its_conditional_variance():
    risk_model = planted_cache().fit(Settings("block", 1, 4))
    shares = factors.stock_risk(risk_model, "S005")
    own = 1 / np.linalg.inv(specific_part(risk_model.model))[5, 5]
    assert shares["Specific"] == pytest.approx(own / risk_model.model.to_dense().iloc[5, 5])
    assert shares["Cluster"] > 0.02
    assert shares.sum() == pytest.approx(1)


def test_peers_are_ranked_by_the_correlation_of_residual_returns():
    cache = planted_cache()
    risk_model = cache.fit(Settings(rank=1))
    explained = risk_model.factor_returns.to_numpy() @ risk_model.model.exposures.T
    expected = (cache.dataset.values - explained).corr()["S002"].drop("S002").nlargest(5)
    peers = factors.closest_peers(risk_model, "S002", cache.covariance, 5)
    assert peers["residual_correlation"].to_dict() == pytest.approx(expected.to_dict())
    assert set(peers["sector"]) == {"Software"}
    assert factors.closest_peers(risk_model, "S002", None).empty


def test_at_most_one_factor_is_called_the_market():
    plain = lrpd.fit_risk_model(offline_sample().values, "alt")
    labels = [factors.factor_summary(it)["label"] for it in (plain, factors.varimax(plain))]
    assert labels[0].iloc[0].startswith("Market")
    assert labels[1].str.startswith("Market").sum() <= 1
