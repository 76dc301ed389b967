import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from numpy.testing import assert_allclose

import dashboard
import lrpd_core as lrpd
import lrpd_core.cli.fit
from lrpd_core.data.dataset import Dataset
from lrpd_core.estimators import ESTIMATORS, Estimator, refit
from lrpd_core.estimators.sample import dataset_of
from lrpd_core.explore.heatmap import membership
from lrpd_core.model.long_only import long_only_minimum_variance
from lrpd_core.model.settings import Grouping, Scale, Settings
from planted import (
    fitted,
    planted_cache,
    planted_prices,
    planted_returns,
    specific_part,
)

TOY = """
import numpy as np
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.specific import Specific

def fit_toy(sample, settings):
    variances = sample.covariance.diagonal()
    loadings = np.sqrt(0.3 * variances)[:, None]
    model = FactorModel.from_loadings(loadings, Specific.from_variances(0.7 * variances))
    return sample.risk_model(model, settings)
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Constant correlation, as one file and one line in the registry."""
    (tmp_path / "toy_estimator.py").write_text(TOY)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(ESTIMATORS, "toy", Estimator("toy", "Toy", "toy_estimator:fit_toy", set()))


def constant_correlation(returns):
    return np.outer(returns.std(), returns.std()) * (0.3 + 0.7 * np.eye(returns.shape[1]))


def test_a_new_estimator_is_fitted_exported_reported_and_optimised(toy, command):
    prices = planted_prices(n=8)
    prices.to_csv("prices.csv")
    # The command lists its choices when it is imported, so it must be imported afresh.
    fresh = typer.Typer()
    fresh.command()(runpy.run_path(lrpd_core.cli.fit.__file__)["fit"])
    fresh(["prices.csv", "--method", "toy", "--out", "m"], standalone_mode=False)
    reopened, returns = lrpd.RiskModel.load("m"), prices.pct_change().iloc[1:]
    assert_allclose(reopened.model.to_dense(), constant_correlation(returns))

    risk = lrpd.portfolio_risk(reopened, np.full(8, 1 / 8))
    lrpd.save_report(risk, "risk.html")
    assert "Toy at rank 1" in Path("risk.html").read_text(encoding="utf-8")

    best = lrpd.optimise(reopened)
    own = lrpd.optimism(returns, lambda past: fitted(past, "toy").model, long_only_minimum_variance)
    assert best.findings[-1].figures["holdout"] == pytest.approx(own, rel=1e-4)
    assert own > 1


def test_a_new_estimator_is_offered_and_fitted_in_the_dashboard(toy):
    app = dashboard.opened("factors")
    dashboard.after(app, app.selectbox(key="method").select("toy"))
    assert "Toy at rank 1" in dashboard.text_of(app.caption)


def test_a_new_estimator_is_backtested(toy):
    estimators = {"Toy": "toy", "By hand": constant_correlation}
    summary = lrpd.backtest(planted_returns(8, 120), estimators, window=60, hold=30).summary
    assert_allclose(summary.loc["Toy"], summary.loc["By hand"])


@pytest.mark.parametrize("method", ESTIMATORS)
class TestEveryEstimator:
    @pytest.mark.parametrize("scale", Scale)
    def test_gives_a_floored_covariance_and_its_true_error(self, method, scale):
        returns = planted_returns(n=40, days=30)
        found = fitted(returns, method, rank=3, clusters=2, scale=scale)
        scales = np.outer(returns.std(), returns.std())
        assert np.linalg.eigvalsh(specific_part(found.model) / scales)[0] > 0.005
        units = scales if scale == Scale.CORRELATION else 1
        residual = np.linalg.norm((returns.cov() - found.model.to_dense()) / units)
        assert found.record.error == pytest.approx(residual / np.linalg.norm(returns.cov() / units))

    def test_takes_gaps_in_silence_and_is_repeated_from_its_export(self, method):
        returns = planted_returns(12, 120)
        returns.iloc[:30, 0] = np.nan
        given = returns.copy()
        with warnings.catch_warnings(action="error"):
            found = fitted(returns, method)
        assert returns.equals(given)
        assert found.assets.tolist() == found.clusters.index.tolist() == returns.columns.tolist()
        reopened = lrpd.RiskModel.from_files(found.files())
        assert reopened.record.settings == found.record.settings
        again = refit(reopened, dataset_of(reopened))
        assert_allclose(again.model.to_dense(), found.model.to_dense())

    def test_follows_the_units(self, method):
        returns = planted_returns(12, 120)
        small, large = (fitted(returns * it, method).model.to_dense() for it in (1, 64))
        assert_allclose(large / 64**2, small, rtol=1e-6)

    def test_heeds_no_setting_that_it_does_not_list(self, method):
        returns = planted_returns(12, 120)
        others = {"clusters": 3, "scale": Scale.CORRELATION, "budget": 5, "seed": 1}
        others |= {"shrinkage": 0.5, "horizon": 1, "tolerance": 0.5, "restarts": 0}
        unused = {name: others[name] for name in others.keys() - ESTIMATORS[method].uses}
        usual, changed = (fitted(returns, method, **it).model.to_dense() for it in ({}, unused))
        assert usual.equals(changed)


def test_reports_the_floor_and_too_few_periods():
    found = fitted(planted_returns(n=30, days=8), rank=7)
    cures = {finding.kind: finding.cure for finding in found.findings}
    assert cures == {"floor": {}, "too few periods": {"rank": 1}}
    assert len(found.about["floored_assets"]) == 30


def test_factor_returns_are_the_gls_regression():
    returns = planted_returns()
    risk_model = fitted(returns, "block", rank=2)
    betas, precision = risk_model.model.exposures, np.linalg.inv(specific_part(risk_model.model))
    expected = np.linalg.solve(
        betas.T @ precision @ betas, betas.T @ precision @ returns.to_numpy().T
    )
    assert_allclose(risk_model.factor_returns, expected.T, atol=1e-12)


def test_factor_returns_use_only_the_returns_that_exist():
    returns = planted_returns()
    returns.iloc[:100, :15] = np.nan
    risk_model = fitted(returns, rank=2)
    scales = specific_part(risk_model.model).diagonal()[15:] ** 0.5
    betas = risk_model.model.exposures[15:] / scales[:, None]
    expected = np.linalg.lstsq(betas, returns.iloc[7, 15:] / scales)[0]
    assert_allclose(risk_model.factor_returns.iloc[7], expected)


def test_sectors_make_the_blocks_or_their_absence_is_explained():
    returns, settings = planted_returns(8), {"rank": 1, "grouping": Grouping.SECTORS}
    sectors = pd.Series(list("abcd") * 2, returns.columns)
    risk_model = fitted(returns, "block", sectors, **settings)
    assert (membership(risk_model).to_numpy() == 2 * np.eye(4)).all()
    assert np.count_nonzero(risk_model.model.specific.to_dense()) == 16
    with pytest.raises(lrpd.InputError, match="No sectors are known"):
        fitted(returns, "block", **settings)


def test_the_digest_sees_every_cell():
    returns = planted_returns(n=1200, days=500)
    edited = returns.copy()
    edited.iloc[123, 456] += 1e-9
    assert Dataset.of(returns).digest == Dataset.of(returns.copy()).digest
    assert Dataset.of(returns).digest != Dataset.of(edited).digest


@pytest.mark.parametrize(
    ("asked", "recorded"),
    [
        ({"clusters": 4}, "average-linkage"),
        ({"clusters": 1}, "one-block"),
        ({"grouping": Grouping.SECTORS}, "sectors"),
    ],
)
def test_forecast_records_how_it_grouped_and_refits_from_that(asked, recorded):
    first = planted_cache().fit(Settings("forecast", 2, **asked))
    assert first.about["settings"]["grouping"] == recorded
    assert refit(first, dataset_of(first)).clusters.equals(first.clusters)
