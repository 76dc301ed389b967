import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from lrpd_core.data.dataset import Dataset
from lrpd_core.estimators.analysis import analyse, recorded_settings
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.explore.heatmap import heat_maps, membership
from lrpd_core.model.settings import Grouping, Method, Scale, Settings
from lrpd_core.solvers.engine.returns_operator import ReturnsOperator
from planted import planted_returns, planted_study, relative_error, specific_part


def study_of(returns, sectors=None):
    return FitCache(Dataset(returns, "simple returns", "test", 252, sectors=sectors))


@pytest.mark.parametrize("scale", Scale)
@pytest.mark.parametrize("method", Method)
def test_every_model_is_a_floored_covariance_with_its_true_error(method, scale):
    returns = planted_returns(n=40, days=30)
    analysis = analyse(study_of(returns), Settings(method, 3, 2, scale=scale))
    model = analysis.risk_model.model
    scales = np.outer(returns.std(), returns.std())
    assert np.linalg.eigvalsh(specific_part(model) / scales)[0] > 0.005
    if scale == Scale.COVARIANCE:
        assert analysis.error == pytest.approx(relative_error(returns.cov(), model))
    else:
        residual = (returns.cov() - model.to_dense()) / scales
        assert analysis.error == pytest.approx(
            np.linalg.norm(residual) / np.linalg.norm(returns.corr())
        )


def test_reports_the_floor_and_too_few_periods():
    analysis = analyse(study_of(planted_returns(n=30, days=8)), Settings(rank=7))
    assert {finding.kind for finding in analysis.findings} == {"floor", "too few periods"}
    assert len(analysis.risk_model.about["floored_assets"]) == 30


def test_factor_returns_are_the_gls_regression():
    returns = planted_returns()
    risk_model = analyse(study_of(returns), Settings(Method.BLOCK, 2)).risk_model
    betas, precision = risk_model.model.exposures, np.linalg.inv(specific_part(risk_model.model))
    expected = np.linalg.solve(
        betas.T @ precision @ betas, betas.T @ precision @ returns.to_numpy().T
    )
    assert_allclose(risk_model.factor_returns, expected.T, atol=1e-12)


def test_factor_returns_use_only_the_returns_that_exist():
    returns = planted_returns()
    returns.iloc[:100, :15] = np.nan
    risk_model = analyse(study_of(returns), Settings(rank=2)).risk_model
    scales = specific_part(risk_model.model).diagonal()[15:] ** 0.5
    betas = risk_model.model.exposures[15:] / scales[:, None]
    expected = np.linalg.lstsq(betas, returns.iloc[7, 15:] / scales)[0]
    assert_allclose(risk_model.factor_returns.iloc[7], expected)


def test_sectors_make_the_blocks_or_their_absence_is_explained():
    returns, settings = planted_returns(8), Settings(Method.BLOCK, 1, grouping=Grouping.SECTORS)
    sectors = pd.Series(list("abcd") * 2, returns.columns)
    risk_model = analyse(study_of(returns, sectors), settings).risk_model
    assert (membership(risk_model).to_numpy() == 2 * np.eye(4)).all()
    assert np.count_nonzero(risk_model.model.specific.to_dense()) == 16
    with pytest.raises(lrpd.InputError, match="No sectors are known"):
        analyse(study_of(returns), settings)


def test_a_wide_universe_never_becomes_dense(monkeypatch):
    monkeypatch.setattr(ReturnsOperator, "to_dense", lambda _: pytest.fail("formed n × n"))
    study, settings = study_of(planted_returns(n=2400, days=60)), Settings(Method.BLOCK, 2, 120)
    analysis = analyse(study, settings)
    assert study.eigenvalues(Scale.CORRELATION).sum() == pytest.approx(2400)
    assert analysis.error < study.curve("alt", settings).at(2).error
    assert heat_maps(study.covariance, analysis.risk_model).sample.shape == (120, 120)


def test_curves_outlive_settings_that_they_do_not_depend_on():
    study = study_of(planted_returns(12))
    blocks = study.curve("clustered_blocks", Settings(rank=1, clusters=2))
    assert study.curve("clustered_blocks", Settings(Method.BLOCK, 3, 2, budget=9)) is blocks
    assert study.curve("clustered_blocks", Settings(rank=1, clusters=3)) is not blocks
    assert study.curve("alt", Settings(clusters=2)) is study.curve("alt", Settings(seed=1))


def test_a_curve_reaches_past_its_last_drawn_rank():
    returns = planted_returns(60)
    point = study_of(returns).curve("low_rank", Settings()).at(50)
    assert point.error == pytest.approx(lrpd.low_rank(returns.cov(), 50).errors[-1])


def test_heat_maps_order_the_correlations_by_cluster():
    returns = planted_returns(12)
    study = study_of(returns)
    maps = heat_maps(study.covariance, analyse(study, Settings(clusters=4)).risk_model)
    assert_allclose(maps.sample, returns[maps.labels].corr())
    assert (np.diff([int(name[1:]) % 4 for name in maps.labels]) != 0).sum() == 3
    assert maps.boundaries.tolist() == [3, 6, 9]


def test_the_digest_sees_every_cell():
    returns = planted_returns(n=1200, days=500)
    edited = returns.copy()
    edited.iloc[123, 456] += 1e-9
    assert study_of(returns).dataset.digest == study_of(returns.copy()).dataset.digest
    assert study_of(returns).dataset.digest != study_of(edited).dataset.digest


@pytest.mark.parametrize(
    ("asked", "recorded"),
    [
        ({"clusters": 4}, "average-linkage"),
        ({"clusters": 1}, "one-block"),
        ({"grouping": Grouping.SECTORS}, "sectors"),
    ],
)
def test_forecast_records_how_it_grouped_and_refits_from_that(asked, recorded):
    study = planted_study()
    first = analyse(study, Settings(Method.FORECAST, 2, **asked)).risk_model
    assert first.about["settings"]["grouping"] == recorded
    assert analyse(study, recorded_settings(first)).risk_model.clusters.equals(first.clusters)


def test_only_blocks_are_fitted_again_for_other_clusters():
    study = planted_study()
    for method, is_shared in ((Method.ALT, True), (Method.BLOCK, False)):
        few, many = (analyse(study, Settings(method, 3, clusters)) for clusters in (2, 4))
        assert (few.fit is many.fit) == is_shared
        assert many.risk_model.clusters.nunique() == 4
    others = (Settings(rank=2), Settings(rank=3, scale=Scale.CORRELATION), Settings(rank=3))
    assert len({study.fit(settings).errors[-1] for settings in others}) == 3
