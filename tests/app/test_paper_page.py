import json

import pytest

from dashboard import opened


@pytest.fixture
def page():
    """With no file loaded, which the page doesn't need."""
    return opened("paper", data="Your files")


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


def test_the_stocks_are_those_loaded_or_else_the_sample(page):
    page.selectbox("experiment").select("Stocks: eigenvalues").run()
    assert page.table[0].value["Measured"].iloc[1] == "20 of 20 agree"
    page = opened("paper", experiment="Stocks: eigenvalues", exclude="GE")
    assert page.table[0].value["Measured"].iloc[1] == "19 of 19 agree"
