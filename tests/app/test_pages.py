"""The pages without a browser."""

import ast
import json
from importlib import import_module
from inspect import ismodule

import numpy as np
import pytest

from dashboard import APP, after, dataset_of, go, labels, opened, press, run, text_of, uploaded
from lrpd_core.estimators import ESTIMATORS, Estimator
from lrpd_core.explore import Curve
from planted import planted_prices

PAGES = ["data", "factors", "portfolio", "backtest", "export"]


def figures(app):
    return [json.loads(chart.proto.spec) for chart in app.get("plotly_chart")]


def marks(app):
    return " ".join(element.proto.body for element in app.get("html"))


def codes(app):
    return {finding.kind for finding in dataset_of(app).findings}


def test_the_dashboard_imports_few_modules_of_the_library():
    modules = set()
    for path in APP.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {it.name for it in node.names if it.name.startswith("lrpd_core")}
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("lrpd_core"):
                module = import_module(node.module)
                for it in node.names:
                    found = getattr(module, it.name, None) or import_module(
                        f".{it.name}", node.module
                    )
                    modules.add(found.__name__ if ismodule(found) else node.module)
    assert 10 < len(modules) <= 20, sorted(modules)


def test_a_new_estimator_needs_no_edit_here(monkeypatch):
    mine = Estimator("mine", "My method", ESTIMATORS["alt"].function, {"rank", "shrinkage"})
    monkeypatch.setitem(ESTIMATORS, "mine", mine)
    app = opened("factors", method="My method")
    assert app.selectbox(key="method").value == "mine"
    assert [it.key for it in app.sidebar.number_input][:1] == ["shrinkage"]
    assert "matrix" not in [it.key for it in app.radio]


def test_opens_on_the_sample_with_eigenvalues_and_every_curve():
    app = opened()
    assert "Offline sample" in text_of(app.markdown)
    assert "2022-12-28" in text_of(app.markdown)
    histogram, curves, by_clusters = figures(app)
    assert histogram["data"][0]["type"] == "bar"
    assert [len(line["x"]) for line in curves["data"]] == [12] * 5 + [7] * 2
    assert "Rank 4<" in marks(app)
    clustered, line = curves["data"][3], by_clusters["data"][0]
    assert line["x"] == [2, 3, 5, 10, 20]
    assert line["y"][2] == clustered["y"][4]
    assert line["y"][-1] == pytest.approx(curves["data"][1]["y"][4], rel=5e-3)  # Alt's.


def test_moving_the_rank_leaves_the_curves_alone(monkeypatch):
    app = opened()
    before, error = figures(app)[1], app.metric[0].value
    monkeypatch.setattr(Curve, "__init__", lambda *_: pytest.fail("A curve was made again"))
    app.slider(key="rank").set_value(7)
    after = figures(run(app))[1]
    assert after == before
    assert "Rank 7<" in marks(app)
    assert app.metric[0].value != error


@pytest.mark.parametrize(
    ("view", "title"),
    [("Convergence", "Convergence"), ("Heat maps", "residual"), ("Clusters", "Map of the stocks")],
)
def test_a_link_restores_a_view(view, title):
    app = opened(method="Clustered blocks", rank="2", view=view, log_scale="true")
    assert app.metric[0].label == "Error of Clustered blocks"
    assert figures(app)[1]["layout"]["yaxis"]["type"] == "log"
    assert f"{title}**" in text_of(app.markdown)


def test_the_recommended_rank_is_one_click_away():
    app = opened(view="Choose a rank", rank="15")
    button = next(button for button in app.button if button.label.startswith("Use rank"))
    assert press(app, button.label).slider(key="rank").value == int(button.label.split()[-1]) < 15


@pytest.mark.parametrize(
    ("n", "link"), [(1, {}), (3, {"rank": "0"}), (3, {"rank": "3"}), (6, {"method": "Forecast"})]
)
def test_every_page_copes_with_edge_sizes(n, link):
    app = uploaded(planted_prices(n=n, days=150), **link)
    for page in PAGES:
        assert not go(app, page).error, page
        assert "prices.csv" in text_of([*app.markdown, *app.caption])


def test_a_matrix_is_fitted_and_what_needs_a_history_says_so():
    app = uploaded(planted_prices(n=6).pct_change().cov(), "matrix.csv")
    assert "a covariance matrix" in text_of(app.markdown)
    for page in PAGES:
        errors = text_of(go(app, page).error)
        assert ("needs a history" in errors) == (page == "backtest")


def test_a_bad_upload_gets_one_inert_message():
    app = uploaded(b"\x00\x01garbage", "![x](http://127.0.0.1:9/x).csv")
    assert len(app.error) == 1
    assert "](http://" not in app.error[0].value
    assert not app.get("plotly_chart")


def test_an_ambiguous_file_offers_its_readings():
    prices = planted_prices(n=4, days=12)
    prices.index = [f"{day:02}/03/2024" for day in range(1, 13)]
    app = uploaded(prices.rename_axis("date"))
    assert "date order" in text_of(app.warning)
    assert "2024-03-12" in text_of(press(app, "day-first").markdown)


def test_a_suspect_jump_is_flagged_and_cured_on_request():
    prices = planted_prices(n=6)
    prices.iloc[200:, 0] /= 100
    app = uploaded(prices, page="data")
    assert "S000" in text_of(app.text)
    assert dataset_of(app).values["S000"].min() < -0.9
    assert "“Rescale switches of unit”" in text_of(app.caption)
    assert figures(app)[0]["data"][1]["x"] == [f"{prices.index[200]:%Y-%m-%d}"]
    press(app, "Rescale switches of unit")
    assert dataset_of(app).values["S000"].min() > -0.2


def test_one_wild_asset_is_named_beside_the_error_with_a_way_out():
    prices = planted_prices(n=10)
    prices.iloc[200, 3] *= 5000
    app = uploaded(prices)
    assert "S003" in text_of(app.warning)
    assert press(app, "Matrix: Correlation").radio(key="matrix").value == "correlation"
    assert "Silence" not in labels(app)


def test_remedies_are_controls_that_can_be_undone():
    prices = planted_prices(n=6)
    prices.iloc[:100, 1] = np.nan
    prices["TWIN"] = prices["S003"]
    app = uploaded(prices, page="data")
    day = f"{prices.index[101]:%Y-%m-%d}"

    def returns():
        return dataset_of(app).values

    next(box for box in app.selectbox if box.label == "Exclude one").select("TWIN")
    assert "TWIN" not in dataset_of(run(app)).assets
    press(app, f"Start: {day}")
    assert returns().shape == (len(prices) - 101, 6)
    press(press(app, f"Undo “Start: {day}”"), "Undo “Exclude: TWIN”")
    assert returns().shape == (len(prices) - 1, 7)


def test_open_findings_are_named_where_they_matter_until_the_visitor_silences_them():
    prices = planted_prices(n=6)
    prices.iloc[200:, 0] /= 100
    app, other = (uploaded(prices, page="data") for _ in range(2))

    def named(app, page):
        return any("suspect jump" in it.proto.label for it in go(app, page).get("page_link"))

    assert named(app, "backtest")
    after(app, go(app, "data").button(key="advice silence suspect jump 1").click())
    assert "suspect jump" in codes(app)
    assert (named(app, "export"), named(other, "export")) == (False, True)
    assert named(press(go(app, "data"), "Show “suspect jump” again"), "export")


def test_nothing_is_downloaded_before_the_click_and_retry_resumes(yahoo):
    app = opened(
        "export", data="Yahoo Finance", stocks="Typed tickers", tickers="AA BB CC DD EE FF NOPE"
    )
    assert not yahoo.requests
    yahoo.fail("rate limit", after=3)
    assert "Still to fetch" in text_of(press(app, "Download").warning)
    yahoo.recover()
    warning = text_of(press(app, "Retry").warning)
    assert "NOPE" in warning
    assert "The 6 that arrived" in warning
    assert "6 assets" in text_of(app.caption)


def test_the_top_30_are_one_click_away_and_an_outage_is_explained(yahoo):
    yahoo.fail("no network")
    app = press(opened("export"), "Download the S&P 500's top 30")
    assert "No prices arrived" in text_of(app.error)
    yahoo.recover()
    assert "30 assets" in text_of(press(app, "Retry").caption)


def test_typed_holdings_are_priced_and_unknown_ones_named():
    app = opened("portfolio")
    app.text_area(key="holdings typed").set_value("AAPL 80%\nGONE 20%")
    run(app)
    assert "GONE (20.00%)" in text_of(app.warning)
    dense = app.session_state["context"].risk_model.model.to_dense()
    assert app.metric[0].value == f"{0.8 * np.sqrt(252 * dense['AAPL']['AAPL']):.2%}"


def test_a_backtest_runs_on_request():
    app = uploaded(planted_prices(n=6, days=150), page="backtest", against=["Ledoit-Wolf"])
    assert not app.dataframe
    table = press(app, "Run the backtest").dataframe[0].value
    assert table["estimator"].tolist() == ["Forecast", "Ledoit-Wolf"]
    assert "are not in this comparison" in text_of(app.markdown)
    table = press(app, "Add DCC-NL and AFM-DCC-NL").dataframe[0].value
    assert table["estimator"].tolist()[2:] == ["DCC-NL", "AFM-DCC-NL"]
    assert "are not in this comparison" not in text_of(app.markdown)


def test_the_backtest_of_the_sample_opens_on_its_verdict():
    app = opened("backtest", start="2022-08-01")
    text = text_of(app.markdown)
    assert text.index("of 6 measures") < text.index("Forecast against realised volatility")
    assert not app.info


def test_assets_without_a_sector_make_none_called_unknown():
    names = ["AAPL", "MSFT", "XOM", "CVX", "JPM", "FUND1", "FUND2"]
    prices = planted_prices(n=7).set_axis(names, axis=1)
    app = uploaded(prices, grouping="Sectors", view="Clusters")
    charts = "".join(chart.proto.spec for chart in app.get("plotly_chart"))
    assert "(no sector)" in charts
    assert "Unknown" not in charts
    assert app.dataframe[0].value["cluster"].tolist()[-2:] == ["(no sector)"] * 2


def test_the_curves_have_a_second_view_of_held_out_likelihood():
    app = opened(held_out="true")
    assert "Held-out likelihood against rank" in text_of(app.markdown)
    table = app.table[0].value.set_index("Method")
    scores = table.iloc[:, 1].astype(float)
    assert scores["Nested blocks"] > scores["Maximum likelihood"] > scores["Pure low rank"]
