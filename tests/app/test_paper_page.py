import json
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

APP = Path(__file__).parents[2] / "app"


def page_on_the_sample(path):
    """The page without the sidebar, and without the fit that the first page would run."""
    import runpy

    from lrpd_core.data.prepare import prepare
    from lrpd_core.data.samples import offline_sample
    from lrpd_core.explore.fit_cache import FitCache
    from lrpd_core.model.settings import Settings
    from workbench import context, show

    context.activate(FitCache(prepare(offline_sample())), Settings())
    with show.guarded():
        runpy.run_path(path)


@pytest.fixture
def page(monkeypatch):
    monkeypatch.syspath_prepend(APP)
    path = str(APP / "views" / "paper.py")
    return AppTest.from_function(page_on_the_sample, args=(path,), default_timeout=120).run()


def lines(page):
    return [line["name"] for line in json.loads(page.get("plotly_chart")[0].proto.spec)["data"]]


def verdict(page, words):
    claims = page.table[0].value
    return claims[claims["Claim"].str.contains(words)]["Holds"].item()


def test_the_parameters_change_the_verdict(page):
    assert lines(page)[0] == "Alt"
    assert verdict(page, "20 iterations") == "yes"
    page.number_input("convergence_size").set_value(10).run()
    assert verdict(page, "20 iterations") == "no"


def test_noise_and_budget_reach_the_experiment_and_bad_ones_get_a_message(page):
    page.selectbox("experiment").select("Randomized recovery").run()
    assert verdict(page, "recovers") == "yes"
    page.number_input("recovery_noise_db").set_value(40).run()
    assert verdict(page, "recovers") == "no"
    page.number_input("recovery_budget").set_value(3).run()
    assert "too small for rank 8" in page.error[0].value
    assert not page.exception


def test_the_stocks_are_those_loaded(page):
    page.selectbox("experiment").select("Stocks: eigenvalues").run()
    assert page.table[0].value["Measured"].iloc[1] == "20 of 20 agree"
