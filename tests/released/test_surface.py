"""What the releases offered and stored. Add to these files, and never regenerate them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import lrpd_core as lrpd
import surface
from planted import planted_returns

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text(encoding="utf-8"))
needs_pandas_3 = pytest.mark.skipif(
    pd.__version__ < "3", reason="pandas 2 can't read the labels of pandas 3."
)


@pytest.mark.parametrize("name", RELEASED["library"])
def test_a_name_keeps_its_arguments_and_adds_only_optional_ones(name):
    old, new = RELEASED["library"][name], surface.library()[name]
    by_position = [it for it in old if it[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(by_position)] == by_position
    assert [it for it in old if it not in new] == []
    assert [it for it in new if it not in old and it[2] == "required"] == []


@pytest.mark.filterwarnings("ignore::lrpd_core.DataWarning")
def test_results_keep_their_documented_attributes():
    returns = planted_returns(8, 120)
    fit = lrpd.alt(returns.cov(), 1, floor=0.01)
    tested = lrpd.backtest(returns, ["Sample"], window=60, hold=30)
    risk_model = lrpd.fit_risk_model(surface.PRICES)
    held = lrpd.read_holdings(surface.HOLDINGS, risk_model)
    risk = lrpd.portfolio_risk(risk_model, held, factors=risk_model.returns.iloc[:, :2])
    assert {"notes", "cash", "basis"} <= held.attrs.keys()
    assert {type(it) for it in (*risk.warnings, *held.attrs["notes"], *tested.notes)} == {str}
    results = {
        "RiskModel": risk_model,
        "Finding": risk_model.findings[0],
        "PortfolioRisk": risk,
        "NamedExposures": risk.named_exposures,
        "Optimised": lrpd.optimise(risk_model, current=held),
        "Fit": fit,
        "FactorModel": fit.model,
        "LRPDCovariance": lrpd.LRPDCovariance().fit(returns),
        "Recommendation": lrpd.recommend_rank(returns),
        "Backtest": tested,
        "Backtest.summary": tested.summary,
        "Backtest.differences": tested.differences,
        "Backtest.windows": tested.windows,
    }
    for kind, names in RELEASED["attributes"].items():
        assert [name for name in names if not hasattr(results[kind], name)] == [], kind


def test_flags_keep_their_defaults_and_choices():
    today = surface.commands()
    for flag, old in RELEASED["commands"].items():
        assert today[flag]["default"] == old["default"], flag
        assert set(today[flag]["choices"]) >= set(old["choices"]), flag


def test_json_keeps_its_keys(command):
    outputs = surface.printed_json(command)
    for name, keys in RELEASED["json"].items():
        assert set(keys) - set(surface.key_paths(outputs[name])) == set(), name


@pytest.mark.parametrize("case", RELEASED["links"], ids=lambda case: case["page"])
def test_a_link_restores_its_view(case):
    app = surface.opened(case["page"], case["link"])
    assert not app.exception
    values = surface.widget_values(app)
    assert {key: values.get(key) for key in case["widgets"]} == case["widgets"]
    assert set(case["shows"]) <= {it.label for it in [*app.metric, *app.button]}


@needs_pandas_3
@pytest.mark.filterwarnings("ignore:Trying to unpickle")
@pytest.mark.parametrize("name", RELEASED["pickles"])
def test_a_pickled_estimator_opens_whole(name):
    fitted = pickle.loads((HERE / f"{name}.pickle").read_bytes())
    returns, expected = planted_returns(24, 200), RELEASED["pickles"][name]
    assert type(fitted) is getattr(lrpd, Path(name).name)
    np.testing.assert_allclose(fitted.covariance_[0], expected["first_row"], rtol=1e-12)
    np.testing.assert_allclose(fitted.precision_ @ fitted.covariance_, np.eye(24), atol=1e-10)
    assert fitted.score(returns) == pytest.approx(expected["score"], rel=1e-10)
    assert list(fitted.model_.assets) == list(returns.columns)
    assert "rank=2" in repr(fitted)
    assert clone(fitted).fit(returns).rank_ == fitted.fit(returns).rank_ == 2


@needs_pandas_3
def test_a_pickled_fit_opens_whole():
    fit = pickle.loads((HERE / "second" / "Fit.pickle").read_bytes())
    assert (type(fit), fit.errors[-1]) == (lrpd.Fit, RELEASED["fit"]["error"])
    np.testing.assert_allclose(fit.model.to_dense().iloc[0], RELEASED["fit"]["first_row"])


@pytest.mark.filterwarnings("ignore::lrpd_core.DataWarning")
@pytest.mark.parametrize("suffix", ["zip", pytest.param("pickle", marks=needs_pandas_3)])
@pytest.mark.parametrize("name", RELEASED["risk_models"])
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_stored_risk_model_opens_whole(name, suffix, saved_again, tmp_path):
    path, expected = HERE / "second" / f"{name}.{suffix}", RELEASED["risk_models"][name]
    opened = lrpd.RiskModel.load(path) if suffix == "zip" else pickle.loads(path.read_bytes())
    if saved_again:
        opened.save(tmp_path / "again")
        opened = lrpd.RiskModel.load(tmp_path / "again")
    assert (type(opened), opened.method) == (lrpd.RiskModel, name)
    np.testing.assert_allclose(opened.model.to_dense().iloc[0], expected["first_row"], rtol=1e-12)
    assert [[it.kind, list(it.assets)] for it in opened.findings] == expected["findings"]
    assert opened.clusters.tolist() == expected["clusters"]
    assert opened.sectors.tolist() == ["Energy", "Utilities", "Financials"] * 4
    assert opened.last_prices.iloc[0] == expected["last_price"]

    risk = lrpd.portfolio_risk(opened, np.arange(1, 13) / 78)
    for figure in ("annual_volatility", "historical_volatility"):
        assert getattr(risk, figure) == pytest.approx(expected[figure], rel=1e-10)
    best = lrpd.optimise(opened)  # Its correction fits again, with the stored settings.
    assert best.annual_volatility == pytest.approx(expected["least_volatility"], rel=1e-6)
    # That release's whole correction was the ratio on the periods held out.
    holdout = best.findings[-1].figures["holdout"]
    rel = 0.01 if name == "forecast" else 1e-4  # The forecast is refitted by today's method.
    assert max(holdout, 1) == pytest.approx(expected["correction"], rel=rel)
