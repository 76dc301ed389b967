"""The pages without a browser."""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import lrpd_core
from lrpd_core.bundled import bundled
from lrpd_core.explore.curves import Curve
from planted import planted_prices

PAGES = ["data", "factors", "portfolio", "backtest", "export"]


def opened(**link):
    app = AppTest.from_file(str(bundled("app") / "main.py"), default_timeout=120)
    app.query_params.update(link)
    return checked(app)


def checked(app):
    app.run()
    assert not app.exception, app.exception[0].stack_trace
    return app


def uploaded(content, name="prices.csv", **link):
    app = opened(data="Your files", **link)
    content = content if isinstance(content, bytes) else content.to_csv().encode()
    app.file_uploader(key="table uploader").set_value([(name, content, "text/csv")])
    return checked(app)


def press(app, label):
    next(button for button in app.button if button.label == label).click()
    return checked(app)


def text_of(elements):
    return " ".join(element.value for element in elements).replace("\\", "").replace("\u2060", "")


def figures(app):
    return [json.loads(chart.proto.spec) for chart in app.get("plotly_chart")]


def marks(app):
    return " ".join(element.proto.body for element in app.get("html"))


def test_opens_on_the_sample_with_eigenvalues_and_five_curves():
    app = opened()
    assert "Offline sample" in text_of(app.markdown)
    assert "2022-12-28" in text_of(app.markdown)
    histogram, curves, by_clusters = figures(app)
    assert histogram["data"][0]["type"] == "bar"
    assert [len(line["x"]) for line in curves["data"]] == [12] * 5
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
    after = figures(checked(app))[1]
    assert after == before
    assert "Rank 7<" in marks(app)
    assert app.metric[0].value != error


@pytest.mark.parametrize("view", ["Choose a rank", "Convergence", "Heat maps", "Clusters"])
def test_a_link_restores_a_view(view):
    app = opened(method="Clustered blocks", rank="2", view=view, log_scale="true")
    assert app.metric[0].label == "Error of Clustered blocks"
    assert figures(app)[1]["layout"]["yaxis"]["type"] == "log"
    assert len(figures(app)) > 3


def test_the_recommended_rank_is_one_click_away():
    app = opened(view="Choose a rank", rank="15")
    button = next(button for button in app.button if button.label.startswith("Use rank"))
    assert press(app, button.label).slider(key="rank").value == int(button.label.split()[-1]) < 15


@pytest.mark.parametrize(
    ("n", "link"), [(1, {}), (3, {"rank": "0"}), (3, {"rank": "3"}), (6, {"method": "Forecast"})]
)
def test_every_page_copes_with_edge_sizes(n, link):
    app = uploaded(planted_prices(n=n), **link)
    for page in PAGES:
        assert not checked(app.switch_page(f"views/{page}.py")).error, page
        assert "prices.csv" in text_of([*app.markdown, *app.caption])


def test_a_matrix_is_fitted_and_what_needs_a_history_says_so():
    app = uploaded(planted_prices(n=6).pct_change().cov(), "matrix.csv")
    assert "a covariance matrix" in text_of(app.markdown)
    for page in PAGES:
        errors = text_of(checked(app.switch_page(f"views/{page}.py")).error)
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


def test_a_suspect_jump_is_flagged_and_masked_on_request():
    prices = planted_prices(n=6)
    prices.iloc[200:, 0] /= 100
    app = checked(uploaded(prices).switch_page("views/data.py"))
    assert "S000" in text_of(app.text)
    assert app.session_state["context"].study.dataset.values["S000"].min() < -0.9
    assert "Turn on “Mask jumps”" in text_of(app.caption)
    assert figures(app)[0]["data"][1]["x"] == [f"{prices.index[200]:%Y-%m-%d}"]
    press(app, "Mask jumps")
    assert app.session_state["context"].study.dataset.values["S000"].min() > -0.2


def test_one_wild_asset_is_named_beside_the_error_with_a_way_out():
    prices = planted_prices(n=10)
    prices.iloc[200, 3] *= 5000
    app = uploaded(prices)
    assert "S003" in text_of(app.warning)
    assert press(app, "Use the correlation scale").radio(key="matrix").value == "correlation"
    assert "squared norm" not in text_of(app.warning)


def test_remedies_are_controls_that_can_be_undone():
    prices = planted_prices(n=6)
    prices.iloc[:100, 1] = np.nan
    prices["TWIN"] = prices["S003"]
    app = checked(uploaded(prices).switch_page("views/data.py"))
    day = f"{prices.index[101]:%Y-%m-%d}"

    def returns():
        return app.session_state["context"].study.dataset.values

    next(box for box in app.selectbox if box.label == "Exclude one").select("TWIN")
    assert "TWIN" not in checked(app).session_state["context"].study.dataset.assets
    press(app, f"Start on {day}")
    assert returns().shape == (len(prices) - 101, 6)
    press(press(app, f"Undo: start {day}"), "Bring them back")
    assert returns().shape == (len(prices) - 1, 7)


def test_no_message_names_a_flag_in_the_dashboard(monkeypatch):
    monkeypatch.syspath_prepend(str(bundled("app")))
    from workbench.flags import in_words

    root, texts = Path(lrpd_core.__file__).parent, []
    for folder in ("readers", "market", "risk", "portfolio"):
        for path in (root / folder).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            texts += [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    left = {flag for text in texts for flag in re.findall(r"--[a-z][a-z-]+", in_words(text))}
    assert left <= {"--help", "--json", "--no-history"}  # Of docstrings and the command alone.
    assert in_words("Set --frequency weekly, or --end.") == "Set “Frequency” to weekly, or “End”."
    assert in_words("set --cash 0.05 (cash= in Python).") == "set “Cash” to 5.00%."


def test_nothing_is_downloaded_before_the_click_and_retry_resumes(yahoo):
    app = opened(data="Yahoo Finance", stocks="Typed tickers", tickers="AA BB CC DD EE FF NOPE")
    app.switch_page("views/export.py")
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
    app = press(checked(opened().switch_page("views/export.py")), "Download the S&P 500's top 30")
    assert "No prices arrived" in text_of(app.error)
    yahoo.recover()
    assert "30 assets" in text_of(press(app, "Retry").caption)


def test_typed_holdings_are_priced_and_unknown_ones_named():
    app = checked(opened().switch_page("views/portfolio.py"))
    app.text_area(key="holdings typed").set_value("AAPL 80%\nGONE 20%")
    checked(app)
    assert "GONE (20.00%)" in text_of(app.warning)
    dense = app.session_state["context"].risk_model.model.to_dense()
    assert app.metric[0].value == f"{0.8 * np.sqrt(252 * dense['AAPL']['AAPL']):.2%}"


def test_many_unknown_holdings_are_all_listed():
    app = checked(opened().switch_page("views/portfolio.py"))
    unknown = [f"GONE{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXY"]
    app.text_area(key="holdings typed").set_value("AAPL 75%\n" + " 1%\n".join([*unknown, ""]))
    assert checked(app).dataframe[0].value["asset"].tolist() == unknown


def test_a_backtest_runs_on_request():
    app = uploaded(planted_prices(n=6, days=150), against=["Ledoit-Wolf"])
    assert not checked(app.switch_page("views/backtest.py")).dataframe
    assert "This takes about" in text_of(app.info)
    table = press(app, "Run the backtest").dataframe[0].value
    assert table["estimator"].tolist() == ["Forecast", "Ledoit-Wolf"]
    assert "are not in this comparison" in text_of(app.markdown)
    table = press(app, "Add DCC-NL and AFM-DCC-NL").dataframe[0].value
    assert table["estimator"].tolist()[2:] == ["DCC-NL", "AFM-DCC-NL"]
    assert "are not in this comparison" not in text_of(app.markdown)


def test_the_backtest_of_the_sample_opens_on_its_verdict():
    app = checked(opened(start="2022-08-01").switch_page("views/backtest.py"))
    text = text_of(app.markdown)
    assert text.index("of 6 measures") < text.index("Forecast against realised volatility")
    assert not app.info


def test_the_export_says_that_it_is_not_the_portfolio_pages_model():
    app = checked(opened().switch_page("views/export.py"))
    assert text_of(app.caption).count("Alt at rank") == 1
    press(app, "Export Forecast instead")
    assert "Forecast at rank" in text_of(app.caption)
    assert "Export Forecast instead" not in [button.label for button in app.button]


def test_assets_without_a_sector_make_none_called_unknown():
    names = ["AAPL", "MSFT", "XOM", "CVX", "JPM", "FUND1", "FUND2"]
    prices = planted_prices(n=7).set_axis(names, axis=1)
    app = uploaded(prices, grouping="Sectors", view="Clusters")
    charts = "".join(chart.proto.spec for chart in app.get("plotly_chart"))
    assert "(no sector)" in charts
    assert "Unknown" not in charts
    assert app.dataframe[0].value["cluster"].tolist()[-2:] == ["(no sector)"] * 2
