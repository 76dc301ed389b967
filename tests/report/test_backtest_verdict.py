from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market
from lrpd_core.report import backtest_charts as charts
from lrpd_core.report.backtest_verdict import MEASURES, verdict

RETURNS = simulated_market(9, 260).values
SHORT = {"window": 60, "hold": 20, "correct": False}


@pytest.fixture(scope="module")
def result():
    return lrpd.backtest(RETURNS, {"A": "Sample", "<b>B": lambda past: 9 * past.cov()}, **SHORT)


def planted(result, measure, scores, verdicts):
    """A result that compares one measure alone."""
    summary = result.summary.assign(**{measure: scores}).rename({"<b>B": "B"})
    rows = pd.MultiIndex.from_product([["A", "B"], [measure]], names=["estimator", "measure"])
    return replace(result, summary=summary, differences=pd.DataFrame({"verdict": verdicts}, rows))


@pytest.mark.parametrize(
    ("measure", "scores", "verdicts", "text", "headline"),
    [
        ("qlike_long", [1, 2, 3], ["worse", "worse"], "best, beyond noise", "1 win is beyond"),
        ("qlike_long", [1, 2, 3], ["worse", "can't tell"], "best, but that may", "No result is"),
        ("qlike_long", [2, 3, 1], ["worse", "better"], "lost to B, beyond", "1 loss is beyond"),
        ("volatility", [2, 1, 3], ["can't tell", "worse"], "lost to A, but", "lost 1 to A. No"),
        ("volatility", [3, 1, 2], ["can't tell", "better"], "beyond noise to B", "1 loss is"),
        ("log_likelihood", [2, 1, 3], ["worse", "better"], "lost to B, beyond", "best on none"),
        ("log_likelihood", [3, 1, 2], ["worse", "worse"], "3.000; next, B at 2.000", "best on 1"),
        ("volatility", [1, 1 + 1e-12, 2], ["can't tell", "worse"], "Tied with A", "tied on 1"),
    ],
)
def test_wins_and_losses_are_said_alike(result, measure, scores, verdicts, text, headline):
    found = verdict(planted(result, measure, scores, verdicts))
    assert text in found.contests[0].text
    assert headline in found.headline


def test_a_forecast_three_times_too_high_is_worse_beyond_noise_but_picks_the_same_weights(result):
    verdicts = result.differences.verdict
    assert verdicts["<b>B"].filter(like="qlike").tolist() == ["worse"] * 3
    assert verdicts["<b>B", "long_only_volatility"] == verdicts["A", "long_only_volatility"]
    assert len(verdict(result).contests) == len(MEASURES)


def test_the_chart_draws_each_date_s_forecast_and_what_followed(result):
    realised, _, rival = charts.forecast_chart(result, "Single assets").figure.data
    assert rival.name == "A, the best other"
    assert realised.x[1] == RETURNS.index[80]
    assert realised.y[1] == pytest.approx(np.sqrt(252 * np.mean(RETURNS.to_numpy()[80:100] ** 2)))
    assert rival.y[1] == pytest.approx(np.sqrt(252 * RETURNS[20:80].var().mean()))


@pytest.mark.parametrize("portfolio", charts.PORTFOLIOS)
def test_forecast_alone_and_held_for_one_period_is_still_drawn(portfolio):
    alone = lrpd.backtest(RETURNS[:42], [], window=30, hold=1, correct=False)
    assert verdict(alone).lines()[0] == "Forecast ran alone, so nothing is compared."
    chart = charts.forecast_chart(alone, portfolio)
    assert "averaged over the last 6" in chart.reading
    assert np.isfinite(chart.figure.data[0].y).sum() == 7


def test_an_estimator_s_name_stays_text(result):
    renamed = replace(result, summary=result.summary.drop("A"))
    assert charts.forecast_chart(renamed, "Long books").figure.data[2].name.startswith("&lt;b&gt;B")
